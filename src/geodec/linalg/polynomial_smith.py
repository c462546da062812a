"""Determinant, rank and invariant polynomials of a polynomial matrix, given by its terms.

Elimination by Euclid's algorithm makes coefficients explode. Here a minor tells which irreducible factors
can occur, and ranks over the rationals tell how often each occurs in each invariant polynomial.
"""

from __future__ import annotations

import itertools

import numpy as np
from flint import fmpq, fmpq_poly

from geodec.linalg.rational_arrays import Rationals, identity, product, rank, rationals, to_flint, zeros
from geodec.model.arrays import ComplexArray


def value_at(terms: Rationals, point: fmpq | int) -> Rationals:
    value = terms[-1]
    for term in terms[-2::-1]:
        value = value * point + term
    return value


def row_degrees(terms: Rationals) -> list[int]:
    """Return the degree of each row, with 0 for a row of zeros."""
    return [int(np.flatnonzero(row).max(initial=0)) for row in np.transpose(terms.astype(bool).any(axis=2))]


def normal_rank(terms: Rationals) -> int:
    """Return the rank at all but finitely many points. A minor cannot vanish at more than its degree."""
    found = 0
    for point in range(sum(row_degrees(terms)) + 1):
        found = max(found, rank(value_at(terms, point)))
        if found == min(terms.shape[1:]):
            break
    return found


def determinant(terms: Rationals) -> fmpq_poly:
    """Return the determinant, by Newton's interpolation at small integers."""
    result, vanishing = fmpq_poly(), fmpq_poly([1])
    degree = min(sum(row_degrees(terms)), sum(row_degrees(terms.swapaxes(1, 2))))
    for point in range(-(degree // 2), degree - degree // 2 + 1):
        value = to_flint(value_at(terms, point)).raw.det()
        result += vanishing * ((value - result(point)) / vanishing(point))
        vanishing *= fmpq_poly([-point, 1])
    return result


def companion(polynomial: fmpq_poly) -> Rationals:
    """Return the matrix that multiplies a row of coefficients by the variable, modulo `polynomial`."""
    matrix = rationals(np.eye(polynomial.degree(), k=1, dtype=int))
    matrix[-1:] = (-polynomial / polynomial.leading_coefficient()).coeffs()[:-1]
    return matrix


def rank_modulo(terms: Rationals, polynomial: fmpq_poly) -> int:
    """Return the rank over the rationals of the matrix as a map between vectors modulo `polynomial`."""
    size, step = polynomial.degree(), companion(polynomial)
    power, total = identity(size), zeros(terms.shape[1] * size, terms.shape[2] * size)
    for term in terms:
        total, power = total + np.kron(term, power), product(power, step)
    return rank(total)


def invariant_polynomials(terms: Rationals) -> list[fmpq_poly]:
    """Return the nonzero diagonal of the Smith form: monic polynomials, each of which divides the next."""
    size = normal_rank(terms)
    regular = terms.shape[1:] == (size, size)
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


def _multiple_of_minors_divisor(terms: Rationals, size: int) -> fmpq_poly:
    """Return a nonzero multiple of the common divisor of all minors of this size, usually that divisor."""
    random = np.random.default_rng(0)

    def combined_minors(spread: int) -> fmpq_poly:
        left, right = (rationals(random.integers(-spread, spread, (size, n))) for n in terms.shape[1:])
        return determinant(np.array([product(left, term, right.T) for term in terms]))

    first, second = itertools.islice(filter(None, map(combined_minors, itertools.count(50, 50))), 2)
    return first.gcd(second)


def roots(polynomial: fmpq_poly) -> ComplexArray:
    """Return all roots, each as often as it occurs, sorted by real part."""
    found = [complex(root) for root, times in polynomial.complex_roots() for _ in range(times)]
    return np.sort_complex(np.array(found, dtype=complex))
