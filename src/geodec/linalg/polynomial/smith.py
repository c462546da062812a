"""Determinant, rank and invariant polynomials of a polynomial matrix, given by its terms.

Elimination by Euclid's algorithm makes coefficients explode. Here a minor tells which irreducible factors
can occur, and ranks over the rationals tell how often each occurs in each invariant polynomial.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_poly

from geodec.linalg.exact import RATIONALS
from geodec.linalg.exact.matrix import ExactMatrix

MatrixTerms: TypeAlias = Sequence[ExactMatrix]
"""The matrices M0, M1, ... of the polynomial matrix M0 + M1 d + ..."""


def value_at(terms: MatrixTerms, point: fmpq | int) -> ExactMatrix:
    value = terms[-1]
    for term in terms[-2::-1]:
        value = value * point + term
    return value


def row_degrees(terms: MatrixTerms) -> list[int]:
    """Return the degree of each row, with 0 for a row of zeros."""
    present = np.transpose([term.nonzero().any(axis=1) for term in terms])
    return [int(np.flatnonzero(row).max(initial=0)) for row in present]


def normal_rank(terms: MatrixTerms) -> int:
    """Return the rank at all but finitely many points. A minor cannot vanish at more than its degree."""
    found = 0
    for point in range(sum(row_degrees(terms)) + 1):
        found = max(found, value_at(terms, point).rank())
        if found == min(terms[0].shape):
            break
    return found


def determinant(terms: MatrixTerms) -> fmpq_poly:
    """Return the determinant, by Newton's interpolation at small integers."""
    result, vanishing = fmpq_poly(), fmpq_poly([1])
    degree = min(sum(row_degrees(terms)), sum(row_degrees([term.T for term in terms])))
    for point in range(-(degree // 2), degree - degree // 2 + 1):
        value = value_at(terms, point).raw.det()
        result += vanishing * ((value - result(point)) / vanishing(point))
        vanishing *= fmpq_poly([-point, 1])
    return result


def rank_modulo(terms: MatrixTerms, polynomial: fmpq_poly) -> int:
    """Return the rank over the rationals of the matrix as a map between vectors modulo `polynomial`."""
    *lower, _ = (polynomial / polynomial.leading_coefficient()).coeffs()
    zero = terms[0] * 0
    # Horner's scheme gives M modulo the polynomial. Further steps give d M, d^2 M and so on.
    remainder, rows = [zero] * len(lower), []
    for term in [*reversed(terms), *[zero] * (len(lower) - 1)]:
        remainder = [a - remainder[-1] * c for a, c in zip([term, *remainder[:-1]], lower, strict=True)]
        rows.append(remainder)
    return RATIONALS.stack([RATIONALS.side_by_side(row) for row in rows[-len(lower) :]]).rank()


def invariant_polynomials(terms: MatrixTerms) -> list[fmpq_poly]:
    """Return the nonzero diagonal of the Smith form: monic polynomials, each of which divides the next."""
    size = normal_rank(terms)
    regular = terms[0].shape == (size, size)
    candidates = determinant(terms) if regular else _multiple_of_minors_divisor(terms, size)
    invariants = [fmpq_poly([1])] * size
    for factor, most in candidates.factor()[1]:
        factor, total = factor / factor.leading_coefficient(), 0
        for power in range(1, most + 1):
            # Modulo factor ** power, each invariant polynomial loses min(power, its exponent) ranks.
            lost = (
                size * power - rank_modulo(terms, factor**power) // factor.degree() if most > regular else 1
            )
            for place in range(size - (lost - total), size):
                invariants[place] = invariants[place] * factor
            if lost in (total, most):
                break
            total = lost
    return invariants


def _multiple_of_minors_divisor(terms: MatrixTerms, size: int) -> fmpq_poly:
    """Return a nonzero multiple of the common divisor of all minors of this size, usually that divisor."""
    random = np.random.default_rng(0)

    def combined_minors(spread: int) -> fmpq_poly:
        left, right = (
            RATIONALS.constant(random.integers(-spread, spread, (size, n))) for n in terms[0].shape
        )
        return determinant([left @ term @ right.T for term in terms])

    first, second = itertools.islice(filter(None, map(combined_minors, itertools.count(50, 50))), 2)
    return first.gcd(second)
