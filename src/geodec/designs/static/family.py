"""An affine family of gains on a plant: its closed loops, and the poles that all of them share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodec.designs.measured import DirectGains
from geodec.engine.problem import Problem
from geodec.geometry.plant import PlantGeometry
from geodec.geometry.quadruple import Pair
from geodec.linalg.matrix import Closure, Matrix, Spectrum, block
from geodec.linalg.subspace import columns, equations, representatives, rescaled
from geodec.linalg.tolerances import DEFAULT_TOL
from geodec.model.arrays import Array
from geodec.model.static import GainSet, bound_part


class FloatPlant(NamedTuple):
    """A plant in floating point, to be closed by gains on y - Dyu u."""

    A: Array
    Bu: Array
    Bw: Array
    Cz: Array
    Dzu: Array
    Dzw: Array
    Cy: Array
    Dyw: Array

    @classmethod
    def of(cls, geometry: PlantGeometry) -> FloatPlant:
        return cls(*(getattr(geometry, name).to_float() for name in cls._fields))

    def closed(self, K: Array) -> tuple[Array, Array, Array, Array]:
        left, right = self.Bu @ K, self.Dzu @ K
        return (
            self.A + left @ self.Cy,
            self.Bw + left @ self.Dyw,
            self.Cz + right @ self.Cy,
            self.Dzw + right @ self.Dyw,
        )


def balanced_set(gains: DirectGains) -> GainSet:
    U, Y = gains.free_inputs.basis, gains.free_outputs.basis
    return GainSet(bound_part(gains.particular.to_float(), U, Y), U, Y)


def user_set(gains: DirectGains, problem: Problem) -> GainSet:
    scales, plant = problem.scales, problem.plant
    U = rescaled(gains.free_inputs, np.log2(scales.u).astype(int)).basis
    Y = rescaled(gains.free_outputs, -np.log2(scales.y).astype(int)).basis
    particular = scales.u[:, None] * gains.particular.to_float() / scales.y
    least = bound_part(particular, U, Y)
    # A set through the origin must show as such, and not miss it by a rounding error.
    if np.abs(balanced_set(gains).particular).max(initial=0.0) <= DEFAULT_TOL / problem.rate:
        least = np.zeros(least.shape)
    return GainSet(least, U, Y, plant.Dyu if plant.Dyu.any() else None)


def shared_modes(geometry: PlantGeometry, gains: DirectGains) -> Spectrum:
    """Return closed-loop poles that every gain of the family gives.

    The term U K1 feeds all of y back to the inputs U, and K2 Y' feeds Y' y back to all inputs. If Y' y
    does not see what U reaches, the two loops lie in series, and each leaves its hidden modes fixed.
    """
    A, B, C = geometry.A + geometry.Bu @ gains.particular @ geometry.Cy, geometry.Bu, geometry.Cy
    BU, YC = B @ columns(gains.free_inputs), columns(gains.free_outputs).T @ C
    first = Pair(A, BU)
    in_series = (YC @ columns(first.reachable)).is_zero()
    if in_series.holds:
        rest = first.unreached, equations(first.reachable) @ B, YC @ representatives(first.reachable)
        parts = [Pair(first.free.A.T, (C @ columns(first.reachable)).T).unreached, *_hidden(*rest)]
    else:  # no gain changes what u reaches or y sees
        parts = _hidden(
            A, B, C, *(side.actuation.everything(side.order) for side in (geometry, geometry.dual))
        )
    zeros = A.arithmetic.zeros
    rows = [
        [part if i == j else zeros(part.shape[0], other.shape[0]) for j, other in enumerate(parts)]
        for i, part in enumerate(parts)
    ]
    return block(*rows).with_gap(in_series.gap).spectrum()


def _hidden(
    A: Matrix, B: Matrix, C: Matrix, reached: Closure | None = None, seen: Closure | None = None
) -> list[Matrix]:
    """Return the dynamics that B does not reach, and those that it reaches and C does not see.

    `reached` and `seen` are the whole space, where that is known.
    """
    pair, seen = Pair(A, B, reached), None if reached is None else seen
    return [pair.unreached, Pair(pair.free.A.T, (C @ columns(pair.reachable)).T, seen).unreached]
