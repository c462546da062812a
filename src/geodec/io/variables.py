"""What every format's reader returns, named values, and how to find things among them.

A value is an array, a number, a string, a list (a cell array), a dict (a struct) or `Unreadable`.
In arrays of more than two dimensions, the last two index the rows and the columns.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from geodec.errors import GeodecError, InputError
from geodec.io import limits
from geodec.io.disk import ASK_ENCODING, UNDECODED
from geodec.io.history import History
from geodec.model.formatting import listing

Variables: TypeAlias = dict[str, Any]

HOW_TO_DELAY = "give them with --sample T --delay NAME=TIME, or with plant.sampled(dt, delays=...)"


@dataclass(frozen=True)
class Unreadable:
    """A value that could not be read. That is an error only if the value is needed.

    `reason` continues a sentence that starts with the value's name. For a model, `advice` takes the place of the
    line that exports it.
    """

    reason: str
    is_model: bool = False
    advice: str = ""

    def error(self, name: str) -> GeodecError:
        export = (
            f"Export it in MATLAB with: [A,B,C,D,Ts] = ssdata({name}); inputs = {name}.InputName; "
            f"outputs = {name}.OutputName; save('exported.mat','A','B','C','D','Ts','inputs','outputs')"
            f". That leaves out any dead times. totaldelay({name}) lists them; {HOW_TO_DELAY}"
        )
        return InputError(f"{name} {self.reason}" + (f". {self.advice or export}" if self.is_model else ""))


class ModelObject(dict[str, Any]):
    """An ss, dss, tf or zpk object of MATLAB or Octave, as its properties under MATLAB's names.

    It has A, B, C, D and perhaps E; or Numerator, Denominator and perhaps Variable; or Z, P and K. Any of Ts,
    TimeUnit, InputName, OutputName, StateName, InputUnit, OutputUnit, StateUnit, InputDelay, OutputDelay, IODelay
    and InternalDelay may go with those.

    Numerator, Denominator, Z and P are each one vector, or a cell array as a list of its rows: `Z[output][input]`.
    A cell array with one row or one column has both levels too, as in `[[a, b]]` and `[[a], [b]]`.
    """


class Pages(list[Any]):
    """The pages of a script's three-dimensional array. A plain list is a cell array."""


class Traced(dict[str, Any]):
    """The variables of a script, with what each was computed from."""

    def __init__(self, variables: Variables, history: History) -> None:
        super().__init__(variables)
        self.history = history


def matlab_object(cls: str) -> Unreadable:
    """Stand in for a MATLAB object of which only the class is known."""
    reason = f"is a MATLAB {cls[:40]} object, which is not read"
    for classes, advice in (
        ("ss tf zpk", ""),
        ("uss genss", "Save ss(sys) in its place, which has the nominal or current value of each block"),
        ("idss idtf idproc idpoly idgrey pid pidstd pid2 pidstd2", "Save ss(sys) in its place"),
        ("sparss mechss", "Save full(sys) in its place"),
        ("frd ufrd genfrd idfrd", "It has only a frequency response; fit a model to that, as with tfest"),
        ("lpvss ltvss", "It changes with time or a parameter; save an ss for one operating point"),
    ):
        if cls in classes.split():
            return Unreadable(reason, is_model=True, advice=advice)
    return Unreadable(reason)


def usable(name: str, value: Any, depth: int = 0) -> Any:
    """Return `value` if all of it was read."""
    limits.check_depth(depth)
    if isinstance(value, Unreadable):
        raise value.error(name)
    if isinstance(value, str) and UNDECODED in value:
        raise InputError(f"the text in {name} {ASK_ENCODING}")
    if isinstance(value, dict):
        for key, item in value.items():
            usable(f"{name}.{key}", item, depth + 1)
    elif isinstance(value, list) and not set(map(type, value)) <= {int, float}:
        for item in value:
            usable(name, item, depth + 1)
    return value


def shape_of(value: Any) -> tuple[int, ...]:
    """Return the shape of an array or of nested lists, judged by their first items."""
    shape = []
    while isinstance(value, list):
        shape.append(len(value))
        value = value[0] if value else None
    return (*shape, *getattr(value, "shape", ()))


def is_empty(value: Any) -> bool:
    return value.size == 0 if isinstance(value, np.ndarray) else value in (None, [], "")


def is_scalar(value: Any) -> bool:
    return not isinstance(value, Unreadable | dict) and set(shape_of(value)) <= {1}


def size_of(value: Any) -> tuple[int, ...]:
    """Return the rows and columns of a number, of a matrix, or of the matrices of a period."""
    return (1, 1, *shape_of(value))[-2:]


def is_same(first: Any, second: Any) -> bool:
    """Tell whether two values are equal matrices."""
    are_arrays = isinstance(first, np.ndarray) and isinstance(second, np.ndarray)
    return are_arrays and np.array_equal(np.atleast_2d(first), np.atleast_2d(second))


def is_model_object(value: Any) -> bool:
    """Tell whether a value is one of MATLAB's models, whether or not it could be read."""
    return isinstance(value, ModelObject) or (isinstance(value, Unreadable) and value.is_model)


def scalar(name: str, value: Any) -> Any:
    """Return the one entry of a number, a string or a 1 x 1 array."""
    while isinstance(value, list | np.ndarray) and is_scalar(value):
        value = value.item() if isinstance(value, np.ndarray) else value[0]
    if isinstance(value, list | np.ndarray | dict):
        raise InputError(f"{name} must be a single value")
    return value


def folded(name: str) -> str:
    """Return a name without its case, spaces and underscores."""
    return re.sub(r"[\s_]", "", name).casefold()


class Scope:
    """The variables of a file or of one struct in it. It records which of them were used.

    A workspace holds whatever a session left behind. In any other file, each variable was put there for the model.
    """

    def __init__(
        self, variables: Variables, path: str = "", outer: Scope | None = None, is_workspace: bool = False
    ) -> None:
        self.variables, self.path, self.outer = variables, path, outer
        self.is_workspace: bool = outer.is_workspace if outer else is_workspace
        self.used: set[str] = set()
        self.history: History = (
            outer.history if outer else variables.history if isinstance(variables, Traced) else History()
        )
        self._spellings: dict[str, list[str]] = {}
        for name in variables:
            self._spellings.setdefault(folded(name), []).append(name)

    def find(self, name: str) -> str | None:
        """Return the file's spelling of `name`. Case, spaces and underscores matter only in a tie."""
        if name in self.variables:
            return name
        spellings = self.spellings(name)
        if len(spellings) > 1:
            raise InputError(f"{listing(map(repr, spellings))} could each be {name}; rename all but one")
        return spellings[0] if spellings else None

    def spellings(self, name: str) -> list[str]:
        """Return the variables that differ from `name` at most in case, spaces and underscores."""
        return self._spellings.get(folded(name), [])

    def has(self, *names: str) -> bool:
        """Tell whether any of `names` is there."""
        return any(folded(name) in self._spellings for name in names)

    def take(self, *names: str) -> Any:
        """Return the value of the first of `names` that is there, or None."""
        key = next(filter(None, map(self.find, names)), None)
        if key is None:
            return None
        self.used.add(key)
        return usable(self.path + key, self.variables[key])

    def take_if(self, fits: Callable[[Any], bool], *names: str) -> Any:
        """Like `take`, for what a model can do without: a value that does not fit stays unused."""
        for key in filter(None, map(self.find, names)):
            value = self.variables[key]
            if not isinstance(value, Unreadable) and (is_empty(value) or fits(value)):
                return self.take(key)
        return None

    def objects_with(self, A: Any) -> dict[str, Variables]:
        """Return the model objects and structs in this scope that have the state matrix `A`."""
        return {
            name: value
            for name, value in self.variables.items()
            if isinstance(value, dict) and is_same(value.get("A"), A)
        }

    def unused(self) -> list[str]:
        return [name for name in self.variables if name not in self.used]

    def walk(self, is_leaf: Callable[[Scope], bool]) -> Iterator[Scope]:
        """Yield this scope and the structs inside it, without looking inside the leaves."""
        limits.check_depth(self.path.count("."))
        yield self
        if is_leaf(self):
            return
        for name, value in self.variables.items():
            if isinstance(value, dict) and not isinstance(value, ModelObject):
                yield from self.inner(name).walk(is_leaf)

    def inner(self, name: str) -> Scope:
        """Return the scope of one of the structs or objects here."""
        return Scope(self.variables[name], f"{self.path}{name.replace('.', '_')}.", self)

    def enter(self, variable: str) -> Scope:
        """Return the struct at a dotted path. Any other value there comes in a scope of its own."""
        scope = self
        for name in variable.split("."):
            key = scope.find(name)
            if key is None:
                raise InputError(f"there is no variable {variable!r:.60}; {scope.inventory()}")
            value = scope.variables[key]
            inner = value if isinstance(value, dict) else {key: usable(scope.path + key, value)}
            scope = Scope(inner, f"{scope.path}{key}." if inner is value else scope.path, scope)
        return scope

    def inventory(self) -> str:
        names = listing((name[:40] for name in self.variables), 20)
        return f"{self.path.rstrip('.') or 'the file'} has {names or 'no variables'}"
