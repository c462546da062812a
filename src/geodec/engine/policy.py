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

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from geodec.engine import reasons
from geodec.engine.attempt import Result, Task, attempt
from geodec.engine.data import Data, Degeneracy, Reading
from geodec.engine.findings import Stage
from geodec.errors import BudgetError
from geodec.linalg import tolerances
from geodec.linalg.exact import FULL_BUDGET, QUICK_BUDGET
from geodec.model.arrays import NEGLIGIBLE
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
    literal = _decide(task, data)
    if design.verdict == Verdict.UNDECIDED:
        return reasons.with_advice(literal, data)
    if literal.controller is not None:
        return replace(task.blank, reason=reasons.relies_on_rounding(data, cleaned))
    return reasons.noted(reasons.with_advice(design, data), reasons.taken_for_zeros(data, cleaned))


def _decide(task: Task[Reading, Result], data: Data[Reading]) -> Result:
    """Apply rules 1 to 3."""
    exact = _exactly(data, task.attempt_exactly, QUICK_BUDGET) if _starts_exactly(data) else None
    if exact and (exact.verdict != Verdict.UNDECIDED or task.searches):
        return exact
    if data.order * data.period > tolerances.LARGE_ORDER and (quick := task.attempt(data.quick)).controller:
        return quick
    design = task.attempt(data.floating)
    refused, solved = design.verdict == Verdict.UNSOLVABLE, design.controller is not None
    if design.verdict == Verdict.SOLVABLE and not (solved or exact):
        return design  # the conditions alone were the question

    compared = solved or data.has_pattern  # the literal digits of dense computed data are generic
    surplus = _surplus(data, partial(task.degeneracy, data.floating), task.degeneracy) if compared else None
    if solved:
        return reasons.noted(design, reasons.BLURRED) if surplus == 1 else design
    # Where the literal digits are generic and floating point is clear, all that they add is rounding errors.
    agreed = surplus is None or (refused and surplus == 0)
    agreed |= refused and surplus == 1 and not (data.is_typed or data.is_finely_sampled)
    if not (exact or agreed):
        exact = _exactly(
            data, task.attempt_exactly, FULL_BUDGET if surplus == -1 or data.is_typed else QUICK_BUDGET
        )
    if exact and (exact.controller is not None or (exact.verdict != Verdict.UNDECIDED and data.is_typed)):
        return exact
    if refused and not exact and (surplus == -1 or (surplus and data.is_typed)):
        return reasons.disputed(design, reasons.OTHER_DIMENSIONS)
    if refused and not exact and (data.is_typed or _is_beyond_doubt(design, data)):
        return design
    weighed = _cross_examined(task, data, design, exact)
    if not exact or weighed.verdict != Verdict.UNDECIDED:
        return exact if exact and data.is_typed and weighed.controller is None else weighed
    vouched = data.is_finely_sampled and exact.verdict == Verdict.UNSOLVABLE and _failures(design)
    return exact if data.is_typed or vouched or exact.verdict == Verdict.SOLVABLE else weighed


def _cross_examined(
    task: Task[Reading, Result], data: Data[Reading], design: Result, exact: Result | None
) -> Result:
    """Apply rule 4 to a floating-point answer that has no controller."""
    second = task.second_opinion(data.floating) if task.second_opinion else None
    refusal, disputed, fitted = None, False, False
    for opinion, coarsest in _opinions(task, data, design):
        if opinion.controller is not None:
            return opinion
        failures = _failures(opinion)
        views = [second.confirms(failure) if second else None for failure in failures]
        if any(views):
            return reasons.confirmed(opinion, failures[views.index(True)])
        if opinion.verdict == Verdict.UNSOLVABLE and (coarsest or not reasons.fails_narrowly(opinion)):
            refusal = refusal or opinion
        disputed |= bool(opinion.conditions) and None not in views
        if second and not fitted and (opinion.verdict != Verdict.UNSOLVABLE or None not in views):
            fitted, found = True, attempt(task, [Stage(candidates=second.candidates())])
            if found.controller is not None:
                return reasons.by_the_response(found, None if failures else opinion)
    if refusal is None:
        return (
            reasons.disputed(design, reasons.WITHIN_ROUNDING)
            if design.verdict == Verdict.UNSOLVABLE
            else design
        )
    # Exact arithmetic puts a mode that rounding has nudged off the boundary on one side of it. That is no dispute.
    disputed |= bool(exact and not _failures(exact) and any(failure.margin for failure in _failures(refusal)))
    return reasons.disputed(refusal, reasons.WITHIN_ROUNDING) if disputed else refusal


def _opinions(
    task: Task[Reading, Result], data: Data[Reading], design: Result
) -> Iterator[tuple[Result, bool]]:
    """Yield an answer and those at other tolerances, and with each whether its tolerance is the coarsest."""
    yield design, data.numerics.tol is not None
    # Other tolerances would only repeat a search that has failed.
    if data.numerics.tol is None and (_failures(design) or not task.searches):
        plain_refusal = design.verdict == Verdict.UNSOLVABLE and not reasons.fails_narrowly(design)
        for other in data.at_other_tolerances[: 1 if plain_refusal else None]:
            yield task.attempt(other.floating), other.numerics.tol == max(tolerances.OTHER_TOLS)


def _failures(design: Design[Any]) -> list[Condition]:
    """Return the conditions that fail, clearly or not."""
    return [condition for condition in design.conditions if condition.witness]


def _is_beyond_doubt(refusal: Design[Any], data: Data[Any]) -> bool:
    """Tell whether a "no" survives all errors in the data that the check would not notice."""
    return refusal.gap >= tolerances.BEYOND_DOUBT and not any(
        marks.any() for marks in data.tiny_entries(NEGLIGIBLE).values()
    )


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
    found = function(data.floating)
    if degeneracy is None or not data.has_pattern:
        return found, ()
    surplus = _surplus(data, partial(degeneracy, found), lambda reading: degeneracy(function(reading)))
    clear = gap(found) >= CLEAR
    at_face_value = data.is_typed or (data.is_finely_sampled and not clear)
    if surplus is None or (surplus == 0 and (clear or not at_face_value)):
        return found, ()
    if surplus > 0 and not at_face_value:
        return found, (reasons.STRUCTURE_BLURRED,)
    if (exact := _exactly(data, function, FULL_BUDGET if surplus else QUICK_BUDGET)) is not None:
        return exact, () if at_face_value or clear else (reasons.STRUCTURE_CLOSE,)
    return found, (reasons.DIMENSIONS_DIFFER if surplus else reasons.DIMENSIONS_CONFIRMED,)
