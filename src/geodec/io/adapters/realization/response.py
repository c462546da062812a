"""The frequency response as the judge of a smaller realisation, and as the means to improve one."""

from __future__ import annotations

import numpy as np

from geodec.io.adapters.realization.entries import Entries, Matrices, Place
from geodec.linalg.scaling import equilibrium
from geodec.linalg.tolerances import EPS, LARGEST_CHANGE, NOISE_ALLOWANCE, ROUNDING
from geodec.model.arrays import NEGLIGIBLE, UNDERFLOW, Array, ComplexArray

_NEWTON_STEPS = 3


class Response:
    """The values of a transfer matrix at some points, and their noise: how far those of its copies differ."""

    def __init__(self, given: Entries, copies: list[Entries], shape: Place, offsets: ComplexArray) -> None:
        values = np.zeros((1 + len(copies), len(offsets), *shape), complex)
        self._offsets, self._relative_degrees = offsets, np.zeros(shape, int)
        for place, entry in given.items():
            values[:, :, *place] = [entries[place](offsets) for entries in (given, *copies)]
            self._relative_degrees[place] = len(entry.poles) - len(entry.zeros)
        self._values, self._noise = values[0], np.abs(values - values[0]).max(axis=0)
        self._units = np.multiply(*equilibrium(np.abs(self._values).max(axis=0)))

    def _with_neighbours(self, sizes: Array, share: float) -> Array:
        """Let an entry that is zero, or nearly, be judged beside the others of its row and its column."""
        sizes = sizes * self._units
        beside = share * np.sqrt(sizes.max(axis=1, keepdims=True) * sizes.max(axis=2, keepdims=True))
        return np.asarray((sizes + beside + NEGLIGIBLE * sizes.max(axis=(1, 2), keepdims=True)) / self._units)

    def _resolvents(self, A: Array) -> ComplexArray:
        return np.linalg.inv(self._offsets[:, None, None] * np.eye(len(A)) - A)

    def change(self, system: Matrices, allowance: float = 0.0) -> float:
        """Return the largest relative change that a realisation makes, beyond this multiple of the noise."""
        A, B, C = system
        excess = np.abs(C @ self._resolvents(A) @ B - self._values) - allowance * self._noise
        return float((excess / self._with_neighbours(np.abs(self._values), LARGEST_CHANGE)).max())

    def matches(self, system: Matrices, unexplained: float, largest: float) -> bool:
        """Tell whether a realisation's change is at most `largest`, and at most `unexplained` beyond the noise."""
        return self.change(system) <= largest and self.change(system, NOISE_ALLOWANCE) <= unexplained

    def fitted(self, system: Matrices) -> Matrices:
        """Adjust B and C by the method of Gauss and Newton, so that each value is met within its own noise.

        The Markov parameters that an entry's relative degree makes zero count as values with no noise.
        Left at the size of the errors in the coefficients, they would add zeros far out in the plane.
        """
        A, B, C = system
        orders = np.arange(self._relative_degrees.max() - 1)
        kernels = np.array([*self._resolvents(A), *(np.linalg.matrix_power(A, k) for k in orders)])
        is_zero = orders[:, None, None] < self._relative_degrees - 1
        wanted = np.concatenate([self._values, np.zeros(is_zero.shape)])
        noise = np.concatenate([self._noise, np.where(is_zero, 0.0, np.inf)])
        terms = self._with_neighbours(np.abs(C) @ np.abs(kernels) @ np.abs(B), 1.0)
        weights = np.where(terms > 0, 1 / (noise + EPS * terms + UNDERFLOW), 0.0)
        of_B, of_C = np.abs(B).max(axis=1, keepdims=True), np.abs(C).max(axis=0)  # the scale of each state
        for _ in range(_NEWTON_STEPS):
            by_B = np.einsum("kij,kia,jb->kijab", weights, C @ kernels, np.eye(B.shape[1])) * of_B
            by_C = np.einsum("kij,ia,kbj->kijab", weights, np.eye(len(C)), kernels @ B) * of_C
            slopes = np.hstack([part.reshape(weights.size, -1) for part in (by_B, by_C)])
            misfit = (weights * (wanted - C @ kernels @ B)).ravel()
            left, right = (np.concatenate([part.real, part.imag]) for part in (slopes, misfit))
            in_B, in_C = np.split(np.linalg.lstsq(left, right, rcond=ROUNDING)[0], [B.size])
            B, C = B + of_B * in_B.reshape(B.shape), C + of_C * in_C.reshape(C.shape)
        return A, B, C
