"""What a design method is given, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geodec.designs.poles import Placer
from geodec.geometry.plant import PlantGeometry
from geodec.linalg.data import Data
from geodec.linalg.matrix import Arithmetic
from geodec.model import wiring
from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Condition, no_modes
from geodec.model.plant import Plant
from geodec.model.system import System


class Scales(NamedTuple):
    """Each signal in the user's units is its scale times the balanced signal."""

    x: Array
    u: Array
    w: Array
    z: Array
    y: Array


@dataclass(frozen=True)
class Problem:
    """A plant, and its geometry in balanced units. `transposed` marks the dual of the user's plant."""

    plant: Plant
    geometry: PlantGeometry
    scales: Scales
    transposed: bool = False

    @classmethod
    def read(cls, plant: Plant, data: Data, arithmetic: Arithmetic) -> Problem:
        states, inputs, outputs = map(np.exp2, data.units)
        m, p = len(plant.controls), len(plant.regulated)
        scales = Scales(states, inputs[:m], inputs[m:], outputs[:p], outputs[p:])
        return cls(plant, PlantGeometry.read(plant, data, arithmetic), scales)

    @cached_property
    def dual(self) -> Problem:
        x, u, w, z, y = self.scales
        scales = Scales(1 / x, 1 / y, 1 / z, 1 / w, 1 / u)
        return Problem(self.plant.dual(), self.geometry.dual, scales, not self.transposed)

    @cached_property
    def rate(self) -> float:
        """How fast the plant is: the size of A, or in discrete time of A - I."""
        motion = self.geometry.A.to_float() - bool(self.plant.dt) * np.eye(self.plant.order)
        return float(np.linalg.norm(motion, axis=1).max(initial=0.0)) or 1.0

    def controller(self, using: str, D: Array, dynamics: tuple[Array, Array, Array] | None = None) -> System:
        """Turn a controller in balanced units, with the `dynamics` (A, B, C) if any, into the user's."""
        scales = self.scales
        read = {"state": [scales.x], "full_information": [scales.x, scales.w], "feedforward": [scales.w]}
        inputs, outputs = np.concatenate(read.get(using, [scales.y])), scales.u[:, None]
        A, B, C = dynamics or (np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)))
        return System(
            *(A, B / inputs, outputs * C, outputs * D / inputs),
            dt=self.plant.dt,
            inputs=wiring.connection(using).input_names(self.plant),
            outputs=self.plant.controls,
            states=[f"c{index + 1}" for index in range(len(A))],
        )


class Finding(NamedTuple):
    """A condition as this arithmetic sees it, and the gap of the closest decision behind that."""

    condition: Condition
    gap: float


Fields: TypeAlias = dict[str, Any]
"""Keyword arguments of a Design."""


@dataclass(frozen=True)
class Plan:
    """Necessary conditions; and, if they all hold, how to build controllers.

    `candidates` yields the fields of designs to be checked, the most desirable first. It is None where
    the conditions alone are the answer. A method that searches, and does not place poles, sets
    `next_plan`: what to do if no candidate passes. Its last plan says in `failure` why it gives up.
    """

    findings: list[Finding]
    fixed_modes: ComplexArray = field(default_factory=no_modes)
    free_poles: dict[str, int] = field(default_factory=dict)
    candidates: Callable[[Placer], Iterator[Fields]] | None = None
    fields: Fields = field(default_factory=dict)
    failure: str | None = None
    next_plan: Callable[[], Plan] | None = None


def all_hold(findings: list[Finding]) -> bool:
    return all(finding.condition.holds for finding in findings)
