"""Cheap evidence that errors in a matrix do not change its structure, in place of perturbed copies.

Each test is one-sided. If it passes, the matrix is generic in that respect by a wide margin. If it fails, nothing
is known, and the caller goes the careful way.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import blas, lapack

from geodec.linalg.tolerances import CHANCE_AGREEMENT, EPS, LARGE_ORDER, REPRODUCED, SHORTCUT_ACCURACY
from geodec.model.arrays import Array, ComplexArray, frozen

_BLOCK = 48
_SMALL_NOISE = frozen(np.random.default_rng(0).standard_normal((64, 64)))


def noise(rows: int, columns: int, size: float = 1.0) -> Array:
    """Return random numbers of about this size, the same on every call.

    Starting a generator costs as much as a small problem, and for a large one, bytes are much quicker than floats.
    """
    if max(rows, columns) <= len(_SMALL_NOISE):
        return size * _SMALL_NOISE[:rows, :columns]
    return size / 64 * np.random.default_rng(0).integers(-128, 128, (rows, columns), np.int8)


def workspace(matrix: Array) -> int:
    """Return enough for LAPACK's blocked routines. To ask it would cost a call."""
    return 70 * len(matrix) + 4160


def turned(matrix: Array, frame: tuple[Array, Array]) -> Array:
    """Return Q' matrix Q, for the orthogonal Q that LAPACK's QR factorisation has packed into `frame`."""
    work = workspace(matrix)
    matrix = lapack.dormqr("L", "T", *frame, matrix, work)[0]
    return lapack.dormqr("R", "N", *frame, matrix, work, overwrite_c=True)[0]


def hessenberg(matrix: Array) -> tuple[Array, Array]:
    """Return LAPACK's packed Hessenberg form, which keeps the first unit vector in place."""
    return lapack.dgehrd(matrix, lwork=workspace(matrix))[:2]


def chain_sensitivity(packed: Array, error: float, start_error: float) -> float:
    """Return how far errors move the Krylov chain of the first unit vector under a Hessenberg matrix H.

    H may be off by `error` in norm, and the vector by `start_error`. If the result is far below 1, the vector reaches
    every mode in spite of them. A subdiagonal with no small entry does not show that, since a long chain can amplify
    rounding errors until a link that should vanish looks solid.

    Random errors E are followed down the chain, to first order. They turn the Krylov vectors by the strictly lower
    triangular Z for which H Z - Z H + E is again a Hessenberg matrix, and that gives each column of Z from those
    before it. The result is the largest turn, or relative change of a link.
    """
    size, links = len(packed), packed.diagonal(-1).tolist()
    # A link that is about as small as the errors must not depend on the luck of one random number.
    if (weakest := min(map(abs, links), default=math.inf)) <= error:
        return math.inf
    # With a column before it, H is a triangle. Packed by rows, each trailing part of that is contiguous.
    bordered = np.zeros((size + 1, size + 1), order="F")
    bordered[1:, :size] = packed.T
    triangle, first = lapack.dtrttp(bordered, "L")[0], 0
    # Row k holds column k of Z, and on the diagonal the relative change in the product of the links so far.
    turns = noise(size, size, error / size)
    turns[0] *= start_error * math.sqrt(size) / error
    for k, link in enumerate(links, 1):
        if k - first > _BLOCK:  # what the finished columns add to the next ones is one matrix product
            first, last = k - 1, min(k + _BLOCK, size)
            turns[k:last, k:] -= packed[:first, first : last - 1].T @ turns[:first, k:]
        now, rest = turns[k, k:], size + 1 - k
        trailing = triangle[-rest * (rest + 1) // 2 :]
        now += blas.dtpmv(rest, trailing, turns[k - 1, k - 1 :], lower=1, trans=1)[:-1]
        now -= packed[first:k, k - 1] @ turns[first:k, k:]
        blas.dscal(1 / link, now)
    largest = float(np.abs(turns, out=turns).max())
    return max(largest, error / weakest) if largest < math.inf else math.inf


def simple_eigenvalues(matrix: Array, error: float) -> ComplexArray | None:
    """Return the eigenvalues, if an `error` in the norm of the matrix is far too small to make two of them one.

    The worst condition number c comes from the Schur form T alone, which saves the eigenvectors: for a small d and
    a random E, the solution of T X - X (T + d I) = E is about c^2 / d in size. Above `LARGE_ORDER` even that costs
    too much, and only eigenvalues that lie within the error itself are noticed.
    """
    size, work = len(matrix), workspace(matrix)
    if size > LARGE_ORDER:
        real, imaginary, *_, info = lapack.dgeev(matrix, compute_vl=False, compute_vr=False, lwork=work)
        values = real + 1j * imaginary
        return values if not info and _distances(values).min() > CHANCE_AGREEMENT * error else None
    matrix, _, _, units, _ = lapack.dgebal(matrix, scale=True)
    error *= max(units := units.tolist()) / min(units)
    T, _, real, imaginary, *_, info = lapack.dgees(bool, matrix, compute_v=False, lwork=work)
    values = real + 1j * imaginary
    if info or not (shift := REPRODUCED * min(float(_distances(values).min()), 1.0)) > error:
        return None
    shifted = T.copy(order="F")
    shifted.flat[:: size + 1] += shift
    X, scale, info = lapack.dtrsyl(T, shifted, noise(size, size, shift), isgn=-1)
    return values if not info and math.sqrt(lapack.dlange("M", X) / scale) * error < shift else None


def accurate_eigenvalues(matrix: Array, error: float) -> ComplexArray | None:
    """Like `simple_eigenvalues`, but each must also have `SHORTCUT_ACCURACY`, however small it is."""
    real, imaginary, left, right, info = lapack.dgeev(matrix, lwork=workspace(matrix))
    values, cosines = real + 1j * imaginary, _cosines(left, right, imaginary)
    simple = REPRODUCED * cosines * _distances(values).min(axis=1) > error
    accurate = SHORTCUT_ACCURACY * cosines * np.abs(values) > EPS * lapack.dlange("F", matrix)
    return values if not info and np.all(simple & accurate) else None


def _distances(values: ComplexArray) -> Array:
    """Return the distance of each value from each other one."""
    distances = np.abs(values[:, None] - values)
    distances.flat[:: len(values) + 1] = math.inf
    return distances


def _cosines(left: Array, right: Array, imaginary: Array) -> Array:
    """Return the cosine between each eigenvalue's two eigenvectors, as LAPACK packs them: its inverse condition."""
    cosines = np.einsum("ij,ij->j", left, right)
    if (first := np.flatnonzero(imaginary > 0)).size:
        across = np.einsum("ij,ij->j", left[:, first], right[:, first + 1])
        across -= np.einsum("ij,ij->j", left[:, first + 1], right[:, first])
        cosines[first] = cosines[first + 1] = np.hypot(cosines[first] + cosines[first + 1], across)
    return np.abs(cosines)
