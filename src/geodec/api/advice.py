"""Say what would make a problem solvable, and how robust a solution is."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

from geodec.advice import hardware, parts
from geodec.advice.candidates import Candidates, catalogue
from geodec.advice.hardware import Catalogue
from geodec.advice.question import USINGS, Question
from geodec.advice.robustness import LEVELS, measure
from geodec.api.arguments import as_connection, as_plant
from geodec.budget import DEFAULT_TIME_LIMIT, Budget, Progress
from geodec.engine.data import ArithmeticName, Numerics
from geodec.errors import InputError
from geodec.linalg.tolerances import LARGE_ORDER
from geodec.model import arrays, wiring
from geodec.model.advice import Advice, Part, Robustness, Suggestion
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
    """Say what can be rejected as things stand, what hardware would solve the rest, and how robustly.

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
        default, every single state.
    time_limit
        The seconds after which each search settles for what it has.
    executor
        A `concurrent.futures` executor for the searches. The results do not depend on it.
    stable, arithmetic, tol, progress
        As in `decouple`.
    """
    wired = wiring.connection(using, USINGS) if using else wiring.usual_feedback(as_plant(plant))
    question = Question(wired, domain_of(stable, as_plant(plant).dt), Numerics(arithmetic, tol))
    offer = catalogue(plant, question, sensors, actuators)
    runner, seconds = Runner(executor, progress), arrays.positive("time_limit", time_limit)
    design = question.design(plant)
    sampled = partial(
        robustness, samples=20 if plant.order <= LARGE_ORDER else 3, executor=executor, progress=progress
    )
    if design.controller is not None:
        return Advice(verdict=design.verdict, design=design, robustness=sampled(plant, design))
    notes: list[str] = []
    protectable = _protectable(plant, question, runner, Budget(seconds), notes)
    suggestions = _suggestions(offer, runner, seconds, notes)
    return Advice(
        verdict=design.verdict,
        design=design,
        rejectable=parts.rejectable(plant, question),
        protectable=protectable,
        suggestions=suggestions,
        robustness=sampled(suggestions[0].plant, suggestions[0].design) if suggestions else None,
        notes=tuple(notes),
    )


def _protectable(
    plant: Plant, question: Question, runner: Runner, budget: Budget, notes: list[str]
) -> tuple[Part, ...]:
    found: list[Part] = []
    for start in range(0, len(plant.regulated), _OUTPUTS_AT_ONCE):
        if start and budget.remaining() <= 0:
            notes.append(f"The time limit ran out after the first {start} outputs.")
            break
        outputs = range(len(plant.regulated))[start : start + _OUTPUTS_AT_ONCE]
        results = runner.map(partial(parts.protectable, plant, question), outputs, "Trying single outputs")
        for output, result in zip(outputs, results, strict=True):
            if isinstance(result, Failure):
                notes.append(f"{plant.regulated[output]} could not be analysed alone: {result.message}")
            else:
                found.append(result)
    return tuple(found)


def _suggestions(
    offer: Catalogue, runner: Runner, seconds: float, notes: list[str]
) -> tuple[Suggestion, ...]:
    actuators = frozenset(range(offer.actuators))
    sensors = frozenset(range(offer.actuators, offer.actuators + offer.sensors))
    found: list[Suggestion] = []
    for kind, pool in (
        ("sensors", sensors),
        ("actuators", actuators),
        ("sensors and actuators", sensors | actuators),
    ):
        fewest = min((suggestion.size for suggestion in found), default=len(pool) + 1)
        mixed = " and " in kind
        if not pool or (mixed and (not sensors or not actuators or fewest == 1)):
            continue
        result = hardware.fewest(offer, pool, runner, Budget(seconds), f"Choosing {kind}")
        if isinstance(result, str):
            notes.append(f"Of the candidate {kind}, {result}.")
        elif not mixed or result.size < fewest:
            found.append(result)
    return tuple(sorted(found, key=lambda suggestion: suggestion.size))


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
    """Measure a controller's leak when the plant's nonzero entries are off by random relative amounts.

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
    system, using = as_connection(as_plant(plant), controller, using)
    return measure(plant, system, using, sizes, samples, seed, Runner(executor, progress))
