"""MATLAB scripts that write out matrices. They are parsed, never run.

An assignment that cannot be followed spoils only its own variable. A statement that could change
variables unseen, such as a loop or another script, stops the reading.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.disk import read_text
from geodec.io.matlab.scripts.calculator import Unsupported
from geodec.io.matlab.scripts.expressions import NAME, Workspace
from geodec.io.matlab.scripts.masses import MassUses
from geodec.io.matlab.scripts.sample_time import TimeUses
from geodec.io.matlab.scripts.statements import statements
from geodec.io.options import Log, Options
from geodec.io.variables import Unreadable, Variables
from geodec.model.formatting import listing

_TARGET = re.compile(r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+", re.ASCII)
_ASSIGNS = re.compile(r"[ \t]*+(?:[({.][^='\"]*+)?[-+*/^]?=(?!=)")
_SEVERAL_TARGETS = re.compile(r"\[([^=]*)\][ \t]*=(?!=)")
_CALL = re.compile(r"[ \t]*[('+*^]")

_COMMANDS = {
    "clc",
    "close",
    "format",
    "figure",
    "hold",
    "grid",
    "clf",
    "axis",
    "warning",
    "pkg",
    "whos",
    "save",
}
_OPAQUE = {"if", "for", "parfor", "while", "switch", "try", "global", "set", "clear", "clearvars"}
_OPAQUE |= {"load", "run", "source", "eval", "evalc", "evalin", "assignin", "feval"}
_ENDINGS = {"end", "endfunction", "return", "function"}

_EXPORT = "Scripts are parsed, never run: run this one in MATLAB, and use the file from save('plant.mat')"


def read(path: Path, options: Options, log: Log) -> Variables:
    workspace = Workspace()
    variables, skipped, uses = workspace.variables, [], TimeUses(workspace)
    masses = MassUses(workspace)
    for index, (line, statement) in enumerate(statements(read_text(path, options.encoding))):
        workspace.count_term()
        target = _TARGET.match(statement)
        word, rest = (target[0], statement[target.end() :]) if target else ("", statement)
        if word in _ENDINGS:
            if index or word != "function":
                break
        elif word and word not in ("if", "while", "for") and _ASSIGNS.match(rest):
            _assign(workspace, word, rest, line)
            uses.assigned([word], rest, line)
            masses.assigned([word], rest)
        elif several := _SEVERAL_TARGETS.match(statement):
            for name in NAME.findall(several[1]):
                variables[name] = _spoilt(line, "it is one of a function's several results")
            targets, rest = _TARGET.findall(several[1]), statement[several.end() - 1 :]
            uses.assigned(targets, rest, line)
            masses.assigned(targets, rest)
        elif word in ("clear", "clearvars") and (names := _cleared(rest, variables)) is not None:
            for name in names:
                variables.pop(name, None)
        elif word not in _OPAQUE and _is_harmless(word, rest, variables):
            skipped += [] if word in _COMMANDS else [str(line)]
            uses.called(word, rest, line)
        else:
            start = statement[:40].partition("\n")[0]
            raise InputError(f"line {line}, {start!r}, is not an assignment. {_EXPORT}")
    if skipped:
        log.add(f"skipped statements that assign nothing, on line {listing(dict.fromkeys(skipped))}")
    uses.settle()
    masses.settle(log)
    return variables


def _assign(workspace: Workspace, target: str, rest: str, line: int) -> None:
    *structs, name = target.split(".")
    limits.check_depth(len(structs))
    holder = workspace.variables
    for struct in structs:
        inner = holder.setdefault(struct, {})
        if not isinstance(inner, dict):
            if not isinstance(inner, Unreadable):
                holder[struct] = _spoilt(line, "it is not a struct")
            return
        holder = inner
    try:
        with np.errstate(all="ignore"):
            workspace.assign(holder, name, rest)
    except InputError:
        raise
    except Unsupported as error:
        holder[name] = _spoilt(line, str(error))
    except (ValueError, OverflowError, IndexError):
        holder[name] = _spoilt(line, "a function or a range has unusable arguments")


def _spoilt(line: int, cause: str) -> Unreadable:
    return Unreadable(f"cannot be read from line {line}: {cause}")


def _cleared(arguments: str, variables: Variables) -> list[str] | None:
    """Return the variables that a `clear` removes, or None if that is not plain."""
    names = arguments.split()
    if not variables or names in ([], ["all"], ["variables"], ["-all"]):
        return list(variables)
    return names if all(map(NAME.fullmatch, names)) else None


def _is_harmless(word: str, rest: str, variables: Variables) -> bool:
    """Tell whether a statement only shows something. A bare name that is no variable may be a script."""
    if word in _COMMANDS or (not word and rest.isdecimal()):
        return True
    if word.partition(".")[0] in variables:
        return "=" not in rest
    return bool(word and _CALL.match(rest))
