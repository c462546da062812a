"""Copies of a transfer matrix that differ from it as rounding may have made it differ from the true one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from flint import fmpq, fmpq_poly

from geodec.io.adapters.realization.entries import Entries, Factors, Place, Ratio, coefficients, root_offsets
from geodec.linalg.decimals import is_short, to_rational
from geodec.linalg.tolerances import EPS, NOISE_ALLOWANCE, ROUNDED_DIGITS, SHORT_DIGITS
from geodec.model.arrays import NEGLIGIBLE, Array, ComplexArray, rounded

_COPIES = 3
_LONGEST_CHAIN = 4
"""How many roots at zero, or at infinity, a computation is taken to have scattered at most."""


@dataclass(frozen=True)
class Accuracy:
    """How far the numbers may be off.

    Attributes
    ----------
    computed
        The relative error of the computation behind those that are not short decimals.
    digits
        The significant digits to which all were rounded, if they were.
    """

    computed: float = 0.0
    digits: int | None = None

    def copies(self, ratios: Mapping[Place, Ratio], discrete: bool) -> list[Entries]:
        """Return the strictly proper parts of the entries, with several draws of such errors."""
        errors = self._of_coefficients(ratios)
        draws = (_Draw(self, errors, discrete, np.random.default_rng(seed)) for seed in range(_COPIES))
        return [{place: draw.entry(ratio) for place, ratio in ratios.items()} for draw in draws]

    def of_last_digit(self, values: Array) -> Array:
        """Return the error of rounding each value once. Zeros are exact."""
        errors = EPS * np.abs(values)
        if self.digits:
            errors[values != 0] += 5 * 10 ** (np.floor(np.log10(np.abs(values[values != 0]))) - self.digits)
        return errors

    def _of_coefficients(self, ratios: Mapping[Place, Ratio]) -> dict[str, Array]:
        """Return the errors of each polynomial that was given by its coefficients."""
        expanded = [ratio for ratio in ratios.values() if not ratio.is_factored]
        rates = [np.abs(np.roots(coefficients(ratio.bottom)[::-1])) for ratio in expanded]
        fastest, errors = max(map(np.max, rates), default=0.0), {}
        for ratio, own in zip(expanded, rates, strict=True):
            terms = abs(coefficients(ratio.bottom)[-1]) * np.poly(-own)[::-1]
            for polynomial in (ratio.top, ratio.bottom):
                values = coefficients(polynomial)
                converted = self._of_conversion(values, terms, fastest) if ratio.is_rounded else 0.0
                errors[str(polynomial)] = self.of_last_digit(values) + converted
        return errors

    def _of_conversion(self, values: Array, terms: Array, fastest: float) -> Array:
        """Return the errors of coefficients that come from a state-space model, from the constant up.

        A denominator is multiplied out from eigenvalues, each with an error beside the `fastest`; `terms` are the
        sizes of what is added up for it. A numerator is often the difference of two such polynomials. Its last bits
        are then zeros, and it has the errors of both. Tiny coefficients at either end may be nothing but error.
        """
        terms = np.pad(terms, (0, len(values)))
        inherited = terms[: len(values)] + fastest * terms[1 : len(values) + 1]
        differenced = 0.0 if is_short(values) else np.minimum(_last_bits(values) / EPS, inherited)
        shifted = fastest * np.abs(np.append(values[1:], 0.0)) * (values != 0)
        errors = self.computed * (np.abs(values) + differenced + shifted)

        sizes, is_trace = np.abs(values) * fastest ** np.arange(len(values)), np.zeros(len(values), bool)
        for ends, marks in ((sizes, is_trace), (sizes[::-1], is_trace[::-1])):
            for length in range(1, min(_LONGEST_CHAIN + 1, len(values))):
                marks[:length] |= ends[:length].max() < NOISE_ALLOWANCE * self.computed * ends[length]
        return np.asarray(errors + is_trace * np.abs(values) / 2)


def as_given(ratios: Mapping[Place, Ratio], discrete: bool) -> Entries:
    """Return the strictly proper parts of the entries, with no errors."""
    draw = _Draw(Accuracy(), {}, discrete, None)
    return {place: draw.entry(ratio) for place, ratio in ratios.items()}


def traces_of_zeros(
    ratios: Mapping[Place, Ratio], given: Entries, offsets: ComplexArray
) -> dict[Place, float]:
    """Return the entries that a conversion from state space may have left in place of zeros, with their sizes.

    Such an entry has only poles of another, and is negligible at all frequencies: in both its row and its
    column, or beside 1 if its coefficients are the few bits that remain of a difference.
    """
    sizes = np.zeros((len(offsets), *np.max(list(ratios), axis=0) + 1))
    for place, entry in given.items():
        sizes[:, *place] = np.abs(entry(offsets))
    beside = np.minimum(sizes.max(axis=1, keepdims=True), sizes.max(axis=2, keepdims=True))
    shares = {
        place: float(np.max(sizes[:, *place] / np.maximum(beside[:, *place], _is_difference(ratio))))
        for place, ratio in ratios.items()
        if ratio.is_rounded
    }
    small = {place: share for place, share in shares.items() if share <= NEGLIGIBLE}
    others = [ratios[place].bottom for place in ratios if place not in small]
    return {
        place: share
        for place, share in small.items()
        if any(each % ratios[place].bottom == 0 for each in others)
    }


def _is_difference(ratio: Ratio) -> bool:
    """Tell whether the numerator has so few bits that it may be what is left of a cancellation."""
    values = coefficients(ratio.top)
    return not is_short(values) and bool(np.all(NEGLIGIBLE * np.abs(values) <= _last_bits(values)))


def typed_digits(lists: Sequence[Array], are_roots: bool) -> int | None:
    """Return the digits to which these numbers may have been cut. None if they were computed, or look exact.

    Each list has the coefficients of one polynomial, unless they `are_roots`.
    """
    numbers = np.concatenate(lists)
    if not is_short(numbers) or len(lengths := _long(numbers)) < 2:
        return None
    typed = numbers if are_roots else np.concatenate([_as_typed(each) for each in lists])
    return max(lengths) if len(_long(typed)) > 1 else None


def _long(numbers: Array) -> list[int]:
    """Return the number of digits for each different number that has enough of them to have been cut."""
    decimals = (
        Decimal(f"{each:.{SHORT_DIGITS}g}").normalize() for each in np.unique(np.abs(numbers)).tolist()
    )
    return [length for each in decimals if (length := len(each.as_tuple().digits)) >= ROUNDED_DIGITS]


def _as_typed(values: Array) -> Array:
    """Return only the gain of a product of short factors, like s + 1.5 or 16.7 s + 1: cutting would have spoilt it."""
    gain, factors = fmpq_poly([to_rational(each) for each in values[::-1].tolist()]).factor()
    for factor, times in factors:
        ends = (factor.leading_coefficient(), factor[0])
        scales = [end for end in ends if end and not _long(coefficients(factor / end))]
        if not scales:
            return values
        gain *= scales[0] ** times
    return np.array([rounded(gain)]) if sum(times for factor, times in factors if factor[0]) > 1 else values


class _Draw:
    """One draw of the errors. Equal polynomials get equal ones, as they would have in fact."""

    def __init__(
        self, accuracy: Accuracy, errors: dict[str, Array], discrete: bool, random: np.random.Generator | None
    ) -> None:
        self._accuracy, self._discrete, self._random = accuracy, discrete, random
        self._shifts = {
            key: fmpq_poly([fmpq(*shift.as_integer_ratio()) for shift in self._drawn(each).tolist()])
            for key, each in errors.items()
        }
        self._roots: dict[str, ComplexArray] = {}

    def entry(self, ratio: Ratio) -> Factors:
        top, bottom = (each + self._shifts.get(str(each), 0) for each in (ratio.top, ratio.bottom))
        top %= bottom
        gain = coefficients(top)[-1:] / coefficients(bottom)[-1]
        gain += self._drawn(self._accuracy.of_last_digit(gain)) * ratio.is_factored
        return Factors(float(gain.sum()), self._offsets(top, ratio), self._offsets(bottom, ratio))

    def _drawn(self, errors: Array) -> Array:
        if self._random is None:
            return 0 * errors
        return errors * self._random.choice([-1, 1], len(errors)) * self._random.uniform(0.5, 1, len(errors))

    def _offsets(self, polynomial: fmpq_poly, ratio: Ratio) -> ComplexArray:
        if (key := str(polynomial)) not in self._roots:
            offsets = root_offsets(polynomial, self._discrete)
            errors = EPS * np.abs(offsets)
            if ratio.is_factored:
                sizes = np.abs(offsets + self._discrete)
                errors += self._accuracy.of_last_digit(sizes)
                errors += ratio.is_rounded * self._accuracy.computed * sizes.max(initial=0.0)
            self._roots[key] = offsets + self._drawn(errors)
        return self._roots[key]


def _last_bits(values: Array) -> Array:
    """Return the value of the lowest bit that is set in each number."""
    fractions = map(float.as_integer_ratio, values.tolist())
    return np.array([(numerator & -numerator) / denominator for numerator, denominator in fractions])
