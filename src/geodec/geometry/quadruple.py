"""A system (A, B, C, D) in some arithmetic, and a pair (A, B)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from geodec.linalg import subspace
from geodec.linalg.matrix import Closure, Matrix, Spectrum, block
from geodec.linalg.subspace import Subspace
from geodec.linalg.tolerances import BEYOND_DOUBT


@dataclass(frozen=True)
class Quadruple:
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix

    @classmethod
    def split(cls, system: Matrix, order: int) -> Quadruple:
        """Cut the matrix [A B; C D] into its blocks."""
        top, bottom = system.rows(0, order), system.rows(order)
        return cls(top.columns(0, order), top.columns(order), bottom.columns(0, order), bottom.columns(order))

    def whole(self) -> tuple[Matrix, int]:
        """Return what `split` takes."""
        return block([self.A, self.B], [self.C, self.D]), self.A.shape[0]

    def without_signals(self) -> Quadruple:
        """Return the system whose zeros are all the eigenvalues of A."""
        return Quadruple.split(self.A, self.A.shape[0])

    @property
    def dual(self) -> Quadruple:
        return Quadruple(self.A.T, self.C.T, self.B.T, self.D.T)


@dataclass(frozen=True)
class Pair:
    """The pair (A, B), split into the modes that feedback can move and those that it cannot.

    `known` is its reachable subspace, where something cheaper than the pair itself has given that. `source` is
    a system that has the fixed modes among its zeros, and whose pattern of zeros may give them more accurately.
    """

    A: Matrix
    B: Matrix
    known: Closure | None = None
    source: Quadruple | None = None

    @cached_property
    def closure(self) -> Closure:
        return self.known or self.A.closure(self.B)

    @cached_property
    def reachable(self) -> Subspace:
        return Subspace(self.closure.basis)

    def everything(self, size: int) -> Closure | None:
        """If this pair is clearly controllable, return the closure of one of that size which is so as a consequence."""
        if self.reachable.dim < self.A.shape[0] or self.reachable.gap < BEYOND_DOUBT:
            return None
        return Closure(self.A.arithmetic.identity(size).with_gap(self.reachable.gap), ())

    @cached_property
    def unreached(self) -> Matrix:
        """The map that A makes on the quotient by the reachable subspace."""
        return (
            self.A.with_gap(self.reachable.gap)
            if not self.reachable.dim
            else subspace.quotient(self.A, self.reachable)
        )

    @cached_property
    def fixed(self) -> Spectrum:
        """The eigenvalues that no feedback moves."""
        return self.unreached.spectrum(self.source.whole if self.source else None)

    @property
    def free(self) -> Pair:
        """The controllable part, in the coordinates of the reachable subspace."""
        if self.reachable.dim == self.A.shape[0]:
            return self
        return Pair(
            subspace.restriction(self.A, self.reachable), subspace.coordinates(self.reachable) @ self.B
        )
