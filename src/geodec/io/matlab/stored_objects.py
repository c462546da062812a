"""Put the models in place of the ss, tf and zpk objects that the MAT readers could only name."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from geodec.errors import ExecutionError, InputError, MissingExtraError
from geodec.io import extras
from geodec.io.matlab import child, layouts
from geodec.io.variables import ModelObject, Unreadable, Variables, is_model_object, matlab_object

_CLASSES = {matlab_object(cls): cls for cls in layouts.MATLAB_DATA}
"""What the readers give for each class that mat-io is asked to read."""


class _NeedsExtra(Unreadable):
    def error(self, name: str) -> MissingExtraError:
        return MissingExtraError(str(super().error(name)))


class _NotRead(Unreadable):
    def error(self, name: str) -> ExecutionError:
        return ExecutionError(str(super().error(name)))


def resolve(variables: Variables, path: Path) -> None:
    """Replace the objects, also inside structs. A failure spoils only them, so a model beside them is still read."""
    classes = dict(_objects(variables, ()))
    if classes:
        for place, model in zip(classes, _models(classes, path), strict=True):
            reduce(getitem, place[:-1], variables)[place[-1]] = model


def refuse_cells(struct: Variables) -> None:
    """Mark each cell array that holds models, since no flag can choose among them."""
    for name, value in struct.items():
        if isinstance(value, dict):
            refuse_cells(value)
        elif isinstance(value, list) and _holds_model(value):
            advice = "Save the one that you mean by itself"
            struct[name] = Unreadable("is a cell array of models", is_model=True, advice=advice)


def _holds_model(value: Any) -> bool:
    return any(map(_holds_model, value)) if isinstance(value, list) else is_model_object(value)


def _objects(struct: Variables, place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    """Yield the place and the class of each object."""
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _objects(value, (*place, name))
        elif isinstance(value, Unreadable) and value in _CLASSES:
            yield (*place, name), _CLASSES[value]


def _models(classes: dict[tuple[str, ...], str], path: Path) -> list[ModelObject | Unreadable]:
    if advice := extras.missing("matio", "matlab", "reading it", package="mat-io"):
        return [_NeedsExtra(f"is a MATLAB {cls} object, and {advice}", True) for cls in classes.values()]
    try:
        fields = child.read("mat_io", path, "mat-io", list(classes))
    except (InputError, ExecutionError) as error:
        kind = Unreadable if isinstance(error, InputError) else _NotRead
        return [kind(f"is a MATLAB {cls} object, but {error}", True) for cls in classes.values()]
    return list(map(layouts.from_matlab, classes.values(), fields))
