"""The invariant subspaces of a descriptor system, from those of an ordinary system with the same pencil structure.

With E = [I 0; 0 0], the algebraic variables act as further inputs, and the constraints as further outputs. The results
lie among the descriptor system's variables x, where V* and S* are the limits of

    V <- {x : A x + B u lies in E V and C x + D u = 0, for some u}
    S <- {x : E x = A x0 + B u and C x0 + D u = 0, for some x0 in S and some u}
"""

from __future__ import annotations

from geodec.geometry.quadruple import Quadruple
from geodec.linalg.floating import Floating
from geodec.linalg.matrix import Matrix, block, hstack
from geodec.linalg.subspace import Subspace, columns, equations, image, kernel


def controlled(system: Quadruple, space: Subspace, solution: Matrix) -> Subspace:
    """Return the x that go with an output-nulling subspace. `solution` gives x from the states and the inputs."""
    normals, (n, m) = equations(space), system.B.shape
    if isinstance(normals.arithmetic, Floating):  # a region can split the eigenvalues of an exact system
        system = Quadruple.split(normals.arithmetic.adopt(system.whole()[0]), n)
    held = block(
        [normals, normals.arithmetic.zeros(normals.shape[0], m)],
        [normals @ system.A, normals @ system.B],
        [system.C, system.D],
    )
    return image(solution @ columns(kernel(held)))


def conditioned(space: Subspace, basis: Matrix) -> Subspace:
    """Return the x that go with a conditioned invariant. The columns of `basis` are the states, and then ker E."""
    n = space.ambient_dim
    return Subspace(hstack(basis.columns(0, n) @ columns(space), basis.columns(n)).as_basis())
