"""One attempt at a periodic design, in one arithmetic: follow a method until it proves or builds something."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geodec.designs.periodic import blame, constant, varying
from geodec.designs.periodic.problem import Finding, Gains, Problem
from geodec.errors import AccuracyError, BudgetError
from geodec.model.arrays import LARGEST_ENTRY, ComplexArray
from geodec.model.design import CLEAR, Verdict
from geodec.model.periodic.plant import Plant
from geodec.model.periodic.results import Design
from geodec.model.periodic.system import System
from geodec.model.region import Region
from geodec.verify.periodic import PeriodicJudge

_NOMINAL = "Stability is shown for the nominal plant only. Other parameter values may make the loop unstable."
_ROUNDING = (
    "Rounding errors leave a condition open. If the data are exact as given, use exact arithmetic; "
    "if they are uncertain, set tol to their relative accuracy."
)


@dataclass(frozen=True)
class Task:
    """The question, and the independent check of its answers."""

    plant: Plant
    using: str
    parameters: str
    stable: bool
    tol: float | None

    @cached_property
    def judge(self) -> PeriodicJudge:
        return PeriodicJudge(self.plant, self.using, constant=self.parameters == "constant", tol=self.tol)

    def answer(self, verdict: Verdict, reason: str, **fields: Any) -> Design:
        asked: dict[str, Any] = {"using": self.using, "parameters": self.parameters, "tol": self.tol}
        return Design(
            verdict=verdict, reason=reason, region=Region() if self.stable else None, **asked, **fields
        )


def attempt(task: Task, problem: Problem, *, guess: bool = False) -> Design:
    """Return what this reading of the plant shows. Of a `guess` only a controller is of use."""
    findings: list[Finding] = []
    trouble = None
    try:
        for item in (constant if task.parameters == "constant" else varying).method(problem, task.stable):
            if isinstance(item, Finding):
                findings.append(item)
                if not item.holds:
                    return _refusal(task, problem, findings, explain=not guess)
            elif controller := _controller(problem, item):
                if check := task.judge.check(controller, task.stable):
                    reason = "Every condition holds, and the gains passed an independent closed-loop check."
                    notes = (_NOMINAL,) if task.stable and task.plant.uncertain else ()
                    fields = _fields(problem, findings) | {"controller": controller, "check": check}
                    fields["conditions"] = tuple(finding.condition for finding in findings)
                    return task.answer(Verdict.SOLVABLE, reason, notes=notes, **fields)
                trouble = str(next(c.witness for c in check.conditions if not c.holds))
    except (AccuracyError, np.linalg.LinAlgError) as error:
        trouble = f"The computation broke down: {error}."
    unclear = any(finding.gap < CLEAR for finding in findings)
    reason = _ROUNDING if unclear else _not_found(task, trouble)
    return task.answer(Verdict.UNDECIDED, reason, **_fields(problem, findings))


def _controller(problem: Problem, balanced: Gains) -> System | None:
    plant = problem.plant
    gains = problem.data.user_gains(balanced)
    if not np.all(np.abs(gains) <= LARGEST_ENTRY):
        return None
    inputs = plant.measurements if problem.measured else plant.states
    return System.gain(gains, plant.dt, inputs=inputs, outputs=plant.controls)


def _refusal(task: Task, problem: Problem, findings: list[Finding], *, explain: bool) -> Design:
    failed = findings[-1]
    if failed.gap < CLEAR:
        return task.answer(Verdict.UNDECIDED, _ROUNDING, **_fields(problem, findings))
    if explain:
        with contextlib.suppress(AccuracyError, BudgetError):
            failed = replace(blame.traced(failed.subject or problem, failed), gap=failed.gap)
    fields = _fields(problem, [*findings[:-1], failed]) | {"gap": failed.gap, "step": failed.step}
    culprit = failed.culprit and str(failed.culprit)
    return task.answer(Verdict.UNSOLVABLE, str(failed.condition.witness), culprit=culprit, **fields)


def _fields(problem: Problem, findings: list[Finding]) -> dict[str, Any]:
    return {
        "conditions": tuple(
            replace(f.condition, holds=None) if f.gap < CLEAR else f.condition for f in findings
        ),
        "fixed_modes": _union([finding.modes for finding in findings]),
        "arithmetic": problem.steps[0].A[0].arithmetic.name,
        "gap": min((finding.gap for finding in findings), default=math.inf),
    }


def _union(lists: list[ComplexArray]) -> ComplexArray:
    """Merge lists of multipliers that may overlap, keeping each as often as any one list has it."""
    merged: list[complex] = []
    for values in lists:
        unmatched = list(merged)
        for value in values:
            twins = [other for other in unmatched if np.isclose(value, other, rtol=1e-7, atol=1e-12)]
            if twins:
                unmatched.remove(twins[0])
            else:
                merged.append(value)
    return np.sort_complex(np.array(merged, dtype=complex))


def _not_found(task: Task, trouble: str | None) -> str:
    wanted = "decouple and stabilise" if task.stable else "decouple"
    last = f" The last gains tried failed their check. {trouble}" if trouble else ""
    if task.using == "static":
        advice = 'More measurements, or using="state", may help.'
    elif task.stable and task.plant.uncertain:
        advice = "Try with fewer uncertain terms, or without stability."
    elif task.parameters == "constant":
        advice = 'parameters="varying" always has an answer.'
    else:
        advice = "A reduced model may help."
    return f"Every necessary condition holds, but no gains were found that {wanted}.{last} {advice}"
