"""Find the regular problem whose controller gets below gamma most gently."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geodec.budget import Budget
from geodec.designs.almost import riccati
from geodec.designs.almost.riccati import Weights
from geodec.designs.table import Solver
from geodec.errors import InputError
from geodec.linalg.tolerances import LARGE_ORDER
from geodec.model.design import Check
from geodec.model.system import System, gain_size
from geodec.model.wiring import Connection
from geodec.verify.norm import check_attenuation

_AIM = 0.95
"""Designs aim this far below gamma, to leave room for the check's own margin."""


class Reached(NamedTuple):
    controller: System
    check: Check
    norm: float


class WeightSearch:
    """Tries controllers against `gamma`, and remembers the `best` norm of any stable loop."""

    def __init__(self, solver: Solver, wired: Connection, gamma: float, budget: Budget) -> None:
        self._solver, self._wired, self._gamma, self._budget = solver, wired, gamma, budget
        self._step = 0.5 if solver.plant.order <= LARGE_ORDER else 2.0  # in decades
        self.best = math.inf

    def judged(self, controller: System) -> Reached | None:
        try:
            check, norm = check_attenuation(self._solver.judge, controller, self._wired.name, self._gamma)
        except (InputError, np.linalg.LinAlgError):
            return None
        self.best = min(self.best, norm)
        return Reached(controller, check, norm) if check else None

    def _tried(self, level: float, weights: Weights) -> Reached | None:
        if self._budget.remaining() <= 0:
            return None
        try:
            controller = riccati.controller(self._solver.data.floating, self._wired, level, weights)
        except (np.linalg.LinAlgError, ValueError):
            return None
        return self.judged(controller)

    def _schedule(self) -> Iterator[tuple[float, Weights]]:
        sizes = 10.0 ** -np.arange(self._step, 13, self._step)
        # Which of the four additions has to be smallest depends on the plant.
        shapes = [Weights(1, 1, 1, 1), Weights(1e-3, 1, 1e-3, 1), Weights(1, 1e-3, 1, 1e-3)]
        if self._wired.measured:
            shapes += [Weights(1, 1, 1e-2, 1e-2), Weights(1e-2, 1e-2, 1, 1)]
        # Where there is no solution at this level, a laxer one still shows how far one can get.
        tries = [(_AIM, shape) for shape in shapes] + [(level, shapes[0]) for level in (3, 1e2, 1e5)]
        for level, shape in tries:
            yield from ((level * self._gamma, Weights(*(size * np.array(shape)))) for size in sizes)

    def run(self) -> Reached | None:
        tries = list(self._schedule())
        for done, (level, weights) in enumerate(tries):
            self._budget.report("Solving regular problems", done, len(tries))
            if reached := self._tried(level, weights):
                return self._relaxed(reached, level, weights)
        return None

    def _relaxed(self, reached: Reached, level: float, weights: Weights) -> Reached:
        """Make control and measurement dearer for as long as that still meets gamma, with less gain."""
        for name in ("input", "sensor") if self._wired.measured else ("input",):
            for decades in (2, 2, 2, 1, 0.5, 0.25) if self._step < 1 else (1,):
                dearer = weights._replace(**{name: getattr(weights, name) * 10**decades})
                other = self._tried(level, dearer)
                if other and gain_size(other.controller) <= 1.01 * gain_size(reached.controller):
                    reached, weights = other, dearer
        return reached
