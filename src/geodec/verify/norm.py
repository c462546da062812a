"""The H-infinity norm of a closed loop, by two methods of which the larger result counts."""

from __future__ import annotations

import math

import numpy as np

from geodec.linalg import slicot
from geodec.model import wiring
from geodec.model.arrays import Array
from geodec.model.design import Check, Condition, Witness
from geodec.model.region import Domain, Region
from geodec.model.system import System
from geodec.verify.decoupling import Judge
from geodec.verify.response import Dynamics

_SAFETY = 1e-3
"""The norm must be below its bound by this fraction, which is far more than the norm's own error."""


def hinf_norm(loop: System, dynamics: Dynamics) -> tuple[float, float]:
    """Return the peak gain of a stable system, and its frequency (in discrete time, an angle)."""
    if 0 in loop.D.shape:
        return 0.0, 0.0
    if loop.order == 0:
        return float(np.linalg.norm(loop.D, 2)), 0.0

    def gains(frequencies: Array) -> Array:
        points = np.exp(1j * frequencies) if loop.dt else 1j * frequencies
        return np.linalg.norm(dynamics.respond(loop.B, loop.C, loop.D, points).gain, 2, axis=(1, 2))

    # A sweep through the resonances, refined around its highest peaks.
    rates = np.log(dynamics.poles[dynamics.poles != 0] + 0j) if loop.dt else dynamics.poles
    sharpest = rates[np.argsort(np.abs(rates.real) / np.abs(rates))][:60]
    low, high = np.abs(rates).min(initial=1.0) / 30, math.pi if loop.dt else np.abs(rates).max() * 30
    near = np.abs(sharpest.imag)[:, None] + np.abs(sharpest.real)[:, None] * np.array([-1, 0, 1])
    frequencies = np.unique(np.concatenate([[0], np.geomspace(low, high, 80), near.ravel().clip(0, high)]))
    sweep = gains(frequencies)
    for _ in range(3):
        tops = np.argsort(sweep)[-3:]
        left, right = frequencies[np.maximum(tops - 1, 0)], frequencies[np.minimum(tops + 1, len(sweep) - 1)]
        finer = np.linspace(left, right, 10).ravel()
        frequencies, order = np.unique(np.concatenate([frequencies, finer]), return_index=True)
        sweep = np.concatenate([sweep, gains(finer)])[order]
    peaks = [(float(sweep.max()), float(frequencies[sweep.argmax()]))]
    if not loop.dt:
        peaks.append((float(np.linalg.norm(loop.D, 2)), math.inf))
    # Only the level-set method cannot step over a peak. Without its answer the norm stays unknown.
    return max(
        *peaks, slicot.peak_gain(loop.A, loop.B, loop.C, loop.D, bool(loop.dt)) or (math.inf, math.nan)
    )


def check_attenuation(
    judge: Judge, controller: System, using: str, gamma: float, domain: Domain | None = None
) -> tuple[Check, float]:
    """Test that the loop is stable with a norm below `gamma`. Also return that norm."""
    loop = wiring.close(judge.plant, controller, using)
    closed = Dynamics(loop.A)
    stable = judge.stability(loop, closed, domain or Domain(Region(), loop.dt))
    leak, decoupled = judge.leak(loop, closed)
    norm, frequency = hinf_norm(loop, closed) if stable.holds else (math.inf, math.nan)
    witness = None
    if not norm < gamma * (1 - _SAFETY):
        text = f"The gain reaches {norm:.4g} at the angular frequency {frequency / (loop.dt or 1):.3g}."
        witness = Witness(text if math.isfinite(norm) else "The norm is infinite, or could not be computed.")
    statement = f"The H-infinity norm from w to z is below {gamma:g}: it is {norm:.4g}"
    below = Condition("below_gamma", statement, witness is None, gamma - norm, witness)
    return Check(bool(decoupled.holds), bool(stable.holds), leak, closed.poles, (below, stable)), norm
