"""Move a gain so that the closed loop's worst pole comes inside a region."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from geodec.budget import Budget
from geodec.designs.static.family import FloatPlant
from geodec.linalg.tolerances import CANCELLED, HIGHEST_GAIN, NEARLY_SINGULAR, SLOWEST_RATE
from geodec.model.arrays import NEGLIGIBLE, Array
from geodec.model.region import Domain

_WORK = 3e9
_MOST_EVALUATIONS = 2e4
"""At full effort, the limits on the sum of n^3 over all eigenvalue problems, and on their number."""


class _Stop(Exception):
    """Ends a minimisation early."""


class Descent:
    """Minimises the spectral abscissa or radius of `loop`, or its like for a region, under a budget.

    Attributes
    ----------
    goal
        A depth inside the region at which going on is not worth more gain.
    evaluations
        How many eigenvalue problems may still be solved.
    """

    def __init__(self, loop: FloatPlant, domain: Domain, rate: float, unit: float, budget: Budget) -> None:
        self._loop, self._domain, self._rate, self._unit, self._budget = loop, domain, rate, unit, budget
        rates = np.abs(np.linalg.eigvals(loop.A) - bool(domain.dt))
        low, high = domain.interval()
        self.goal = 1e-2 * min(float(rates[rates > SLOWEST_RATE * rate].min(initial=rate)), (high - low) / 2)
        self.evaluations = int(budget.effort * min(_WORK / max(len(loop.A), 1) ** 3, _MOST_EVALUATIONS)) + 10
        self._last: tuple[Array, float] = np.zeros(0), math.nan

    def depth(self, K: Array) -> float:
        self.evaluations -= 1
        if not np.array_equal(K, self._last[0]):
            poles = np.linalg.eigvals(self._loop.closed(K)[0])
            self._last = K, float(self._domain.depth(poles).min(initial=math.inf))
        return self._last[1]

    def descend(self, start: Array, allowed: Callable[[Array], Array], radius: float | None = None) -> Array:
        """Return the best gain met. `allowed` projects a change of gain on the directions that it may take."""
        best, deepest = start, self.depth(start)

        def objective(flat: Array, softness: float) -> tuple[float, Array]:
            nonlocal best, deepest
            K = start + self._unit * allowed(flat.reshape(start.shape))
            if (
                self.evaluations <= 0
                or self._budget.remaining() <= 0
                or not np.abs(K).max() < HIGHEST_GAIN * self._unit
            ):
                raise _Stop
            depth, value, gradient = self._soft_maximum(K, softness)
            if depth > deepest:
                best, deepest = K, depth
            if deepest > self.goal:
                raise _Stop
            return value / self._rate, allowed(gradient).ravel() * self._unit / self._rate

        if deepest > self.goal:
            return start
        from scipy.optimize import minimize  # slow to import

        bound = math.inf if radius is None else radius / self._unit
        bounds = None if radius is None else [(-bound, bound)] * start.size
        options = {"maxfun": 60, "maxiter": 40, "gtol": CANCELLED, "ftol": NEGLIGIBLE}
        with suppress(_Stop, np.linalg.LinAlgError):
            # The true maximum has kinks where poles meet, so approach it through ever sharper soft ones.
            for share in (0.3, 0.03, 0.003):
                softness = share * max(abs(deepest), self.goal)
                origin = ((best - start) / self._unit).ravel().clip(-bound, bound)
                minimize(objective, origin, (softness,), "L-BFGS-B", jac=True, bounds=bounds, options=options)
        return best

    def _soft_maximum(self, K: Array, softness: float) -> tuple[float, float, Array]:
        """Return the worst pole's depth; and a soft maximum of minus the depths, with its gradient."""
        self.evaluations -= 1
        loop, depth, step = self._loop, self._domain.depth, NEARLY_SINGULAR * self._rate
        poles, vectors = np.linalg.eig(loop.closed(K)[0])
        depths = depth(poles)
        weights = np.exp((depths.min() - depths) / softness)
        # The slope of the depth in the complex plane, times each pole's sensitivity to the gain.
        slopes = (depth(poles + step) - depths - 1j * (depth(poles + 1j * step) - depths)) / step
        inputs = np.linalg.solve(vectors, loop.Bu)
        gradient = -((inputs.T * (slopes * weights / weights.sum())) @ (loop.Cy @ vectors).T).real
        return float(depths.min()), softness * math.log(weights.sum()) - depths.min(), gradient
