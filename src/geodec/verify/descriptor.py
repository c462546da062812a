"""Confirm on a descriptor plant's own matrices what has been checked on its state-space form.

The loop is closed around E and A as the user gave them, with no elimination. At each point of the plant's band its
response must be that of the checked loop. So must det(s E - A) be, up to a constant factor, which shows that the two
loops have the same poles.
"""

from __future__ import annotations

from typing import Any, NamedTuple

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


class Connected(NamedTuple):
    """A plant, with a controller that is connected as `using` says."""

    plant: Plant
    controller: System
    using: str


class _Seen(NamedTuple):
    """A loop's response and the logarithm of its pencil's determinant, each with what rounding could change it by."""

    response: ComplexArray
    response_error: Array
    determinant: Any
    determinant_error: Any


@np.errstate(all="ignore")
def same_loop(given: Connected, checked: Connected) -> Condition:
    """Test that the loop around a descriptor plant has the response and the poles of the one that was checked.

    The responses may differ by a leak that the check would pass. Rounding errors on the user's matrices are no further
    excuse, so the test fails where E is too ill-conditioned to show the loop to that accuracy.
    """
    judge, dt = Judge(checked.plant), given.plant.dt
    own, other = Judge(given.plant).close(*given[1:]), judge.close(*checked[1:])
    order, grid = own.matrices[0].shape[1], grid_for(judge.open_loop, other, dt)
    E = descriptor.extended(given.plant.E, order - given.plant.order)
    points = grid.points[grid.in_band]
    points = points[:: max(int(len(points) / max(_WORK / max(order, 1) ** 3, _FEWEST_POINTS)), 1)]
    first, second = _seen(own, E, points), _seen(other, None, points)

    open_peak, difference = judge.open_peak(other), np.abs(first.response - second.response)
    # If w does not reach z, but for rounding, then the open loop sets no scale.
    limit = LEAK_LIMIT * open_peak + first.response_error * (
        open_peak <= first.response_error.max(initial=0.0)
    )
    allowed = limit + SAME_RESPONSE * np.abs(second.response) + second.response_error
    excess = np.max(difference / allowed, axis=(1, 2), where=difference != 0, initial=0.0)
    ratios, errors = (
        first.determinant - second.determinant,
        first.determinant_error + second.determinant_error,
    )
    surest = np.argmin(errors)
    excess = np.maximum(excess, np.abs(ratios - ratios[surest]) / (SAME_RESPONSE + errors + errors[surest]))

    statement = "On the plant's own E and A, the loop has that response and those poles"
    if np.all(excess <= 1):
        return Condition("descriptor", statement, True, 1 - float(excess.max()))
    point = points[np.argmax(np.where(np.isnan(excess), np.inf, excess))]
    frequency = np.angle(point) / dt if dt else point.imag
    text = f"On the plant's own E and A the loop comes out differently, at the angular frequency {frequency:.3g}."
    return Condition("descriptor", statement, False, -1.0, Witness(text))


def _seen(loop: Interconnection, E: Array | None, points: ComplexArray) -> _Seen:
    return _Seen(*map(np.array, zip(*(_at(point, loop, E) for point in points), strict=True)))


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
