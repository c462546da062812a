"""The real Schur form, and moving chosen eigenvalues to its top."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg

from geodec.errors import AccuracyError
from geodec.linalg.matrix import Mask
from geodec.model.arrays import Array, ComplexArray


class Schur(NamedTuple):
    """A = vectors @ form @ vectors.T, with `form` quasi-triangular."""

    form: Array
    vectors: Array

    @classmethod
    def of(cls, matrix: Array) -> Schur:
        return cls(*scipy.linalg.schur(matrix, check_finite=False)) if matrix.size else cls(matrix, matrix)

    def eigenvalues(self) -> ComplexArray:
        """Return the eigenvalues in the order of the diagonal."""
        values = self.form.diagonal().astype(complex)
        below, above = self.form.diagonal(-1), self.form.diagonal(1)
        parts = np.sqrt(np.abs(below)) * np.sqrt(np.abs(above))
        values[:-1] += 1j * parts
        values[1:] -= 1j * parts
        return values

    def with_leading(self, chosen: Mask) -> Schur:
        """Reorder, so that the leading vectors span the invariant subspace of the chosen eigenvalues."""
        if chosen[: chosen.sum()].all():
            return self
        form, vectors, *_, info = scipy.linalg.lapack.dtrsen(chosen.astype(np.int32), *self, job="N")
        if info:
            raise AccuracyError("two eigenvalues that must be separated are too close to each other")
        return Schur(form, vectors)
