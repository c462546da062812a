"""The smallest invariant subspace around given columns, in floating point.

The staircase is fast, but over many steps it can amplify rounding until modes that the columns do not
reach look reachable. Where it is in doubt, the modes are tested one by one (the Popov-Belevitch-Hautus
test), which is as well conditioned as their eigenvectors.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from geodec.linalg.floating.matrix import FloatMatrix, FloatSpan, is_sparse
from geodec.linalg.floating.sensitivity import chain_sensitivity, hessenberg, noise, turned, workspace
from geodec.linalg.floating.spectrum import FloatSpectrum
from geodec.linalg.matrix import Closure, Mask, Matrix, grow, hstack, smallest_gap, staircase
from geodec.linalg.tolerances import LARGE_ORDER, REPRODUCED
from geodec.model.design import CLEAR

_BLOCKED_FROM = 4
"""With this many dimensions to go, LAPACK's Hessenberg reduction beats growing one column at a time."""

_SHORT = 8
"""Without perturbed copies, a staircase of more steps than this is in doubt."""


class _Staircase(NamedTuple):
    """A closure, and the largest relative size taken for zero on the way."""

    closure: Closure
    dropped: float


def closure(matrix: FloatMatrix, start: FloatMatrix) -> Closure:
    if walked := _along_coordinates(matrix, start):
        return _confirmed(matrix, start, walked, unmeasured=False)
    if matrix.arithmetic.precision.perturbed:
        return _confirmed(matrix, start, _staircase(matrix, start), unmeasured=False)
    return _everything(matrix, start) or _confirmed(matrix, start, _staircase(matrix, start), unmeasured=True)


def _confirmed(matrix: FloatMatrix, start: FloatMatrix, steps: _Staircase, *, unmeasured: bool) -> Closure:
    """Test a staircase mode by mode if it is in doubt. A long one is, if its growth of errors is `unmeasured`."""
    arithmetic, (found, dropped) = matrix.arithmetic, steps
    doubtful = (
        found.basis.gap < min(100 * CLEAR, matrix.gap, start.gap)
        or dropped > 10 * arithmetic.precision.tol
        or (unmeasured and len(found.steps) > _SHORT)
    )
    if not doubtful or len(found.steps) < 2:
        return found
    hidden = _hidden_modes(matrix, start)
    if hidden.gap < min(CLEAR, found.basis.gap):
        return found
    if hidden.shape[1] == 0 and sum(found.steps) == matrix.shape[0]:
        return Closure(arithmetic.identity(matrix.shape[0]).with_gap(hidden.gap), found.steps)
    basis = hidden.complement()
    assert isinstance(basis, FloatMatrix)
    widths = _staircase(basis.T @ matrix @ basis, basis.T @ start).closure.steps
    if sum(widths) == basis.shape[1]:
        return Closure(basis, widths)
    # Every mode of this part is reached, yet its staircase stops short: the two tests disagree.
    return Closure(found.basis.with_gap(0.0), found.steps)


def _along_coordinates(matrix: FloatMatrix, start: FloatMatrix) -> _Staircase | None:
    """Return the staircase of a large, sparse matrix if all its vectors are coordinate vectors.

    A chain of integrators has one. It amplifies nothing, and each of its steps reads only a few columns.
    """
    size = matrix.shape[0]
    # A full Hessenberg matrix has such vectors too, but the reduction that made it has amplified errors already.
    if (
        size <= LARGE_ORDER
        or not is_sparse(start.data.mT)
        or 8 * np.count_nonzero(matrix.data[0]) > size * size
    ):
        return None
    span, steps = FloatSpan(matrix.arithmetic, size), []
    for width in grow(span, matrix, start):
        if np.count_nonzero(span.newest(width)) > width:
            return None
        steps.append(width)
    return _Staircase(Closure(span.basis().with_gap(matrix.gap), tuple(steps)), span.dropped)


@np.errstate(all="ignore")
def _everything(matrix: FloatMatrix, start: FloatMatrix) -> Closure | None:
    """Return the whole space, in place of a long staircase, if one combination of the columns clearly reaches it."""
    (size, width), precision = start.shape, matrix.arithmetic.precision
    if not 0 < _SHORT * width < size:
        return None
    weights = noise(width, 1)
    column = start.to_float() @ (weights / np.linalg.norm(weights))
    if not (length := float(np.linalg.norm(column))) > precision.plain_noise(start.scale):
        return None
    packed = hessenberg(turned(matrix.to_float(), scipy.linalg.lapack.dgeqrf(column)[:2]))[0]
    errors = precision.plain_noise(matrix.scale), precision.plain_noise(start.scale) / length
    if not (sensitivity := chain_sensitivity(packed, *errors)) < REPRODUCED:
        return None
    return Closure(matrix.arithmetic.identity(size).with_gap(min(matrix.gap, start.gap, 1 / sensitivity)), ())


def _staircase(matrix: FloatMatrix, start: FloatMatrix) -> _Staircase:
    size = matrix.shape[0]
    span = FloatSpan(matrix.arithmetic, size)
    steps: list[int] = []
    for width in grow(span, matrix, start):
        steps.append(width)
        if width == 1 and size - span.dim >= _BLOCKED_FROM:
            basis, dropped = _single_chain(matrix, span.basis())
            steps += [1] * (basis.shape[1] - span.dim)
            return _Staircase(Closure(basis, tuple(steps)), max(dropped, span.dropped))
    return _Staircase(Closure(span.basis().with_gap(matrix.gap), tuple(steps)), span.dropped)


def _single_chain(matrix: FloatMatrix, known: FloatMatrix) -> tuple[FloatMatrix, float]:
    """Finish a staircase in which only the last known column still leads anywhere new."""
    lapack, precision = scipy.linalg.lapack, matrix.arithmetic.precision
    size, dim = known.shape
    work = workspace(matrix.data[0])
    reductions = []
    for copy, columns in zip(matrix.data, known.data, strict=True):
        # In a frame that starts with the known columns, the rest of the staircase is a Hessenberg form.
        frame = lapack.dgeqrf(columns)[:2]
        reductions.append((frame, *hessenberg(turned(copy, frame)[dim - 1 :, dim - 1 :])))
    links = np.abs([packed.diagonal(-1) for _, packed, _ in reductions])
    gap = matrix.gap
    for length, level in enumerate(precision.noise(links, matrix.scale).tolist()):
        real, clarity = precision.judge(float(links[0, length]), level, matrix.scale)
        gap = min(gap, clarity)
        if not real:
            break
    else:
        return matrix.arithmetic.identity(size).with_gap(min(gap, known.gap)), 0.0
    bases = []
    for frame, packed, tau in reductions:
        inner = np.eye(size, dim + length)
        inner[dim - 1 :, dim - 1 :] = lapack.dorghr(packed, tau, lwork=work)[0][:, : length + 1]
        bases.append(lapack.dormqr("L", "N", *frame, inner, work)[0])
    dropped = float(links[0, length]) / (matrix.scale or 1.0)
    return known.basis_from(np.stack(bases), gap), dropped


def _hidden_modes(matrix: FloatMatrix, start: FloatMatrix) -> Matrix:
    """Return a basis of the closure's orthogonal complement, found mode by mode."""
    precision = matrix.arithmetic.precision
    values, left_vectors = np.linalg.eig(matrix.data.mT)
    spectrum = FloatSpectrum(matrix.T, values)
    excitation = np.linalg.norm(start.data.mT @ left_vectors, axis=1)
    excitation = np.take_along_axis(excitation, spectrum.orders, axis=1)
    clarity = excitation[0] / precision.noise(excitation, start.scale)
    suspect = clarity * REPRODUCED < CLEAR
    gap = min(matrix.gap, start.gap, float(clarity[~suspect].min(initial=math.inf)) / CLEAR)

    def unreached(group: Mask) -> Matrix:
        rows = spectrum.subspace(group)
        return rows @ staircase(rows.T @ matrix @ rows, rows.T @ start).basis.complement()

    parts: list[Matrix] = [matrix.arithmetic.zeros(matrix.shape[0], 0)]
    groups = _groups(spectrum, suspect)
    weak = [group for group in groups if clarity[group].max() < 1 / CLEAR]
    if len(weak) > 1:  # try them all at once, which saves a reordering for each
        together = np.any(weak, axis=0)
        rows = spectrum.subspace(together)
        decision = (rows.T @ start).is_zero()
        if decision.holds and decision.gap >= CLEAR:
            parts.append(rows.with_gap(decision.gap))
            groups = [group for group in groups if not together[group].any()]
    parts += map(unreached, groups)
    return hstack(*parts).as_basis().with_gap(min(gap, smallest_gap(*parts)))


def _groups(spectrum: FloatSpectrum, suspect: Mask) -> list[Mask]:
    """Split the suspect and the clustered eigenvalues into the smallest groups closed under conjugation."""
    values = spectrum.copies[0]
    labels = np.arange(len(values))
    suspect = suspect.copy()
    for members in spectrum.clusters:
        labels[members] = members[0]
        suspect[members] = True
    for upper in np.flatnonzero(values.imag > 0):  # LAPACK lists each conjugate right after its partner
        labels[labels == labels[upper + 1]] = labels[upper]
    return [labels == label for label in np.unique(labels[suspect])]
