"""Dead times in a file. A model object's are taken along; any others must not pass unnoticed."""

from __future__ import annotations

import re
from itertools import product
from typing import Any

import numpy as np

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.assembly import channels
from geodec.io.options import Log, Options, PathDelays
from geodec.io.variables import HOW_TO_DELAY, Scope, Unreadable, folded, is_empty
from geodec.model.arrays import real_array
from geodec.model.formatting import listing
from geodec.model.plant import SIGNALS, Plant
from geodec.model.sampling.delays import INPUTS, OUTPUTS
from geodec.model.system import System

_NAME = re.compile(r"(input|output|io|internal|total)?delay(s|matrix)?|deadtimes?")
_PROPERTIES = ("InputDelay", "OutputDelay", "IODelay", "ioDelayMatrix")


def refuse_internal(scope: Scope) -> None:
    """Refuse an object with delays inside its loops. Its matrices have an extra input and output for each."""
    if not is_empty(scope.take("InternalDelay")):
        raise InputError(
            f"{scope.path}InternalDelay is not empty, and geodec takes dead times only at inputs, outputs and "
            "entries. In MATLAB, absorbDelay(c2d(sys, T)) turns them into states, and pade(sys, n) approximates them"
        )


def taken_along(scope: Scope, system: System, options: Options, log: Log) -> System:
    """Return an object's system with its dead times as states, or in continuous time leave them in `log`."""
    keys = [key for key in map(scope.find, _PROPERTIES) if key and _may_be_positive(scope.variables[key])]
    scope.used.update(keys)
    if not keys:
        return system
    where = listing(scope.path + key for key in keys)
    if options.delays is not None:
        log.add(f"the dead times of --delay take the place of those in {where}")
        return system
    if not system.dt and options.sample is None:
        log.add(
            f"the dead times in {where} are not part of the continuous model as read; --sample T (in Python, "
            "sample=T) gives a sampled plant that has them, or those of --delay in their place",
            doubtful=True,
        )
        if any(isinstance(scope.variables[key], Unreadable) for key in keys):
            return system
    _refuse_other_domain(scope, system, where)
    delays = {path: time for key in keys for path, time in _stated(scope, key, system).items()}
    if not system.dt:
        log.dead_times = delays
        return system
    delayed = _with_delay_lines(system, delays)
    log.add(f"the dead times in {where} became states: the order is {delayed.order}, not {system.order}")
    return delayed


def for_plant(delays: PathDelays, plant: Plant) -> dict[Any, float]:
    """Return a system's dead times as `plant.sampled` takes them, for a plant with some of its signals."""
    found: dict[Any, float] = {}
    for (output, input_), time in delays.items():
        rows, columns = _keys(plant, OUTPUTS, output), _keys(plant, INPUTS, input_)
        is_entry = output is not None and input_ is not None
        found |= dict.fromkeys(product(rows, columns) if is_entry else rows + columns, time)
    return found


def _keys(plant: Plant, groups: tuple[str, str], name: str | None) -> list[str]:
    """Return a key such as "y:level" for each group with this signal. An input and an output may share a name."""
    return [f"{SIGNALS[group]}:{name}" for group in groups if name in getattr(plant, group)]


def _refuse_other_domain(scope: Scope, system: System, where: str) -> None:
    """MATLAB counts dead times in samples or in time, so --dt must not change which of them is meant."""
    stated = scope.variables.get(scope.find("Ts") or "Ts")
    if isinstance(stated, np.ndarray | int | float) and bool(np.any(stated)) != bool(system.dt):
        raise InputError(
            f"--dt changes the time domain, in which {where} would mean something else; "
            "leave --dt out, or give the dead times with --delay"
        )


def _stated(scope: Scope, key: str, system: System) -> PathDelays:
    """Return the nonzero dead times of one property. A single number stands for all signals or entries."""
    name = scope.path + key
    outputs = (None,) if folded(key) == "inputdelay" else system.outputs
    inputs = (None,) if folded(key) == "outputdelay" else system.inputs
    times, shape = real_array(name, scope.take(key)), (len(outputs), len(inputs))
    if times.size > 1 and times.squeeze().shape != tuple(size for size in shape if size != 1):
        raise InputError(f"{name} must be one number, or one for each of the model's signals or entries")
    if np.any(times < 0):
        raise InputError(f"{name} has a negative dead time")
    times = np.resize(times, shape)
    limits.Allowance().take(items=int(np.count_nonzero(times)))
    return {(outputs[row], inputs[column]): float(times[row, column]) for row, column in np.argwhere(times)}


def _with_delay_lines(system: System, delays: PathDelays) -> System:
    """Return the discrete system that has these delays, which count in samples."""
    plant = channels.split(system, {"controls": slice(None), "disturbances": [], "regulated": slice(None)})
    assert isinstance(plant, Plant)
    times = {path: samples * system.dt for path, samples in delays.items()}
    return plant.sampled(system.dt, for_plant(times, plant)).path("u", "z")


def report(scope: Scope, log: Log) -> None:
    """Warn of nonzero delays beside a model, or in a struct beside it such as `ss(..., 'InputDelay', 2)` makes."""
    holders = {scope.path: scope.variables}
    holders |= {
        f"{scope.path}{name}.": each for name, each in scope.variables.items() if isinstance(each, dict)
    }
    found = [
        path + name
        for path, variables in holders.items()
        for name, value in variables.items()
        if _NAME.fullmatch(folded(name)) and _may_be_positive(value)
    ]
    if found:
        log.add(
            f"the dead times in {listing(found)} are not part of the model as read; {HOW_TO_DELAY}",
            doubtful=True,
        )


def _may_be_positive(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_may_be_positive, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Unreadable) or (
        isinstance(value, np.ndarray | int | float) and bool(np.any(value))
    )
