"""A plant or a controller as a script of plain assignments, which MATLAB and Octave run without a toolbox."""

from __future__ import annotations

from typing import Any, BinaryIO

import numpy as np

from geodec.errors import InputError
from geodec.io.variables import Variables
from geodec.model import periodic
from geodec.model.formatting import time_domain
from geodec.model.periodic import AnyPlant, AnySystem
from geodec.model.plant import Plant
from geodec.model.system import System

_USAGE = {
    System: (
        "As a controller, it acts with a plus sign. With the Control System Toolbox:",
        "    K = ss(A, B, C, D, Ts);",
    ),
    Plant: (
        "With the Control System Toolbox, the model from [w; u] to [z; y] is:",
        "    P = ss(A, [Bw Bu], [Cz; Cy], [Dzw Dzu; Dyw Dyu], Ts);",
    ),
    periodic.System: ("As a controller, it acts with a plus sign. Each cell holds one step of the period.",),
    periodic.Plant: ("Each cell holds one step of the period.",),
}


def write(model: AnyPlant | AnySystem, variables: Variables, stream: BinaryIO) -> None:
    """Write the variables of a model, with every float in the digits that read back exactly."""
    title = (
        f"A {'plant' if isinstance(model, AnyPlant) else 'system'} from geodec, in {time_domain(model.dt)}."
    )
    usage = _USAGE[type(model)]
    if "E" in variables:
        usage = tuple(line.replace(" ss(", " dss(").replace(", Ts)", ", E, Ts)") for line in usage)
    lines = [f"% {line}" for line in (title, *usage)]
    for name, value in variables.items():
        fields = (
            {f"{name}.{key}": item for key, item in value.items()}
            if isinstance(value, dict)
            else {name: value}
        )
        lines += [f"{target} = {_literal(item)};" for target, item in fields.items()]
    stream.write("\n".join([*lines, ""]).encode())


def _literal(value: Any) -> str:
    if isinstance(value, str):
        if not value.isprintable():
            raise InputError(f"the name {value!r:.40} has a character that a MATLAB string cannot hold")
        return "'" + value.replace("'", "''") + "'"
    if isinstance(value, tuple):
        return "{" + ", ".join(map(_literal, value)) + "}"
    if not isinstance(value, np.ndarray):
        return repr(value)
    if not value.size:
        return f"zeros({value.shape[0]}, {value.shape[1]})"
    return "[" + "".join(f"\n    {' '.join(map(repr, row))}" for row in value.tolist()) + "\n]"
