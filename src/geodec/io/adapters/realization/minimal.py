"""The realisation of least order for the strictly proper part of a transfer matrix, or a doubt about it.

1. Companion blocks realise it exactly. They stay, with their short coefficients, unless something smaller is found.
2. The principal parts tell how many states it takes within each accuracy that the numbers may have: that of one
   rounding, that of a conversion from state space, and for typed numbers that of their last digit.
3. Projections of the blocks, and sums of the principal parts, are candidates. The frequency response judges each.
4. There is a doubt if the result has more states than some accuracy needs, if it lacks a mode that the digits show, or
   if its response differs by more than floating point explains. So typed numbers are never adjusted in silence.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from geodec.errors import InputError
from geodec.io.adapters.realization.companion import Companion
from geodec.io.adapters.realization.entries import Entries, Matrices, Place, Ratio, entry_name, side_by_side
from geodec.io.adapters.realization.principal_parts import principal_parts
from geodec.io.adapters.realization.projection import projections
from geodec.io.adapters.realization.response import Response
from geodec.io.adapters.realization.rounding import Accuracy, as_given, traces_of_zeros
from geodec.linalg import tolerances
from geodec.linalg.tolerances import COEFFICIENT_TOL, LARGEST_CHANGE, SMALL_CHANGE
from geodec.model.arrays import NEGLIGIBLE, ComplexArray, count
from geodec.model.design import CLEAR

_ROUNDED_ONCE, _CONVERTED = Accuracy(tolerances.EPS), Accuracy(COEFFICIENT_TOL)

_BLURRED = (
    "the transfer function is sampled so finely that its rounded coefficients do not determine its poles near z = 1, "
    "or which of them its entries share; convert it to state space before sampling"
)
_REMEDY = "To be sure of its order, give a state-space model"
_UNTESTED = f"the transfer function's numbers span too wide a range to test it for repeated poles. {_REMEDY}"


@np.errstate(all="ignore")  # a candidate that overflows does not match the response
def minimal(
    ratios: Mapping[Place, Ratio], shape: Place, discrete: bool, digits: int | None
) -> tuple[Matrices, str | None]:
    """Return A, B and C, and the doubt about their order if there is one. `digits` are those of typed numbers."""
    if not ratios:
        return (np.zeros((0, 0)), np.zeros((0, shape[1])), np.zeros((shape[0], 0))), None
    companion, given = Companion(ratios, shape, discrete), as_given(ratios, discrete)
    offsets = companion.test_offsets()
    if traces := traces_of_zeros(ratios, given, offsets):
        others = {place: ratio for place, ratio in ratios.items() if place not in traces}
        matrices, doubt = minimal(others, shape, discrete, digits)
        return matrices, doubt or _lost_entry(traces)

    accuracies = [_ROUNDED_ONCE]
    accuracies += [_CONVERTED] * any(ratio.is_rounded for ratio in ratios.values())
    accuracies += [Accuracy(digits=digits)] * bool(digits)
    try:
        views = [_View(each, given, each.copies(ratios, discrete), shape, offsets) for each in accuracies]
        reduced = _smallest(companion, views)
    except (np.linalg.LinAlgError, InputError):  # The latter if the roots of a copy cannot be found.
        return companion.matrices(), _UNTESTED
    doubt = _BLURRED if companion.is_blurred else _doubt(views, reduced, companion.order)
    if reduced is None:
        return companion.matrices(), doubt
    A, B, C = reduced
    return (A + discrete * np.eye(len(A)), B, C), doubt


class _View:
    """What is known of a transfer matrix if its numbers have one accuracy.

    Attributes
    ----------
    merged, least
        Its order without the repeats of poles, and also without the poles that a zero may cancel.
    certain, longest
        How many poles no zero can cancel: in all, and in the entry that has the most of them.
    """

    def __init__(
        self, accuracy: Accuracy, given: Entries, copies: list[Entries], shape: Place, offsets: ComplexArray
    ) -> None:
        self.accuracy, self.response = accuracy, Response(given, copies, shape, offsets)
        self._parts = parts = principal_parts(given, copies, shape)
        self.merged = sum(part.width * part.rank(cancelling=False) for part in parts)
        self.least = sum(part.width * part.rank(cancelling=True) for part in parts)
        self.certain = sum(part.width * max(part.apart.values()) for part in parts)
        self.longest = max(sum(part.width * part.apart.get(place, 0) for part in parts) for place in given)

    def largest_change(self, order: int) -> float:
        """Return how much a realisation may change the response. Noise excuses more where only repeats go."""
        if self.accuracy.digits:
            return tolerances.TYPED_CHANGE
        return LARGEST_CHANGE if self.accuracy is _ROUNDED_ONCE and order >= self.merged else SMALL_CHANGE

    def matching_sums(self, most: int) -> Iterator[Matrices]:
        """Yield the sums of principal parts that match, with at `most` so many states. A typed pole never cancels."""
        cancelling = {} if self.accuracy.digits else {self.least: True}
        for order, cancels in (cancelling | {self.merged: False}).items():
            if 0 < order <= most:
                summed = side_by_side([part.realisation(part.rank(cancels)) for part in self._parts])
                for candidate in (self.response.fitted(summed), summed):
                    if self.response.matches(candidate, SMALL_CHANGE, self.largest_change(order)):
                        yield candidate

    def matching_projections(self, companion: Companion, fewest: int) -> Iterator[Matrices]:
        """Yield the projections that match, with at least the `fewest` states but fewer than the blocks."""
        orders = range(fewest, companion.order)
        for tol in tolerances.RANK_TOLS if orders else ():
            unexplained = SMALL_CHANGE if tol <= COEFFICIENT_TOL else NEGLIGIBLE
            for candidate in projections(companion, tol):
                order = len(candidate[0])
                if order in orders and self.response.matches(
                    candidate, unexplained, self.largest_change(order)
                ):
                    yield candidate


def _smallest(companion: Companion, views: list[_View]) -> Matrices | None:
    """Return the matching candidate with the fewest states. A later one of that size must be clearly more accurate."""
    finest, certain = views[0], min(view.certain for view in views if not view.accuracy.digits)
    best = min(finest.matching_projections(companion, certain), key=lambda each: len(each[0]), default=None)
    change = finest.response.change
    for view in views:
        for other in view.matching_sums(companion.order - 1 if best is None else len(best[0])):
            if best is None or len(other[0]) < len(best[0]) or CLEAR * change(other) < change(best):
                best = other
                break
    return best


def _doubt(views: list[_View], reduced: Matrices | None, literal: int) -> str | None:
    """Say why the order may be wrong. The numbers as they stand took `literal` states."""
    finest, digits = views[0], views[-1].accuracy.digits
    order = literal if reduced is None else len(reduced[0])
    if reduced is not None:
        lacks_a_mode = order < max(finest.longest, min(view.least for view in views))
        allowance = tolerances.NOISE_ALLOWANCE * (order >= finest.merged)
        if lacks_a_mode or finest.response.change(reduced, allowance) > tolerances.NEARLY_SINGULAR:
            return (
                f"the transfer function gets {count(order, 'state')} in place of {literal}, because the others "
                f"repeat a pole or cancel against a zero to within {_rounding(digits)}. That changes its "
                f"response by up to {finest.response.change(reduced):.1g} of its size. {_REMEDY}"
            )
    # The errors of a conversion are allowed for so generously that real poles would seem to cancel.
    least = min(view.merged if view.accuracy is _CONVERTED else view.least for view in views)
    return surplus_states(order, least, digits)


def _lost_entry(traces: dict[Place, float]) -> str | None:
    """Return the doubt about an entry that is taken for zero, although a conversion usually leaves less."""
    place = max(traces, key=traces.__getitem__)
    if traces[place] <= COEFFICIENT_TOL:
        return None
    return (
        f"{entry_name(*place)} is taken for zero, since at a relative size of {traces[place]:.1g} it looks like "
        "a rounding error. If it is meant, give a state-space model"
    )


def surplus_states(order: int, least: int, digits: int | None) -> str | None:
    """Return the doubt about a realisation that has more states than the `least` that rounding allows."""
    if order <= least:
        return None
    return (
        f"the transfer function gets {count(order, 'state')}, but to within {_rounding(digits)} it may have as few "
        f"as {least}; the others would show as spurious zeros and fixed modes. {_REMEDY}"
    )


def _rounding(digits: int | None) -> str:
    return f"rounding to {digits} digits" if digits else "rounding"
