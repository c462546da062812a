"""The order of work for a static gain: necessary conditions, reduction, linear cases, search, proof."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from geodec.budget import Budget
from geodec.designs import conditions, dynamic, measured
from geodec.designs.measured import DirectGains
from geodec.designs.poles import Placer
from geodec.designs.static import equations, reals
from geodec.designs.static.equations import SymbolicGain
from geodec.designs.static.family import Loop, balanced_set, shared_modes, user_set
from geodec.designs.static.reduction import reduce
from geodec.designs.static.search import Search
from geodec.engine.problem import Fields, Finding, Plan, Problem, all_hold
from geodec.errors import AccuracyError, BudgetError
from geodec.geometry.plant import PlantGeometry
from geodec.linalg.subspace import origin
from geodec.model import formatting
from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Condition, Witness
from geodec.model.plant import Plant
from geodec.model.region import Domain
from geodec.model.static import Equations
from geodec.model.wiring import is_well_posed

_MOST_CHECKS = 12


def plan(problem: Problem, domain: Domain | None, *, budget: Callable[[], Budget]) -> Plan:
    # A gain is a dynamic controller too, so all of those conditions are necessary.
    findings, decouples = dynamic.dynamic_conditions(problem, domain)
    if not decouples:
        return Plan(findings)
    reduction = reduce(problem.geometry)
    core = reduction.geometry
    fields: Fields = {"reduction": reduction.steps, "irreducible": _as_plant(core, problem)}
    gains, linear, exists = _linear_part(core)
    findings.append(exists if reduction.admissible else exists._replace(gap=0.0))
    if not exists.condition.holds:
        return Plan(findings, fields=fields)
    if problem.plant.Dyu.any():
        findings.append(gains.well_posed(problem.geometry)[1])
    shared = shared_modes(problem.geometry, gains)
    if domain:
        statement = f"Every pole that no decoupling gain can move is {domain.adjective}"
        findings.append(conditions.modes_within("fixed_modes_stable", statement, shared, domain, _stuck))
    hunt = _Hunt(problem, domain, budget(), gains, None if linear else core)
    if linear:
        fields["solutions"] = user_set(gains, problem)
    elif hunt.symbolic is not None:
        fields["equations"] = hunt.equations()
        if hunt.contradictory:
            return Plan(
                [*findings, _no_real_gain("decouples", "its equations contradict each other")], fields=fields
            )
    first = Plan(findings, shared.values, fields=fields)
    return replace(first, candidates=hunt.candidates, next_plan=lambda: hunt.decide(first))


def _linear_part(core: PlantGeometry) -> tuple[DirectGains, bool, Finding]:
    """Return an affine set that holds all solutions, whether all its members solve, and whether it has any.

    In general that is the set of Theorem 2. With an invertible path (Corollaries 5 and 6), the motion
    that w causes does not depend on the gain, and decoupling it is a linear condition.
    """
    hidden, safe = core.dual.nulling.v_star.perp, core.nulling.v_star
    gains = DirectGains.between(core, hidden, safe)
    (holds, gap), linear = gains.residual.is_zero(), hidden.dim == safe.dim
    if holds and not linear:
        for side in (core, core.dual):
            gap = min(gap, side.nulling.r_star.gap)
            if side.nulling.r_star.dim == 0:
                found = DirectGains.between(side, side.v_m.space, side.v_m.space)
                gains, linear = (found if side is core else found.transposed), True
                holds, closest = found.residual.is_zero()
                gap = min(gap, closest)
                break
    size = np.linalg.norm(gains.residual.to_float()) / (1 + np.linalg.norm(core.A.to_float()))
    witness = Witness(
        "The input that holds z still depends on states that y does not give at once. It takes a "
        "controller with memory to work them out."
    )
    statement = "The linear equations that every decoupling gain must meet have a solution"
    return (
        gains,
        linear,
        Finding(Condition("gain_exists", statement, holds, -float(size), None if holds else witness), gap),
    )


def _no_real_gain(wanted: str, why: str) -> Finding:
    witness = Witness(f"No real gain {wanted}: {why}.")
    return Finding(
        Condition("real_solution", f"Some real gain {wanted}", False, -math.inf, witness), math.inf
    )


def _stuck(modes: ComplexArray) -> Witness:
    return Witness(f"Every decoupling gain gives the loop a pole at {formatting.modes(modes)}.", modes=modes)


def _as_plant(core: PlantGeometry, problem: Problem) -> Plant:
    """Return the irreducible plant, with u and y in the user's units."""
    loop, u, y, plant = Loop.of(core), problem.scales.u, problem.scales.y[:, None], problem.plant
    return Plant(
        *(loop.A, loop.Bu / u, loop.Bw, loop.Cz, y * loop.Cy),
        Dzu=loop.Dzu / u,
        Dzw=loop.Dzw,
        Dyw=y * loop.Dyw,
        dt=plant.dt,
        controls=plant.controls,
        measurements=plant.measurements,
    )


class _Hunt:
    """Looks in the family `gains` for one that is stable and, if there is a `core`, decouples that."""

    def __init__(
        self,
        problem: Problem,
        domain: Domain | None,
        budget: Budget,
        gains: DirectGains,
        core: PlantGeometry | None,
    ) -> None:
        self.problem, self.domain, self.budget, self.gains, self.core = problem, domain, budget, gains, core
        self.family = balanced_set(gains)
        reduced = None if core is None else Loop.of(core)
        self.search = Search(
            self.family,
            Loop.of(problem.geometry),
            reduced,
            domain,
            problem.rate,
            bool(problem.plant.dt),
            budget.share(0.5),
        )

    @cached_property
    def _expansion(self) -> tuple[SymbolicGain | None, list[equations.Polynomial]]:
        """The gain with unknowns and the equations for them, unless those are too large."""
        if self.family.dim <= equations.MOST_UNKNOWNS and (
            not self.core or self.core.order <= equations.MOST_STATES
        ):
            with suppress(BudgetError):
                symbolic = SymbolicGain(self.gains)
                return symbolic, symbolic.decoupling(self.core) if self.core else []
        return None, []

    @property
    def symbolic(self) -> SymbolicGain | None:
        return self._expansion[0]

    @property
    def _polynomials(self) -> list[equations.Polynomial]:
        return self._expansion[1]

    @property
    def contradictory(self) -> bool:
        return bool(self.symbolic and self.symbolic.exact) and any(p.is_constant() for p in self._polynomials)

    def equations(self) -> Equations:
        assert self.symbolic is not None
        offset, directions = (self._in_user_units(part) for part in self.symbolic.floats)
        return Equations(offset, directions, tuple(map(self.symbolic.text, self._polynomials)))

    def _in_user_units(self, gain: Array) -> Array:
        return self.problem.scales.u[:, None] * gain / self.problem.scales.y

    def _offer(self, gain: Array) -> Iterator[Fields]:
        Dyu = self.problem.geometry.Dyu.to_float()
        if is_well_posed(-gain, Dyu):
            empty = np.zeros((0, 0)), gain[:0], gain[:, :0]
            yield {
                "controller": self.problem.controller(
                    "static", measured.around_feedthrough(*empty, gain, Dyu)[3]
                )
            }

    def _seeds(self, placer: Placer) -> list[Array]:
        """Gains worth trying first: the smallest, those that keep an obvious subspace, and F as seen by y."""
        problem, geometry, scales = self.problem, self.problem.geometry, self.problem.scales
        seeds = [
            user_set(self.gains, problem).particular / scales.u[:, None] * scales.y,
            self.family.particular,
        ]
        if self.core:
            nothing = origin(self.core.A.arithmetic, self.core.order)
            seeds += [
                DirectGains.between(self.core, s, s).particular.to_float() for s in (nothing, nothing.perp)
            ]
        if problem.plant.Dyu.any():
            seeds.append(self.gains.well_posed(geometry)[0].to_float())
        if self.domain and self.family.dim:
            reading = np.hstack([geometry.Cy.to_float(), geometry.Dyw.to_float()])
            with suppress(AccuracyError, np.linalg.LinAlgError):
                law = np.hstack([placer.friend(geometry.v_m), geometry.feedforward.to_float()])
                seeds.insert(1, law @ np.linalg.pinv(reading))
        return seeds

    def candidates(self, placer: Placer) -> Iterator[Fields]:
        for gain in itertools.islice(self.search.gains(self._seeds(placer)), _MOST_CHECKS):
            yield from self._offer(gain)

    def decide(self, first: Plan) -> Plan:
        """Go on after a failed search: to a proof, to z3's own solution, or to giving up."""
        if not all_hold(first.findings):
            return first
        answer, obstacle = self._ask_z3()
        wanted = "decouples" + (" and puts the poles where they are asked" if self.domain else "")
        if answer.status == "unsat":
            proof = _no_real_gain(wanted, "z3 has decided the polynomial conditions that remain")
            return replace(first, findings=[*first.findings, proof])
        best = self.search.best
        best_gain = next((f["controller"].D for f in self._offer(best)), None) if best is not None else None
        reason = f"The search found no gain that {wanted}, which proves nothing, and {obstacle}. "
        longer = "a longer time limit, or " * (self.budget.remaining() < self.budget.seconds / 2)
        reason += f"Try {longer}dynamic feedback."
        last = replace(first, failure=reason, fields={**first.fields, "best_gain": best_gain})
        if answer.status != "sat":
            return last
        assert self.symbolic is not None
        offset, directions = self.symbolic.floats
        point = offset + np.tensordot(answer.point, directions, 1)

        def from_z3(placer: Placer) -> Iterator[Fields]:
            # z3 tends to return a point at the very edge of the region, so first try to improve on it.
            for gain in (*self.search.improved(point), point):
                yield from self._offer(gain)

        return replace(first, candidates=from_z3, next_plan=lambda: last)

    def _ask_z3(self) -> tuple[reals.Answer, str]:
        """Return z3's answer, and what to say if that settles nothing."""
        unknown, symbolic, geometry = reals.Answer("unknown"), self.symbolic, self.problem.geometry
        if symbolic is None:
            return unknown, "the problem is too large to decide exactly"
        if not symbolic.exact:
            return unknown, "only exact arithmetic could decide the rest"
        positive = None
        if self.domain and geometry.order <= equations.MOST_STATES:
            with suppress(BudgetError):
                positive = symbolic.stability(geometry, self.domain)
        if positive is None and not self._polynomials:
            return unknown, "the problem is too large to decide exactly"
        if not reals.available():
            return unknown, "z3, which might decide it, is not installed (it comes with the extra geodec[z3])"
        answer = reals.decide(symbolic.names, self._polynomials, positive or (), self.budget)
        return answer, "z3's solution fails the check" if answer.status == "sat" else "z3 ran out of time"
