"""What FLINT's polynomials lack."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from flint import acb_poly, arb, fmpq_poly, fmpz_poly

from geodec.errors import InputError
from geodec.model.arrays import ComplexArray
from geodec.model.process import precision

_ROOT_BITS = 64
"""The relative accuracy of each root, before it is rounded."""
_MOST_BITS = 4096
"""The precision at which the search for roots gives up. Its time grows with the square of this, or faster."""


def product(polynomials: Iterable[fmpq_poly]) -> fmpq_poly:
    return math.prod(polynomials, start=fmpq_poly([1]))


def reciprocal(polynomial: fmpq_poly, degree: int = 0) -> fmpq_poly:
    """Return z^n p(1/z), where n is the degree of p, or `degree` if that is larger."""
    return fmpq_poly(polynomial.coeffs()[::-1]).left_shift(max(degree - polynomial.degree(), 0))


def roots(polynomial: fmpq_poly) -> ComplexArray:
    """Return all roots, each as often as it occurs, sorted by real part.

    FLINT's `complex_roots` raises its precision without end, and takes hours over a tight enough cluster.
    """
    _, factors = polynomial.numer().factor_squarefree()
    found = [root for factor, times in factors for root in _simple_roots(factor) * times]
    return np.sort_complex(np.array(found, dtype=complex))


@precision()
def _simple_roots(polynomial: fmpz_poly) -> list[complex]:
    """Return the roots of a squarefree polynomial. Real ones are exactly real, and the others exact conjugates."""
    terms = polynomial.coeffs()
    if not terms[0]:
        return [0j, *_simple_roots(fmpz_poly(terms[1:]))]
    if len(terms) == 1:
        return []
    smallest = 1 / acb_poly(terms[::-1]).root_bound()
    try:
        balls = acb_poly(terms).roots(tol=smallest / arb(2) ** _ROOT_BITS, maxprec=_MOST_BITS)
    except ValueError:
        raise InputError(
            f"the roots of a polynomial of degree {len(terms) - 1} cannot be told apart with {_MOST_BITS} bits; "
            "its coefficients span too wide a range"
        ) from None
    upper = [complex(ball) for ball in balls if ball.imag > 0]
    nearest = sorted(balls, key=lambda ball: abs(ball.imag).lower())[: len(balls) - 2 * len(upper)]
    return [*upper, *(root.conjugate() for root in upper), *(complex(ball.real) for ball in nearest)]
