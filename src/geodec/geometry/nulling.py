"""V*, the largest subspace from which some input keeps the output at zero, with the system's structure.

The recursion grows the equations of V*. Each round has some new constraints R x + E u = 0, starting with
the output. Those that an input still free can meet fix that input; the others constrain the state, and
their derivatives are the next round's constraints. Only new rows are multiplied by A, so the whole costs
O(n^3), and the counts of each round give the infinite zeros and the left Kronecker indices.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from geodec.geometry.controlled import ControlledInvariant
from geodec.geometry.elimination import Elimination
from geodec.geometry.quadruple import Quadruple
from geodec.linalg.matrix import smallest_gap
from geodec.linalg.subspace import (
    Subspace,
    columns,
    embedded,
    equations,
    lifted,
    quotient,
    representatives,
    with_gap,
    without,
)
from geodec.model.design import CLEAR

_IDLE_ROUNDS = 4
"""After this many rounds that fix no input, test whether any later round will."""


@dataclass(frozen=True)
class Nulling:
    """V* with its friends. Round k had `widths[k]` constraints, of which `pivots[k]` fixed an input."""

    invariant: ControlledInvariant
    widths: tuple[int, ...]
    pivots: tuple[int, ...]

    @property
    def v_star(self) -> Subspace:
        return self.invariant.space

    @cached_property
    def r_star(self) -> Subspace:
        return embedded(self.v_star, self.invariant.inner.reachable)

    @cached_property
    def s_star(self) -> Subspace:
        """S*. Modulo R* it is just the integrator chains, so its recursion is short and accurate."""
        system, r_star, F = self.invariant.system, self.r_star, self.invariant.friend
        bound = columns(self.invariant.free.perp)
        chains = Quadruple(
            quotient(system.A + system.B @ F, r_star),
            equations(r_star) @ system.B @ bound,
            (system.C + system.D @ F) @ representatives(r_star),
            system.D @ bound,
        )
        part = nulling(chains.dual).v_star.perp
        return lifted(r_star, part if part.dim == sum(self.infinite_zero_orders) else with_gap(part, 0.0))

    @property
    def normal_rank(self) -> int:
        return sum(self.pivots)

    @property
    def infinite_zero_orders(self) -> tuple[int, ...]:
        return tuple(order for order, many in enumerate(self.pivots) if order for _ in range(many))

    @property
    def left_indices(self) -> tuple[int, ...]:
        return _chain_lengths(self.widths, self.pivots)

    @property
    def right_indices(self) -> tuple[int, ...]:
        return _chain_lengths((self.invariant.free.dim, *self.invariant.inner.closure.steps), ())

    @property
    def degeneracy(self) -> tuple[int, ...]:
        """A key that is the greater, the more special the structure. Rounding errors can only lower it."""
        reachable = self.invariant.inner.reachable
        return -self.normal_rank, sum(self.infinite_zero_orders), self.v_star.dim - reachable.dim


def _chain_lengths(widths: tuple[int, ...], pivots: tuple[int, ...]) -> tuple[int, ...]:
    rounds = enumerate(zip_longest(widths, widths[1:], pivots, fillvalue=0))
    return tuple(length for length, (now, later, used) in rounds for _ in range(now - later - used))


def nulling(system: Quadruple) -> Nulling:
    """Return V* of `system`. The complement of the dual system's V* is S*."""
    A, B = system.A, system.B
    state = Elimination(A.arithmetic, *B.shape)
    on_state, on_input = system.C, system.D
    widths: list[int] = []
    pivots: list[int] = []
    idle = 0
    while True:
        left = state.on_state_alone(on_state, on_input)
        widths.append(on_state.shape[0])
        pivots.append(on_state.shape[0] - left.shape[0])
        new, free = state.add(left), state.free
        if new.shape[0] == 0:
            normals = state.known.basis()
            break
        idle = 0 if pivots[-1] else idle + 1
        if free.shape[1] == 0 or idle == _IDLE_ROUNDS:
            # With no input left to fix, the rest is the unobservable subspace of the closed loop.
            normals, steps = (A + B @ state.feedback).T.closure(state.known.basis())
            finished = (normals.T @ (B @ free)).is_zero()
            if finished.holds and (finished.gap >= CLEAR or free.shape[1] == 0):
                normals = normals.with_gap(finished.gap)
                widths += [new.shape[0], *steps[1:]]
                break
        on_state, on_input = new @ A, new @ B
    gap = smallest_gap(normals, free, state.feedback)
    space, inputs = Subspace(normals=normals.with_gap(gap)), Subspace(free.as_basis().with_gap(gap))
    invariant = ControlledInvariant(system, space, without(inputs, state.feedback @ columns(space)), inputs)
    return Nulling(invariant, tuple(widths), tuple(pivots))
