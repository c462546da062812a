"""State-space matrices for a matrix of transfer functions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.model.arrays import Array, real_array

Polynomials: TypeAlias = Sequence[Sequence[ArrayLike]]
"""For each output and each input, coefficients in descending powers."""

Matrices: TypeAlias = tuple[Array, Array, Array, Array]


def realize(numerators: Polynomials, denominators: Polynomials) -> Matrices:
    """Return A, B, C, D."""
    return _companions(numerators, denominators)


def _companions(numerators: Polynomials, denominators: Polynomials) -> Matrices:
    """Give each input one companion block for each of its distinct denominators."""
    p, m = len(numerators), len(numerators[0])
    D = np.zeros((p, m))
    blocks: dict[tuple[int, tuple[float, ...]], Array] = {}
    for row, column in np.ndindex(p, m):
        name = f"the transfer function from input {column} to output {row}"
        top, bottom = (
            np.trim_zeros(real_array(name, each[row][column]).ravel(), "f")
            for each in (numerators, denominators)
        )
        if not len(bottom) or len(top) > len(bottom):
            raise InputError(f"{name} is not proper, so it has no state-space form")
        top, bottom = np.pad(top, (len(bottom) - len(top), 0)) / bottom[0], bottom / bottom[0]
        D[row, column] = top[0]
        rest = top[1:] - top[0] * bottom[1:]
        if rest.any():
            blocks.setdefault((column, tuple(bottom)), np.zeros((p, len(rest))))[row] = rest
    A = scipy.linalg.block_diag(np.zeros((0, 0)), *(scipy.linalg.companion(bottom) for _, bottom in blocks))
    B = [np.outer(np.eye(len(bottom) - 1)[0], np.eye(m)[column]) for column, bottom in blocks]
    return A, np.vstack([np.zeros((0, m)), *B]), np.hstack([np.zeros((p, 0)), *blocks.values()]), D
