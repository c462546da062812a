"""Turn what a user passes into read-only real matrices, or say what is wrong with it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from dataclasses import fields
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.model.copying import KeepsReadOnly


class Entries(Enum):
    """Marks a type hint as that of an array. What `NDArray` itself expands to varies with NumPy and Python."""

    REAL = "real"
    COMPLEX = "complex"


Array: TypeAlias = Annotated[NDArray[np.floating[Any]], Entries.REAL]
ComplexArray: TypeAlias = Annotated[NDArray[Any], Entries.COMPLEX]
SampleTime: TypeAlias = float | bool
"""0 for continuous time, a positive sample time, or True for discrete time of unstated period."""

LARGEST_ENTRY = 1e100
"""Entries are squared and multiplied in pairs, which must not overflow."""

LARGEST_ORDER = 30_000
"""The most rows or columns of a dense matrix. A square one of that size takes 7 GB, and a design needs dozens."""

UNDERFLOW = 1e-300
"""Stands in for zero in a divisor or a logarithm. It is about the smallest float with all its digits."""

NEGLIGIBLE = 1e-9
"""A part this much smaller than the whole may be the rounding of a long computation."""


def real_array(name: str, value: object) -> Array:
    """Return a float copy of `value`, which may have any shape but only finite real entries."""
    refuse_huge(name, getattr(value, "shape", None))
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        raw = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if raw.dtype.kind == "c":
        if np.any(raw.imag != 0):
            raise InputError(f"{name} has a complex entry{_position(raw.imag != 0)}; it must be real")
        raw = raw.real
    elif raw.dtype.kind not in "biuf":
        for entry in np.asarray(value, dtype=object).flat:
            if not isinstance(entry, numbers.Real | Decimal):
                raise InputError(f"{name} has an entry that is not a real number: {entry!r:.40}")
    try:
        array = np.array(raw, dtype=float, order="C")
    except (OverflowError, ValueError, TypeError):
        raise InputError(f"{name} has an entry that does not fit a floating-point number") from None
    if not np.vdot(array, array) <= LARGEST_ENTRY**2:  # one quick pass clears all ordinary data
        for bad, what in (
            (np.isnan(array), "a NaN"),
            (np.isinf(array), "an infinite entry"),
            (np.abs(array) > LARGEST_ENTRY, f"an entry beyond {LARGEST_ENTRY:g}"),
        ):
            if bad.any():
                raise InputError(f"{name} has {what}{_position(bad)}")
    return array


def refuse_huge(name: str, shape: object) -> None:
    """Refuse by its shape, before any copy is made, what no machine could work on. A long signal is not that."""
    if isinstance(shape, tuple) and math.prod(shape) > LARGEST_ORDER**2:
        raise InputError(
            f"{name} is {' x '.join(map(str, shape))}, but geodec works on dense matrices and takes at most "
            f"{LARGEST_ORDER:,} states; reduce the model first, by balanced truncation for example"
        )


def _position(mask: NDArray[np.bool_]) -> str:
    if mask.ndim != 2:
        return ""
    row, column = np.argwhere(mask)[0] + 1
    return f" in row {row}, column {column}"


def matrix(
    name: str, value: object, rows: int | None = None, columns: int | None = None, why: str = ""
) -> Array:
    """Return `value` as a read-only matrix, with the given numbers of rows and columns.

    A scalar is a 1 x 1 matrix. A flat vector becomes a row or a column, whichever fits. An empty
    value has no rows or no columns, whichever is left open. `why` ends the message on a wrong shape.
    """
    return _shaped(name, real_array(name, value), rows, columns, why)


def _shaped(name: str, array: Array, rows: int | None, columns: int | None, why: str) -> Array:
    if array.ndim == 2 and _fits(array.shape, rows, columns):
        return frozen(array)
    if array.ndim > 2:
        raise InputError(f"{name} has {array.ndim} dimensions; it must be a matrix")
    if array.size == 0:
        if not (rows and columns):
            array = np.zeros((rows or 0, columns or 0))
    elif array.ndim < 2:
        column = _fits((array.size, 1), rows, columns) and (rows is not None or columns == 1)
        array = array.reshape((-1, 1) if column else (1, -1))
    array = np.atleast_2d(array)
    if not _fits(array.shape, rows, columns):
        if rows is not None and columns is not None:
            wanted = f"be {rows} x {columns}"
        else:
            wanted = "have " + (count(columns or 0, "column") if rows is None else count(rows, "row"))
        raise InputError(f"{name} is {array.shape[0]} x {array.shape[1]} but must {wanted}{why}")
    return frozen(array)


def _fits(shape: tuple[int, ...], rows: int | None, columns: int | None) -> bool:
    return rows in (None, shape[0]) and columns in (None, shape[1])


def square_matrix(name: str, value: object) -> Array:
    """Return `value` as a read-only square matrix."""
    array = matrix(name, value)
    if array.shape == (1, 0):
        return frozen(np.zeros((0, 0)))
    if array.shape[0] != array.shape[1]:
        raise InputError(f"{name} is {array.shape[0]} x {array.shape[1]} but must be square")
    return array


def mass_matrix(value: object, order: int) -> Array | None:
    """Return the E of E x' = A x + B u. None, an empty matrix and the identity all give None."""
    if value is None or not (array := real_array("E", value)).size:
        return None
    E = matrix(
        "E", array, order, order, ", like A: it is the matrix of E x' = A x + ..., not a disturbance matrix"
    )
    return None if np.count_nonzero(E) == order and np.all(np.diag(E) == 1) else E


def feedthrough(name: str, value: object, rows: int, columns: int, why: str = "") -> Array:
    """Return a D matrix. None, an empty matrix and the scalar 0 stand for a zero of any size."""
    if value is not None:
        array = real_array(name, value)
        if array.size > 1 or array.any():
            return _shaped(name, array, rows, columns, why)
    return frozen(np.zeros((rows, columns)))


def rounded(fraction: Any) -> float:
    """Return the float nearest to a rational number, or an infinity where there is none."""
    try:
        return int(fraction.numerator) / int(fraction.denominator)
    except OverflowError:
        return math.inf if fraction > 0 else -math.inf


def all_rounded(fractions: Any) -> Array:
    """Round a list or an array of rational numbers."""
    entries = np.asarray(fractions, dtype=object)
    return np.array([rounded(x) if x else 0.0 for x in entries.flat]).reshape(entries.shape)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make `array` read-only and return it."""
    array.flags.writeable = False
    return array


def sample_time(dt: object) -> SampleTime:
    """Return a valid `dt`."""
    if isinstance(dt, bool | np.bool_):
        return True if dt else 0.0
    if isinstance(dt, numbers.Real) and 0 <= dt <= LARGEST_ENTRY:  # type: ignore[operator]
        return float(dt)
    raise InputError(f"dt must be 0 (continuous time), a positive sample time or True, not {dt!r:.40}")


def positive(name: str, value: object) -> float:
    """Return `value` as a positive, finite float."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and 0 < float(value) < math.inf:
        return float(value)
    raise InputError(f"{name} must be a positive number, not {value!r:.40}")


def signal_names(name: str, value: object, size: int, prefix: str) -> tuple[str, ...]:
    """Return `size` distinct names: the given ones, or prefix1, prefix2 and so on."""
    if value is None:
        return _numbered(prefix, size)
    if isinstance(value, str):
        value = [value]
    names = tuple(value) if isinstance(value, Iterable) else (None,)
    if not all(isinstance(item, str) and item for item in names):
        raise InputError(f"{name} must be a list of names, each a non-empty string")
    if len(names) != size:
        raise InputError(f"{name} has {count(len(names), 'name')} for {count(size, 'signal')}")
    if len(set(names)) != size:
        repeated = next(item for item in names if names.count(item) > 1)
        raise InputError(f"{name} uses the name {repeated!r:.40} twice")
    return tuple(map(str, names))


@lru_cache(maxsize=64)
def _numbered(prefix: str, size: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{index + 1}" for index in range(size))


def count(number: int, noun: str) -> str:
    """Return "1 state" or "3 states"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


class Record(KeepsReadOnly):
    """Base of the frozen dataclasses that hold arrays: two are equal when all their fields are."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return NotImplemented
        return all(map(_same, self._fields().values(), other._fields().values()))

    __hash__ = None  # type: ignore[assignment]

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    return bool(first == second)
