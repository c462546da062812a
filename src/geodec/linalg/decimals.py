"""Between floats and rationals. A float stands for its shortest decimal: 0.1 is 1/10."""

from __future__ import annotations

from decimal import Decimal

import numpy as np
from flint import fmpq

from geodec.linalg.tolerances import EPS, ROUNDING, SHORT_DIGITS, SHORTCUT_ACCURACY
from geodec.model.arrays import UNDERFLOW, Array, ComplexArray


def to_rational(value: float) -> fmpq:
    """Return the shortest decimal that rounds to `value`."""
    return fmpq(*Decimal(repr(float(value))).as_integer_ratio()) if value else fmpq(0)


def is_short(array: Array) -> bool:
    """Tell whether every entry is a short decimal, give or take the rounding of a change of units."""
    # Computed data nearly always show in their first entries, which costs far less than a pass over all.
    # This test is the more lenient, so it rejects only what the pass would.
    for value in array.flat[:16].tolist():
        if abs(float(f"{value:.{SHORT_DIGITS}g}") - value) > ROUNDING * abs(value):
            return False
    values = np.abs(array[array != 0])
    exponents = SHORT_DIGITS - 1 - np.floor(np.log10(values))
    digits = values * 10.0 ** np.minimum(exponents, 300)
    return not np.any(np.abs(digits - np.rint(digits)) > 6 * EPS * digits)


def any_round(values: ComplexArray) -> bool:
    """Tell whether some value, to within `SHORTCUT_ACCURACY`, has a real part or a modulus of a few digits."""
    sizes = np.abs(values)
    unit = 10.0 ** (np.floor(np.log10(sizes + UNDERFLOW)) + 1 - SHORT_DIGITS // 2)
    parts = np.array([values.real, sizes])
    return bool(np.any(np.abs(parts - unit * np.rint(parts / unit)) <= 10 * SHORTCUT_ACCURACY * sizes))


def shortened(array: Array) -> Array:
    """Round every entry to the nearest short decimal."""
    result = array.copy()
    nonzero = array != 0
    result[nonzero] = [float(f"{value:.{SHORT_DIGITS}g}") for value in array[nonzero].tolist()]
    return result
