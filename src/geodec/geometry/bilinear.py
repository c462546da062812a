"""The bilinear map s = (z - 1) / (z + 1), which trades the unit disc for the left half-plane."""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from geodec.errors import InputError
from geodec.linalg.tolerances import POLE_ACCURACY
from geodec.model.arrays import Array


def mapped(system: Array, order: int, discrete: bool) -> Array:
    """Map the matrix [A B; C D] of a discrete system to continuous time, or a continuous one back."""
    sign, identity = (1 if discrete else -1), np.eye(order)
    (A, B), (C, D) = (np.hsplit(band, [order]) for band in np.vsplit(system, [order]))
    inverse = np.linalg.inv(identity + sign * A)
    root = math.sqrt(2)
    return np.block(
        [
            [inverse @ (A - sign * identity), root * inverse @ B],
            [root * C @ inverse, D - sign * C @ inverse @ B],
        ]
    )


def _distance(A: Array, discrete: bool) -> float:
    """Return how near A comes to having the one pole that the map sends to infinity."""
    if not A.size:
        return 1.0
    balanced = scipy.linalg.matrix_balance(A)[0]
    return float(np.linalg.svd(np.eye(len(A)) + (1 if discrete else -1) * balanced, compute_uv=False)[-1])


def clearing_gain(A: Array, B: Array, C: Array, discrete: bool) -> Array:
    """Return K such that A + B K C has no pole at -1 (in continuous time, +1): zero, unless A has one."""
    zero = np.zeros((B.shape[1], len(C)))
    if _distance(A, discrete) > POLE_ACCURACY:
        return zero
    random = np.random.default_rng(0)
    inputs, outputs = (
        np.where(size > 0, size, 1.0) for size in (np.linalg.norm(B, axis=0), np.linalg.norm(C, axis=1))
    )
    gains = (0.5 * random.standard_normal(zero.shape) / inputs[:, None] / outputs for _ in range(8))
    best = max(gains, key=lambda gain: _distance(A + B @ gain @ C, discrete))
    if _distance(A + B @ best @ C, discrete) <= POLE_ACCURACY**2:
        raise InputError(
            f"the pole at {-1 if discrete else 1} has no image under the map, and this feedback cannot move it"
        )
    return best
