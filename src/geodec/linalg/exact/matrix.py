"""Matrices over the rationals, or over the integers modulo a prime, on FLINT."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geodec.linalg.exact.conversion import to_fraction
from geodec.linalg.matrix import Decision, Exponents, Mask, Matrix
from geodec.model.arrays import Array, rounded

if TYPE_CHECKING:
    from geodec.linalg.exact import Exact


class ExactMatrix(Matrix):
    """A FLINT matrix. In a normal basis, the rows `pivots` form the identity.

    `M[rows, columns]` is a submatrix, for slices or sequences of indices. `M * x` multiplies by a number.
    """

    __slots__ = ("arithmetic", "pivots", "raw", "shape")
    arithmetic: Exact
    gap = math.inf

    def __init__(self, arithmetic: Exact, raw: Any, pivots: Sequence[int] | None = None) -> None:
        self.arithmetic = arithmetic
        self.raw = raw
        self.shape = raw.nrows(), raw.ncols()
        self.pivots = pivots

    def _new(self, raw: Any) -> ExactMatrix:
        return ExactMatrix(self.arithmetic, raw)

    def __reduce__(self) -> tuple[Any, ...]:
        # FLINT's matrices cannot be pickled or copied, but their entries can.
        return self.arithmetic.matrix, (*self.shape, self.raw.entries()), (None, {"pivots": self.pivots})

    def __matmul__(self, other: Any) -> ExactMatrix:
        return self._new(self.raw * other.raw)

    def __add__(self, other: Any) -> ExactMatrix:
        return self._new(self.raw + other.raw)

    def __sub__(self, other: Any) -> ExactMatrix:
        return self._new(self.raw - other.raw)

    def __mul__(self, number: Any) -> ExactMatrix:
        return self._new(self.raw * number)

    def __neg__(self) -> ExactMatrix:
        return self._new(-self.raw)

    @property
    def T(self) -> ExactMatrix:
        return self._new(self.raw.transpose())

    def mirrored(self) -> ExactMatrix:
        """Transpose about the antidiagonal. Products reverse, and lower triangular matrices stay so."""
        return self.T[::-1, ::-1]

    def __getitem__(self, key: tuple[Any, Any]) -> ExactMatrix:
        raw, (height, width), (rows, columns) = self.raw, self.shape, key
        rows = range(height)[rows] if isinstance(rows, slice) else rows
        columns = range(width)[columns] if isinstance(columns, slice) else columns
        if list(rows) == list(range(height)) and list(columns) == list(range(width)):
            return self._new(raw)
        return self.arithmetic.matrix(len(rows), len(columns), [raw[i, j] for i in rows for j in columns])

    def rows(self, start: int, stop: int | None = None) -> ExactMatrix:
        return self[start:stop, :]

    def reshaped(self, rows: int, columns: int) -> ExactMatrix:
        return self.arithmetic.matrix(rows, columns, self.raw.entries())

    def scaled_rows(self, exponents: Exponents) -> ExactMatrix:
        scaling, two = self.arithmetic.zeros(len(exponents), len(exponents)), self.arithmetic.number(2.0)
        for index, exponent in enumerate(exponents.tolist()):
            scaling.raw[index, index] = two**exponent
        return scaling @ self

    def to_float(self) -> Array:
        return np.array([rounded(x) if x else 0.0 for x in self.raw.entries()]).reshape(self.shape)

    def to_fractions(self) -> NDArray[np.object_]:
        return np.array([to_fraction(x) for x in self.raw.entries()], dtype=object).reshape(self.shape)

    def nonzero(self) -> Mask:
        """Tell for each entry whether it differs from zero."""
        return np.fromiter(map(bool, self.raw.entries()), bool).reshape(self.shape)

    def echelon(self) -> tuple[ExactMatrix, list[int]]:
        """Return the reduced row echelon form, and its pivot columns."""
        self.arithmetic.afford(self)
        form, rank = self.raw.rref()
        pivots, column = [], 0
        for row in range(rank):
            while form[row, column] == 0:
                column += 1
            pivots.append(column)
        return self._new(form), pivots

    def image(self) -> ExactMatrix:
        if self.pivots is not None:
            return self
        form, pivots = self.T.echelon()
        basis = form.rows(0, len(pivots)).T
        # Exchange pivots until no entry is large, so that the basis stays well conditioned as floats.
        while (entry := self.arithmetic.large_entry(basis)) is not None:
            row, column = entry
            change = basis[[row], :] - self.arithmetic.selection([column], len(pivots))
            basis -= basis[:, [column]] @ (change * (1 / basis.raw[row, column]))
            pivots[column] = row
        return ExactMatrix(self.arithmetic, basis.raw, pivots)

    def has_full_rank(self) -> bool:
        """Test for full rank modulo a prime, without long numbers. A yes is a proof, and a no all but one."""
        return self.arithmetic.residues(self).raw.rank() == min(self.shape)

    def rank(self) -> int:
        if self.has_full_rank():
            return min(self.shape)
        self.arithmetic.afford(self)
        return self.raw.rank()

    def inverse(self) -> ExactMatrix:
        return self._new(self.raw.inv())

    def inverse_times(self, right: ExactMatrix) -> ExactMatrix:
        """Return `inverse() @ right`, which for few columns is much cheaper than the inverse."""
        return self._new(self.raw.solve(right.raw))

    def solve(self, right: Any) -> ExactMatrix:
        columns = self.echelon()[1]
        independent = self[:, columns]
        rows = independent.T.echelon()[1]
        if not rows:
            return self.arithmetic.zeros(self.shape[1], right.shape[1])
        values = independent[rows, :].inverse() @ right[rows, :]
        return self.arithmetic.selection(columns, self.shape[1]).T @ values

    def is_zero(self) -> Decision:
        return Decision(self.raw == self.arithmetic.zeros(*self.shape).raw, math.inf)

    def complement(self) -> ExactMatrix:
        assert self.pivots is not None
        free = sorted(set(range(self.shape[0])) - set(self.pivots))
        rows = self.arithmetic.selection(free, self.shape[0]) - self[free, :] @ self.left_inverse()
        return ExactMatrix(self.arithmetic, rows.T.raw, free)

    def left_inverse(self) -> ExactMatrix:
        assert self.pivots is not None
        return self.arithmetic.selection(self.pivots, self.shape[0])

    def orthonormal(self) -> Array:
        return np.linalg.qr(self.to_float())[0]
