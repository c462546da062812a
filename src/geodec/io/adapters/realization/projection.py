"""Smaller realisations by projection of the companion blocks on their reachable and observable part.

A projection keeps each entry's relative degree, however high, which a sum of principal parts cannot.
"""

from __future__ import annotations

import numpy as np

from geodec.io.adapters.realization.companion import Companion
from geodec.io.adapters.realization.entries import Matrices, side_by_side
from geodec.linalg.floating import Floating
from geodec.linalg.scaling import balance


def projections(companion: Companion, tol: float) -> list[Matrices]:
    """Return what is left at this tolerance. The first, if there are two, keeps the integrators exact."""
    whole = _trimmed(companion.matrices(companion.shift), tol)
    halves = [_trimmed(half.matrices(companion.shift), tol) for half in companion.integrators_apart]
    found = [side_by_side(halves), whole] if halves else [whole]
    return [(A + (companion.shift - companion.discrete) * np.eye(len(A)), B, C) for A, B, C in found]


def _trimmed(system: Matrices, tol: float) -> Matrices:
    A, B, C = system
    whole = np.block([[A, B], [C, np.zeros((len(C), B.shape[1]))]])
    states, inputs, outputs = (np.exp2(exponents) for exponents in balance(whole, len(A)))
    a, b, c = A * states / states[:, None], B * inputs / states[:, None], C * states / outputs[:, None]
    for _ in ("reachable part", "observable part, through the dual"):
        arithmetic = Floating(tol)
        basis = arithmetic.load(a).closure(arithmetic.load(b)).basis.orthonormal()
        if basis.shape[1] < len(a):
            a, b, c = basis.T @ a @ basis, basis.T @ b, c @ basis
        a, b, c = a.T, c.T, b.T
    return a, b / inputs, c * outputs[:, None]
