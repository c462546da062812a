"""What a statement may assign and what it reads, judged by its words alone."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from geodec.io.history import GAIN, POLES
from geodec.io.matlab.scripts.statements import STRING

_PATH = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+){0,40}+"
PATH = re.compile(rf"(?<![\w.]){_PATH}", re.ASCII)
"""A variable, or a field such as car.A."""

_QUOTED = re.compile(rf"""(?:(?=")|(?<![\w)\]}}.'"]))(?:{STRING.pattern})""")
_NUMBERS = re.compile(r"\[(?:[-+0-9. ,;\t\n]++|(?<=[0-9.])[eE](?=[-+0-9]))*+\]")
_BRACKET = re.compile(r"[(){}]")
_TARGETS = re.compile(
    rf"\[([^\[\]=]*+)\] *+=(?!=)"  # [a, b] =
    rf"|({PATH.pattern})(?: *+(?:\(\)|\{{\}}|\.\w*+)){{0,40}}+"  # a, a(1).b or a{1}
    r" *+(?:[-+*/^|&]?=(?!=)|\+\+$|--$)",  # and then =, += or ++
    re.ASCII,
)
_LOOP_VARIABLE = re.compile(r"(?:par)?for *+\( *+(\w+)")
_CALL = re.compile(
    rf"({PATH.pattern}) *+\((?=(?:(?<=c2d\() *+ss *+\()? *+(?:({_PATH})'? *+[-,)])?)", re.ASCII
)
_DIVISOR = re.compile(
    rf"(?:\binv\( *+|(?<!\.)/ *+)({PATH.pattern})|({PATH.pattern}) *+(?:\\|\^ *+\(? *+- *+1)", re.ASCII
)
_INCREMENT = re.compile(r"(\w++)(?:\(\))? *+(?:= *+\1(?:\(\))? *+\+|\+=)")
_USES = {
    # place(A, B, E) and acker(A', C', 5*E)
    POLES: re.compile(
        rf"\b(?:place|acker) *+\((?:[^()]|\([^()]{{0,80}}+\)){{1,80}}?, *+(?:[0-9.]++ *+\* *+)?({_PATH})'? *+\)",
        re.ASCII,
    ),
    # A - H*C, A + H*C and H*(y - C*x)
    GAIN: re.compile(
        rf"\b[Aa](\w*+) *+[-+] *+\(? *+({_PATH}) *+\* *+[Cc]\1\b(?! *+[.(])"
        rf"|({PATH.pattern}) *+\* *+\( *+[Yy]\w*+(?:\([^()]{{0,80}}+\))? *+- *+[Cc]\w*+ *+\*",
        re.ASCII,
    ),
}

_OPENERS = {"if", "for", "parfor", "while", "switch", "try", "function", "spmd", "unwind_protect"}
_CLOSERS = {"end", "until", "end_try_catch", "end_unwind_protect"} | {f"end{word}" for word in _OPENERS}
_KEYWORDS = (
    _OPENERS | _CLOSERS | {"else", "elseif", "case", "otherwise", "catch", "break", "continue", "return"}
)

_RUNS_CODE = {"run", "source", "eval", "evalc", "evalin", "assignin", "feval", "uiopen", "uiload", "keyboard"}
CLEARS = ("clear", "clearvars")
_DECLARES = {"syms", "global", "persistent", "variable", "variables", "sdpvar"}
COMMANDS = {
    *("clc", "clf", "cla", "close", "format", "echo", "more", "diary", "warning", "pkg", "who", "whos"),
    *("figure", "hold", "grid", "box", "axis", "legend", "colorbar", "drawnow", "shg", "nexttile", "zoom"),
    *("sgrid", "zgrid", "ngrid", "tic", "toc", "pause", "beep", "home", "simulink", "rng", "save", "ans"),
    *("sisotool", "rltool", "ltiview", "pidtool", "commandwindow", "cvx_begin", "cvx_end"),
}
"""Functions that assign nothing, and are often called without parentheses."""


@dataclass(frozen=True)
class Words:
    """A statement in three forms.

    Its `code` has empty strings and no matrices of plain numbers. Its `outline` also has nothing inside parentheses
    and braces.
    """

    statement: str
    code: str
    outline: str

    @classmethod
    def of(cls, statement: str) -> Words:
        code = _QUOTED.sub("''", _NUMBERS.sub("[]", statement)).replace("\t", " ")
        pieces, depth, position = [], 0, 0
        for bracket in _BRACKET.finditer(code):
            if depth == 0:
                pieces.append(code[position : bracket.end()])
            depth += 1 if bracket[0] in "({" else -1
            position = bracket.start()
        return cls(statement, code, "".join(pieces) + code[position:])

    @cached_property
    def first(self) -> str:
        found = PATH.match(self.code)
        return found[0] if found else ""

    @cached_property
    def is_control(self) -> bool:
        """Whether the statement belongs to a loop, a branch or the like."""
        return self.first in _KEYWORDS or self.code in ("do", "arguments", "unwind_protect_cleanup")

    @cached_property
    def nesting(self) -> int:
        """How many more blocks the statement opens than it closes."""
        if self.code in ("do", "arguments"):
            return 1
        words = PATH.findall(self.outline)
        return sum((word in _OPENERS and self.is_control) - (word in _CLOSERS) for word in words)

    @cached_property
    def targets(self) -> list[str]:
        """The variables and fields that stand before an equals sign."""
        found = [
            path for several, one in _TARGETS.findall(self.outline) for path in PATH.findall(several or one)
        ]
        return list(dict.fromkeys(found + _LOOP_VARIABLE.findall(self.code)))

    @cached_property
    def right_side(self) -> str:
        """What follows the first equals sign of an assignment, and the whole of any other statement."""
        return self.code.partition("=")[2] if "=" in self.outline else self.code

    @cached_property
    def reads(self) -> set[str]:
        """The names whose values are used. An assignment to a part of a variable uses the rest of it."""
        left, _, right = self.code.partition("=")
        is_whole = "=" in self.outline and re.fullmatch(r"[\w.]++ *+|\[[\w.,~ ]*+\] *+", left)
        return set(PATH.findall(right if is_whole else self.code))

    @cached_property
    def divisors(self) -> set[str]:
        return {name for pair in _DIVISOR.findall(self.code) for name in pair if name}

    @cached_property
    def is_increment(self) -> bool:
        """Whether the statement adds to a variable, as x = x + v and x(:, k+1) = x(:, k) + v do."""
        return bool(_INCREMENT.match(self.outline))

    @cached_property
    def uses(self) -> dict[str, str]:
        """The names that serve as poles or as an observer's gain, each with a phrase that says so."""
        return {
            found[found.lastindex or 0]: use
            for use, pattern in _USES.items()
            for found in pattern.finditer(self.code)
        }

    @cached_property
    def calls(self) -> list[tuple[str, str]]:
        """Each name before a parenthesis, with the variable that is its first argument, or nothing.

        That is also A in lqr(A', ...), step(A - B*K, ...) and c2d(ss(A, ...)), but not in dlqr(A*Ts + I, ...).
        """
        return _CALL.findall(self.right_side)

    @cached_property
    def function(self) -> str:
        """The name that the right side starts with."""
        found = PATH.match(self.right_side.lstrip())
        return found[0] if found else ""

    @cached_property
    def arguments(self) -> list[str]:
        """The words after a command, whether they are written as in `clear A B` or as in `clear('A', 'B')`."""
        return re.findall(r"""[^\s(),'"]+""", self.statement[len(self.first) :])

    def declared(self) -> list[str]:
        """Return the variables that a command such as `syms x y` or `load plant.mat A B` names."""
        if self.first in _DECLARES:
            # In `variable X(n, n)`, n is only a size.
            is_call = self.code[len(self.first) :].lstrip().startswith("(")
            return self.arguments if is_call else PATH.findall(self.outline)[1:]
        return self.arguments[1:] if self.first == "load" and self._loads_by_name() else []

    def may_assign_anything(self, variables: Collection[str]) -> bool:
        """Tell whether the statement loads a file or runs code."""
        if self.targets:
            return self.function == "evalc" or (self.is_control and not _RUNS_CODE.isdisjoint(self.reads))
        if self.is_control:
            return not {"load", *_RUNS_CODE}.isdisjoint(PATH.findall(self.outline))
        if self.first.partition(".")[0] in variables:
            return False
        if self.first == "load":
            return not self._loads_by_name()
        return self.first in _RUNS_CODE

    def may_be_script(self, variables: Collection[str]) -> bool:
        """Tell whether the statement is a bare name that is no variable, keyword or known command."""
        is_known = self.first.partition(".")[0] in variables or self.first in (*COMMANDS, *CLEARS)
        return self.code == self.first and not (is_known or self.is_control or self.nesting)

    def _loads_by_name(self) -> bool:
        names = self.arguments[1:]
        return (
            self._has_literal_arguments()
            and bool(names)
            and "-" not in self.arguments[0][:1]
            and all(map(str.isidentifier, names))
        )

    def _has_literal_arguments(self) -> bool:
        rest = self.code[len(self.first) :].lstrip()
        return not rest.startswith("(") or set(rest) <= set("(',) ")

    def cleared(self, variables: Collection[str]) -> list[str] | None:
        """Return the variables that a `clear` removes, or None if that is not plain."""
        words = self.arguments
        if not words or words[0] in ("all", "variables", "-all"):
            return list(variables)
        if words[0] == "-except" and all(map(str.isidentifier, words[1:])):
            return list(set(variables) - set(words))
        if not (self._has_literal_arguments() and all(re.fullmatch(r"\w*+\*?\w*+", word) for word in words)):
            return None
        return [
            name for word in words for name in (fnmatch.filter(variables, word) if "*" in word else [word])
        ]
