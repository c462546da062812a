"""The generalised invariants of a periodic plant: subspaces that one gain keeps for all parameter values.

Each function takes and returns one `Subspace` for each step; a single one stands for the same at every
step. The names are those of `geodec.subspaces`, and the theorems those of Otsuka (2000).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from geodec.engine.data import Numerics
from geodec.engine.periodic_data import PeriodicData, for_each_step, plant_stacks
from geodec.engine.problem import without_rounding_errors
from geodec.errors import InputError
from geodec.geometry.periodic import invariants
from geodec.geometry.periodic.steps import Item, Spaces, Steps, transitions
from geodec.linalg.matrix import Matrix
from geodec.linalg.subspace import Subspace, columns, equations, in_floats, rescaled
from geodec.model.arrays import Array, frozen
from geodec.model.periodic.plant import Plant, valid_plant
from geodec.model.periodic.sequences import Matrices

__all__ = [
    "friend",
    "is_conditioned_invariant",
    "is_controlled_invariant",
    "is_output_feedback_invariant",
    "largest_controlled_invariant",
    "output_feedback",
    "output_injection",
    "smallest_conditioned_invariant",
]

PerStep: TypeAlias = Subspace | Sequence[Subspace]


def largest_controlled_invariant(plant: Plant, within: PerStep) -> tuple[Subspace, ...]:
    """Return the largest generalised controlled invariant inside `within` (Theorem 2.4)."""

    def v_star(steps: Steps, spaces: Spaces) -> Spaces:
        return invariants.v_star(
            [step._replace(Cz=(equations(now),)) for step, now, _ in transitions(steps, spaces)]
        )

    data, found = _computed(plant, within, v_star, measured=False)
    return data.user_spaces(found)


def smallest_conditioned_invariant(plant: Plant, around: PerStep) -> tuple[Subspace, ...]:
    """Return the smallest generalised conditioned invariant that contains `around` (Theorem 2.6)."""

    def s_star(steps: Steps, spaces: Spaces) -> Spaces:
        return invariants.s_star(
            [step._replace(Bw=(columns(then),)) for step, _, then in transitions(steps, spaces)]
        )

    data, found = _computed(plant, around, s_star, measured=True)
    return data.user_spaces(found)


def is_controlled_invariant(plant: Plant, spaces: PerStep) -> bool:
    """Tell whether some F(k) gives (A + Bu F) V(k) <= V(k + 1) for all parameter values (Theorem 2.3)."""
    return _gains(plant, spaces, measured=False) is not None


def is_conditioned_invariant(plant: Plant, spaces: PerStep) -> bool:
    """Tell whether some G(k) gives (A + G Cy) V(k) <= V(k + 1) for all parameter values (Theorem 2.5)."""
    return _gains(plant, spaces, measured=True, injection=True) is not None


def is_output_feedback_invariant(plant: Plant, spaces: PerStep) -> bool:
    """Tell whether some H(k) gives (A + Bu H Cy) V(k) <= V(k + 1) for all parameter values (Theorem 2.9).

    That is so exactly when the subspaces are both controlled and conditioned invariant (Corollary 2.10).
    """
    return _gains(plant, spaces, measured=True) is not None


def friend(plant: Plant, spaces: PerStep) -> Matrices:
    """Return F(k) for a generalised controlled invariant."""
    return _existing(_gains(plant, spaces, measured=False), "state feedback")


def output_injection(plant: Plant, spaces: PerStep) -> Matrices:
    """Return G(k) for a generalised conditioned invariant."""
    return _existing(_gains(plant, spaces, measured=True, injection=True), "output injection")


def output_feedback(plant: Plant, spaces: PerStep) -> Matrices:
    """Return H(k) for subspaces that are both controlled and conditioned invariant."""
    return _existing(_gains(plant, spaces, measured=True), "output feedback")


def _existing(gains: Array | None, kind: str) -> Matrices:
    if gains is None:
        raise InputError(f"no {kind} makes these subspaces invariant for all values of the parameters")
    return tuple(frozen(gains))


def _gains(plant: Plant, given: PerStep, *, measured: bool, injection: bool = False) -> Array | None:
    def gains(steps: Steps, spaces: Spaces) -> list[Matrix]:
        if injection:
            steps = [step._replace(Bu=(step.A[0].arithmetic.identity(plant.order),)) for step in steps]
        return invariants.invariant_under(steps, spaces) or []

    data, found = _computed(plant, given, gains, measured=measured)
    balanced = without_rounding_errors(np.array([gain.to_float() for gain in found]))
    return data.user_gains(balanced, injection=injection) if found else None


def _computed(
    plant: Plant, given: PerStep, function: Callable[[Steps, Spaces], Sequence[Item]], *, measured: bool
) -> tuple[PeriodicData[Any], Sequence[Item]]:
    """Apply a function to the plant and the subspaces in balanced units: exactly, if they are all exact."""
    spaces = _valid(valid_plant(plant), given)

    def balanced(data: PeriodicData[Any], steps: Steps) -> Sequence[Item]:
        own = [in_floats(space, steps[0].A[0].arithmetic) for space in spaces]
        return function(steps, list(map(rescaled, own, np.negative(data.units.states))))

    return for_each_step(plant_stacks(plant, measured=measured), Numerics.beside(spaces), balanced)


def _valid(plant: Plant, given: object) -> list[Subspace]:
    spaces: list[Any] = list(given) if isinstance(given, list | tuple) else [given] * plant.period
    if len(spaces) != plant.period:
        raise InputError(f"the plant has period {plant.period}, but {len(spaces)} subspaces were given")
    for step, space in enumerate(spaces):
        if not isinstance(space, Subspace):
            kind = type(space).__name__
            raise InputError(f"expected a Subspace at step {step}, not {kind}; make one with image or kernel")
        if space.ambient_dim != plant.order:
            raise InputError(
                f"the subspace at step {step} lies in R^{space.ambient_dim}, not R^{plant.order}"
            )
    return spaces
