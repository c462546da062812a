"""The stabilising solution of an algebraic Riccati equation, for one player or for two."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.linalg import lapack

from geodec.linalg.matrix import Mask
from geodec.linalg.schur import Schur
from geodec.model.arrays import Array, ComplexArray


def saddle_point(
    A: Array, B: Array, C: Array, D: Array, opposed: int, *, discrete: bool, careful: bool = False
) -> tuple[Array, Array]:
    """Return X and the gain [w; u] = F x for the cost |C x + D [w; u]|^2 - |w|^2. `opposed` is the size of w.

    Raises LinAlgError if there is no stabilising solution. The `careful` method squares and inverts no matrix, which
    keeps more digits of a nearly singular problem, at several times the cost.
    """
    n, signs = len(A), np.diag(1.0 * (np.arange(B.shape[1]) < opposed))
    if n == 0:
        return A, B.T
    poles, vectors = (_by_pencil if careful else _by_hamiltonian)(A, B, C, D, signs, discrete)
    if np.count_nonzero(poles.real < 0) != n or on_axis(poles).any():
        raise np.linalg.LinAlgError("the Riccati equation has no stabilising solution")
    X = np.linalg.solve(vectors[:n, :n].T, vectors[n:, :n].T)
    X = (X + X.T) / 2
    hessian, cross = D.T @ D - signs, B.T @ X
    if discrete:
        hessian, cross = hessian + cross @ B, cross @ A
    return X, -np.linalg.solve(hessian, cross + D.T @ C)


def _by_hamiltonian(
    A: Array, B: Array, C: Array, D: Array, signs: Array, discrete: bool
) -> tuple[ComplexArray, Array]:
    """Return the eigenvalues in continuous time, and Schur vectors with the stable ones first."""
    cross = D.T @ C
    to_B, to_C = np.hsplit(np.linalg.solve(D.T @ D - signs, np.hstack([B.T, cross])), 2)
    F, G, Q, one = A - B @ to_C, B @ to_B, C.T @ C - cross.T @ to_C, np.eye(len(A))
    if discrete:  # the bilinear map of the symplectic pencil
        H = np.linalg.solve(
            np.block([[F + one, G], [-Q, F.T + one]]), np.block([[F - one, -G], [-Q, one - F.T]])
        )
    else:
        H = np.block([[F, -G], [-Q, -F.T]])
    schur, units = balanced_schur(H)
    poles = schur.eigenvalues()
    return poles, units[:, None] * schur.with_leading(poles.real < 0).vectors


def _by_pencil(
    A: Array, B: Array, C: Array, D: Array, signs: Array, discrete: bool
) -> tuple[ComplexArray, Array]:
    """Return the same from the pencil M - s L, whose unknowns are the state, the costate, the input and the output."""
    n, m = B.shape
    D, C = np.hsplit(np.linalg.qr(np.hstack([D, C]), mode="r"), [m])
    p, blank = len(C), np.zeros((n, n))
    M = np.block(
        [
            [A, blank, B, np.zeros((n, p))],
            [blank, np.eye(n) if discrete else -A.T, np.zeros((n, m)), -C.T],
            [np.zeros((m, n)), B.T * (not discrete), -signs, D.T],
            [C, np.zeros((p, n)), D, -np.eye(p)],
        ]
    )
    L = np.eye(*M.shape)
    L[2 * n :] = 0.0
    if discrete:
        L[n : 2 * n + m, n : 2 * n] = np.vstack([A.T, -B.T])
    units = lapack.dgebal(np.abs(M - L) * (1 - np.eye(len(M))), scale=1)[3]
    M, L = (part * units / units[:, None] for part in (M, L))
    rest = np.linalg.qr(M[:, 2 * n :], mode="complete")[0][:, m + p :].T
    alpha, beta, vectors = _stable_first(rest @ M[:, : 2 * n], rest @ L[:, : 2 * n], discrete)
    return (alpha - beta) / (alpha + beta) if discrete else alpha / beta, units[: 2 * n, None] * vectors


@np.errstate(all="ignore")
def _stable_first(M: Array, L: Array, discrete: bool) -> tuple[ComplexArray, Array, Array]:
    """Return the eigenvalues alpha / beta of M - s L and its right Schur vectors, with the stable ones first.

    Where the QZ iteration fails, SciPy's `ordqz` would warn and go on.
    """
    if not (np.isfinite(M).all() and np.isfinite(L).all()):
        raise np.linalg.LinAlgError("the pencil overflows")
    qz = partial(lapack.dgges, lambda *eigenvalue: None, M, L)
    S, T, _, real, imaginary, beta, left, right, _, failed = qz(lwork=int(qz(lwork=-1)[-2][0]))
    if not failed:
        poles = (real + 1j * imaginary) / beta
        stable = (beta != 0) & (np.abs(poles) < 1 if discrete else poles.real < 0)
        _, _, real, imaginary, beta, _, right, *_, failed = lapack.dtgsen(
            stable, S, T, left, right, ijob=0, lwork=4 * len(M) + 16, liwork=1
        )
    if failed:
        raise np.linalg.LinAlgError("the stable eigenvalues of the pencil cannot be separated")
    return real + 1j * imaginary, beta, right


def balanced_schur(hamiltonian: Array, least_cost: float = 0.0) -> tuple[Schur, Array]:
    """Return the Schur form of a Hamiltonian matrix in units that make its blocks alike, and those units.

    A lower left block below `least_cost` may be a rounding error. Magnifying that would drown the upper right one.
    """
    n, H = len(hamiltonian) // 2, hamiltonian
    if not np.isfinite(H).all():
        raise np.linalg.LinAlgError("the Hamiltonian matrix overflows")
    own, reach, cost = (float(np.linalg.norm(block)) for block in (H[:n, :n], H[:n, n:], H[n:, :n]))
    cost = max(cost, least_cost)
    size = max(own, np.sqrt(reach) * np.sqrt(cost)) or 1.0
    units = np.repeat([1.0, np.exp2(np.rint(np.log2(cost / size or size / (reach or size))))], n)
    if n:
        H, _, _, finer, _ = lapack.dgebal(H * units / units[:, None], scale=1)
        units *= finer
    return Schur.of(H), units


def on_axis(poles: ComplexArray) -> Mask:
    """Mark the eigenvalues of a Hamiltonian matrix that are their own mirror images. All others have a partner."""
    if len(poles) == 0:
        return np.zeros(0, dtype=bool)
    return np.abs(poles[:, None] + poles.conj()).argmin(axis=1) == np.arange(len(poles))
