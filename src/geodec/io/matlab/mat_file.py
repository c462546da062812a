"""MATLAB's .mat files: tell the versions apart."""

from __future__ import annotations

import struct
import zlib
from pathlib import Path

import numpy as np

from geodec.errors import InputError
from geodec.io import disk
from geodec.io.matlab import mat4, mat5, mat73
from geodec.io.options import Log, Options
from geodec.io.variables import Variables

_HDF5 = b"\x89HDF\r\n\x1a\n"


def read(path: Path, options: Options, log: Log) -> Variables:
    data = disk.read_bytes(path)
    if not data:
        raise InputError("the file is empty")
    if data.startswith(_HDF5, 512):
        return mat73.read(path)
    if 0 in data[:4]:
        parse = mat4.parse
    elif data[124 : mat5.HEADER_BYTES] in (b"\0\1IM", b"\1\0MI"):
        parse = mat5.parse
    else:
        raise InputError(
            "this is not a binary MAT file; in MATLAB or Octave, write one with save('plant.mat', '-v7')"
        )
    try:
        with np.errstate(all="ignore"):
            return parse(data)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, struct.error, zlib.error) as error:
        cause = f": {error}" if type(error) is ValueError else ""
        raise InputError(f"the MAT file is damaged{cause}") from None
