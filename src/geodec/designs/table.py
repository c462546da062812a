"""The table of designs for time-invariant plants, and the solver that hands them to the engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from geodec.designs import dynamic, feedforward, interpolation, state_feedback
from geodec.designs.method import Method, Request
from geodec.designs.static.method import STATIC
from geodec.engine import policy, reasons
from geodec.engine.attempt import Task
from geodec.engine.data import Numerics
from geodec.engine.problem import plant_data
from geodec.errors import InputError
from geodec.linalg import tolerances
from geodec.linalg.pairing import pairing
from geodec.linalg.placement import misplacement
from geodec.model import wiring
from geodec.model.design import Check, Condition, Design, Verdict, Witness
from geodec.model.plant import Plant
from geodec.verify.decoupling import Judge

DESIGNS = {
    method.connection.name: method
    for method in (
        state_feedback.STATE,
        state_feedback.FULL_INFORMATION,
        feedforward.FEEDFORWARD,
        STATIC,
        dynamic.DYNAMIC,
    )
}


def method_for(using: object, *, inner_feedback: bool = False) -> Method:
    method = DESIGNS[wiring.connection(using).name]
    if inner_feedback and method is not feedforward.FEEDFORWARD:
        raise InputError('inner_feedback goes with using="feedforward" only')
    return feedforward.WITH_INNER_FEEDBACK if inner_feedback else method


class Solver:
    """Solves design problems for one plant, and keeps the geometry that they share."""

    def __init__(self, plant: Plant, numerics: Numerics) -> None:
        self.plant = plant
        self.data = plant_data(plant, numerics)

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.plant)

    def task(self, method: Method, request: Request) -> Task[Any, Any]:
        """Pose a design problem for the engine."""
        method.connection.input_names(self.plant)
        if request.poles and method.searches:
            raise InputError(
                "a static gain cannot place poles freely; ask for a region with stable=Region(...)"
            )
        region = request.domain.region if request.domain else None

        def verify(design: Design) -> Check:
            controller, using = design._connection()
            assert controller is not None
            return self.judge.check(controller, using, request.domain)

        return Task(
            blank=method.result(
                verdict=Verdict.UNDECIDED, using=method.connection.name, region=region, reason=""
            ),
            method=lambda problem: method.stages(problem, request),
            degeneracy=lambda problem: [side.geometry.degeneracy for side in method.problems(problem)],
            verify=verify,
            second_opinion=partial(interpolation.second_opinion, method, request),
            searches=method.searches,
        )

    def solve(self, method: Method, request: Request, **changes: Any) -> Design:
        """Return the design. `changes` are to its task."""
        task = replace(self.task(method, request), **changes)
        if request.poles:
            advice = "Ask for poles nearer the plant's own, or for a region."
            task = replace(task, verify=partial(self._with_poles, task.verify, request), advice=advice)
        return _with_accuracy_of_modes(policy.decide(task, self.data))

    def _with_poles(
        self, verify: Callable[[Design], Check] | None, request: Request, design: Design
    ) -> Check:
        """Check a design, and also that its poles are the ones that were asked for."""
        assert verify is not None
        check, asked = verify(design), np.concatenate(list(request.poles.values()))
        floor = 1.0 if self.plant.dt else tolerances.SAME_POLE * self.data.quick.rate
        if len(check.poles) < len(asked) or misplacement(check.poles, asked, floor, design.fixed_modes) > 1:
            failed = Condition("poles_placed", "The poles are those asked for", False, -np.inf, _MISPLACED)
            return replace(check, conditions=(failed, *check.conditions))
        return check


_MISPLACED = Witness("the poles come out inaccurate: that placement is too sensitive for floating point")


def _with_accuracy_of_modes(design: Design) -> Design:
    """Warn if the fixed modes are not among the poles that the check has computed in its own way."""
    modes = design.fixed_modes
    if design.check is None or design.arithmetic == "exact" or not 0 < len(modes) <= len(design.check.poles):
        return design
    poles = design.check.poles
    distances = np.abs(poles[pairing(modes, poles)] - modes)
    sizes = np.abs(modes) + tolerances.SENSITIVE_MODES * np.abs(poles).max()
    if np.all(distances <= tolerances.SENSITIVE_MODES * sizes):
        return design
    note = (
        f"The fixed modes are so sensitive to rounding that two computations differ by {distances.max():.2g}."
    )
    return reasons.noted(design, note)
