"""The parts of the advice, in their order, and how they share one time limit.

No step starts after the limit, because each asks the `Question`, which looks at its budget first. So that no part
starves the others, each gets a share of the time that remains, and passes on what it does not use. A search settles
for what it has when its share ends. Any other part is then left out, with a note.

Without a time limit no part is left out, and only the searches are bounded, each by itself.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from geodec.advice import attainable, parts, preview
from geodec.advice.hardware import Catalogue
from geodec.advice.question import Question, out_of_time
from geodec.advice.suggestions import suggest
from geodec.budget import UNLIMITED, Budget, OutOfTime
from geodec.designs.almost.verdict import cannot_be_stabilized
from geodec.linalg.tolerances import LARGE_ORDER
from geodec.model.advice import Advice, Part, Robustness
from geodec.model.design import Design
from geodec.model.formatting import listing
from geodec.model.plant import Plant
from geodec.parallel import Failure, Runner

Result = TypeVar("Result")

_PRESENT_HARDWARE, _MORE_HARDWARE = 0.5, 0.8
"""Their shares of the time that remains. The leak under model error comes last, and has the rest."""

_FIRST_OUTPUTS = 8
"""Trying each output alone counts as a search only beyond this many."""


class Agenda:
    """Gives the advice on one plant. `robustness` is the public function of that name.

    No single search takes more than `patience` seconds.
    """

    def __init__(
        self,
        plant: Plant,
        question: Question,
        runner: Runner,
        robustness: Callable[..., Robustness],
        patience: float,
    ) -> None:
        self._plant, self._question, self._runner, self._robustness = plant, question, runner, robustness
        self._notes: list[str] = []
        self._patience = patience

    def advice(self, offer: Catalogue, *, vetted: bool) -> Advice:
        """The design for the plant as it stands is made whatever the time limit."""
        plant, budget = self._plant, self._question.budget
        design = self._question.within(UNLIMITED).design(plant)
        advice = Advice(verdict=design.verdict, design=design)
        if design.controller is not None:
            return replace(advice, robustness=self._leak(plant, design), notes=tuple(self._notes))
        advice = self._with_present_hardware(
            advice, self._question.within(budget.of_the_rest(_PRESENT_HARDWARE))
        )
        suggestions, notes, passed_over = suggest(
            offer, self._runner, budget.of_the_rest(_MORE_HARDWARE), self._patience, vetted=vetted
        )
        leak = self._leak(suggestions[0].plant, suggestions[0].design) if suggestions else None
        return replace(
            advice,
            suggestions=suggestions,
            unbuildable={plant.states[i]: what for i, what in passed_over.items()},
            robustness=leak,
            notes=(*notes, *self._notes),
        )

    def _in_time(self, what: str, work: Callable[[], Result]) -> Result | None:
        try:
            return work()
        except OutOfTime:
            self._notes.append(out_of_time(what))
            return None

    def _with_present_hardware(self, advice: Advice, question: Question) -> Advice:
        plant, share = self._plant, question.budget.of_the_rest
        common = self._in_time(
            "what can be kept out of the outputs", lambda: parts.rejectable(plant, question)
        )
        if common is not None:
            singles = self._protectable(question.within(share(1 / 3)), common)
            advice = replace(advice, rejectable=parts.bounded_by(common, singles), protectable=singles)
        if not cannot_be_stabilized(advice.design):
            advice = self._with_next_best(advice, question)
        worth = self._in_time(
            "the worth of preview", lambda: preview.worth(plant, question, share(1.0, self._patience))
        )
        return replace(advice, preview=worth)

    def _with_next_best(self, advice: Advice, question: Question) -> Advice:
        """Add what a stable loop can do short of exact decoupling."""
        plant, share = self._plant, partial(question.budget.of_the_rest, at_most=self._patience)
        steady = self._in_time(
            "the steady state", lambda: attainable.steady_state(plant, question, share(1 / 3))
        )
        best = None
        if omission := attainable.omission(plant, question):
            self._notes.append(omission)
        else:
            best = self._in_time(
                "the best attenuation",
                lambda: attainable.best(question.solver(plant), question, share(2 / 3)),
            )
        advice = replace(advice, best=best, steady_state=steady)
        if question.connection.knows_w:
            return advice
        informed = partial(attainable.with_w_measured, plant, question, best, share(1 / 2))
        return replace(advice, w_measured=self._in_time("the worth of measuring w", informed))

    def _protectable(self, question: Question, common: Part) -> tuple[Part, ...]:
        names, search = self._plant.regulated, Budget(self._patience)
        alone = partial(_alone, self._plant, question, common, search)
        results = self._runner.map(alone, range(len(names)), "Trying single outputs")
        late = []
        for name, result in zip(names, results, strict=True):
            if isinstance(result, Failure) and result.error == OutOfTime.__name__:
                late.append(name)
            elif isinstance(result, Failure):
                self._notes.append(f"{name} could not be analysed alone: {result.message}")
        if late:
            self._notes.append(out_of_time(f"what can be kept out of {listing(late)} alone"))
        return tuple(result for result in results if not isinstance(result, Failure))

    def _leak(self, plant: Plant, design: Design) -> Robustness | None:
        budget = self._question.budget

        def between_samples(stage: str, done: int, total: int) -> None:
            budget.report(stage, done, total)
            if done < total:
                budget.check()

        def measured() -> Robustness:
            budget.check()
            samples = 20 if self._plant.order <= LARGE_ORDER else 3
            return self._robustness(
                plant, design, samples=samples, executor=self._runner.executor, progress=between_samples
            )

        return self._in_time("the leak under model error", measured)


def _alone(plant: Plant, question: Question, common: Part, search: Budget, output: int) -> Part:
    if output >= _FIRST_OUTPUTS:
        search.check()
    return parts.protectable(plant, question, common, output)
