"""Close the loop and see whether the disturbance reaches the output. One rule serves both kinds of plant.

The *leak* is the closed loop's peak gain from w to z over the open loop's. A loop is decoupled if its leak is
at most the limit, and if in each channel, at each frequency and at each step, its gain is at most the limit
times the open loop's there, plus what rounding errors in the matrices explain. Peaks alone would let a strong
channel, or the huge gain of an integrator, hide a leak elsewhere.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geodec.model import wiring
from geodec.model.arrays import Array
from geodec.model.design import Check, Condition, Witness
from geodec.model.periodic.plant import Plant as PeriodicPlant
from geodec.model.plant import Plant
from geodec.model.region import Domain, Region
from geodec.model.system import System
from geodec.verify.frequencies import Grid, grid_for
from geodec.verify.limits import BEYOND_THE_BAND, ENTRY_ERROR, JITTER, LEAK_LIMIT, NORMWISE, SCATTER
from geodec.verify.loop import OPEN_LOOP, Interconnection, LoopGains


class Leak(NamedTuple):
    """The leak, and the largest ratio of a gain to its limit. Above 1, the rest says where that shows."""

    size: float
    excess: float = 0.0
    place: tuple[np.intp, ...] = ()  # the step, the output, the point and the input
    point: complex = 0j
    gain: float = 0.0

    def condition(self, plant: Plant | PeriodicPlant, scope: str = "", where: str = "") -> Condition:
        claim = (
            f"The gain from w to z is below {LEAK_LIMIT:g} of the open loop's{scope}: it is {self.size:.2g}"
        )
        if self.excess <= 1:
            return Condition("decoupled", claim, True, LEAK_LIMIT - self.size)
        names, (_, output, _, source) = plant.disturbances, self.place
        frequency = np.angle(self.point) / plant.dt if plant.dt else self.point.imag
        gain = f"gain {self.gain:.3g}" if np.isfinite(self.gain) else "a gain that floats cannot hold"
        text = f"{names[source]} reaches {plant.regulated[output]}{where} with {gain}"
        text += f" at the angular frequency {frequency:.3g}."
        margin = LEAK_LIMIT - max(self.size, min(LEAK_LIMIT * self.excess, 1.0))
        return Condition("decoupled", claim, False, margin, Witness(text, np.eye(len(names))[source], names))


class _Compared(NamedTuple):
    """Both loops' gains, and the ratio of the closed loop's to their limits.

    `reference` is the open loop's peak in the band. The points that are `counted` are in the band, or show a leak.
    """

    opened: Array
    closed: Array
    excess: Array
    reference: float
    counted: NDArray[np.bool_]

    def open_peak(self, among: NDArray[np.bool_] | bool = True) -> float:
        return max(self.reference, self.opened.max(where=self.counted & among, initial=0.0))


@np.errstate(all="ignore")
def measure(before: LoopGains, after: LoopGains, grid: Grid, accuracy: float = ENTRY_ERROR) -> Leak:
    """Apply the rule to the open and the closed loop's gains, for entries of this relative `accuracy`."""
    found = _compare(before, after, grid, accuracy)
    gains, excess = found.closed, found.excess
    highest = gains.max(where=found.counted, initial=0.0)
    leak = highest and np.fmin(highest / found.open_peak(), np.inf)
    if np.all(excess <= 1):
        return Leak(float(leak))
    place = np.unravel_index(np.where(excess > 1, gains * grid.in_band[:, None], -1.0).argmax(), gains.shape)
    return Leak(float(leak), float(excess.max()), place, grid.points[place[2]], gains[place])


@np.errstate(all="ignore")
def _compare(before: LoopGains, after: LoopGains, grid: Grid, accuracy: float = ENTRY_ERROR) -> _Compared:
    gains, band, reference = after.size.copy(), grid.in_band[:, None], grid.peak(before.size).max(initial=0.0)
    # With a huge gain, the check's own rounding errors can hide a leak. One that they make counts too, since
    # whoever closes this loop in floating point will see it.
    errors = JITTER / 10 * after.entrywise * band
    may_fail = np.any(grid.peak(gains + errors) > LEAK_LIMIT * reference)
    cancels = may_fail and np.all(before.size <= accuracy * before.entrywise, where=band)
    smeared = may_fail and not cancels and before.loop.has_rounded_zeros()
    smeared = smeared and np.all(before.size <= accuracy * before.normwise, where=band)
    # If the open loop is zero but for rounding, compare with the size of the terms that cancel. In a modal form,
    # whose modes w or z misses but for rounding, compare with what its largest entries could pass.
    if cancels or smeared:
        reference = grid.peak(
            before.normwise if smeared else np.maximum(before.entrywise, after.entrywise)
        ).max()
    # Near a chain of integrators, the refinement may not converge, and then the gain in floats means nothing.
    unsettled = after.is_small & (after.backward_error[:, None] > JITTER) & (gains > LEAK_LIMIT * before.size)
    for at in np.flatnonzero(np.any((errors > LEAK_LIMIT * reference) | unsettled, axis=(0, 1, 3))).tolist():
        seen, expected = gains[:, :, at], errors[:, :, at] / SCATTER
        if after.is_small:
            seen, expected = after.precisely(at), np.minimum(expected, SCATTER * seen)
        gains[:, :, at] = np.maximum(seen, expected)

    # Each allowance takes more solves than the last, so it is added only if it is needed.
    allowed = accuracy * before.normwise if smeared else LEAK_LIMIT * before.size
    if np.any(gains > allowed):
        allowed += accuracy * after.entrywise
    if np.any(gains > allowed) and not (grid.discrete and before.loop.is_graded()):
        allowed += _normwise_allowance(before, after, grid, accuracy)
    beyond = BEYOND_THE_BAND * np.maximum(reference * grid.growth[:, None], before.size)
    allowed = np.minimum(allowed, np.where(band, LEAK_LIMIT * reference, beyond))
    excess = np.where(gains == 0, 0.0, gains / allowed)
    excess = np.where(np.isnan(excess), np.where(band, np.inf, 0.0), excess)

    counted = band | np.any(excess > 1, axis=(0, 1, 3))[:, None]
    return _Compared(before.size, gains, excess, reference, counted)


def _normwise_allowance(before: LoopGains, after: LoopGains, grid: Grid, accuracy: float) -> Array:
    """Allow for errors in proportion to the largest entries, such as the rounding errors of zeros.

    Their size depends on the units, so they excuse only a gain that is also negligible beside its channel's
    peak. A channel that the open loop does not use has no peak, and borrows that of another.
    """
    terms = grid.peak(after.entrywise)
    own = np.minimum(grid.peak(before.size), terms)
    unused = grid.peak(before.size) <= accuracy * grid.peak(before.entrywise)
    # Where rounding errors alone make a channel, it can be told from a weak one only in sensible units.
    sensible = grid.peak(after.normwise) <= NORMWISE * terms
    borrowed = np.where(unused, own.max(), own.max(where=sensible, initial=0.0))
    negligible = LEAK_LIMIT * own + accuracy * np.maximum(own, borrowed) * grid.growth[:, None]
    return np.minimum(NORMWISE * accuracy * after.normwise, negligible)


class Judge:
    """Checks controllers for one time-invariant plant. The open loop is factorised once."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.open_loop = Interconnection({name: getattr(plant, name)[None] for name in OPEN_LOOP})

    def close(self, controller: System, using: str) -> Interconnection:
        """Connect a controller, or raise an InputError if it does not fit."""
        wiring.close(self.plant, controller, using)
        Cy, Dyu, Dyw = wiring.sensing(self.plant, using)
        parts = {"Bu": self.plant.Bu, "Dzu": self.plant.Dzu, "Cy": Cy, "Dyu": Dyu, "Dyw": Dyw}
        parts |= {f"{name}c": getattr(controller, name) for name in "ABCD"}
        parts["M"] = np.linalg.inv(np.eye(len(controller.D)) - controller.D @ Dyu)
        stacks = {name: part[None] for name, part in parts.items()}
        return Interconnection({**self.open_loop.parts, **stacks}, self.open_loop)

    def _gains(self, loop: Interconnection) -> tuple[LoopGains, LoopGains, Grid]:
        grid = grid_for(self.open_loop, loop, self.plant.dt)
        return LoopGains(self.open_loop, grid.points), LoopGains(loop, grid.points), grid

    def leak(self, loop: Interconnection) -> Leak:
        return measure(*self._gains(loop))

    def open_peak(self, loop: Interconnection) -> float:
        """Return the gain that this loop's leak is relative to, short of where its own integrators take over."""
        before, after, grid = self._gains(loop)
        return float(_compare(before, after, grid).open_peak(grid.growth[:, None] == 1))

    @np.errstate(all="ignore")
    def leak_against(self, peak: float, loop: Interconnection) -> float:
        """Return the leak of a loop around any plant: its gain over `peak`, or over this open loop's where larger.

        The loop chooses the points at which it is seen, but has no say in what it is compared with there.
        """
        found = _compare(*self._gains(loop))
        ratios = found.closed / np.maximum(peak, found.opened.max(axis=(0, 1, 3), keepdims=True, initial=0.0))
        return float(np.fmin(ratios.max(where=found.counted & (found.closed != 0), initial=0.0), np.inf))

    def check(self, controller: System, using: str, domain: Domain | None) -> Check:
        """Judge a controller; with a `domain`, its poles too."""
        loop = self.close(controller, using)
        leak, stable = self.leak(loop), loop.stability(domain or Domain(Region(), self.plant.dt))
        decoupled = leak.condition(self.plant)
        conditions = (decoupled, stable) if domain else (decoupled,)
        return Check(bool(decoupled.holds), bool(stable.holds), leak.size, loop.dynamics.poles, conditions)
