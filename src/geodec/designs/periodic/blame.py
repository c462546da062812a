"""Trace a failed condition to a parameter and a step. Nothing here decides anything."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import replace

from geodec.designs.periodic.problem import Parameter, PeriodicProblem, StepFinding
from geodec.geometry.periodic.invariants import keeps
from geodec.geometry.periodic.steps import Step, transitions
from geodec.linalg.matrix import hstack, vstack
from geodec.linalg.subspace import contains


def traced(problem: PeriodicProblem, finding: StepFinding) -> StepFinding:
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
    suspects = [(start + offset) % period for offset in range(period)]
    if found.condition.name == "contained":
        harmless = _harmless(_with_only(problem, others), _with_only(problem, parameters[:count]))
        suspects = [k for k in suspects if not harmless[k]] or suspects

    def spoils(last: int) -> bool:
        return not retest(_with_only(problem, others, culprit, set(suspects[last + 1 :]))).holds

    # The step is usually near the start, so look there first.
    low, high = 0, 0
    while high < len(suspects) - 1 and not spoils(high):
        low, high = high + 1, min(2 * high + 1, len(suspects) - 1)
    step = suspects[bisect_left(range(len(suspects)), True, low, high, key=spoils)]
    text = f"The nominal plant allows it, but the parameter of {culprit} spoils it at step {step}."
    return replace(_reworded(found, text), culprit=culprit, step=step)


def _harmless(before: PeriodicProblem, after: PeriodicProblem) -> list[bool]:
    """Tell at which steps the solution of one problem serves another, which has more terms."""
    return [
        keeps(step, gain, now, then).holds
        and contains(then, hstack(*step.Bw)).holds
        and contains(now.perp, vstack(*step.Cz).T).holds
        for gain, (step, now, then) in zip(
            before.friends.gains, transitions(after.sighted, before.v_star), strict=True
        )
    ]


def _with_only(
    problem: PeriodicProblem,
    chosen: list[Parameter],
    extra: Parameter | None = None,
    but: Collection[int] = (),
) -> PeriodicProblem:
    """Keep the chosen parameters, and an `extra` one at all steps `but` some."""

    def reduced(k: int, step: Step) -> Step:
        kept = {*chosen, None if k in but else extra}
        terms = step._asdict().items()
        return Step(
            *(tuple(t for i, t in enumerate(each) if i == 0 or (name, i) in kept) for name, each in terms)
        )

    return replace(problem, steps=[reduced(k, step) for k, step in enumerate(problem.steps)])


def _reworded(finding: StepFinding, addition: str) -> StepFinding:
    witness = finding.condition.witness
    assert witness is not None
    condition = replace(finding.condition, witness=replace(witness, text=f"{witness} {addition}"))
    return replace(finding, condition=condition)
