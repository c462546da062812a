"""Between floats and rationals. A float stands for its shortest decimal: 0.1 is 1/10."""

from __future__ import annotations

from decimal import Decimal

import numpy as np
from flint import fmpq

from geodec.linalg.tolerances import SHORT_DIGITS
from geodec.model.arrays import Array


def to_rational(value: float) -> fmpq:
    """Return the shortest decimal that rounds to `value`."""
    return fmpq(*Decimal(repr(float(value))).as_integer_ratio()) if value else fmpq(0)


def is_short(array: Array) -> bool:
    """Tell whether every entry is a short decimal, give or take the rounding of a change of units."""
    for part in (array.flat[:64], array):
        values = np.abs(part[part != 0])
        exponents = SHORT_DIGITS - 1 - np.floor(np.log10(values))
        digits = values * 10.0 ** np.minimum(exponents, 300)
        if np.any(np.abs(digits - np.rint(digits)) > 6 * np.finfo(float).eps * digits):
            return False
    return True


def shortened(array: Array) -> Array:
    """Round every entry to the nearest short decimal."""
    result = array.copy()
    nonzero = array != 0
    result[nonzero] = [float(f"{value:.{SHORT_DIGITS}g}") for value in array[nonzero].tolist()]
    return result
