"""The generalised invariants of a periodic plant: subspaces that one gain keeps for all parameter values.

Each function takes and returns one `Subspace` for each step; a single one stands for the same at every
step. The names are those of `geodec.subspaces`, and the theorems those of Otsuka (2000).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from geodec.errors import InputError
from geodec.geometry.periodic import invariants
from geodec.geometry.periodic.data import PeriodicData, valid_plant
from geodec.geometry.periodic.steps import Step, following
from geodec.linalg.data import Options
from geodec.linalg.exact import Rational
from geodec.linalg.floating import Floating
from geodec.linalg.subspace import Subspace, arithmetic_of, columns, equations, in_floats, rescaled
from geodec.model.arrays import Array, frozen
from geodec.model.periodic.plant import Plant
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
    data, steps, spaces = _balanced(plant, within, measured=False)
    bounded = [step._replace(Cz=(equations(space),)) for step, space in zip(steps, spaces, strict=True)]
    return data.user_spaces(invariants.v_star(bounded))


def smallest_conditioned_invariant(plant: Plant, around: PerStep) -> tuple[Subspace, ...]:
    """Return the smallest generalised conditioned invariant that contains `around` (Theorem 2.6)."""
    data, steps, spaces = _balanced(plant, around, measured=True)
    pushed = [step._replace(Bw=(columns(then),)) for step, then in zip(steps, following(spaces), strict=True)]
    return data.user_spaces(invariants.s_star(pushed))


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
    data, steps, spaces = _balanced(plant, given, measured=measured)
    if injection:
        whole = (steps[0].A[0].arithmetic.identity(plant.order),)
        steps = [step._replace(Bu=whole) for step in steps]
    gains = invariants.invariant_under(steps, spaces)
    return (
        None if gains is None else data.user_gains([gain.to_float() for gain in gains], injection=injection)
    )


def _balanced(
    plant: Plant, given: PerStep, *, measured: bool
) -> tuple[PeriodicData, list[Step], list[Subspace]]:
    """Return the plant and the subspaces in balanced units: exactly, if they are all exact."""
    spaces = _valid(valid_plant(plant), given)
    data = PeriodicData.of_plant(plant, Options(), measured=measured)
    tols = [found.precision.tol for found in map(arithmetic_of, spaces) if isinstance(found, Floating)]
    if data.is_decimal and not tols:
        steps = data.read(Rational())
    else:
        floating = Floating(max(tols, default=None))
        steps, spaces = data.read(floating), [in_floats(space, floating) for space in spaces]
    return data, steps, list(map(rescaled, spaces, np.negative(data.units.states)))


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
