"""Find a model's properties among the private fields in which MATLAB and Octave keep them.

These layouts are not documented, so an object is read only if it has every field that is expected.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from geodec.io.variables import ModelObject, Unreadable, Variables, is_empty, matlab_object, shape_of

MATLAB_DATA = {
    "ss": {"A": "a", "B": "b", "C": "c", "D": "d", "E": "e"},
    "tf": {"Numerator": "num", "Denominator": "den"},
    "zpk": {"Z": "z", "P": "p", "K": "k"},
}
"""The field of each class's data that holds each property. Octave's ss and tf use the same names."""

MATLAB_LABELS = ("InputName_", "OutputName_", "InputUnit_", "OutputUnit_", "TimeUnit_", "Variable_")
MODEL_ARRAY = Unreadable(
    "is an array of models", is_model=True, advice="Save the one that you mean by itself, such as sys(:,:,1)"
)

_CELLS = ("Numerator", "Denominator", "Z", "P")
_DELAYS = {"Input": "InputDelay", "Output": "OutputDelay", "IO": "IODelay", "Internal": "InternalDelay"}
_OCTAVE_CLASSES = ("ss", "tf", "lti", "tfpoly")
_OCTAVE_STATIC_GAIN = -2


def from_matlab(cls: str, fields: Variables) -> ModelObject | Unreadable:
    """Return an ss, tf or zpk of MATLAB. Its numbers are in an inner object, `Data_`."""
    data, size = fields.get("Data_", {}), fields.get("IOSize_")
    if isinstance(data, Unreadable) and data == MODEL_ARRAY:
        return MODEL_ARRAY
    if not (_has(data, *MATLAB_DATA[cls].values(), "Ts", "Delay") and _is_array(size, (1, 2))):
        return _unknown_layout(cls)
    delays, own_kind = data["Delay"], "Internal" if cls == "ss" else "IO"
    if not (_has(delays, "Input", "Output", own_kind) and set(delays) <= set(_DELAYS)):
        return _unknown_layout(cls)
    if not _is_array(data["Ts"], (1, 1)):
        return _unknown_layout(cls)
    model = _numbers(cls, data, is_row=fields["IOSize_"][0, 0] == 1)
    model |= {name: data[name] for name in ("Ts", "StateName", "StateUnit") if name in data}
    model |= {_DELAYS[kind]: times for kind, times in delays.items() if not is_empty(times)}
    model |= {name.rstrip("_"): fields[name] for name in MATLAB_LABELS if name in fields}
    return model


def from_octave(cls: str, fields: Variables | Unreadable) -> Any:
    """Return an object of Octave's control package. A model has an `lti` as its parent, and a tf has `tfpoly`s."""
    if cls not in _OCTAVE_CLASSES:
        return matlab_object(cls)
    if isinstance(fields, Unreadable) or cls == "lti":
        return fields
    if cls == "tfpoly":
        return fields.get("poly", _unknown_layout(cls))
    parent = fields.get("lti", {})
    if not (_has(fields, *MATLAB_DATA[cls].values()) and _has(parent, "tsam", "inname", "outname")):
        return _unknown_layout(cls)
    if any("delay" in name.lower() for name in (*fields, *parent)) or not _is_array(parent["tsam"], (1, 1)):
        return _unknown_layout(cls)
    model = _numbers(cls, fields, is_row=shape_of(parent["outname"]) == (1,))
    model |= {"InputName": parent["inname"], "OutputName": parent["outname"]}
    if "stname" in fields:
        model["StateName"] = fields["stname"]
    if parent["tsam"].item() != _OCTAVE_STATIC_GAIN:
        model["Ts"] = parent["tsam"]
    return model


def old_object(cls: str) -> Unreadable:
    """Stand in for an object that has its fields inside a MAT variable. Octave misstates the sizes of those."""
    if cls not in MATLAB_DATA:
        return matlab_object(cls)
    advice = "In Octave, save it with -text. In a recent MATLAB, load it and save it again"
    return Unreadable(
        f"is an object of class {cls} from Octave's -v7 or from an old MATLAB", is_model=True, advice=advice
    )


def _has(struct: Any, *names: str) -> bool:
    return isinstance(struct, dict) and all(name in struct for name in names)


def _is_array(value: Any, shape: tuple[int, int]) -> bool:
    return isinstance(value, np.ndarray) and value.shape == shape


def _numbers(cls: str, data: Variables, is_row: bool) -> ModelObject:
    """Readers give a cell array with one row or one column as a flat list. `is_row` says which of them it was."""
    model = ModelObject({name: data[field] for name, field in MATLAB_DATA[cls].items()})
    for name in _CELLS:
        cell = model.get(name)
        if isinstance(cell, list) and not any(isinstance(item, list) for item in cell):
            model[name] = [cell] if is_row else [[item] for item in cell]
    return model


def _unknown_layout(cls: str) -> Unreadable:
    return Unreadable(
        f"is an object of class {cls} whose fields are laid out in an unknown way", is_model=True
    )
