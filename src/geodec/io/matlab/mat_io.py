"""Read the fields of MATLAB's model objects with the library mat-io. This runs in a `child` process.

MATLAB keeps all objects of a file in one undocumented store, and a variable holds only a reference into it.
"""

from __future__ import annotations

import math
from typing import Any

import h5py
import matio
import numpy as np
import scipy.sparse

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.matlab import layouts, mat73, storage
from geodec.io.variables import Unreadable, matlab_object

_FIELDS = ("Data_", "IOSize_", *layouts.MATLAB_LABELS)


def read(path: str, places: list[list[str]]) -> list[Any]:
    """Return the fields of the object at each place, which is a variable's name and then those of struct fields."""
    if h5py.is_hdf5(path) and mat73.has_links(path):
        raise InputError("the file has links to data elsewhere, which are never followed")
    variables = matio.load_from_mat(path, variable_names=sorted({place[0] for place in places}))
    allowance, found = limits.Allowance(), []
    for name, *inner in places:
        value = variables[name]
        for field in inner:
            value = value[field].item()
        fields = getattr(value, "properties", None)
        fields = fields if isinstance(fields, dict) else {}
        found.append({key: _plain(fields[key], allowance, 0) for key in _FIELDS if key in fields})
    return found


def _plain(value: Any, allowance: limits.Allowance, depth: int) -> Any:
    """Return one of mat-io's values as our readers give it. An object with a model's data becomes a struct."""
    limits.check_depth(depth)
    allowance.take()

    def inner(item: Any) -> Any:
        return _plain(item, allowance, depth + 1)

    if cls := getattr(value, "classname", None):
        fields = getattr(value, "properties", None)
        if not cls.startswith("ltipack."):
            return matlab_object(cls)
        if isinstance(fields, dict):
            return {name: inner(item) for name, item in fields.items()}
        return layouts.MODEL_ARRAY
    if not (isinstance(value, np.ndarray) or scipy.sparse.issparse(value)):
        return value if isinstance(value, str) else np.zeros((0, 0))
    if reason := limits.oversize(value.shape):
        return Unreadable(reason)
    allowance.take(math.prod(value.shape), items=0)
    array = value.toarray() if scipy.sparse.issparse(value) else np.asarray(value)
    if array.dtype.names:
        if array.size != 1:
            return storage.STRUCT_ARRAY
        return {name: inner(array[name].item()) for name in array.dtype.names}
    if array.dtype.kind in "biufc":
        return array
    items = [inner(item) for item in array.ravel(order="F").tolist()]
    if array.dtype.kind in "UT" and len(items) < 2:  # One row of characters, or one string.
        return items[0] if items else ""
    return storage.cells(items, array.shape)
