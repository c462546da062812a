"""Close the loop and see whether the disturbance reaches the output."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodec.linalg.scaling import balance
from geodec.model import wiring
from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Check, Condition, Witness
from geodec.model.plant import Plant
from geodec.model.region import Domain, Region
from geodec.model.system import System
from geodec.verify.response import Dynamics, sample_points, time_scales
from geodec.verify.stability import stability

LEAK_LIMIT = 1e-8
"""The closed loop's peak gain may be at most this fraction of the open loop's."""

_ROUNDING = 1e-12
"""A gain counts as rounding if a change of this relative size in the matrices could cause it."""


class _Gains(NamedTuple):
    """At each frequency and for each channel: the gain, and how much a relative change of the data adds."""

    size: Array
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
        return time_scales(self._open.poles, self.plant.dt, self._rate)

    @cached_property
    def _open_loop(self) -> _Gains:
        return self._gains(self.plant.path("w", "z"), self._open, sample_points(*self._band, self.plant.dt))

    @cached_property
    def needs_no_control(self) -> bool:
        """Whether w stays out of z in the open loop already."""
        return bool(np.all(self._open_loop.size <= 1e-2 * _ROUNDING * self._open_loop.sensitivity))

    def _gains(self, loop: System, dynamics: Dynamics, points: ComplexArray) -> _Gains:
        n = self.plant.order
        gain, states, adjoints = (np.abs(part) for part in dynamics.respond(loop.B, loop.C, loop.D, points))
        # The plant's matrices may change by a fraction of their norm in balanced units, and the loop's
        # entry by entry. A large gain widens the first allowance only so far, or it could hide any leak.
        into = np.linalg.norm(states[:, :n] / self._states[:, None], axis=1) + 1 / self._disturbances
        out_of = np.linalg.norm(adjoints[:, :, :n] * self._states, axis=2) + self._outputs
        size = np.clip(_norm(self._balanced(loop.A)), self._size, 1e2 * self._size)
        sensitivity = size * out_of[:, :, None] * into[:, None, :]
        through = (
            (adjoints.reshape(-1, loop.order) @ np.abs(loop.A)).reshape(adjoints.shape)
            if loop.order
            else adjoints
        )
        sensitivity += (through + np.abs(loop.C)) @ states + adjoints @ np.abs(loop.B)
        return _Gains(gain, sensitivity)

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
        plant, before = self.plant, self._open_loop
        points = sample_points(*self._band, plant.dt)
        sizes = before.size
        if not plant.dt and (fastest := np.abs(closed.poles).max(initial=0.0)) > self._band[1]:
            # A fast loop can push its leak above the plant's band.
            higher = sample_points(self._band[1], 10 * fastest, 0)
            points = np.concatenate([points, higher])
            sizes = np.concatenate([sizes, self._gains(plant.path("w", "z"), self._open, higher).size])
        after = self._gains(loop, closed, points)
        reference = before.sensitivity if self.needs_no_control else before.size
        leak = float(after.size[: len(reference)].max(initial=0.0) / (reference.max(initial=0.0) or 1.0))
        allowed = LEAK_LIMIT * (sizes + 1e-6 * sizes.max(axis=(1, 2), keepdims=True, initial=0.0))
        allowed += _ROUNDING * after.sensitivity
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
