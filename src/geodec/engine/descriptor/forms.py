"""The ordinary models that stand for a descriptor model.

Each comes with `Numerics` that carry the exact fractions behind its floats, or the changes of its perturbed copies,
so the engine decides on the user's numbers and not on their rounded images.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import scipy.linalg

from geodec.engine.data import Numerics
from geodec.engine.descriptor import causes
from geodec.engine.descriptor.data import Eliminated, Found, eliminated
from geodec.errors import InputError
from geodec.geometry.descriptor import Explicit, SingularPencil, explicit, readings, semi_explicit
from geodec.linalg.gaussian import Gaussian
from geodec.model import descriptor, wiring
from geodec.model.arrays import LARGEST_ENTRY, Array
from geodec.model.descriptor import Variables
from geodec.model.formatting import combination
from geodec.model.plant import Plant, plant_matrix, with_matrix
from geodec.model.system import System

Model = TypeVar("Model", Plant, System)


class Readings(NamedTuple):
    """Combinations `rows` x of a plant's variables that show w or u at once. They equal `maps` [q; u; w]."""

    rows: Array
    maps: Array


@dataclass(frozen=True, eq=False)
class Form(Generic[Model]):
    """The state-space form of a descriptor model, and the `numerics` with which to read it."""

    model: Model
    numerics: Numerics
    variables: Variables
    readings: Readings


def plant_form(plant: Plant, numerics: Numerics) -> Eliminated[Form[Plant]]:
    """Return the state-space form of a descriptor plant, or say why it has none."""
    inputs, outputs = plant.controls + plant.disturbances, plant.regulated + plant.measurements
    system = _cut(plant_matrix(plant), plant.order, dt=plant.dt, states=plant.states, E=plant.E)
    system._set(inputs=inputs, outputs=outputs)  # only messages use these names, so they may repeat

    def built(whole: Array, states: tuple[str, ...]) -> Plant:
        return with_matrix(plant, whole, states=states, E=None)

    return _form(system, len(plant.controls), numerics, built)


def system_form(system: System, numerics: Numerics) -> Eliminated[Form[System]]:
    """Return the state-space form of a descriptor system, or say why it has none."""

    def built(whole: Array, states: tuple[str, ...]) -> System:
        return _cut(
            whole, len(states), dt=system.dt, inputs=system.inputs, outputs=system.outputs, states=states
        )

    return _form(system, len(system.inputs), numerics, built)


def _cut(whole: Array, n: int, **more: Any) -> System:
    return System(whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:], **more)


def _form(
    system: System, controls: int, numerics: Numerics, built: Callable[[Array, tuple[str, ...]], Model]
) -> Eliminated[Form[Model]]:
    def eliminate(steps: Gaussian, E: Array, whole: Array) -> Form[Model]:
        found = _explicit(system, steps, E, whole)
        causes.require_proper(system, [steps.values(part) for part in found.improper])
        rows, maps = readings(steps, found, controls)
        (matrix, shown), derived = steps.derived(found.whole, maps)
        L, direct = steps.values(found.L), tuple(map(steps.values, found.direct))
        model = built(_in_range(matrix), wiring.distinct(names_of(L, system.states)))
        variables = Variables(steps.values(found.T), direct, L)
        return Form(model, replace(numerics, derived=derived), variables, Readings(steps.values(rows), shown))

    return eliminated(system, numerics, eliminate)


def _explicit(system: System, steps: Gaussian, E: Array, whole: Array) -> Explicit:
    try:
        return explicit(steps, E, whole)
    except SingularPencil:
        raise causes.singular(system, steps, E, whole[: len(E), : len(E)]) from None


def _in_range(matrix: Array) -> Array:
    if not np.abs(matrix).max(initial=0.0) <= LARGEST_ENTRY:
        raise InputError(f"dividing by E gives entries beyond {LARGEST_ENTRY:g}; choose other units")
    return matrix


def names_of(rows: Array, variables: tuple[str, ...]) -> tuple[str, ...]:
    """Name combinations of variables, as in "v1", "(v1 - v2)" and "2.5(v1 + 0.4 v2)"."""

    def name(row: Array) -> str:
        text, factor = combination(row, variables, most=3), f"{row[np.argmax(np.abs(row))]:.3g}"
        factor = {"1": "", "-1": "-"}.get(factor, factor)
        return text if text in variables and not factor else f"{factor}({text})"

    return tuple(map(name, rows))


def output_derivatives(system: System) -> Array:
    """Return the derivatives of a system's outputs as rows over its variables and its inputs."""

    def eliminate(steps: Gaussian, E: Array, whole: Array) -> Array:
        found = _explicit(system, steps, E, whole)
        n = found.L.shape[1]
        causes.require_proper(
            system, [steps.values(part) for part in (found.whole[:, n:, n:], *found.improper)]
        )
        rates = steps.product(found.whole[:, n:, :n], found.whole[:, :n])
        return np.hstack(
            [steps.values(steps.product(rates[:, :, :n], found.L)), steps.values(rates[:, :, n:])]
        )

    return warn_of_notes(eliminated(system, Numerics(), eliminate))


@dataclass(frozen=True, eq=False)
class Embedding:
    """An ordinary `system` whose pencil [A - s I, B; C, D] has the zeros and indices of a descriptor system's.

    Its first `constraints` inputs are algebraic variables, and as many outputs are equations without a derivative.
    `solution` and `basis` lead back to the user's variables, as in `SemiExplicit`.
    """

    system: System
    numerics: Numerics
    constraints: int
    solution: Array
    basis: Array


def embedding(system: System, numerics: Numerics) -> Eliminated[Embedding]:
    """Return the ordinary system with the zeros and indices of a descriptor system, which may be improper."""

    def eliminate(steps: Gaussian, E: Array, whole: Array) -> Embedding:
        found = semi_explicit(steps, E, whole)
        (matrix, solution, basis), derived = steps.derived(found.whole, found.solution, found.basis)
        ordinary = _cut(_in_range(matrix), found.rank, dt=system.dt)
        return Embedding(
            ordinary,
            replace(numerics, derived=derived),
            len(ordinary.inputs) - len(system.inputs),
            solution,
            basis,
        )

    return eliminated(system, numerics, eliminate)


def warn_of_notes(result: Eliminated[Found]) -> Found:
    """Warn of the notes and return what was found, for a result that has no place for them."""
    for note in result.notes:
        warnings.warn(note, scipy.linalg.LinAlgWarning, stacklevel=5)
    return result.found


descriptor.state_space.register(Plant, lambda plant: warn_of_notes(plant_form(plant, Numerics())).model)
descriptor.state_space.register(System, lambda system: warn_of_notes(system_form(system, Numerics())).model)
