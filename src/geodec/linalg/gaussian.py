"""Gaussian elimination that keeps a model's zeros and its own variables, in rationals or in floats.

Orthogonal reductions smear every entry over all others. Elimination leaves alone what it need not touch, so the
result is as sparse, and as exact, as the data allow. The matrices here are plain arrays, indexed [copy, row, column].
The first copy is the value. In floats the others are perturbed, as in `floating.ranks`, and an entry that they
change by more than its own size is set to zero.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.linalg
from flint import fmpq
from numpy.typing import NDArray

from geodec.linalg.decimals import to_rational
from geodec.linalg.derived import Derived
from geodec.linalg.exact import Rational
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.linalg.tolerances import CHANCE_AGREEMENT, DEFAULT_TOL, NEVER_NOISE, SAFE_PIVOT
from geodec.model.arrays import NEGLIGIBLE, UNDERFLOW, Array, all_rounded

Stack: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.intp]


class Submatrix(NamedTuple):
    """The rows and the columns of a submatrix."""

    rows: Indices
    columns: Indices

    def of(self, matrix: Stack) -> Stack:
        return matrix[:, self.rows][:, :, self.columns]


def others(size: int, taken: Indices) -> Indices:
    return np.delete(np.arange(size), taken)


class Gaussian(ABC):
    """The steps of an elimination.

    `gap` is that of the closest decision so far, as for a `Matrix`. `loss` is the largest factor by which
    relative errors in the data are known to have grown.
    """

    gap = math.inf
    loss = 1.0

    @abstractmethod
    def load(self, array: Array) -> Stack: ...

    @abstractmethod
    def values(self, matrix: Stack) -> Array: ...

    @abstractmethod
    def noise(self, matrix: Stack) -> Array:
        """Return how far each entry is in doubt."""

    @abstractmethod
    def derived(self, *results: Stack) -> tuple[list[Array], Derived]:
        """Round results to floats, and say what those stand for. The first result is the one that counts for `loss`."""

    @abstractmethod
    def _minus_product(self, start: Stack, left: Stack, right: Stack) -> Stack: ...

    @abstractmethod
    def solve(self, pivots: Stack, right: Stack) -> Stack:
        """Return pivots^-1 right, for a block that `safe_pivots` has chosen."""

    def minus_product(self, start: Stack, left: Stack, right: Stack) -> Stack:
        """Return start - left @ right. Entries to which the product adds nothing stay as they are."""
        inner = _used(left, 0) & _used(right, 1)
        rows, columns = _used(left[:, :, inner], 1), _used(right[:, inner], 0)
        result, place = start.copy(), Submatrix(np.flatnonzero(rows), np.flatnonzero(columns))
        if inner.any():
            result[:, place.rows[:, None], place.columns] = self._minus_product(
                place.of(start), left[:, rows][:, :, inner], right[:, inner][:, :, columns]
            )
        return result

    def product(self, left: Stack, right: Stack) -> Stack:
        return self.minus_product(self.zeros(left.shape[1], right.shape[2]), -left, right)

    def zeros(self, rows: int, columns: int) -> Stack:
        return self.load(np.zeros((1, 1))).repeat(rows, axis=1).repeat(columns, axis=2)

    def safe_pivots(self, matrix: Stack, scales: Array) -> Submatrix:
        """Choose a well-conditioned square block, which is empty only if the matrix is zero.

        `scales` are the typical sizes of the variables. Of two equally good columns, the earlier is taken.
        """
        used = Submatrix(np.flatnonzero(_used(matrix, 1)), np.flatnonzero(_used(matrix, 0)))
        if not used.rows.size:
            return used
        part, scales = used.of(matrix), scales[used.columns] * np.linspace(1, 0.9, len(used.columns))
        values, noise = self.values(part) * scales, self.noise(part) * scales
        peaks = np.abs(values).max(axis=1, keepdims=True) + UNDERFLOW
        values, noise = values / peaks, noise / peaks
        triangle, order = scipy.linalg.qr(values, mode="r", pivoting=True, check_finite=False)
        sizes = np.abs(triangle.diagonal())
        floor = max(SAFE_PIVOT * sizes[0], CHANCE_AGREEMENT * np.linalg.norm(noise, axis=0).max())
        columns = order[: max(np.count_nonzero(sizes > floor), 1)]
        rows = np.argsort(scipy.linalg.lu(values[:, columns], p_indices=True, check_finite=False)[0])
        rows = rows[: len(columns)]
        if doubt := noise[rows[0], columns[0]]:
            self.gap = min(self.gap, abs(values[rows[0], columns[0]]) / doubt)
        return Submatrix(used.rows[rows], used.columns[columns])

    def echelon(self, matrix: Stack, searched: int) -> tuple[Submatrix, Stack]:
        """Bring the first `searched` columns to reduced echelon form, and return the pivots and the whole result."""
        empty = np.zeros(0, np.intp)
        found, matrix = Submatrix(empty, empty), matrix.copy()
        scales = column_scales(self.values(matrix[:, :, :searched]))
        while True:
            left = others(matrix.shape[1], found.rows)
            rows, columns = self.safe_pivots(matrix[:, left, :searched], scales)
            if not rows.size:
                return found, matrix
            matrix = self.pivoted(matrix, Submatrix(left[rows], columns))
            found = Submatrix(np.append(found.rows, left[rows]), np.append(found.columns, columns))

    def pivoted(self, matrix: Stack, pivots: Submatrix, cleared: Indices | None = None) -> Stack:
        """Combine rows so that the block becomes the identity, with zeros in all other rows or in those `cleared`."""
        cleared = others(matrix.shape[1], pivots.rows) if cleared is None else cleared
        rest, result = others(matrix.shape[2], pivots.columns), matrix.copy()
        solved = self.solve(pivots.of(matrix), Submatrix(pivots.rows, rest).of(matrix))
        factors = Submatrix(cleared, pivots.columns).of(matrix)
        remainder = self.minus_product(Submatrix(cleared, rest).of(matrix), factors, solved)
        for rows, columns, part in (
            (pivots.rows, rest, solved),
            (pivots.rows, pivots.columns, self.load(np.eye(len(pivots.rows)))),
            (cleared, rest, remainder),
            (cleared, pivots.columns, self.zeros(1, 1)),
        ):
            result[:, rows[:, None], columns] = part
        return result


def _used(matrix: Stack, axis: int) -> NDArray[np.bool_]:
    """Mark the columns (axis 0) or the rows (axis 1) that are not zero."""
    return matrix[0].astype(bool).any(axis=axis)


def column_scales(matrix: Array) -> Array:
    """Return the column factors that, with the best row factors, bring all nonzero entries closest to 1.

    This is least squares in the logarithms (Curtis and Reid 1972), so it undoes a change of units exactly.
    """
    present = (matrix != 0).astype(float)
    logs = np.log2(np.abs(matrix), where=matrix != 0, out=np.zeros(matrix.shape))
    shares = present / np.maximum(present.sum(axis=1, keepdims=True), 1)
    normal = np.diag(present.sum(axis=0) + NEGLIGIBLE) - present.T @ shares
    exponents = np.linalg.solve(normal, shares.T @ logs.sum(axis=1) - logs.sum(axis=0))
    return np.exp2(exponents)


class ExactGaussian(Gaussian):
    """Elimination in the rationals, which raises BudgetError where the numbers grow too long."""

    def __init__(self, budget: float) -> None:
        self._rationals = Rational(budget)

    def load(self, array: Array) -> Stack:
        distinct, places = np.unique(array, return_inverse=True)
        numbers = np.array([fmpq(0), *map(to_rational, distinct.tolist())], dtype=object)[1:]
        return numbers[places].reshape(1, *array.shape)

    def values(self, matrix: Stack) -> Array:
        return all_rounded(matrix[0])

    def noise(self, matrix: Stack) -> Array:
        return np.zeros(matrix.shape[1:])

    def derived(self, *results: Stack) -> tuple[list[Array], Derived]:
        return Derived.of_rationals([each[0] for each in results])

    def _matrix(self, stack: Stack) -> ExactMatrix:
        matrix = self._rationals.matrix(stack.shape[1], stack.shape[2], stack.ravel().tolist())
        self._rationals.afford(matrix)
        return matrix

    def _minus_product(self, start: Stack, left: Stack, right: Stack) -> Stack:
        return start - _stack(self._matrix(left) @ self._matrix(right))

    def solve(self, pivots: Stack, right: Stack) -> Stack:
        return _stack(self._matrix(pivots).inverse_times(self._matrix(right))) if right.size else right


def _stack(matrix: ExactMatrix) -> Stack:
    return np.fromiter(matrix.raw.entries(), object).reshape(1, *matrix.shape)


class FloatGaussian(Gaussian):
    """Elimination in floats, for data of the relative accuracy `tol`.

    The copies of every operand are perturbed afresh. Terms that cancel identically then leave as much noise as
    those that cancel by the structure of the data.
    """

    _COPIES = 4

    def __init__(self, tol: float | None) -> None:
        self._tol, self._random = tol or DEFAULT_TOL, np.random.default_rng(0)

    def load(self, array: Array) -> Stack:
        return np.repeat(array[None], self._COPIES, axis=0)

    def values(self, matrix: Stack) -> Array:
        return matrix[0]

    def noise(self, matrix: Stack) -> Array:
        return np.abs(matrix[1:] - matrix[0]).max(axis=0)

    def derived(self, *results: Stack) -> tuple[list[Array], Derived]:
        scales = column_scales(results[0][0])
        sizes, noises = (
            (part * scales).max(axis=1, initial=0.0)
            for part in (np.abs(results[0][0]), self.noise(results[0]))
        )
        self.loss = max(self.loss, np.max(noises / (sizes + UNDERFLOW), initial=0.0) / self._tol)
        return [each[0] for each in results], Derived.of_copies(results, self._tol)

    def _perturbed(self, matrix: Stack) -> Stack:
        jitter = self._random.random(matrix.shape) - 0.5
        jitter[0] = 0.0
        return matrix * (1 + self._tol * (jitter + 0.5 * np.sign(jitter)))

    def _minus_product(self, start: Stack, left: Stack, right: Stack) -> Stack:
        result = self._perturbed(start) - self._perturbed(left) @ self._perturbed(right)
        return self._cleaned(result, np.abs(start[0]) + np.abs(left[0]) @ np.abs(right[0]))

    def solve(self, pivots: Stack, right: Stack) -> Stack:
        pivots, used = self._perturbed(pivots), _used(right, 0)
        result, right = right.copy(), self._perturbed(right[:, :, used])
        rows = np.exp2(-np.frexp(np.abs(pivots[0]).max(axis=1, keepdims=True))[1].astype(float))
        pivots, right = rows * pivots, rows * right
        first = np.linalg.solve(pivots, right)
        step = np.linalg.solve(pivots, right - pivots @ first)
        # Where the pattern makes an entry zero, fill-in leaves a rounding error, which refinement takes back.
        solved = (first + step) * (np.abs(first + step)[0] > 2 * np.abs(step[0]))
        terms = np.abs(np.linalg.inv(pivots[0])) @ (np.abs(right[0]) + np.abs(pivots[0]) @ np.abs(solved[0]))
        result[:, :, used] = self._cleaned(solved, terms)
        return result

    def _cleaned(self, result: Stack, terms: Array) -> Stack:
        """Put zeros for the entries that are noise, and tiny beside the `terms` that made them."""
        sizes, noise = np.abs(result[0]), self.noise(result)
        dropped = (sizes <= noise) & (sizes <= NEVER_NOISE * self._tol * terms)
        if (seen := dropped & (sizes > 0)).any():
            self.gap = min(self.gap, np.sum(noise[seen] / terms[seen]) / np.sum(sizes[seen] / terms[seen]))
        return np.where(dropped, 0.0, result)
