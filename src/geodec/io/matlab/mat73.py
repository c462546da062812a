"""The child process of `mat73`. It prints a line of JSON that outlines the variables, then their arrays."""

from __future__ import annotations

import io
import json
import math
import sys
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.matlab import storage
from geodec.io.variables import Unreadable, matlab_object

_NUMERIC = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_ELSEWHERE = Unreadable("is a link to data elsewhere, which is never followed")


class _Reader:
    def __init__(self, file: Any) -> None:
        self.file = file
        self.allowance = limits.Allowance()

    def members(self, group: Any, depth: int) -> dict[str, Any]:
        return {
            name: self.value(group[name], depth + 1) if _is_local(group, name) else _ELSEWHERE
            for name in group
            if not name.startswith("#")
        }

    def value(self, node: Any, depth: int) -> Any:
        limits.check_depth(depth)
        self.allowance.take()
        cls = node.attrs.get("MATLAB_class", "struct" if isinstance(node, h5py.Group) else "double")
        cls = cls.decode() if isinstance(cls, bytes) else str(cls)
        if cls not in _NUMERIC | {"struct", "cell", "char", "canonical empty"}:
            return matlab_object(cls)
        if isinstance(node, h5py.Group):
            return self.sparse(node) if "MATLAB_sparse" in node.attrs else self.members(node, depth)
        shape = node.shape[::-1] or (1, 1)
        if reason := limits.oversize(shape):
            return Unreadable(reason)
        entries = self.entries(node)
        if node.attrs.get("MATLAB_empty"):  # The entries are then the size.
            shape = [int(size) for size in entries[:32]]
            if reason := limits.oversize(shape):
                return Unreadable(reason)
            entries = np.zeros(0)
        if cls == "cell":
            return storage.cells([self.value(self.file[item], depth + 1) for item in entries], shape)
        if entries.dtype.kind not in "biufc":
            return Unreadable("is not numeric; of an array of structs, save the one that you mean by itself")
        if cls == "char":
            self.allowance.take(items=shape[0])
            return storage.text(entries, shape)
        return storage.dense(entries.astype(bool) if cls == "logical" else entries, shape)

    def entries(self, dataset: Any) -> NDArray[Any]:
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{dataset.name.lstrip('/')} {_ELSEWHERE.reason}")
        limits.check_bytes(dataset.size * dataset.dtype.itemsize, "the unpacked file")
        self.allowance.take(dataset.size, items=0)
        stored = np.ravel(dataset[()])
        return stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored

    def sparse(self, group: Any) -> Any:
        if not all(_is_local(group, name) for name in group):
            return _ELSEWHERE
        shape = int(group.attrs["MATLAB_sparse"]), group["jc"].size - 1
        if reason := limits.oversize(shape):
            return Unreadable(reason)
        self.allowance.take(math.prod(shape))
        parts = (self.entries(group[name]) if name in group else np.zeros(0) for name in ("ir", "jc", "data"))
        rows, starts, entries = parts
        return storage.sparse_by_columns(rows, starts, entries, shape)


def _is_local(group: Any, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _outline(value: Any, arrays: io.BytesIO) -> list[Any]:
    if isinstance(value, dict):
        return ["struct", {name: _outline(item, arrays) for name, item in value.items()}]
    if isinstance(value, list):
        return ["cell", [_outline(item, arrays) for item in value]]
    if isinstance(value, np.ndarray):
        np.save(arrays, value, allow_pickle=False)
        return ["array", None]
    return (
        ["unreadable", [value.reason, value.is_model]] if isinstance(value, Unreadable) else ["text", value]
    )


def main(path: str) -> None:
    arrays = io.BytesIO()
    try:
        with h5py.File(path, "r", locking=False) as file:
            outline = _outline(_Reader(file).members(file, 0), arrays)
    except InputError as error:
        outline = ["error", str(error)]
    sys.stdout.buffer.write(json.dumps(outline).encode() + b"\n")
    sys.stdout.buffer.write(arrays.getbuffer())


if __name__ == "__main__":
    main(sys.argv[1])
