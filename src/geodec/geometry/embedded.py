"""The invariant subspaces of a descriptor system, from those of the ordinary system with the same pencil.

With E = [I 0; 0 0], the algebraic variables a act as further inputs, and the constraints as further outputs. The
subspaces below lie among the pairs (q, a) of states and algebraic variables. They are the limits of

    V <- {x : A x + B u lies in E V and C x + D u = 0, for some u}
    S <- {x : E x = A x0 + B u and C x0 + D u = 0, for some x0 in S and some u}
"""

from __future__ import annotations

from geodec.geometry.quadruple import Quadruple
from geodec.linalg.floating import Floating
from geodec.linalg.matrix import block, hstack
from geodec.linalg.subspace import Subspace, columns, equations, image, kernel, with_gap


def controlled(system: Quadruple, space: Subspace, algebraic: int) -> Subspace:
    """Extend an output-nulling subspace by the values of the algebraic variables that keep the motion in it."""
    normals, (n, m) = equations(space), system.B.shape
    if isinstance(normals.arithmetic, Floating):  # a region can split the eigenvalues of an exact system
        system = Quadruple.split(normals.arithmetic.adopt(system.whole()[0]), n)
    held = block(
        [normals, normals.arithmetic.zeros(normals.shape[0], m)],
        [normals @ system.A, normals @ system.B],
        [system.C, system.D],
    )
    return image(columns(kernel(held)).rows(0, n + algebraic))


def conditioned(system: Quadruple, space: Subspace, algebraic: int) -> Subspace:
    """Extend a conditioned invariant by the kernel of E."""
    normals = equations(space)
    padded = hstack(normals, normals.arithmetic.zeros(normals.shape[0], algebraic))
    return with_gap(Subspace(normals=padded.T.as_basis()), space.gap)
