"""Write variables in the MAT format of MATLAB's -v7.

This is not left to SciPy, which stores text as UTF-8 and gives its size in characters. Octave reads that many bytes,
and so cuts short every name that is not ASCII.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from geodec.errors import InputError
from geodec.io.matlab.codes import LOGICAL, Element, Kind
from geodec.io.variables import Variables

_HEADER = b"MATLAB 5.0 MAT-file, written by geodec".ljust(116) + bytes(8) + b"\0\1IM"

_LARGEST_ELEMENT = 2**32 - 1

_NUMBERS = {
    "f": (Kind.DOUBLE, Element.DOUBLE, "<f8"),
    "i": (Kind.INT64, Element.INT64, "<i8"),
    "b": (Kind.UINT8 | LOGICAL, Element.UINT8, "u1"),
}
"""For each of NumPy's kinds of number: the class of the array, the type of its element, and its storage."""


def write(variables: Variables, stream: BinaryIO) -> None:
    """Write numbers, matrices and strings. A tuple becomes a cell array, and a dictionary a struct."""
    stream.write(_HEADER)
    for name, value in variables.items():
        packed = zlib.compress(_array(value, name))
        stream.write(_tag(Element.COMPRESSED, packed) + packed)


def _array(value: Any, name: str = "") -> bytes:
    kind, shape, content = _content(value)
    flags = _element(Element.UINT32, struct.pack("<II", kind, 0))
    size = _element(Element.INT32, struct.pack(f"<{len(shape)}i", *shape))
    return _element(Element.MATRIX, flags + size + _element(Element.INT8, name.encode()) + content)


def _content(value: Any) -> tuple[int, Sequence[int], bytes]:
    """Return the class of a value's array, its size, and the elements that follow its name."""
    if isinstance(value, str):
        return Kind.CHAR, _row(len(value)), _text(value)
    if isinstance(value, tuple):
        return Kind.CELL, _row(len(value)), b"".join(map(_array, value))
    if isinstance(value, dict):
        width = max(map(len, value), default=0) + 1
        names = b"".join(name.encode().ljust(width, b"\0") for name in value)
        fields = _element(Element.INT32, struct.pack("<i", width)) + _element(Element.INT8, names)
        return Kind.STRUCT, (1, 1), fields + b"".join(map(_array, value.values()))
    array = np.atleast_2d(value)
    kind, element, storage = _NUMBERS[array.dtype.kind]
    return kind, array.shape, _element(element, array.astype(storage, copy=False).tobytes("F"))


def _row(length: int) -> tuple[int, int]:
    return min(length, 1), length


def _text(text: str) -> bytes:
    """Take the narrowest encoding with one unit for each character, so that all readers agree on the size."""
    if text.isascii():
        return _element(Element.UTF8, text.encode())
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InputError(f"the name {text!r:.40} is not valid Unicode, so a .mat file cannot hold it")
    if max(text) <= "\uffff":
        return _element(Element.UTF16, text.encode("utf-16-le"))
    return _element(Element.UTF32, text.encode("utf-32-le"))


def _element(element: Element, data: bytes) -> bytes:
    if len(data) <= 4:  # Such an element shares eight bytes with its tag.
        return struct.pack("<HH4s", element, len(data), data)
    return _tag(element, data) + data + bytes(-len(data) % 8)


def _tag(element: Element, data: bytes) -> bytes:
    if len(data) > _LARGEST_ELEMENT:
        raise InputError("a variable of a .mat file must be under 4 GB; save this model as .npz")
    return struct.pack("<II", element, len(data))
