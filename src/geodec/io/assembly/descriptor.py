"""Find the mass matrix E of a descriptor model E x' = A x + B u. Without it, the model would be another one.

It is the variable that the user names; or the E of an object with the same A; or a variable E, as large as A,
that is not the disturbance matrix. Any other variable that looks like a mass matrix is a question.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from geodec.errors import InputError
from geodec.io import codec
from geodec.io.assembly.matrices import Affix, is_analysis
from geodec.io.assembly.request import NO_MASS, NamingRequest
from geodec.io.options import Log
from geodec.io.variables import (
    Scope,
    Unreadable,
    Variables,
    folded,
    is_empty,
    is_model_object,
    is_same,
    is_scalar,
    shape_of,
    size_of,
    usable,
)
from geodec.model.arrays import real_array

CAUSE = "may be the mass matrix of a descriptor system E x' = A x + B u"

_NAME = re.compile(r"([em]0?|[em]?mass|e?desc(riptor)?)(mat(rix)?)?")


def mass_matrix(scope: Scope, state_matrix: str, request: NamingRequest, log: Log) -> Any:
    """Return the mass matrix that goes with the variable `state_matrix` of a plant or a system, or None."""
    if request.mass == NO_MASS:
        scope.used.update(_lookalikes(scope, state_matrix, Log()))
        return None
    if request.mass:
        key = named(scope, state_matrix, request.mass)
        log.add(f"{scope.path}{key[:40]} is the mass matrix of E x' = A x + ..., as asked")
        return scope.take(key)
    remedy = f"If it is, give {request.flag('E={name}')}; if not, {request.flag(f'E={NO_MASS}')}"
    return _found(scope, state_matrix, list(_lookalikes(scope, state_matrix, log)), remedy, log)


def of_controller(scope: Scope, state_matrix: str, log: Log) -> Any:
    """Return a controller's mass matrix, or None. Beside Ak, a bare E or M belongs to the plant."""
    affix = _affix(state_matrix)
    names = [
        name
        for name in _lookalikes(scope, state_matrix, log)
        if not (affix and _NAME.fullmatch(folded(name)))
    ]
    return _found(scope, state_matrix, names, f"If it is, name it {affix.on('E')}; if not, remove it", log)


def report_beside_object(scope: Scope, state_matrix: str, model: Variables, log: Log) -> None:
    """Warn of what looks like a mass matrix, but is not in the object that was made of `state_matrix`."""
    for name in _lookalikes(scope, state_matrix, Log()):
        if not is_same(scope.variables[name], model.get("E")):
            log.add(
                f"{name[:40]} is not in the object, but it {CAUSE}; if so, give --naming E={name[:40]}", True
            )


def argument(E: Any, is_periodic: bool) -> dict[str, Any]:
    """Return a mass matrix as a keyword argument of the model."""
    if is_empty(E) or is_identity(E):
        return {}
    if is_periodic or len(shape_of(E)) > 2:
        raise InputError(
            "a periodic model cannot have a mass matrix E. If E is invertible, give E^-1 A and E^-1 B for each "
            f"step; if it is no mass matrix, give --naming E={NO_MASS}"
        )
    return {"E": E}


def named(scope: Scope, state_matrix: str, name: str) -> str:
    """Return the variable that the user calls the mass matrix. Beside A_lon, E stands for E_lon."""
    key = scope.find(_affix(state_matrix).on(name)) or scope.find(name)
    if key is None:
        raise InputError(f"naming: there is no variable {name!r:.40} for E; {scope.inventory()}")
    return key


def is_declared(scope: Scope, state_matrix: str, key: str) -> bool:
    """Tell whether the file itself makes `key` the mass matrix: by a dss object, or as one that geodec saved."""
    models = scope.objects_with(scope.variables[state_matrix]).values()
    is_saved = codec.VERSION_KEY in scope.variables and codec.KIND_KEY in scope.variables
    return (
        is_saved
        or is_model_object(scope.variables)
        or any(is_same(each.get("E"), scope.variables[key]) for each in models)
    )


def is_identity(value: Any) -> bool:
    """Tell whether `value` is an identity matrix, or one at every step."""
    try:
        array = np.atleast_2d(real_array("E", value))
    except InputError:
        return False
    return array.shape[-2] == array.shape[-1] and bool(np.all(array == np.eye(array.shape[-1])))


def _affix(state_matrix: str) -> Affix:
    return next(Affix.readings(state_matrix), Affix(is_small=state_matrix == "a"))


def _found(scope: Scope, state_matrix: str, names: list[str], remedy: str, log: Log) -> Any:
    """Return the mass matrix that is certain, or ask about the look-alikes `names`.

    `remedy` says how to settle a question, with {name} for the variable.
    """

    def doubt(name: str, value: Any = None) -> str:
        unread = f" (it {value.reason})" if isinstance(value, Unreadable) else ""
        return f"{scope.path}{name[:40]} {CAUSE}{unread}. {remedy.replace('{name}', name[:40])}"

    certain = _certain(scope, state_matrix, names)
    if not certain:
        if names:
            raise InputError(doubt(names[0], scope.variables[names[0]]))
        history = scope.history
        if history.behind([scope.path + state_matrix]) & history.given_to(["dss"]):
            raise InputError(f"what the script gives to dss {CAUSE}. {remedy.replace('{name}', 'NAME')}")
        return None
    (first, E), *others = certain.items()
    for name, value in others:
        if not is_same(value, E):
            raise InputError(doubt(name, value))
    scope.used.add(first)
    if scope.is_workspace and is_scalar(E) and first in names and not is_declared(scope, state_matrix, first):
        log.add(f"{doubt(first)}. It is taken for one", doubtful=True)
    else:
        log.add(f"{scope.path}{first[:40]} is the mass matrix of E x' = A x + ...")
    for name in names:
        if name != first and not is_same(scope.variables[name], E):
            log.add(f"{name[:40]} is ignored, but {doubt(name)}", doubtful=True)
    return usable(scope.path + first, E)


def _certain(scope: Scope, state_matrix: str, names: list[str]) -> Variables:
    """Return the variable E, if it is among `names`, and the E of each object that has the same A."""
    own, models = _affix(state_matrix).on("E"), scope.objects_with(scope.variables[state_matrix])
    is_there = own in names and not isinstance(scope.variables[own], Unreadable)
    loose = {own: scope.variables[own]} if is_there else {}
    return loose | {f"{name}.E": each["E"] for name, each in models.items() if not is_empty(each.get("E"))}


def _lookalikes(scope: Scope, state_matrix: str, log: Log) -> Iterator[str]:
    """Yield the unused variables that have the name and the size of a mass matrix, and are not in A already."""
    history, A = scope.history, scope.path + state_matrix
    for name in scope.unused():
        if not _fits(scope, name, state_matrix):
            continue
        value, path = scope.variables[name], scope.path + name
        # Where its size is 1 x 1 or unknown, an m or an e is likely a parameter, a count or a signal.
        is_plain = "mat" in folded(name) or name in ("E", _affix(state_matrix).on("E"))
        if is_identity(value) or history.is_divided_by(A, path):
            scope.used.add(name)
        elif isinstance(value, Unreadable) and not is_plain:
            if name not in ("m", "e"):
                log.add(f"ignored {name[:40]}, which {value.reason}, but it {CAUSE}", doubtful=True)
        elif name == "M" and not is_scalar(value) and history.is_computed_from([A], path):
            log.add(f"M is taken for a step in computing A, but it {CAUSE}; if so, give --naming E=M", True)
        elif is_plain or not is_scalar(value):
            yield name


def _fits(scope: Scope, name: str, state_matrix: str) -> bool:
    """Tell whether a variable is named like a mass matrix, and is as large as A or of unknown size."""
    value, affix = scope.variables[name], _affix(state_matrix)
    stem = folded(name).removeprefix(folded(affix.prefix)).removesuffix(folded(affix.suffix))
    if not (_NAME.fullmatch(stem) or _NAME.fullmatch(folded(name))):
        return False
    if isinstance(value, str | dict) or is_model_object(value) or is_empty(value) or is_analysis(scope, name):
        return False
    return isinstance(value, Unreadable) or size_of(value) == size_of(scope.variables[state_matrix])
