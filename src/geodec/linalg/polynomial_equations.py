"""Linear equations X(d) M(d) = F(d) in polynomial matrices, with the shortest solutions.

A matrix is given by its terms: a rational array indexed by power, row and column. An entry of a row of X
at one power is a *position*; positions are ordered by power and then by column. Each position contributes
one shifted row of M, so the equation is a system over the rationals::

                       [ M0 M1 M2       ]
    [ X0 X1 X2 ... ]   [    M0 M1 M2    ]  =  [ F0 F1 F2 ... ]
                       [       M0 M1 M2 ]

Using only the earliest independent positions gives the lowest degree. It also makes every coefficient a
ratio of two minors of the data, where Euclid's algorithm lets coefficients grow exponentially. The
positions are chosen modulo a prime, so that long numbers are computed only for those that are used.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from geodec.errors import BudgetError
from geodec.linalg.polynomial_smith import normal_rank
from geodec.linalg.rational_arrays import ARITHMETIC, Rationals, from_flint, to_flint, zeros


def shifted_rows(terms: Rationals, powers: int, width: int = 0) -> Rationals:
    """Return the block Toeplitz matrix for an X with that many powers, with at least `width` block columns."""
    length, rows, columns = terms.shape
    blocks = zeros(powers, rows, max(powers + length - 1, width), columns)
    for power in range(powers):
        blocks[power, :, power : power + length] = terms.swapaxes(0, 1)
    return blocks.reshape(powers * rows, blocks.shape[2] * columns)


def as_terms(rows: Rationals, powers: int) -> Rationals:
    """Return the terms of a matrix whose rows are given position by position."""
    return rows.reshape(len(rows), powers, rows.shape[1] // powers).swapaxes(0, 1)


def solve_left(terms: Rationals, target: Rationals, skip: int = 0) -> Rationals | None:
    """Return the X with X M = F in which every row ends earliest, or None if there is none.

    The first `skip` positions, which all lie at power 0, are not used.
    """
    length, rows, columns = terms.shape
    enough = len(target) + (min(rows, columns) + 1) * length
    for powers in _growing(max(len(target) - length + 1, 1), enough):
        known = shifted_rows(terms, powers, len(target))[skip:]
        wanted = shifted_rows(target, 1, known.shape[1] // max(columns, 1))
        form, pivots = _modular_echelon(np.vstack([known, wanted]))
        if all(pivot < len(known) for pivot in pivots):
            used = _needed(form, pivots, range(len(known), len(known) + len(wanted)))
            solution = zeros(len(wanted), powers * rows)
            solution[:, [skip + position for position in used]] = _combinations(known[used], wanted)
            return as_terms(solution, powers)
    return None


def left_kernel(terms: Rationals) -> Rationals:
    """Return a basis of all polynomial rows X with X M = 0, in which every row is as short as can be.

    No two rows start in the same column, nor end in the same column. So the basis has full rank at every
    point, infinity included. Rows are sorted by their starts, which lie at power 0 and hold a 1.
    """
    length, rows, _ = terms.shape
    rank = normal_rank(terms)
    for powers in _growing(1, rank * length + 1):
        known = shifted_rows(terms, powers)
        form, pivots = _modular_echelon(known)
        dependent = set(range(len(known))) - set(pivots)
        ends = sorted(position for position in dependent if position - rows not in dependent)
        if len(ends) == rows - rank:
            break
    used = _needed(form, pivots, ends)
    basis = zeros(len(ends), len(known))
    basis[:, used] = -_combinations(known[used], known[ends])
    basis[range(len(ends)), ends] += 1

    # Subtracting rows that end earlier moves a row's start later, and leaves its end alone.
    by_start: dict[int, Rationals] = {}
    for row in basis:
        while (start := int(np.flatnonzero(row)[0])) in by_start:
            row = row - row[start] * by_start[start]
        by_start[start] = row / row[start]
    return as_terms(np.array([by_start[start] for start in sorted(by_start)]).reshape(basis.shape), powers)


def _growing(first: int, last: int) -> Iterator[int]:
    while first < last:
        yield first
        first += (first + 1) // 2
    yield last


def _modular_echelon(rows: Rationals) -> tuple[Any, list[int]]:
    """Eliminate in the transpose, modulo the prime. The pivots are the earliest independent rows."""
    return ARITHMETIC.residues(to_flint(rows.T)).echelon()


def _needed(form: Any, pivots: list[int], rows: Sequence[int]) -> list[int]:
    """Return the pivots on which any of these rows depends."""
    return [pivot for index, pivot in enumerate(pivots) if any(form.raw[index, row] for row in rows)]


def _combinations(independent: Rationals, wanted: Rationals) -> Rationals:
    """Return the weights that make each wanted row out of the independent ones."""
    size, system = len(independent), np.vstack([independent, wanted]).T
    form, pivots = to_flint(system[system.astype(bool).any(axis=1)]).echelon()
    if pivots != list(range(size)):
        raise BudgetError("exact arithmetic met numbers that are multiples of its working prime")
    return from_flint(form)[:size, size:].T
