"""Linear equations X(d) M(d) = F(d) in polynomial matrices, with the shortest solutions.

An entry of a row of X at one power is a *position*; positions are ordered by power and then by column. Each
position contributes one shifted row of M, so the equation is a system over the rationals::

                       [ M0 M1 M2       ]
    [ X0 X1 X2 ... ]   [    M0 M1 M2    ]  =  [ F0 F1 F2 ... ]
                       [       M0 M1 M2 ]

Using only the earliest independent positions gives the lowest degree. It also makes every coefficient a
ratio of two minors of the data, where Euclid's algorithm lets coefficients grow exponentially. The
positions are chosen modulo a prime, so that long numbers are computed only for those that are used.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from geodec.errors import BudgetError
from geodec.linalg.exact import RATIONALS
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.linalg.polynomial.smith import MatrixTerms, normal_rank


def solve_left(terms: MatrixTerms, target: MatrixTerms, skip: int = 0) -> MatrixTerms | None:
    """Return the X with X M = F in which every row ends earliest, or None if there is none.

    The first `skip` positions, which all lie at power 0, are not used.
    """
    enough = len(target) + (min(terms[0].shape) + 1) * len(terms)
    for powers in _growing(max(len(target) - len(terms) + 1, 1), enough):
        system, positions = _toeplitz(terms, powers, target), powers * terms[0].shape[0]
        form, pivots = RATIONALS.residues(system[:, skip:]).echelon()
        if all(skip + pivot < positions for pivot in pivots):
            weights = _weights(system, form, pivots, range(positions, system.shape[1]), skip)
            return _split(weights[:, :positions], powers)
    return None


def left_kernel(terms: MatrixTerms) -> MatrixTerms:
    """Return a basis of all polynomial rows X with X M = 0, in which every row is as short as can be.

    No two rows start in the same column, nor end in the same column. So the basis has full rank at every
    point, infinity included. Rows are sorted by their starts, which lie at power 0 and hold a 1.
    """
    rows, rank = terms[0].shape[0], normal_rank(terms)
    for powers in _growing(1, rank * len(terms) + 1):
        system = _toeplitz(terms, powers)
        form, pivots = RATIONALS.residues(system).echelon()
        dependent = set(range(powers * rows)) - set(pivots)
        ends = sorted(position for position in dependent if position - rows not in dependent)
        if len(ends) == rows - rank:
            break
    basis = RATIONALS.selection(ends, powers * rows) - _weights(system, form, pivots, ends)

    # Subtracting rows that end earlier moves a row's start later, and leaves its end alone.
    by_start: dict[int, ExactMatrix] = {}
    for index in range(len(ends)):
        row = basis[[index], :]
        while (start := int(np.argmax(row.nonzero()))) in by_start:
            row -= by_start[start] * row.raw[0, start]
        by_start[start] = row * (1 / row.raw[0, start])
    return _split(RATIONALS.stack([basis[:0, :], *(by_start[start] for start in sorted(by_start))]), powers)


def _growing(first: int, last: int) -> Iterator[int]:
    while first < last:
        yield first
        first += (first + 1) // 2
    yield last


def _toeplitz(terms: MatrixTerms, powers: int, target: MatrixTerms = ()) -> ExactMatrix:
    """Return the transposed system: a column for each position of X, and then one for each row of F."""
    height, width = terms[0].shape
    shifted = RATIONALS.stack([term.T for term in terms])
    blocks = [(power * width, power * height, shifted) for power in range(powers)]
    blocks += [(power * width, powers * height, term.T) for power, term in enumerate(target)]
    length = max(powers + len(terms) - 1, len(target))
    return RATIONALS.assemble(length * width, powers * height + (target[0].shape[0] if target else 0), blocks)


def _weights(
    system: ExactMatrix, form: ExactMatrix, pivots: list[int], wanted: Sequence[int], skip: int = 0
) -> ExactMatrix:
    """Return for each wanted column a row of weights, which makes it out of the earliest independent ones.

    `form` and `pivots` are the echelon form, modulo the prime, of the system without its first `skip` columns.
    """
    needed = form[: len(pivots), [column - skip for column in wanted]].nonzero().any(axis=1)
    used = [skip + pivots[index] for index in np.flatnonzero(needed)]
    part = system[:, [*used, *wanted]]
    exact, independent = part[np.flatnonzero(part.nonzero().any(axis=1)), :].echelon()
    if independent != list(range(len(used))):
        raise BudgetError("exact arithmetic met numbers that are multiples of its working prime")
    columns = ((0, column, exact[[row], len(used) :].T) for row, column in enumerate(used))
    return RATIONALS.assemble(len(wanted), system.shape[1], columns)


def _split(rows: ExactMatrix, powers: int) -> MatrixTerms:
    """Return the terms of a matrix whose rows are given position by position."""
    width = rows.shape[1] // powers
    return [rows[:, power * width : (power + 1) * width] for power in range(powers)]
