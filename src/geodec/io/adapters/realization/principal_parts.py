"""The part of a transfer matrix that belongs to one pole, and the number of states that it takes.

Poles that rounding cannot tell apart form a cluster. About its centre c the principal part is the sum of
M_k / (s - c)^(k + 1), and its order is the rank of the Hankel matrix of the M_k (Ho and Kalman). For a simple pole
that is the rank of the residue (Gilbert). Each singular value is compared with its change in disturbed copies.
"""

from __future__ import annotations

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from geodec.io.adapters.realization.entries import Entries, Factors, Matrices, Place
from geodec.linalg.pairing import pairing
from geodec.linalg.scaling import equilibrium
from geodec.linalg.tolerances import EPS, ROOT_SCATTER
from geodec.model.arrays import UNDERFLOW, Array, ComplexArray
from geodec.model.design import CLEAR


class _Hankel(NamedTuple):
    """A Hankel matrix, its shift, its scaled singular value decomposition, and how many values exceed their noise."""

    hankel: ComplexArray
    shifted: ComplexArray
    left: ComplexArray
    values: Array
    right: ComplexArray
    rank: int


class PrincipalPart:
    """The principal part at a cluster of poles, together with that at the conjugate cluster.

    Attributes
    ----------
    multiplicity
        The most poles that one entry has in the cluster. Further states repeat those.
    apart
        For each entry, how many of those cannot cancel, for want of a zero near them.
    width
        The real states for each singular value: 1 for a real cluster, or 2.
    """

    def __init__(
        self,
        versions: list[Entries],
        members: dict[Place, NDArray[np.bool_]],
        apart: dict[Place, int],
        shape: Place,
    ) -> None:
        poles = np.concatenate([versions[0][place].poles[chosen] for place, chosen in members.items()])
        is_real = bool(poles.imag.min() <= 0)
        self.width = 1 if is_real else 2
        mean = poles[0] + (poles - poles[0]).mean()
        self._centre, self._shape = mean.real if is_real else mean, shape
        self._versions, self._members, self.apart = versions, members, apart
        self.multiplicity = max(int(chosen.sum()) for chosen in members.values())

    @cached_property
    def _decomposed(self) -> _Hankel:
        hankels = np.array([self._hankels(entries) for entries in self._versions])
        hankel, shifted = hankels[0].real if self.width == 1 else hankels[0]
        changes = hankels[1:, 0] - hankel
        rows, columns = equilibrium(np.abs(changes).max(axis=0) + EPS * np.abs(hankel))
        left, values, right = np.linalg.svd(rows * hankel * columns)
        left, right = left.conj().T * rows.T, columns.T * right.conj().T
        changes = left @ changes @ right
        noise = [np.linalg.matrix_norm(changes[:, k:, k:]).max() for k in range(len(values))]
        clearances = np.minimum.accumulate(values / (noise + 4 * EPS * values[0] + UNDERFLOW))
        return _Hankel(hankel, shifted, left, values, right, int(np.count_nonzero(clearances > CLEAR)))

    def _hankels(self, entries: Entries) -> list[ComplexArray]:
        """Return the Hankel matrix of the moments, and the one that starts a moment later."""
        size = self.multiplicity
        moments = np.zeros((2 * size, *self._shape), complex)
        for place, chosen in self._members.items():
            moments[:, *place] = _moments(entries[place], chosen, self._centre, 2 * size)
        return [
            np.vstack([np.hstack(list(moments[k : k + size])) for k in range(first, first + size)])
            for first in (0, 1)
        ]

    def rank(self, cancelling: bool) -> int:
        """Count the singular values that stand clear of rounding. Unless `cancelling`, each pole stays once."""
        least = max(self.apart.values()) if cancelling else self.multiplicity
        most = sum(int(chosen.sum()) for chosen in self._members.values())
        return least if least == most else max(least, self._decomposed.rank)

    def realisation(self, rank: int) -> Matrices:
        """Return real matrices for this many singular values. A is an offset, like the poles."""
        hankel, shifted, left, values, right, _ = self._decomposed
        (p, m), weights = self._shape, values[:rank] ** -0.5
        left, right = weights[:, None] * left[:rank], right[:, :rank] * weights
        A = self._centre * np.eye(rank) + left @ shifted @ right
        B, C = left @ hankel[:, :m], hankel[:p] @ right
        if self.width == 1:
            return A, B, C
        return (
            np.block([[A.real, -A.imag], [A.imag, A.real]]),
            np.vstack([B.real, B.imag]),
            2 * np.hstack([C.real, -C.imag]),
        )


def principal_parts(given: Entries, copies: list[Entries], shape: Place) -> list[PrincipalPart]:
    """Group the poles of all entries into clusters, and return one part for each real cluster or conjugate pair."""
    radii, meets = {}, {}
    for place, entry in given.items():
        radii[place] = _scatter(entry.poles, [copy[place].poles for copy in copies])
        reach = _scatter(entry.zeros, [copy[place].zeros for copy in copies])
        meets[place] = _overlap(entry.poles, radii[place], entry.zeros, reach)
    poles = np.concatenate([entry.poles for entry in given.values()])
    labels = _clusters(poles, np.concatenate(list(radii.values())))
    ends = np.cumsum([len(entry.poles) for entry in given.values()])
    by_entry = dict(zip(given, np.split(labels, ends[:-1]), strict=True))

    versions = [given, *({place: _aligned(copy[place], given[place]) for place in given} for copy in copies)]
    parts = []
    for label in np.unique(labels[poles.imag >= 0]):
        members = {place: each == label for place, each in by_entry.items() if label in each}
        apart = {place: _uncancelled(meets[place][chosen]) for place, chosen in members.items()}
        parts.append(PrincipalPart(versions, members, apart, shape))
    return parts


def _uncancelled(meets: NDArray[np.bool_]) -> int:
    """Count the poles that must stay, from which of them meet which zeros. A zero cancels at most one."""
    return len(meets) - int(min(meets.any(axis=0).sum(), meets.any(axis=1).sum()))


def _clusters(poles: ComplexArray, radii: Array) -> NDArray[np.int_]:
    """Label the poles so that those whose discs overlap are in one cluster, and so are their conjugates."""
    radii = np.max((poles[:, None] == poles.conj()) * np.maximum(radii, radii[:, None]), axis=1)
    return np.asarray(scipy.sparse.csgraph.connected_components(_overlap(poles, radii, poles, radii))[1])


def _aligned(copy: Factors, given: Factors) -> Factors:
    return copy._replace(poles=copy.poles[pairing(given.poles, copy.poles)])


def _scatter(roots: ComplexArray, copies: list[ComplexArray]) -> Array:
    """Return how far from each root the true one may lie."""
    return np.asarray(
        ROOT_SCATTER * np.max([np.abs(copy[pairing(roots, copy)] - roots) for copy in copies], axis=0)
    )


def _overlap(first: ComplexArray, radii: Array, second: ComplexArray, reach: Array) -> NDArray[np.bool_]:
    return np.asarray(np.abs(first[:, None] - second) <= radii[:, None] + reach)


def _moments(entry: Factors, chosen: NDArray[np.bool_], centre: complex, total: int) -> ComplexArray:
    """Return the sums of the residues of (s - centre)^k times the entry, at the chosen poles.

    Such a sum is a divided difference of the other factors. It is the corner of their value at a bidiagonal matrix
    with these poles on its diagonal (Opitz), which needs no division by the poles' small distances.
    """
    identity = np.eye(size := int(chosen.sum()))
    nodes = np.diag(entry.poles[chosen]) + np.eye(size, k=1)
    above, below = (
        reduce(np.matmul, nodes - others[:, None, None] * identity, identity)
        for others in (entry.zeros, entry.poles[~chosen])
    )
    columns = [entry.gain * np.linalg.solve(below, above[:, -1])]
    while len(columns) < total:
        columns.append((nodes - centre * identity) @ columns[-1])
    return np.array(columns)[:, 0]
