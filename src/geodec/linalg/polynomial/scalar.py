"""What FLINT's polynomials lack."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from flint import fmpq_poly

from geodec.model.arrays import ComplexArray


def product(polynomials: Iterable[fmpq_poly]) -> fmpq_poly:
    return math.prod(polynomials, start=fmpq_poly([1]))


def reciprocal(polynomial: fmpq_poly, degree: int = 0) -> fmpq_poly:
    """Return z^n p(1/z), where n is the degree of p, or `degree` if that is larger."""
    return fmpq_poly(polynomial.coeffs()[::-1]).left_shift(max(degree - polynomial.degree(), 0))


def roots(polynomial: fmpq_poly) -> ComplexArray:
    """Return all roots, each as often as it occurs, sorted by real part."""
    found = [complex(root) for root, times in polynomial.complex_roots() for _ in range(times)]
    return np.sort_complex(np.array(found, dtype=complex))
