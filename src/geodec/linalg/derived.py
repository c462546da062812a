"""What the entries of a model stand for, when geodec has derived them from the user's numbers.

The state-space form of typed data has entries like 1/3, which no float holds. That of computed data has entries that
cancellation has made less accurate than the rest. Both facts are kept by the entry's magnitude and not by its
place, so they hold for every selection and transpose of the model.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from geodec.linalg.decimals import is_short, to_rational
from geodec.linalg.matrix import Mask
from geodec.linalg.tolerances import CHANCE_AGREEMENT, SHORT_DIGITS
from geodec.model.arrays import Array, rounded


@dataclass(frozen=True, eq=False)
class Derived:
    """Knowledge of some floats. The default knows of none.

    Attributes
    ----------
    fractions
        The rationals that positive floats stand for.
    sensitive, changes
        The sorted magnitudes of the less accurate entries. For each of a few perturbed copies of the user's numbers,
        a row with the relative changes of those entries, in units of the perturbation.
    """

    fractions: dict[float, fmpq] = field(default_factory=dict)
    sensitive: Array = field(default_factory=lambda: np.zeros(0))
    changes: Array = field(default_factory=lambda: np.zeros((1, 0)))

    @classmethod
    def of_rationals(cls, matrices: Sequence[NDArray[Any]]) -> tuple[list[Array], Derived]:
        """Round rationals to floats. Each gets one of its own, which is a short decimal only if the rational is."""
        fractions: dict[float, fmpq] = {}

        def float_for(number: fmpq) -> float:
            size = abs(number)
            value = rounded(size)
            while 0 < value < math.inf:
                is_decimal = float(f"{value:.{SHORT_DIGITS}g}") == value
                if size == (to_rational(value) if is_decimal else fractions.setdefault(value, size)):
                    break
                value = math.nextafter(value, math.inf)
            return value if number > 0 else -value

        floats = [np.array([float_for(x) if x else 0.0 for x in each.flat]) for each in matrices]
        return [each.reshape(like.shape) for each, like in zip(floats, matrices, strict=True)], cls(fractions)

    @classmethod
    def of_copies(cls, stacks: Sequence[Array], tol: float) -> Derived:
        """Note the entries that moved by much more than `tol` in the perturbed copies of their matrices."""
        entries = np.hstack([stack.reshape(len(stack), -1) for stack in stacks])
        entries = entries[:, entries[0] != 0]
        changes = (entries[1:] / entries[0] - 1) / tol
        moved = np.abs(changes).max(axis=0) > CHANCE_AGREEMENT
        sensitive, firsts = np.unique(np.abs(entries[0, moved]), return_index=True)
        return cls({}, sensitive, changes[:, moved][:, firsts])

    def rational(self, value: float) -> fmpq:
        """Return what a float stands for. Unless more is known, that is its shortest decimal."""
        size = self.fractions.get(abs(value))
        return to_rational(value) if size is None else size if value > 0 else -size

    def is_fraction(self, array: Array) -> Mask:
        return np.isin(np.abs(array), list(self.fractions)) if self.fractions else np.zeros(array.shape, bool)

    def is_exact(self, array: Array) -> bool:
        """Tell whether every entry is a short decimal or a known fraction."""
        return is_short(array[~self.is_fraction(array)] if self.fractions else array)

    def changes_in(self, array: Array, copies: int) -> Array | float:
        """Return the relative change of each entry in each copy, in units of the perturbation of the user's numbers."""
        if not self.sensitive.size:
            return 0.0
        places = np.searchsorted(self.sensitive, np.abs(array)).clip(max=len(self.sensitive) - 1)
        return self.changes[:copies, places] * (self.sensitive[places] == np.abs(array))


AS_GIVEN = Derived()
