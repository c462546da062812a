"""Where to evaluate a loop so that no leak slips between the points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geodec.model.arrays import Array, ComplexArray, SampleTime
from geodec.model.region import Domain, Region
from geodec.verify.limits import (
    DISTURBANCE,
    ENTRY_ERROR,
    LEAK_LIMIT,
    NORMWISE,
    OFFSET,
    SLOW,
    SMALLEST,
    STAYS_PUT,
)
from geodec.verify.loop import Interconnection
from geodec.verify.poles import eigenvalues, in_doubt
from geodec.verify.response import Dynamics

_MOST_ALIASES, _MOST_RESONANCES = 8, 30


class Grid(NamedTuple):
    """Points by the stability boundary, and which of them are on the plant's own time scales.

    `growth` is how much more the closed loop's integrators amplify a signal at each point than in that band.
    """

    points: ComplexArray
    in_band: NDArray[np.bool_]
    growth: Array
    discrete: bool

    def peak(self, sizes: Array) -> Array:
        """Return each channel's largest size within the band."""
        return sizes.max(axis=(0, 2), keepdims=True, initial=0.0, where=self.in_band[:, None])


def _exponents(poles: ComplexArray, dt: SampleTime, period: int) -> ComplexArray:
    """Return poles as exponents per unit of time, or in discrete time per step."""
    moduli = np.clip(np.abs(poles), SMALLEST, 1 / SMALLEST)
    return (np.log(moduli) + 1j * np.angle(poles)) / period if dt else poles


def moving_poles(
    dynamics: Dynamics, sizes: Array, dt: SampleTime, speed: float
) -> tuple[ComplexArray, float]:
    """Return the exponents of all poles but integrators, and how far from rest rounding puts those.

    Rounding scatters a chain of k integrators by the k-th root of eps, and a stiff plant has real poles
    that are slower still. The real ones stay put when the terms of A, of these `sizes`, are disturbed.
    `speed` is the size of A, or of A - I.
    """
    A, poles = dynamics.A, _exponents(dynamics.poles, dt, len(dynamics.A))
    rates, shifts = np.abs(poles), np.zeros(len(poles))
    slow = rates < min(SLOW * speed, 1 / len(A) if dt else np.inf)
    random = np.random.default_rng(0)
    # With few states, one disturbance may happen to move nothing.
    for _ in range(0 if not slow.any() else 3 if len(poles) <= 12 else 1):
        moved = eigenvalues(A + DISTURBANCE * sizes * random.standard_normal(A.shape[1:]))
        shifts = np.maximum(shifts, np.abs(poles[:, None] - _exponents(moved, dt, len(A))).min(axis=1))
    resolved = rates > DISTURBANCE * (speed + bool(dt))
    real = resolved & (rates > STAYS_PUT * shifts * slow)
    if np.any(loose := resolved & ~real & (poles.real < 0)):
        # Equal lags in companion form move far too. They are real if they count as stable, well away from the rest.
        loose &= ~in_doubt(A, sizes, dynamics.poles, Domain(Region(), dt))
        real |= loose & (rates > STAYS_PUT * (rates + shifts)[~real & ~loose].max(initial=0.0))
    return poles[real], float((rates + shifts)[~real].max(initial=0.0))


def band(poles: ComplexArray, dt: SampleTime, speed: float) -> tuple[float, float]:
    """Return the frequencies a decade below and above these exponents."""
    rates = np.abs(poles)
    low = float(rates.min(initial=speed))
    return (min(low, 1.0) / 10, np.pi) if dt else (low / 10, float(rates.max(initial=speed)) * 10)


def grid_for(opened: Interconnection, closed: Interconnection, dt: SampleTime) -> Grid:
    """Cover the time scales and the resonances of both loops, and look beyond them if there are integrators."""
    period, speed = len(closed.dynamics.A), opened.dynamics.speed(bool(dt))
    before, _ = moving_poles(opened.dynamics, opened.sizes[0], dt, speed)
    after, scatter = moving_poles(closed.dynamics, closed.sizes[0], dt, speed)
    (low, high), (lowest, highest) = band(before, dt, speed), band(np.append(before, after), dt, speed)
    inside = np.append(_spaced(low, high, 10), np.linspace(0.5, 2.7, 5 * bool(dt))) * (1 - OFFSET)
    outside = [_spaced(low, lowest)[1:], _spaced(high, highest)[1:]]
    if integrators := len(closed.dynamics.poles) - len(after):
        ratios = np.geomspace(SLOW, LEAK_LIMIT, 5)
        # Near the scattered poles, rounding errors are all that a response shows.
        outside.append(lowest * ratios[lowest * ratios**2 > scatter])
        outside += [] if dt or len(after) else [highest / ratios]
    direction = OFFSET / max(period / 50, 1) + 1j  # over a long period, the input must not grow by much
    own, peaks = (_resonances(poles, period, lowest) for poles in (before, after))
    # A peak that is very slow or very sharp amplifies rounding errors past the limit, so it is not in the band.
    own, ordinary = own[_is_ordinary(own, low)], _is_ordinary(peaks, low)
    beyond = np.concatenate([peaks[~ordinary], np.concatenate(outside) * direction])
    points = np.concatenate([inside * direction, own, peaks[ordinary], beyond])
    growth = np.maximum(low / points.imag, 1.0) ** min(integrators, 10)
    in_band = np.arange(len(points)) < len(points) - len(beyond)
    return Grid(np.exp(points) if dt else points, in_band, growth, bool(dt))


def _spaced(first: float, last: float, least: int = 0) -> Array:
    """Return four frequencies a decade, and at most 70."""
    count = min(max(int(4 * abs(np.log10(last / first))), least), 70)
    return first * (last / first) ** (np.arange(count) / max(count - 1, 1))


def _is_ordinary(peaks: ComplexArray, low: float) -> NDArray[np.bool_]:
    return (peaks.imag > low) & (peaks.real > LEAK_LIMIT * peaks.imag)


def _resonances(poles: ComplexArray, period: int, slowest: float) -> ComplexArray:
    """Return an exponent beside each of the most lightly damped stable poles, whose peaks a grid steps over."""
    if period > 1:  # a multiplier near the unit circle resonates at one frequency for each step
        aliases = 2j * np.pi / period * np.arange(min(period, _MOST_ALIASES))
        poles = (poles[poles.real * period > -1, None] + aliases).ravel()
        poles = poles.real + 1j * np.angle(np.exp(1j * poles.imag))
    poles = poles[poles.imag > slowest]
    damping = -poles.real / np.abs(poles)
    sharp = np.flatnonzero((damping > NORMWISE * ENTRY_ERROR) & (damping < 2 * SLOW))
    poles = poles[sharp[np.argsort(damping[sharp])[:_MOST_RESONANCES]]]
    return -0.1 * poles.real + 1j * poles.imag
