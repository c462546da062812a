"""Stabilise a periodic pair (A, B) through its Riccati equation, in time linear in the period."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from geodec.errors import AccuracyError
from geodec.linalg.periodic_qz import product_eigenvalues
from geodec.linalg.tolerances import CANCELLED, HIGH_GAIN, NEARLY_SINGULAR
from geodec.model.arrays import Array

_DOUBLINGS = 60


class _Stretch(NamedTuple):
    """Some steps of the Riccati recursion in one: X becomes H + A' X (I + G X)^-1 A."""

    A: Array
    G: Array
    H: Array


def _joined(first: _Stretch, then: _Stretch) -> _Stretch:
    coupling = np.eye(len(first.G)) + first.G @ then.H
    A, G = np.hsplit(np.linalg.solve(coupling, np.hstack([first.A, first.G])), [first.A.shape[1]])
    G, H = then.G + then.A @ G @ then.A.T, first.H + first.A.T @ then.H @ A
    return _Stretch(then.A @ A, (G + G.T) / 2, (H + H.T) / 2)


def _is_stable(A: Sequence[Array]) -> bool:
    """Tell whether A is stable, and not just because some step wipes out what has grown huge before it."""
    gramian = np.zeros((A[0].shape[1],) * 2)
    for a in (*A, *A):
        gramian = a @ gramian @ a.T + np.eye(len(a))
        if np.trace(gramian) > HIGH_GAIN**2:
            return False
    return bool(np.all(product_eigenvalues(A, log=True).real < -NEARLY_SINGULAR)) if len(gramian) else True


def stabilizing_gains(A: Sequence[Array], B: Sequence[Array], weight: float) -> list[Array]:
    """Return K[k] for which A[k] + B[k] K[k] is stable: zeros if A is, and otherwise the optimal gains.

    The cost is the sum of weight |x|^2 + |u|^2. The number of states may vary with the step. The period
    is folded into one stretch, which is then doubled until the cost settles.
    """
    if _is_stable(A):
        return [np.zeros((b.shape[1], a.shape[1])) for a, b in zip(A, B, strict=True)]
    steps = [_Stretch(a, b @ b.T, weight * np.eye(a.shape[1])) for a, b in zip(A, B, strict=True)]
    with np.errstate(all="ignore"):
        whole = reduce(_joined, steps)
        for _ in range(_DOUBLINGS):
            if not np.abs(whole.A).max(initial=0.0) > CANCELLED:
                break
            whole = _joined(whole, whole)
        cost, gains = whole.H, []
        for step, b in zip(reversed(steps), reversed(B), strict=True):
            gains.append(-np.linalg.solve(np.eye(b.shape[1]) + b.T @ cost @ b, b.T @ cost @ step.A))
            closed = step.A + b @ gains[-1]
            cost = step.H + gains[-1].T @ gains[-1] + closed.T @ cost @ closed
    if not (np.isfinite(cost).all() and np.abs(whole.A).max(initial=0.0) <= CANCELLED):
        raise AccuracyError("the periodic Riccati equation has no solution in floating point")
    return gains[::-1]
