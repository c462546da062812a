"""The unknown-input observer: the transpose of the feedforward unit for the dual plant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geodec.designs import conditions, state_feedback
from geodec.designs.feedforward import Unit, UnitBuilder
from geodec.designs.method import Method, Request, fixed_and_free
from geodec.engine.findings import Fields, Finding, Stage
from geodec.engine.problem import Problem
from geodec.model import wiring
from geodec.model.region import Domain
from geodec.model.results import ObserverDesign
from geodec.model.system import System


def _conditions(problem: Problem, domain: Domain | None) -> list[Finding]:
    return state_feedback.decoupling_conditions(problem.dual, domain)


def _stages(problem: Problem, request: Request) -> Iterator[Stage]:
    """Estimate z from u and y, whatever w does."""
    findings, dual = _conditions(problem, request.domain), problem.geometry.dual
    if not conditions.can_decouple(findings):
        yield Stage(findings)
        return
    builder = UnitBuilder(dual)
    yield Stage(findings, fixed_and_free([dual.v_m.inner.fixed.values], builder.free_poles))
    yield request.placing(
        problem,
        builder.free_poles,
        lambda placer: (transposed(problem, unit) for unit in builder.units(placer)),
    )


def transposed(problem: Problem, unit: Unit) -> Fields:
    """Return the observer for a unit of the dual plant. Its state tracks Z x, and its error obeys e' = A e."""
    plant, geometry, scales = problem.plant, problem.geometry, problem.scales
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


OBSERVER = Method(wiring.DYNAMIC, _conditions, _stages, ("measurement",), ObserverDesign)
