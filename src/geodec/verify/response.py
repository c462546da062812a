"""The frequency response of a system at many points, with the state and adjoint responses behind it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from geodec.model.arrays import Array, ComplexArray

_DIRECT_UP_TO = 80
"""Up to this order each point gets its own LU factorisation, which respects zeros and scaling best."""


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
