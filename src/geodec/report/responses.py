"""The numbers behind the plots of a loop: which frequencies, which channels, and for how long."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geodec.linalg.tolerances import DEFAULT_TOL, POLE_ACCURACY
from geodec.model.arrays import UNDERFLOW, Array, count
from geodec.report.loops import MOST_SAMPLES, Comparison, LoopView, PeriodicLoopView
from geodec.verify.limits import LEAK_LIMIT

Channel: TypeAlias = tuple[int, int]
"""An output and a disturbance, by their places among the chosen ones."""

_FEWEST_STEPS = 20
_MOST_TRIALS = 6
_EACH_CHANNEL_UP_TO = 300
"""Above this order, finding a length of run for each channel would cost too many matrix exponentials."""


@dataclass(frozen=True)
class Curve:
    """One loop's response. It is `negligible` where it is zero but for rounding."""

    values: Array
    negligible: bool


@dataclass(frozen=True)
class Panel:
    """The curves of one channel, or with None of all channels together."""

    channel: Channel | None
    abscissa: Array
    open: Curve
    closed: Curve | None

    @property
    def silent(self) -> bool:
        """Whether every curve is zero."""
        return self.open.negligible and (self.closed is None or self.closed.negligible)


class Responses:
    """A comparison's gains over a band of frequencies, and the panels that follow from them."""

    def __init__(self, loops: Comparison, frequencies: Array | None = None) -> None:
        self.loops = loops
        self._sweep(_frequencies([loops.open]) if frequencies is None else frequencies)
        if frequencies is None and loops.closed is not None and self._leaks():
            self._sweep(_frequencies([loops.open, loops.closed]))

    def _sweep(self, frequencies: Array) -> None:
        self._frequencies = frequencies
        self._open = self.loops.open.gains(frequencies)
        self._closed = self.loops.closed.gains(frequencies) if self.loops.closed else None

    def _leaks(self) -> bool:
        closed = self.gain_panel(None).closed
        return closed is not None and not closed.negligible

    @property
    def channels(self) -> int:
        return self._open[0][0].size

    @property
    def peak(self) -> float:
        """The open loop's largest gain in the band."""
        return float(self._open[1].max())

    def strongest(self, most: int) -> list[Channel]:
        """Return the channels with the highest peaks in either loop, in the plant's order.

        Those that are zero in both loops are left out, unless all are.
        """
        peaks = np.maximum(self._open[0], self._closed[0] if self._closed else 0).max(axis=0)
        best = np.sort(np.argsort(-peaks.ravel(), kind="stable")[:most])
        channels = [divmod(int(index), peaks.shape[1]) for index in best]
        return [channel for channel in channels if not self.gain_panel(channel).silent] or channels[:1]

    def selection(self, most: int) -> str:
        """Say which channels are shown when there is room for `most`, if not all."""
        shown = len(self.strongest(most + 1))
        if shown > most:
            return f"The strongest of {self.channels} channels are shown."
        return f"Not shown, as zero throughout: {count(self.channels - shown, 'channel')}." * (
            shown < self.channels
        )

    def gain_panel(self, channel: Channel | None) -> Panel:
        def pick(gains: tuple[Array, Array]) -> Array:
            return gains[1] if channel is None else gains[0][:, *channel]

        before, closed = pick(self._open), None
        if self._closed is not None:
            # At each frequency, so that an integrator's huge gain cannot hide a leak elsewhere.
            after = pick(self._closed)
            allowed = 1e2 * LEAK_LIMIT * before + 1e-2 * LEAK_LIMIT * self.peak
            closed = Curve(after, bool(np.all(after <= allowed)))
        return Panel(
            channel, self._frequencies, Curve(before, before.max() <= DEFAULT_TOL * self.peak), closed
        )

    def gain_panels(self, most: int) -> list[Panel]:
        """Return a panel per channel. Where they do not all fit, the first stands for all together."""
        if len(channels := self.strongest(most + 1)) <= most:
            return list(map(self.gain_panel, channels))
        return list(map(self.gain_panel, [None, *self.strongest(most - 1)]))

    def step_panels(self, most: int, duration: float | None = None) -> list[Panel]:
        """Return the strongest channels' responses to a unit step."""
        gains = {channel: self.gain_panel(channel) for channel in self.strongest(most)}
        durations = self._durations(gains) if duration is None else dict.fromkeys(gains, duration)
        before, after = self.loops.open, self.loops.closed

        @functools.cache
        def run(loop: LoopView, column: int, length: float) -> tuple[Array, Array]:
            return loop.stepped(np.eye(1, len(loop.columns), column)[0], length)

        panels = []
        for (row, column), gain in gains.items():
            times, opened = run(before, column, durations[row, column])
            closed = None
            if after is not None and gain.closed is not None:
                closed = Curve(run(after, column, durations[row, column])[1][:, row], gain.closed.negligible)
            panels.append(Panel((row, column), times, Curve(opened[:, row], gain.open.negligible), closed))
        return panels

    def _durations(self, gains: dict[Channel, Panel]) -> dict[Channel, float]:
        """Give the channels one length of run, but for those that are much quicker than the slowest."""
        if self.loops.plant.order > _EACH_CHANNEL_UP_TO:
            return dict.fromkeys(gains, self._duration(gains))
        own = {channel: self._duration({channel: panel}) for channel, panel in gains.items()}
        longest = max(own.values())
        return {channel: longest if length > longest / 3 else length for channel, length in own.items()}

    def _duration(self, gains: dict[Channel, Panel]) -> float:
        before, after = self.loops.open, self.loops.closed
        moving = [channel for channel, panel in gains.items() if not panel.open.negligible]
        duration = _settling(before, moving or list(gains))
        if after is not None:
            if leaking := [c for c, panel in gains.items() if panel.closed and not panel.closed.negligible]:
                settled = _settling(after, leaking)
                # Zoom in on a fast closed loop, unless it is too small to see beside the open one.
                visible = self._closed is not None and self._closed[1].max() > 0.05 * self.peak
                duration = float(np.clip(duration, settled, 5 * settled if visible else np.inf))
            if after.growth:
                # Any longer, and an unstable loop would blow its rounding errors up into a false leak.
                duration = min(duration, 10 / after.growth)
        return max(duration, before.dt)


def _frequencies(loops: list[LoopView]) -> Array:
    """Return a logarithmic grid over the loops' bands, with the resonances that it would step over."""
    number = int(np.clip(2e7 / max(loop.cost for loop in loops), 24, 300))
    # The odd factors keep the grid off undamped poles at round frequencies.
    low, high = 0.9137 * min(loop.band[0] for loop in loops), 0.9993 * max(loop.band[1] for loop in loops)
    rates = np.concatenate([loop.rates[loop.rates.imag > 0] for loop in loops])
    damping = np.abs(rates.real) / np.abs(rates)
    peaks = (rates.imag * np.where(damping < POLE_ACCURACY, 1.001, 1.0))[np.argsort(damping)][: number // 2]
    return np.union1d(np.geomspace(low, high, number), peaks[(peaks > low) & (peaks < high)])


def _settling(loop: LoopView, channels: list[Channel]) -> float:
    """Return a time in which the channels settle, grow some twentyfold, or swing a few dozen times."""
    rates, shortest = loop.rates, _FEWEST_STEPS * loop.dt
    lives = 6 / np.maximum(np.abs(rates.real), np.abs(rates) / 20)
    duration = float(lives.max()) if lives.size else shortest or 1 / loop.band[0]
    if isinstance(loop, PeriodicLoopView):
        shortest = max(shortest, 3 * loop.system.period * loop.dt)
        duration = min(duration, 4000 * loop.dt)
        shortest = min(shortest, loop.MOST_STEPS * loop.dt)
    if loop.growth:
        duration, shortest = min(duration, 3 / loop.growth), min(shortest, max(8 / loop.growth, 4 * loop.dt))
    rows, columns = map(list, zip(*channels, strict=True))
    sizes = np.zeros(len(loop.columns))
    sizes[columns] = np.sqrt(np.add(columns, 2))  # unequal, so that symmetric disturbances do not cancel
    # The slowest mode may hardly show in these channels, so shorten the run until it is all of interest.
    for _ in range(_MOST_TRIALS):
        if duration <= shortest:
            break
        times, outputs = loop.stepped(sizes, duration)
        outputs = np.nan_to_num(outputs[:, rows])
        outputs = outputs / np.maximum(np.abs(outputs).max(axis=0), UNDERFLOW)
        unsettled = times[np.abs(outputs - outputs[-1]).max(axis=1) > 0.02].max(initial=times[1])
        aliased = (
            len(times) > MOST_SAMPLES / 2 and np.abs(np.diff(outputs, 2, axis=0)).mean(axis=0).max() > 0.02
        )
        if unsettled < duration / 2:
            duration = 1.5 * unsettled
        elif aliased:
            duration /= 3
        else:
            break
    return max(duration, shortest)
