"""Decide whether a workspace's sample time is that of its matrices. It may serve a simulation or a design."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum, auto
from typing import Any, TypeGuard

import numpy as np

from geodec.errors import InputError
from geodec.io import codec
from geodec.io.assembly import labels
from geodec.io.assembly.matrices import Affix
from geodec.io.history import History
from geodec.io.options import Log
from geodec.io.variables import ModelObject, Scope, Unreadable, folded, is_model_object, is_scalar, size_of
from geodec.model.arrays import NEGLIGIBLE, Array, SampleTime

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
_TAKEN = "It is taken for the model's sample time (--dt sets one)"

MOST_STATES = 300
"""A larger A is judged by the mean of its diagonal, since its eigenvalues would take long."""


class _Look(Enum):
    """The time domain that a state matrix suggests."""

    SAMPLED = auto()
    """The trace is positive. Sampling takes the eigenvalues towards 1."""
    CONTINUOUS = auto()
    """Otherwise, an eigenvalue lies outside the unit circle, and not right of the imaginary axis."""
    EITHER = auto()

    @classmethod
    def of(cls, A: Any) -> _Look | None:
        """Return None where there is no one state matrix, as for a gain or a periodic model."""
        is_real = isinstance(A, np.ndarray) and A.size and A.dtype.kind in "iuf" and np.isfinite(A).all()
        if not (is_real and A.shape == size_of(A) == A.shape[::-1]):
            return None
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            mean = np.mean(np.diagonal(A), dtype=float, keepdims=True)
            if mean.item() > 0:
                return cls.SAMPLED
            poles = np.linalg.eigvals(A.astype(float)) if len(A) <= MOST_STATES else mean
            is_wild = (abs(poles) > 1 + NEGLIGIBLE) & (poles.real <= NEGLIGIBLE * abs(poles))
            return cls.CONTINUOUS if is_wild.any() else cls.EITHER
        return None


def sample_time(
    scope: Scope, names: Mapping[str, str], given: SampleTime | None, log: Log, affix: Affix
) -> SampleTime | None:
    """Return the sample time of the model whose matrices are `names`, or None if nothing says it."""
    if not scope.is_workspace or codec.VERSION_KEY in scope.variables or is_model_object(scope.variables):
        return labels.sample_time(scope, given, log)
    holder, key = _stated(scope, affix)
    history, state_matrix = scope.history, names.get("A", "")
    A, own = scope.variables.get(state_matrix), history.behind([scope.path + state_matrix])
    paths = [scope.path + name for name in names.values()]
    value, look = holder.variables.get(key), _Look.of(A)
    is_step = given is None and _is_number(value) and value.item() > 0
    is_discrete = bool(own & history.given_to(_OF_DISCRETE)) or (_is_number(value) and value.item() == -1)
    is_ingredient = bool(key) and history.is_computed_from(paths, holder.path + key)

    times = {each["Ts"].item() for each in scope.objects_with(A).values() if _is_number(each.get("Ts"))}
    if not (times or is_discrete or is_ingredient):
        if own & history.origins(history.given_to(_SAMPLING)):
            times = {0.0}
        elif own & history.given_to(_OF_CONTINUOUS) and look in (_Look.CONTINUOUS, _Look.EITHER):
            times = {0.0}
            if is_step and look is _Look.EITHER:
                log.add(f"{key} is ignored, as the script treats A as continuous (--dt sets one)", True)
        elif (
            is_step
            and look is _Look.CONTINUOUS
            and history.integrates(scope.path + state_matrix, holder.path + key)
        ):
            times = {0.0}
            log.add(
                f"{key} is ignored, as it is the step of a simulation, and A looks continuous (--dt sets one)",
                True,
            )
    if len(times) == 1:
        holder.used.add(key)
        return labels.sample_time(Scope({"Ts": times.pop()}), given, log)
    if times and given is None:
        raise InputError(f"the models that have this A differ in their sample times {_ASK}")

    if is_step and not is_discrete:
        if not is_ingredient:
            _doubt(holder, key, own, look, _signs_of_other_use(holder, key, own, names, affix), log)
        elif look in (_Look.CONTINUOUS, _Look.EITHER):
            log.add(
                f"{key} may be a parameter, such as a time constant: A does not look sampled. {_TAKEN}", True
            )
    is_affixed = key and folded(key) not in _TIME_NAMES
    dt = labels.sample_time(Scope({"Ts": holder.take(key)}) if is_affixed else scope, given, log)
    if dt is None and is_discrete:
        log.add("discrete time of unstated period, as the script treats A as discrete (--dt sets one)")
        return True
    if dt is None and "tf2ss" in history.functions_behind(scope.path + state_matrix):
        for name, model in scope.variables.items():
            if isinstance(model, ModelObject) and _is_number(step := model.get("Ts")) and step.item():
                raise InputError(f"tf2ss gives no sample time, and {name[:40]} is discrete {_ASK}")
    if dt is None and history.mentions_discrete and look is _Look.SAMPLED:
        raise InputError(f"the script mentions discrete time and A looks sampled, but there is no Ts {_ASK}")
    return dt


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


def _doubt(
    holder: Scope, key: str, own: frozenset[int], look: _Look | None, signs: Iterator[str], log: Log
) -> None:
    """Ask about a sample time that the matrices are not computed from, or warn, if it may serve something else.

    `own` are the statements that gave A, and `signs` say what else the sample time may serve.
    """
    doubt = f"{holder.path}{key} may belong to another model or to a simulation"
    if line := _first_use(holder.path + key, holder.history):
        sign = f"line {line} uses it, but this model's matrices are not computed from it"
        if look is not _Look.SAMPLED or _is_sampling(holder.path + key, own, holder.history):
            raise InputError(f"{doubt}: {sign} {_ASK}")
    elif sign := next(signs, ""):
        if look is _Look.CONTINUOUS:
            raise InputError(f"{doubt}: {sign}, and A looks continuous {_ASK}")
    elif look is _Look.CONTINUOUS or (look is _Look.EITHER and _has_other_numbers(holder, key)):
        sign = "A does not look sampled"
    if sign:
        log.add(f"{doubt}: {sign}. {_TAKEN}", doubtful=True)


def _is_sampling(path: str, own: frozenset[int], history: History) -> bool:
    """Tell whether a script samples something: by c2d, or with A and the step at once, as in expm(A*Ts)."""
    step = history.behind([path])
    return any(name in history.first_arguments for name in _SAMPLING) or any(
        each.sources & own and each.sources & step and each.function not in _PRINTING
        for each in history.statements
    )


def _has_other_numbers(holder: Scope, key: str) -> bool:
    """Tell whether there is more than the model, so that the file was not written just to state it."""
    return any(
        name != key and isinstance(holder.variables[name], np.ndarray | Unreadable)
        for name in holder.unused()
    )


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


def _signs_of_other_use(
    holder: Scope, key: str, own: frozenset[int], names: Mapping[str, str], affix: Affix
) -> Iterator[str]:
    """Yield what shows that the workspace also holds a simulation or a sampled model."""
    step, history = holder.variables[key].item(), holder.history
    yield from (f"the script gives A to {name}" for name in _OF_CONTINUOUS if own & history.given_to([name]))
    yield from (f"the script calls {name}" for name in history.first_arguments if _SIMULATES.fullmatch(name))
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
