"""The file formats, by suffix."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, TypeAlias

from geodec.errors import InputError
from geodec.io import c_source, csv_folder, json_file, m_script, mat_file, npz_file, workbook
from geodec.io.assembly import Manner
from geodec.io.options import Log, Options
from geodec.io.variables import Variables

Reader: TypeAlias = Callable[[Path, Options, Log], Variables]
Writer: TypeAlias = Callable[[object, BinaryIO, str], None]
"""Takes the thing, the stream and the stem of the file's name."""

READERS: dict[str, tuple[Reader, Manner]] = {
    ".json": (json_file.read, Manner(keywords=True)),
    ".mat": (mat_file.read, Manner(cells=True)),
    ".npz": (npz_file.read, Manner()),
    ".npy": (npz_file.read, Manner()),
    ".m": (m_script.read, Manner(cells=True)),
    ".xlsx": (workbook.read, Manner(flat_vectors=True)),
    ".xlsm": (workbook.read, Manner(flat_vectors=True)),
    **dict.fromkeys(csv_folder.SUFFIXES, (csv_folder.read, Manner(flat_vectors=True))),
}

WRITERS: dict[str, Writer] = {
    ".json": json_file.write,
    ".mat": mat_file.write,
    ".npz": npz_file.write,
    ".c": c_source.write,
    ".h": c_source.write_header,
}


def reader(path: Path) -> tuple[Reader, Manner]:
    if path.is_dir():
        return READERS[".csv"]
    if path.suffix.lower() not in READERS:
        raise InputError(f"the name must end in one of {', '.join(READERS)}, or be a folder of CSV files")
    return READERS[path.suffix.lower()]


def writer(path: Path) -> Writer:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(WRITERS)}")
    return WRITERS[path.suffix.lower()]
