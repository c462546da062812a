"""Fit a decoupling gain to the frequency response.

If the path from u to z is left invertible, the input U(s) that cancels w is unique, and so is what the controller
then reads, Y(s). A gain K decouples if and only if K Y(s) = U(s), which is linear in K. Sampling that equation
needs no recursion, so it still works where a long chain has hidden the plant's subspaces behind rounding errors.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, islice

import numpy as np

from geodec.designs.static.family import FloatPlant
from geodec.engine.problem import Problem
from geodec.linalg import tolerances
from geodec.model.arrays import NEGLIGIBLE, Array, ComplexArray
from geodec.model.static import GainSet

_MOST_SUBSETS = 8


def _sample_points(A: Array, discrete: bool, rate: float) -> ComplexArray:
    """Return points just outside the stable region: two for each pole, and some to a decade beyond them all."""
    poles = np.linalg.eigvals(A)
    speeds = np.abs(np.log(poles[poles != 0] + 0j)) if discrete else np.abs(poles)
    speeds = np.append(speeds[speeds > tolerances.SLOWEST_RATE * rate], rate)
    wide = np.geomspace(speeds.min() / 10, speeds.max() * 10, 24)
    speeds = np.concatenate([wide, np.quantile(speeds, np.linspace(0, 1, 2 * len(A) + 2)) * 1.0123])
    if discrete:
        speeds = np.concatenate([speeds[speeds < 3], np.linspace(0.1, 3.1, len(A) + 4)])
    return np.exp(speeds * (0.0213 + 1j)) if discrete else speeds * (0.0213 + 1j)


class Samples:
    """The responses of a plant at the sample points. Arrays are indexed [point, row, column]."""

    def __init__(self, problem: Problem) -> None:
        self.plant = p = FloatPlant.of(problem.geometry)
        self.points = _sample_points(p.A, bool(problem.plant.dt), problem.rate)
        pencils = self.points[:, None, None] * np.eye(len(p.A)) - p.A
        self.xu, self.xw = np.split(
            np.linalg.solve(pencils, np.hstack([p.Bu, p.Bw])), [p.Bu.shape[1]], axis=2
        )
        self.zu, self.zw = p.Cz @ self.xu + p.Dzu, p.Cz @ self.xw + p.Dzw
        size = np.linalg.norm(p.A, axis=1).max(initial=problem.rate)
        self._exposure = size * np.linalg.norm(np.linalg.solve(pencils.mT, p.Cz.T), axis=1) + problem.rate
        # Tools leave errors in proportion to the largest entry of a row of Cz, in the user's units.
        largest = np.abs(problem.plant.Cz).max(axis=1) / problem.scales.z
        smear = largest[:, None] * (problem.scales.x @ np.abs(self.xw))[:, None]
        self._floor = np.abs(self.zw) + np.minimum(
            tolerances.FIT_ROUNDING * smear, np.abs(self.zw).max(axis=0)
        )

    def weights(self, states: ComplexArray) -> Array:
        """Weigh each channel at each point by its open-loop gain, or by the rounding errors of this motion."""
        closed, uncontrolled = (np.linalg.norm(each, axis=1, keepdims=True) for each in (states, self.xw))
        # A large motion excuses only so much, or it could hide any leak.
        motion = np.minimum(closed, tolerances.FIT_MOTION * uncontrolled) + 1
        return 1 / (self._floor + tolerances.FIT_ROUNDING * self._exposure[:, :, None] * motion)

    def _rank(self, controls: list[int] | slice) -> int:
        """Return the normal rank of the path from these controls to z, as far as it shows clearly."""
        values = np.linalg.svd(self.zu[:, :, controls], compute_uv=False)
        floor = NEGLIGIBLE * self._exposure.max(axis=1) * (np.linalg.norm(self.xu, axis=(1, 2)) + 1)
        return int((values > floor[:, None]).sum(axis=1).max())

    @cached_property
    def left_invertible(self) -> bool:
        return self._rank(slice(None)) == self.zu.shape[2]

    def cancelling(self) -> Iterator[tuple[list[int], ComplexArray]]:
        """Yield sets of controls that can produce all that the controls can, each with the state under its U(s)."""
        rank = self._rank(slice(None))
        subsets = map(list, islice(combinations(range(self.zu.shape[2]), rank), 4 * _MOST_SUBSETS))
        for chosen in islice((each for each in subsets if self._rank(each) == rank), _MOST_SUBSETS):
            inputs = -np.linalg.pinv(self.zu[:, :, chosen], rtol=0) @ self.zw
            yield chosen, self.xw + self.xu[:, :, chosen] @ inputs


class Fit:
    """The least-squares solutions K of Gzu K `readings` + `offsets` = 0, in which only the `chosen` controls act.

    `misfit` is the largest weighted residual, which is about the leak of the best gain. Where no input at all comes
    near, it is only a lower bound, and there are no `gains`.
    """

    def __init__(
        self,
        samples: Samples,
        chosen: list[int],
        readings: ComplexArray,
        offsets: ComplexArray,
        weights: Array,
    ) -> None:
        self._shape, self._chosen = (samples.zu.shape[2], readings.shape[1]), chosen
        self.misfit = _least_misfit(samples.zu[:, :, chosen], offsets, weights)
        if self.misfit > tolerances.MISFITS:
            return
        rows = np.einsum("sic,sij,src->sicjr", weights, samples.zu[:, :, chosen], readings)
        rows = _as_real(rows.reshape(weights.size, -1))
        target = -_as_real((weights * offsets).ravel())
        left, self._values, self._right = np.linalg.svd(rows, full_matrices=False)
        self._shares = target @ left
        # The residual with the k strongest directions, for each k up to the last that rounding leaves.
        usable = int((self._values > tolerances.EPS * self._values.max(initial=0.0)).sum())
        partial = np.cumsum(np.hstack([-target[:, None], left[:, :usable] * self._shares[:usable]]), axis=1)
        self._misfits = np.abs(partial).max(axis=0, initial=0.0)
        self.misfit = float(self._misfits.min())
        effect = (weights * np.linalg.norm(samples.zu, axis=2)[:, :, None]).max(axis=1)
        self._felt = _as_real((effect[:, None] * readings).mT.reshape(-1, readings.shape[1]))

    def gains(self) -> Iterator[GainSet]:
        """Yield the smallest gain for each level of misfit, and last for the best, with its free directions."""
        _, values, right = np.linalg.svd(self._felt, full_matrices=len(self._felt) < self._shape[1])
        for level in dict.fromkeys(max(aim, 3 * self.misfit) for aim in (*tolerances.FIT_LEVELS, 0.0)):
            rank, gain = int(np.argmax(self._misfits <= level)), np.zeros(self._shape)
            entries = self._shares[:rank] / self._values[:rank] @ self._right[:rank]
            gain[self._chosen] = entries.reshape(len(self._chosen), self._shape[1])
            yield GainSet(gain, np.zeros((len(gain), 0)), right[int((values > level).sum()) :].T)


def _least_misfit(zu: ComplexArray, offsets: ComplexArray, weights: Array) -> float:
    """Bound the misfit from below, by what the best input at each point leaves of each disturbance."""
    basis = np.linalg.qr(weights.mT[..., None] * zu[:, None]).Q
    target = (weights * offsets).mT[..., None]
    left_over = np.linalg.norm(target - basis @ (basis.mT.conj() @ target), axis=2)
    return float(left_over.max() / np.sqrt(2 * zu.shape[1]))


def _as_real(rows: ComplexArray) -> Array:
    return np.concatenate([rows.real, rows.imag])
