"""Choose the controller that a file means: a model object, a set of matrices or a gain."""

from __future__ import annotations

import re

from geodec.errors import InputError
from geodec.io.options import Log
from geodec.io.variables import Scope, is_empty, is_model_object, is_scalar, size_of, usable
from geodec.model.formatting import listing

_NAME = re.compile(r"^[kc](\d*|_.*)$|ctrl|controller", re.IGNORECASE)

# On the command line, --variable chooses the plant.
_CHOOSE = "save it in a file or a struct of its own, or choose it with gd.load_controller(path, variable=...)"


def choose(start: Scope, variable: str | None, log: Log) -> tuple[Scope, dict[str, str]]:
    """Return the scope of a model object, or a scope and the variables in it that are the controller."""
    if variable is not None:
        struct, _, name = variable.rpartition(".")
        holder = start.enter(struct) if struct else start
        for form in _forms(holder):
            if form.get("A") == name:
                return holder, form
        start = start.enter(variable)
        if is_model_object(start.variables):
            return start, {}
    scopes = [
        scope for scope in start.walk(lambda scope: bool(_forms(scope))) if _forms(scope) or _objects(scope)
    ]
    if len(scopes) > 1:
        raise _question(
            [
                name
                for scope in scopes
                for name in ([scope.path.rstrip(".")] if scope.path else _objects(scope))
            ]
        )
    return _in_scope(scopes[0] if scopes else start, log)


def _in_scope(scope: Scope, log: Log) -> tuple[Scope, dict[str, str]]:
    """An object outranks loose variables if it is named like a controller, or if they are only its parts."""
    objects, forms = _objects(scope), _forms(scope)
    if objects:
        made_of = [form for form in forms if _is_part(scope, form, objects)]
        loose = [form for form in forms if form not in made_of]
        named = list(filter(_NAME.search, objects))
        if named or not loose:
            key, *tied = named or objects
            if tied:
                raise _question([scope.path + each for each in (key, *tied)])
            _report(key, [_name(form) for form in loose], log)
            if not isinstance(scope.variables[key], dict):
                usable(scope.path + key, scope.variables[key])
            return scope.inner(key), {}
    forms = forms or [{"D": name} for name in scope.variables if len(scope.variables) == 1]
    if not forms:
        raise InputError(
            f"a controller needs A, B, C, D or a gain named K, F or D; {scope.inventory()}. "
            f"For a gain under another name, {_CHOOSE}"
        )
    if len(forms) > 1:
        raise InputError(
            f"the controller could be {' or '.join('(' + listing(form.values()) + ')' for form in forms)}; "
            f"{_CHOOSE} ({' or '.join(scope.path + _name(form) for form in forms)})"
        )
    if "A" not in forms[0] and is_empty(scope.variables[forms[0]["D"]]):
        raise InputError(f"the gain {forms[0]['D'][:40]} is empty")
    _report(_name(forms[0]), objects, log)
    return scope, forms[0]


def _is_plant_here(scope: Scope) -> bool:
    """Tell whether A, B and C are a plant's, because a matrix that no controller has is beside them."""
    A, E = (scope.variables.get(scope.find(name) or "") for name in "AE")
    return scope.has("Bu", "Bw", "B1") or not (is_empty(E) or size_of(E) == size_of(A))


def _objects(scope: Scope) -> list[str]:
    """List the model objects, apart from those that were made of a plant's A."""
    plants = scope.objects_with(scope.variables.get("A")) if _is_plant_here(scope) else {}
    return [key for key, value in scope.variables.items() if is_model_object(value) and key not in plants]


def _forms(scope: Scope) -> list[dict[str, str]]:
    """List the sets of loose variables that could be a controller."""

    def find(name: str) -> str | None:
        key = scope.find(name)
        return None if key is None or is_model_object(scope.variables[key]) else key

    def dynamic(suffix: str) -> list[dict[str, str]]:
        found = {role: key for role in "ABCD" if (key := find(role + suffix))}
        return [found] if {"A", "B", "C"} <= set(found) else []

    forms = dynamic("k") + dynamic("c")
    gains = [{"D": key} for name in ("K", "F") if (key := find(name))]
    # A square E may be a plant's too, so A, B and C beside it are the controller only if nothing else is.
    if not (_is_plant_here(scope) or (scope.has("E") and (forms or gains))):
        forms += dynamic("")
    # Beside A, B or C, a D is no gain by itself.
    if not (forms or scope.has("A", "B", "C")) and (key := find("D")):
        gains.append({"D": key})
    return forms + gains


def _is_part(scope: Scope, form: dict[str, str], objects: list[str]) -> bool:
    """Tell whether a set of variables only serves to make one of `objects`."""
    first = scope.variables[_name(form)]
    if "A" in form and scope.objects_with(first).keys() & objects:
        return True
    paths = (scope.path + key for key in objects)
    return is_scalar(first) and scope.history.is_computed_from(paths, scope.path + _name(form))


def _name(form: dict[str, str]) -> str:
    return form.get("A") or form["D"]


def _report(chosen: str, others: list[str], log: Log) -> None:
    if others:
        log.add(f"{chosen} is taken for the controller, and not {listing(others)}", True)


def _question(names: list[str]) -> InputError:
    return InputError(f"there are several models ({listing(names)}); {_CHOOSE}")
