"""Decide whether a workspace's sample time is that of its matrices. It may serve a simulation or a design."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeGuard

import numpy as np

from geodec.errors import InputError
from geodec.io import codec
from geodec.io.assembly import labels
from geodec.io.assembly.matrices import Affix
from geodec.io.history import History
from geodec.io.options import Log
from geodec.io.variables import Scope, folded, is_model_object, is_scalar
from geodec.model.arrays import Array, SampleTime

_TIME_NAMES = {folded(name) for name in labels.TIME_NAMES}
_PRINTING = {"disp", "display", "fprintf", "printf", "sprintf", "title", "save"}
_OF_CONTINUOUS = ("c2d", "c2dm")
_OF_DISCRETE = ("dlqr", "dlqe", "dare", "idare", "dlsim", "dstep", "d2c")
_SIMULATES = re.compile(r"l?sim|simset|set_param|open_system|load_system|ode\d+\w*|c2dm?")
_OF_SIMULATION = re.compile(
    r"t|time|[txy]out|logsout|sim(out|time|ulation\w*)|t(span|end|f|final|max|sim|stop)|(stop|end|final)time|solver"
)
_ASK = "(the sample time is 0 in continuous time); give the sample time with --dt"


def sample_time(
    scope: Scope, names: Mapping[str, str], given: SampleTime | None, log: Log, is_workspace: bool
) -> SampleTime | None:
    """Return the sample time of the model whose matrices are `names`, or None if nothing says it."""
    if not is_workspace or codec.VERSION_KEY in scope.variables:
        return labels.sample_time(scope, given, log)
    holder, key = _stated(scope, names.get("A", ""))
    A = scope.variables.get(names.get("A", ""))
    paths = [scope.path + name for name in names.values()]
    times = {each["Ts"].item() for each in scope.objects_with(A).values() if _is_number(each.get("Ts"))}
    is_used = bool(key) and scope.history.is_computed_from(paths, holder.path + key)
    if not (times or is_used) and "A" in names and _is_given_to(_OF_CONTINUOUS, paths[0], scope.history):
        times = {0.0}
    if len(times) == 1:
        holder.used.add(key)
        return labels.sample_time(Scope({"Ts": times.pop()}), given, log)
    if times and given is None:
        raise InputError(f"the models that have this A differ in their sample times {_ASK}")
    is_discrete = "A" in names and _is_given_to(_OF_DISCRETE, paths[0], scope.history, directly=True)
    value = holder.variables.get(key)
    if (
        given is None
        and _is_number(value)
        and value > 0
        and value.dtype != bool
        and not (is_used or is_discrete)
    ):
        _doubt(holder, key, scope, names, log)
    stated = scope if folded(key) in _TIME_NAMES or not key else Scope({"Ts": holder.take(key)})
    dt = labels.sample_time(stated, given, log)
    if dt is None and is_discrete:
        log.add(
            "discrete time of unstated period, as the script gives A to a function for it (--dt sets one)"
        )
        return True
    return dt


def _stated(scope: Scope, state_matrix: str) -> tuple[Scope, str]:
    """Return the nearest variable that is named like a sample time, with its scope. Ts_lon goes with A_lon."""
    for affix in Affix.readings(state_matrix):
        for name in ("Ts", "dt"):
            if affix.on(name) in scope.variables:
                return scope, affix.on(name)
    holder: Scope | None = scope
    while holder:
        for name in labels.TIME_NAMES:
            if keys := holder.spellings(name):
                return holder, name if name in keys else keys[0]
        holder = holder.outer
    return scope, ""


def _is_number(value: Any) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "biuf"


def _is_given_to(functions: tuple[str, ...], path: str, history: History, directly: bool = False) -> bool:
    """Tell whether one of `functions` is applied to a variable, or to a model that is made of it."""
    arguments = {each for function in functions for each in history.first_arguments.get(function, ())}
    return not history.behind([path]).isdisjoint(arguments if directly else history.origins(arguments))


def _doubt(holder: Scope, key: str, scope: Scope, names: Mapping[str, str], log: Log) -> None:
    """Ask about a sample time that the matrices are not computed from, or warn, if it may serve something else."""
    doubt = f"{holder.path}{key} may belong to another model or to a simulation"
    if line := _first_use(holder.path + key, scope.history):
        raise InputError(
            f"{doubt}: line {line} uses it, but this model's matrices are not computed from it {_ASK}"
        )
    A = scope.variables.get(names.get("A", ""))
    if not (isinstance(A, np.ndarray) and A.ndim == 2 and A.size and A.dtype.kind in "iuf"):
        return
    # Sampling takes the eigenvalues towards 1, and in continuous time their mean is rarely positive.
    mean_eigenvalue = np.mean(np.diagonal(A))
    sign = (
        next(_signs_of_other_use(holder, key, names), None) if holder is scope or not scope.has(key) else None
    )
    if sign and not mean_eigenvalue > 0:
        raise InputError(f"{doubt}: {sign}, and A looks continuous {_ASK}")
    if sign or mean_eigenvalue < -1:
        log.add(f"{doubt}: {sign or 'A looks continuous'}. It is taken for the model's (--dt sets one)", True)


def _first_use(path: str, history: History) -> int | None:
    """Return the first line that computes with a sample time, under this name or as a copy under another."""
    copies: set[int] = set()
    for position, statement in enumerate(history.statements):
        uses = not copies.isdisjoint(statement.sources)
        name = statement.target.rpartition(".")[2]
        if statement.target == path or (uses and folded(name) in _TIME_NAMES):
            copies.add(position)
        elif uses and statement.function not in _PRINTING and not statement.target.endswith("."):
            return statement.line
    return None


def _signs_of_other_use(holder: Scope, key: str, names: Mapping[str, str]) -> Iterator[str]:
    """Yield what shows that the workspace also holds a simulation or a sampled model."""
    step = holder.variables[key].item()
    yield from (
        f"the script calls {name}" for name in holder.history.first_arguments if _SIMULATES.fullmatch(name)
    )
    for name, value in holder.variables.items():
        if name in names.values() or name == key:
            continue
        if _OF_SIMULATION.fullmatch(folded(name)) and not (folded(name) == "t" and is_scalar(value)):
            yield f"the file also has {name[:40]}"
        elif _is_time_axis(value, step):
            yield f"it is the step of {name[:40]}"
        elif is_model_object(value) or folded(name) in ("ad", "phi"):
            yield f"the file also has {name[:40]}"
    if folded(names["A"]) != "a" and folded(key) in _TIME_NAMES:
        yield f"its name does not tie it to {names['A'][:40]}"


def _is_time_axis(value: Any, step: float) -> bool:
    is_vector = (
        isinstance(value, np.ndarray) and value.dtype.kind == "f" and 2 < value.size == max(value.shape)
    )
    return is_vector and bool(np.allclose(np.diff(value.ravel()[:10]) / step, 1))
