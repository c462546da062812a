"""The unknown-input observer: the transpose of the feedforward unit for the dual plant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geodec.designs import state_feedback
from geodec.designs.feedforward import Unit, UnitBuilder
from geodec.designs.poles import Placer
from geodec.engine.problem import Fields, Plan, Problem
from geodec.model import wiring
from geodec.model.region import Domain
from geodec.model.system import System


def plan(problem: Problem, domain: Domain | None) -> Plan:
    """Estimate z from u and y, whatever w does."""
    findings = state_feedback.decoupling_conditions(problem.dual, domain)
    if not findings[0].condition.holds:
        return Plan(findings)
    plant, geometry, scales = problem.plant, problem.geometry, problem.scales
    builder = UnitBuilder(geometry.dual)

    def transposed(unit: Unit) -> Fields:
        # The observer's state tracks Z x, and its error obeys e' = A e.
        A, C, from_y, direct, Z = (matrix.T for matrix in unit)
        Bu, Dzu, Dyu = (matrix.to_float() for matrix in (geometry.Bu, geometry.Dzu, geometry.Dyu))
        inputs, outputs = np.concatenate([scales.u, scales.y]), scales.z[:, None]
        B, D = np.hstack([Z @ Bu + from_y @ Dyu, -from_y]), np.hstack([Dzu + direct @ Dyu, -direct])
        observer = System(
            *(A, B / inputs, outputs * C, outputs * D / inputs),
            dt=plant.dt,
            inputs=wiring.distinct(plant.controls, plant.measurements),
            outputs=[f"{name}_hat" for name in plant.regulated],
            states=[f"c{index + 1}" for index in range(len(A))],
        )
        return {"controller": observer, "tracks": Z / scales.x}

    def candidates(placer: Placer) -> Iterator[Fields]:
        return map(transposed, builder.units(placer))

    return Plan(findings, geometry.dual.v_m.inner.fixed.values, builder.free_poles, candidates)
