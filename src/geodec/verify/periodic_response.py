"""Compare the response of a nominal periodic loop from w to z with the open loop's.

A leak that is small beside one step's matrix can still be all that the open loop passes: over the many steps
of a slow motion, or where the path has a faint link. The ratio of the two responses depends on no units.
Each response is the steady state under a periodic input times point**k. That takes one banded system of
equations, so the cost is linear in the period, and the loop need not be stable.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodec.model.arrays import Array, ComplexArray
from geodec.verify.periodic_loop import Loop

RESPONSE_LIMIT = 1e-8
"""In each channel, the closed loop's response may be this fraction of the open loop's, plus rounding."""

_ANGLES = 30.0 ** -np.arange(7)
_FAR = 1e8


class Excess(NamedTuple):
    """A response that is too large: its ratio to the open loop's, its channel, and where it shows."""

    ratio: float
    row: int
    column: int
    point: complex


class _Steady(NamedTuple):
    """Gains indexed [output, input], a bound on their errors, and the states and adjoints behind them."""

    gains: Array
    errors: Array
    states: ComplexArray
    adjoints: ComplexArray


@np.errstate(divide="ignore")
def on_all_time_scales(multipliers: ComplexArray, period: int) -> ComplexArray:
    """Return points on the unit circle, from one radian per step down to the slowest multiplier's rate."""
    slowest = np.fmin.reduce(np.abs(np.log(multipliers + 0j))) if multipliers.size else 0.0
    return np.exp(1j * _ANGLES[: max(1, np.count_nonzero(slowest < 3 * period * _ANGLES))])


def at_onset(loop: Loop) -> ComplexArray:
    """Return a point so far out that only the first step at which z feels w counts, however faintly it does."""
    return np.array([_FAR * max(loop.weights[0].max(), loop.magnitudes.max())], dtype=complex)


@np.errstate(all="ignore")
def excess(loop: Loop, points: ComplexArray, accuracy: float) -> Excess | None:
    """Return a response that a relative change of `accuracy` in the entries cannot explain, if there is one."""
    period, random = len(loop.effort), np.random.default_rng(0)
    B, C = np.concatenate(loop.Bw, axis=2), np.concatenate(loop.Cz, axis=1)
    if not (B.any() and C.any()):
        return None
    B = B * np.exp(2j * np.pi * random.random((period, 1, B.shape[2])))
    C = C * np.exp(2j * np.pi * random.random((period, C.shape[1], 1)))
    for point in points:
        if (closed := _steady(loop.nominal, B, C, point)) is None:
            continue
        unexplained = closed.gains - closed.errors - accuracy * _sensitivity(loop, closed)
        if np.any(unexplained > 0) and (before := _steady(loop.uncontrolled, B, C, point)):
            beyond = unexplained > RESPONSE_LIMIT * (before.gains + before.errors)
            if beyond.any():
                ratios = np.where(beyond, np.minimum(closed.gains / before.gains, 1 / RESPONSE_LIMIT), 0.0)
                row, column = np.unravel_index(ratios.argmax(), ratios.shape)
                return Excess(float(ratios[row, column]), int(row), int(column), complex(point))
    return None


def _sensitivity(loop: Loop, steady: _Steady) -> Array:
    """Bound the effect of changing each entry of the plant by its own size, and the gain by its norm."""
    states, adjoints, sizes = np.abs(steady.states), np.abs(steady.adjoints), loop.entry_sizes
    entrywise = adjoints @ (sizes.A @ states + np.concatenate(sizes.Bw, axis=2))
    entrywise += np.concatenate(sizes.Cz, axis=1) @ states
    pushed = np.linalg.norm(steady.adjoints @ loop.Bu, axis=2) * (loop.weights[0] * loop.effort)[:, None]
    return entrywise.sum(axis=0) + pushed.T @ np.linalg.norm(loop.Cy @ steady.states, axis=1)


def _steady(A: Array, B: ComplexArray, C: ComplexArray, point: complex) -> _Steady | None:
    """Solve point x(k + 1) = A(k) x(k) + B(k) around the period, and add up C(k) x(k).

    The steps are ordered 0, -1, 1, -2, ..., which makes the cycle a band. At a pole there is no solution.
    """
    import scipy.sparse.linalg  # slow to import

    period, n = A.shape[:2]
    steps = np.arange(period)
    now = n * np.minimum(2 * steps, 2 * (period - steps) - 1)[:, None] + np.arange(n)
    then = np.roll(now, -1, axis=0)
    step, i, j = where = np.nonzero(A)
    motion = scipy.sparse.csc_matrix((A[where], (then[step, i], now[step, j])), shape=(now.size, now.size))
    try:
        equations = (point * scipy.sparse.identity(now.size) - motion).tocsc()
        factors = scipy.sparse.linalg.splu(equations, permc_spec="NATURAL")
    except RuntimeError:
        return None
    pushes, readings = (np.empty((now.size, width), dtype=complex) for width in (B.shape[2], C.shape[1]))
    pushes[then], readings[now] = B, C.mT
    states, adjoints = factors.solve(pushes)[now], factors.solve(readings, trans="T")[then].mT
    residuals = A @ states + B - point * np.roll(states, -1, axis=0)
    errors = 2 * (np.abs(adjoints) @ np.abs(residuals)).sum(axis=0)
    return _Steady(np.abs((C @ states).sum(axis=0)), errors, states, adjoints)
