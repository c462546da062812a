"""The H-infinity norm of a closed loop, by two methods of which the larger result counts."""

from __future__ import annotations

import math

import numpy as np

from geodec.model import wiring
from geodec.model.arrays import Array
from geodec.model.design import Check, Condition, Witness
from geodec.model.region import Domain, Region
from geodec.model.system import System
from geodec.verify.decoupling import Judge
from geodec.verify.limits import NORM_ACCURACY, NORM_MARGIN
from geodec.verify.response import Dynamics


def hinf_norm(loop: System, dynamics: Dynamics) -> tuple[float, float]:
    """Return the peak gain of a stable system, and its frequency (in discrete time, an angle)."""
    if 0 in loop.D.shape:
        return 0.0, 0.0
    if loop.order == 0:
        return float(np.linalg.norm(loop.D, 2)), 0.0

    def gains(frequencies: Array) -> Array:
        points = np.exp(1j * frequencies) if loop.dt else 1j * frequencies
        return np.linalg.norm(dynamics.response(loop.B, loop.C, loop.D, points), 2, axis=(1, 2))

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
    return max(*peaks, _level_set_peak(loop))


def _level_set_peak(loop: System) -> tuple[float, float]:
    """Call SLICOT's AB13DD, the only method that cannot step over a peak. If it fails, the norm is unknown."""
    import ctrlsys

    n, (p, m), time = loop.order, loop.D.shape, "D" if loop.dt else "C"
    matrices = (np.array(M, order="F") for M in (loop.A, np.eye(n), loop.B, loop.C, loop.D))
    gain, at, info = ctrlsys.ab13dd(
        time, "I", "S", "D", n, m, p, np.array([0.0, 1.0]), *matrices, NORM_ACCURACY
    )
    if info != 0:
        return math.inf, math.nan
    return float(gain[0]) if gain[1] else math.inf, float(at[0]) if at[1] else math.inf


def check_attenuation(
    judge: Judge, controller: System, using: str, gamma: float, domain: Domain | None = None
) -> tuple[Check, float]:
    """Test that the loop is stable with a norm below `gamma`. Also return that norm."""
    loop, closed = wiring.close(judge.plant, controller, using), judge.close(controller, using)
    leak, stable = judge.leak(closed), closed.stability(domain or Domain(Region(), loop.dt))
    norm, frequency = hinf_norm(loop, closed.dynamics) if stable.holds else (math.inf, math.nan)
    witness = None
    if not norm < gamma * (1 - NORM_MARGIN):
        text = f"The gain reaches {norm:.4g} at the angular frequency {frequency / (loop.dt or 1):.3g}."
        witness = Witness(text if math.isfinite(norm) else "The norm is infinite, or could not be computed.")
    statement = f"The H-infinity norm from w to z is below {gamma:g}: it is {norm:.4g}"
    below = Condition("below_gamma", statement, witness is None, gamma - norm, witness)
    return Check(
        leak.excess <= 1, bool(stable.holds), leak.size, closed.dynamics.poles, (below, stable)
    ), norm
