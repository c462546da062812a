"""Floating-point arithmetic on LAPACK, which measures its own uncertainty (see `ranks`)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from geodec.linalg.derived import AS_GIVEN, Derived
from geodec.linalg.floating.closure import closure
from geodec.linalg.floating.matrix import FloatMatrix, FloatSpan, size_of
from geodec.linalg.floating.ranks import Precision
from geodec.linalg.floating.spectrum import FloatSpectrum
from geodec.linalg.matrix import Arithmetic, Closure, Exponents, Matrix
from geodec.linalg.tolerances import DEFAULT_TOL
from geodec.model.arrays import Array, ComplexArray


class Floating(Arithmetic):
    """Double precision.

    Parameters
    ----------
    tol
        The relative uncertainty of each entry of the data.
    perturbed
        How many perturbed copies run alongside. With none, ranks come from a plain threshold, which is
        good enough to propose a controller that is then checked, but proves nothing.
    graded
        Whether the data's tiny entries are accurate, so that dropping a tiny result is doubtful.
    derived
        The entries that are less accurate than `tol`, and how they move together.
    """

    name = "float"

    def __init__(
        self,
        tol: float | None = None,
        perturbed: int = 2,
        *,
        graded: bool = False,
        derived: Derived = AS_GIVEN,
    ) -> None:
        self.precision = Precision(tol or DEFAULT_TOL, perturbed, graded)
        self.copies = perturbed + 1
        self._derived = derived
        self._random = np.random.default_rng(0) if perturbed else None

    def load(
        self, array: Array, rows: Exponents | None = None, columns: Exponents | None = None
    ) -> FloatMatrix:
        data = np.empty((self.copies, *array.shape))
        data[0] = array if rows is None else array * np.exp2(rows)[:, None]
        if columns is not None:
            data[0] *= np.exp2(columns)
        if self._random is not None:
            jitter = self._random.random(data[1:].shape) - 0.5
            changes = 2 * jitter + np.copysign(0.5, jitter) + self._derived.changes_in(array, len(jitter))
            data[1:] = data[0] * (1 + self.precision.tol * changes)
        return FloatMatrix(self, data, size_of(data[0]), math.inf)

    def constant(self, array: Array) -> FloatMatrix:
        return FloatMatrix(self, np.repeat(array[None], self.copies, axis=0), size_of(array), math.inf)

    def zeros(self, rows: int, columns: int) -> FloatMatrix:
        return FloatMatrix(self, np.zeros((self.copies, rows, columns)), 0.0, math.inf, normal=columns == 0)

    def identity(self, size: int) -> FloatMatrix:
        data = np.zeros((self.copies, size, size))
        data.reshape(self.copies, -1)[:, :: size + 1] = 1.0
        return FloatMatrix(self, data, 1.0, math.inf, normal=True)

    def stack(self, parts: Sequence[FloatMatrix]) -> FloatMatrix:
        data = np.concatenate([part.data for part in parts], axis=1)
        scale = max([part.scale for part in parts if 0 not in part.shape], default=0.0)
        return FloatMatrix(self, data, scale, min(part.gap for part in parts))

    def span(self, size: int) -> FloatSpan:
        return FloatSpan(self, size)

    def spectrum(self, matrix: FloatMatrix, values: ComplexArray | None = None) -> FloatSpectrum:
        return FloatSpectrum(matrix, values)

    def closure(self, matrix: FloatMatrix, start: FloatMatrix) -> Closure:
        return closure(matrix, start)

    def adopt(self, matrix: Matrix) -> FloatMatrix:
        """Bring a matrix of any arithmetic into this one."""
        if isinstance(matrix, FloatMatrix) and matrix.arithmetic.copies == self.copies:
            return matrix
        return self.load(matrix.to_float()).with_gap(matrix.gap)
