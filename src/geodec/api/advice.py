"""Say what would make a problem solvable, and how robust a solution is."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from geodec.advice import attainable, parts, preview
from geodec.advice.candidates import Candidates, catalogue, on_the_states
from geodec.advice.question import USINGS, Question
from geodec.advice.robustness import LEVELS, measure
from geodec.advice.suggestions import suggest
from geodec.api.arguments import as_plant
from geodec.api.posing import Posed, loops_of
from geodec.budget import DEFAULT_TIME_LIMIT, Budget, Progress
from geodec.designs.almost.verdict import cannot_be_stabilized
from geodec.engine.data import ArithmeticName, Numerics
from geodec.errors import InputError
from geodec.linalg.tolerances import LARGE_ORDER
from geodec.model import arrays, wiring
from geodec.model.advice import Advice, Part, Robustness
from geodec.model.plant import Plant
from geodec.model.region import Region, domain_of
from geodec.parallel import Failure, Runner

_OUTPUTS_AT_ONCE = 8


def advise(
    plant: Plant,
    using: str | None = None,
    *,
    stable: bool | Region = True,
    sensors: Candidates | None = None,
    actuators: Candidates | None = None,
    arithmetic: ArithmeticName = "auto",
    tol: float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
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
        The seconds after which each search settles for what it has.
    executor
        A `concurrent.futures` executor for the searches. The results do not depend on it.
    stable, arithmetic, tol, progress
        As in `decouple`.
    """
    wired = wiring.connection(using, USINGS) if using else wiring.usual_feedback(as_plant(plant))
    posed, using = Posed.of(plant, Numerics(arithmetic, tol)).feedback(wired.name)
    numerics = posed.numerics
    if posed.form is not None:
        sensors, actuators, numerics = on_the_states(plant, posed.plant.states, numerics, sensors, actuators)
    question = Question(wiring.connection(using), domain_of(stable, plant.dt), numerics)
    seconds = arrays.positive("time_limit", time_limit)
    advice = _advice(posed.plant, question, sensors, actuators, seconds, executor, progress)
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


def _advice(
    plant: Plant,
    question: Question,
    sensors: Candidates | None,
    actuators: Candidates | None,
    seconds: float,
    executor: Executor | None,
    progress: Progress | None,
) -> Advice:
    offer, runner = catalogue(plant, question, sensors, actuators), Runner(executor, progress)
    design = question.design(plant)
    sampled = partial(
        robustness, samples=20 if plant.order <= LARGE_ORDER else 3, executor=executor, progress=progress
    )
    if design.controller is not None:
        return Advice(verdict=design.verdict, design=design, robustness=sampled(plant, design))
    suggestions, notes, passed_over = suggest(offer, runner, seconds, vetted=actuators is not None)
    rejectable = parts.rejectable(plant, question)
    protectable = _protectable(plant, question, rejectable, runner, Budget(seconds), notes)
    limit = Budget(seconds, progress=progress)
    advice = Advice(
        verdict=design.verdict,
        design=design,
        rejectable=parts.bounded_by(rejectable, protectable),
        protectable=protectable,
        preview=preview.worth(plant, question, limit),
        suggestions=suggestions,
        unbuildable={plant.states[i]: what for i, what in passed_over.items()},
        robustness=sampled(suggestions[0].plant, suggestions[0].design) if suggestions else None,
        notes=tuple(notes),
    )
    return advice if cannot_be_stabilized(design) else _with_next_best(advice, plant, question, limit)


def _with_next_best(advice: Advice, plant: Plant, question: Question, limit: Budget) -> Advice:
    """Add what a stable loop can do short of exact decoupling. Each search gets the `limit` afresh."""
    best, knows_w = (
        attainable.best(question.solver(plant), question, limit.restarted()),
        question.connection.knows_w,
    )
    return replace(
        advice,
        best=best,
        steady_state=attainable.steady_state(plant, question, limit.restarted()),
        w_measured=None if knows_w else attainable.with_w_measured(plant, question, best, limit.restarted()),
        notes=(*advice.notes, *filter(None, [attainable.omission(plant, question)])),
    )


def _protectable(
    plant: Plant, question: Question, common: Part, runner: Runner, budget: Budget, notes: list[str]
) -> tuple[Part, ...]:
    found: list[Part] = []
    for start in range(0, len(plant.regulated), _OUTPUTS_AT_ONCE):
        if start and budget.remaining() <= 0:
            notes.append(f"The time limit ran out after the first {start} outputs.")
            break
        outputs = range(len(plant.regulated))[start : start + _OUTPUTS_AT_ONCE]
        results = runner.map(
            partial(parts.protectable, plant, question, common), outputs, "Trying single outputs"
        )
        for output, result in zip(outputs, results, strict=True):
            if isinstance(result, Failure):
                notes.append(f"{plant.regulated[output]} could not be analysed alone: {result.message}")
            else:
                found.append(result)
    return tuple(found)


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
