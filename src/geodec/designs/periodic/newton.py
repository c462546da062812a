"""Search numerically for decoupling gains, where the linear rules of `bounds` do not settle them.

What is left are polynomial equations: started in the lower subspaces, the closed loop must stay in the upper
ones. Damped Newton steps solve them along random trajectories, first over a few steps and then over more.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geodec.designs.periodic.bounds import Bounds
from geodec.designs.periodic.family import Chart
from geodec.linalg.tolerances import CONVERGED, DEFAULT_TOL, EPS, HIGHEST_GAIN
from geodec.model.arrays import Array

_LARGEST = 40_000
"""The search is tried up to this product of unknowns and of states at all steps."""

_LONGEST_HORIZON = 40
_TRAJECTORIES = 4
_STARTS = 24
_ITERATIONS = 40
_BUDGET = 8000
"""The search may advance its trajectories this many times in all, or fewer if the unknowns are many."""


class _Trajectories:
    """The closed loop from every step on, in each plant, with random weights on its uncertain terms."""

    def __init__(self, bounds: Bounds, chart: Chart, random: np.random.Generator) -> None:
        cases = bounds.cases
        self.chart = chart
        # These three are indexed [case, step, term, row, column].
        self.offset, self.left, self.right = (
            np.array([[[term[part].to_float() for term in step] for step in case.terms] for case in cases])
            for part in range(3)
        )
        lower, self.outside = (
            np.array([[space.basis @ space.basis.T for space in side] for side in sides])
            for sides in ([case.lower for case in cases], [[s.perp for s in case.upper] for case in cases])
        )
        self.start = lower @ random.standard_normal((*lower.shape[:-1], _TRAJECTORIES))
        self.weights = random.standard_normal((_LONGEST_HORIZON, *self.offset.shape[:3], _TRAJECTORIES))
        self.weights[:, :, :, 0] = 1.0
        self.work = 0.0

    def errors(self, point: Array, horizon: int) -> tuple[Array, Array]:
        """Return what leaves the upper subspaces within the horizon, and its Jacobian."""
        self.work += horizon * (1 + self.chart.size * self.start.size / 3000)
        loop = self.offset + self.left @ self.chart.gains(point)[:, None] @ self.right
        state, slopes = self.start, np.zeros((self.chart.size, *self.start.shape))
        errors, jacobian = [], []
        for weights in self.weights[:horizon, :, :, :, None, :]:
            spread = weights * state[:, :, None]
            direct = self.left @ (self.chart.directions[:, None, :, None] @ (self.right @ spread))
            slopes = (loop @ (weights * slopes[:, :, :, None]) + direct).sum(axis=3)
            state = (loop @ spread).sum(axis=2)
            size = np.linalg.norm(state, axis=2, keepdims=True) + 0.1
            state, slopes = np.roll(state / size, 1, axis=1), np.roll(slopes / size, 1, axis=2)
            errors.append((self.outside @ state).ravel())
            jacobian.append((self.outside @ slopes).reshape(len(slopes), -1))
        return np.concatenate(errors), np.hstack(jacobian).T

    def solve(self, point: Array, horizon: int) -> Array | None:
        """Return a nearby point with no error within the horizon, if the iteration finds one."""
        best = np.inf
        for _ in range(_ITERATIONS):
            error, jacobian = self.errors(point, horizon)
            size = float(np.linalg.norm(error))
            if size < 4 * EPS or best <= 2 * size < DEFAULT_TOL:
                return point
            if self.work > _BUDGET or not np.abs(point).max() < HIGHEST_GAIN:
                break
            best = min(best, size)
            left, values, right = np.linalg.svd(jacobian, full_matrices=False)
            damping = 1e-2 * size**2 + (CONVERGED * values[0]) ** 2
            point = point - right.T @ (values / (values**2 + damping) * (left.T @ error))
        return None


def solutions(bounds: Bounds) -> Iterator[Array]:
    """Yield gains among those that the bounds leave, which seem to decouple."""
    unknowns = sum(family.dim for family in bounds.families)
    states = sum(space.ambient_dim for case in bounds.cases for space in case.lower)
    if not 0 < unknowns * states <= _LARGEST:
        return
    chart, random = Chart(bounds.families), np.random.default_rng(0)
    trajectories = _Trajectories(bounds, chart, random)
    room = sum(
        upper.dim - lower.dim for c in bounds.cases for lower, upper in zip(c.lower, c.upper, strict=True)
    )
    longest = min(room + 1, _LONGEST_HORIZON)
    for start in range(_STARTS):
        point: Array | None = random.standard_normal(chart.size) * (0.3, 1.0, 3.0)[start % 3]
        first = 2 + start // 3 % 4
        for horizon in sorted({min(first * factor, longest) for factor in (1, 2, 4, _LONGEST_HORIZON)}):
            point = None if point is None else trajectories.solve(point, horizon)
        if point is not None:
            yield chart.gains(point)
        if trajectories.work > _BUDGET:
            return
