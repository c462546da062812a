"""Make a plant by choosing channels: of a system's inputs and outputs, or of a plant's own signals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from geodec.errors import InputError
from geodec.io.options import Channels
from geodec.model import periodic
from geodec.model.formatting import listing
from geodec.model.periodic import AnyPlant, AnySystem
from geodec.model.plant import Plant, signal_indices
from geodec.model.system import System


def request(system: AnySystem) -> str:
    """Tell the user how to make a plant of `system`."""
    return (
        f"choose --disturbances (or --controls) among the inputs {listing(system.inputs)}, and --regulated "
        f"(and any --measurements) among the outputs {listing(system.outputs)}"
    )


def split(system: AnySystem, channels: Mapping[str, Channels]) -> AnyPlant:
    """Return the plant with the given channels.

    Given only the controls or only the disturbances, the other inputs are the other group. A lone output
    is regulated. Nothing is measured unless that is asked.
    """
    inputs, outputs = system.inputs, system.outputs
    chosen = {
        group: _indices(group, choice, inputs if group in ("controls", "disturbances") else outputs)
        for group, choice in channels.items()
    }
    for group, other in (("controls", "disturbances"), ("disturbances", "controls")):
        if other in chosen:
            chosen.setdefault(group, sorted(set(range(len(inputs))) - set(chosen[other])))
    if len(outputs) == 1:
        chosen.setdefault("regulated", [0])
    if not {"controls", "regulated"} <= set(chosen):
        raise InputError(f"to make a plant of this system, {request(system)}")
    if not chosen["disturbances"] and "disturbances" not in channels:
        raise InputError("every input is a control, so none is left as a disturbance; give --disturbances")
    chosen.setdefault("measurements", [])

    values: dict[str, Any] = {"A": system.A, "Bu": system.B, "Bw": system.B, "Cz": system.C, "Cy": system.C}
    values |= {"dt": system.dt, "states": system.states}
    values |= {"controls": inputs, "disturbances": inputs, "regulated": outputs, "measurements": outputs}
    if isinstance(system, System):
        values |= dict.fromkeys(("Dzu", "Dzw", "Dyu", "Dyw"), system.D)
        return Plant(**values, E=system.E).select(**chosen)
    if np.any(system.D):
        raise InputError("D is not zero, but a periodic plant has no feedthrough")
    return select(periodic.Plant(**values, name=system.name), chosen)


def select(plant: AnyPlant, channels: Mapping[str, Channels]) -> AnyPlant:
    """Keep only the given signals of each group that is mentioned."""
    return plant._selected(
        {group: _indices(group, each, getattr(plant, group)) for group, each in channels.items()}
    )


def _indices(group: str, choice: Any, names: Sequence[str]) -> list[int]:
    """Resolve a choice. Digits from a command line are an index, unless a signal has that name."""
    if isinstance(choice, slice):
        return list(range(len(names)))[choice]
    items = [choice] if isinstance(choice, str) or not isinstance(choice, Iterable) else list(choice)
    for position, item in enumerate(items):
        if isinstance(item, str) and item not in names and item.isdecimal() and len(item) < 10:
            items[position] = int(item)
    try:
        return signal_indices(group, items, names)
    except InputError as error:
        raise InputError(f"{error} (indices count from 0)") from None
