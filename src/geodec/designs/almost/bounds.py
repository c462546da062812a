"""Norms that no stabilising controller gets below.

Where the path from u to z loses rank, at a point that is not stable, a direction of z is out of the
controls' reach. There the closed loop has the open loop's gain, and a stable system's norm is at least
its gain at any such point.
"""

from __future__ import annotations

import numpy as np

from geodec.designs.method import Method
from geodec.engine.problem import Problem
from geodec.errors import BudgetError
from geodec.geometry.spectral import select
from geodec.linalg.tolerances import CONVERGED, NARROW_MARGIN, NEARLY_SINGULAR, ROUNDING, SAME_POLE
from geodec.model import wiring
from geodec.model.arrays import NEGLIGIBLE, Array
from geodec.model.design import CLEAR

_MOST_POINTS = 24


def lower_bound(method: Method, problem: Problem) -> float:
    sides, informed = method.problems(problem), method.connection is not wiring.STATE
    found = max(max(_at_infinity(side, informed), _at_finite_points(side)) for side in sides)
    return found * (1 - NARROW_MARGIN)


def _at_finite_points(problem: Problem) -> float:
    g, plant, scales = problem.geometry, problem.plant, problem.scales
    try:
        zeros, n = g.nulling.invariant.inner.fixed, g.order
    except BudgetError:
        return 0.0
    chosen, gap = select(zeros, "boundary+unstable", plant.dt)
    if gap < CLEAR:
        return 0.0
    missing = len(plant.regulated) - g.nulling.normal_rank
    values, repeats = np.unique(zeros.values[chosen & (zeros.values.imag >= 0)], return_counts=True)
    points = [(value, missing + many) for value, many in zip(values, repeats, strict=True)][:_MOST_POINTS]
    if missing:  # then every point is a zero
        frequencies = np.geomspace(SAME_POLE, 3, _MOST_POINTS) * (1 if plant.dt else problem.rate)
        points += [(np.exp(1j * f) if plant.dt else 1j * f, missing) for f in frequencies]
    system = np.block([[g.A.to_float(), g.Bu.to_float()], [g.Cz.to_float(), g.Dzu.to_float()]])
    push, shift = np.vstack([g.Bw.to_float(), g.Dzw.to_float()]) / scales.w, np.eye(*system.shape)
    shift[n:] = 0.0
    bound = 0.0
    for point, most in points:
        left, sizes, _ = np.linalg.svd(system - point * shift)
        sizes = np.concatenate([sizes, np.zeros(len(left) - len(sizes))])
        nullity = int((sizes <= CONVERGED * sizes.max(initial=0.0)).sum())
        if (
            not 0 < nullity <= most
            or sizes[: len(sizes) - nullity].min(initial=np.inf) < NEARLY_SINGULAR * sizes.max()
        ):
            continue  # the null space is not sharp enough to rest a proof on
        rows = left[:, -nullity:].conj().T
        outputs, gain = rows[:, n:], rows @ push
        in_sight = (
            nullity <= len(plant.regulated) and np.linalg.svd(outputs, compute_uv=False).min() > NARROW_MARGIN
        )
        if in_sight and np.linalg.norm(gain) > NEGLIGIBLE * np.linalg.norm(push):
            bound = max(
                bound, float(np.linalg.norm(np.linalg.pinv(outputs / scales.z, rtol=ROUNDING) @ gain, 2))
            )
    return bound


def _at_infinity(problem: Problem, informed: bool) -> float:
    """Bound the feedthrough or, in discrete time, the first terms of the impulse response."""
    plant = problem.plant
    length = min(max(problem.geometry.nulling.infinite_zero_orders, default=0) + 1, 8) if plant.dt else 1
    (p, m), of_u, of_w = plant.Dzu.shape, [plant.Dzu], [plant.Dzw]
    rows = plant.Cz
    for _ in range(length - 1):
        of_u.append(rows @ plant.Bu)
        of_w.append(rows @ plant.Bw)
        rows = rows @ plant.A
    toeplitz: Array = np.zeros((length * p, length * m))
    for start in range(0 if informed else 1, length):
        toeplitz[start * p :, start * m : (start + 1) * m] = np.vstack(of_u[: length - start])
    # Counting every direction with any weight at all as reachable can only lower the bound.
    sizes = np.linalg.norm(toeplitz, axis=0)
    left, _, _ = np.linalg.svd(toeplitz[:, sizes > 0] / sizes[sizes > 0], full_matrices=False)
    response = np.vstack(of_w)
    rest = float(np.linalg.norm(response - left @ (left.T @ response), 2)) if response.size else 0.0
    return rest if rest > NEGLIGIBLE * np.linalg.norm(response) else 0.0
