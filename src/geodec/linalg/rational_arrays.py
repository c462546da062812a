"""NumPy arrays of FLINT rationals. NumPy slices and stacks them; FLINT multiplies and eliminates."""

from __future__ import annotations

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, fmpz
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.linalg.decimals import to_rational
from geodec.linalg.exact import Rational
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.model.arrays import Array, rounded

Rationals: TypeAlias = NDArray[np.object_]

ARITHMETIC = Rational(budget=1e12)
"""Its estimate of the work assumes a dense matrix. Those of polynomial equations are banded."""


def rational(name: str, value: object) -> fmpq:
    """Read a number exactly. A float stands for its shortest decimal."""
    if isinstance(value, fmpq | fmpz):
        return fmpq(value)
    if isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Complex | Decimal):
        number = complex(value)
        if number.imag == 0 and math.isfinite(number.real):
            exact = isinstance(value, Decimal) and number.real
            return fmpq(*value.as_integer_ratio()) if exact else to_rational(number.real)  # type: ignore[union-attr]
    raise InputError(f"{name} has an entry that is not a finite real number: {value!r:.40}")


def _mapped(function: Any, array: NDArray[Any], dtype: type = object) -> NDArray[Any]:
    return np.array([function(entry) for entry in array.ravel().tolist()], dtype=dtype).reshape(array.shape)


def rationals(values: object, name: str = "a matrix") -> Rationals:
    """Read an array of numbers exactly."""
    try:
        array = np.array(values, dtype=object)
    except ValueError:
        raise InputError(f"{name} has parts of different sizes") from None
    kinds = set(map(type, array.flat))
    if kinds <= {fmpq}:
        return array
    return _mapped(fmpq if kinds <= {fmpq, int} else lambda entry: rational(name, entry), array)


def floats(array: Rationals) -> Array:
    return _mapped(rounded, array, float)


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def fractions(array: Rationals) -> NDArray[np.object_]:
    return _mapped(fraction, array)


def zeros(*shape: int) -> Rationals:
    return np.full(shape, fmpq(0), dtype=object)


def identity(size: int) -> Rationals:
    return rationals(np.eye(size, dtype=int))


def mirrored(array: Rationals) -> Rationals:
    """Transpose about the antidiagonal. Products reverse, and lower triangular matrices stay so."""
    return np.swapaxes(array, -1, -2)[..., ::-1, ::-1]


def to_flint(matrix: Rationals) -> ExactMatrix:
    return ExactMatrix(ARITHMETIC, fmpq_mat(*matrix.shape, matrix.ravel().tolist()))


def from_flint(matrix: Any) -> Rationals:
    return np.array(matrix.raw.entries(), dtype=object).reshape(matrix.shape)


def product(first: Rationals, *others: Rationals) -> Rationals:
    result = to_flint(first)
    for other in others:
        result @= to_flint(other)
    return from_flint(result)


def surely_full_rank(matrix: Rationals) -> bool:
    """Test for full rank modulo a prime, without long numbers. A yes is a proof, and a no all but one."""
    return ARITHMETIC.residues(to_flint(matrix)).rank() == min(matrix.shape)


def rank(matrix: Rationals) -> int:
    return min(matrix.shape) if surely_full_rank(matrix) else to_flint(matrix).rank()


def right_quotient(matrix: Rationals, nonsingular: Rationals) -> Rationals:
    """Return the X with X @ nonsingular = matrix."""
    solution = to_flint(nonsingular.T).raw.solve(to_flint(matrix.T).raw)
    return from_flint(ExactMatrix(ARITHMETIC, solution)).T


def inverse(matrix: Rationals) -> Rationals | None:
    """Return the inverse of a square matrix, or None if it is singular."""
    return right_quotient(identity(len(matrix)), matrix) if rank(matrix) == len(matrix) else None
