"""Eigenvalues of a rational matrix: the factors of its characteristic polynomial, and their isolated roots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import acb, arb

from geodec.linalg.decimals import to_rational
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.linalg.matrix import Location, Mask, Matrix, Spectrum
from geodec.model.process import precision
from geodec.model.region import Domain

_PRECISIONS = (96, 1024)
"""Bits of each attempt to place a root. One that the last cannot tell from the boundary is on it."""


class ExactSpectrum(Spectrum):
    gap = math.inf

    def __init__(self, matrix: ExactMatrix) -> None:
        matrix.arithmetic.afford(matrix, weight=4)
        self._matrix = matrix
        self._factors = matrix.raw.charpoly().factor()[1] if matrix.shape[0] else []
        self._roots = [_roots(factor, _PRECISIONS[0]) for factor, _ in self._factors]
        # Each eigenvalue as (index of its factor, index among that factor's roots).
        self._labels = [
            (which, place)
            for which, (factor, power) in enumerate(self._factors)
            for place in range(factor.degree())
            for _ in range(power)
        ]
        self.values = np.array([_rounded(self._roots[i][j]) for i, j in self._labels], dtype=complex)

    def locate(self, domain: Domain) -> Location:
        depths = {}
        for which, roots in enumerate(self._roots):
            found = [_depth(root, domain, _PRECISIONS[0]) for root in roots]
            if 0.0 in found:
                finer = _roots(self._factors[which][0], _PRECISIONS[1])
                found = [_depth(_nearest(finer, root), domain, _PRECISIONS[1]) for root in roots]
            depths[which] = found
        located = np.array([depths[i][j] for i, j in self._labels])
        return Location(located, np.full(len(located), math.inf))

    def widened(self, chosen: Mask) -> Mask:
        factors = np.array([which for which, _ in self._labels], dtype=int)
        return np.isin(factors, factors[chosen])

    def subspace(self, chosen: Mask) -> Matrix:
        factors = {self._labels[index][0] for index in np.flatnonzero(chosen)}
        if len(factors) == len(self._factors):
            return self._matrix.arithmetic.identity(len(chosen))
        if not factors:
            return self._matrix.arithmetic.zeros(len(chosen), 0).image()
        return self._evaluate(math.prod(self._factors[i][0] ** self._factors[i][1] for i in factors)).kernel()

    def factor(self, index: int) -> Matrix:
        return self._evaluate(self._factors[self._labels[index][0]][0])

    def _evaluate(self, polynomial: Any) -> ExactMatrix:
        arithmetic, size = self._matrix.arithmetic, self._matrix.shape[0]
        identity, value = arithmetic.identity(size), arithmetic.zeros(size, size)
        for coefficient in reversed(polynomial.coeffs()):
            value = value @ self._matrix + identity * coefficient
            arithmetic.afford(value)
        return value


def _roots(polynomial: Any, bits: int) -> list[Any]:
    with precision(bits):
        return [root for root, _ in polynomial.complex_roots()]


@precision()
def _nearest(balls: list[Any], root: Any) -> Any:
    return min(balls, key=lambda ball: float(abs(ball - root).mid()))


def _rounded(root: Any) -> complex:
    real, imaginary = (0.0 if part.contains(0) else float(part.mid()) for part in (root.real, root.imag))
    return complex(real, imaginary)


def _depth(root: Any, domain: Domain, bits: int) -> float:
    """Return how far inside `domain` a root lies, or 0 if its ball meets the boundary."""
    with precision(bits):
        clearances = domain.clearances(root, lambda value: arb(to_rational(value)), _log)
        return min(0.0 if ball.contains(0) else float(ball.mid()) for ball in clearances)


def _log(point: Any) -> Any:
    return acb(point).log()
