"""The zeros of a system whose structure no error in its data can change. Most systems are of that kind.

Differentiate each output until an input shows by more than a rounding error. That gives::

    R x = 0,    N x + E u = 0

where the rows of R are the outputs and their derivatives that no input enters, and E is the decoupling matrix (Falb
and Wolovich). If E has full column rank, the motion that keeps the output at zero is that of A - B E^+ N in the
kernel of R. For a square E its eigenvalues are the zeros. With more outputs, the zeros are the modes that the
equations left over do not see, and a generic system has none.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import blas, lapack

from geodec.linalg.floating.sensitivity import (
    accurate_eigenvalues,
    chain_sensitivity,
    hessenberg,
    noise,
    simple_eigenvalues,
    turned,
)
from geodec.linalg.tolerances import HIGH_GAIN, NOISE_FLOOR, REPRODUCED
from geodec.model.arrays import Array, ComplexArray

_MOST_DERIVATIVES = 201


@np.errstate(all="ignore")  # whatever overflows fails a test
def generic_zeros(system: Array, n: int, tol: float, *, accurately: bool, typed: bool) -> ComplexArray | None:
    """Return the zeros of [A B; C D], or None unless every system within `tol` of it has like, simple zeros.

    The errors that are allowed for are in proportion to the largest entries, so the answer holds in any units,
    but only sensible ones give one. If asked for `accurately`, each zero must also be well conditioned.
    In `typed` data, what is left of a sum that nearly cancels may be real.
    """
    if len(system) < system.shape[1]:
        system = system.T
    m = system.shape[1] - n
    if not (n and m and (rate := lapack.dlange("F", system[:n, :n].T))):
        return None
    # A gets the norm 1, and so do each column of B and each row that reads the state.
    scales = np.empty(n + m)
    scales[:n], scales[n:] = rate, [length or 1.0 for length in _lengths(system[:n, n:].T)]
    system = system / scales
    R, last = _derivatives(system[:n], system[n:], 0.0 if typed else NOISE_FLOOR * tol)
    if len(last) < m + (is_tall := len(system) > n + m):
        return None
    # Least squares give E^+ N, and below that the equations that are left over.
    triangle, solved, info = lapack.dgels(last[:, n:], last[:, :n])
    if info or not (condition := _inverse_norm(triangle)) < HIGH_GAIN:
        return None
    gain, known = solved[:m].T, len(R)
    error = tol * (1 + condition) * (1 + lapack.dlange("F", gain))
    # What follows is transposed, which is the order in which LAPACK wants it.
    motion = blas.dgemm(-1.0, gain, system[:n, n:].T, 1.0, system[:n, :n].T)
    if is_tall:
        # It is enough if one combination of those equations sees every mode. It becomes the next coordinate.
        R = np.concatenate([R, noise(1, len(solved) - m).dot(solved[m:])])
    if len(R):
        frame = lapack.dgeqrf(R[:n].T)[:2]
        condition = _inverse_norm(frame[0])
        if not (condition < HIGH_GAIN and (error := error * (1 + condition)) < REPRODUCED):
            return None
        if known >= n:
            return np.zeros(0, complex)
        motion = turned(motion, frame)[known:, known:]
    if is_tall:
        sensitivity = chain_sensitivity(hessenberg(motion)[0], error, error)
        return np.zeros(0, complex) if sensitivity < REPRODUCED else None
    values = (accurate_eigenvalues if accurately else simple_eigenvalues)(motion, error)
    return None if values is None else np.sort(rate * values)


def _derivatives(dynamics: Array, rows: Array, level: float) -> tuple[Array, Array]:
    """Return R and [N E] from [A B] and [C D]. An output in which no input ever shows has no row in the second.

    Each row is scaled by the size of the terms that it is the sum of. A sum below `level` times that is zero,
    but with a level of 0 only the lack of any term makes it so.
    """
    n, sizes, terms = len(dynamics), np.abs(rows), np.abs(dynamics)
    silent, last = [rows[:0]], [rows[:0]]
    for order in range(min(n + 1, _MOST_DERIVATIVES)):
        # The first rows are data, and no sums.
        inputs = np.abs(rows[:, n:]) > level * sizes[:, n:] if level and order else sizes[:, n:]
        shows = list(map(any, inputs.tolist()))
        lengths = _lengths(sizes)
        waiting = [length > 0 and not done for length, done in zip(lengths, shows, strict=True)]
        divisors = np.array([length or 1.0 for length in lengths])[:, None]
        rows = rows / divisors
        if any(shows):
            last.append(rows if all(shows) else rows[shows])
        if not any(waiting):
            break
        sizes = sizes / divisors
        if not all(waiting):
            rows, sizes = rows[waiting], sizes[waiting]
        silent.append(rows)
        rows, sizes = rows[:, :n].dot(dynamics), sizes[:, :n].dot(terms)
    return np.concatenate(silent)[:, :n], np.concatenate(last)


def _lengths(rows: Array) -> list[float]:
    return list(map(math.sqrt, np.vecdot(rows, rows).tolist()))


def _inverse_norm(packed: Array) -> float:
    """Bound the norm of the inverse of the triangle in a packed QR factorisation. What is below it adds little."""
    inverse, info = lapack.dtrtri(packed[: packed.shape[1]])
    return math.inf if info else lapack.dlange("F", inverse)
