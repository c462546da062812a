"""A minimal descriptor system for a polynomial matrix P(s) = P0 + P1 s + ... + Pd s^d.

If N is nilpotent, then C (I - s N)^-1 B = C B + C N B s + C N^2 B s^2 + ..., so the coefficients are the Markov
parameters of (N, B, C). The independent columns of their Hankel matrix serve as the states, on which N is the
shift by one block. This is done in exact arithmetic, except that what is left of a cancellation may count as zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_poly
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.linalg.decimals import is_short
from geodec.model.arrays import all_rounded, rounded
from geodec.model.system import System

_Rationals: TypeAlias = NDArray[Any]

_LARGEST_HANKEL = 64**2
"""Exact elimination takes seconds for so many entries, and its time grows with their square."""


@np.errstate(all="ignore")  # System refuses what has overflowed
def polynomial_part(entries: Sequence[Sequence[fmpq_poly]], tol: float) -> System:
    """Return a system of least order for coefficients of this relative accuracy. A constant needs no states."""
    p, m = len(entries), len(entries[0])
    degree = max(entry.degree() for row in entries for entry in row)
    P = [np.array([[entry[k] for entry in row] for row in entries]) for k in range(2 * max(degree, 0) + 2)]
    if degree < 1:
        return System.gain(all_rounded(P[0]))
    if (degree + 1) ** 2 * p * m > _LARGEST_HANKEL:
        raise InputError(
            f"the transfer function has a polynomial part of degree {degree}, which is too large to realise for a "
            f"{p} x {m} matrix; give a descriptor model"
        )

    # With the most shifted columns first, N is strictly triangular, and so stays nilpotent when it is rounded.
    hankel = np.block([[P[i + j] for j in range(degree + 1, -1, -1)] for i in range(degree + 1)])
    # D can make up for any first Markov parameter, so take the one that adds no rank to the rows below it.
    hankel[:p, -m:] = fmpq(0)
    states, combinations = _independent_columns(hankel[p:], tol)
    hankel[:p, -m:] = hankel[:p, states] @ combinations[:, -m:]

    states, combinations = _independent_columns(hankel, tol)
    E, A, B = combinations[:, states - m], combinations[:, states], combinations[:, -m:]
    if not is_short(all_rounded(combinations)) and is_short(all_rounded(hankel)):
        # Other combinations of the same equations have the coefficients themselves as their entries.
        equations = hankel[np.ix_(_independent_columns(hankel[:, states].T, 0.0)[0], states)]
        E, A, B = equations @ E, equations @ A, equations @ B
    C, D = hankel[:p, states], P[0] - hankel[:p, -m:]
    return System(all_rounded(A), all_rounded(-B), all_rounded(C), all_rounded(D), E=all_rounded(E))


def _independent_columns(matrix: _Rationals, tol: float) -> tuple[NDArray[np.intp], _Rationals]:
    """Return the indices of the first independent columns, and each column as a combination of those."""
    rows, terms, pivots = matrix.copy(), np.abs(all_rounded(matrix)), list[int]()
    for column in range(matrix.shape[1]):
        done = len(pivots)
        if not any(rows[done:, column]):
            continue
        swap = [done, done + int(np.argmax(np.abs(rows[done:, column])))]
        rows[swap], terms[swap] = rows[swap[::-1]], terms[swap[::-1]]
        rows[done], terms[done] = (
            rows[done] / rows[done, column],
            terms[done] / abs(rounded(rows[done, column])),
        )
        multiples = rows[:, column, None].copy()
        multiples[done] = 0
        rows, terms = rows - multiples * rows[done], terms + np.abs(all_rounded(multiples)) * terms[done]
        rows[done + 1 :][np.abs(all_rounded(rows))[done + 1 :] <= tol * terms[done + 1 :]] = fmpq(0)
        pivots.append(column)
    return np.array(pivots), rows[: len(pivots)]
