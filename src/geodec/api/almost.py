"""Almost decoupling."""

from __future__ import annotations

import numpy as np

from geodec.advice.assessment.warnings import with_warnings
from geodec.api.arguments import as_plant
from geodec.api.posing import Posed
from geodec.budget import DEFAULT_TIME_LIMIT, Budget, Progress
from geodec.designs.almost import method as almost
from geodec.designs.almost.special_coordinates import proposition_conditions
from geodec.designs.table import Solver
from geodec.engine.data import ArithmeticName, Numerics
from geodec.geometry.bilinear import clearing_gain, mapped
from geodec.model import wiring
from geodec.model.arrays import Array, positive
from geodec.model.design import Condition
from geodec.model.plant import Plant, plant_matrix, with_matrix
from geodec.model.results import AlmostDesign


def almost_decouple(
    plant: Plant,
    using: str = "dynamic",
    gamma: float | None = None,
    *,
    arithmetic: ArithmeticName = "auto",
    tol: float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Progress | None = None,
) -> AlmostDesign:
    """Make the H-infinity norm from w to z small, with a stable closed loop.

    Parameters
    ----------
    using
        "state", "full_information", "feedforward" or "dynamic".
    gamma
        Without it, the verdict says whether the norm can be made as small as one likes, and comes with
        no controller. With it, the verdict is on this bound: "solvable" with a checked controller below
        it and little gain, "unsolvable" if it is under the proved lower bound of `attenuate`, and otherwise
        "undecided".
    arithmetic, tol, time_limit, progress
        As in `decouple`. The controller is always found in floating point.
    """
    posed, using = Posed.of(plant, Numerics(arithmetic, tol)).feedback(using)
    solver = Solver(posed.plant, posed.numerics)
    budget = Budget(positive("time_limit", time_limit), progress=progress)
    if gamma is None:
        return posed.answer(almost.verdict(solver, using, budget))
    return posed.answer(
        with_warnings(posed.plant, almost.below(solver, using, positive("gamma", gamma), budget))
    )


def scb_conditions(
    plant: Plant, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Condition, ...]:
    """Return the conditions (a) to (f) of Proposition 3.1 in Chen, He and Chen (1998).

    They all hold when dynamic measurement feedback can almost decouple the plant. They are decided
    like the verdict of `almost_decouple`, and agree with it.
    """
    posed = Posed.of(plant, Numerics(arithmetic, tol))
    return proposition_conditions(Solver(posed.plant, posed.numerics))


def bilinear(plant: Plant, using: str = "state") -> tuple[Plant, Array]:
    """Map a discrete plant to continuous time by s = (z - 1) / (z + 1), or a continuous one back.

    The map keeps stability and H-infinity norms. A pole at z = -1 (or s = 1) has no image, so it is
    first moved by a feedback u = K x + v or, with `using="static"`, u = K (y - Dyu u) + v. Only the
    second keeps the problem of measurement feedback the same.

    Returns
    -------
    plant
        The mapped plant, whose control is v.
    gain
        K, which is zero unless a pole had to move.
    """
    p = as_plant(plant).state_space()
    n, m = p.Bu.shape
    C, _, D = wiring.sensing(p, wiring.connection(using, (wiring.STATE.name, wiring.STATIC.name)).name)
    gain = clearing_gain(p.A, p.Bu, C, bool(p.dt))
    system = plant_matrix(p)
    system = mapped(
        system + system[:, n : n + m] @ gain @ np.hstack([C, np.zeros((len(C), m)), D]), n, bool(p.dt)
    )
    return with_matrix(p, system).replace(dt=not p.dt), gain
