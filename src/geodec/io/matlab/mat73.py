"""Read the MAT format of MATLAB's -v7.3, which is HDF5. This runs in a `child` process.

h5py does the parsing. mat-io is not used here, because it follows links to other files, and because it loads a
variable of any size and fails on all variables if it cannot read one.
"""

from __future__ import annotations

import math
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.matlab import storage
from geodec.io.variables import Unreadable, Variables, matlab_object

_NUMERIC = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_ELSEWHERE = Unreadable("is a link to data elsewhere, which is never followed")


def read(path: str) -> Variables:
    with h5py.File(path, "r", locking=False) as file:
        return _Reader(file).members(file, 0)


def has_links(path: str) -> bool:
    """Tell whether anything in the file leads to data elsewhere."""
    with h5py.File(path, "r", locking=False) as file:
        names: list[str] = []
        file.visit_links(names.append)
        return any(not _is_local(file, name) or _is_stored_elsewhere(file[name]) for name in names)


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
            if cls == "struct":  # One struct without fields is also marked as empty.
                return {} if math.prod(shape) == 1 else storage.STRUCT_ARRAY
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
        if _is_stored_elsewhere(dataset):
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


def _is_stored_elsewhere(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and bool(node.external or node.is_virtual)
