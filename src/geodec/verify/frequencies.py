"""Where to evaluate a loop so that no leak slips between the points."""

from __future__ import annotations

import numpy as np

from geodec.model.arrays import Array, ComplexArray, SampleTime
from geodec.verify.response import Dynamics

_PER_DECADE = 4
_MOST_POINTS = 70
_MOST_RESONANCES = 30


def pole_rates(dynamics: Dynamics, dt: SampleTime, rate: float) -> Array:
    """Return the speeds of all poles that are not integrators. In discrete time they are per step.

    Rounding scatters a chain of k integrators by the k-th root of eps, and a stiff plant has real poles
    that are slower still. What tells them apart is that the real ones stay put when A is disturbed.
    """
    rates = np.abs(dynamics.poles - bool(dt))
    real = rates > 1e-14 * (rate + bool(dt))
    if np.any(real & (rates < 3e-2 * rate)):
        jitter = 1e-14 * np.random.default_rng(0).standard_normal(dynamics.A.shape)
        moved = np.linalg.eigvals(dynamics.A * (1 + jitter))
        shifts = np.abs(dynamics.poles[:, None] - moved).min(axis=1)
        real &= (rates > 10 * shifts) | (rates >= 3e-2 * rate)
    return rates[real]


def time_scales(dynamics: Dynamics, dt: SampleTime, rate: float) -> tuple[float, float]:
    """Return a band of frequencies around the poles'. `rate` is the size of A, or of A - I."""
    rates = pole_rates(dynamics, dt, rate)
    low = float(rates.min(initial=rate))
    return (min(low, 1.0) / 10, np.pi) if dt else (low / 10, float(rates.max(initial=rate)) * 10)


def sample_points(low: float, high: float, dt: SampleTime) -> ComplexArray:
    """Return points along the stability boundary: just outside it, so that none falls on a pole."""
    number = int(np.clip(_PER_DECADE * np.log10(high / low), 10, _MOST_POINTS))
    points = np.geomspace(low, high, number) * (0.00731 + 0.9871j)
    if dt and high > 3:
        points = np.concatenate([points, np.linspace(0.5, 2.7, 5) * (0.0031 + 1j)])
    return np.exp(points) if dt else points


def resonances(poles: ComplexArray, dt: SampleTime, slowest: float) -> ComplexArray:
    """Return a point beside each of the most lightly damped stable poles, whose peaks a grid steps over."""
    rates = np.log(poles[(poles.imag >= 0) & (poles != 0)] + 0j) if dt else poles[poles.imag >= 0]
    rates = rates[np.abs(rates.imag) > slowest]
    damping = -rates.real / np.abs(rates)
    sharp = np.flatnonzero((damping > 1e-7) & (damping < 0.05))
    rates = rates[sharp[np.argsort(damping[sharp])[:_MOST_RESONANCES]]]
    points = -0.1 * rates.real + 1j * rates.imag
    return np.exp(points) if dt else points
