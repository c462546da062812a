"""State feedback that also reads a part of w, as the algebraic variables of a descriptor plant may show it.

The measurement is y = [x; C x + Dyu u + Dyw w], and the rows of Dyw are independent or zero.
Decoupling needs a law u = F x + G w of full information, and the disturbances that Dyw hides must enter V* and leave
z alone. Those then lie in V_m too, so they need no G, and the law may read Dyw^+ Dyw w in place of w.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from geodec.model import wiring
from geodec.model.design import Design, Verdict
from geodec.model.plant import Plant
from geodec.model.region import Domain
from geodec.model.system import System
from geodec.verify.decoupling import Judge


def gain_on_y(plant: Plant, design: Callable[[Plant, str], Design]) -> Design:
    """Return the design of a gain u = K y for such a plant. `design` solves the problem for a value of `using`."""
    informed = design(plant, wiring.FULL_INFORMATION.name)
    if informed.verdict == Verdict.UNSOLVABLE:
        return informed
    if informed.controller is not None and (gain := _from_full_information(plant, informed.controller)):
        domain = None if informed.region is None else Domain(informed.region, plant.dt)
        if check := Judge(plant).check(gain, wiring.STATIC.name, domain):
            return replace(informed, using=wiring.STATIC.name, controller=gain, check=check)
    # With the whole state in y, memory adds nothing but a well-posed loop, so its conditions are those of a gain.
    found = design(plant, wiring.DYNAMIC.name)
    found = found if found.controller is None else design(plant, wiring.STATIC.name)
    return Design(**{field.name: getattr(found, field.name) for field in fields(Design)})


def _from_full_information(plant: Plant, law: System) -> System | None:
    """Solve u = F x + G Dyw^+ (y - C x - Dyu u) for u, unless that leaves it open."""
    n, shows_w = plant.order, np.flatnonzero(plant.Dyw[plant.order :].any(axis=1))
    (F, G), units = np.hsplit(law.D, [n]), np.abs(plant.Dyw).max(axis=0)
    units[units == 0] = 1.0
    on_y = np.zeros((len(G), len(plant.Cy) - n))
    on_y[:, shows_w] = G / units @ np.linalg.pinv(plant.Dyw[n:][shows_w] / units, rcond=0.0)
    if not wiring.is_well_posed(-on_y, plant.Dyu[n:]):
        return None
    K = np.linalg.solve(np.eye(len(G)) + on_y @ plant.Dyu[n:], np.hstack([F - on_y @ plant.Cy[n:], on_y]))
    posed = wiring.is_well_posed(K, plant.Dyu)
    return System.gain(K, plant.dt, inputs=plant.measurements, outputs=plant.controls) if posed else None
