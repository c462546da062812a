"""The file formats, by suffix."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, TypeAlias

from geodec.errors import InputError
from geodec.io import json_file, mat_file
from geodec.io.assembly import Manner
from geodec.io.options import Log, Options
from geodec.io.variables import Variables

Reader: TypeAlias = Callable[[Path, Options, Log], Variables]
Writer: TypeAlias = Callable[[object, BinaryIO, str], None]
"""Takes the thing, the stream and the stem of the file's name."""

READERS: dict[str, tuple[Reader, Manner]] = {
    ".json": (json_file.read, Manner(keywords=True)),
    ".mat": (mat_file.read, Manner()),
}

WRITERS: dict[str, Writer] = {
    ".json": json_file.write,
    ".mat": mat_file.write,
}


def reader(path: Path) -> tuple[Reader, Manner]:
    if path.suffix.lower() not in READERS:
        raise InputError(f"the name must end in one of {', '.join(READERS)}, or be a folder of CSV files")
    return READERS[path.suffix.lower()]


def writer(path: Path) -> Writer:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(WRITERS)}")
    return WRITERS[path.suffix.lower()]
