"""Put the models in place of the ss, tf and zpk objects that the MAT readers could only name."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from geodec.errors import InputError
from geodec.io import extras
from geodec.io.matlab import child, layouts
from geodec.io.variables import MatlabObject, ModelObject, Unreadable, Variables, folded

_FAILURE = "could not be read by mat-io, so the file may be damaged"


def resolve(variables: Variables, path: Path, wanted: str | None) -> None:
    """Replace those objects that are, or are inside, the `wanted` variable. With None, replace all."""
    start = [folded(name) for name in wanted.split(".")] if wanted else []
    objects = {
        place: each for place, each in _objects(variables, ()) if [*map(folded, place[: len(start)])] == start
    }
    if objects:
        for place, model in zip(objects, _models(objects, path), strict=True):
            reduce(getitem, place[:-1], variables)[place[-1]] = model


def refuse_cells(struct: Variables) -> None:
    """Mark each cell array that holds models, since no flag can choose among them."""
    for name, value in struct.items():
        if isinstance(value, dict):
            refuse_cells(value)
        elif isinstance(value, list) and _holds_model(value):
            reason = "is a cell array of models; save the one that you mean by itself"
            struct[name] = Unreadable(reason, is_model=True)


def _holds_model(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_holds_model, value))
    return isinstance(value, ModelObject) or (isinstance(value, Unreadable) and value.is_model)


def _objects(struct: Variables, place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], MatlabObject]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _objects(value, (*place, name))
        elif isinstance(value, MatlabObject) and value.awaits_reading:
            yield (*place, name), value


def _models(objects: dict[tuple[str, ...], MatlabObject], path: Path) -> list[ModelObject | Unreadable]:
    """A failure spoils only the objects, so that a model beside them can still be read."""
    if advice := extras.missing("matio", "matlab", "reading it", package="mat-io"):
        return [each.needing_extra(advice) for each in objects.values()]
    try:
        fields = child.read("mat_io", path, _FAILURE, list(objects))
    except InputError as error:
        return [each.because(str(error)) for each in objects.values()]
    return [layouts.from_matlab(each.cls, own) for each, own in zip(objects.values(), fields, strict=True)]
