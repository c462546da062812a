"""A controlled invariant subspace with its friends, and the eigenvalues inside and outside it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from geodec.geometry.quadruple import Pair, Quadruple
from geodec.linalg.matrix import Closure, Decision, Matrix, vstack
from geodec.linalg.subspace import (
    Subspace,
    columns,
    coordinates,
    embedded,
    equations,
    kernel,
    lifted,
    quotient,
    without,
)


@dataclass(frozen=True)
class ControlledInvariant:
    """A subspace V in which feedback can hold the state with the output at zero.

    The inputs that do so are u = gain c + v, where c is the state's coordinates in V and v lies in `free`::

        (A + B F) V <= V,   (C + D F) V = 0,   B free <= V,   D free = 0

    Transposed, the same object describes a conditioned invariant and its output injections.
    """

    system: Quadruple
    space: Subspace
    gain: Matrix
    free: Subspace
    known_reachable: Closure | None = None

    @classmethod
    def of(cls, system: Quadruple, space: Subspace) -> ControlledInvariant:
        """Find the friends of a subspace that has some."""
        effect, basis = escape(space, system.B, system.D), columns(space)
        free = kernel(effect)
        gain = -effect.solve(escape(space, system.A @ basis, system.C @ basis))
        return cls(system, space, without(free, gain), free)

    def around(self, directions: Matrix) -> ControlledInvariant:
        """Return the smallest self-bounded part of this subspace that holds some of its directions.

        Self-bounded means that no friend can steer out of it, so it shares the friends, and it holds
        all that the free inputs reach. Only the motion modulo that is left to follow.
        """
        inner, reachable = self.inner, self.inner.reachable
        pushes = equations(reachable) @ (coordinates(self.space) @ directions)
        part = lifted(reachable, Pair(inner.unreached, pushes).reachable)
        if part.dim == self.space.dim and part.gap >= reachable.gap:
            return self
        space = embedded(self.space, part)
        inside = (coordinates(space) @ (columns(self.space) @ columns(reachable))).as_basis()
        gain = self.gain if part.dim == self.space.dim else self.friend @ columns(space)
        return ControlledInvariant(self.system, space, gain, self.free, Closure(inside, inner.closure.steps))

    @cached_property
    def friend(self) -> Matrix:
        return self.gain @ coordinates(self.space)

    @cached_property
    def inner(self) -> Pair:
        """The motion inside the subspace. Its fixed modes are the unassignable internal eigenvalues."""
        A, B, to_coordinates = self.system.A, self.system.B, coordinates(self.space)
        motion = to_coordinates @ (A @ columns(self.space) + B @ self.gain)
        return Pair(motion, to_coordinates @ (B @ columns(self.free)), self.known_reachable, self.system)

    @cached_property
    def outer(self) -> Pair:
        """The motion modulo the subspace. Its fixed modes are the unassignable external eigenvalues."""
        A, B = self.system.A, self.system.B
        motion = quotient(A + B @ self.friend, self.space)
        return Pair(motion, equations(self.space) @ B, source=self.system.without_signals())

    def cancel(self, onto_state: Matrix, onto_output: Matrix) -> tuple[Matrix, Matrix]:
        """Return the input that brings a push on the state into the subspace and one on the output to zero.

        The second result is what is left of the push, which is zero if that is possible.
        """
        effect = escape(self.space, self.system.B, self.system.D)
        push = escape(self.space, onto_state, onto_output)
        bound = columns(self.free.perp)
        inputs = -(bound @ (effect @ bound).solve(push))
        return inputs, push + effect @ inputs

    def is_valid(self) -> Decision:
        """Decide whether the subspace really is controlled invariant."""
        basis = columns(self.space)
        return self.cancel(self.system.A @ basis, self.system.C @ basis)[1].is_zero()


def escape(space: Subspace, onto_state: Matrix, onto_output: Matrix) -> Matrix:
    """Return the part of a push that leaves `space` or shows in the output."""
    return vstack(equations(space) @ onto_state, onto_output)
