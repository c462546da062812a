"""The realisation of least order for the strictly proper part of a transfer matrix, or a warning.

1. Companion blocks realise it exactly. They stay, with their short coefficients, unless something smaller is found.
2. The principal parts tell how many states it takes within each accuracy that the numbers may have: that of one
   rounding, that of a conversion from state space, and for typed numbers that of their last digit.
3. Projections of the blocks, and sums of the principal parts, are candidates. The frequency response judges each.
4. It is a doubt if the result has more states than some accuracy needs, or if it has changed the response by more
   than floating point explains. So typed numbers are never adjusted in silence.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from geodec.io.adapters.realization.companion import Companion
from geodec.io.adapters.realization.entries import Entries, Matrices, Place, Ratio, side_by_side
from geodec.io.adapters.realization.principal_parts import principal_parts
from geodec.io.adapters.realization.projection import projections
from geodec.io.adapters.realization.response import Response
from geodec.io.adapters.realization.rounding import Accuracy, as_given, traces_of_zeros
from geodec.linalg import tolerances
from geodec.linalg.tolerances import COEFFICIENT_TOL, LARGEST_CHANGE, NOISE_ALLOWANCE, SMALL_CHANGE
from geodec.model.arrays import NEGLIGIBLE, ComplexArray, count
from geodec.model.design import CLEAR

_BLURRED = (
    "the transfer function is sampled so finely that its rounded coefficients do not determine its poles near z = 1, "
    "or which of them its entries share; convert it to state space before sampling"
)
_REMEDY = (
    "To be sure, give a state-space model, or the zeros and poles with each shared pole written the same"
)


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
        return minimal(
            {place: ratios[place] for place in ratios if place not in traces}, shape, discrete, digits
        )

    accuracies = [Accuracy(tolerances.EPS)]
    accuracies += [Accuracy(COEFFICIENT_TOL)] * any(ratio.is_rounded for ratio in ratios.values())
    accuracies += [Accuracy(digits=digits)] * bool(digits)
    views = [_Within(each, given, each.copies(ratios, discrete), shape, offsets) for each in accuracies]
    best = _best(companion, views)
    order = companion.order if best is None else len(best[0])
    doubt = _BLURRED if companion.is_blurred else _doubt(views, best, order, companion.order)
    if best is None:
        return companion.matrices(), doubt
    return (best[0] + discrete * np.eye(order), best[1], best[2]), doubt


class _Within:
    """What is known of a transfer matrix whose numbers have one accuracy."""

    def __init__(
        self, accuracy: Accuracy, given: Entries, copies: list[Entries], shape: Place, offsets: ComplexArray
    ) -> None:
        self.accuracy = accuracy
        self._parts = principal_parts(given, copies, shape)
        self.response = Response(given, copies, shape, offsets)

    def order(self, *, cancelling: bool) -> int:
        """Count the states without repeated poles and, if `cancelling`, without those that a zero may cancel."""
        return sum(part.rank(cancelling) * (1 if part.is_real else 2) for part in self._parts)

    @property
    def certain_order(self) -> int:
        """The number of poles that no zero comes near. A realisation has them all, however little they show."""
        return sum(part.certain * (1 if part.is_real else 2) for part in self._parts)

    def matching_sums(self, most: int) -> Iterator[Matrices]:
        """Yield the sums of principal parts that have at `most` so many states, and whose response is near enough."""
        if self.accuracy.digits:
            limits = {False: tolerances.TYPED_CHANGE}
        else:
            is_finest = self.accuracy.computed < COEFFICIENT_TOL
            limits = {True: SMALL_CHANGE, False: LARGEST_CHANGE if is_finest else SMALL_CHANGE}
        for cancelling, limit in limits.items():
            if 0 < self.order(cancelling=cancelling) <= most:
                summed = side_by_side([part.realisation(part.rank(cancelling)) for part in self._parts])
                for candidate in (self.response.fitted(summed), summed):
                    if self.response.matches(candidate, SMALL_CHANGE, limit):
                        yield candidate


def _best(companion: Companion, views: list[_Within]) -> Matrices | None:
    """Return the matching candidate with the fewest states. Of two, the later must be clearly the more accurate."""
    response, floor = views[0].response, min(view.certain_order for view in views if not view.accuracy.digits)
    projected = _matching_projections(companion, response, range(floor, companion.order))
    best = min(projected, key=lambda each: len(each[0]), default=None)
    for view in views:
        for other in view.matching_sums(companion.order - 1 if best is None else len(best[0])):
            if (
                best is None
                or len(other[0]) < len(best[0])
                or CLEAR * response.change(other) < response.change(best)
            ):
                best = other
                break
    return best


def _matching_projections(companion: Companion, response: Response, orders: range) -> Iterator[Matrices]:
    for tol in tolerances.RANK_TOLS if orders else ():
        unexplained = SMALL_CHANGE if tol <= COEFFICIENT_TOL else NEGLIGIBLE
        for candidate in projections(companion, tol):
            if len(candidate[0]) in orders and response.matches(candidate, unexplained, LARGEST_CHANGE):
                yield candidate


def _doubt(views: list[_Within], reduced: Matrices | None, order: int, literal: int) -> str | None:
    """Say why the `order` may be wrong. The numbers as they stand took `literal` states."""
    finest, digits = views[0], views[-1].accuracy.digits
    # The errors of a conversion are allowed for so generously that real poles would seem to cancel.
    least = min(view.order(cancelling=view.accuracy.computed < COEFFICIENT_TOL) for view in views)
    if reduced is not None:
        # Noise excuses the merging of poles that entries share, but not the loss of a pole.
        allowance = NOISE_ALLOWANCE * (order >= finest.order(cancelling=False))
        is_too_small = order < min(view.order(cancelling=True) for view in views)
        if is_too_small or finest.response.change(reduced, allowance) > tolerances.NEARLY_SINGULAR:
            return (
                f"the transfer function gets {count(order, 'state')} in place of {literal}, because the others "
                f"repeat a pole or cancel against a zero to within {_rounding(digits)}. That changes its "
                f"response by up to {finest.response.change(reduced):.1g} of its size. {_REMEDY}"
            )
    return surplus_states(order, least, digits)


def surplus_states(order: int, least: int, digits: int | None) -> str | None:
    """Return the doubt about a realisation that may have too many states."""
    if order <= least:
        return None
    return (
        f"the transfer function gets {count(order, 'state')}, but to within {_rounding(digits)} it may have as few "
        f"as {least}; the others would show as spurious zeros and fixed modes. {_REMEDY}"
    )


def _rounding(digits: int | None) -> str:
    return f"rounding to {digits} digits" if digits else "rounding"
