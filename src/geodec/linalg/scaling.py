"""Choose units, by powers of two, in which a system's entries are of like size.

The result hardly depends on the units that the user chose, so neither does any decision made in it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg

from geodec.linalg.matrix import Exponents, Mask
from geodec.linalg.tolerances import (
    EPS,
    LARGEST_NOISE,
    REPRODUCED,
    ROUNDING,
    SAFE_TO_SQUARE,
    SLOWEST_RATE,
    TINY_WEIGHT,
    WEAK_WEIGHT,
)
from geodec.model.arrays import NEGLIGIBLE, UNDERFLOW, Array

_SWEEPS = 40
_LIMIT = 480
_ALIKE = 10.0


class Units(NamedTuple):
    """A signal in the user's units is 2**exponent times the balanced one."""

    states: Exponents
    inputs: Exponents
    outputs: Exponents


def balance(
    system: Array, n: int, level: float = ROUNDING, *, discrete: bool = False, rate: float = 0.0
) -> Units:
    """Balance the matrix [A B; C D] of a system with `n` states.

    Each state's row and column get the same norm, and each input's column and each output's row get
    the norm of a typical row of A. That leaves nothing that depends on the unit of time either. The
    diagonal of A, which no scaling changes, is left out, so a short sample time does no harm. An entry
    below `level` times its row and its column is tiny, and may be the rounding error of a zero.

    In `discrete` time a state with no diagonal entry is a delay. It lasts one step, however slow the others are, so
    its row gets the norm 1. Any other would grow or fade geometrically along a delay line. A `rate`
    takes the place of the diagonal in setting the time scale, where no cycle in A does that.
    """
    p, m = len(system) - n, system.shape[1] - n
    sizes = np.abs(system)
    tops, sides = sizes.max(axis=0, initial=0.0), sizes.max(axis=1, initial=0.0)
    tiny = (sizes > 0) & (sizes < level * tops) & (sizes < level * sides[:, None])
    peaks = np.concatenate([tops, sides])
    extreme = np.any((peaks > SAFE_TO_SQUARE) | ((peaks > 0) & (peaks < 1 / SAFE_TO_SQUARE)))
    sizes[range(n), range(n)] = 0.0
    delays = np.pad(discrete & (system.diagonal()[:n] == 0), (0, p))
    diagonal = system.diagonal()[:n][~delays[:n]]
    spread = float(np.abs(diagonal - diagonal.mean()).mean()) if diagonal.size else 0.0
    if spread < level * np.abs(diagonal).max(initial=0.0):
        spread = 0.0
    spread = rate or spread
    if np.count_nonzero(sizes[:n, :n]) < n * (n - 1) or n < 3 or tiny.any() or extreme:
        # A tiny entry counts only if the other entries call for units that make it large, or leave those open.
        rows, columns, least = _logarithmic_fit(
            sizes, np.where(tiny, TINY_WEIGHT, sizes > 0), delays, n, spread
        )
        sizes *= np.exp2(columns - rows[:, None])
        sizes[tiny & (sizes < min(level / REPRODUCED, LARGEST_NOISE) * least)] = 0.0
    else:  # norms alone balance a full matrix quickly, and to a unique result
        rows, columns, least = np.zeros(n + p), np.zeros(n + m), 0.0
    squares = np.square(sizes, out=sizes)
    # Beside a diagonal that is all alike, the rest may not be so small that it would pass for rounding errors.
    least = least and max(least, SLOWEST_RATE * float(np.abs(diagonal).max(initial=0.0)))

    left, right = np.ones(n + p), np.ones(n + m)  # the further factors on the squares
    for _ in range(_SWEEPS):
        # einsum wakes no BLAS threads, which would slow the LAPACK work that comes next.
        inner = (left * ~delays)[:n] @ np.einsum("ij,j", squares[:n, :n], right[:n]) / max(len(diagonal), 1)
        target = max(inner, (spread or least) ** 2) or float(np.abs(diagonal).max(initial=0.0)) ** 2 or 1.0
        weights = np.where(delays, target, 1.0)
        right[n:] = _ratio(target, weights * left @ squares[:, n:], right[n:])
        left[n:] = _ratio(target, squares[n:] @ right, left[n:])
        into = (weights * left)[:n] * np.einsum("ij,j", squares[:n], right)
        out_of = right[:n] * np.einsum("i,ij", weights * left, squares[:, :n])
        # A state with nothing on one side is scaled by its other side. The small floor stops a group of
        # states that nothing leads back to from drifting until its links to the rest vanish.
        into, out_of = (np.where(side > 0, side, target) + 1e-2 * target for side in (into, out_of))
        step = (into / out_of) ** 0.25
        right[:n] *= step
        left[:n] /= step
        if np.all(np.abs(np.log2(step)) < 0.2):
            break
    right[n:] = _ratio(target, weights * left @ squares[:, n:], right[n:])
    left[n:] = _ratio(target, squares[n:] @ right, left[n:])
    columns, rows = columns + np.log2(right) / 2, rows - np.log2(left) / 2
    exponents = np.concatenate([columns, rows[n:]])
    exponents -= exponents[:n].sum() / max(n, 1)
    exponents = np.rint(np.fmin(np.fmax(exponents, -_LIMIT), _LIMIT)).astype(int)
    return Units(exponents[:n], exponents[n : n + m], exponents[n + m :])


def is_balanced(A: Array) -> bool:
    """Tell whether the rows and columns of A are so alike in norm that other units would gain little."""
    squares = A * A
    squares.flat[:: len(A) + 1] = 0.0
    norms = squares.sum(axis=0).tolist() + squares.sum(axis=1).tolist()
    return len(A) > 2 and max(norms) < _ALIKE**2 * min(norms)


def _ratio(target: float, norms: Array, otherwise: Array) -> Array:
    return np.divide(target, norms, out=otherwise.copy(), where=norms > UNDERFLOW / EPS)


def _logarithmic_fit(
    sizes: Array, present: Array, delays: Mask, n: int, spread: float
) -> tuple[Array, Array, float]:
    """Return the exponents of rows and columns that bring all nonzero entries closest to one common size,
    and that size. `present` weighs each entry. The rows of `delays` are brought closest to 1.

    Least squares in the logarithms undoes a change of units exactly, which makes it a good start.
    """
    height, width = sizes.shape
    logs = np.log2(sizes, where=sizes > 0, out=np.zeros_like(sizes)) * present
    # The unknowns: one per column (states first), one per output, and the common size.
    total = width + height - n
    row_of = np.concatenate([np.arange(n), np.arange(width, total)])
    normal, moments = np.zeros((total + 1, total + 1)), np.zeros(total + 1)
    normal[row_of, :width] -= present
    normal[total, :width] -= present[~delays].sum(axis=0)
    normal[total, row_of] += present.sum(axis=1) * ~delays
    normal += normal.T
    normal[range(width), range(width)] += present.sum(axis=0)
    normal[row_of, row_of] += present.sum(axis=1)
    normal[total, total] = present[~delays].sum()
    moments[:width] -= logs.sum(axis=0)
    moments[row_of] += logs.sum(axis=1)
    moments[total] = logs[~delays].sum()
    # Where no cycle fixes the common size, the diagonal does, or else the user's own scale.
    weight = 1.0 if spread else WEAK_WEIGHT
    normal[total, total] += weight
    moments[total] += weight * (
        np.log2(spread) if spread else logs[:n, :n].sum() / max(present[:n, :n].sum(), 1)
    )
    normal[range(total), range(total)] += NEGLIGIBLE
    found = scipy.linalg.lu_solve(
        scipy.linalg.lu_factor(normal, overwrite_a=True, check_finite=False), moments
    )
    found = np.clip(found, -_LIMIT, _LIMIT)
    return found[row_of], found[:width], float(np.exp2(found[total]))


def equilibrium(sizes: Array) -> tuple[Array, Array]:
    """Return a column and a row of factors that bring the largest entry of each row and column near 1 (Ruiz)."""
    rows, columns = np.ones((len(sizes), 1)), np.ones((1, sizes.shape[1]))
    for _ in range(20):
        scaled = rows * sizes * columns
        for factors, axis in ((rows, 1), (columns, 0)):
            largest = scaled.max(axis=axis, keepdims=True)
            factors /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return rows, columns
