"""Decide almost decoupling, and search for a controller below a given norm."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geodec.budget import Budget
from geodec.designs.almost import bounds
from geodec.designs.almost.conditions import ALMOST
from geodec.designs.almost.search import WeightSearch
from geodec.designs.method import Request
from geodec.designs.table import Solver, method_for
from geodec.engine.problem import Problem
from geodec.model import wiring
from geodec.model.design import Check, Verdict
from geodec.model.region import Domain, Region
from geodec.model.results import AlmostDesign
from geodec.model.system import System, gain_size


def verdict(solver: Solver, using: str, *, bound: bool = True) -> AlmostDesign:
    """Decide whether the norm can be made arbitrarily small, and if not, look for a lower `bound`."""
    method = ALMOST[wiring.connection(using, ALMOST).name]
    design = solver.solve(method, Request(Domain(Region(), solver.plant.dt)), verify=None)
    assert isinstance(design, AlmostDesign)
    if design.verdict == Verdict.UNSOLVABLE:
        bound &= not _unstabilizable(design)
        lowest = bounds.lower_bound(method, deciding_problem(solver, design)) if bound else 0.0
        return replace(design, arbitrarily_small=False, lower_bound=lowest)
    if design.verdict == Verdict.SOLVABLE:
        reason = "Every condition holds: stabilising controllers can make the gain from w to z as small as one likes."
    elif _exact_controller(solver, using) is not None:
        reason = "A checked controller decouples exactly."
    else:
        return design
    return replace(design, verdict=Verdict.SOLVABLE, reason=reason, arbitrarily_small=True)


def deciding_problem(solver: Solver, design: AlmostDesign) -> Problem:
    """Return the plant in the arithmetic that decided `design`."""
    exact = design.arithmetic == "exact" and design.conditions
    data = solver.data if solver.data.numerics.arithmetic == "exact" else solver.data.without_spurious_entries
    return (data or solver.data).exact() if exact else (data or solver.data).floating


def _unstabilizable(design: AlmostDesign) -> bool:
    return any(c.holds is False and c.name in ("stabilizable", "detectable") for c in design.conditions)


def _exact_controller(solver: Solver, using: str) -> System | None:
    return solver.solve(method_for(using), Request(Domain(Region(), solver.plant.dt))).controller


def attenuate(solver: Solver, using: str, gamma: float, budget: Budget) -> AlmostDesign:
    """Return a design whose closed loop is stable with a norm below `gamma`."""
    design = replace(verdict(solver, using), gamma=gamma)
    if _unstabilizable(design):
        return design
    if gamma <= design.lower_bound:
        return replace(
            design, reason=f"No stabilising controller gets below {design.lower_bound:.4g}. {design.reason}"
        )
    search = WeightSearch(solver, wiring.connection(using), gamma, budget)
    exact = None if design.arbitrarily_small is False else _exact_controller(solver, using)
    with np.errstate(all="ignore"):
        if found := (exact and search.judged(exact)) or search.run():
            return _achieved(design, *found)
    best = search.best
    reached = (
        f"The best norm reached is {best:.4g}"
        if math.isfinite(best)
        else "No stabilising controller was found"
    )
    if design.arbitrarily_small is False:
        reason = (
            f"The norm cannot be made arbitrarily small, but {gamma:g} is not proved out of reach. {reached}."
        )
    else:
        limit = (
            "The time limit ran out"
            if budget.remaining() <= 0
            else "That takes more accuracy than floating point has"
        )
        reason = f"No controller was found below {gamma:g}. {limit}. {reached}."
    norm_reached = best if math.isfinite(best) else None
    return replace(
        design, verdict=Verdict.UNDECIDED, reason=f"{reason} Try a larger gamma.", norm=norm_reached
    )


def _achieved(design: AlmostDesign, controller: System, check: Check, norm: float) -> AlmostDesign:
    depths = Domain(Region(), controller.dt).depth(check.poles)
    reason = f"The controller reaches the norm {norm:.4g}, by an independent closed-loop check."
    if design.arbitrarily_small is False:
        reason += " The norm cannot be made arbitrarily small, as the conditions show."
    return replace(
        design,
        verdict=Verdict.SOLVABLE,
        reason=reason,
        controller=controller,
        check=check,
        norm=norm,
        gain=gain_size(controller),
        slowest_pole=complex(check.poles[depths.argmin()]) if depths.size else None,
    )
