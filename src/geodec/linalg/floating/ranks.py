"""The one place that decides whether a floating-point quantity is zero.

A fixed threshold cannot do this. A long recursion may blow rounding errors up to any size, so that a
quantity which should vanish looks solid. So every computation runs on the data and, in step, on
copies of the data whose entries are disturbed at random by the relative amount `tol`. A quantity that
the perturbed copies reproduce is real. One that they change by more than its own size is noise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geodec.linalg.tolerances import (
    CHANCE_AGREEMENT,
    DEFAULT_TOL,
    LARGEST_NOISE,
    NEVER_NOISE,
    NOISE_FLOOR,
    PLAIN_NOISE,
    REPRODUCED,
)
from geodec.model.arrays import UNDERFLOW, Array


@dataclass(frozen=True)
class Precision:
    """The relative uncertainty of the data, and the number of perturbed copies that measure its effect."""

    tol: float = DEFAULT_TOL
    perturbed: int = 2
    graded: bool = False

    def noise(self, copies: Array, scale: float) -> Array:
        """Estimate the uncertainty of `copies[0]` from the other rows and from the size of the data."""
        if self.perturbed == 0:
            return np.zeros(copies.shape[1:]) + self.plain_noise(scale)
        return np.abs(copies[1:] - copies[0]).max(axis=0) + (NOISE_FLOOR * self.tol * scale + UNDERFLOW)

    def plain_noise(self, scale: float) -> float:
        """Return the uncertainty that is assumed where no perturbed copy measures it."""
        return PLAIN_NOISE * self.tol * scale + UNDERFLOW

    def judge(self, size: float, noise: float, scale: float) -> tuple[bool, float]:
        """Tell whether a quantity of that size is real, and return the gap of the decision."""
        if size == 0:
            return False, math.inf
        ceiling = min(NEVER_NOISE * self.tol, max(LARGEST_NOISE, PLAIN_NOISE * self.tol)) * scale
        if size > noise or size > ceiling:
            return True, size / noise / CHANCE_AGREEMENT
        return False, min(noise, 0.1 * ceiling) / size

    def rank(self, singular_values: Array, scale: float) -> tuple[int, float]:
        """Return the rank and its gap, given the singular values of the data and of each perturbed copy."""
        noises = self.noise(singular_values, scale).tolist()
        rank, gap = 0, math.inf
        for index, (size, noise) in enumerate(zip(singular_values[0].tolist(), noises, strict=True)):
            real, clarity = self.judge(size, noise, scale)
            if self.graded and size and not real and np.ptp(singular_values[:, index]) < REPRODUCED * size:
                real, clarity = True, 0.0  # the copies reproduce it, but it is too small to work with
            gap = min(gap, clarity)
            if real:
                gap = gap if rank == index else 0.0  # noise larger than a real value hides the true rank
                rank = index + 1
        return rank, gap
