"""Read the MAT format of MATLAB's -v6 and -v7.

This is not left to SciPy or mat-io, because their compiled readers trust the sizes and type codes in a file. With
three bytes of a small file changed, each crashed the interpreter or asked for gigabytes in 7 to 10% of the trials.
A child process would contain that, but would add a second or two to every load. This reader only ever takes slices
of the bytes that are there, and can skip a variable that is too large.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geodec.io import limits
from geodec.io.matlab import layouts, storage
from geodec.io.matlab.codes import COMPLEX, LOGICAL, Element, Kind
from geodec.io.variables import Unreadable, Variables, matlab_object

HEADER_BYTES = 128

_STORAGE: dict[int, str] = {
    Element.INT8: "i1",
    Element.INT16: "i2",
    Element.INT32: "i4",
    Element.INT64: "i8",
    Element.UINT8: "u1",
    Element.UINT16: "u2",
    Element.UINT32: "u4",
    Element.UINT64: "u8",
    Element.SINGLE: "f4",
    Element.DOUBLE: "f8",
    Element.UTF8: "u1",
    Element.UTF16: "u2",
    Element.UTF32: "u4",
}

_Elements: TypeAlias = Iterator[tuple[int, memoryview]]


def parse(data: bytes) -> Variables:
    """Return the variables. Damage raises ValueError, LookupError, `struct.error` or `zlib.error`."""
    return _Parser("<" if data[126:128] == b"IM" else ">").variables(memoryview(data)[HEADER_BYTES:])


class _Parser:
    def __init__(self, byte_order: str) -> None:
        self.byte_order = byte_order
        self.allowance = limits.Allowance()
        self.unpacked = 0

    def variables(self, data: memoryview) -> Variables:
        found = {}
        for code, body in self.elements(data):
            if code == Element.COMPRESSED:
                code, body = self.inflate(body)
            if code != Element.MATRIX:
                raise ValueError("a variable has an unknown type")
            name, value = self.array(body, 0)
            if name:  # The nameless variable is the private store of MATLAB's objects.
                found[name] = value
        return found

    def elements(self, data: memoryview) -> _Elements:
        position = 0
        while position < len(data):
            code, size = struct.unpack_from(self.byte_order + "II", data, position)
            if code >> 16:  # An element of up to four bytes shares eight bytes with its tag.
                code, size, start, end = code & 0xFFFF, code >> 16, position + 4, position + 8
            else:
                start = position + 8
                end = start + size + (0 if code == Element.COMPRESSED else -size % 8)
            if start + size > min(end, len(data)):
                raise ValueError("it is cut short")
            yield code, data[start : start + size]
            position = end

    def inflate(self, body: memoryview) -> tuple[int, memoryview]:
        code, size = struct.unpack(self.byte_order + "II", zlib.decompressobj().decompress(body[:4096], 8))
        self.unpacked += size
        limits.check_bytes(self.unpacked, "the unpacked file")
        stream = zlib.decompressobj()
        data = stream.decompress(body, size + 16)
        if not stream.eof:
            raise ValueError("a compressed variable is cut short")
        return code, memoryview(data)[8 : 8 + size]

    def part(self, parts: _Elements) -> tuple[int, memoryview]:
        for part in parts:
            return part
        raise ValueError("a variable is cut short")

    def numbers(self, parts: _Elements) -> NDArray[Any]:
        code, body = self.part(parts)
        return np.frombuffer(body, self.byte_order + _STORAGE[code])

    def name(self, parts: _Elements) -> str:
        return str(self.part(parts)[1], "utf-8", "replace")

    def array(self, data: memoryview, depth: int) -> tuple[str, Any]:
        """Return the name and the value of one array."""
        limits.check_depth(depth)
        self.allowance.take()
        if not data:
            return "", np.zeros((0, 0))
        parts = self.elements(data)
        flags = int(self.numbers(parts)[0])
        if flags & 0xFF == Kind.OPAQUE:
            name, _, cls = (self.name(parts) for _ in range(3))
            return name, matlab_object(cls)
        shape = [int(size) for size in self.numbers(parts)[:33]]
        name = self.name(parts)
        if not 2 <= len(shape) <= 32 or min(shape) < 0:
            raise ValueError("a variable has an impossible size")
        if reason := limits.oversize(shape):
            return name, Unreadable(reason)
        return name, self.value(parts, flags, shape, depth)

    def value(self, parts: _Elements, flags: int, shape: list[int], depth: int) -> Any:
        cls, size = flags & 0xFF, math.prod(shape)
        if cls == Kind.OBJECT:
            return layouts.old_object(self.name(parts))
        if cls == Kind.FUNCTION:
            return Unreadable("is a function handle")
        if cls == Kind.CELL:
            return storage.cells([self.child(parts, depth) for _ in range(size)], shape)
        if cls == Kind.STRUCT:
            return self.struct(parts, size, depth)
        self.allowance.take(size, items=shape[0] if cls == Kind.CHAR and size else 0)
        if cls == Kind.CHAR:
            return self.text(parts, shape) if size else ""
        if cls == Kind.SPARSE:
            rows, starts = self.numbers(parts), self.numbers(parts)
            entries = np.ones(len(rows)) if flags & LOGICAL else self.entries(parts, flags)
            return storage.sparse_by_columns(rows, starts, entries, shape)
        array = storage.dense(self.entries(parts, flags), shape)
        return array.astype(bool) if flags & LOGICAL else array

    def entries(self, parts: _Elements, flags: int) -> NDArray[Any]:
        real = self.numbers(parts)
        return real + 1j * self.numbers(parts) if flags & COMPLEX else real

    def text(self, parts: _Elements, shape: list[int]) -> str | list[str]:
        code, body = self.part(parts)
        codes = self.numbers(iter([(code, body)]))
        if code != Element.UTF8:
            return storage.text(codes, shape)
        if len(body) == math.prod(shape):  # Octave counts bytes, where MATLAB and SciPy count characters.
            return storage.text(codes, shape, may_be_bytes=True)
        return storage.text(np.frombuffer(str(body, "utf-8", "replace").encode("utf-32-le"), "<u4"), shape)

    def child(self, parts: _Elements, depth: int) -> Any:
        return self.array(self.part(parts)[1], depth + 1)[1]

    def struct(self, parts: _Elements, size: int, depth: int) -> Any:
        if size != 1:
            return storage.STRUCT_ARRAY
        width, packed = int(self.numbers(parts)[0]), self.part(parts)[1]
        names = (packed[start : start + width] for start in range(0, len(packed), max(width, 1)))
        return {str(name, "utf-8", "replace").partition("\0")[0]: self.child(parts, depth) for name in names}
