"""Turn the parts in which the MAT formats store a value into the value."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodec.io.variables import Unreadable

STRUCT_ARRAY = Unreadable("is an array of structs; save the one that you mean by itself")


def dense(entries: NDArray[Any], shape: Sequence[int]) -> NDArray[Any]:
    """Arrange entries that are stored by columns. MATLAB's A(:, :, k) becomes A[k]."""
    array = entries.reshape(tuple(shape)[::-1])
    return array.swapaxes(-1, -2) if array.ndim > 1 else array


def sparse(
    rows: NDArray[Any], columns: NDArray[Any], entries: NDArray[Any], shape: Sequence[int]
) -> NDArray[Any]:
    """Return the dense matrix with the given entries; indices count from 0."""
    array = np.zeros(shape, np.result_type(entries, float))
    np.add.at(array.ravel(), np.ravel_multi_index((rows, columns), shape) if len(rows) else [], entries)
    return array


def sparse_by_columns(
    rows: NDArray[Any], starts: NDArray[Any], entries: NDArray[Any], shape: Sequence[int]
) -> NDArray[Any]:
    """Return the dense matrix whose column j has the entries from starts[j] up to starts[j + 1]."""
    starts = starts.astype(np.int64)
    size = starts[-1]
    if starts[0] != 0 or not 0 <= starts.min() <= starts.max() <= min(len(rows), len(entries)):
        raise ValueError("a sparse matrix has wrong column pointers")
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    return sparse(rows[:size].astype(np.int64), columns, entries[:size], shape)


def text(codes: NDArray[Any], shape: Sequence[int], *, may_be_bytes: bool = False) -> str | list[str]:
    """Return a char array as a string, or as a list of strings if it has several rows.

    If the codes `may_be_bytes`, as Octave's are, a row that is valid UTF-8 is read so.
    """
    if codes.size == 0:
        return ""
    rows = codes.astype("<u4").reshape((shape[0], -1), order="F")
    strings = [_line(row, may_be_bytes) for row in rows]
    return strings[0] if len(strings) == 1 else [string.rstrip() for string in strings]


def _line(codes: NDArray[Any], may_be_bytes: bool) -> str:
    line = codes.tobytes().decode("utf-32-le", "surrogatepass")
    if may_be_bytes:
        with suppress(UnicodeError):
            return line.encode("latin-1").decode()
    # MATLAB stores characters beyond 16 bits as pairs of surrogates, which this joins.
    return line.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def cells(items: list[Any], shape: Sequence[int]) -> list[Any]:
    """Return a cell array as a list, or as a list of its rows if it is not a vector."""
    if sum(size > 1 for size in shape) < 2 or not items:
        return items
    return [items[row :: shape[0]] for row in range(shape[0])]
