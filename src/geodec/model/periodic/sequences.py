"""Turn what a user passes into one matrix per step, or say which matrix is wrong at which step."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.model import arrays
from geodec.model.arrays import Array, SampleTime, count

PerStep: TypeAlias = ArrayLike | Sequence[ArrayLike]
"""A list of matrices, one per step, or a single matrix that holds at every step."""

Matrices: TypeAlias = tuple[Array, ...]
"""One matrix for each step of the period."""


def is_list(value: object) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, list | tuple)


def described(model: object) -> str:
    """Name what was passed in place of a model, and say how to convert one of another library."""
    kind = type(model)
    package = kind.__module__.partition(".")[0]
    if package == "geodec":
        return f"{model!r:.100}"
    if library := {"control": "python-control", "scipy": "SciPy"}.get(package):
        return f"a {library} {kind.__name__}; convert it with geodec.io.as_system or geodec.plant_from"
    return f"a value of type {kind.__name__}"


def _nests(value: Any, depth: int) -> bool:
    """Tell whether `value` has at least `depth` levels of brackets."""
    if hasattr(value, "shape") and getattr(value, "dtype", None) != np.dtype(object):
        return len(value.shape) >= depth
    return depth == 0 or (is_list(value) and (depth == 1 or any(_nests(item, depth - 1) for item in value)))


def split(value: Any) -> list[Any]:
    """Return the items of a sequence of matrices. Anything shallower is one matrix, given once."""
    return list(value) if _nests(value, 3) and len(value) else [value]


def common_period(given: Mapping[str, Sequence[object]]) -> int:
    """Return the length that all sequences share, apart from the matrices given once."""
    longest = max(given, key=lambda name: len(given[name]))
    period = len(given[longest])
    for name, items in given.items():
        if len(items) not in (1, period):
            raise InputError(
                f"{name} has no matrix for step {len(items)}: it lists {count(len(items), 'step')}, "
                f"but {longest} lists {period}"
            )
    return period


def label(name: str, items: Sequence[object], step: int) -> str:
    """Name a matrix in a message."""
    return f"{name} at step {step}" if len(items) > 1 else name


def shaped(
    name: str,
    items: Sequence[object],
    shapes: Sequence[tuple[int, int]],
    why: str,
    read: Callable[[str, object, int, int, str], Array] = arrays.matrix,
) -> Matrices:
    """Return a matrix of the given shape for each step. A matrix given once is stored once."""
    if len(items) == 1 and len(set(shapes)) == 1:
        return (read(name, items[0], *shapes[0], why),) * len(shapes)
    return tuple(
        read(f"{name} at step {step}", items[step % len(items)], *shape, why)
        for step, shape in enumerate(shapes)
    )


def signal_count(name: str, items: Sequence[object], orders: Sequence[int]) -> int | None:
    """Count the inputs of a B, or the outputs of a C, at the first step where it meets any state."""
    is_input = name.startswith("B")
    for step, order in enumerate([*orders[1:], orders[0]] if is_input else orders):
        if order:
            where, item = label(name, items, step), items[step % len(items)]
            rows, columns = (order, None) if is_input else (None, order)
            return arrays.matrix(where, item, rows, columns, ", one per state").size // order
    return None


def state_sizes(items: Sequence[object], period: int) -> list[int]:
    """Return the number of states at each step: A has a row for each state of the next step."""
    rows = []
    for step, item in enumerate(items):
        array = arrays.real_array(label("A", items, step), item)
        if len(items) == 1 and array.size > 1 and array.ndim == 1:
            raise InputError("A is a flat list; give one square matrix, or a list of matrices, one per step")
        empty = array.size == 0 and (array.ndim < 2 or len(items) == 1)
        rows.append(0 if empty else len(np.atleast_2d(array)))
    return [rows[(step - 1) % len(rows)] for step in range(period)]


def step_time(dt: object) -> SampleTime:
    """Return a valid `dt` for one step of a periodic model."""
    if not (valid := arrays.sample_time(dt)):
        raise InputError("a periodic model is in discrete time: dt must be True or the length of one step")
    return valid


def step_index(step: object, period: int, name: str = "step") -> int:
    """Return the place of `step` within the period."""
    if not isinstance(step, numbers.Integral) or isinstance(step, bool):
        raise InputError(f"{name} must be a whole number, not {step!r:.40}")
    return int(step) % period
