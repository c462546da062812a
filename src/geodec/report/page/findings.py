"""Work out all that a report says, with a share of the time for each slow part."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from geodec import periodic
from geodec.advice.question import USINGS as ADVISED
from geodec.api.advice import advise, robustness
from geodec.api.assessment import assessed_unasked
from geodec.api.attenuation import attenuator_for
from geodec.api.periodic_design import DESIGNS
from geodec.api.posing import Posed
from geodec.api.survey import survey
from geodec.budget import Budget
from geodec.designs.almost.conditions import CONNECTIONS
from geodec.designs.attenuation.attenuator import Attenuator
from geodec.designs.attenuation.method import attenuate
from geodec.engine.data import Numerics
from geodec.errors import AccuracyError, BudgetError, InputError
from geodec.linalg.tolerances import LARGE_ORDER
from geodec.model import wiring
from geodec.model.advice import Advice, Robustness, Suggestion
from geodec.model.assessment import Assessment
from geodec.model.design import Design
from geodec.model.periodic import AnyPlant
from geodec.model.plant import Plant
from geodec.model.region import Domain, Region
from geodec.model.results import AttenuationDesign
from geodec.model.survey import Survey
from geodec.model.wiring import DYNAMIC, FEEDFORWARD, FULL_INFORMATION, STATE, STATIC
from geodec.report.analysis import Analysis, analysis
from geodec.report.tradeoff import Tradeoff, tradeoff

Part = TypeVar("Part")

_SIMPLEST_FIRST = [each.name for each in (STATIC, DYNAMIC, STATE, FEEDFORWARD, FULL_INFORMATION)]
"""The designs that need only the plant's own sensors come first, and the one that needs most comes last."""

FEW = 4
"""A suggestion to add more sensors and actuators than this is of little practical use."""

_ALL_CANDIDATES_UP_TO = 40
_ADVICE_SHARE, _ATTENUATION_SHARE = 2 / 3, 1 / 4
"""The first is of the time that remains, and the second of the whole time limit."""


@dataclass
class Findings:
    """What a report says.

    Attributes
    ----------
    design
        The design that the plots and the controller's section show. It may have no controller.
    best
        The best attenuation, by the controller that was asked for or else with the hardware as it stands.
    suggestion
        Set where `design` needs this added hardware.
    robustness, assessment
        Those of `design`.
    shortlist
        The "sensors" and "actuators" that the advice chose from, unless it had them all.
    omitted
        A sentence for each part that could not be worked out.
    """

    plant: AnyPlant
    options: Numerics
    using: str | None
    survey: Survey
    design: Design[Any]
    best: AttenuationDesign[Any] | None = None
    suggestion: Suggestion | None = None
    advice: Advice | None = None
    robustness: Robustness | None = None
    assessment: Assessment | None = None
    tradeoff: Tradeoff | None = None
    structure: Analysis | periodic.Structure | None = None
    shortlist: dict[str, Any] = field(default_factory=dict)
    omitted: list[str] = field(default_factory=list)

    @property
    def controlled(self) -> AnyPlant:
        """The plant that `design` is for."""
        return self.suggestion.plant if self.suggestion else self.plant

    @property
    def standing(self) -> Design[Any]:
        """The featured design for the plant as it stands."""
        return self.design if self.suggestion is None else _featured(self.survey, self.using)

    def attempt(self, what: str, work: Callable[[], Part]) -> Part | None:
        """Do a part that the page can do without. A failure becomes a note on the page."""
        try:
            return work()
        except (BudgetError, AccuracyError, InputError, np.linalg.LinAlgError) as error:
            self.omitted.append(f"The {what} could not be worked out: {error}.")
            return None


def for_periodic(
    plant: periodic.Plant, using: str | None, stable: Any, parameters: Any, options: Numerics
) -> Findings:
    """Try both periodic designs, and find the structure."""
    if using is not None:
        wiring.connection(using, [each for each in DESIGNS if wiring.connection(each).suits(plant)])
    overview = periodic.survey(plant, stable=stable, parameters=parameters, **options.arguments)
    found = Findings(plant, options, using, overview, _featured(overview, using), overview.best)
    if found.design.controller is None and using is None and overview.best and overview.best.controller:
        found.design = overview.best
    found.structure = found.attempt("structure", lambda: periodic.structure(plant, **options.arguments))
    return found


def for_plant(
    plant: Plant, using: str | None, stable: bool | Region, options: Numerics, budget: Budget
) -> Findings:
    """Survey the plant, and then add the slower parts for as long as the time lasts."""
    if using is not None:
        wiring.connection(using).input_names(plant)
    overview = survey(plant, stable=stable, progress=budget.progress, **options.arguments)
    found = Findings(plant, options, using, overview, _featured(overview, using), overview.best)

    def in_time(what: str, work: Callable[[], Part]) -> Part | None:
        if budget.remaining() > 0:
            return found.attempt(what, work)
        found.omitted.append(f"The time limit ran out before the {what}.")
        return None

    found.structure = in_time("structure", lambda: analysis(plant, **options.arguments))
    if (kind := _attenuated(overview, plant, using)) is not None:
        question, wired = Posed.of(plant, options).feedback(kind)

        def problem() -> Attenuator:
            share = Budget(_ATTENUATION_SHARE * budget.seconds, progress=budget.progress, within=budget)
            return replace(
                attenuator_for(question.plant, wired, "hinf", None, question.numerics, share),
                region=overview.region or Region(),
            )

        if found.best is None or found.best.using != kind or not found.best.optimal:
            found.best = in_time("best attenuation", lambda: question.answer(attenuate(problem(), {})))
        if found.best is not None and found.best.controller is not None:
            found.tradeoff = in_time("price of attenuation", lambda: tradeoff(problem()))
    found.advice = in_time("advice", lambda: _advice(found, plant, stable, budget))
    if found.design.controller is None:
        _feature_next_best(found)
    if found.design.controller is not None:
        assessed = in_time("assessment", lambda: assessed_unasked(found.controlled, found.design))
        if isinstance(assessed, str):
            found.omitted.append(assessed)
        else:
            found.assessment = assessed
    if found.design.controller is not None and not _advice_measures(found):
        samples = 20 if plant.order <= LARGE_ORDER else 3
        found.robustness = in_time(
            "leak under model error", lambda: robustness(plant, found.design, samples=samples)
        )
    elif found.advice is not None and found.design.controller is not None:
        found.robustness = found.advice.robustness
    return found


def _advice(found: Findings, plant: Plant, stable: bool | Region, budget: Budget) -> Advice:
    """Advise. On a large plant even one test of all candidates is slow, so it gets a short list."""
    seconds = _ADVICE_SHARE * max(budget.remaining(), math.ulp(1.0))
    using = found.using if found.using in ADVISED else wiring.usual_feedback(plant).name
    if plant.order > _ALL_CANDIDATES_UP_TO:
        form = Posed.of(plant, found.options).plant
        pushes = np.linalg.norm(form.Bw, axis=1)
        states = [form.states[i] for i in np.sort(np.argsort(-pushes, kind="stable")[:FEW]) if pushes[i]]
        disturbances = wiring.distinct(form.states, form.disturbances)[form.order :][: 2 * FEW]
        wired = wiring.connection(using)
        sensors = [] if wired.knows_w else [*(states if wired.measured else ()), *disturbances]
        found.shortlist = {"sensors": sensors, "actuators": states}

    return advise(
        plant,
        using,
        stable=stable,
        time_limit=seconds,
        progress=budget.progress,
        **found.options.arguments,
        **found.shortlist,
    )


def _featured(overview: Survey, using: str | None) -> Design[Any]:
    """Return the design that was asked for, else the simplest that works, else the best informed."""
    designs = [overview[each] for each in _SIMPLEST_FIRST if each in overview.designs]
    return overview[using] if using else next((each for each in designs if each.controller), designs[-1])


def _attenuated(overview: Survey, plant: Plant, using: str | None) -> str | None:
    """Choose the controller whose attenuation is shown: one that fails to decouple, as asked or as the plant has."""
    if using not in CONNECTIONS:
        using = wiring.usual_feedback(plant).name
    suits = Domain(overview.region or Region(), plant.dt).is_decay
    return using if suits and overview[using].controller is None else None


def _feature_next_best(found: Findings) -> None:
    """With no exact design to show, take the best attenuation, or else added hardware."""
    if found.best is not None and found.best.controller is not None:
        found.design = found.best
    elif found.advice and found.advice.suggestions:
        found.suggestion, found.design = found.advice.suggestions[0], found.advice.suggestions[0].design


def _advice_measures(found: Findings) -> bool:
    """Tell whether the advice's robustness is already that of the featured design."""
    if found.suggestion is not None:
        return True
    advised = found.advice.design if found.advice else None
    return advised is not None and advised.controller is not None and advised.using == found.design.using
