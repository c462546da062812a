"""The stabilising solution of an algebraic Riccati equation whose weight R may be indefinite."""

from __future__ import annotations

import warnings

import numpy as np
import scipy.linalg

from geodec.model.arrays import Array

_PENCIL_UP_TO = 150


def solve(A: Array, B: Array, Q: Array, R: Array, S: Array, discrete: bool) -> Array:
    """Return X for the cost x' Q x + 2 x' S u + u' R u, or raise LinAlgError."""
    if len(A) == 0:
        return A
    if not discrete and len(A) > _PENCIL_UP_TO:
        return _by_hamiltonian(A, B, Q, R, S)
    solver = scipy.linalg.solve_discrete_are if discrete else scipy.linalg.solve_continuous_are
    # SciPy's balancing helps most equations and ruins some.
    for balanced in (True, False):
        try:
            with warnings.catch_warnings(action="ignore"):
                return solver(A, B, Q, R, s=S, balanced=balanced)
        except (np.linalg.LinAlgError, ValueError):
            continue
    raise np.linalg.LinAlgError("the Riccati equation has no stabilising solution")


def _by_hamiltonian(A: Array, B: Array, Q: Array, R: Array, S: Array) -> Array:
    """Inverting R costs some accuracy, but one Schur form is many times faster than the QZ algorithm."""
    n, (to_B, to_S) = len(A), np.hsplit(np.linalg.solve(R, np.hstack([B.T, S.T])), 2)
    A, G, Q = A - B @ to_S, B @ to_B, Q - S @ to_S
    size = np.sqrt((np.linalg.norm(Q) or 1.0) / (np.linalg.norm(G) or 1.0))
    _, vectors, stable = scipy.linalg.schur(np.block([[A, -size * G], [-Q / size, -A.T]]), sort="lhp")
    if stable != n:
        raise np.linalg.LinAlgError("the Riccati equation has no stabilising solution")
    X = size * np.linalg.solve(vectors[:n, :n].T, vectors[n:, :n].T)
    return (X + X.T) / 2
