"""Periodic pairs (A, B), and the multipliers that no feedback moves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodec.geometry.periodic.invariants import closure, escape, holding_input
from geodec.geometry.periodic.steps import Spaces, Steps, Terms, following, transitions
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.linalg.floating.matrix import FloatMatrix
from geodec.linalg.floating.spectrum import FloatSpectrum
from geodec.linalg.matrix import Matrix, Spectrum, hstack, smallest_gap
from geodec.linalg.periodic_qz import product_eigenvalues
from geodec.linalg.subspace import (
    Subspace,
    columns,
    coordinates,
    embedded,
    equations,
    kernel,
    representatives,
)

_LARGEST_LOG = 300.0
"""Floating-point multipliers are cut off at the exponential of this, so that their squares stay finite."""


@dataclass(frozen=True)
class PeriodicPair:
    """The periodic pair (A[k], B[k]), whose number of states may vary with the step."""

    A: Sequence[Matrix]
    B: Sequence[Matrix]

    @cached_property
    def reachable(self) -> list[Subspace]:
        return closure([(A,) for A in self.A], self.B)

    def within(self, spaces: Spaces) -> PeriodicPair:
        """Restrict the pair to subspaces that its state never leaves."""
        return PeriodicPair(
            [coordinates(then) @ (A @ columns(now)) for A, now, then in transitions(self.A, spaces)],
            [coordinates(then) @ B for B, _, then in transitions(self.B, spaces)],
        )

    def modulo(self, spaces: Spaces) -> PeriodicPair:
        """Return the motion on the quotients by invariant subspaces."""
        return PeriodicPair(
            [equations(then) @ A @ representatives(now) for A, now, then in transitions(self.A, spaces)],
            [equations(then) @ B for B, _, then in transitions(self.B, spaces)],
        )

    def fixed(self, growth: int) -> Spectrum:
        """Return the multipliers at step 0 that no feedback moves, times 2**growth."""
        return multipliers(self.modulo(self.reachable).A, growth)


@dataclass(frozen=True)
class Friends:
    """The state feedbacks that keep a controlled invariant: u = gain x + free v on it, and anything off it."""

    steps: Steps
    spaces: Spaces

    @cached_property
    def _effects(self) -> list[Matrix]:
        return list(map(escape, self.steps, following(self.spaces)))

    @cached_property
    def gains(self) -> list[Matrix]:
        moves = zip(transitions(self.steps, self.spaces), self._effects, strict=True)
        return [
            holding_input(step, now, then, effect) @ coordinates(now) for (step, now, then), effect in moves
        ]

    @cached_property
    def free(self) -> list[Matrix]:
        return [columns(kernel(effect)) for effect in self._effects]

    @cached_property
    def loop(self) -> list[Terms]:
        """The terms of the closed loop."""
        return [step.closed(gain) for step, gain in zip(self.steps, self.gains, strict=True)]

    @cached_property
    def steered(self) -> PeriodicPair:
        """The nominal closed loop with the free inputs."""
        pushes = [step.Bu[0] @ free for step, free in zip(self.steps, self.free, strict=True)]
        return PeriodicPair([terms[0] for terms in self.loop], pushes)

    @cached_property
    def driven(self) -> PeriodicPair:
        """The nominal closed loop with all inputs."""
        return PeriodicPair(self.steered.A, [step.Bu[0] for step in self.steps])

    def disturbed(self, *, steered: bool) -> list[Subspace]:
        """Return what w reaches in the closed loop; if `steered`, with the free inputs (a robust V_m)."""
        pushes = [
            hstack(*step.Bw, *(B @ free for B in step.Bu if steered))
            for step, free in zip(self.steps, self.free, strict=True)
        ]
        return self._closure(self.loop, pushes)

    @cached_property
    def excited(self) -> list[Subspace]:
        """For V*: states that w reaches under every friend, up to those that the free inputs reach.

        The feedback's part in the motion is known only at steps with no free input. Without uncertain
        terms in A and Bu, this is V_m.
        """
        certain = [
            (*step.A[1:], step.A[0].arithmetic.zeros(*step.A[0].shape)) if free.shape[1] else terms
            for step, free, terms in zip(self.steps, self.free, self.loop, strict=True)
        ]
        core = following(self._closure(certain, [hstack(*step.Bw) for step in self.steps]))
        pushes = [hstack(columns(space), B) for space, B in zip(core, self.steered.B, strict=True)]
        return self._closure([terms[:1] for terms in self.loop], pushes)

    def _closure(self, maps: Sequence[Terms], pushes: Sequence[Matrix]) -> list[Subspace]:
        """Grow a closure in the coordinates of the subspaces, so that rounding cannot lead out of them."""
        parts = closure(
            [
                tuple(coordinates(then) @ (term @ columns(now)) for term in terms)
                for terms, now, then in transitions(maps, self.spaces)
            ],
            [coordinates(then) @ push for push, _, then in transitions(pushes, self.spaces)],
        )
        return list(map(embedded, self.spaces, parts))


def multipliers(factors: Sequence[Matrix], growth: int) -> Spectrum:
    """Return the spectrum of the product of `factors`, in the order in which they act, times 2**growth."""
    arithmetic, size = factors[0].arithmetic, factors[0].shape[1]
    product = arithmetic.identity(size).with_gap(smallest_gap(*factors))
    if isinstance(product, FloatMatrix):
        logs = np.full((product.arithmetic.copies, size), -math.inf, dtype=complex)
        if all(factor.shape[0] for factor in factors):
            stacks = [product.arithmetic.adopt(factor).data for factor in factors]
            logs[:] = [product_eigenvalues(copy, log=True) for copy in zip(*stacks, strict=True)]
        moduli = np.exp(np.minimum(logs.real + growth * math.log(2), _LARGEST_LOG))
        sines = np.where(np.abs(logs.imag) == np.pi, 0.0, np.sin(logs.imag))
        return FloatSpectrum(product, moduli * (np.cos(logs.imag) + 1j * sines))
    for factor in factors:
        product = factor @ product
        assert isinstance(product, ExactMatrix)
        product.arithmetic.afford(product)
    return product.scaled_rows(np.full(size, growth)).spectrum()
