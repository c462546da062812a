"""The zeros and poles that belong on one map, sorted into kinds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from geodec import periodic
from geodec.api.arguments import plant_for
from geodec.api.posing import Posed
from geodec.api.structure import zeros_of
from geodec.engine.data import Numerics
from geodec.errors import InputError
from geodec.linalg.pairing import pairing
from geodec.model.arrays import ComplexArray
from geodec.model.design import Design
from geodec.model.periodic import AnyPlant
from geodec.model.region import Domain, Region
from geodec.model.results import AlmostDesign, ObserverDesign
from geodec.model.system import System
from geodec.model.wiring import connection


@dataclass(frozen=True)
class Roots:
    """Points by kind: "open", "control", "measurement", "fixed", and "free" or "closed"."""

    points: dict[str, ComplexArray]
    domain: Domain
    noun: str

    @classmethod
    def of(cls, plant: AnyPlant, design: Design[Any] | None, options: Numerics) -> Roots:
        if design is not None and (not isinstance(design, Design) or isinstance(design, ObserverDesign)):
            raise InputError(
                f"expected the result of decouple or almost_decouple, not {type(design).__name__}"
            )
        if isinstance(plant, periodic.Plant):
            noun, points = "multipliers", {"open": periodic.multipliers(plant)}
        else:
            posed = Posed.of(plant_for(plant, design), options)
            plant, options = posed.plant, posed.numerics
            # As zeros of a system with no signals, multiple poles do not split.
            bare = System(plant.A, [], [])
            noun, points = "poles", {"open": zeros_of(bare, options)}
            points["control"] = zeros_of(plant.path("u", "z"), options)
            if plant.measurements and (design is None or connection(design.using).measured):
                points["measurement"] = zeros_of(plant.path("w", "y"), options)
        if design is not None:
            if design.controller is not None and bool(design.controller.dt) != bool(plant.dt):
                raise InputError("the design is for a plant in the other time domain")
            points |= _closed_loop(design)
        region = design.region if design is not None and design.region else Region()
        found = {kind: values for kind, values in points.items() if values.size}
        return cls(found, Domain(region, plant.dt), noun)


def _closed_loop(design: Design[Any]) -> dict[str, ComplexArray]:
    """Split the checked poles into the fixed ones and the rest, which are free if `poles=` can place them."""
    fixed = design.fixed_modes[: 0 if isinstance(design, AlmostDesign) else None]
    if design.check is None:
        return {"fixed": fixed}
    poles = design.check.poles
    rest = np.delete(poles, pairing(fixed[: len(poles)], poles))
    return {"fixed": fixed, "free" if len(rest) == sum(design.free_poles.values()) else "closed": rest}
