"""The steady standard deviations of a stable periodic loop's outputs under white noise, in the mean over a period.

Floats go first, with the covariance held as a factor, so that an output which is small by cancellation keeps its
digits. A high gain can make a loop so far from normal that products of its steps lose all accuracy. So the work is
repeated on a loop that is disturbed by rounding errors, and if the results differ, longer numbers settle it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat

from geodec.model.arrays import Array
from geodec.model.process import precision
from geodec.verify.limits import ENTRY_ERROR, JITTER, NORM_MARGIN

_DOUBLINGS, _BITS = 64, 256

_MOST_WORK = 10_000_000
"""The largest (period + _DOUBLINGS) * states ** 3 for longer numbers. They then take a few seconds."""


class FeedbackSteps(NamedTuple):
    """The stacks of x(k+1) = (A + push gain read) x + B w, whose outputs are C x and then gain read x."""

    A: Array
    push: Array
    gain: Array
    read: Array
    B: Array
    C: Array


@np.errstate(all="ignore")
def deviations(loop: FeedbackSteps, outputs: int) -> Array:
    """Return the H2 norm of each of the first `outputs` outputs. It is infinite where it cannot be computed."""
    fed = loop.gain @ loop.read
    A, C = loop.A + loop.push @ fed, np.concatenate([loop.C, fed], axis=1)[:, :outputs]
    sizes = np.abs(loop.A) + np.abs(loop.push) @ np.abs(loop.gain) @ np.abs(loop.read)
    errors = JITTER * sizes * np.random.default_rng(0).standard_normal(A.shape)
    factors = _covariance_factors(A, loop.B)
    found, again = (_root_mean(C @ each) for each in (factors, _covariance_factors(A + errors, loop.B)))
    # The norm of an output that cancels is itself a rounding error, on which no two computations agree.
    allowed = NORM_MARGIN**2 * found + ENTRY_ERROR * _root_mean(np.abs(C) @ np.abs(factors))
    if np.all(np.abs(found - again) <= allowed):
        return found
    if (len(A) + _DOUBLINGS) * A.shape[1] ** 3 <= _MOST_WORK:
        return _precisely(loop)[:outputs]
    return np.where(
        np.abs(found - again) <= allowed + NORM_MARGIN / 10 * found, np.maximum(found, again), math.inf
    )


def _root_mean(factors: Array) -> Array:
    return np.hypot.reduce(factors, axis=(0, 2), initial=0.0) / math.sqrt(len(factors))


def _after(A: Array, factor: Array, B: Array) -> Array:
    """Return a square factor of the covariance of A x + B w, given a factor of that of x."""
    spare = np.zeros((*A.shape[:2], max(A.shape[1] - factor.shape[2] - B.shape[2], 0)))
    return np.asarray(np.linalg.qr(np.concatenate([A @ factor, B, spare], axis=2).mT, mode="r")).mT


def _covariance_factors(A: Array, B: Array) -> Array:
    """Return Z[k] for which Z[k] Z[k]' is the steady covariance at step k, by cyclic reduction."""
    if len(A) == 1:
        factor = _after(A, B[:, :, :0], B)
        for _ in range(_DOUBLINGS):
            if not A.any():
                return factor
            A, factor = A @ A, _after(A, factor, factor)
        return np.full_like(factor, math.nan)
    # Two steps make one of a system with half the period, whose states are those of the even steps.
    paired = len(A) // 2 * 2
    first, second, last = slice(0, paired, 2), slice(1, paired, 2), slice(paired, None)
    motions = np.concatenate([A[second] @ A[first], A[last]])
    pushes = np.concatenate(
        [_after(A[second], B[first], B[second]), _after(A[last], B[last, :, :0], B[last])]
    )
    factors = np.empty_like(A)
    factors[::2] = _covariance_factors(motions, pushes)
    factors[second] = _after(A[first], factors[first], B[first])
    return factors


def _precisely(loop: FeedbackSteps) -> Array:
    """Return the norms of all outputs from the parts as they are, by the plain recursion in longer numbers."""

    def long(matrix: Array) -> Any:
        return arb_mat(*matrix.shape, matrix.ravel().tolist())

    def after(A: Any, covariance: Any, noise: Any) -> Any:
        return (A * covariance * A.transpose() + noise).mid()

    with precision(_BITS):
        steps, n = [], loop.A.shape[1]
        motion, covariance = long(np.eye(n)), arb_mat(n, n)
        for parts in zip(*loop, strict=True):
            A, push, gain, read, B, C = map(long, parts)
            fed = gain * read
            A, noise = (A + push * fed).mid(), B * B.transpose()
            motion, covariance = (A * motion).mid(), after(A, covariance, noise)
            steps.append((A, noise, arb_mat([*C.tolist(), *fed.tolist()])))
        variances = np.zeros(loop.C.shape[1] + loop.gain.shape[1], dtype=object)
        for _ in range(_DOUBLINGS):
            size = sum(map(abs, motion.entries()))
            if not arb(2) ** -_BITS < size < arb(2) ** _BITS:
                break
            motion, covariance = (motion * motion).mid(), after(motion, covariance, covariance)
        if not size <= arb(2) ** -_BITS:
            return np.full(len(variances), math.inf)
        for A, noise, C in steps:
            variances += np.diagonal(np.array((C * covariance * C.transpose()).tolist()))
            covariance = after(A, covariance, noise)
        return np.array([float(abs((each / len(steps)).mid()).sqrt()) for each in variances])
