"""Read the MAT format of MATLAB's -v4, which Scilab and Modelica tools also write.

This is not left to SciPy, which sets memory aside for whatever size a file declares. Its `whosmat`, which could test
the sizes first, loops for ever on a negative one.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodec.io import limits
from geodec.io.matlab import storage
from geodec.io.variables import Unreadable, Variables

_STORAGE = ("f8", "f4", "i4", "i2", "u2", "u1")
_FULL, _TEXT, _SPARSE = 0, 1, 2


def parse(data: bytes) -> Variables:
    """Return the variables. Damage raises ValueError, LookupError or `struct.error`."""
    found, position, allowance = {}, 0, limits.Allowance()
    while position < len(data):
        # The type's decimal digits are the byte order, a zero, the storage and the form.
        order = "<" if struct.unpack_from("<I", data, position)[0] < 1000 else ">"
        code, rows, columns, is_complex, width = struct.unpack_from(order + "5I", data, position)
        if code // 100 != (0 if order == "<" else 10) or code % 10 > _SPARSE or is_complex > 1:
            raise ValueError("a variable has an unknown type")
        dtype = np.dtype(order + _STORAGE[code // 10 % 10])
        start, size = position + 20 + width, rows * columns
        name = data[position + 20 : start].partition(b"\0")[0].decode("latin-1")
        position = start + size * (1 + is_complex) * dtype.itemsize
        if position > len(data):
            raise ValueError("it is cut short")
        entries = np.frombuffer(data[start:position], dtype)
        if is_complex:
            entries = entries[:size] + 1j * entries[size:]
        found[name] = _value(code % 10, entries, (rows, columns), allowance)
    return found


def _value(form: int, entries: NDArray[Any], shape: tuple[int, int], allowance: limits.Allowance) -> Any:
    if form == _SPARSE:
        # Each row has an entry's row, column and value; the last row has the matrix's size.
        table = storage.dense(entries.real, shape)
        shape = int(table[-1, 0]), int(table[-1, 1])
    if reason := limits.oversize(shape):
        return Unreadable(reason)
    allowance.take(shape[0] * shape[1], items=shape[0] if form == _TEXT else 1)
    if form == _SPARSE:
        rows, columns = table[:-1, :2].T.astype(np.int64) - 1
        values = table[:-1, 2] + 1j * table[:-1, 3] if table.shape[1] > 3 else table[:-1, 2]
        return storage.sparse(rows, columns, values, shape)
    return storage.dense(entries, shape) if form == _FULL else storage.text(entries, shape, may_be_bytes=True)
