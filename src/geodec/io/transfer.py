"""State-space matrices for a matrix of transfer functions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.linalg.floating import Floating
from geodec.linalg.scaling import balance
from geodec.model.arrays import Array, real_array

COEFFICIENT_TOL = 1e-12
"""The relative error allowed for in coefficients, which have usually been multiplied out in floats."""

Polynomials: TypeAlias = Sequence[Sequence[ArrayLike]]
"""For each output and each input, coefficients in descending powers."""

Matrices: TypeAlias = tuple[Array, Array, Array, Array]


def realize(numerators: Polynomials, denominators: Polynomials) -> Matrices:
    """Return A, B, C, D of a minimal realisation.

    Entries that share a pole would otherwise repeat it as a mode that no controller can move. Companion
    blocks that are minimal already are kept as they are, which keeps short coefficients exact.
    """
    A, B, C, D = _companions(numerators, denominators)
    if not len(A):
        return A, B, C, D
    states, inputs, outputs = (
        np.exp2(exponents) for exponents in balance(np.block([[A, B], [C, D]]), len(A))
    )
    a, b, c = A * states / states[:, None], B * inputs / states[:, None], C * states / outputs[:, None]
    for _ in ("reachable part", "observable part, through the dual"):
        arithmetic = Floating(COEFFICIENT_TOL)
        basis = arithmetic.load(a).closure(arithmetic.load(b)).basis.orthonormal()
        if basis.shape[1] < len(a):
            a, b, c = basis.T @ a @ basis, basis.T @ b, c @ basis
        a, b, c = a.T, c.T, b.T
    return (A, B, C, D) if len(a) == len(A) else (a, b / inputs, c * outputs[:, None], D)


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
