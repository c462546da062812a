"""Floating-point matrices that carry their perturbed copies, and the growing orthonormal basis."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg

from geodec.linalg.floating.cascade import sharpened
from geodec.linalg.matrix import Decision, Exponents, Matrix, Span, Spectrum
from geodec.linalg.tolerances import EPS
from geodec.model.arrays import Array

if TYPE_CHECKING:
    from geodec.linalg.floating import Floating

_WORTH_A_LOOK = 20_000
"""A product of fewer entries costs less than a search for its zeros."""


class FloatMatrix(Matrix):
    """A stack of matrices: `data[0]` is the value, and the others are its perturbed copies.

    `scale` is the size of the numbers that went into it, which cancellation does not reduce, and
    `normal` says that its columns are orthonormal.
    """

    __slots__ = ("_svd", "arithmetic", "data", "gap", "normal", "scale", "shape")
    arithmetic: Floating

    def __init__(
        self, arithmetic: Floating, data: Array, scale: float, gap: float, normal: bool = False
    ) -> None:
        self.arithmetic = arithmetic
        self.data = data
        self.shape = data.shape[1:]
        self.scale = scale
        self.gap = gap
        self.normal = normal
        self._svd: tuple[Array, Array, Array, float] | None = None

    def basis_from(self, data: Array, gap: float = math.inf) -> FloatMatrix:
        """Wrap orthonormal columns that were computed from this matrix."""
        return FloatMatrix(self.arithmetic, data, 1.0, min(self.gap, gap), normal=True)

    def __matmul__(self, other: Any) -> FloatMatrix:
        scale = self.scale * other.scale if self.shape[1] else 0.0
        normal = self.normal and other.normal
        return FloatMatrix(
            self.arithmetic, product(self.data, other.data), scale, min(self.gap, other.gap), normal
        )

    def __add__(self, other: FloatMatrix) -> FloatMatrix:
        scale = max(self.scale, other.scale)
        return FloatMatrix(self.arithmetic, self.data + other.data, scale, min(self.gap, other.gap))

    def __neg__(self) -> FloatMatrix:
        return FloatMatrix(self.arithmetic, -self.data, self.scale, self.gap, self.normal)

    @property
    def T(self) -> FloatMatrix:
        return FloatMatrix(self.arithmetic, self.data.mT, self.scale, self.gap)

    def rows(self, start: int, stop: int | None = None) -> FloatMatrix:
        return FloatMatrix(self.arithmetic, self.data[:, start:stop].copy(order="K"), self.scale, self.gap)

    def reshaped(self, rows: int, columns: int) -> FloatMatrix:
        data = self.data.reshape(len(self.data), rows, columns)
        return FloatMatrix(self.arithmetic, data, self.scale, self.gap)

    def scaled_rows(self, exponents: Exponents) -> FloatMatrix:
        data = self.data * np.exp2(exponents)[:, None]
        return FloatMatrix(self.arithmetic, data, size_of(data[0]), self.gap)

    def to_float(self) -> Array:
        return self.data[0]

    def with_gap(self, gap: float) -> FloatMatrix:
        return (
            self if gap >= self.gap else FloatMatrix(self.arithmetic, self.data, self.scale, gap, self.normal)
        )

    def _truncated_svd(self) -> tuple[Array, Array, Array, float]:
        if self._svd is None:
            left, values, right = svd(self.data)
            rank, gap = self.arithmetic.precision.rank(values, self.scale)
            self._svd = left[:, :, :rank], values[:, :rank], right[:, :rank].mT, min(gap, self.gap)
        return self._svd

    def image(self) -> FloatMatrix:
        if self.normal:
            return self
        left, _, _, gap = self._truncated_svd()
        return self.basis_from(left, gap)

    def row_space(self) -> FloatMatrix:
        _, _, right, gap = self._truncated_svd()
        return self.basis_from(right, gap)

    def as_basis(self) -> FloatMatrix:
        if self.normal or 0 in self.shape:
            return self.basis_from(self.data)
        # With the large rows first and column pivoting, Householder QR keeps the small rows accurate.
        order = np.argsort(-np.abs(self.data[0]).max(axis=1), kind="stable")
        basis = np.empty(self.data.shape)
        for target, copy in zip(basis, self.data, strict=True):
            target[order] = scipy.linalg.qr(copy[order], mode="economic", pivoting=True, check_finite=False)[
                0
            ]
        return self.basis_from(basis)

    def solve(self, right: FloatMatrix) -> FloatMatrix:
        outputs, values, inputs, gap = self._truncated_svd()
        data = inputs @ (outputs.mT @ right.data / np.maximum(values, EPS**2 * self.scale)[:, :, None])
        scale = max(size_of(data[0]), right.scale / self.scale) if values.size else 0.0
        return FloatMatrix(self.arithmetic, data, scale, min(gap, right.gap))

    def is_zero(self) -> Decision:
        norms = np.sqrt(np.einsum("kij,kij->k", self.data, self.data))[:, None]
        rank, gap = self.arithmetic.precision.rank(norms, self.scale)
        return Decision(rank == 0, min(gap, self.gap))

    def complement(self) -> FloatMatrix:
        size, dim = self.shape
        if dim == 0:
            return self.arithmetic.identity(size).with_gap(self.gap)
        if dim == size:
            return self.basis_from(self.data[:, :, :0])
        return self.basis_from(np.linalg.qr(self.data, mode="complete")[0][:, :, dim:])

    def spectrum(self, source: Callable[[], tuple[Any, int]] | None = None) -> Spectrum:
        values = np.linalg.eigvals(self.data).astype(complex)
        system, order = source() if source and self.shape[0] > 2 else (self, self.shape[0])
        return self.arithmetic.spectrum(self, sharpened(values, system.data, order, self.scale or 1.0))

    def left_inverse(self) -> FloatMatrix:
        return self.T

    def orthonormal(self) -> Array:
        return self.data[0]


class FloatSpan(Span):
    """Block Gram-Schmidt with reorthogonalisation. `dropped` is the largest relative size taken for zero."""

    def __init__(self, arithmetic: Floating, size: int) -> None:
        self._arithmetic = arithmetic
        self._rows = np.empty((arithmetic.copies, size, size))
        self._gap = math.inf
        self.dim = 0
        self.dropped = 0.0

    def extend(self, columns: Matrix) -> FloatMatrix:
        assert isinstance(columns, FloatMatrix)
        known, room = self._rows[:, : self.dim], self._rows.shape[1] - self.dim
        new = columns.data.mT
        if self.dim:
            new = new - product(product(new, known.mT), known)
        _, values, new = svd(new)
        rank, gap = self._arithmetic.precision.rank(values[:, :room], columns.scale)
        if rank < min(room, values.shape[1]) and values[0, rank]:
            self.dropped = max(self.dropped, float(values[0, rank]) / columns.scale)
        new = new[:, :rank]
        if self.dim and rank:
            new = svd(new - product(product(new, known.mT), known))[2]
        self._rows[:, self.dim : self.dim + rank] = new
        self.dim += rank
        self._gap = min(self._gap, gap, columns.gap)
        return FloatMatrix(self._arithmetic, new.mT, 1.0, self._gap, normal=True)

    def newest(self, count: int) -> Array:
        """Return the last vectors that were added, as rows."""
        return self._rows[0, self.dim - count : self.dim]

    def basis(self) -> FloatMatrix:
        if self.dim == self._rows.shape[1]:
            return self._arithmetic.identity(self.dim).with_gap(self._gap)
        return FloatMatrix(self._arithmetic, self._rows[:, : self.dim].mT, 1.0, self._gap, normal=True)


def product(left: Array, right: Array) -> Array:
    """Multiply two stacks of matrices.

    NumPy and SciPy each bring their own BLAS. Just after one has worked, its idle threads halve the
    other's speed, so large products go to SciPy's, like the reductions that follow them.
    """
    if left.size + right.size > _WORTH_A_LOOK and (is_sparse(thin := left) or is_sparse(thin := right.mT)):
        # Each link of a chain would otherwise read a whole matrix, which for a long one no cache can hold.
        used = thin.any(axis=(0, 1))
        return left[:, :, used] @ right[:, used]
    if len(left) > 1 or left.size * right.shape[2] < 200_000:
        return left @ right
    # BLAS is column-major, so it computes the transposed product; no contiguous operand is copied.
    (a, turn_a), (b, turn_b) = (
        (m, True) if m.flags.f_contiguous else (m.T, False) for m in (right[0], left[0])
    )
    return scipy.linalg.blas.dgemm(1.0, a, b, trans_a=turn_a, trans_b=turn_b).T[None]


def is_sparse(rows: Array) -> bool:
    """Tell whether a stack has few rows, and those use few of the coordinates."""
    return rows.shape[1] <= 8 and 8 * np.count_nonzero(rows) <= len(rows) * rows.shape[2]


def svd(stack: Array) -> tuple[Array, Array, Array]:
    """Return the thin SVD of each matrix of a stack."""
    copies, rows, columns = stack.shape
    if rows == 0 or columns == 0:
        return np.zeros((copies, rows, 0)), np.zeros((copies, 0)), np.zeros((copies, 0, columns))
    try:
        return np.linalg.svd(stack, full_matrices=False)
    except np.linalg.LinAlgError:  # the fast driver fails on rare matrices
        parts = [scipy.linalg.svd(copy, full_matrices=False, lapack_driver="gesvd") for copy in stack]
        left, values, right = map(np.stack, zip(*parts, strict=True))
        return left, values, right


def size_of(array: Array) -> float:
    """Return the largest norm of a row or column: a cheap stand-in for the spectral norm."""
    squares = array * array
    return math.sqrt(max(squares.sum(axis=0).tolist() + squares.sum(axis=1).tolist(), default=0.0))
