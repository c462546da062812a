"""Pole placement in NumPy alone, for the platforms that have no SLICOT. Its time grows as n^4."""

from __future__ import annotations

import numpy as np

from geodec.model.arrays import Array, ComplexArray


def assign_poles(A: Array, B: Array, poles: ComplexArray) -> Array | None:
    """Return K with these eigenvalues of A + B K, or None if that fails. The poles may repeat.

    Each real pole or pair gets an invariant subspace, which an orthogonal change of basis then splits off.
    """
    gain: Array = np.zeros(B.T.shape)
    rows: Array = np.eye(len(A))
    for pole in poles[poles.imag >= 0]:
        states, inputs = _motion(A, B, pole)
        size = states.shape[1]
        basis, triangle = np.linalg.qr(states, mode="complete")
        try:
            gain += inputs @ np.linalg.solve(triangle[:size], basis[:, :size].T @ rows)
        except np.linalg.LinAlgError:
            return None
        rest = basis[:, size:]
        A, B, rows = rest.T @ A @ rest, rest.T @ B, rest.T @ rows
    return gain


def _motion(A: Array, B: Array, pole: complex) -> tuple[Array, Array]:
    """Solve (A - pole I) x + B u = 0 with little input. For a pair, return the real and imaginary parts as columns."""
    n = len(A)
    pencil = np.hstack([A - (pole if pole.imag else pole.real) * np.eye(n), B])
    kernel = np.linalg.qr(pencil.conj().T, mode="complete")[0][:, n:]
    cheapest = kernel @ np.linalg.svd(kernel[:n])[2][:2].conj().T
    if not pole.imag:
        return cheapest[:n, :1], cheapest[n:, :1]
    # The two parts of x must be independent, which with several inputs may take a mixture of two solutions.
    first, *others = cheapest.T
    mixtures = [first, *(first + turn * other for other in others for turn in (1, 1j, -1j))]
    parts = [np.column_stack([each.real, each.imag]) / np.linalg.norm(each) for each in mixtures]
    best = max(parts, key=lambda each: np.linalg.norm(each[:n], -2))
    return best[:n], best[n:]
