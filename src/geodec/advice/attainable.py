"""What can be had short of exact decoupling: with the present hardware, and with a measurement of w."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geodec.advice.question import Question
from geodec.budget import Budget
from geodec.designs.attenuation.attenuator import Attenuator
from geodec.designs.attenuation.method import attenuate
from geodec.designs.regulation.method import Regulation
from geodec.designs.table import Solver
from geodec.model.advice import Variant
from geodec.model.exosystem import read_frequencies
from geodec.model.plant import Plant
from geodec.model.region import Domain, Region
from geodec.model.results import AttenuationDesign, RegulatorDesign
from geodec.model.wiring import FULL_INFORMATION, distinct

_QUICK_ORDER, _LARGEST_ORDER = 30, 150
"""A search gets `_SECONDS` up to the first order and then more, and is left out above the second."""

_SECONDS = 2.0

_SECOND_SEARCH_ORDER = 60
"""Above this order, a second search with w measured would take as long as all the advice on hardware."""


def omission(plant: Plant, question: Question) -> str | None:
    """Say why the best attenuation is left out, if it is."""
    if plant.order > _LARGEST_ORDER:
        return (
            "For a plant of this size the best attenuation and the steady state are left out. "
            "Ask for them with attenuate and regulate."
        )
    if not _stable_domain(plant, question).is_decay:
        return "The best attenuation is left out: it can heed a decay rate, but not this region."
    return None


def _stable_domain(plant: Plant, question: Question) -> Domain:
    """Only a stable loop has a norm or a steady state, even where stability is not asked."""
    return question.domain or Domain(Region(), plant.dt)


def _short(plant: Plant, limit: Budget, seconds: float = _SECONDS) -> Budget:
    seconds *= max(1.0, plant.order / _QUICK_ORDER) ** 2
    return Budget(seconds, progress=limit.progress, own_work=True, within=limit)


def best(
    solver: Solver, question: Question, limit: Budget, seconds: float = _SECONDS
) -> AttenuationDesign | None:
    """Return the least H-infinity norm that a short search finds, or None where that is left out."""
    if omission(plant := solver.plant, question):
        return None
    region, budget = _stable_domain(plant, question).region, _short(plant, limit, seconds)
    return attenuate(Attenuator(solver, question.connection, region=region, budget=budget), {})


def steady_state(plant: Plant, question: Question, limit: Budget) -> RegulatorDesign | None:
    """Return the design that keeps constant disturbances out of z in the end, or None where that is left out."""
    if plant.order > _LARGEST_ORDER or not plant.disturbances:
        return None
    question.budget.check()
    constants, domain = read_frequencies([0], plant), _stable_domain(plant, question)
    problem = Regulation(plant, question.connection, constants, domain, budget=_short(plant, limit))
    return problem.solve(question.numerics)


def measuring_w(plant: Plant, question: Question) -> tuple[Plant, Question]:
    """Return the problem in which the controller reads w as well."""
    if question.connection.knows_w:
        return plant, question
    if not question.connection.measured:
        return plant, replace(question, connection=FULL_INFORMATION)
    rows = (0, len(plant.disturbances)), (0, 0)
    fitted = plant.replace(
        Cy=np.pad(plant.Cy, rows),
        Dyu=np.pad(plant.Dyu, rows),
        Dyw=np.vstack([plant.Dyw, np.eye(len(plant.disturbances))]),
        measurements=distinct(plant.measurements, plant.disturbances),
    )
    return fitted, question


def with_w_measured(
    plant: Plant, question: Question, without: AttenuationDesign | None, limit: Budget
) -> Variant:
    """Return the exact design that reads w too, or else the best attenuation if that `without` w leaves room."""
    plant, question = measuring_w(plant, question)
    design = question.design(plant)
    can_fall = without is not None and without.lower_bound > 0 and plant.order <= _SECOND_SEARCH_ORDER
    if (
        design.controller is None
        and can_fall
        and (nearly := best(question.solver(plant), question, limit))
        and nearly.controller
    ):
        design = nearly
    return Variant(plant=plant, design=design)
