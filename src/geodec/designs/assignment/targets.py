"""Read the wanted invariant polynomials or multipliers, or say which one is wrong."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq_poly

from geodec.errors import InputError
from geodec.geometry.periodic.limits import require_low_degree
from geodec.linalg.decimals import is_short, shortened, to_rational
from geodec.linalg.exact.conversion import read_number, read_numbers
from geodec.linalg.polynomial.scalar import product, reciprocal, roots
from geodec.model import formatting
from geodec.model.arrays import LARGEST_ENTRY, NEGLIGIBLE, ComplexArray, rounded
from geodec.model.periodic.sequences import is_list

Target: TypeAlias = list[fmpq_poly]
"""Nonunit polynomials with constant term 1, each divisible by the next."""


def read_polynomials(polynomials: Any, fixed: fmpq_poly) -> Target:
    """Return the nonunit polynomials, scaled to the constant term 1. They ought to hold the `fixed` modes."""
    if not is_list(polynomials) or not all(map(is_list, polynomials)):
        raise InputError(
            "polynomials must be a list of lists of coefficients that ascend in d, such as [[1, -0.5]]"
        )
    chain = [_polynomial(f"polynomial {i + 1}", item) for i, item in enumerate(polynomials)]
    values = [np.array([*map(rounded, s.coeffs())]) for s in chain]
    if (_first_break(chain) or product(chain) % fixed) and all(map(is_short, values)):
        # Multiplying out factors in floating point leaves errors in the last digit.
        chain = [fmpq_poly([*map(to_rational, shortened(coefficients))]) for coefficients in values]
    if i := _first_break(chain):
        raise InputError(
            f"polynomial {i + 1}, {formatting.polynomial(chain[i].coeffs())}, does not divide polynomial {i}, "
            f"{formatting.polynomial(chain[i - 1].coeffs())}; each must divide the one before it exactly"
        )
    require_low_degree(degree(chain))
    return [s for s in chain if s.degree() > 0]


def degree(target: Target) -> int:
    return sum(s.degree() for s in target)


def _first_break(chain: Sequence[fmpq_poly]) -> int | None:
    return next((i for i in range(1, len(chain)) if chain[i - 1] % chain[i]), None)


def _polynomial(name: str, coefficients: Any) -> fmpq_poly:
    values, shape = read_numbers(name, coefficients)
    if len(shape) != 1 or not values:
        raise InputError(f"{name} must be a flat list of coefficients that ascend in d")
    if values[0] == 0:
        raise InputError(
            f"{name} has a zero constant term, which no causal loop can have; coefficients ascend in d = 1/z"
        )
    polynomial = fmpq_poly(values) / values[0]
    require_low_degree(polynomial.degree())
    if rounded(max(map(abs, polynomial.coeffs()))) > LARGEST_ENTRY:
        raise InputError(f"{name} has a coefficient beyond {LARGEST_ENTRY:g} times its constant term")
    return polynomial


def read_multipliers(multipliers: Any, fixed: fmpq_poly) -> Target:
    """Return one polynomial that has these multipliers.

    Those that match the roots of a factor of `fixed` stand for them exactly, though they be irrational.
    """
    if isinstance(multipliers, str) and multipliers == "deadbeat":
        return []
    if not is_list(multipliers) or not all(isinstance(value, numbers.Number) for value in multipliers):
        raise InputError(f'multipliers must be a list of numbers or "deadbeat", not {multipliers!r:.40}')
    left = [value for value in multipliers if value != 0]
    require_low_degree(len(left))
    read_numbers("multipliers", [(value.real, value.imag) for value in left])
    factors: list[fmpq_poly] = []
    for factor, times in fixed.factor()[1]:
        for _ in range(times):
            if (rest := _without(left, modes(factor))) is not None:
                left, factors = rest, [*factors, factor]
    while left:
        value = left.pop(0)
        real, imaginary = (read_number("multipliers", part) for part in (value.real, value.imag))
        if imaginary and (rest := _without(left, [value.conjugate()])) is not None:
            left, factors = rest, [*factors, fmpq_poly([1, -2 * real, real**2 + imaginary**2])]
        elif abs(value.imag) <= NEGLIGIBLE * abs(value):
            factors.append(fmpq_poly([1, -real]))
        else:
            raise InputError(f"the multiplier {complex(value):.5g} needs its complex conjugate beside it")
    return read_polynomials([product(factors).coeffs()], fixed)


def _without(values: list[Any], wanted: Sequence[complex] | ComplexArray) -> list[Any] | None:
    """Take a match for each of `wanted` out of `values`, or return None if one has none."""
    rest = list(values)
    for point in wanted:
        nearest = min(rest, key=lambda value: abs(complex(value) - point), default=None)
        if nearest is None or abs(complex(nearest) - point) > NEGLIGIBLE * abs(point):
            return None
        rest.remove(nearest)
    return rest


def modes(polynomial: fmpq_poly) -> ComplexArray:
    """Return the multipliers that a polynomial in d stands for."""
    return roots(reciprocal(polynomial))


def movable_parts(target: Target, fixed: fmpq_poly) -> Iterator[Target]:
    """Yield targets for the plant's minimal part, given that the `fixed` modes stay in the loop.

    A fixed mode that equals an assigned one may join its Jordan block, or stand beside it. So it is taken
    out of the largest block in one target, and out of the smallest in the other.
    """
    seen = []
    for largest_first in (True, False):
        parts = list(target)
        for factor, times in fixed.factor()[1]:
            for _ in range(times):
                holders = [i for i, s in enumerate(parts) if not s % factor]
                if largest_first:  # the last of the largest, which keeps the chain divisible
                    holders = [i for i in holders if (parts[0] // parts[i]) % factor]
                parts[holders[-1]] //= factor / factor[0]
        parts = [s for s in parts if s.degree() > 0]
        if parts not in seen:
            seen.append(parts)
            yield parts
