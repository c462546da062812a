"""Say what would make a problem solvable, and how robust a solution is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from geodec.advice.agenda import Agenda
from geodec.advice.candidates import Candidates, catalogue, on_the_states
from geodec.advice.question import USINGS, Question
from geodec.advice.robustness import LEVELS, measure
from geodec.api.arguments import as_plant
from geodec.api.posing import Posed, loops_of
from geodec.budget import EACH_SEARCH, Budget, EachSearch, Progress
from geodec.engine.data import ArithmeticName, Numerics
from geodec.errors import InputError
from geodec.model import arrays, wiring
from geodec.model.advice import Advice, Robustness
from geodec.model.plant import Plant
from geodec.model.region import Region, domain_of
from geodec.parallel import Runner


def advise(
    plant: Plant,
    using: str | None = None,
    *,
    stable: bool | Region = True,
    sensors: Candidates | None = None,
    actuators: Candidates | None = None,
    arithmetic: ArithmeticName = "auto",
    tol: float | None = None,
    time_limit: float = EACH_SEARCH,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Say what the present hardware can do, what knowing w would add, and what hardware would solve the rest.

    Parameters
    ----------
    using
        "state", "full_information", "feedforward" or "dynamic". The default is "dynamic" if the plant
        has measurements, and otherwise "state".
    sensors
        The candidates: names of states and disturbances, or a dict from names to rows over x or [x; w].
        By default, every single state and disturbance.
    actuators
        The candidates: names of the states that they push, or a dict from names to columns of Bu. By
        default, every single state; but positions, delays and filters are tried only if nothing else works.
        On a sampled plant, a name stands for a held input into that state's continuous equation.
    time_limit
        The seconds for all of the advice. No step starts after that, and `notes` says what was not tried. The design
        for the plant as it stands is always made. If no limit is given, every part is worked out, and each search
        gets 30 seconds of its own.
    executor
        A `concurrent.futures` executor for the searches. The results do not depend on it.
    stable, arithmetic, tol, progress
        As in `decouple`.
    """
    seconds = arrays.positive("time_limit", time_limit)
    in_all, patience = (math.inf, seconds) if isinstance(time_limit, EachSearch) else (seconds, math.inf)
    budget = Budget(in_all, progress=progress)
    wired = wiring.connection(using, USINGS) if using else wiring.usual_feedback(as_plant(plant))
    posed, using = Posed.of(plant, Numerics(arithmetic, tol)).feedback(wired.name)
    numerics = posed.numerics
    if posed.form is not None:
        sensors, actuators, numerics = on_the_states(plant, posed.plant.states, numerics, sensors, actuators)
    question = Question(wiring.connection(using), domain_of(stable, plant.dt), numerics, budget)
    offer = catalogue(posed.plant, question, sensors, actuators)
    agenda = Agenda(posed.plant, question, Runner(executor, progress), robustness, patience)
    advice = agenda.advice(offer, vetted=actuators is not None)
    return advice if posed.form is None else _answered(advice, posed)


def _answered(advice: Advice, posed: Posed) -> Advice:
    """Put the designs for the plant as it stands in its own variables. The others come with their own plants."""
    design, best, steady_state = advice.design, advice.best, advice.steady_state
    design = posed.answer(design)
    return replace(
        advice,
        verdict=design.verdict,
        design=design,
        best=best and posed.answer(best),
        steady_state=steady_state and posed.answer(steady_state),
    )


def robustness(
    plant: Plant,
    controller: Any,
    using: str | None = None,
    *,
    levels: Sequence[float] = LEVELS,
    samples: int = 20,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Robustness:
    """Measure a controller's leak when the plant's coefficients are off by random relative amounts.

    Those of a sampled plant are the coefficients of the continuous plant behind it.

    Parameters
    ----------
    controller, using
        As in `check`.
    levels
        The largest relative errors; each entry's is uniform up to that.
    samples, seed
        How many plants to draw at each level, and the seed that makes them repeatable.
    """
    if not (isinstance(samples, int) and samples > 0 and isinstance(seed, int) and seed >= 0):
        raise InputError("samples must be a positive whole number, and seed a whole number from 0")
    sizes = arrays.real_array("levels", levels).ravel()
    if not sizes.size or sizes.min() < 0:
        raise InputError("levels must be one or more relative errors, none of them negative")
    return measure(*loops_of(plant, controller, using)[1], sizes, samples, seed, Runner(executor, progress))
