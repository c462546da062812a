"""One period of an uncertain plant in some arithmetic, and its dual."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from geodec.linalg.matrix import Matrix
from geodec.linalg.subspace import Subspace

Item = TypeVar("Item")

Terms: TypeAlias = tuple[Matrix, ...]
"""The nominal matrix, and then the term of each parameter."""

Spaces: TypeAlias = Sequence[Subspace]
"""A subspace for each step."""


class Step(NamedTuple):
    """The matrices of one step. For state feedback, Cy is the identity."""

    A: Terms
    Bu: Terms
    Bw: Terms
    Cz: Terms
    Cy: Terms

    @property
    def dual(self) -> Step:
        return Step(*(tuple(t.T for t in terms) for terms in (self.A, self.Cy, self.Cz, self.Bw, self.Bu)))

    def closed(self, gain: Matrix) -> Terms:
        """Return the terms of A + Bu gain Cy. Each product of two parameters counts as a further one."""
        nominal, *others = (B @ gain @ C for B in self.Bu for C in self.Cy)
        return self.A[0] + nominal, *self.A[1:], *others


Steps: TypeAlias = Sequence[Step]


def dual(steps: Steps) -> list[Step]:
    """Return the transposed plant, which runs backwards. It shares step 0's state space."""
    return [step.dual for step in reversed(steps)]


def dual_spaces(spaces: Spaces) -> list[Subspace]:
    """Carry subspaces from a plant to its dual, or back."""
    return [spaces[-k].perp for k in range(len(spaces))]


def following(items: Sequence[Item]) -> list[Item]:
    """Return for each step the item of the next one."""
    return [*items[1:], items[0]]


def transitions(items: Sequence[Item], spaces: Spaces) -> Iterator[tuple[Item, Subspace, Subspace]]:
    """Yield each step's item, with the subspace before the step and the one after it."""
    return zip(items, spaces, following(spaces), strict=True)
