"""A model as plain named values, for the formats that other programs read."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from geodec.errors import InputError
from geodec.io import codec
from geodec.io.kinds import MODELS
from geodec.io.variables import Variables
from geodec.model.design import Design


def controller_of(design: Design[Any]) -> Any:
    """Return the whole control law, with any inner feedback."""
    controller, _ = design._connection()
    if controller is None:
        raise InputError(f"the design has no controller; its verdict is {design.verdict}")
    return controller


def model_of(thing: object) -> Any:
    """Return a plant or a system as it is, and a design's controller."""
    model = controller_of(thing) if isinstance(thing, Design) else thing
    if type(model) not in MODELS.values():
        raise InputError(f"expected a plant, a system or a design, not a {type(thing).__name__}")
    return model


def exported(thing: object) -> Variables:
    """Return the model's arguments. A sequence is a tuple; the units alternate signals and their units."""
    model = model_of(thing)
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    if "units" in values:
        values["units"] = tuple(text for pair in values["units"].items() for text in pair)
    blank = [name for name, value in values.items() if isinstance(value, str | tuple | dict) and not value]
    return codec.header(model) | {name: value for name, value in values.items() if name not in blank}
