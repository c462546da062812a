"""Controllers that decouple a nearby plant exactly. They need far less gain than those that force z down.

Rounding and sampling both spoil the structure that exact decoupling needs, and both can be undone: by a coarser
tolerance, and by the matrix logarithm. Nothing here is checked.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from geodec.budget import Budget
from geodec.designs.method import Method, Request
from geodec.designs.physics import Physics
from geodec.designs.table import Solver
from geodec.engine.attempt import BREAKDOWNS
from geodec.geometry.bilinear import mapped
from geodec.linalg.tolerances import LARGE_ORDER, NEARBY_TOLS
from geodec.model.plant import Plant, with_matrix
from geodec.model.region import Domain, Region
from geodec.model.system import System


def nearly_exact(solver: Solver, method: Method, domain: Domain, budget: Budget) -> Iterator[System]:
    """Yield the designs for the plant at coarser tolerances, and for the continuous plant that it may sample."""
    plant = solver.plant
    if plant.order > LARGE_ORDER:
        return
    yield from _at_coarser_tolerances(solver, method, domain, budget)
    if plant.dt and (continuous := _before_sampling(plant)):
        original = Solver(continuous, solver.data.numerics)
        for law in _at_coarser_tolerances(original, method, Domain(Region(), 0), budget):
            with suppress(*BREAKDOWNS):
                n = law.order
                whole = mapped(np.block([[law.A, law.B], [law.C, law.D]]), n, False)
                parts = whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:]
                yield System(*parts, plant.dt, inputs=law.inputs, outputs=law.outputs)


def _at_coarser_tolerances(
    solver: Solver, method: Method, domain: Domain, budget: Budget
) -> Iterator[System]:
    for tol in NEARBY_TOLS:
        if budget.remaining() <= 0:
            return
        with suppress(*BREAKDOWNS):
            for stage in method.stages(solver.data.at_tolerance(tol).floating, Request(domain)):
                if not all(finding.holds for finding in stage.findings):
                    break
                if fields := next(iter(stage.candidates), None):
                    yield fields["controller"]
                    break


def _before_sampling(plant: Plant) -> Plant | None:
    """Undo a zero-order hold. A step takes the time 2, for which Tustin's rule is s = (z - 1) / (z + 1)."""
    physics = Physics.behind(plant)
    if physics is None or not 0 < len(physics.rates) == plant.order:
        return None
    system = physics.system.copy()
    system[: plant.order] /= 2
    with suppress(*BREAKDOWNS):
        return with_matrix(plant, system).replace(dt=0)
    return None
