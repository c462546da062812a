"""A system matrix as the user gave it, ready to be read in any arithmetic."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from geodec.errors import InputError
from geodec.linalg import decimals
from geodec.linalg.floating import Floating
from geodec.linalg.matrix import Arithmetic, Exponents, Matrix
from geodec.linalg.scaling import DUST, Units, balance
from geodec.model.arrays import Array, positive

ArithmeticName: TypeAlias = Literal["auto", "exact", "float"]

RATIONAL_UP_TO = 100
MODULAR_UP_TO = 200
"""The orders up to which "auto" tries the rationals, and cross-checks modulo a prime."""

LARGE = 150
"""Above this order, shadows cost enough time to be used sparingly."""


@dataclass(frozen=True)
class Options:
    """The `arithmetic=` and `tol=` arguments."""

    arithmetic: str = "auto"
    tol: float | None = None

    def __post_init__(self) -> None:
        if self.arithmetic not in ("auto", "exact", "float"):
            raise InputError(f'arithmetic must be "auto", "exact" or "float", not {self.arithmetic!r:.40}')
        if self.tol is not None:
            if self.arithmetic == "exact":
                raise InputError("tol has no meaning in exact arithmetic")
            if not 1e-15 <= positive("tol", self.tol) <= 1e-3:
                raise InputError(f"tol must lie between 1e-15 and 1e-3, not {self.tol:g}")

    def floating(self, order: int = 0, *, graded: bool = False) -> Floating:
        return Floating(self.tol, shadows=2 if order <= LARGE else 1, graded=graded)


class Data:
    """The matrix [A B; C D] of a system with `order` states."""

    def __init__(self, array: Array, order: int, options: Options) -> None:
        self.array = array
        self.order = order
        self.options = options
        self._dust = max(DUST, 0.1 * (options.tol or 0.0))

    @cached_property
    def is_decimal(self) -> bool:
        """Whether "auto" takes the entries at face value: short decimals, and no `tol` says otherwise."""
        return self.options == Options() and decimals.is_short(self.array)

    @cached_property
    def is_graded(self) -> bool:
        """Whether the entries, in balanced units, shade down to tiny ones with no gap, as after fine sampling.

        Such tiny entries are accurate. The rounding errors of zeros stand far apart from all else.
        """
        if self.options.tol is not None or self.order > MODULAR_UP_TO:
            return False
        sizes = np.abs(Floating(shadows=0).load(self.array, *self._exponents).to_float())
        sizes[range(self.order), range(self.order)] = 0.0
        decades = np.log10(np.sort(sizes[sizes > 0]))
        # Among many entries, one is small by chance.
        wide = decades.size > 1 and decades[-1] - decades[0] > 6 + np.log10(decades.size)
        return bool(wide and np.diff(decades).max() < 8)

    @cached_property
    def has_pattern(self) -> bool:
        """Whether A has exact zeros or the entries are graded, so that no dense change of basis has smeared them."""
        return self.options.tol is None and (
            not self.array[: self.order, : self.order].all() or self.is_graded
        )

    def floating(self) -> Floating:
        """Return the floating-point arithmetic that suits the data."""
        return self.options.floating(self.order, graded=self.is_graded)

    @property
    def _exponents(self) -> tuple[Exponents, Exponents]:
        states, inputs, outputs = self.units
        return -np.concatenate([states, outputs]), np.concatenate([states, inputs])

    @cached_property
    def units(self) -> Units:
        return balance(self.array, self.order, self._dust)

    def read(self, arithmetic: Arithmetic) -> Matrix:
        """Return the balanced matrix."""
        exact = not isinstance(arithmetic, Floating)
        array = decimals.shortened(self.array) if exact and self.is_decimal else self.array
        return arithmetic.load(array, *self._exponents)

    def without_dust(self) -> Data | None:
        """Return the data with zeros for entries that look like the rounding errors of zeros, if it has any."""
        sizes = np.abs(self.array)
        around = np.maximum(sizes.max(axis=0, initial=0.0), sizes.max(axis=1, initial=0.0)[:, None])
        dust = (sizes > 0) & (sizes < self._dust * around)
        return (
            Data(np.where(dust, 0.0, self.array), self.order, self.options)
            if dust.any() and not self.is_graded
            else None
        )
