"""Shrink a static feedback problem without changing its solutions (Steps 1 to 5 and A to C of the paper).

Every decoupling gain keeps the state in V_m. So the plant can be cut down to V_m, with the distance of
u from the input that stays there as its new z. The paper also shifts the gain by an offset at each
step; leaving that out lets the very same gains solve every stage.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geodec.geometry.plant import PlantGeometry
from geodec.linalg.subspace import equations, inclusion
from geodec.model.static import ReductionStep


def cut_to_v_m(geometry: PlantGeometry) -> PlantGeometry:
    v_m = geometry.v_m
    bound = equations(v_m.free)
    bound = bound.scaled_rows(np.full(bound.shape[0], geometry.magnitude))
    inside = geometry.within(v_m.space)
    gain = v_m.gain if inside is not geometry else v_m.friend
    return replace(inside, Cz=-(bound @ gain), Dzu=bound, Dzw=-(bound @ geometry.feedforward))


@dataclass(frozen=True)
class Reduction:
    """The last stage. The necessary conditions carry over to it; only rounding can make it not `admissible`."""

    geometry: PlantGeometry
    steps: tuple[ReductionStep, ...]
    admissible: bool


def reduce(geometry: PlantGeometry) -> Reduction:
    """Cut on the control side and on the measurement side in turn, until neither removes a state."""
    steps: list[ReductionStep] = []
    while True:
        hidden, safe = geometry.dual.nulling.v_star.perp, geometry.nulling.v_star
        if not (
            geometry.cancellable.holds and geometry.dual.cancellable.holds and inclusion(hidden, safe).holds
        ):
            return Reduction(geometry, tuple(steps), admissible=False)
        if geometry.v_m.space.dim < geometry.order:
            side, smaller = "control", cut_to_v_m(geometry)
        elif geometry.dual.v_m.space.dim < geometry.order:
            side, smaller = "measurement", cut_to_v_m(geometry.dual).dual
        else:
            return Reduction(geometry, tuple(steps), admissible=True)
        steps.append(ReductionStep(side, geometry.order, smaller.order))
        geometry = smaller
