"""MATLAB scripts that write out matrices. They are parsed, never run.

Assignments outside loops and branches are evaluated, where that can be done. Any other statement spoils what it
may assign, and nothing else. A spoilt variable is an error only if the model needs it.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.disk import read_text
from geodec.io.history import History, Statement, prefixes
from geodec.io.matlab.scripts import constructors
from geodec.io.matlab.scripts.calculator import Unsupported
from geodec.io.matlab.scripts.effects import CLEARS, COMMANDS, PATH, Words
from geodec.io.matlab.scripts.expressions import Workspace
from geodec.io.matlab.scripts.statements import statements
from geodec.io.options import Log, Options
from geodec.io.variables import HOW_TO_DELAY, ModelObject, Traced, Unreadable, Variables, is_model_object
from geodec.model.formatting import listing

_MODEL_FUNCTIONS = {
    *("ss", "dss", "tf", "zpk"),
    *("c2d", "d2c", "minreal", "feedback", "series", "parallel", "connect"),
}
_DELAY = re.compile(
    r"""['"](input|output|io|internal)delay['"] *+,|[(,] *+(input|output|io)delay *+=""", re.IGNORECASE
)
_LAPLACE = re.compile(r"""\w++ *+= *+(tf|zpk) *+\( *+(['"]|\[ *+1[ ,]++0 *+\] *+, *+\[? *+1 *+\]? *+[,)])""")
_DISCRETE = re.compile(r"dis[ck]ret|\( ?k ?\+ ?1 ?\)|\[ ?[kn] ?\+ ?1 ?\]", re.IGNORECASE)
_SIZES = re.compile(r"\[ *(\w+|~)[ ,]+(\w+|~) *\] *= *size\( *([\w.]+) *\)")
_TF2SS = re.compile(r"\[((?:[ ,]*+(?:[A-Za-z]\w*+|~)){2,4}+) *+\] *+= *+tf2ss\b", re.ASCII)


class _Spoilt(Unreadable):
    """A variable whose value only running the script would show."""

    def error(self, name: str) -> InputError:
        return InputError(
            f"{name} {self.reason}. Scripts are parsed, never run: run this one in MATLAB, and use the file from "
            "save('plant.mat')"
        )


def read(path: Path, options: Options, log: Log) -> Variables:
    script, text = _Script(path.parent), read_text(path, options.encoding)
    script.history.mentions_discrete = bool(_DISCRETE.search(text))
    for line, statement in statements(text):
        if not script.follow(line, Words.of(statement)):
            break
    if script.skipped:
        log.add(f"skipped statements that assign nothing, on line {_lines(script.skipped)}")
    if script.unseen:
        doubt = f"line {_lines(script.unseen)} may set more of the model than the script shows, or change it"
        log.add(doubt, doubtful=True)
    if script.delays and options.delays is None:
        log.add(f"the dead times on line {_lines(script.delays)} are not read; {HOW_TO_DELAY}", doubtful=True)
    return Traced(script.variables, script.history)


def _lines(numbers: set[int]) -> str:
    return listing(map(str, sorted(numbers)))


class _Script:
    """What is known of a script's variables after each statement.

    Attributes
    ----------
    skipped, unseen, delays
        The lines that assign nothing, those that bring in variables from elsewhere, and those that are not
        evaluated but state a dead time.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._workspace = Workspace()
        self.variables, self.history = self._workspace.variables, History()
        self.skipped, self.unseen, self.delays = set[int](), set[int](), set[int]()
        self._line = 0
        # Whether the file is a function, which its first statement tells.
        self._is_function: bool | None = None
        # How many blocks are open: loops and branches, and those of a local function, which is skipped.
        self._blocks = self._definitions = 0
        self._shared: list[str] = []
        self._may_have_returned = False
        # The variables from s = tf('s'), which make models and are none.
        self._laplace: set[str] = set()

    def follow(self, line: int, words: Words) -> bool:
        """Take in one statement, and tell whether the script goes on."""
        self._line = line
        self._workspace.count_term()
        if words.first in CLEARS:
            self._workspace.count_term(len(self.variables) * words.statement.count("*"))
        if self._is_function is None:
            self._is_function = words.first == "function"
            if self._is_function:
                self._spoil(PATH.findall(words.code.partition("(")[2]), "it is an argument of the function")
                return True
        if self._definitions or words.first == "function":
            self._skip_definition(words)
            return True
        if words.is_control or self._blocks:
            if words.first == "return" and not self._blocks:
                return False
            self._may_have_returned |= "return" in PATH.findall(words.outline)
            self._pass_over(words, "it is assigned in a loop or a branch")
            self._blocks += words.nesting
            return self._blocks >= 0
        self._carry_out(words)
        return True

    def _skip_definition(self, words: Words) -> None:
        """Pass over another function. If it ends before the file's own does, it is nested and shares its variables."""
        self._definitions += words.nesting
        if self._is_function and words.first != "function":
            self._shared += [each for each in words.targets if each.partition(".")[0] in self.variables]
        if not self._definitions:
            self._spoil(self._shared, "a nested function assigns it")
            self._shared = []

    def _carry_out(self, words: Words) -> None:
        targets = words.targets
        if self._may_have_returned and any(each.partition(".")[0] in self.variables for each in targets):
            self._pass_over(words, "the script may return before it is assigned again")
        elif sizes := _SIZES.fullmatch(words.code):
            for axis in (axis for axis in (1, 2) if sizes[axis] != "~"):
                self._carry_out(Words.of(f"{sizes[axis]} = size({sizes[3]}, {axis})"))
        elif (call := _TF2SS.match(words.statement)) and "tf2ss" not in self.variables:
            self._realize(words, call[1].replace(",", " ").split(), words.statement[call.end() :])
        elif targets == [words.first] and not words.may_assign_anything(self.variables):
            self._assign(words)
        elif changed := self._set_object(words):
            self._assign(Words.of(f"{changed} = {words.statement}"))
        elif words.first in CLEARS and (names := words.cleared(self.variables)) is not None:
            for name in names:
                self.variables.pop(name, None)
        else:
            self._pass_over(words, "it is one of a function's several results")
            if not (targets or words.declared() or words.first in COMMANDS or self._line in self.unseen):
                self.skipped.add(self._line)

    def _set_object(self, words: Words) -> str | None:
        """Return the model that a statement such as set(sys, 'InputDelay', 2) changes."""
        calls = words.calls if words.first == "set" else []
        return calls[0][1] if calls and self._is_model(calls[0][1]) else None

    def _assign(self, words: Words) -> None:
        """Evaluate an assignment to one variable or field."""
        target = words.first
        self._record(words, [target])
        is_model = self._makes_model(words)
        self._laplace.discard(target)
        if _LAPLACE.match(words.statement):
            self._laplace.add(target)
            self._spoil(
                [target], "geodec takes tf(num, den) and zpk(z, p, k), but no arithmetic on models", False
            )
            return
        with self._evaluating(words, [target], is_model):
            if place := self._place(target):
                self._workspace.assign(*place, words.statement[len(target) :])

    def _realize(self, words: Words, names: list[str], arguments: str) -> None:
        """Evaluate [A, B, C, D] = tf2ss(num, den)."""
        self._record(words, words.targets)
        with self._evaluating(words, words.targets, False):
            results = zip(names, self._workspace.tf2ss(arguments), strict=False)
            self.variables.update((name, value) for name, value in results if name != "~")

    @contextmanager
    def _evaluating(self, words: Words, targets: list[str], is_model: bool) -> Iterator[None]:
        """Spoil the targets of a statement if its evaluation fails."""
        try:
            with np.errstate(all="ignore"):
                yield
            return
        except Unsupported as error:
            cause = str(error)
        except InputError:
            raise
        except (ValueError, OverflowError, IndexError):
            cause = "a function or a range has unusable arguments"
        self._spoil(targets, cause, is_model)
        self._note_delay(words)

    def _pass_over(self, words: Words, cause: str) -> None:
        """Spoil whatever a statement that is not evaluated may assign."""
        start = repr(words.statement[:40].partition("\n")[0])
        targets = [changed] if (changed := self._set_object(words)) else words.targets
        is_model = len(targets) == 1 and self._makes_model(words)
        self._record(words, targets)
        self._spoil(targets, cause, is_model)
        self._spoil(words.declared(), f"{start} gives it a value that is not in the script")
        self._note_delay(words)
        may_be_script = words.may_be_script(self.variables)
        is_script = may_be_script and os.path.isfile(self._folder / f"{words.first}.m")
        if is_script or words.may_assign_anything(self.variables):
            self._spoil(list(self.variables), f"{start} may change it")
            self.unseen.add(self._line)
        elif words.first in CLEARS:
            names = words.cleared(self.variables)
            self._spoil(list(self.variables) if names is None else names, f"{start} may clear it")
        elif may_be_script or words.first == "global":
            self.unseen.add(self._line)

    def _note_delay(self, words: Words) -> None:
        is_exponential = "exp" in words.reads and not self._laplace.isdisjoint(words.reads)
        if is_exponential or _DELAY.search(words.statement):
            self.delays.add(self._line)

    def _spoil(self, paths: Iterable[str], cause: str, is_model: bool | None = None) -> None:
        """Mark variables as unknown. Unless `is_model` says otherwise, a model is still taken for one."""
        for path in paths:
            self._workspace.count_term()
            try:
                place = self._place(path)
            except Unsupported:
                self._spoil([path.rpartition(".")[0]], cause)
                continue
            if place:
                holder, name = place
                if isinstance(holder.get(name), dict):
                    self.history.structs.add(path)
                kind = is_model_object(holder.get(name)) if is_model is None else is_model
                holder[name] = _Spoilt(f"cannot be read from line {self._line}: {cause}", kind)

    def _place(self, path: str) -> tuple[Variables, str] | None:
        """Return the struct that holds a path, and the key in it; None if that struct is spoilt."""
        *structs, name = path.split(".")
        limits.check_depth(len(structs))
        holder = self.variables
        for struct, start in zip(structs, prefixes(path), strict=False):
            key = constructors.field_name(holder, struct)
            inner = holder.setdefault(key, {})
            if isinstance(inner, np.ndarray) and not inner.size and not isinstance(holder, ModelObject):
                inner = holder[key] = {}
            if isinstance(inner, Unreadable):
                self.history.structs.add(start)
                return None
            if not isinstance(inner, dict):
                raise Unsupported("it is not a struct")
            holder = inner
        return holder, constructors.field_name(holder, name)

    def _is_model(self, path: str) -> bool:
        value: object = self.variables
        for name in path.split("."):
            value = value.get(name) if isinstance(value, dict) else None
        return is_model_object(value) or path in self._laplace

    def _makes_model(self, words: Words) -> bool:
        """Tell whether the right side builds a model, or only combines models, as in G = 1 / (s + 1)."""
        functions = {name for name, _ in words.calls if name.partition(".")[0] not in self.variables}
        if words.function in _MODEL_FUNCTIONS & functions:
            return True
        has_model = bool(functions & _MODEL_FUNCTIONS) or any(map(self._is_model, words.reads))
        return has_model and functions <= {*_MODEL_FUNCTIONS, "set", "exp", "inv", "eye", "sqrt"}

    def _record(self, words: Words, targets: list[str]) -> None:
        history, reads, calls = self.history, words.reads, words.calls
        self._workspace.count_term(len(reads) + len(calls) + sum(each.count(".") for each in targets))
        for function, argument in calls:
            history.first_arguments.setdefault(function, set()).update(history.behind([argument]))
        for name, use in words.uses.items():
            history.uses |= dict.fromkeys(history.behind([name]), use)
        sources, divisors = history.behind(reads), history.behind(words.divisors)
        if words.is_increment:
            history.increments.append(sources)
        function = "" if words.function in self.variables else words.function
        for target in targets or [""]:
            history.add(Statement(self._line, target, function, sources, divisors))
