"""The entries of a transfer matrix: as ratios of exact polynomials, and as their roots in floating point.

Roots, points of evaluation and state matrices are offsets from s = 0 or z = 1 unless they say otherwise. Fine
sampling crowds the poles around z = 1, and their offsets keep the digits that tell them apart.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg
from flint import fmpq_poly

from geodec.linalg.polynomial.scalar import roots
from geodec.model.arrays import Array, ComplexArray, all_rounded

Place: TypeAlias = tuple[int, int]
Matrices: TypeAlias = tuple[Array, Array, Array]


@dataclass(frozen=True)
class Ratio:
    """One transfer function.

    Attributes
    ----------
    is_rounded
        Whether its numbers were computed in floating point.
    is_factored
        Whether those were its roots, and not its coefficients.
    """

    top: fmpq_poly
    bottom: fmpq_poly
    is_rounded: bool
    is_factored: bool = False


class Factors(NamedTuple):
    """One strictly proper transfer function, as its gain and its roots."""

    gain: float
    zeros: ComplexArray
    poles: ComplexArray

    def __call__(self, offsets: ComplexArray) -> ComplexArray:
        above, below = (np.prod(offsets[:, None] - each, axis=1) for each in (self.zeros, self.poles))
        return np.asarray(self.gain * above / below)


Entries: TypeAlias = dict[Place, Factors]


def entry_name(row: int, column: int) -> str:
    return f"the transfer function from input {column} to output {row}"


def side_by_side(systems: list[Matrices]) -> Matrices:
    """Return the sum of these systems."""
    A, B, C = zip(*systems, strict=True)
    return scipy.linalg.block_diag(*A), np.vstack(B), np.hstack(C)


def root_offsets(polynomial: fmpq_poly, discrete: bool) -> ComplexArray:
    return roots(polynomial(fmpq_poly([int(discrete), 1])))


def coefficients(polynomial: fmpq_poly) -> Array:
    """Return the coefficients as floats, from the constant up."""
    return all_rounded(polynomial.coeffs())
