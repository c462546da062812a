"""Close the loop and see whether the disturbance reaches the output."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geodec.linalg.scaling import balance
from geodec.linalg.tolerances import ROUNDING as DUST
from geodec.model import wiring
from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Check, Condition, Witness
from geodec.model.plant import Plant
from geodec.model.region import Domain, Region
from geodec.model.system import System
from geodec.verify.frequencies import pole_rates, resonances, sample_points, time_scales
from geodec.verify.response import Dynamics
from geodec.verify.stability import stability

LEAK_LIMIT = 1e-8
"""The closed loop's peak gain may be at most this fraction of the open loop's."""

_ROUNDING = 1e-12
"""A gain counts as rounding if a change of this relative size in the matrices could cause it."""


class _Gains(NamedTuple):
    """At each frequency and for each channel: the gain, and how much a relative change of the data adds.

    The change is of each entry by its own size for `entrywise`, and also of the plant's matrices by their
    norm for `sensitivity`.
    """

    size: Array
    entrywise: Array
    sensitivity: Array


class Judge:
    """Checks controllers for one plant. What concerns the open loop alone is computed once."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        p, n = plant, plant.order
        system = np.block([[p.A, p.Bu, p.Bw], [p.Cz, p.Dzu, p.Dzw]])
        states, inputs, outputs = map(np.exp2, balance(system, n))
        self._states, self._disturbances, self._outputs = states, inputs[len(p.controls) :], outputs
        self._open = Dynamics(p.A)
        self._rate = _norm(self._balanced(p.A - bool(p.dt) * np.eye(n))) or 1.0
        self._size = _norm(self._balanced(p.A)) or 1.0

    def _balanced(self, A: Array) -> Array:
        n = self.plant.order
        return A[:n, :n] * self._states / self._states[:, None]

    @cached_property
    def _band(self) -> tuple[float, float]:
        return time_scales(self._open, self.plant.dt, self._rate)

    @cached_property
    def _points(self) -> ComplexArray:
        dt = self.plant.dt
        return np.concatenate(
            [sample_points(*self._band, dt), resonances(self._open.poles, dt, self._band[0])]
        )

    @cached_property
    def _open_loop(self) -> _Gains:
        return self._gains(self.plant.path("w", "z"), self._open, self._points)

    @cached_property
    def _silent(self) -> NDArray[np.bool_]:
        """The channels through which nothing passes in the open loop, but for rounding errors."""
        cancels = np.all(self._open_loop.size <= 0.1 * _ROUNDING * self._open_loop.entrywise, axis=0)
        return cancels | ~self._connected()

    def _connected(self) -> NDArray[np.bool_]:
        """Tell for each channel whether a path of entries, none the rounding error of a zero, leads through it."""
        p, x, w, z = self.plant, self._states, self._disturbances, self._outputs[:, None]
        blocks = self._balanced(p.A), p.Bw * w / x[:, None], p.Cz * x / z, p.Dzw * w / z
        A, reached, C, D = (np.abs(block) > DUST * self._rate for block in blocks)
        new = reached
        while new.any():
            sources = new.any(axis=1)
            new = (A[:, sources].astype(float) @ new[sources] > 0) & ~reached
            reached = reached | new
        return D | (C.astype(float) @ reached > 0)

    def _gains(self, loop: System, dynamics: Dynamics, points: ComplexArray) -> _Gains:
        n = self.plant.order
        gain, states, adjoints = (np.abs(part) for part in dynamics.respond(loop.B, loop.C, loop.D, points))
        A, B, C, D = (np.abs(matrix) for matrix in (loop.A, loop.B, loop.C, loop.D))
        entrywise = (np.tensordot(adjoints, A, 1) + C) @ states + adjoints @ B + D
        # A large gain widens the allowance by norms only so far, or it could hide any leak.
        into = np.linalg.norm(states[:, :n] / self._states[:, None], axis=1) + 1 / self._disturbances
        out_of = np.linalg.norm(adjoints[:, :, :n] * self._states, axis=2) + self._outputs
        size = np.clip(_norm(self._balanced(loop.A)), self._size, 1e2 * self._size)
        return _Gains(gain, entrywise, entrywise + size * out_of[:, :, None] * into[:, None, :])

    def _further_points(self, closed: Dynamics) -> ComplexArray:
        """Return the closed loop's resonances, and points on its time scales beyond the plant's."""
        (low, high), dt = self._band, self.plant.dt
        found = [resonances(closed.poles, dt, low)]
        rates = np.abs(closed.poles - bool(dt))
        if not dt and rates.max(initial=0.0) > high:
            found.append(sample_points(high, 10 * rates.max(), dt))
        if (
            np.any(rates < 3 * low)
            and (slowest := pole_rates(closed, dt, self._rate).min(initial=high)) < 3 * low
        ):
            found.append(sample_points(slowest / 10, low, dt))
        return np.concatenate(found)

    def check(self, controller: System, using: str, domain: Domain | None) -> Check:
        """Judge a controller; with a `domain`, its poles too."""
        loop = wiring.close(self.plant, controller, using)
        closed = Dynamics(loop.A)
        leak, decoupled = self.leak(loop, closed)
        stable = self.stability(loop, closed, domain or Domain(Region(), loop.dt))
        conditions = (decoupled, stable) if domain else (decoupled,)
        return Check(bool(decoupled.holds), bool(stable.holds), leak, closed.poles, conditions)

    def stability(self, loop: System, closed: Dynamics, domain: Domain) -> Condition:
        magnitudes = np.abs(loop.A)
        magnitudes[: self.plant.order, : self.plant.order] += np.abs(self.plant.A)
        return stability(loop.A, magnitudes, closed.poles, domain, "the closed loop")

    @np.errstate(all="ignore")
    def leak(self, loop: System, closed: Dynamics) -> tuple[float, Condition]:
        """Compare the peak gains, and then each channel at each frequency.

        Peaks alone would let one strong channel, or an integrator's huge gain at low frequency, hide a
        leak elsewhere.
        """
        plant, before, further = self.plant, self._open_loop, self._further_points(closed)
        points, sizes = np.concatenate([self._points, further]), before.size
        if further.size:
            sizes = np.concatenate([sizes, self._gains(plant.path("w", "z"), self._open, further).size])
        after = self._gains(loop, closed, points)
        # Where w stays out of z with no control, compare with the gain that the matrices could have.
        reference = before.sensitivity if self._silent.all() else before.size
        leak = float(after.size[: len(reference)].max(initial=0.0) / (reference.max(initial=0.0) or 1.0))
        allowed = LEAK_LIMIT * sizes + _ROUNDING * after.sensitivity
        # A silent channel has no size of its own, so the loudest lends it one.
        allowed += 1e-2 * _ROUNDING * sizes.max(axis=(1, 2), keepdims=True, initial=0.0) * self._silent
        excess = np.nan_to_num(after.size / allowed, nan=np.inf)
        statement = f"The gain from w to z is below {LEAK_LIMIT:g} of the open loop's: it is {leak:.2g}"
        if leak <= LEAK_LIMIT and np.all(excess <= 1):
            return leak, Condition("decoupled", statement, True, LEAK_LIMIT - leak)
        worst = np.where(excess > 1, after.size, 0.0) if np.any(excess > 1) else after.size
        at, output, source = np.unravel_index(worst.argmax(), worst.shape)
        frequency = np.angle(points[at]) / plant.dt if plant.dt else points[at].imag
        text = (
            f"{plant.disturbances[source]} reaches {plant.regulated[output]} with gain "
            f"{after.size[at, output, source]:.3g} at the angular frequency {frequency:.3g}."
        )
        witness = Witness(text, np.eye(len(plant.disturbances))[source], plant.disturbances)
        margin = LEAK_LIMIT - max(leak, LEAK_LIMIT * float(min(excess.max(), 1 / LEAK_LIMIT)))
        return leak, Condition("decoupled", statement, False, margin, witness)


def _norm(matrix: Array) -> float:
    return float(np.sqrt((matrix**2).sum(axis=1).max(initial=0.0)))
