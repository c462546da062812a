"""Solve the decoupling equations numerically, from a given start.

The residual is the closed loop's numerator det(sI - A(K)) T(s) at some points s. It is affine in each row
and each column of K and has no poles, so Newton's method finds its roots from much further away than
those of the Markov parameters, whose degree in K grows with the order.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from geodec.designs.static.family import FloatPlant
from geodec.linalg.tolerances import EPS, HIGHEST_GAIN, NEARLY_SINGULAR, WEAK_WEIGHT
from geodec.model.arrays import UNDERFLOW, Array, ComplexArray
from geodec.model.static import GainSet

_MOST_POINTS = 40
_MOST_DIRECTIONS = 400


def _response(A: Array, B: Array, C: Array, points: ComplexArray) -> ComplexArray:
    """Return C (sI - A)^-1 B at each point. In Hessenberg form, sI - A is a band matrix that is quick to solve."""
    if not (n := len(A)):
        return np.zeros((len(points), len(C), B.shape[1]), complex)
    H, Q = scipy.linalg.hessenberg(A, calc_q=True, check_finite=False)
    rows, columns = np.triu_indices(n, -1)
    band, B, C = np.zeros((n + 2, n), complex, order="F"), Q.T @ B.astype(complex), C @ Q
    band[n + rows - columns, columns] = -H[rows, columns]
    gains = []
    for point in points:
        band[n] = point - H.diagonal()
        *_, states, is_pole = scipy.linalg.lapack.zgbsv(1, n - 1, band, B)
        if is_pole:
            raise np.linalg.LinAlgError("a point of the search is a pole of the loop")
        gains.append(C @ states)
    return np.array(gains)


class RootFinder:
    """Finds gains of `family` that decouple `loop`. `unit` is the size of an ordinary gain."""

    def __init__(self, loop: FloatPlant, family: GainSet, rate: float, unit: float, discrete: bool) -> None:
        self._offset, self._unit = family.particular, unit
        self._directions = (
            family.basis if family.dim <= _MOST_DIRECTIONS else np.zeros((0, *self._offset.shape))
        )
        A, Bw, Cz, Dzw = loop.closed(self._offset)
        number = min(len(A) + 1, _MOST_POINTS)
        # The points lie where a stable loop has no poles.
        points = rate * np.geomspace(0.03, 1.3, number) * (0.213 + 1j)
        if discrete:
            points = np.exp(min(rate, 2.3) / rate * points)
        right, left = np.hstack([loop.Bu, Bw]), np.vstack([Cz, loop.Cy])
        direct = np.block([[loop.Dzu, Dzw], [np.zeros(self._offset.T.shape), loop.Dyw]])
        gains = _response(A, right, left, points) + direct
        p, m = loop.Dzu.shape
        self._zu, self._zw, self._yu, self._yw = (
            gains[:, :p, :m],
            gains[:, :p, m:],
            gains[:, p:, :m],
            gains[:, p:, m:],
        )
        zu, zw, yw = (np.linalg.norm(part) for part in (self._zu, self._zw, self._yw))
        self._size = float(max(zw, WEAK_WEIGHT * unit * zu * yw / math.sqrt(number))) or 1.0

    def _closed(self, K: Array) -> tuple[ComplexArray, ComplexArray]:
        """Return the return difference and the transfer matrix from w to z, at each point."""
        change = K - self._offset
        difference = np.eye(len(K)) - change @ self._yu
        return difference, self._zw + self._zu @ np.linalg.solve(difference, change @ self._yw)

    def leak(self, K: Array) -> float:
        size = float(np.linalg.norm(self._closed(K)[1]))
        return size / self._size if size < math.inf else math.inf

    def _linearised(self, K: Array) -> tuple[Array, Array]:
        """Return the residual, and its derivatives along the free directions."""
        difference, transfer = self._closed(K)
        inverse, determinant = np.linalg.inv(difference), np.linalg.det(difference)[:, None, None]
        sensed = self._yw + self._yu @ inverse @ (K - self._offset) @ self._yw
        slopes = self._zu @ inverse @ self._directions[:, None] @ sensed
        slopes -= np.einsum("dij,sji->ds", self._directions, self._yu @ inverse)[:, :, None, None] * transfer
        residual = (determinant * transfer).ravel() / self._size
        jacobian = (determinant * slopes).reshape(len(slopes), residual.size).T / self._size
        return np.concatenate([residual.real, residual.imag]), np.vstack([jacobian.real, jacobian.imag])

    def solve(self, K: Array) -> Array:
        """Run the Levenberg-Marquardt iteration until it converges or stalls."""
        damping, slow = 1e-2, 0
        residual, jacobian = self._linearised(K)
        for _ in range(100):
            size = np.linalg.norm(residual)
            if size <= 4 * EPS or slow > 8 or not np.isfinite(jacobian).all():
                break
            left, values, right = np.linalg.svd(jacobian, full_matrices=False)
            weight = damping * size * values.max(initial=0.0) / self._unit + UNDERFLOW
            trial = K - np.tensordot(
                values / (values**2 + weight) * (residual @ left) @ right, self._directions, 1
            )
            linearised = self._linearised(trial)
            new_size = np.linalg.norm(linearised[0])
            slow = 0 if new_size < 0.95 * size else slow + 1
            if new_size < size and np.abs(trial - self._offset).max() < HIGHEST_GAIN * self._unit:
                K, (residual, jacobian), damping = trial, linearised, damping / 5
            else:
                damping *= 10
        return K

    def tangents(self, K: Array) -> Array:
        """Return orthonormal directions in which a solution can move and, to first order, remain one."""
        _, values, right = np.linalg.svd(self._linearised(K)[1])
        return np.tensordot(
            right[int((values > NEARLY_SINGULAR * values.max(initial=0.0)).sum()) :], self._directions, 1
        )
