"""The calls that make structs and model objects."""

from __future__ import annotations

from typing import Any

import numpy as np

from geodec.io.matlab.scripts.calculator import Unsupported, number, numeric
from geodec.io.variables import ModelObject, Variables

_DATA = {
    "ss": ("A", "B", "C", "D"),
    "dss": ("A", "B", "C", "D", "E"),
    "tf": ("Numerator", "Denominator"),
    "zpk": ("Z", "P", "K"),
}
NAMES = {"struct", "set", *_DATA}

_PROPERTIES = (
    *(name for data in _DATA.values() for name in data),
    *("Ts", "InputName", "OutputName", "StateName", "InputDelay", "OutputDelay", "IODelay", "InternalDelay"),
    *(
        "InputUnit",
        "OutputUnit",
        "StateUnit",
        "TimeUnit",
        "InputGroup",
        "OutputGroup",
        "Name",
        "Notes",
        "UserData",
    ),
)
_SHORT = {"u": "InputName", "y": "OutputName", "inname": "InputName", "outname": "OutputName"}
_SHORT |= {"stname": "StateName", "tsam": "Ts", "iodelaymatrix": "IODelay"}
_SPELLINGS = _SHORT | {name.lower(): name for name in _PROPERTIES}


def field_name(holder: Variables, name: str) -> str:
    """Return the key of a field. An object's property may be written in any case, and cut short."""
    if not isinstance(holder, ModelObject):
        return name
    small = name.lower().removesuffix("s") if name.lower().endswith(("names", "units")) else name.lower()
    longer = {full for each, full in _SPELLINGS.items() if each.startswith(small)}
    if small not in _SPELLINGS and len(longer) != 1:
        raise Unsupported(f"it uses the property {name[:40]}, which geodec does not read")
    return _SPELLINGS.get(small) or longer.pop()


def construct(name: str, arguments: list[Any]) -> Variables:
    match name, arguments:
        case "struct", _:
            # `struct` unwraps a cell of one item.
            pairs = _pairs(arguments).items()
            return {
                key: item[0] if isinstance(item, list) and len(item) == 1 else item for key, item in pairs
            }
        case "set", [ModelObject() as model, *rest]:
            return ModelObject(model | {field_name(model, key): item for key, item in _pairs(rest).items()})
        case "ss", [ModelObject() as model] if "A" in model:
            return model
        case _ if name in _DATA and len(arguments) >= len(_DATA[name]):
            data, rest = _DATA[name], arguments[len(_DATA[name]) :]
            model = ModelObject(zip(data, map(numeric, arguments), strict=False))
            model["Ts"] = numeric(rest.pop(0)) if len(rest) % 2 else number(0)
            if not np.size(model["Ts"]):
                model["Ts"] = number(-1)
            return construct("set", [model, *rest])
    raise Unsupported(f"it calls {name} with other arguments than plain matrices")


def _pairs(arguments: list[Any]) -> Variables:
    if len(arguments) % 2 or not all(isinstance(name, str) for name in arguments[::2]):
        raise Unsupported("names and values must alternate")
    return dict(zip(arguments[::2], arguments[1::2], strict=True))
