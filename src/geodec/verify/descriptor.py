"""Confirm on a descriptor plant's own matrices what has been checked on its state-space form.

The loop is closed around E and A as the user gave them, with no elimination. At each point of the plant's band its
response must be that of the checked loop. So must det(s E - A) be, up to a constant factor, which shows that the two
loops have the same poles.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodec.model import descriptor
from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Condition, Witness
from geodec.model.plant import Plant
from geodec.model.system import System
from geodec.verify.decoupling import Judge
from geodec.verify.frequencies import grid_for
from geodec.verify.limits import DISTURBANCE, LEAK_LIMIT, SAME_RESPONSE
from geodec.verify.loop import Interconnection

_WORK, _FEWEST_POINTS = 3e8, 4
"""Each point costs an inverse, so a large loop is seen at fewer: their number times its order cubed is about this."""


class Loop(NamedTuple):
    """A plant, with a controller that is connected as `using` says."""

    plant: Plant
    controller: System
    using: str


class _Seen(NamedTuple):
    """A loop's response and the logarithm of its pencil's determinant, each with what rounding could change it by."""

    response: ComplexArray
    response_error: Array
    determinant: float
    determinant_error: float


@np.errstate(all="ignore")
def same_loop(given: Loop, checked: Loop) -> Condition:
    """Test that the loop around a descriptor plant has the response and the poles of the one that was checked."""
    own, other = (Judge(plant).close(controller, using) for plant, controller, using in (given, checked))
    opened = Judge(checked.plant).open_loop
    order = own.matrices[0].shape[1]
    E = descriptor.extended(given.plant.E, order - given.plant.order)
    grid = grid_for(opened, other, given.plant.dt)
    points = grid.points[grid.in_band]
    points = points[:: max(int(len(points) / max(_WORK / max(order, 1) ** 3, _FEWEST_POINTS)), 1)]
    first, second = ([_at(point, loop, mass) for point in points] for loop, mass in ((own, E), (other, None)))
    plant = checked.plant
    open_peak = np.abs(opened.dynamics.response(plant.Bw, plant.Cz, plant.Dzw, points)).max(initial=0.0)

    excess = np.zeros(len(points))
    errors = np.array([a.determinant_error + b.determinant_error for a, b in zip(first, second, strict=True)])
    for index, (a, b) in enumerate(zip(first, second, strict=True)):
        allowed = (
            LEAK_LIMIT * open_peak + SAME_RESPONSE * np.abs(b.response) + a.response_error + b.response_error
        )
        difference = np.abs(a.response - b.response)
        excess[index] = np.max(difference / allowed, where=difference != 0, initial=0.0)
    ratios = np.array([a.determinant - b.determinant for a, b in zip(first, second, strict=True)])
    surest = np.argmin(errors)
    excess = np.maximum(excess, np.abs(ratios - ratios[surest]) / (SAME_RESPONSE + errors + errors[surest]))

    statement = "On the plant's own E and A, the loop has that response and those poles"
    if np.all(excess <= 1):
        return Condition("descriptor", statement, True, 1 - float(excess.max()))
    point = points[np.argmax(np.where(np.isnan(excess), np.inf, excess))]
    frequency = np.angle(point) / given.plant.dt if given.plant.dt else point.imag
    text = f"On the plant's own E and A the loop is another one, at the angular frequency {frequency:.3g}."
    return Condition("descriptor", statement, False, -1.0, Witness(text))


def _at(point: complex, loop: Interconnection, E: Array | None) -> _Seen:
    (A, B, C, D), (sA, sB, sC, sD) = ([part[0] for part in parts] for parts in (loop.matrices, loop.sizes))
    E = np.eye(len(A)) if E is None else E
    pencil, terms = point * E - A, abs(point) * np.abs(E) + sA
    rows = 1 / terms.max(axis=1, keepdims=True, initial=0.0)
    try:
        inverse = np.linalg.inv(rows * pencil) * rows.T
    except np.linalg.LinAlgError:
        return _Seen(D * np.nan + 0j, sD, np.nan, 0.0)
    states = inverse @ B
    states += inverse @ (B - pencil @ states)
    sizes = np.abs(C @ inverse) @ (terms @ np.abs(states) + sB) + sC @ np.abs(states) + sD
    determinant = np.linalg.slogdet(rows * pencil)[1] - np.log(rows).sum()
    return _Seen(
        C @ states + D, DISTURBANCE * sizes, determinant, DISTURBANCE * np.sum(np.abs(inverse).T * terms)
    )
