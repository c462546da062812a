"""The price of almost decoupling: checked controllers for ever smaller gamma."""

from __future__ import annotations

from dataclasses import dataclass

from geodec.budget import Budget
from geodec.linalg.data import Options
from geodec.model.arrays import Array
from geodec.model.design import Verdict
from geodec.model.plant import Plant
from geodec.model.results import AlmostDesign
from geodec.report.loops import Comparison
from geodec.report.responses import Responses
from geodec.synthesis import almost
from geodec.synthesis.solver import Solver
from geodec.verify.decoupling import LEAK_LIMIT

_RUNGS = 8
_SHRINK = 10**-0.5


@dataclass(frozen=True)
class Tradeoff:
    """`designs` have controllers, by falling gamma. `missed` holds the values of gamma that got none."""

    verdict: AlmostDesign
    designs: tuple[AlmostDesign, ...]
    missed: tuple[float, ...]
    timed_out: bool

    @property
    def exact(self) -> bool:
        """Whether a controller decouples exactly, and so serves for every gamma."""
        return any(design.check and design.check.decoupled for design in self.designs)


def tradeoff(plant: Plant, using: str, gammas: Array | None, options: Options, budget: Budget) -> Tradeoff:
    """Design for each of `gammas`, or else from a gentle controller's norm down towards the least one."""
    solver = Solver(plant, options)
    verdict = almost.verdict(solver, using)
    designs: list[AlmostDesign] = []
    missed: list[float] = []

    def attempt(gamma: float) -> AlmostDesign:
        design = almost.attenuate(solver, using, gamma, budget)
        if design.controller is not None:
            designs.append(design)
        elif design.verdict == Verdict.UNSOLVABLE or budget.remaining() > 0:
            missed.append(gamma)
        return design

    if gammas is not None:
        for gamma in sorted(set(gammas.tolist()), reverse=True):
            if budget.remaining() > 0:
                attempt(gamma)
    else:
        floor, peak = verdict.lower_bound, Responses(Comparison.of(plant)).peak or 1.0
        gentle = almost.attenuate(solver, using, 1e4 * max(peak, floor), budget)
        if gentle.controller is not None and gentle.norm is not None:
            exact = gentle.norm <= LEAK_LIMIT * peak
            gamma, rungs = (peak, _RUNGS) if exact else (1.1 * max(gentle.norm, floor), _RUNGS + 2)
            reached, shrink = None, _SHRINK
            while rungs and budget.remaining() > 0 and len(missed) < 2:
                design = attempt(gamma)
                if design.controller is None:
                    # The least norm lies above the proved bound: close in on it from the last success.
                    floor, shrink = gamma, 0.5
                else:
                    reached = gamma if exact else min(gamma, 1.1 * (design.norm or gamma))
                if reached is None or reached < 1.02 * floor:
                    break
                gamma, rungs = floor + shrink * (reached - floor), rungs - 1
    return Tradeoff(verdict, tuple(designs), tuple(missed), budget.remaining() <= 0)
