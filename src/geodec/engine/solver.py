"""Choose the arithmetic for a design, and weigh the attempts against each other.

A checked controller ends the matter, however it was found. The care is all in when to believe a "no":

* Short decimals are taken at face value, and exact arithmetic has the last word on them.
* Long decimals are probably rounded, and exact arithmetic would miss structure that rounding has blurred.
  Floating point goes first, and its "no" stands if it is clear and exact arithmetic finds no structure
  that it missed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from geodec.engine.attempt import Task, attempt
from geodec.engine.problem import Problem
from geodec.errors import BudgetError
from geodec.geometry.plant import plant_data
from geodec.linalg.data import LARGE, MODULAR_UP_TO, RATIONAL_UP_TO, Data, Options
from geodec.linalg.exact import FULL_BUDGET, QUICK_BUDGET, Modular, Rational
from geodec.linalg.floating import Floating
from geodec.linalg.floating.ranks import DEFAULT_TOL
from geodec.model.design import Design, Verdict
from geodec.model.plant import Plant
from geodec.verify.decoupling import Judge

Answer = TypeVar("Answer", bound=Design[Any])

OTHER_TOLS = tuple(factor * DEFAULT_TOL for factor in (1e2, 1e4, 3e-2))
"""The accuracies at which the data are read again, if the default gives no clear answer."""

OVER_BUDGET = 'Exact arithmetic would exceed its budget on this plant. Use arithmetic "auto" or "float".'

_NARROW = 1e-6
"""A condition that fails by less may do so because the data are less accurate than assumed."""

_BLURRED = (
    "The structure that this controller relies on is there only to within rounding errors in the data, as is "
    "usual for transformed or discretised models. The closed-loop check decided."
)


class Solver:
    """Solves design problems for one plant, and keeps the geometry that they share."""

    def __init__(self, plant: Plant, options: Options) -> None:
        self.plant = plant
        self.options = options
        self.data = plant_data(plant, options)
        self._problems: dict[object, Problem] = {}

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.plant)

    def _problem(
        self, key: object, arithmetic: Floating | Rational | Modular, data: Data | None = None
    ) -> Problem:
        if key not in self._problems:
            self._problems[key] = Problem.read(self.plant, data or self.data, arithmetic)
        return self._problems[key]

    def floating(self) -> Problem:
        """Return the plant in floating point, in balanced units."""
        return self._problem("float", self.data.floating())

    def preferred(self) -> Problem:
        """Return the plant in the one arithmetic that suits it best, for work that is not cross-checked."""
        if self.options.arithmetic == "exact" or (
            self.data.is_decimal and self.plant.order <= RATIONAL_UP_TO // 3
        ):
            return self._problem(("exact", FULL_BUDGET), Rational())
        return self.floating()

    def deciding(self, design: Design) -> Problem:
        """Return the plant in the arithmetic that decided `design`."""
        exact = [self._problems.get(("exact", budget)) for budget in (FULL_BUDGET, QUICK_BUDGET)]
        return (exact[0] or exact[1] or self.floating()) if design.arithmetic == "exact" else self.floating()

    def _exact(self, task: Task, budget: float) -> Design | None:
        try:
            return attempt(task, self._problem(("exact", budget), Rational(budget)))
        except BudgetError:
            return None

    @np.errstate(all="ignore")  # an attempt that overflows fails its check, which is report enough
    def solve(self, task: Task) -> Design:
        if self.options.arithmetic == "exact":
            return self._exact(task, FULL_BUDGET) or task.answer(
                Verdict.UNDECIDED, OVER_BUDGET, arithmetic="exact"
            )
        rational = self.options.arithmetic == "auto" and self.plant.order <= RATIONAL_UP_TO
        exact = self._exact(task, QUICK_BUDGET) if rational and self.data.is_decimal else None
        if exact and (exact.verdict != Verdict.UNDECIDED or task.searches):
            return with_hint(exact)

        for problem in self._first_guesses():
            if (design := attempt(task, problem)).controller is not None:
                return self._annotated(design, problem)
        floating = attempt(task, self.floating())
        if floating.verdict == Verdict.SOLVABLE and (floating.controller is not None or not exact):
            return self._annotated(floating, self.floating())
        if rational and self.data.has_pattern and not self.data.is_decimal:
            exact = self._exact(task, QUICK_BUDGET)
            if exact and exact.controller is not None:
                return exact
        if fails_narrowly(floating) or (floating.verdict == Verdict.UNDECIDED and not task.searches):
            for problem in self._second_guesses():
                if (design := attempt(task, problem)).controller is not None:
                    return self._annotated(design, problem)
        return with_hint(self._without_controller(task, floating, exact))

    def _first_guesses(self) -> Iterator[Problem]:
        """Readings that can find a controller sooner, or a saner one, but prove nothing."""
        if self.plant.order > LARGE:
            yield self._problem("quick", Floating(self.options.tol, shadows=0))
        if swept := self._swept:
            yield self._problem("swept", self.options.floating(self.plant.order), swept)

    @cached_property
    def _swept(self) -> Data | None:
        return self.data.without_dust()

    def _second_guesses(self) -> Iterator[Problem]:
        for tol in OTHER_TOLS if self.options.tol is None else ():
            yield self._problem(tol, Options(tol=tol).floating(self.plant.order))

    def _without_controller(self, task: Task, floating: Design, exact: Design | None) -> Design:
        if exact and (self.data.is_decimal or exact.verdict == Verdict.UNSOLVABLE):
            return exact
        if floating.verdict != Verdict.UNSOLVABLE:
            return exact if exact and exact.verdict == Verdict.SOLVABLE else floating
        edge = DEFAULT_TOL * self.floating().rate
        if exact and not any(0 < condition.margin < edge for condition in exact.conditions):
            reason = (
                "Taken at face value the data meet every condition, but no checked controller confirms it, and "
                f"to within rounding errors a condition fails. {floating.reason}"
            )
            return replace(exact, verdict=Verdict.UNDECIDED, reason=reason)
        surplus = self._surplus(task.using, self.floating())
        if surplus < 0 or (surplus > 0 and self.data.is_decimal):
            reason = (
                "A condition seems to fail in floating point, but exact arithmetic finds subspaces of other "
                "dimensions, and cannot finish within its budget. A reduced model may help."
            )
            retried = self._exact(task, FULL_BUDGET)
            return retried or task.answer(Verdict.UNDECIDED, reason)
        if surplus > 0:
            note = "Entries at the level of rounding errors were taken for zero. Exact arithmetic would use them."
            return replace(floating, notes=(*floating.notes, note))
        return floating

    def _surplus(self, using: str, problem: Problem) -> int:
        """Tell whether floating point found more structure than exact arithmetic (1), less (-1) or the same."""
        limit = MODULAR_UP_TO if self.data.has_pattern or self.data.is_decimal else MODULAR_UP_TO // 4
        if self.options != Options() or self.plant.order > limit:
            return 0
        sides = [(problem.geometry, self._problem("modular", Modular()).geometry)]
        if using in ("static", "dynamic", "observer"):
            sides = [*sides[: using != "observer"], (sides[0][0].dual, sides[0][1].dual)]
        signs = [(mine.rarity > exact.rarity) - (mine.rarity < exact.rarity) for mine, exact in sides]
        return -1 if -1 in signs else max(signs)

    def _annotated(self, design: Design, problem: Problem) -> Design:
        if design.controller is None or self._surplus(design.using, problem) <= 0:
            return design
        return replace(design, notes=(*design.notes, _BLURRED))


def fails_narrowly(design: Design[Any]) -> bool:
    failed = [condition.margin for condition in design.conditions if condition.holds is False]
    return bool(failed) and all(-_NARROW < margin < 0 for margin in failed)


def with_hint(design: Answer) -> Answer:
    """Point to `tol` where the answer is "no" by a hair."""
    if not fails_narrowly(design):
        return design
    note = "The condition fails narrowly. If the data are rounded, set tol to their relative accuracy."
    return replace(design, notes=(*design.notes, note))
