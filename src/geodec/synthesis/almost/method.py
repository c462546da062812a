"""Decide almost decoupling, and search for a controller below a given norm."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from geodec.budget import Budget
from geodec.errors import InputError
from geodec.model import wiring
from geodec.model.design import Check, Verdict
from geodec.model.region import Domain, Region
from geodec.model.results import AlmostDesign
from geodec.model.system import System, gain_size
from geodec.synthesis.almost import bounds, conditions, riccati
from geodec.synthesis.attempt import Task
from geodec.synthesis.solver import Solver
from geodec.synthesis.tasks import decoupling_task
from geodec.verify.norm import check_attenuation

USINGS = ("state", "full_information", "dynamic")

_WEIGHTS = 10.0 ** -np.arange(0.5, 13, 0.5)
_AIM = 0.95
"""Designs aim this far below gamma, to leave room for the check's own margin."""


def verdict(solver: Solver, using: str, *, bound: bool = True) -> AlmostDesign:
    """Decide whether the norm can be made arbitrarily small, and if not, look for a lower `bound`."""
    wiring.input_names(solver.plant, wiring.valid_using(using, USINGS))
    domain = Domain(Region(), solver.plant.dt)
    design = solver.solve(Task(using, domain, partial(conditions.plan, using=using), result=AlmostDesign))
    assert isinstance(design, AlmostDesign)
    if design.verdict == Verdict.UNSOLVABLE:
        lowest = (
            bounds.lower_bound(solver.floating(), using) if bound and not _unstabilizable(design) else 0.0
        )
        return replace(design, arbitrarily_small=False, lower_bound=lowest)
    if design.verdict == Verdict.SOLVABLE:
        reason = "Every condition holds: stabilising controllers can make the gain from w to z as small as one likes."
    elif _exact_controller(solver, using) is not None:
        reason = "A checked controller decouples exactly."
    else:
        return design
    return replace(design, verdict=Verdict.SOLVABLE, reason=reason, arbitrarily_small=True)


def _unstabilizable(design: AlmostDesign) -> bool:
    return any(c.holds is False and c.name in ("stabilizable", "detectable") for c in design.conditions)


def _exact_controller(solver: Solver, using: str) -> System | None:
    return solver.solve(decoupling_task(solver, using, Domain(Region(), solver.plant.dt))).controller


def attenuate(solver: Solver, using: str, gamma: float, budget: Budget) -> AlmostDesign:
    """Return a design whose closed loop is stable with a norm below `gamma`."""
    design = replace(verdict(solver, using), gamma=gamma)
    if _unstabilizable(design):
        return design
    if gamma <= design.lower_bound:
        return replace(
            design, reason=f"No stabilising controller gets below {design.lower_bound:.4g}. {design.reason}"
        )
    best = math.inf
    for controller in _controllers(solver, using, gamma, design, budget):
        try:
            check, norm = check_attenuation(solver.judge, controller, using, gamma)
        except (InputError, np.linalg.LinAlgError):
            continue
        if check:
            return _achieved(design, controller, check, norm)
        best = min(best, norm)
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


def _controllers(
    solver: Solver, using: str, gamma: float, design: AlmostDesign, budget: Budget
) -> Iterator[System]:
    """Yield controllers to try, the gentlest first."""
    if design.arbitrarily_small is not False and (exact := _exact_controller(solver, using)) is not None:
        yield exact
    problem = solver.floating()
    # Where the regular problem has no solution at this level, a laxer one still shows how far one can get.
    levels = _AIM * gamma, 3 * gamma, 1e2 * gamma, 1e5 * gamma
    balances = (1.0, 1e-2, 1e2) if using == "dynamic" else (1.0,)
    tries = [
        *itertools.product(levels[:1], balances, _WEIGHTS),
        *itertools.product(levels[1:], [1.0], _WEIGHTS),
    ]
    for done, (level, balance, weight) in enumerate(tries):
        if budget.remaining() <= 0:
            return
        budget.report("Solving regular problems", done, len(tries))
        try:
            with np.errstate(all="ignore"):
                controller = riccati.controller(problem, using, level, weight, weight * balance)
        except (np.linalg.LinAlgError, ValueError):
            continue
        yield controller
