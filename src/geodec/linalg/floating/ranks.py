"""The one place that decides whether a floating-point quantity is zero.

A fixed threshold cannot do this. A long recursion may blow rounding errors up to any size, so that a
quantity which should vanish looks solid. So every computation runs on the data and, in step, on *shadows*:
copies of the data whose entries are disturbed at random by the relative amount `tol`. A quantity that
the shadows reproduce is real. One that they change by more than its own size is noise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geodec.linalg.tolerances import DEFAULT_TOL
from geodec.model.arrays import Array

_NEVER_NOISE = 1e7
"""A quantity above this many `tol` times the size of the data is not dropped, whatever the shadows say."""

_CHANCE = 10.0
"""Shadows that have lost all accuracy still agree to a digit by chance, so keeping needs one digit more."""


@dataclass(frozen=True)
class Precision:
    """The relative uncertainty of the data, and the number of shadows that measure its effect."""

    tol: float = DEFAULT_TOL
    shadows: int = 2
    graded: bool = False

    def noise(self, copies: Array, scale: float) -> Array:
        """Estimate the uncertainty of `copies[0]` from the other rows and from the size of the data."""
        if self.shadows == 0:
            return np.full(copies.shape[1:], 100 * self.tol * scale + 1e-300)
        return np.abs(copies[1:] - copies[0]).max(axis=0) + (0.1 * self.tol * scale + 1e-300)

    def judge(self, size: float, noise: float, scale: float) -> tuple[bool, float]:
        """Tell whether a quantity of that size is real, and return the gap of the decision."""
        if size == 0:
            return False, math.inf
        ceiling = min(_NEVER_NOISE * self.tol, max(1e-2, 100 * self.tol)) * scale
        if size > noise or size > ceiling:
            return True, size / noise / _CHANCE
        return False, min(noise, 0.1 * ceiling) / size

    def rank(self, singular_values: Array, scale: float) -> tuple[int, float]:
        """Return the rank and its gap, given the singular values of the data and of each shadow."""
        noises = self.noise(singular_values, scale).tolist()
        rank, gap = 0, math.inf
        for index, (size, noise) in enumerate(zip(singular_values[0].tolist(), noises, strict=True)):
            real, clarity = self.judge(size, noise, scale)
            if self.graded and size and not real and np.ptp(singular_values[:, index]) < 1e-3 * size:
                real, clarity = True, 0.0  # the copies reproduce it, but it is too small to work with
            gap = min(gap, clarity)
            if real:
                gap = gap if rank == index else 0.0  # noise larger than a real value hides the true rank
                rank = index + 1
        return rank, gap
