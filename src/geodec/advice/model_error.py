"""Plants whose physics is slightly off.

In continuous time each entry of the matrices is a physical coefficient. In discrete time it is not: A = I + h F + ...
holds a 1 that no model error moves, and so does a delay line. So the errors go into the continuous plant behind the
samples, which is then sampled again.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.linalg

from geodec.designs.physics import DelayLines, Physics, cycles, is_difference_equation
from geodec.linalg.schur import Schur
from geodec.model.arrays import UNDERFLOW, Array
from geodec.model.plant import Plant, plant_matrix, with_matrix

Perturbation = Callable[[Array], Array]
"""A map from relative errors to the change that they make. Both are laid out like `plant_matrix`."""


def perturbation(plant: Plant) -> Perturbation:
    """Return what errors in this plant's physics do to its matrices."""
    system = plant_matrix(plant)
    if not plant.dt:
        return partial(np.multiply, system)
    blocks = cycles(plant.A)
    is_physical = not any(is_difference_equation(plant.A[np.ix_(block, block)]) for block in blocks)
    if is_physical and (physics := Physics.behind(plant)):
        return partial(_in_physics, physics, physics.sampled(), system != 0)
    # The entries mean nothing here, but the poles and their couplings do.
    n, basis, inverse, form = plant.order, np.eye(plant.order), np.eye(plant.order), {}
    for block in blocks:
        square = np.ix_(block, block)
        balanced, (units, _) = scipy.linalg.matrix_balance(plant.A[square], permute=False, separate=True)
        form[tuple(block)], vectors = Schur.of(balanced)
        basis[square], inverse[square] = units[:, None] * vectors, vectors.T / units
    system[:n] = inverse @ system[:n]
    system[:, :n] = system[:, :n] @ basis
    return partial(_in_modes, system, DelayLines.of(plant), form, basis, inverse)


def perturbed(plant: Plant, change: Perturbation, errors: Array) -> Plant:
    return with_matrix(plant, plant_matrix(plant) + change(errors))


def _in_physics(physics: Physics, nominal: Array, nonzero: Array, errors: Array) -> Array:
    wrong = replace(physics, system=physics.system * (1 + errors * ~physics.lines.ones))
    return (wrong.sampled() - nominal) * nonzero


def _in_modes(
    system: Array,
    lines: DelayLines,
    forms: dict[tuple[int, ...], Array],
    basis: Array,
    inverse: Array,
    errors: Array,
) -> Array:
    """Perturb a plant in the coordinates of its Schur forms, and return the change in its own coordinates."""
    change, n = system * errors * ~lines.ones, len(basis)
    for states, form in forms.items():
        square = np.ix_(states, states)
        change[square] = _moved_schur_form(form, errors[square])
    change[:n] = basis @ change[:n]
    change[:, :n] = change[:, :n] @ inverse
    return change


def _moved_schur_form(form: Array, errors: Array) -> Array:
    """Return the change when each pole's rate, and each coupling between poles, is off by its error."""
    change = np.triu(form * errors, 1)
    for index, pole in enumerate(Schur(form, form).eigenvalues()):
        if pole.imag < 0:
            continue
        # A pole in the left half plane has a rate of decay, but no frequency that a continuous plant could have.
        rate = np.log(pole if pole.real > 0 else abs(pole) + UNDERFLOW)
        shift = pole * np.expm1(errors[index, index] * rate)
        own = slice(index, index + 1 + (pole.imag > 0))
        identity = np.eye(own.stop - own.start)
        turn = (form[own, own] - pole.real * identity) / (pole.imag or 1.0)
        change[own, own] = shift.real * identity + shift.imag * turn
    return change
