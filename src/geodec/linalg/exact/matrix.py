"""Matrices over the rationals, or over the integers modulo a prime, on FLINT."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from geodec.linalg.decimals import float_matrix
from geodec.linalg.matrix import Decision, Exponents, Matrix
from geodec.model.arrays import Array

if TYPE_CHECKING:
    from geodec.linalg.exact import Exact


class ExactMatrix(Matrix):
    """A FLINT matrix. In a normal basis, the rows `pivots` form the identity."""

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

    def __matmul__(self, other: Any) -> ExactMatrix:
        return self._new(self.raw * other.raw)

    def __add__(self, other: Any) -> ExactMatrix:
        return self._new(self.raw + other.raw)

    def __neg__(self) -> ExactMatrix:
        return self._new(-self.raw)

    @property
    def T(self) -> ExactMatrix:
        return self._new(self.raw.transpose())

    def take(self, rows: Sequence[int]) -> ExactMatrix:
        """Return the rows with these indices."""
        raw, width = self.raw, self.shape[1]
        return self.arithmetic.matrix(len(rows), width, [raw[i, j] for i in rows for j in range(width)])

    def rows(self, start: int, stop: int | None = None) -> ExactMatrix:
        return self.take(range(self.shape[0])[start:stop])

    def reshaped(self, rows: int, columns: int) -> ExactMatrix:
        return self.arithmetic.matrix(rows, columns, self.raw.entries())

    def scaled_rows(self, exponents: Exponents) -> ExactMatrix:
        scaling = self.arithmetic.zeros(len(exponents), len(exponents))
        for index, exponent in enumerate(exponents.tolist()):
            scaling.raw[index, index] = self.arithmetic.number(2.0) ** exponent
        return scaling @ self

    def to_float(self) -> Array:
        return float_matrix(self.raw)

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
            change = basis.take([row])
            change.raw[0, column] -= 1
            basis = self._new(
                basis.raw - basis.T.take([column]).T.raw * (change.raw / basis.raw[row, column])
            )
            pivots[column] = row
        return ExactMatrix(self.arithmetic, basis.raw, pivots)

    def rank(self) -> int:
        self.arithmetic.afford(self)
        return self.raw.rank()

    def solve(self, right: Any) -> ExactMatrix:
        columns = self.echelon()[1]
        independent = self.T.take(columns)
        rows = independent.echelon()[1]
        if not rows:
            return self.arithmetic.zeros(self.shape[1], right.shape[1])
        core = self._new(independent.T.take(rows).raw.inv())
        return self.arithmetic.selection(columns, self.shape[1]).T @ (core @ right.take(rows))

    def is_zero(self) -> Decision:
        return Decision(self.raw == self.arithmetic.zeros(*self.shape).raw, math.inf)

    def complement(self) -> ExactMatrix:
        assert self.pivots is not None
        free = sorted(set(range(self.shape[0])) - set(self.pivots))
        rows = (
            self.arithmetic.selection(free, self.shape[0]).raw - (self.take(free) @ self.left_inverse()).raw
        )
        return ExactMatrix(self.arithmetic, rows.transpose(), free)

    def left_inverse(self) -> ExactMatrix:
        assert self.pivots is not None
        return self.arithmetic.selection(self.pivots, self.shape[0])

    def orthonormal(self) -> Array:
        return np.linalg.qr(self.to_float())[0]
