"""Check the invariant polynomials of a periodic loop: exactly, and after its controller is rounded.

The loop is closed in state space and judged by its monodromy matrix E, which advances the state by one
period. One starting step is enough: products XY and YX differ only in their Jordan blocks at zero.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy  # its subpackages load on first use, and scipy.optimize is slow to load
from flint import fmpq, fmpq_mat, fmpq_poly

from geodec.model.arrays import LARGEST_ENTRY, ComplexArray, rounded
from geodec.model.periodic.assignment import ExactSystem
from geodec.model.periodic.system import System
from geodec.model.process import precision

InvariantPolynomials: TypeAlias = Sequence[Sequence[Fraction]]
"""Nonunit polynomials, each divisible by the next, with coefficients that ascend in d from 1."""


class RoundingEffect(NamedTuple):
    """How a loop differs from the wanted one.

    Attributes
    ----------
    multipliers, wanted
        The loop's multipliers, largest first, and beside each the wanted one that it stands for.
    error
        The largest error in a coefficient of det(I - d E), relative to the largest wanted coefficient.
    """

    multipliers: ComplexArray
    wanted: ComplexArray
    error: float

    @property
    def shift(self) -> float:
        """The farthest that a multiplier lies from the wanted one."""
        return float(np.abs(self.multipliers - self.wanted).max(initial=0))


def has_invariant_polynomials(
    plant: System, controller: System | ExactSystem, polynomials: InvariantPolynomials
) -> bool:
    """Tell, exactly, whether the loop u = +controller(y) has these nonunit invariant polynomials."""
    E = _monodromy(plant, controller)
    if E is None or E.charpoly() != _characteristic(polynomials, E.nrows()):
        return False
    # Each polynomial holds one Jordan block of each of its roots. Only repeated roots leave any doubt.
    in_z = [_characteristic([s], len(s) - 1) for s in polynomials]
    for factor, total in math.prod(in_z, start=fmpq_poly([1])).factor()[1]:
        blocks = [sum((s % factor**j).is_zero() for j in range(1, total + 1)) for s in in_z]
        if total > 1 and not _has_jordan_blocks(E, factor, [size for size in blocks if size]):
            return False
    return True


def rounding(plant: System, controller: System, polynomials: InvariantPolynomials) -> RoundingEffect | None:
    """Compare the loop with the wanted one, adding no rounding of its own. None means it is not well posed."""
    E = _monodromy(plant, controller)
    if E is None:
        return None
    actual, target = E.charpoly(), _characteristic(polynomials, E.nrows())
    error = max(map(abs, (actual - target).coeffs()), default=fmpq(0)) / max(map(abs, target.coeffs()))
    found, wanted = _roots(actual), _roots(target)
    distances = np.abs(found[:, None] - wanted).clip(max=LARGEST_ENTRY)
    closest = scipy.optimize.linear_sum_assignment(distances**2)[1]
    return RoundingEffect(found, wanted[closest], rounded(error))


def _exact(value: float | Fraction) -> fmpq:
    """Read a float as its shortest decimal."""
    return fmpq(*(value if isinstance(value, Fraction) else Decimal(repr(float(value)))).as_integer_ratio())


def _embedded(matrix: Any, shape: tuple[int, int], top: int = 0, left: int = 0) -> fmpq_mat:
    """Place `matrix` in a matrix of zeros."""
    result = fmpq_mat(*shape)
    for i, row in enumerate(matrix):
        for j, value in enumerate(row):
            result[top + i, left + j] = _exact(value)
    return result


def _identity(size: int) -> fmpq_mat:
    return _embedded(np.eye(size), (size, size))


def _monodromy(plant: System, controller: System | ExactSystem) -> fmpq_mat | None:
    """Return the closed loop's E at a step where it is smallest, or None if the loop is not well posed."""
    p, m = np.shape(plant.D[0])
    steps = []
    for k in range(len(plant.A)):
        # The loop's state is [plant's; controller's], and each signal is a map from it.
        n, n_next = len(plant.A[k - 1]), len(plant.A[k])
        now, then = n + len(controller.A[k - 1]), n_next + len(controller.A[k])
        C, D = _embedded(plant.C[k], (p, now)), _embedded(plant.D[k], (p, m))
        gain = _embedded(controller.D[k], (m, p))
        algebraic_loop = _identity(m) - gain * D
        if algebraic_loop.det() == 0:
            return None
        u = algebraic_loop.inv() * (_embedded(controller.C[k], (m, now), 0, n) + gain * C)
        of_plant = _embedded(plant.A[k], (then, now)) + _embedded(plant.B[k], (then, m)) * u
        of_controller = _embedded(controller.A[k], (then, now), n_next, n)
        steps.append(of_plant + of_controller + _embedded(controller.B[k], (then, p), n_next) * (C + D * u))
    start = min(range(len(steps)), key=lambda k: steps[k].ncols())
    E = _identity(steps[start].ncols())
    for step in steps[start:] + steps[:start]:
        E = step * E
    return E


def _characteristic(polynomials: InvariantPolynomials, size: int) -> fmpq_poly:
    """Return the product of the polynomials in z, with as many roots at zero as bring its degree to `size`."""
    product = math.prod((fmpq_poly([*map(_exact, reversed(s))]) for s in polynomials), start=fmpq_poly([1]))
    return product.left_shift(max(size - product.degree(), 0))


def _has_jordan_blocks(E: fmpq_mat, factor: fmpq_poly, blocks: Sequence[int]) -> bool:
    """Tell whether each root of an irreducible factor has Jordan blocks of these sizes, given their sum."""
    identity, value = _identity(E.nrows()), 0 * E
    for coefficient in reversed(factor.coeffs()):
        value = value * E + coefficient * identity
    power = identity
    # The number of blocks of each size, up to that of the second largest, leaves the largest no choice.
    for exponent in range(1, [*blocks, 0][1] + 2):
        power *= value
        if E.nrows() - power.rank() != factor.degree() * sum(min(size, exponent) for size in blocks):
            return False
    return True


@precision()
def _roots(polynomial: fmpq_poly) -> ComplexArray:
    found = [complex(root) for root, times in polynomial.complex_roots() for _ in range(times)]
    return np.array(sorted(found, key=lambda root: (-abs(root), -root.imag)), dtype=complex)
