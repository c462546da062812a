"""Close the loop and see whether the disturbance reaches the output. One rule serves both kinds of plant.

The *leak* is the closed loop's peak gain from w to z over the open loop's. A loop is decoupled if its leak is
at most the limit, and if in each channel, at each frequency and at each step, its gain is at most the limit
times the open loop's there, plus what rounding errors in the matrices explain. Peaks alone would let a strong
channel, or the huge gain of an integrator, hide a leak elsewhere.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodec.model import wiring
from geodec.model.arrays import Array
from geodec.model.design import Check, Condition, Witness
from geodec.model.periodic.plant import Plant as PeriodicPlant
from geodec.model.plant import Plant
from geodec.model.region import Domain, Region
from geodec.model.system import System
from geodec.verify.frequencies import Grid, grid_for
from geodec.verify.limits import JITTER, LEAK_LIMIT, ROUNDING, SLOW
from geodec.verify.loop import Gains, Interconnection
from geodec.verify.poles import stability


class Leak(NamedTuple):
    """The leak, and the largest ratio of a gain to its limit. Above 1, the rest says where that shows."""

    size: float
    excess: float = 0.0
    step: int = 0
    output: int = 0
    source: int = 0
    point: complex = 0j
    gain: float = 0.0

    def condition(self, plant: Plant | PeriodicPlant, scope: str = "", where: str = "") -> Condition:
        statement = (
            f"The gain from w to z is below {LEAK_LIMIT:g} of the open loop's{scope}: it is {self.size:.2g}"
        )
        if self.excess <= 1:
            return Condition("decoupled", statement, True, LEAK_LIMIT - self.size)
        names, frequency = (
            plant.disturbances,
            np.angle(self.point) / plant.dt if plant.dt else self.point.imag,
        )
        gain = f"gain {self.gain:.3g}" if np.isfinite(self.gain) else "a gain that floats cannot hold"
        text = f"{names[self.source]} reaches {plant.regulated[self.output]}{where} with {gain}"
        witness = Witness(
            f"{text} at the angular frequency {frequency:.3g}.", np.eye(len(names))[self.source], names
        )
        margin = LEAK_LIMIT - max(self.size, min(LEAK_LIMIT * self.excess, 1.0))
        return Condition("decoupled", statement, False, margin, witness)


@np.errstate(all="ignore")
def measure(opened: Interconnection, after: Gains, grid: Grid, accuracy: float = ROUNDING) -> Leak:
    """Apply the rule to the closed loop's gains on the grid, for entries of this relative `accuracy`."""
    before, gains, band = Gains(opened, grid.points), after.size.copy(), grid.in_band[:, None]

    def peak(sizes: Array) -> Array:
        return sizes.max(axis=(0, 2), keepdims=True, initial=0.0, where=band)

    reference = peak(before.size).max(initial=0.0)
    if np.any(peak(gains) > LEAK_LIMIT * reference) and np.all(
        before.size <= accuracy * before.entrywise, where=band
    ):
        # The open loop is zero but for rounding, so compare with the size of the terms that cancel.
        reference = peak(np.maximum(before.entrywise, after.entrywise)).max()
    if reference and after.is_small:
        # With a huge gain, the check's own rounding errors can make a leak or hide one.
        errors = JITTER * after.entrywise.max(axis=(0, 1, 3), where=band, initial=0.0)
        for at in np.flatnonzero(errors > 10 * LEAK_LIMIT * reference):
            gains[:, :, at] = after.precisely(at)

    # Each allowance takes more solves than the last, so it is added only if it is needed.
    allowed = LEAK_LIMIT * before.size
    if np.any(gains > allowed):
        allowed += accuracy * after.entrywise
    if np.any(gains > allowed) and not (grid.discrete and opened.is_graded()):
        # Errors in proportion to the largest entries depend on the units, so they may excuse only a gain that
        # is negligible beside the channel's peak. A channel that the open loop does not use borrows a peak.
        own = np.minimum(peak(before.size), peak(after.entrywise))
        meaningful = peak(after.normwise) * SLOW**2 <= peak(after.entrywise)
        unused = peak(before.size) <= accuracy * peak(before.entrywise)
        borrowed = np.where(unused, own.max(), own.max(where=meaningful, initial=0.0))
        cap = LEAK_LIMIT * own + accuracy * np.maximum(own, borrowed) * grid.growth[:, None]
        allowed += np.minimum(100 * accuracy * after.normwise, cap)
    excess = np.where(
        gains == 0, 0.0, gains / np.where(band, np.minimum(allowed, LEAK_LIMIT * reference), allowed)
    )
    excess = np.where(np.isnan(excess), np.where(band, np.inf, 0.0), excess)

    counted = band | np.any(excess > 1, axis=(0, 1, 3))[:, None]
    highest = gains.max(where=counted, initial=0.0)
    leak = highest and highest / max(reference, before.size.max(where=counted, initial=0.0))
    if np.all(excess <= 1):
        return Leak(float(leak))
    place = np.unravel_index(np.where(excess > 1, gains * band, -1.0).argmax(), gains.shape)
    step, output, at, source = map(int, place)
    size = float(np.fmin(leak, np.inf))
    return Leak(size, float(excess.max()), step, output, source, grid.points[at], gains[place])


def poles_inside(loop: Interconnection, domain: Domain, which: str = "pole of the closed loop") -> Condition:
    """Apply the rule for stability to a loop."""
    return stability(loop.matrices[0], loop.sizes[0], loop.dynamics.poles, domain, which)


class Judge:
    """Checks controllers for one time-invariant plant. The open loop is factorised once."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._open = Interconnection({name: getattr(plant, name)[None] for name in ("A", "Bw", "Cz", "Dzw")})

    def close(self, controller: System, using: str) -> Interconnection:
        """Connect a controller, or raise an InputError if it does not fit."""
        wiring.close(self.plant, controller, using)
        Cy, Dyu, Dyw = wiring.sensing(self.plant, using)
        parts = {"Bu": self.plant.Bu, "Dzu": self.plant.Dzu, "Cy": Cy, "Dyu": Dyu, "Dyw": Dyw}
        parts |= {f"{name}c": getattr(controller, name) for name in "ABCD"}
        parts["M"] = np.linalg.inv(np.eye(len(controller.D)) - controller.D @ Dyu)
        return Interconnection({**self._open.parts, **{name: part[None] for name, part in parts.items()}})

    def leak(self, loop: Interconnection) -> Leak:
        grid = grid_for(self._open, loop, self.plant.dt)
        return measure(self._open, Gains(loop, grid.points), grid)

    def check(self, controller: System, using: str, domain: Domain | None) -> Check:
        """Judge a controller; with a `domain`, its poles too."""
        loop = self.close(controller, using)
        leak, stable = self.leak(loop), poles_inside(loop, domain or Domain(Region(), self.plant.dt))
        decoupled = leak.condition(self.plant)
        conditions = (decoupled, stable) if domain else (decoupled,)
        return Check(bool(decoupled.holds), bool(stable.holds), leak.size, loop.dynamics.poles, conditions)
