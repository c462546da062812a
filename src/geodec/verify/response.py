"""The frequency response of a system at many points, with the state and adjoint responses behind it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from geodec.model.arrays import Array, ComplexArray, SampleTime

_DIRECT_UP_TO = 80
"""Up to this order each point gets its own LU factorisation, which respects zeros and scaling best."""

_PER_DECADE = 5
_MOST_POINTS = 60


class Response(NamedTuple):
    """With R = (sI - A)^-1, at each point s: C R B + D, R B and C R."""

    gain: ComplexArray
    states: ComplexArray
    adjoints: ComplexArray


class Dynamics:
    """A state matrix, factorised once for its eigenvalues and all its responses."""

    def __init__(self, A: Array) -> None:
        self.A = A

    @cached_property
    def _triangular(self) -> tuple[Array, Array, Array]:
        balanced, _, _, scaling, _ = scipy.linalg.lapack.dgebal(self.A, scale=1)
        return *scipy.linalg.schur(balanced, check_finite=False), scaling

    @cached_property
    def poles(self) -> ComplexArray:
        # The eigenvalues of a quasi-triangular matrix cost next to nothing.
        source = self.A if len(self.A) <= _DIRECT_UP_TO else self._triangular[0]
        return np.sort_complex(np.linalg.eigvals(source))

    def respond(self, B: Array, C: Array, D: Array, points: ComplexArray) -> Response:
        if len(self.A) <= _DIRECT_UP_TO:
            pencils = points[:, None, None] * np.eye(len(self.A)) - self.A
            states, adjoints = np.linalg.solve(pencils, B), np.linalg.solve(pencils.mT, C.T).mT
        else:
            form, vectors, scaling = self._triangular
            states = _through(form, scaling[:, None] * vectors, vectors.T @ (B / scaling[:, None]), points)
            form, vectors = np.ascontiguousarray(form.T[::-1, ::-1]), vectors[:, ::-1]
            adjoints = _through(form, vectors / scaling[:, None], vectors.T @ (C * scaling).T, points).mT
        return Response(C @ states + D, states, adjoints)


def _through(form: Array, back: Array, right: Array, points: ComplexArray) -> ComplexArray:
    """Return back (sI - form)^-1 right for every point s, where `form` is upper quasi-triangular."""
    size, width = right.shape
    work, shifts = np.tile(right, len(points)).astype(complex), np.repeat(points, width)
    as_reals = work.view(float)

    def substitute(start: int, stop: int) -> None:
        if stop - start == 1:
            work[start] /= shifts - form[start, start]
        elif stop - start == 2 and form[start + 1, start]:
            (a, b), (c, d) = form[start:stop, start:stop]
            upper, lower = work[start:stop] / ((shifts - a) * (shifts - d) - b * c)
            work[start:stop] = (shifts - d) * upper + b * lower, c * upper + (shifts - a) * lower
        else:
            middle = (start + stop) // 2
            middle += bool(form[middle, middle - 1])
            substitute(middle, stop)
            as_reals[start:middle] += form[start:middle, middle:stop] @ as_reals[middle:stop]
            substitute(start, middle)

    substitute(0, size)
    return (back @ as_reals).view(complex).reshape(size, len(points), width).transpose(1, 0, 2)


def time_scales(poles: ComplexArray, dt: SampleTime, rate: float) -> tuple[float, float]:
    """Return a band of frequencies around the poles'. In discrete time they are angles per step.

    `rate` is the size of the state matrix, which tells integrators from slow poles.
    """
    offsets = poles - bool(dt)
    offsets = offsets[np.argsort(np.abs(offsets))]
    # Rounding scatters k integrators in a chain by the k-th root of eps, around a mean that stays zero.
    sizes, noise = np.arange(1, len(poles) + 1), 1e-13 * (1 + bool(dt) / rate)
    scattered = (np.abs(offsets) < rate * noise ** (1 / sizes)) & (
        np.abs(offsets.cumsum()) < 100 * noise * rate
    )
    rates = np.abs(offsets[sizes[scattered & (sizes <= 8)].max(initial=0) :])
    rates = rates[rates > 1e-6 * rate]
    low, high = (rates.min(), rates.max()) if rates.size else (rate, rate)
    return (min(low, 1.0) / 10, np.pi) if dt else (low / 10, max(high, rate) * 10)


def sample_points(low: float, high: float, dt: SampleTime) -> ComplexArray:
    """Return points along the stability boundary: just outside it, so that none falls on a pole."""
    number = int(np.clip(_PER_DECADE * np.log10(high / low), 12, _MOST_POINTS))
    points = np.geomspace(low, high, number) * (0.00731 + 0.9871j)
    return np.exp(np.concatenate([points, np.linspace(0.5, 2.7, 5) * (0.0031 + 1j)])) if dt else points
