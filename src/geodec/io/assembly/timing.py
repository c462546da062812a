"""Decide whether a workspace's sample time is that of its matrices. It may serve a simulation or a design."""

from __future__ import annotations

import math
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
_SAMPLING = ("c2d", "c2dm")
_OF_CONTINUOUS = ("lqr", "lqe", "care", "icare", "lsim", "step", "impulse", "initial")
_OF_DISCRETE = ("dlqr", "dlqe", "dare", "idare", "dlsim", "dstep", "d2c")
_SIMULATES = re.compile(r"l?sim|simset|set_param|open_system|load_system|ode\d+\w*|c2dm?")
_OF_SIMULATION = re.compile(
    r"t|time|[txy]out|logsout|sim(out|time|ulation\w*)|t(span|end|f|final|max|sim|stop)|(stop|end|final)time|solver"
)
_ASK = "(the sample time is 0 in continuous time); give the sample time with --dt"


def sample_time(
    scope: Scope, names: Mapping[str, str], given: SampleTime | None, log: Log, affix: Affix
) -> SampleTime | None:
    """Return the sample time of the model whose matrices are `names`, or None if nothing says it."""
    if codec.VERSION_KEY in scope.variables or is_model_object(scope.variables):
        return labels.sample_time(scope, given, log)
    holder, key = _stated(scope, affix)
    history, state_matrix = scope.history, names.get("A", "")
    A, own = scope.variables.get(state_matrix), history.behind([scope.path + state_matrix])
    paths = [scope.path + name for name in names.values()]
    is_discrete = bool(own & history.given_to(_OF_DISCRETE))
    is_settled = is_discrete or (bool(key) and history.is_computed_from(paths, holder.path + key))

    times = {each["Ts"].item() for each in scope.objects_with(A).values() if _is_number(each.get("Ts"))}
    if not (times or is_settled) and _is_treated_as_continuous(own, A, history):
        times = {0.0}
    if len(times) == 1:
        holder.used.add(key)
        return labels.sample_time(Scope({"Ts": times.pop()}), given, log)
    if times and given is None:
        raise InputError(f"the models that have this A differ in their sample times {_ASK}")

    value = holder.variables.get(key)
    if given is None and _is_number(value) and value > 0 and not is_settled:
        _doubt(holder, key, A, _signs_of_other_use(holder, key, names, affix), log)
    is_affixed = key and folded(key) not in _TIME_NAMES
    dt = labels.sample_time(Scope({"Ts": holder.take(key)}) if is_affixed else scope, given, log)
    if dt is None and is_discrete:
        log.add("discrete time of unstated period, as the script treats A as discrete (--dt sets one)")
        return True
    if dt is None and history.mentions_discrete and _mean_eigenvalue(A) > 0:
        raise InputError(f"the script mentions discrete time and A looks sampled, but there is no Ts {_ASK}")
    return dt


def _mean_eigenvalue(A: Any) -> float:
    """Sampling takes this towards 1, and in continuous time it is rarely positive. It is NaN for a periodic A."""
    is_matrix = isinstance(A, np.ndarray) and A.ndim == 2 and A.size and A.dtype.kind in "iuf"
    with np.errstate(all="ignore"):
        return float(np.mean(np.diagonal(A))) if is_matrix else math.nan


def _is_treated_as_continuous(own: frozenset[int], A: Any, history: History) -> bool:
    """Tell whether a script samples A, which the statements `own` gave, or designs for it in continuous time."""
    is_sampled = own & history.origins(history.given_to(_SAMPLING))
    return bool(is_sampled or (own & history.given_to(_OF_CONTINUOUS) and _mean_eigenvalue(A) <= 0))


def _stated(scope: Scope, affix: Affix) -> tuple[Scope, str]:
    """Return the nearest variable that is named like a sample time, with its scope. Ts_lon goes with A_lon."""
    for name in ("Ts", "dt"):
        if affix and affix.on(name) in scope.variables:
            return scope, affix.on(name)
    holder: Scope | None = scope
    while holder:
        for name in labels.TIME_NAMES:
            if keys := holder.spellings(name):
                return holder, name if name in keys else keys[0]
        holder = holder.outer
    return scope, ""


def _is_number(value: Any) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf"


def _doubt(holder: Scope, key: str, A: Any, signs: Iterator[str], log: Log) -> None:
    """Ask about a sample time that the matrices are not computed from, or warn, if it may serve something else."""
    doubt = f"{holder.path}{key} may belong to another model or to a simulation"
    if line := _first_use(holder.path + key, holder.history):
        raise InputError(
            f"{doubt}: line {line} uses it, but this model's matrices are not computed from it {_ASK}"
        )
    mean_eigenvalue = _mean_eigenvalue(A)
    sign = next(signs, None)
    if sign and mean_eigenvalue <= 0:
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


def _signs_of_other_use(holder: Scope, key: str, names: Mapping[str, str], affix: Affix) -> Iterator[str]:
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
    if str(affix) not in ("", "d") and folded(key) in _TIME_NAMES:
        yield f"its name does not tie it to {names['A'][:40]}"


def _is_time_axis(value: Any, step: float) -> bool:
    is_vector = (
        isinstance(value, np.ndarray) and value.dtype.kind == "f" and 2 < value.size == max(value.shape)
    )
    return is_vector and bool(np.allclose(np.diff(value.ravel()[:10]) / step, 1))
