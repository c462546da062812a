"""A time-invariant plant as a design method sees it: in one arithmetic, and in balanced units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geodec.engine.data import Numerics, SystemData
from geodec.engine.findings import Fields
from geodec.geometry.plant import PlantGeometry
from geodec.linalg.matrix import Matrix
from geodec.linalg.tolerances import CANCELLED
from geodec.model.arrays import Array
from geodec.model.plant import Plant, plant_matrix
from geodec.model.system import System
from geodec.model.wiring import Connection

ControllerDynamics: TypeAlias = tuple[Array, ...]
"""The matrices A, B and C of a controller."""


class Scales(NamedTuple):
    """Each signal in the user's units is its scale times the balanced signal."""

    x: Array
    u: Array
    w: Array
    z: Array
    y: Array


def rate_of(A: Array, dt: float) -> float:
    """Return how fast a plant is: the size of A, or in discrete time of A - I."""
    return float(np.linalg.norm(A - bool(dt) * np.eye(len(A)), axis=1).max(initial=0.0)) or 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    """A plant, and its geometry in balanced units. `transposed` marks the dual of the user's plant."""

    plant: Plant
    geometry: PlantGeometry
    scales: Scales
    transposed: bool = False

    @classmethod
    def read(cls, plant: Plant, data: SystemData[Any], whole: Matrix) -> Problem:
        states, inputs, outputs = map(np.exp2, data.units)
        m, p = len(plant.controls), len(plant.regulated)
        scales = Scales(states, inputs[:m], inputs[m:], outputs[:p], outputs[p:])
        return cls(plant, PlantGeometry.split(whole, plant.order, m, p), scales)

    @cached_property
    def dual(self) -> Problem:
        x, u, w, z, y = self.scales
        scales = Scales(1 / x, 1 / y, 1 / z, 1 / w, 1 / u)
        return Problem(self.plant.dual(), self.geometry.dual, scales, not self.transposed)

    def reading(self, *, w: bool = False) -> Problem:
        """Return the problem in which y is the state, followed by `w` if that is asked."""
        g, scales = self.geometry, self.scales
        size = g.order + w * len(scales.w)
        maps = {"Cy": np.eye(size, g.order), "Dyu": np.zeros((size, len(scales.u)))}
        maps["Dyw"] = np.eye(size, len(scales.w), -g.order)
        geometry = replace(g, **{name: g.A.arithmetic.constant(part) for name, part in maps.items()})
        y = np.concatenate([scales.x, scales.w])[:size]
        return Problem(self.plant.replace(**maps, measurements=None), geometry, scales._replace(y=y))

    @cached_property
    def rate(self) -> float:
        return rate_of(self.geometry.A.to_float(), self.plant.dt)

    def controller(self, wired: Connection, D: Array, dynamics: ControllerDynamics | None = None) -> System:
        """Turn a controller in balanced units, with the `dynamics` (A, B, C) if any, into the user's."""
        inputs = np.concatenate([getattr(self.scales, signal) for signal in wired.reads])
        outputs = self.scales.u[:, None]
        A, B, C = dynamics or (np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)))
        return System(
            *(A, B / inputs, outputs * C, outputs * D / inputs),
            dt=self.plant.dt,
            inputs=wired.input_names(self.plant),
            outputs=self.plant.controls,
            states=[f"c{index + 1}" for index in range(len(A))],
        )

    def candidates(
        self, wired: Connection, D: Array, dynamics: ControllerDynamics | None = None
    ) -> Iterator[Fields]:
        """Yield a controller with exact zeros in place of its rounding errors, and then as it was computed."""
        cleaned = dynamics and (dynamics[0], *map(without_rounding_errors, dynamics[1:]))
        yield {"controller": self.controller(wired, without_rounding_errors(D), cleaned)}
        yield {"controller": self.controller(wired, D, dynamics)}


def without_rounding_errors(gain: Array) -> Array:
    """Put zeros for the entries of a balanced gain that are rounding errors. An ordinary one has entries near 1."""
    return np.where(np.abs(gain) > CANCELLED * np.abs(gain).max(initial=1.0), gain, 0.0)


def plant_data(plant: Plant, numerics: Numerics, *, may_be_typed: bool = True) -> SystemData[Problem]:
    """Return a plant's data. They may not be typed if the question has computed numbers of its own."""
    assert plant.E is None, "a descriptor plant must be brought to its state-space form first"
    build = partial(Problem.read, plant)
    data = SystemData(plant_matrix(plant), plant.order, numerics, build, discrete=bool(plant.dt))
    data.may_be_typed = may_be_typed
    return data
