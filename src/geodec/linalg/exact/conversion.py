"""Read a user's numbers as FLINT's rationals, and return those as Python's fractions.

Importing this also tells `pickle` and `copy` how to take apart the FLINT types that results hold.
"""

from __future__ import annotations

import copyreg
import math
import numbers
from decimal import Decimal
from fractions import Fraction

import numpy as np
from flint import acb, arb, fmpq, fmpq_poly, fmpz

from geodec.errors import InputError
from geodec.linalg.decimals import to_rational


def read_number(name: str, value: object) -> fmpq:
    """Read a number exactly. A float stands for its shortest decimal."""
    if isinstance(value, int | fmpq | fmpz):
        return fmpq(value)
    if isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Complex | Decimal):
        number = complex(value)
        if number.imag == 0 and math.isfinite(number.real):
            exact = isinstance(value, Decimal) and number.real
            return fmpq(*value.as_integer_ratio()) if exact else to_rational(number.real)  # type: ignore[union-attr]
    raise InputError(f"{name} has an entry that is not a finite real number: {value!r:.40}")


def read_numbers(name: str, values: object) -> tuple[list[fmpq], tuple[int, ...]]:
    """Read an array of numbers exactly, and return its entries, row by row, and its shape."""
    try:
        array = np.array(values, dtype=object)
    except ValueError:
        raise InputError(f"{name} has parts of different sizes") from None
    return [read_number(name, entry) for entry in array.ravel().tolist()], array.shape


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _ball_parts(ball: arb) -> tuple[tuple[int, ...], ...]:
    """Return the midpoint and the radius, each as a mantissa and an exponent, which no working precision rounds."""
    return tuple(tuple(map(int, part.man_exp())) for part in (ball.mid(), ball.rad()))


copyreg.pickle(fmpq_poly, lambda polynomial: (fmpq_poly, (polynomial.coeffs(),)))
copyreg.pickle(arb, lambda ball: (arb, _ball_parts(ball)))
copyreg.pickle(acb, lambda ball: (acb, (ball.real, ball.imag)))
