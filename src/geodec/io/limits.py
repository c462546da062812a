"""How much a file may hold. Sizes are tested as declared, before any memory is set aside."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from geodec.errors import InputError

FILE_BYTES = 2**30
"""The size of a file, and of what it unpacks to."""

ORDER = 5000
"""The number of states, and of the signals in any group."""

MATRIX_ENTRIES = ORDER**2
FILE_ENTRIES = 8 * MATRIX_ENTRIES

ITEMS = 200_000
"""The number of variables, fields and cells in a file, and of matrices in a periodic model."""

TRANSFER_TERMS = 2000
"""The coefficients or roots of all numerators, or of all denominators, of one transfer matrix."""

TRANSFER_DEGREE = 150
"""The same for the different polynomials of one row or one column, which a realisation may multiply together."""

CHILD_SECONDS = 30
"""The time for a reader in a child process, which gets another second for each megabyte of the file."""

CHILD_BYTES = 4 * FILE_BYTES

NESTING = 32
"""The depth of structs, cells, objects and brackets."""


def check_bytes(size: int, what: str = "the file") -> None:
    if size > FILE_BYTES:
        raise InputError(f"{what} takes {size / 2**20:.0f} MiB; the limit is {FILE_BYTES / 2**20:.0f} MiB")


def check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse an archive that unpacks to too much. `zipfile` never yields more than is declared."""
    check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked file")


def check_depth(depth: int) -> None:
    if depth > NESTING:
        raise InputError(f"the data is nested more than {NESTING} levels deep, which is the limit")


def oversize(shape: Sequence[int]) -> str | None:
    """Say why an array of this shape is refused, as the rest of a sentence on it; None if it is not."""
    if math.prod(max(size, 1) for size in shape) <= MATRIX_ENTRIES:
        return None
    return f"is {' x '.join(map(str, shape))}; the limit is {ORDER} x {ORDER} entries"


def check_order(name: str, shape: Sequence[int]) -> None:
    """Refuse a model's matrix that has too many rows or columns."""
    if max(shape[-2:], default=0) > ORDER:
        raise InputError(f"{name} is {' x '.join(map(str, shape))}; the limit is {ORDER} rows and columns")


def check_transfer(name: str, table: Sequence[Sequence[NDArray[Any]]]) -> None:
    """Refuse a transfer matrix whose realisation, which is found in exact arithmetic, would take minutes."""
    advice = "which is the limit; save the model as an ss object"
    if sum(max(len(entry), 1) for row in table for entry in row) > TRANSFER_TERMS:
        raise InputError(f"{name} has more than {TRANSFER_TERMS:,} coefficients or roots, {advice}")
    for line in (*table, *zip(*table, strict=True)):
        if sum(map(len, {tuple(entry) for entry in line})) > TRANSFER_DEGREE:
            raise InputError(
                f"{name} has more than {TRANSFER_DEGREE} coefficients or roots in one row or column, {advice}"
            )


class Allowance:
    """What is left of one file's limits while it is being read."""

    def __init__(self) -> None:
        self._items = 0
        self._entries = 0

    def take(self, entries: int = 0, items: int = 1) -> None:
        self._items += items
        self._entries += entries
        if self._items > ITEMS:
            raise InputError(
                f"the file has more than {ITEMS:,} variables, cells or steps, which is the limit"
            )
        if self._entries > FILE_ENTRIES:
            raise InputError(f"the file makes more than {FILE_ENTRIES:,} entries in all, which is the limit")
