"""Lower a controller's order: by states that inputs set directly, and by states that do nothing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodec.geometry.controlled import ControlledInvariant
from geodec.geometry.quadruple import Pair, Quadruple
from geodec.linalg.floating import Floating
from geodec.linalg.matrix import hstack
from geodec.linalg.subspace import Subspace, columns, coordinates, equations, image, plus, representatives
from geodec.model.arrays import Array


@dataclass(frozen=True)
class Shortcut:
    """The system of `original` without the states that the `silent` inputs push directly.

    These inputs do not show in the output (D silent = 0). So the states T = B silent can follow any
    smooth function of the others, and count as inputs themselves::

        x = R r + T t,    r' = N A R r + N B u + N A T t,    z = C R r + D u + C T t

    where N are the equations of T. Transposed, this is the reduced-order observer: measurements that
    the disturbance does not enter need no estimate.
    """

    original: ControlledInvariant
    silent: Subspace

    @cached_property
    def dropped(self) -> Subspace:
        return image(self.original.system.B @ columns(self.silent))

    @cached_property
    def invariant(self) -> ControlledInvariant:
        """What the original subspace becomes in the smaller system."""
        if self.dropped.dim == 0:
            return self.original
        system, N = self.original.system, equations(self.dropped)
        R, T = representatives(self.dropped), columns(self.dropped)
        smaller = Quadruple(
            N @ system.A @ R, N @ hstack(system.B, system.A @ T), system.C @ R, hstack(system.D, system.C @ T)
        )
        around = equations(plus(self.original.space, T)) @ R
        found = ControlledInvariant.of(smaller, Subspace(normals=around.T.as_basis()))
        # Each silent motion of the original is one of the smaller system too.
        return replace(found, known_reachable=self.original.inner.everything(found.space.dim))

    def lift(self, gain: Array, space: Subspace) -> tuple[Array, Array, Array]:
        """Carry a motion of the smaller system back: the input [u; t] = gain c at the coordinates c in `space`.

        Returns (P, F, Q): the state is x = P c under the input u = F c, and the silent input -Q b takes
        from a push b on the state the part that would leave that motion.
        """
        A, B = (matrix.to_float() for matrix in (self.original.system.A, self.original.system.B))
        m, N = B.shape[1], equations(self.dropped).to_float()
        R, T = representatives(self.dropped).to_float(), columns(self.dropped).to_float()
        graph = R + T @ (gain[m:] @ coordinates(space).to_float())
        silent = columns(self.silent)
        through = silent @ (self.original.system.B @ silent).solve(columns(self.dropped))
        along = coordinates(self.dropped).to_float()
        Q = through.to_float() @ (along - along @ graph @ N)
        P = graph @ columns(space).to_float()
        return P, gain[:m] - Q @ (A @ P + B @ gain[:m]), Q


def trimmed(A: Array, B: Array, C: Array, size: float = 0.0) -> tuple[Array, Array, Array]:
    """Remove the states of a controller that, to within rounding, its input or its output misses.

    `size` is that of the terms which were added up to give the matrices.
    """
    for _ in range(2):
        arithmetic = Floating(perturbed=0)
        whole = arithmetic.load(np.hstack([A, B]))
        whole.scale = max(whole.scale, size)
        basis = Pair(whole.columns(0, len(A)), whole.columns(len(A))).reachable.basis
        if basis.shape[1] < len(A):
            A, B, C = basis.T @ A @ basis, basis.T @ B, C @ basis
        A, B, C = A.T, C.T, B.T
    return A, B, C
