"""The principal logarithm of a matrix, by inverse scaling and squaring (Al-Mohy and Higham 2012).

SciPy's `logm` draws from NumPy's global random generator, which belongs to the user, and cannot be kept quiet.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.linalg import lapack

from geodec.linalg.schur import Schur
from geodec.model.arrays import Array

_DEGREE, _REACH = 7, 0.26
"""The Pade approximant of log(I + X) of this degree is exact to rounding while X is no larger than this."""

_MOST_ROOTS, _BLOCK = 100, 32


@np.errstate(all="ignore")
def logarithm(A: Array) -> Array:
    """Return the real logarithm of a matrix with no eigenvalue that is zero or negative, or raise LinAlgError."""
    T, vectors = Schur.of(A)
    if T.diagonal(-1).any():
        T, vectors = scipy.linalg.rsf2csf(T, vectors)
    logs, one = np.log(T.diagonal()), np.eye(len(A))
    for roots in range(_MOST_ROOTS):
        X = T.copy()
        np.fill_diagonal(X, np.expm1(logs / 2.0**roots))  # subtracting 1 would cancel the digits
        if (size := _size(X)) <= _REACH or not np.isfinite(size):
            break
        _take_root(T)
    if not size <= _REACH:
        raise np.linalg.LinAlgError("the matrix has no logarithm in floating point")
    # The approximant is Gauss's rule for the integral of X / (I + t X) from 0 to 1.
    nodes, weights = np.polynomial.legendre.leggauss(_DEGREE)
    found = np.zeros_like(X)
    for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        found += 2.0**roots * weight * scipy.linalg.solve_triangular(one + node * X, X, check_finite=False)
    np.fill_diagonal(found, logs)
    return (vectors @ found @ vectors.conj().T).real


def _size(X: NDArray[Any]) -> float:
    """Bound the k-th root of the norm of X^k for all k from 12. Far from normal, that is much less than the norm."""
    sizes, sums, bounds = np.abs(X), np.ones(len(X)), []
    for power in range(1, 6):
        sums = sums @ sizes
        bounds.append(sums.max() ** (1 / power))
    return float(np.max(bounds[3:]))


def _take_root(T: NDArray[Any]) -> None:
    """Overwrite an upper triangular matrix with its square root, half by half."""
    if len(T) == 1:
        np.sqrt(T, out=T)
        return
    half = len(T) // 2
    first, link, second = T[:half, :half], T[:half, half:], T[half:, half:]
    _take_root(first)
    _take_root(second)
    _solve_sylvester(first, second, link)


def _solve_sylvester(A: NDArray[Any], B: NDArray[Any], C: NDArray[Any]) -> None:
    """Overwrite C with the X of A X + X B = C, for upper triangular A and B. LAPACK is quick only on small blocks."""
    rows, columns = (size // 2 for size in C.shape)
    if max(C.shape) <= _BLOCK:
        X, scale, _ = (lapack.ztrsyl if np.iscomplexobj(C) else lapack.dtrsyl)(A, B, C)
        C[:] = X / scale
    elif rows >= columns:
        _solve_sylvester(A[rows:, rows:], B, C[rows:])
        C[:rows] -= A[:rows, rows:] @ C[rows:]
        _solve_sylvester(A[:rows, :rows], B, C[:rows])
    else:
        _solve_sylvester(A, B[:columns, :columns], C[:, :columns])
        C[:, columns:] -= C[:, :columns] @ B[:columns, columns:]
        _solve_sylvester(A, B[columns:, columns:], C[:, columns:])
