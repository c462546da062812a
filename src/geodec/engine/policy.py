"""The one policy for choosing an arithmetic, and for trusting what it finds.

1. A controller that passes the check is the answer, however it was found.
2. Typed data are the plant itself, so exact arithmetic decides. If that is too dear, floating point decides, and
   arithmetic modulo a prime must find the same dimensions.
3. Computed data stand for every plant within their rounding errors, so floating point decides. Exact arithmetic
   may add structure that floating point has missed, and it vouches for the tiny entries of a finely sampled model.
   It proves no "no" by itself.
4. A "no" on computed data that is not beyond doubt is cross-examined: by the frequency response, by exact
   arithmetic and at other tolerances. It stands if one witness is clear about it, and none disputes it.
5. Entries that look like the rounding errors of zeros are read as zeros, and no controller may depend on them.

Whatever is left is "undecided". `decide` applies these rules to a design, and `compute` to a subspace or a structure.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from geodec.engine import reasons
from geodec.engine.attempt import Result, Task, attempt
from geodec.engine.data import Data, Degeneracy, Reading
from geodec.engine.findings import SecondOpinion
from geodec.errors import BudgetError
from geodec.linalg import tolerances
from geodec.linalg.exact import FULL_BUDGET, QUICK_BUDGET
from geodec.model.design import CLEAR, Condition, Design, Verdict

Found = TypeVar("Found")
Keys: TypeAlias = Sequence[Degeneracy]


def leading_reading(data: Data[Reading]) -> Reading:
    """Return one reading that suits the data, for work that repeats too often to be cross-examined."""
    small = data.is_typed and data.order <= tolerances.EXACT_ORDER // 3
    return data.exact() if small or data.numerics.arithmetic == "exact" else data.floating


def _starts_exactly(data: Data[Any]) -> bool:
    small = data.order <= tolerances.EXACT_ORDER and data.order * data.period <= tolerances.EXACT_STATE_STEPS
    return data.is_typed and small


def _exactly(data: Data[Reading], function: Callable[[Reading], Found], budget: float) -> Found | None:
    try:
        return function(data.exact(budget))
    except BudgetError:
        return None


def _surplus(
    data: Data[Reading], mine: Callable[[], Keys], degeneracy: Callable[[Reading], Keys]
) -> int | None:
    """Tell whether a reading has more structure than the literal digits (1), less (-1) or the same (0).

    None means that nothing is compared, because the user chose the arithmetic or the model is too large.
    """
    order = tolerances.MODULAR_ORDER if data.has_pattern else tolerances.MODULAR_ORDER // 4
    small = data.order <= order and data.order * data.period <= tolerances.MODULAR_STATE_STEPS
    if not (small and data.numerics.is_automatic):
        return None
    pairs = zip(mine(), degeneracy(data.modular), strict=True)
    signs = [(rounded > literal) - (rounded < literal) for rounded, literal in pairs]
    return -1 if -1 in signs else max(signs)


@np.errstate(all="ignore")  # an attempt that overflows fails its check, which is report enough
def decide(task: Task[Reading, Result], data: Data[Reading]) -> Result:
    """Return the verdict on a design problem."""
    if data.numerics.arithmetic == "exact":
        over_budget = replace(task.blank, reason=reasons.OVER_BUDGET, arithmetic="exact")
        return _exactly(data, task.attempt_exactly, FULL_BUDGET) or over_budget
    if (cleaned := data.without_spurious_entries) is None:
        return reasons.with_advice(_decide(task, data), data)
    design = _decide(task, cleaned)
    if design.verdict == Verdict.SOLVABLE:
        return design
    if (literal := _decide(task, data)).controller is None:
        return reasons.with_advice(reasons.noted(design, reasons.taken_for_zeros(data, cleaned)), data)
    if design.verdict == Verdict.UNSOLVABLE:
        return replace(task.blank, reason=reasons.relies_on_rounding(data, cleaned))
    return literal


def _decide(task: Task[Reading, Result], data: Data[Reading]) -> Result:
    exact = _exactly(data, task.attempt_exactly, QUICK_BUDGET) if _starts_exactly(data) else None
    if exact and (exact.verdict != Verdict.UNDECIDED or task.searches):
        return exact
    large = data.order * data.period > tolerances.LARGE_ORDER and not (task.searches and data.period > 1)
    for reading in ["quick"] * large + ["floating"]:
        design = task.attempt(getattr(data, reading))
        if design.controller is not None:
            blurred = (
                data.period == 1
                and _surplus(data, partial(task.degeneracy, getattr(data, reading)), task.degeneracy) == 1
            )
            return reasons.noted(design, reasons.BLURRED) if blurred else design
    if design.verdict == Verdict.SOLVABLE and not exact:
        return design
    return _cross_examined(task, data, design, exact)


def _cross_examined(
    task: Task[Reading, Result], data: Data[Reading], design: Result, exact: Result | None
) -> Result:
    """Weigh a floating-point answer that has no controller against the other witnesses."""
    refused = design.verdict == Verdict.UNSOLVABLE
    surplus = (
        _surplus(data, partial(task.degeneracy, data.floating), task.degeneracy)
        if refused or data.has_pattern
        else None
    )
    if not exact and surplus is not None and (surplus < 0 or (data.has_pattern and (surplus or not refused))):
        exact = _exactly(
            data, task.attempt_exactly, FULL_BUDGET if surplus < 0 or data.is_typed else QUICK_BUDGET
        )
    if exact and (exact.controller is not None or (data.is_typed and exact.verdict != Verdict.UNDECIDED)):
        return exact

    opinions, confirmed = [design], None
    if not refused or (not data.is_typed and _is_narrow(design, data)):
        if task.second_opinion and (second := task.second_opinion(data.floating)):
            confirmed = _testimony(second, design)
            if not confirmed and (fitted := attempt(task, second.stages())).controller is not None:
                return reasons.by_the_response(fitted, None if _failures(design) else design)
        ask_again = not confirmed and data.numerics.tol is None and (_failures(design) or not task.searches)
        for other in data.at_other_tolerances[: 2 if refused else 3] if ask_again else ():
            if opinions[-1].controller is None:
                opinions.append(task.attempt(other.floating))
    if opinions[-1].controller is not None:
        return opinions[-1]

    if exact and (data.is_typed or (exact.verdict == Verdict.SOLVABLE and not refused)):
        return exact
    if (
        exact
        and exact.verdict == Verdict.UNSOLVABLE
        and _failures(design)
        and (data.is_finely_sampled or confirmed)
    ):
        return design if refused else exact
    refusal = next((opinion for opinion in opinions if opinion.verdict == Verdict.UNSOLVABLE), None)
    if confirmed and not refusal:
        refusal = reasons.confirmed(design, confirmed)
    if refusal is None:
        return design
    # Exact arithmetic puts a mode that rounding has nudged off the boundary on one side of it. That is no dispute.
    on_boundary = all(failure.margin == 0 for failure in _failures(refusal))
    witnesses = [*opinions, *([exact] if exact and not (on_boundary or confirmed) else [])]
    if confirmed is False or any(each.conditions and not _failures(each) for each in witnesses):
        return reasons.disputed(refusal, reasons.WITHIN_ROUNDING)
    if not exact and surplus and (surplus < 0 or data.is_typed):
        return reasons.disputed(refusal, reasons.OTHER_DIMENSIONS)
    return refusal


def _failures(design: Design[Any]) -> list[Condition]:
    """Return the conditions that fail, clearly or not."""
    return [condition for condition in design.conditions if condition.witness]


def _is_narrow(refusal: Design[Any], data: Data[Any]) -> bool:
    """Tell whether errors in the data that the check would not notice could explain a "no"."""
    tiny = data.tiny_entries(tolerances.NARROW_MARGIN)
    return refusal.gap < tolerances.BEYOND_DOUBT or any(marks.any() for marks in tiny.values())


def _testimony(second: SecondOpinion, design: Design[Any]) -> Condition | Literal[False] | None:
    """Return a failure that the second opinion confirms; False if it contradicts them all; or else None."""
    views = []
    for failure in _failures(design):
        views.append(second.confirms(failure))
        if views[-1]:
            return failure
    return False if views and None not in views else None


def compute(
    data: Data[Reading],
    function: Callable[[Reading], Found],
    gap: Callable[[Found], float],
    degeneracy: Callable[[Found], Keys] | None = None,
) -> tuple[Found, tuple[str, ...]]:
    """Return what `function` finds in the reading that deserves most trust, and notes on how far that goes."""
    if data.numerics.arithmetic == "exact":
        return function(data.exact()), ()
    if _starts_exactly(data) and (exact := _exactly(data, function, QUICK_BUDGET)) is not None:
        data.exact(FULL_BUDGET)  # for what the user goes on to do with the result
        return exact, ()
    data = data.without_spurious_entries or data
    found, surplus = function(data.floating), None
    clear = gap(found) >= CLEAR
    if not clear and data.numerics.tol is None and not (data.is_typed or data.is_finely_sampled):
        others = (function(other.floating) for other in data.at_other_tolerances)
        found = next((other for other in others if gap(other) >= CLEAR), found)
    if degeneracy and data.has_pattern:
        surplus = _surplus(data, partial(degeneracy, found), lambda reading: degeneracy(function(reading)))
    if surplus is None or (surplus == 0 and clear):
        return found, ()
    if surplus > 0 and not (data.is_typed or (data.is_finely_sampled and not clear)):
        return found, (reasons.STRUCTURE_BLURRED,)
    if (exact := _exactly(data, function, FULL_BUDGET if surplus else QUICK_BUDGET)) is not None:
        return exact, ()
    return found, (reasons.DIMENSIONS_DIFFER if surplus else reasons.DIMENSIONS_CONFIRMED,)
