"""Disk and delay margins.

T is the closed loop from signals that are added at some points to what comes round to those points. The loop's own
gain there, which acts with a plus sign, is L = T / (1 + T), and the sensitivity is S = 1 + T.

- The balanced disk margin is 1 over the peak of S - 1/2 or, for several points, of its structured singular value
  (Seiler, Packard and Gahinet, An introduction to disk margins, IEEE Control Systems 40(5), 2020).
- A delay can destabilise only where |L| = 1, which is where T has the real part -1/2. For the same delay at several
  points, the eigenvalues of T take its place.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from geodec.designs.physics import Indices
from geodec.linalg import slicot
from geodec.linalg.tolerances import EPS, MU_ACCURACY
from geodec.model.arrays import NEGLIGIBLE, UNDERFLOW, Array, ComplexArray
from geodec.model.assessment import Margin, Margins
from geodec.model.system import System
from geodec.verify.response import Dynamics

_SPACING, _ZOOMS = 1 / 6, 6
"""Frequencies lie this part of the way to the nearest pole apart. Each zoom makes some of them four times as dense."""

_ENTRIES_AT_ONCE = 1_000_000
_MOST_CROSSINGS, _MOST_SCALINGS, _OPTIMAL_SCALING_UP_TO = 200, 8, 10


def margins(
    T: System, dynamics: Dynamics, names: Sequence[str], delay: float | None = None
) -> Margins | None:
    """Return the margins at the points that have these names, or None if nothing comes round to any of them.

    `delay` is the delay margin of all points together, if that is known. It takes most of the time.
    """
    sweep = _DenseResponse(T, dynamics)
    if np.abs(np.linalg.eigvals(np.abs(sweep.values).max(axis=0))).max() <= NEGLIGIBLE:
        return None
    for _ in range(_ZOOMS):
        alone = sweep.values.diagonal(axis1=1, axis2=2)
        sweep.zoom(_beside_peaks(np.abs(alone + 0.5)) | _beside_crossings(alone))
    alone = sweep.values.diagonal(axis1=1, axis2=2)
    each = {
        name: _margin(sweep, np.abs(alone[:, index] + 0.5), _delay(sweep, alone[:, [index]]))
        for index, name in enumerate(names)
    }
    return Margins(each=each, together=each[names[0]] if len(names) == 1 else _together(sweep, delay))


class _DenseResponse:
    """A stable system's response, at frequencies so close that it is nearly straight between them.

    In discrete time they are angles. In continuous time, the last one stands for infinity.
    """

    def __init__(self, system: System, dynamics: Dynamics) -> None:
        self.system, self._dynamics = system, dynamics
        poles, found = dynamics.poles, [0.0]
        last = math.pi if system.dt else 10 * np.abs(poles).max(initial=UNDERFLOW)
        while found[-1] < last:
            point = np.exp(1j * found[-1]) if system.dt else 1j * found[-1]
            # A pole at z = 0 is far away, but many of them turn the phase quickly.
            reach = min(np.abs(point - poles).min(initial=last), 6 / (1 + len(poles)) if system.dt else last)
            found.append(min(found[-1] + max(_SPACING * reach, 4 * EPS * found[-1]), last))
        self.frequencies = np.append(found, [] if system.dt else last * np.geomspace(2, 1 / NEGLIGIBLE, 30))
        self.values = self._at(self.frequencies)

    def _at(self, frequencies: Array) -> ComplexArray:
        s, points = self.system, np.exp(1j * frequencies) if self.system.dt else 1j * frequencies
        if not s.order:
            return s.D + 0j * points[:, None, None]
        parts = np.array_split(points, 1 + len(points) * s.A.size // _ENTRIES_AT_ONCE)
        return np.concatenate([self._dynamics.response(s.B, s.C, s.D, part) for part in parts if len(part)])

    def zoom(self, intervals: set[int]) -> tuple[Indices, ComplexArray]:
        """Cut in four the intervals that start at these indices. Return the places of the new values, and those."""
        starts = np.array(sorted(intervals & set(range(len(self.frequencies) - 1))), dtype=int)
        finer = np.linspace(self.frequencies[starts], self.frequencies[starts + 1], 5)[1:-1].T.ravel()
        places, values = np.repeat(starts + 1, 3), self._at(finer) if len(finer) else self.values[:0]
        self.frequencies = np.insert(self.frequencies, places, finer)
        self.values = np.insert(self.values, places, values, axis=0)
        return places, values


def _beside_peaks(sizes: Array) -> set[int]:
    """Return the intervals on both sides of the three highest local maxima of each column."""
    padded = np.pad(sizes, ((1, 1), (0, 0)))
    tops = np.argsort(sizes * (sizes >= padded[:-2]) * (sizes >= padded[2:]), axis=0)[-3:].ravel()
    return {*tops.tolist(), *(tops - 1).tolist()}


def _beside_crossings(values: ComplexArray) -> set[int]:
    """Return the intervals in which a column's real part crosses -1/2, or turns back so close that it may have."""
    excess = values.real + 0.5
    slopes = np.diff(excess, axis=0)
    crossings = np.flatnonzero(np.any(excess[:-1] * excess[1:] <= 0, axis=1))[:_MOST_CROSSINGS]
    close = np.abs(excess[1:-1]) < np.abs(slopes[:-1] - slopes[1:])
    turns = np.flatnonzero(np.any(close & (slopes[:-1] * slopes[1:] < 0), axis=1))[:_MOST_CROSSINGS]
    return {*crossings.tolist(), *turns.tolist(), *(turns + 1).tolist()}


def _delay(sweep: _DenseResponse, values: ComplexArray) -> float:
    """Return the least delay that turns a loop gain of modulus 1 to +1. `values` has a column for each loop."""
    excess = values.real + 0.5
    rows, columns = np.nonzero((excess[:-1] > 0) != (excess[1:] > 0))
    share = excess[rows, columns] / (excess[rows, columns] - excess[rows + 1, columns])
    frequencies = sweep.frequencies[rows] + share * np.diff(sweep.frequencies)[rows]
    heights = values.imag[rows, columns] + share * np.diff(values.imag, axis=0)[rows, columns]
    angles = 2 * np.arctan2(0.5, heights)  # that of L = T / (1 + T), from 0 to 2 pi
    least = float((angles[frequencies > 0] / frequencies[frequencies > 0]).min(initial=math.inf))
    # With a loop gain of 1 or more at the highest frequency, any delay in continuous time is too much, as is a sample.
    return min(least, float(bool(sweep.system.dt))) if np.any(excess[-1] <= 0) else least


def _margin(sweep: _DenseResponse, sizes: Array, delay: float) -> Margin:
    """Return the margin for these sizes of S - 1/2."""
    top, unit = int(sizes.argmax()), float(sweep.system.dt or 1)
    disk = 1 / float(sizes[top]) if sizes[top] else math.inf
    at_infinity = not sweep.system.dt and sizes[-1] >= sizes[top] * (1 - NEGLIGIBLE) > sizes[0]
    is_bounded = disk < 2 * (1 - NEGLIGIBLE)
    return Margin(
        disk=disk,
        frequency=math.inf if at_infinity else float(sweep.frequencies[top]) / unit,
        gain=((2 - disk) / (2 + disk), (2 + disk) / (2 - disk)) if is_bounded else (0.0, math.inf),
        phase=math.degrees(2 * math.atan(disk / 2)),
        delay=delay * unit,
    )


def _together(sweep: _DenseResponse, delay: float | None) -> Margin:
    delay = _common_delay(sweep) if delay is None else delay / (sweep.system.dt or 1)
    half = np.eye(sweep.values.shape[1]) / 2
    bounds = _mu_bounds(sweep.values + half)
    for _ in range(_ZOOMS // 2):
        _tighten(bounds, sweep.values + half)
        places, values = sweep.zoom(_beside_peaks(bounds[:, None]))
        bounds = np.insert(bounds, places, _mu_bounds(values + half))
    _tighten(bounds, sweep.values + half)
    return _margin(sweep, bounds, delay)


def _common_delay(sweep: _DenseResponse) -> float:
    loops = _eigenvalues(sweep.values)
    for _ in range(_ZOOMS):
        places, values = sweep.zoom(_beside_crossings(loops))
        loops = np.insert(loops, places, _eigenvalues(values), axis=0)
    return _delay(sweep, loops)


def _eigenvalues(matrices: ComplexArray) -> ComplexArray:
    """Sorted by real part, so that the real parts in each column are continuous in the frequency."""
    return np.sort(np.linalg.eigvals(matrices), axis=1)


def _scaled_norms(matrices: ComplexArray, scales: Array) -> Array:
    """Return the norm of D M / D. For any diagonal D, it bounds the structured singular value from above."""
    return np.linalg.norm(scales[..., :, None] * matrices / scales[..., None, :], 2, axis=(1, 2))


def _balancing(matrices: ComplexArray) -> Array:
    """Return the scales that make the Frobenius norm nearly least (Osborne 1960)."""
    squares, weights = np.abs(matrices) ** 2, np.ones(matrices.shape[:2])
    # The diagonal is left out. A little of it keeps the scales of a triangular matrix finite.
    floor = EPS * np.einsum("kii->k", squares)[:, None] + UNDERFLOW
    squares *= 1 - np.eye(matrices.shape[1])
    for _ in range(30):
        rows = weights * np.einsum("kij,kj->ki", squares, 1 / weights)
        columns = np.einsum("ki,kij->kj", weights, squares) / weights
        weights *= ((columns + floor) / (rows + floor)) ** (1 / 3)
    return np.sqrt(weights)


def _mu_bounds(matrices: ComplexArray) -> Array:
    return _scaled_norms(matrices, _balancing(matrices))


def _tighten(bounds: Array, matrices: ComplexArray) -> None:
    """Find the best scales where the bound is highest, and try them at the other frequencies, until the peak stays."""
    reached = 0.0
    for _ in range(_MOST_SCALINGS * (matrices.shape[1] <= _OPTIMAL_SCALING_UP_TO and slicot.available())):
        top = int(bounds.argmax())
        if bounds[top] <= reached * (1 + MU_ACCURACY):
            return
        first = _balancing(matrices[[top]])[0]
        scales = first * _best_scales(first[:, None] * matrices[top] / first)
        reached = max(reached, min(bounds[top], _scaled_norms(matrices[[top]], scales)[0]))
        high = bounds >= reached
        bounds[high] = np.minimum(bounds[high], _scaled_norms(matrices[high], scales))


def _best_scales(matrix: ComplexArray) -> Array:
    """Return the scales of SLICOT's AB13MD, or ones if it fails. Any scales give a true bound."""
    import ctrlsys

    ones = np.ones(len(matrix), dtype=np.int32)
    _, scales, _, _, info = ctrlsys.ab13md(np.array(matrix, order="F"), ones, 2 * ones)
    return scales if info == 0 and np.all((scales > 0) & np.isfinite(scales)) else ones.astype(float)
