"""Decoupling by u = F x, and by u = F x + S w (Zattoni 2005, Theorems 1 and 2, with feedthrough)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geodec.designs import conditions
from geodec.designs.poles import Placer, free_counts
from geodec.engine.problem import Fields, Finding, Plan, Problem, all_hold
from geodec.model.region import Domain


def decoupling_conditions(problem: Problem, domain: Domain | None, *, informed: bool = True) -> list[Finding]:
    """The conditions for a controller that reads the state and, if `informed`, the disturbance."""
    findings = [conditions.cancellable(problem) if informed else conditions.contained(problem)]
    if domain and all_hold(findings):
        findings.append(conditions.zeros_within(problem, problem.geometry.v_m, domain))
    return findings


def state_conditions(
    problem: Problem, domain: Domain | None, *, informed: bool
) -> tuple[list[Finding], bool]:
    """Return all conditions, and whether the one holds that does not concern stability."""
    findings = decoupling_conditions(problem, domain, informed=informed)
    stabilizable = [conditions.stabilizable(problem, domain)] if domain else []
    return stabilizable + findings, all_hold(findings[:1])


def plan(problem: Problem, domain: Domain | None, *, informed: bool) -> Plan:
    findings, decouples = state_conditions(problem, domain, informed=informed)
    if not decouples:
        return Plan(findings)
    v_m = problem.geometry.v_m

    def candidates(placer: Placer) -> Iterator[Fields]:
        gain = placer.friend(v_m)
        if informed:
            gain = np.hstack([gain, problem.geometry.feedforward.to_float()])
        yield {"controller": problem.controller("full_information" if informed else "state", gain)}

    fixed = np.concatenate([v_m.inner.fixed.values, v_m.outer.fixed.values])
    return Plan(findings, fixed, free_counts(v_m), candidates)
