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

from flint import fmpq

from geodec.errors import BudgetError
from geodec.linalg.exact import RATIONALS
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.linalg.polynomial.smith import MatrixTerms, normal_rank


class _Toeplitz:
    """The transposed system: a column for each position of X, and then one for each row of F."""

    def __init__(self, terms: MatrixTerms, target: MatrixTerms) -> None:
        self._rows, self._step = terms[0].shape
        self._M, self._F = (RATIONALS.stack([term.T for term in part]) for part in (terms, target))
        self._residues = RATIONALS.residues(self._M), RATIONALS.residues(self._F)

    def eliminate(self, powers: int, skip: int = 0) -> list[int]:
        """Give X that many powers, and return the earliest independent columns after the first `skip`."""
        M, F = self._residues
        self._powers, self.positions = powers, powers * self._rows
        self._length = max(M.shape[0] + (powers - 1) * self._step, F.shape[0])
        blocks = [(0, skip, M[:, skip:]), (0, self.positions, F)]
        blocks += [(power * self._step, power * self._rows, M) for power in range(1, powers)]
        system = M.arithmetic.assemble(self._length, self.positions + F.shape[1], blocks)
        self._form, self._pivots = system.echelon()
        return self._pivots

    def _column(self, index: int) -> list[fmpq]:
        power, row = divmod(index, self._rows) if index < self.positions else (0, index - self.positions)
        source = self._M if index < self.positions else self._F
        entries = [fmpq()] * (power * self._step) + [source.raw[i, row] for i in range(source.shape[0])]
        return entries + [fmpq()] * (self._length - len(entries))

    def weights(self, wanted: Sequence[int]) -> ExactMatrix:
        """Return for each of these columns a row of weights on the positions, which makes it out of pivots."""
        used = [
            pivot for row, pivot in enumerate(self._pivots) if any(self._form.raw[row, j] for j in wanted)
        ]
        rows = [row for row in zip(*map(self._column, [*used, *wanted]), strict=True) if any(row)]
        system = RATIONALS.matrix(len(rows), len(used) + len(wanted), [x for row in rows for x in row])
        form, pivots = system.echelon()
        if pivots != list(range(len(used))):
            raise BudgetError("exact arithmetic met numbers that are multiples of its working prime")
        blocks = ((0, position, form[[row], len(used) :].T) for row, position in enumerate(used))
        return RATIONALS.assemble(len(wanted), self.positions, blocks)

    def as_terms(self, rows: ExactMatrix) -> MatrixTerms:
        """Return the terms of a matrix whose rows are given position by position."""
        return [rows[:, power * self._rows : (power + 1) * self._rows] for power in range(self._powers)]


def solve_left(terms: MatrixTerms, target: MatrixTerms, skip: int = 0) -> MatrixTerms | None:
    """Return the X with X M = F in which every row ends earliest, or None if there is none.

    The first `skip` positions, which all lie at power 0, are not used.
    """
    system = _Toeplitz(terms, target)
    enough = len(target) + (min(terms[0].shape) + 1) * len(terms)
    for powers in _growing(max(len(target) - len(terms) + 1, 1), enough):
        pivots = system.eliminate(powers, skip)
        if all(pivot < system.positions for pivot in pivots):
            wanted = range(system.positions, system.positions + target[0].shape[0])
            return system.as_terms(system.weights(wanted))
    return None


def left_kernel(terms: MatrixTerms) -> MatrixTerms:
    """Return a basis of all polynomial rows X with X M = 0, in which every row is as short as can be.

    No two rows start in the same column, nor end in the same column. So the basis has full rank at every
    point, infinity included. Rows are sorted by their starts, which lie at power 0 and hold a 1.
    """
    rows, rank = terms[0].shape[0], normal_rank(terms)
    system = _Toeplitz(terms, target=[terms[0][:0, :]])
    for powers in _growing(1, rank * len(terms) + 1):
        dependent = set(range(powers * rows)) - set(system.eliminate(powers))
        ends = sorted(position for position in dependent if position - rows not in dependent)
        if len(ends) == rows - rank:
            break
    basis = RATIONALS.selection(ends, system.positions) - system.weights(ends)

    # Subtracting rows that end earlier moves a row's start later, and leaves its end alone.
    by_start: dict[int, ExactMatrix] = {}
    for index in range(len(ends)):
        row = basis[[index], :]
        while (start := next(j for j in range(row.shape[1]) if row.raw[0, j])) in by_start:
            row -= by_start[start] * row.raw[0, start]
        by_start[start] = row * (1 / row.raw[0, start])
    return system.as_terms(RATIONALS.stack([basis[:0, :], *(by_start[start] for start in sorted(by_start))]))


def _growing(first: int, last: int) -> Iterator[int]:
    while first < last:
        yield first
        first += (first + 1) // 2
    yield last
