"""NumPy's .npz and .npy files, without pickle. A key such as "uncertain/A" or "A/0" stands for nesting."""

from __future__ import annotations

import io
import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from geodec.errors import InputError
from geodec.io import disk, limits
from geodec.io.options import Log, Options
from geodec.io.variables import Unreadable, Variables
from geodec.model.process import ignoring_warnings


def read(path: Path, options: Options, log: Log) -> Variables:
    disk.check_file(path)
    allowance = limits.Allowance()
    # NumPy warns of headers that Python 2 wrote, and Python of the syntax of damaged ones.
    with path.open("rb") as stream, disk.blaming_damage("NumPy file"), ignoring_warnings():
        if stream.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            return {path.stem: _array(stream, path.stat().st_size, allowance)}
        with zipfile.ZipFile(stream) as archive:
            limits.check_archive(archive)
            found = {}
            for member in archive.infolist():
                if member.filename.endswith(".npy"):
                    with archive.open(member) as part:
                        found[member.filename.removesuffix(".npy")] = _array(
                            part, member.file_size, allowance
                        )
    return _nested(found, 0)


def _array(stream: IO[bytes], size: int, allowance: limits.Allowance) -> Any:
    stream.seek(0)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    # NumPy would first set aside whatever length the header declares, up to 4 GiB.
    shape, _, dtype = read_header(io.BytesIO(stream.read(2**16)))
    if dtype.hasobject:
        return Unreadable(
            "holds pickled objects, which are never loaded; save it as a dense array of numbers"
        )
    if reason := limits.oversize(shape):
        return Unreadable(reason)
    if math.prod(shape) * dtype.itemsize > size:
        raise InputError("the NumPy file is damaged: an array is cut short")
    if dtype.kind not in "biufcSU":
        return Unreadable("holds neither numbers nor text")
    is_text = dtype.kind in "SU"
    allowance.take(math.prod(shape), items=math.prod(max(each, 1) for each in shape) if is_text else 1)
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    if dtype.kind == "S":
        array = np.strings.decode(array, errors="replace")
    return array.tolist() if is_text else array


def _nested(flat: Variables, depth: int) -> Any:
    limits.check_depth(depth)
    groups: dict[str, Variables] = {}
    for key, value in flat.items():
        head, _, rest = key.partition("/")
        groups.setdefault(head, {})[rest] = value
    found = {head: group[""] if "" in group else _nested(group, depth + 1) for head, group in groups.items()}
    steps = [str(index) for index in range(len(found))]
    return [found[step] for step in steps] if depth and set(steps) == set(found) else found
