"""The full-order unknown-input observer (Darouach, Zasadzinski and Xu 1994; Chen, Patton and Zhang 1996).

    z' = F z + T Bu u + K y,    x_hat = z + H y,    T = I - H Cy

T projects along the directions in which w moves the state, and z tends to T x. So z has no lasting part along those
directions, and that part of F may be anything. The poles that are not zeros of the plant are therefore all free.

Like the reduced observer, this is the transpose of a feedforward unit for the dual plant, on V_m.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geodec.designs.feedforward import Unit
from geodec.designs.poles import Placer
from geodec.engine.problem import without_rounding_errors
from geodec.geometry.controlled import ControlledInvariant
from geodec.geometry.plant import PlantGeometry
from geodec.geometry.quadruple import Pair
from geodec.linalg.matrix import Closure, Matrix, block, vstack
from geodec.linalg.subspace import columns, coordinates, equations, image, kernel, representatives, without


class FullUnitBuilder:
    """Builds a unit with as many states as the plant. The plant's state is their projection on V_m.

    The unit's state is (c, t). The coordinates c in V_m move as the plant does there. The coordinates t modulo V_m
    lie along the kernel of the projection, so they never reach the plant, and each has an input of its own.
    """

    def __init__(self, geometry: PlantGeometry) -> None:
        self._geometry = geometry
        self._steering, self._projection = _projection(geometry.v_m)
        inner, arithmetic = geometry.v_m.inner, geometry.A.arithmetic
        size = geometry.order - geometry.v_m.space.dim
        reachable = _diagonal(columns(inner.reachable), arithmetic.identity(size)).as_basis()
        self._pair = Pair(
            _diagonal(inner.A, arithmetic.zeros(size, size)),
            _diagonal(inner.B, arithmetic.identity(size)),
            Closure(reachable, ()),
        )
        self.free_poles = {"internal": self._pair.reachable.dim}

    def units(self, placer: Placer) -> Iterator[Unit]:
        """Yield the unit with exact zeros in place of its rounding errors, and then as it was computed."""
        g, v_m, P = self._geometry, self._geometry.v_m, self._projection
        rest = representatives(v_m.space)
        to_coordinates = vstack(coordinates(v_m.space) @ P, equations(v_m.space)).to_float()
        gain = placer.gain("internal", self._pair) @ to_coordinates
        free, own = np.vsplit(gain, [v_m.free.dim])
        inputs = (v_m.friend @ P).to_float() + columns(v_m.free).to_float() @ free
        A = (g.A @ P).to_float() + g.Bu.to_float() @ inputs + (rest - P @ rest).to_float() @ own
        # Any B serves whose projection is `entry`. This one is Bw itself if steering is all that cancels w.
        beyond_steering = without_rounding_errors((g.feedforward - self._steering @ g.Bw).to_float())
        B = g.Bw.to_float() + g.Bu.to_float() @ beyond_steering
        unit = Unit(A, B, inputs, g.feedforward.to_float(), P.to_float())
        yield Unit(*map(without_rounding_errors, unit))
        yield unit


def _projection(invariant: ControlledInvariant) -> tuple[Matrix, Matrix]:
    """Return the steering S, and a projection on the subspace whose kernel holds the image of B S.

    The input S x does not show in the output, and brings x as near to the subspace as it can. Where it reaches the
    subspace from every x, the projection is I + B S.
    """
    system, space = invariant.system, invariant.space
    silent = columns(kernel(system.D) & invariant.free.perp)
    effect = equations(space) @ system.B @ silent
    steering = -(silent @ _least_squares(effect, equations(space)))
    steered = system.A.arithmetic.identity(space.ambient_dim) + system.B @ steering
    return steering, steered - representatives(space) @ (equations(space) @ steered)


def _least_squares(matrix: Matrix, right: Matrix) -> Matrix:
    return matrix.solve(right - without(image(matrix), right))


def _diagonal(first: Matrix, second: Matrix) -> Matrix:
    (top, left), (bottom, right), zeros = first.shape, second.shape, first.arithmetic.zeros
    return block([first, zeros(top, right)], [zeros(bottom, left), second])
