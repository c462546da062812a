"""Make a system of a model object: an ss, dss, tf or zpk of MATLAB or Octave."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.adapters import transfer
from geodec.io.assembly import dead_time, labels
from geodec.io.options import Log, Options
from geodec.io.variables import Scope, is_empty, shape_of
from geodec.model.arrays import SampleTime, real_array
from geodec.model.system import System

_Table: TypeAlias = list[list[NDArray[Any]]]
"""A vector of coefficients or of roots for each output and each input."""


def system(scope: Scope, options: Options, log: Log) -> System:
    """Return the system of a scope whose variables are a `ModelObject`.

    A `System` has no place for units, nor for dead times in continuous time. They wait in `log` for the plant.
    """
    dead_time.refuse_internal(scope)
    dt = labels.sample_time(scope, options.dt, log) or 0
    names = labels.signal_names(scope, ("inputs", "outputs"))
    if scope.has("Numerator"):
        model = transfer.realize(*_polynomials(scope), dt, log=log, **names)
    elif scope.has("Z"):
        model = transfer.realize_roots(*_roots(scope), dt, log=log, **names)
    else:
        model = _state_space(scope, dt, names | labels.signal_names(scope, ["states"]))
    _note_units(scope, model, log)
    return dead_time.taken_along(scope, model, options, log)


def _state_space(scope: Scope, dt: SampleTime, names: dict[str, Any]) -> System:
    A, B, C, D, E = matrices = [scope.take(name) for name in "ABCDE"]
    for name, value in zip("ABCDE", matrices, strict=True):
        limits.check_order(scope.path + name, shape_of(value))
    return System(A, B, C, D, dt, E=E, **names)


def _polynomials(scope: Scope) -> tuple[_Table, _Table]:
    """Return the numerators and the denominators of a tf, in descending powers of s or z."""
    tops, bottoms = _table(scope, "Numerator"), _table(scope, "Denominator")
    if _size(bottoms) == (1, 1):
        bottoms = [bottoms[0] * len(row) for row in tops]
    _check_tables(scope, Numerator=tops, Denominator=bottoms)
    variable = scope.take("Variable")
    if isinstance(variable, str) and variable.endswith("^-1"):
        # Ascending powers of 1/z are descending powers of z, once both polynomials are equally long.
        for row, column in np.ndindex(_size(tops)):
            length = max(len(tops[row][column]), len(bottoms[row][column]))
            for table in (tops, bottoms):
                table[row][column] = np.append(table[row][column], np.zeros(length))[:length]
    return tops, bottoms


def _roots(scope: Scope) -> tuple[_Table, _Table, NDArray[Any]]:
    """Return the zeros, the poles and the gains of a zpk."""
    zeros, poles = _table(scope, "Z"), _table(scope, "P")
    _check_tables(scope, Z=zeros, P=poles)
    gains = np.atleast_2d(real_array(f"{scope.path}K", scope.take("K")))
    if gains.shape != _size(zeros):
        raise InputError(f"{scope.path}K must have one gain for each entry of {scope.path}Z")
    return zeros, poles, gains


def _table(scope: Scope, name: str) -> _Table:
    value = scope.take(name)
    if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], list):
        [value] = value
    rows = value if isinstance(value, list) else [[value]]
    is_table = rows and all(isinstance(row, list) and len(row) == len(rows[0]) > 0 for row in rows)
    if not (is_table and all(_is_vector(entry) for row in rows for entry in row)):
        raise InputError(f"{scope.path}{name} must have a vector of numbers for each output and each input")
    return [[np.ravel(entry) for entry in row] for row in rows]


def _is_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray | int | float | complex) and sum(n > 1 for n in np.shape(value)) < 2


def _size(table: _Table) -> tuple[int, int]:
    return len(table), len(table[0])


def _check_tables(scope: Scope, **tables: _Table) -> None:
    """Refuse tables that differ in size, and those that are too large to realise."""
    if len(set(map(_size, tables.values()))) > 1:
        raise InputError(f"{' and '.join(scope.path + name for name in tables)} differ in size")
    for name, table in tables.items():
        limits.check_transfer(scope.path + name, table)


def _note_units(scope: Scope, model: System, log: Log) -> None:
    found: list[tuple[str, Any]] = []
    for name, signals in (("Input", model.inputs), ("Output", model.outputs), ("State", model.states)):
        units = scope.take_if(lambda value: isinstance(value, list | str), f"{name}Unit")
        units = [units] if isinstance(units, str) else units
        if isinstance(units, list) and len(units) == len(signals):
            found += zip(signals, units, strict=True)
    log.units = {signal: unit for signal, unit in found if isinstance(unit, str) and unit}

    time_unit = scope.take_if(lambda value: isinstance(value, str), "TimeUnit")
    if not is_empty(time_unit) and time_unit != "seconds":
        log.add(
            f"{scope.path}TimeUnit is {time_unit:.40}, and nothing is converted: "
            "sample times, dead times, poles and frequencies all count in that unit",
            doubtful=True,
        )
