"""The fewest sensors and actuators that make a problem solvable.

More hardware never hurts, so what fails with a set fails with all its subsets. Each set that fails is
therefore grown until it is maximal, and every solution must hold one of the candidates outside it. The
next sets to try are the smallest that meet all such demands; the first that works is proved smallest.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

from geodec.advice.question import Question
from geodec.budget import Budget, OutOfTime
from geodec.engine.problem import Problem
from geodec.errors import BudgetError
from geodec.geometry.plant import PlantGeometry
from geodec.model.advice import Suggestion
from geodec.model.plant import Plant
from geodec.model.wiring import DYNAMIC, STATE
from geodec.parallel import Failure, Runner

Choice: TypeAlias = frozenset[int]
"""Candidates by index: the actuators first, and then the sensors."""

_BATCH = 4
_MOST_ROUNDS = 60
_MOST_NODES = 200_000

_SHARE_OF_ROUNDS = 2 / 3
"""The share of a search's time that goes to the smallest sets. The rest is for thinning out the largest."""


@dataclass(frozen=True)
class Catalogue:
    """A plant with every candidate fitted. Its last `actuators` controls and `sensors` measurements are those.

    If the actuators push `single_states`, then `doubts` says of those that seem unbuildable what their states are.
    """

    plant: Plant
    question: Question
    actuators: int
    sensors: int
    single_states: bool
    doubts: dict[int, str]

    def channels(self, choice: Choice) -> tuple[list[int], list[int]]:
        """Return the indices of the controls and of the measurements that a choice leaves."""
        m, k = len(self.plant.controls) - self.actuators, len(self.plant.measurements) - self.sensors
        chosen = sorted(choice)
        controls = [*range(m), *(m + index for index in chosen if index < self.actuators)]
        return controls, [
            *range(k),
            *(k + index - self.actuators for index in chosen if index >= self.actuators),
        ]

    def question_for(self, choice: Choice) -> Question:
        """State feedback with a measured disturbance is measurement feedback from [x; that disturbance]."""
        with_sensors = self.question.connection is STATE and max(choice, default=-1) >= self.actuators
        return replace(self.question, connection=DYNAMIC) if with_sensors else self.question


class _Oracle:
    """Tests choices, and computes each side of the problem once for each set of hardware on that side."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._whole = catalogue.question.problem(catalogue.plant)
        self._sides: dict[tuple[bool, tuple[int, ...]], PlantGeometry] = {}

    def _side(self, measured: bool, kept: list[int]) -> PlantGeometry:
        if (key := (measured, tuple(kept))) not in self._sides:
            geometry = self._whole.geometry.dual if measured else self._whole.geometry
            self._sides[key] = geometry.with_controls(kept)
        return self._sides[key]

    def holds(self, choice: Choice) -> bool | None:
        self._catalogue.question.budget.check()
        controls, measurements = self._catalogue.channels(choice)
        question, geometry = self._catalogue.question_for(choice), self._side(False, controls)
        if question.connection.measured:
            geometry = geometry.joined(self._side(True, measurements).dual)
        plant = self._catalogue.plant.select(controls=controls, measurements=measurements)
        scales = self._whole.scales._replace(
            u=self._whole.scales.u[controls], y=self._whole.scales.y[measurements]
        )
        try:
            return question.holds(Problem(plant, geometry, scales))
        except BudgetError:
            return None


class _Outcome(NamedTuple):
    """For a choice that fails: a maximal set around it that fails too, and whether that is proved."""

    failing: Choice | None
    proved: bool


def _probe(catalogue: Catalogue, pool: Choice, seconds: float, choice: Choice) -> _Outcome:
    oracle, budget = _Oracle(catalogue), Budget(seconds, within=catalogue.question.budget)
    verdict = oracle.holds(choice)
    if verdict:
        return _Outcome(None, True)
    failing = _grown(choice, pool, lambda larger: oracle.holds(larger) is False, budget)
    return _Outcome(failing, verdict is False or failing != choice)


def _grown(choice: Choice, pool: Choice, acceptable: Callable[[Choice], bool], budget: Budget) -> Choice:
    """Take in as much of `pool` as stays acceptable, trying halves so that few tests are needed."""
    groups = [sorted(pool - choice)]
    while groups and budget.remaining() > 0:
        group = groups.pop()
        if group and acceptable(choice.union(group)):
            choice = choice.union(group)
        elif len(group) > 1:
            groups += group[len(group) // 2 :], group[: len(group) // 2]
    return choice


def _smallest_hitting_sets(demands: list[Choice], tried: set[Choice], budget: Budget) -> list[Choice]:
    """Return a few of the smallest untried sets that hold a member of each demand."""
    nodes = itertools.count()

    def extend(chosen: Choice, banned: Choice, room: int) -> Iterator[Choice]:
        budget.check()
        if next(nodes) > _MOST_NODES:
            raise BudgetError("too many sets of candidates")
        unmet = [demand - banned for demand in demands if not demand & chosen]
        if not unmet:
            yield from () if chosen in tried else (chosen,)
        elif room:
            tightest = min(unmet, key=len)
            for member in sorted(tightest):
                yield from extend(chosen | {member}, banned, room - 1)
                banned |= {member}

    for size in range(len(demands) + 1):
        if found := list(itertools.islice(extend(frozenset(), frozenset(), size), _BATCH)):
            return found
    return []


def is_ruled_out(catalogue: Catalogue, pool: Choice) -> bool:
    """Tell whether the conditions clearly fail with all of `pool`, and so with any part of it."""
    return _Oracle(catalogue).holds(pool) is False


class Found(NamedTuple):
    """A search's suggestion, or else a clause on why it has none; and whether the time limit cut it short."""

    result: Suggestion | str
    is_cut_short: bool = False


def fewest(
    catalogue: Catalogue, pool: Choice, runner: Runner, budget: Budget, stage: str, patience: float = math.inf
) -> Found:
    """Return the smallest choice from `pool` that has a checked design.

    When `budget` ends, the search settles for what it has. The design for that needs time in the question's own budget.
    Each of the search's two phases takes at most `patience` seconds.
    """
    oracle = _Oracle(catalogue)
    if oracle.holds(pool) is False:
        return Found("even all of them together are not enough")
    rounds = budget.of_the_rest(_SHARE_OF_ROUNDS, patience)
    with suppress(OutOfTime, BudgetError):
        if suggestion := _from_below(catalogue, pool, runner, rounds, stage):
            return Found(suggestion, rounds.remaining() <= 0 and not suggestion.proved_smallest)
    is_cut_short = rounds.remaining() <= 0
    # Thin out the whole pool, which in enough time gives a set with no spare member.
    thinning = budget.of_the_rest(1.0, patience)
    choice = pool - _grown(frozenset(), pool, lambda spare: bool(oracle.holds(pool - spare)), thinning)
    is_cut_short |= thinning.remaining() <= 0
    suggestion = _suggestion(catalogue, choice, False)
    with suppress(OutOfTime):
        if suggestion and len(choice) == 1 and oracle.holds(frozenset()) is False:
            return Found(replace(suggestion, proved_smallest=True))
    return Found(suggestion or "no set was found whose controller passes the check", is_cut_short)


def _from_below(
    catalogue: Catalogue, pool: Choice, runner: Runner, budget: Budget, stage: str
) -> Suggestion | None:
    """Try ever larger sets, in rounds, and return the first that has a checked design."""
    probed = replace(catalogue, question=catalogue.question.within(budget))
    demands: list[Choice] = []
    tried: set[Choice] = set()
    proved_up_to = len(pool) + 1  # a set of this size or more may have been passed over without proof
    for _ in range(_MOST_ROUNDS):
        if not (batch := _smallest_hitting_sets(demands, tried, budget)):
            break
        outcomes = runner.map(partial(_probe, probed, pool, budget.remaining() / len(batch)), batch, stage)
        for choice, outcome in zip(batch, outcomes, strict=True):
            tried.add(choice)
            if not isinstance(outcome, Failure) and outcome.failing is None:
                if suggestion := _suggestion(catalogue, choice, len(choice) <= proved_up_to):
                    return suggestion
                budget.check()
                outcome = _Outcome(choice, False)
            if isinstance(outcome, Failure) or not outcome.proved:
                proved_up_to, outcome = min(proved_up_to, len(choice)), _Outcome(choice, False)
            assert outcome.failing is not None
            if pool - outcome.failing not in demands:
                demands.append(pool - outcome.failing)
    return None


def _suggestion(catalogue: Catalogue, choice: Choice, proved: bool) -> Suggestion | None:
    controls, measurements = catalogue.channels(choice)
    plant = catalogue.plant.select(controls=controls, measurements=measurements)
    design = catalogue.question_for(choice).design(plant)
    if design.controller is None:
        return None
    m, k = (len(indices) for indices in catalogue.channels(frozenset()))
    pushed = dict(zip(sorted(choice), plant.controls[m:], strict=False))  # the actuators come first
    return Suggestion(
        sensors=plant.measurements[k:],
        actuators=plant.controls[m:],
        plant=plant,
        design=design,
        proved_smallest=proved,
        single_states=catalogue.single_states and bool(pushed),
        unbuildable={name: catalogue.doubts[i] for i, name in pushed.items() if i in catalogue.doubts},
    )
