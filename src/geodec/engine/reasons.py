"""What the policy tells the user about its decisions. Nothing here decides anything."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

from geodec.engine.data import Data
from geodec.linalg import tolerances
from geodec.model.design import Condition, Design, Verdict

Result = TypeVar("Result", bound=Design[Any])

LEFT_OPEN = "Rounding errors leave a condition open."
OVER_BUDGET = 'Exact arithmetic would exceed its budget on this plant. Use arithmetic "auto" or "float".'
WITHIN_ROUNDING = (
    "A condition seems to fail, but it holds for a plant within the rounding errors of this one, and no controller "
    "passes the check. If the data are exact as given, use exact arithmetic; if not, try the model in its physical "
    "coordinates."
)
OTHER_DIMENSIONS = (
    "A condition seems to fail in floating point, but exact arithmetic finds subspaces of other dimensions, and "
    "cannot finish within its budget. A reduced model may help."
)
BLURRED = (
    "The structure that this controller relies on is there only to within rounding errors in the data, as is "
    "usual for transformed or discretised models. The closed-loop check decided."
)
FITTED = "The controller was fitted to the frequency response, and passed an independent closed-loop check."
NO_SUBSPACES = (
    "Rounding errors hide the invariant subspaces of this model, so its fixed modes and free poles are not known. "
    "The check lists all the poles of the loop."
)
_CONTROLLER_FIELDS = "controller", "check", "inner_feedback", "tracks", "best_gain"
STRUCTURE_BLURRED = "Part of this structure is there only to within rounding errors in the data."
STRUCTURE_CLOSE = "This is the structure of the digits as given. Their rounding errors could hide another."
DIMENSIONS_CONFIRMED = "Arithmetic modulo a prime confirms these dimensions."
DIMENSIONS_DIFFER = (
    "Exact arithmetic finds other dimensions, but cannot give the subspaces within its budget."
)


def noted(design: Result, note: str) -> Result:
    return replace(design, notes=(*design.notes, note))


def taken_for_zeros(data: Data[Any], cleaned: Data[Any]) -> str:
    return f"Entries of {data.where_different(cleaned)} look like the rounding errors of zeros, and count as zeros."


def relies_on_rounding(data: Data[Any], cleaned: Data[Any]) -> str:
    return (
        f"The only controllers found rely on entries of {data.where_different(cleaned)} that look like the rounding "
        "errors of zeros. If they are zeros, enter them as 0; if they are meant, use exact arithmetic."
    )


def withdrawn(design: Result, reason: str) -> Result:
    """Turn a "no" into "undecided". Any other answer stays as it is."""
    if design.verdict != Verdict.UNSOLVABLE:
        return design
    conditions = tuple(each if each.holds else replace(each, holds=None) for each in design.conditions)
    return replace(design, verdict=Verdict.UNDECIDED, reason=reason, conditions=conditions)


def confirmed(design: Result, failure: Condition) -> Result:
    """Turn an open condition into a "no", on the word of the frequency response."""
    if design.verdict == Verdict.UNSOLVABLE:
        return design
    conditions = tuple(replace(each, holds=False) if each is failure else each for each in design.conditions)
    design = replace(design, verdict=Verdict.UNSOLVABLE, reason=str(failure.witness), conditions=conditions)
    return noted(
        design, "A rank decision was close, but the frequency response clearly shows the same obstacle."
    )


def by_the_response(fitted: Result, geometric: Result | None) -> Result:
    """Complete a design whose controller was fitted, with what the subspaces gave if they met every condition."""
    if geometric is None:
        return replace(fitted, reason=FITTED, gap=0.0, notes=(NO_SUBSPACES,))
    controller = {name: value for name, value in vars(fitted).items() if name in _CONTROLLER_FIELDS}
    conditions = tuple(replace(each, holds=True) for each in geometric.conditions)
    return replace(geometric, verdict=Verdict.SOLVABLE, reason=FITTED, conditions=conditions, **controller)


def directly(design: Result) -> Result:
    """Complete a design whose controller cancels w where it enters."""
    return replace(design, reason="The controls cancel w where it enters.", gap=0.0, notes=(NO_SUBSPACES,))


def fails_narrowly(design: Design[Any]) -> bool:
    margins = [condition.margin for condition in design.conditions if condition.holds is False]
    return bool(margins) and all(-tolerances.NARROW_MARGIN < margin < 0 for margin in margins)


def with_advice(design: Result, data: Data[Any]) -> Result:
    """Point to `tol` where a condition is open, or fails by a hair."""
    if fails_narrowly(design):
        return noted(
            design,
            "The condition fails narrowly. If the data are rounded, set tol to their relative accuracy.",
        )
    if design.verdict == Verdict.UNDECIDED and (data.numerics.tol or 0.0) >= max(tolerances.OTHER_TOLS):
        advice = (
            "Data this coarse cannot be decoupled to the check's limit: ask for a small norm, with gamma."
        )
    elif design.reason == LEFT_OPEN:
        advice = "If the data are exact as given, use exact arithmetic; if not, set tol to their relative accuracy."
    else:
        return design
    return replace(design, reason=f"{design.reason} {advice}")
