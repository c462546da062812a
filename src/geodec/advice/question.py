"""One decoupling question, to be asked of many variants of a plant."""

from __future__ import annotations

from dataclasses import dataclass

from geodec.designs import dynamic, feedforward, state_feedback
from geodec.designs.tasks import decoupling_task
from geodec.engine.problem import Problem
from geodec.engine.solver import Solver
from geodec.linalg.data import Options
from geodec.model.design import CLEAR, Design
from geodec.model.plant import Plant
from geodec.model.region import Domain

USINGS = ("state", "full_information", "feedforward", "dynamic")


@dataclass(frozen=True)
class Question:
    using: str
    domain: Domain | None
    options: Options

    def design(self, plant: Plant) -> Design:
        solver = Solver(plant, self.options)
        return solver.solve(decoupling_task(solver, self.using, self.domain))

    def holds(self, problem: Problem) -> bool | None:
        """Test the conditions alone, which is much cheaper than a design. None means that it is open."""
        if self.using == "dynamic":
            findings = dynamic.dynamic_conditions(problem, self.domain)[0]
        elif self.using == "feedforward":
            findings = feedforward.feedforward_conditions(problem, self.domain)[0]
        else:
            findings = state_feedback.state_conditions(problem, self.domain, informed=self.using != "state")[
                0
            ]
        failed = [gap for condition, gap in findings if not condition.holds]
        return not failed or (False if max(failed) >= CLEAR else None)
