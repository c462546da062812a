"""One attempt at a design, in one arithmetic: test the conditions, build controllers, check them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geodec.designs.poles import PACES, Placer, share_out
from geodec.engine.problem import Fields, Plan, Problem, all_hold
from geodec.errors import AccuracyError, InputError
from geodec.linalg.floating import Floating
from geodec.linalg.placement import misplacement
from geodec.model.arrays import ComplexArray
from geodec.model.design import CLEAR, Check, Design, Verdict
from geodec.model.region import Domain, Region

_GOOD_LEAK = 1e-10
"""A controller that passes with a larger leak is kept only if no other candidate does better."""

_COARSE = "Data this coarse cannot be decoupled to the check's limit: ask for a small norm, with gamma."


@dataclass(frozen=True)
class Task:
    """A design problem: its method, the independent check of its answers, and the type of its result."""

    using: str
    domain: Domain | None
    method: Callable[[Problem, Domain | None], Plan]
    verify: Callable[[Design], Check] | None = None
    poles: Mapping[str | None, ComplexArray] = field(default_factory=dict)
    result: type[Design] = Design
    fields: Fields = field(default_factory=dict)
    searches: bool = False  # whether "undecided" may be a failed search, which other tolerances will not mend

    def answer(self, verdict: Verdict, reason: str, **fields: Any) -> Design:
        region = self.domain.region if self.domain else None
        return self.result(
            verdict=verdict, using=self.using, region=region, reason=reason, **self.fields | fields
        )


def attempt(task: Task, problem: Problem) -> Design:
    return _follow(task, problem, task.method(problem, task.domain))


def _follow(task: Task, problem: Problem, plan: Plan) -> Design:
    findings = plan.findings
    proofs = [finding for finding in findings if not finding.condition.holds and finding.gap >= CLEAR]
    unclear = [finding.condition for finding in findings if finding.gap < CLEAR]
    design = task.answer(
        Verdict.UNDECIDED,
        "",
        conditions=tuple(replace(c, holds=None) if gap < CLEAR else c for c, gap in findings),
        fixed_modes=np.sort_complex(plan.fixed_modes),
        free_poles=plan.free_poles,
        arithmetic=problem.geometry.A.arithmetic.name,
        gap=max(gap for _, gap in proofs) if proofs else min((gap for _, gap in findings), default=math.inf),
        **plan.fields,
    )
    if proofs:
        return replace(design, verdict=Verdict.UNSOLVABLE, reason=str(proofs[0].condition.witness))
    if all_hold(findings):
        settled = replace(design, verdict=Verdict.SOLVABLE, conditions=tuple(c for c, _ in findings))
        if plan.failure is not None:
            return replace(design, reason=plan.failure)
        if plan.candidates is None and not unclear:
            return replace(settled, reason="Every condition holds.")
        if plan.candidates is not None:
            built = _best_controller(task, problem, plan, settled)
            if not isinstance(built, str):
                return built
            if plan.next_plan is not None:
                return _follow(task, problem, plan.next_plan())
            if not unclear:
                return replace(design, reason=built)
    advice = (
        "If the data are exact as given, use exact arithmetic; if not, set tol to their relative accuracy."
    )
    return replace(
        design, reason=f"Rounding errors leave a condition open. {_COARSE if _is_coarse(problem) else advice}"
    )


def _is_coarse(problem: Problem) -> bool:
    arithmetic = problem.geometry.A.arithmetic
    return isinstance(arithmetic, Floating) and arithmetic.precision.tol >= 1e-9


def _best_controller(task: Task, problem: Problem, plan: Plan, settled: Design) -> Design | str:
    """Return the first design that passes its check well, else the best that passes, else what went wrong."""
    assert plan.candidates is not None and task.verify is not None
    wanted = share_out(task.poles, plan.free_poles)
    asked = np.concatenate([np.zeros(0), *wanted.values()])
    reason = "Every condition holds, and the controller passed an independent closed-loop check."
    floor = 1.0 if problem.plant.dt else 1e-3 * problem.rate
    passed: list[tuple[float, Design]] = []
    trouble = "no controller could be built"
    seen: list[Fields] = []
    for placer in _placers(task, problem, wanted):
        try:
            for fields in plan.candidates(placer):
                if any(_same_controller(fields, earlier) for earlier in seen):
                    continue
                seen.append(fields)
                design = replace(settled, reason=reason, **fields)
                check = task.verify(design)
                error = misplacement(check.poles, asked, floor, plan.fixed_modes)
                if check and error <= 1:
                    passed.append((check.leak, replace(design, check=check)))
                    if check.leak <= _GOOD_LEAK or plan.next_plan:
                        return passed[-1][1]
                elif error > 1:
                    trouble = (
                        "the poles come out inaccurate: that placement is too sensitive for floating point"
                    )
                else:
                    failed = next(condition for condition in check.conditions if not condition.holds)
                    trouble = f"the controller fails its check in floating point ({str(failed.witness)[:-1]})"
        except (AccuracyError, InputError, np.linalg.LinAlgError) as error:
            trouble = f"building the controller broke down ({error})"
        if plan.next_plan:
            break
    if passed:
        return min(passed, key=lambda pair: pair[0])[1]
    advice = _COARSE if _is_coarse(problem) else "A reduced model may help."
    advice = "Ask for poles nearer the plant's own, or for a region." if wanted else advice
    return f"Every condition holds, but {trouble}. {advice}"


def _same_controller(first: Fields, second: Fields) -> bool:
    return all(first.get(key) == second.get(key) for key in ("controller", "inner_feedback"))


def _placers(task: Task, problem: Problem, wanted: dict[str, ComplexArray]) -> Iterator[Placer]:
    if task.domain is None:
        yield Placer(None, problem.rate, 0.0, wanted)
    # Even where stability is not asked, a loop with fewer integrators amplifies rounding less.
    for pace in PACES:
        yield Placer(task.domain or Domain(Region(), problem.plant.dt), problem.rate, pace, wanted)
