"""Choose units at every step, by powers of two, in which a periodic model's entries are of like size.

A *stack* holds the terms of one matrix, indexed [term, step, row, column]. Term 0 is the nominal one.
Each of the others has a parameter of its own, so its size means nothing and is scaled away too.
Time and memory grow linearly with the period.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geodec.linalg import decimals
from geodec.linalg.matrix import Exponents
from geodec.linalg.tolerances import GRADED_GAP, NARROW_MARGIN, SPURIOUS_WHEN_BALANCED
from geodec.model.arrays import UNDERFLOW, Array

_SWEEPS = 30
_LIMIT = 150


class SignalUnits(NamedTuple):
    """Balancing multiplies each channel by 2**channels[step], and divides each term by 2**levels[term]."""

    channels: Exponents
    levels: Exponents


class PeriodicUnits(NamedTuple):
    """A state in the user's units is 2**states[step] times the balanced one.

    The terms of A are then divided by 2**levels[term, step], which leaves each of about unit size.
    """

    states: Exponents
    levels: Exponents
    inputs: list[SignalUnits]
    outputs: list[SignalUnits]


def balance_steps(A: Array, inputs: Sequence[Array], outputs: Sequence[Array]) -> PeriodicUnits:
    """Balance the stack `A`, with stacks of input matrices and of output matrices.

    As for a time-invariant system, a fit of the logarithms starts off sparse data, and then each state's
    row and column are brought to the same norm.
    """
    n = A.shape[-1]
    states = _logarithmic_fit(A, inputs, outputs) if n < 3 or not A[0].all() else np.zeros(A.shape[1:3])
    for _ in range(_SWEEPS):
        motion, pushes, readings = _squares(A, inputs, outputs, states)
        motion = (motion * np.exp2(-2 * _levels(motion))[..., None, None]).sum(axis=0)
        into = np.roll(motion.sum(axis=2) + sum(map(_share, pushes)), 1, axis=0)
        out_of = motion.sum(axis=1) + sum(map(_share, readings))
        into, out_of = (np.where(side > 0, side, 1.0) + 1e-2 for side in (into, out_of))
        change = np.log2(into / out_of) / 8  # half of Osborne's correction, because all steps move at once
        states = np.clip(states + change, -_LIMIT, _LIMIT)
        if np.all(np.abs(change) < 0.15):
            break
    exponents = _rounded(states)
    motion, pushes, readings = _squares(A, inputs, outputs, exponents)
    signals = (
        [SignalUnits(*map(_rounded, _signal_units(part))) for part in side] for side in (pushes, readings)
    )
    return PeriodicUnits(exponents, _rounded(_levels(motion)), *signals)


def far_below_their_peaks(stacks: Mapping[str, Array], level: float) -> dict[str, NDArray[np.bool_]]:
    """Mark the rounding errors of zeros, such as the second entry of cos(k pi / 2).

    The stacks are "A", and input and output matrices whose names start with "B" and "C". An entry is
    compared only with itself at the other steps, so constant units do not matter. Units that change with
    the step are ruled out as the cause by balancing the states.
    """
    found = {name: _far_below_peak(stack, level) for name, stack in stacks.items()}
    if not any(marks.any() for marks in found.values()):
        return found
    units = balance_steps(stacks["A"], *([stacks[name] for name in stacks if name[0] == s] for s in "BC"))
    # Scale all states of a step alike, so that A has the same size at every step.
    surplus = units.levels[0] - units.levels[0].mean()
    now = units.states + (np.cumsum(surplus) - surplus)[:, None]
    for name, stack in stacks.items():
        logarithms = np.log2(np.abs(stack), where=stack != 0, out=np.full(stack.shape, -np.inf))
        if name[0] != "B":
            logarithms += now[:, None, :]
        if name[0] != "C":
            logarithms -= np.roll(now, -1, axis=0)[:, :, None]
        found[name] &= logarithms < logarithms.max(axis=1, keepdims=True) + np.log2(SPURIOUS_WHEN_BALANCED)
    return found


def _far_below_peak(stack: Array, level: float) -> NDArray[np.bool_]:
    """Mark values that far below their peak, unless they shade down gradually or were typed."""
    sizes = np.abs(stack)
    tiny = sizes < level * sizes.max(axis=1, keepdims=True)
    above = np.where(tiny, np.inf, sizes).min(axis=1, keepdims=True)
    below = np.where(tiny, sizes, 0.0).max(axis=1, keepdims=True)
    found = tiny & (sizes > 0) & (below < 10.0**-GRADED_GAP * above)
    return found & (not decimals.is_short(stack[found]))


def _rounded(logarithms: Array) -> Exponents:
    return np.rint(logarithms).astype(int)


def _squares(
    A: Array, inputs: Sequence[Array], outputs: Sequence[Array], states: Array | Exponents
) -> tuple[Array, list[Array], list[Array]]:
    """Square all entries in these state units. Output matrices are transposed, to be treated like inputs."""
    now = np.exp2(states)[:, :, None]
    then = np.roll(now, -1, axis=0)
    return (A * (now.mT / then)) ** 2, [(B / then) ** 2 for B in inputs], [(C.mT * now) ** 2 for C in outputs]


def _exponent(squares: Array) -> Array:
    """Return the base-two logarithm of a size from its square; for a zero, 0."""
    return np.log2(squares, where=squares > UNDERFLOW, out=np.zeros_like(squares)) / 2


def _levels(squares: Array) -> Array:
    return _exponent(squares.sum(axis=(2, 3)) / max(squares.shape[2], 1))


def _signal_units(squares: Array) -> tuple[Array, Array]:
    """Scale each channel by the nominal term where that uses it, and otherwise by the other terms."""
    norms = squares.sum(axis=2)
    used, channels = norms[0] > 0, -_exponent(norms[0])
    levels = _exponent((norms * np.exp2(2 * channels) * used).max(axis=2, initial=0.0))
    channels = np.where(used, channels, -_exponent((norms * np.exp2(-2 * levels)[..., None]).max(axis=0)))
    levels = _exponent((norms * np.exp2(2 * channels)).max(axis=2, initial=0.0))
    levels[0] = 0.0
    return channels, levels


def _share(squares: Array) -> Array:
    """Return what a balanced signal adds to each state's squared norm."""
    channels, levels = _signal_units(squares)
    return np.einsum("tkij,tkj->ki", squares, np.exp2(2 * (channels - levels[..., None])))


def _logarithmic_fit(A: Array, inputs: Sequence[Array], outputs: Sequence[Array]) -> Array:
    """Return the state exponents that bring the nonzero entries of each term closest to one size."""
    import scipy.sparse.linalg  # slow to import

    period, n = A.shape[1:3]
    total = 0

    def unknowns(*shape: int) -> Exponents:
        nonlocal total
        total += shape[0] * shape[1]
        return np.arange(total - shape[0] * shape[1], total).reshape(shape)

    now = unknowns(period, n)
    then = np.roll(now, -1, axis=0)
    blocks = [(A, then, now)]
    blocks += [(B, then, unknowns(period, B.shape[3])) for B in inputs]
    blocks += [(C, unknowns(period, C.shape[2]), now) for C in outputs]
    nodes, logarithms = [], []
    for stack, rows, columns in blocks:
        term, step, i, j = where = np.nonzero(stack)
        nodes.append(
            np.column_stack([rows[step, i], columns[step, j], unknowns(len(stack), period)[term, step]])
        )
        logarithms.append(np.log2(np.abs(stack[where])))
    # One equation for each entry: row - column + level = logarithm.
    indices = np.concatenate(nodes).ravel()
    signs, starts = np.tile([1.0, -1.0, 1.0], len(indices) // 3), np.arange(0, len(indices) + 1, 3)
    equations = scipy.sparse.csr_matrix((signs, indices, starts), shape=(len(starts) - 1, total))
    normal = (equations.T @ equations + NARROW_MARGIN * scipy.sparse.identity(total)).tocsc()
    factors = scipy.sparse.linalg.splu(normal, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
    return np.clip(factors.solve(equations.T @ np.concatenate(logarithms))[now], -_LIMIT, _LIMIT)
