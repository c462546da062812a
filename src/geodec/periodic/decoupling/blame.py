"""Trace a failed condition to a parameter and a step. Nothing here decides anything."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import replace

from geodec.periodic.decoupling.problem import Finding, Parameter, Problem
from geodec.periodic.geometry.steps import Step


def traced(problem: Problem, finding: Finding) -> Finding:
    """Let the parameters in one by one until the condition fails, and then the last one step by step."""
    retest, parameters, period = finding.retest, problem.parameters, len(problem.steps)
    if retest is None or not parameters:
        return finding
    for count in range(len(parameters) + 1):
        found = finding if count == len(parameters) else retest(_with_only(problem, parameters[:count]))
        if not found.holds:
            break
    if count == 0:
        return _reworded(found, "That is so even for the nominal plant.")
    (*others, culprit), start = parameters[:count], found.step or 0

    def spoils(length: int) -> bool:
        window = {(start + offset) % period for offset in range(length)}
        return not retest(_with_only(problem, others, culprit, window)).holds

    # The step is usually near the start, so look there first.
    most = 1
    while most < period and not spoils(most):
        most *= 2
    length = bisect_left(range(period), True, most // 2 + 1, min(most, period), key=spoils)
    step = (start + min(length, period) - 1) % period
    text = f"The nominal plant allows it, but the parameter of {culprit} spoils it at step {step}."
    return replace(_reworded(found, text), culprit=culprit, step=step)


def _with_only(
    problem: Problem, chosen: list[Parameter], extra: Parameter | None = None, window: Collection[int] = ()
) -> Problem:
    """Keep the chosen parameters, and an `extra` one at the steps in `window`."""

    def reduced(k: int, step: Step) -> Step:
        kept = {*chosen, extra if k in window else None}
        terms = step._asdict().items()
        return Step(
            *(tuple(t for i, t in enumerate(each) if i == 0 or (name, i) in kept) for name, each in terms)
        )

    return replace(problem, steps=[reduced(k, step) for k, step in enumerate(problem.steps)])


def _reworded(finding: Finding, addition: str) -> Finding:
    witness = finding.condition.witness
    assert witness is not None
    condition = replace(finding.condition, witness=replace(witness, text=f"{witness} {addition}"))
    return replace(finding, condition=condition)
