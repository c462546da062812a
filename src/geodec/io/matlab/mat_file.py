"""Files named .mat: tell apart the versions of MATLAB's format, and Octave's own formats."""

from __future__ import annotations

import gzip
import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from geodec.errors import InputError
from geodec.io import disk, extras, limits
from geodec.io.matlab import child, mat4, mat5, octave_text, stored_objects
from geodec.io.options import Log, Options
from geodec.io.variables import Variables

_HDF5, _GZIP, _OCTAVE_BINARY = b"\x89HDF\r\n\x1a\n", b"\x1f\x8b", b"Octave-1-"


def read(path: Path, options: Options, log: Log) -> Variables:
    data = disk.read_bytes(path)
    if data.startswith(_HDF5, 512):
        extras.check_installed("h5py", "mat73", "reading a MAT 7.3 file")
        variables = child.read("mat73", path, "the HDF5 library")
    else:
        variables = _parsed(_unzipped(data) if data.startswith(_GZIP) else data, options)
    stored_objects.resolve(variables, path)
    stored_objects.refuse_cells(variables)
    return variables


def _unzipped(data: bytes) -> bytes:
    """Undo Octave's -zip. The size is not declared, so it is counted first, a piece at a time."""
    with disk.blaming_damage("gzip file"), gzip.open(io.BytesIO(data)) as stream:
        while stream.read(2**20):
            limits.check_bytes(stream.tell(), "the unpacked part of the file")
        size = stream.tell()
        stream.seek(0)
        return stream.read(size)


def _parsed(data: bytes, options: Options) -> Variables:
    if not data:
        raise InputError("the file is empty")
    if data.startswith((_OCTAVE_BINARY, _HDF5)):
        form = "HDF5, as from Octave's -hdf5" if data.startswith(_HDF5) else "Octave's -binary format"
        raise InputError(f"this is {form}, which is not read; in Octave, load it and save it with -text")
    if octave_text.is_octave_text(data):
        with _blaming_damage("Octave's text file"):
            return octave_text.parse(data, options.encoding)
    with _blaming_damage("the MAT file"):
        if 0 in data[:4]:
            return mat4.parse(data)
        if data[124 : mat5.HEADER_BYTES] in (b"\0\1IM", b"\1\0MI"):
            return mat5.parse(data)
    raise InputError(
        "this is not a binary MAT file, nor Octave's text format; write one with save('plant.mat', '-v7')"
    )


@contextmanager
def _blaming_damage(what: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, struct.error, zlib.error) as error:
        cause = f": {error}" if type(error) is ValueError else ""
        raise InputError(f"{what} is damaged{cause}") from None
