"""The feedforward unit of lowest order (Zattoni 2005, Theorems 3 to 6, with feedthrough).

The unit is a model of the motion that the disturbance causes inside V_m, and it puts out the input that
keeps the plant on that motion.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from geodec.designs import conditions, state_feedback
from geodec.designs.poles import PACES, Placer, share_out
from geodec.designs.reduction import Shortcut, trimmed
from geodec.engine.problem import Fields, Finding, Plan, Problem, all_hold
from geodec.geometry.plant import PlantGeometry
from geodec.geometry.quadruple import Pair
from geodec.linalg.subspace import coordinates, equations, origin, rescaled
from geodec.model import formatting
from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Witness
from geodec.model.region import Domain


class Unit(NamedTuple):
    """c' = A c + B w and u = C c + D w, under which the plant's state is x = motion c."""

    A: Array
    B: Array
    C: Array
    D: Array
    motion: Array


class UnitBuilder:
    """Builds the unit on V_m. Where the control path is not left invertible, it is squared down first.

    Squaring down takes a friend that stabilises R* and drops the inputs that keep the state in V*. This
    friend is chosen so that the states which those inputs push directly need no model.
    """

    def __init__(self, geometry: PlantGeometry) -> None:
        self._geometry = geometry
        self._shortcut = Shortcut(geometry.v_m, geometry.v_m.free)
        self.free_poles = {"internal": self._shortcut.invariant.inner.reachable.dim}

    def units(self, placer: Placer) -> Iterator[Unit]:
        """Yield the unit of lowest order, and then the one on all of V_m, which may need less gain."""
        yield self._build(self._shortcut, placer)
        if self._shortcut.dropped.dim and "internal" not in placer.wanted:
            v_m = self._geometry.v_m
            yield self._build(Shortcut(v_m, origin(v_m.gain.arithmetic, v_m.free.ambient_dim)), placer)

    def _build(self, shortcut: Shortcut, placer: Placer) -> Unit:
        geometry, smaller = self._geometry, shortcut.invariant
        A, Bu, S = (matrix.to_float() for matrix in (geometry.A, geometry.Bu, geometry.feedforward))
        P, F, Q = shortcut.lift(placer.inside(smaller), smaller.space)
        to_coordinates = (coordinates(smaller.space) @ equations(shortcut.dropped)).to_float()
        push = geometry.entry.to_float()
        return Unit(to_coordinates @ (A @ P + Bu @ F), to_coordinates @ push, F, S - Q @ push, P)


def squaring_down(
    problem: Problem, domain: Domain | None, poles: Mapping[str | None, ComplexArray]
) -> tuple[Array, Array]:
    """Return the paper's F and U, in the user's units."""
    largest = problem.geometry.nulling.invariant
    wanted = share_out(poles, {"internal": largest.inner.reachable.dim})
    inside = Placer(domain, problem.rate, PACES[0], wanted).inside(largest)
    gain = problem.controller("state", inside @ coordinates(largest.space).to_float()).D
    return gain, rescaled(largest.free, np.log2(problem.scales.u).astype(int)).perp.basis


def feedforward_conditions(problem: Problem, domain: Domain | None) -> tuple[list[Finding], bool]:
    """Return all conditions, and whether the one holds that does not concern stability."""
    findings = state_feedback.decoupling_conditions(problem, domain)
    decouples = all_hold(findings[:1])
    if domain:
        statement, modes = f"Every mode of the plant itself is {domain.adjective}", problem.geometry.modes
        findings.insert(0, conditions.modes_within("plant_stable", statement, modes, domain, _needs_feedback))
    return findings, decouples


def plan(problem: Problem, domain: Domain | None) -> Plan:
    """A unit that works on the plant as it is."""
    geometry, (findings, decouples) = problem.geometry, feedforward_conditions(problem, domain)
    if not decouples:
        return Plan(findings)
    # States that z does not see need no model; with them gone, the order is the least possible.
    seen = geometry.modulo(Pair(geometry.A.T, geometry.Cz.T).reachable.perp)
    builder = UnitBuilder(seen)

    def candidates(placer: Placer) -> Iterator[Fields]:
        for unit in builder.units(placer):
            yield from _offers(problem, unit, trim=seen.v_m.free.dim > 0 and not placer.wanted)

    fixed = np.concatenate([geometry.modes.values, seen.v_m.inner.fixed.values])
    return Plan(findings, fixed, builder.free_poles, candidates)


def plan_with_inner_feedback(problem: Problem, domain: Domain | None) -> Plan:
    """A stabilising state feedback, and a unit designed around it."""
    geometry, full = problem.geometry, state_feedback.plan(problem, domain, informed=True)
    if full.candidates is None:
        return full
    builder = UnitBuilder(geometry)

    def candidates(placer: Placer) -> Iterator[Fields]:
        gain = placer.gain("inner_feedback", geometry.actuation)
        for unit in builder.units(placer):
            around = unit._replace(C=unit.C - gain @ unit.motion)
            for fields in _offers(problem, around, trim="internal" not in placer.wanted):
                yield {**fields, "inner_feedback": problem.controller("state", gain)}

    free = {**builder.free_poles, "inner_feedback": geometry.actuation.reachable.dim}
    return Plan(full.findings, full.fixed_modes, free, candidates)


def _offers(problem: Problem, unit: Unit, trim: bool) -> Iterator[Fields]:
    dynamics = unit.A, unit.B, unit.C
    if trim and len((smaller := trimmed(*dynamics, problem.rate))[0]) < len(unit.A):
        yield {"controller": problem.controller("feedforward", unit.D, smaller)}
    yield {"controller": problem.controller("feedforward", unit.D, dynamics)}


def _needs_feedback(modes: ComplexArray) -> Witness:
    text = (
        f"Feedforward cannot move the plant's poles at {formatting.modes(modes)}. An inner state feedback can, "
        "with the unit designed around it: ask for inner_feedback=True (--inner-feedback)."
    )
    return Witness(text, modes=modes)
