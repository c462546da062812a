"""Choose the model that a file means, where it has several.

1. An object and the matrices that it was made of are one model.
2. What a script computes from another model, such as a closed loop or the result of c2d, is not the model.
3. Of the rest, the one of the first `Rank` is read. A tie is a question, and a serious rival is a doubt.
"""

from __future__ import annotations

import re
from dataclasses import replace
from enum import IntEnum, auto
from typing import Any

from geodec.errors import InputError
from geodec.io.assembly import candidates, naming
from geodec.io.assembly.candidates import FoundModel
from geodec.io.assembly.matrices import GAIN_DESIGN
from geodec.io.assembly.request import NamingRequest
from geodec.io.options import Log
from geodec.io.variables import ModelObject, Scope, Unreadable, folded, is_same, is_scalar, size_of
from geodec.model.formatting import listing

MOST_COMPARED = 16
"""Models are compared in pairs. Among more than this many, plain matrices are read, or else the user chooses."""

_OTHER_PART = re.compile(
    r"^[kcw](\d*|_.*)$|^w[a-z]$|(^|_)cl($|_|sys|oop)|cl\d*($|_)|closed|ctrl|controller|obs|estim|kalman|weight"
)
_BY_PRODUCTS = ("ans", "s", "z")
"""What a session leaves behind: its last result, and the variable from s = tf('s')."""


class Rank(IntEnum):
    PLANT = auto()
    """Loose matrices under plain names that name a disturbance, or the object that was made of A, B and C."""
    OBJECT = auto()
    MATRICES = auto()
    AFFIXED = auto()
    TRANSFER = auto()
    """A tf or a zpk, which beside matrices is usually a weight or a controller; or an object that is unread."""
    INCOMPLETE = auto()
    """Plain matrices without inputs or outputs, or affixed ones that are unread or come from tf2ss."""
    OTHER_PART = auto()
    """Named like a controller, a weight, an observer or a closed loop."""
    PARAMETERS = auto()


def choose(
    start: Scope, variable: str | None, request: NamingRequest, log: Log
) -> tuple[FoundModel, list[str]]:
    """Return the model to read, and the names of the file's other models."""
    if variable is not None:
        if named := _named(start, variable):
            return named, []
        start = start.enter(variable)
    scopes = start.walk(_holds_matrices)
    found = _eligible([each for scope in scopes for each in candidates.in_scope(scope)], request, log)
    if not found:
        return FoundModel(start, ""), []
    models = _merged(found)
    originals = [
        each for each in models if not any(_yields(each, other) for other in models if other is not each)
    ]
    ranks = {each: _rank(each, start) for each in originals or models}
    chosen, *tied = (each for each, rank in ranks.items() if rank == min(ranks.values()))
    if tied:
        raise _question([chosen, *tied])
    others = [each for each in models if each is not chosen]
    _report(chosen, ranks[chosen], others, log)
    return chosen, [each.name for each in others if not each.is_parameters]


def _eligible(found: list[FoundModel], request: NamingRequest, log: Log) -> list[FoundModel]:
    plain = [each for each in found if each.is_plain]
    if request:
        # With --naming, the user speaks of loose variables.
        found = plain or ([] if "A" in request.pairs else [each for each in found if each.affix] or found)
    if len(found) <= MOST_COMPARED:
        return found
    if len(plain) != 1 or plain[0].is_parameters or isinstance(plain[0].value, Unreadable):
        raise _question(found)
    log.add(f"{plain[0].name} is taken for the model, of {len(found)} in the file (--variable chooses)", True)
    return plain


def _report(chosen: FoundModel, rank: Rank, others: list[FoundModel], log: Log) -> None:
    taken = f"{chosen.name} is taken for the model"
    if rank == Rank.OTHER_PART:
        log.add(f"{taken}, but it is named like another part of a loop", doubtful=True)
    if rank == Rank.PARAMETERS and any(map(_is_square_matrix, chosen.scope.variables.values())):
        log.add(f"{taken}, but it may be a parameter of a larger one (--naming chooses)", doubtful=True)
    rivals = [each for each in others if _is_rival(each, chosen)]
    if passed := rivals or [each for each in others if not each.is_parameters]:
        log.add(
            f"{taken}, and not {listing(each.name for each in passed)} (--variable chooses)", bool(rivals)
        )


def _is_square_matrix(value: Any) -> bool:
    rows, columns = size_of(value)
    return rows == columns > 1


def _named(root: Scope, variable: str) -> FoundModel | None:
    """Return the object of that name, or the set with that state matrix or affix. A struct is neither."""
    struct, _, name = variable.rpartition(".")
    scope = root.enter(struct) if struct else root
    key = scope.find(name)
    for each in candidates.in_scope(scope):
        is_struct = isinstance(scope.variables.get(key or ""), dict)
        if each.key == key or (each.affix and not is_struct and folded(str(each.affix)) == folded(name)):
            return each
    return None


def _holds_matrices(scope: Scope) -> bool:
    found = candidates.plain(scope)
    return found is not None and not found.is_parameters


def _question(models: list[FoundModel]) -> InputError:
    return InputError(
        f"there are several models ({listing(each.name for each in models)}); choose one with --variable"
    )


def _is_plant(model: FoundModel) -> bool:
    is_numbers = model.is_parameters and not {"Bw", "B1"} & set(model.names)
    return model.is_complete and not is_numbers and naming.is_plant(model.scope, model.names)


def _merged(found: list[FoundModel]) -> list[FoundModel]:
    """Keep one of each object and set that are the same model: the set if it names a disturbance."""
    models = list(found)
    for loose in (each for each in found if not each.is_object):
        objects = [each for each in models if each.is_object and not each.twin and each.scope is loose.scope]
        alike = [each for each in objects if is_same(each.matrix("A"), loose.matrix("A"))]
        if loose.is_complete and naming.is_plant(loose.scope, loose.names) and alike:
            models = [each for each in models if each not in alike]
        elif made := [each for each in alike if each.equals(loose)] or [
            each for each in alike if each.includes(loose)
        ]:
            models = [
                replace(each, twin=loose) if each in made else each for each in models if each is not loose
            ]
    models.sort(key=lambda each: each.key in _BY_PRODUCTS)
    return [
        each
        for place, each in enumerate(models)
        if not any(_is_copy(each, other) for other in models[:place])
    ]


def _is_copy(model: FoundModel, other: FoundModel) -> bool:
    """Tell whether two objects agree in all but their labels."""
    if not (isinstance(model.value, ModelObject) and isinstance(other.value, ModelObject)):
        return False
    keys = (key for key in {*model.value, *other.value} if not key.endswith(("Name", "Unit")))
    return all(is_same(model.value.get(key), other.value.get(key)) for key in keys)


def _yields(model: FoundModel, other: FoundModel) -> bool:
    """Tell whether `model` gives way to `other`. Plain matrices that can be read stand, whatever they come from."""
    if _stands(model):
        return False
    return _is_computed_from(model, other) or (_stands(other) and _is_computed_from(other, model))


def _stands(model: FoundModel) -> bool:
    loose = model.twin or model
    is_read = not isinstance(loose.value, Unreadable)
    return (
        loose.is_plain and loose.is_complete and (_is_plant(loose) or (is_read and not loose.is_parameters))
    )


def _is_computed_from(model: FoundModel, source: FoundModel) -> bool:
    history, loose = model.scope.history, source.twin or source
    if source.is_parameters or history.is_older(
        model.path, (loose.scope.path + key for key in loose.names.values())
    ):
        return False
    if not history.statements:
        # In a saved workspace, a closed loop shows by having the B of plain matrices, with another A.
        is_sibling = model.is_object and not model.twin and is_same(model.matrix("B"), loose.matrix("B"))
        return is_sibling and _stands(source) and not is_same(model.matrix("A"), loose.matrix("A"))
    return any(
        history.is_computed_from([(model.twin or model).path], each.path)
        for each in {source, loose}
        if each is not model.twin
    )


def _rank(model: FoundModel, start: Scope) -> Rank:
    if model.is_plain:
        if _is_plant(model):
            return Rank.PLANT if model.scope is start else Rank.MATRICES
        if model.is_parameters and model.scope is start:
            return Rank.PARAMETERS
        return Rank.MATRICES if model.is_complete else Rank.INCOMPLETE
    if model.twin and model.twin.is_plain:
        return Rank.PLANT if model.scope is start else Rank.OBJECT
    if _is_other_part(model):
        return Rank.OTHER_PART
    if model.affix:
        # Beside a tf, the matrices of tf2ss are that again, or a filter.
        is_realized = "tf2ss" in model.scope.history.functions_behind(model.path)
        return Rank.INCOMPLETE if is_realized or isinstance(model.value, Unreadable) else Rank.AFFIXED
    return Rank.TRANSFER if model.matrix("A") is None else Rank.OBJECT


def _is_other_part(model: FoundModel) -> bool:
    # The c of Ac stands for "continuous" as often as for "controller".
    name = str(model.affix) or model.key
    if model.is_object and name in _BY_PRODUCTS:
        return True
    return not model.is_plain and str(model.affix) != "c" and bool(_OTHER_PART.search(name.lower()))


def _is_rival(other: FoundModel, chosen: FoundModel) -> bool:
    """Tell whether the user may well have meant `other`."""
    if other.is_parameters:
        A = chosen.matrix("A")
        return other.key == "A" and other.is_complete and A is not None and is_scalar(A)
    function = other.scope.history.function(other.path)
    functions = other.scope.history.functions_behind(other.path)
    is_sampled = not functions.isdisjoint(("c2d", "c2dm"))
    is_converted = (is_sampled or function in ("tf", "zpk")) and _is_computed_from(other, chosen)
    has_gain = any(map(GAIN_DESIGN.fullmatch, functions))
    is_result = is_converted or has_gain or function in ("c2d", "feedback")
    # A saved object that cannot be read may be this very plant, with a mass matrix or dead times.
    is_unknown = other.is_object and isinstance(other.value, Unreadable) and not function
    return not (is_result or _is_other_part(other) or (_is_plant(chosen) and not is_unknown))
