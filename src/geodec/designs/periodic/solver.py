"""Choose the arithmetic for a periodic design, by the policy of `synthesis.solver`.

A checked controller ends the matter, however it was found. Short decimals are taken at face value, and exact
arithmetic has the last word on them. For long decimals floating point goes first, and its "no" stands if it
is clear and exact arithmetic finds no structure that it missed. Gains must not work by amplifying the rounding
errors of zeros.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geodec.designs.periodic.attempt import Task, attempt
from geodec.designs.periodic.problem import Problem
from geodec.engine.solver import OTHER_TOLS, OVER_BUDGET, fails_narrowly, with_hint
from geodec.errors import BudgetError
from geodec.geometry.periodic.data import PeriodicData
from geodec.linalg.data import LARGE, Options
from geodec.linalg.exact import FULL_BUDGET, QUICK_BUDGET, Modular
from geodec.linalg.floating import Floating
from geodec.linalg.matrix import Arithmetic
from geodec.model import formatting
from geodec.model.design import Verdict
from geodec.model.periodic.results import Design

_AMPLIFYING = 1e12
"""A loop gain this far above the size of A gives weight to entries that are as small as rounding errors."""


def solve(task: Task, options: Options) -> Design:
    data = PeriodicData.of_plant(task.plant, options, measured=task.using == "static")
    if options.arithmetic == "exact":
        return _exact(task, data, FULL_BUDGET) or task.answer(
            Verdict.UNDECIDED, OVER_BUDGET, arithmetic="exact"
        )
    clean = data.without_dust()
    design = _solve(task, clean or data)
    if _amplifies(design, clean or data) and (swept := (clean or data).without_faint()):
        return _hangs_on_dust(task, data, swept)
    if clean is None or design.controller:
        return design
    if design.verdict == Verdict.UNSOLVABLE and _solve(task, data).controller:
        return _hangs_on_dust(task, data, clean)
    note = (
        f"Entries of {_differences(data, clean)} look like the rounding errors of zeros, and count as zeros."
    )
    return replace(design, notes=(*design.notes, note))


def _amplifies(design: Design, data: PeriodicData) -> bool:
    """Tell whether the gains of a step have a huge loop gain, by a trace, which units do not change."""
    if design.controller is None or data.is_decimal:
        return False
    paths = data.stacks["Cy"][0] @ data.stacks["Bu"][0] if "Cy" in data.stacks else data.stacks["Bu"][0]
    traces = np.einsum("kij,kji->k", np.array(design.controller.D), paths)
    largest = np.abs(traces).max()
    return bool(
        largest > _AMPLIFYING and largest > _AMPLIFYING * np.abs(np.linalg.eigvals(data.stacks["A"][0])).max()
    )


def _hangs_on_dust(task: Task, data: PeriodicData, swept: PeriodicData) -> Design:
    reason = (
        f"The only gains found rely on entries of {_differences(data, swept)} that look like the rounding "
        "errors of zeros. If they are zeros, enter them as 0; if they are meant, use exact arithmetic."
    )
    return task.answer(Verdict.UNDECIDED, reason)


def _differences(data: PeriodicData, swept: PeriodicData) -> str:
    """Name each matrix that sweeping changed, with the first step at which it did."""
    changed = {name: (stack != swept.stacks[name]).any(axis=(0, 2, 3)) for name, stack in data.stacks.items()}
    return formatting.listing(
        f"{name} (first at step {at.argmax()})" for name, at in changed.items() if at.any()
    )


def _solve(task: Task, data: PeriodicData) -> Design:
    options = data.options
    if data.exact_first and (exact := _exact(task, data, QUICK_BUDGET)):
        if exact.verdict != Verdict.UNDECIDED:
            return with_hint(exact)
        floating = attempt(task, _read(task, data, options.floating(data.order)), guess=True)
        return floating if floating.controller else exact

    for problem in _first_guesses(task, data):
        if (design := attempt(task, problem, guess=True)).controller:
            return design
    problem = _read(task, data, options.floating(data.order))
    floating = attempt(task, problem)
    if floating.controller:
        return floating
    if options.tol is None and (
        fails_narrowly(floating) or any(c.holds is None for c in floating.conditions)
    ):
        for tol in OTHER_TOLS:
            looser = _read(task, data, Options(tol=tol).floating(data.order))
            if (design := attempt(task, looser, guess=True)).controller:
                return design
    return _cross_checked(task, problem, floating) if data.worth_cross_check else floating


def _read(task: Task, data: PeriodicData, arithmetic: Arithmetic) -> Problem:
    return Problem(task.plant, data, data.read(arithmetic))


def _exact(task: Task, data: PeriodicData, budget: float) -> Design | None:
    try:
        return attempt(task, _read(task, data, data.rational(budget)))
    except BudgetError:
        return None


def _first_guesses(task: Task, data: PeriodicData) -> Iterator[Problem]:
    """Readings that can find a controller sooner, or a saner one, but prove nothing."""
    if not data.is_decimal and (swept := data.without_faint()):
        yield _read(task, swept, data.options.floating(data.order))
    if data.order * data.period > LARGE and (task.using, task.parameters) == ("state", "varying"):
        yield _read(task, data, Floating(data.options.tol, shadows=0))


def _cross_checked(task: Task, problem: Problem, floating: Design) -> Design:
    """Weigh a floating-point answer without a controller against exact arithmetic."""
    data = problem.data
    if exact := _exact(task, data, FULL_BUDGET if data.is_decimal else QUICK_BUDGET):
        if exact.controller or data.is_decimal:
            return with_hint(exact)
        # Rounding may have hidden structure from exact arithmetic, so its "no" cannot overrule a clear "yes".
        if exact.verdict == Verdict.UNSOLVABLE:
            return floating if all(c.holds for c in floating.conditions) else with_hint(exact)
    if floating.verdict == Verdict.UNSOLVABLE and _missed_structure(problem, _read(task, data, Modular())):
        reason = (
            "A condition seems to fail in floating point, but exact arithmetic finds subspaces of other "
            "dimensions, and no gains within its budget. A reduced model may help."
        )
        return task.answer(Verdict.UNDECIDED, reason)
    return floating


def _missed_structure(floating: Problem, modular: Problem) -> bool:
    sides = [(floating, modular), (floating.dual, modular.dual)][: 1 + floating.measured]
    pairs = (pair for mine, exact in sides for pair in zip(mine.v_star, exact.v_star, strict=True))
    return any(mine.dim < exact.dim for mine, exact in pairs)
