"""Decide whether a script's sample time is that of its matrices. It may serve a simulation or a design."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from geodec.io.assembly import labels
from geodec.io.matlab.scripts.expressions import Workspace
from geodec.io.matlab.scripts.statements import STRING
from geodec.io.variables import Scope, Tentative, Unreadable, Variables, prefixes

_WORD = re.compile(
    rf"(?<![\w)\]}}.'])(?:{STRING.pattern})|(?<![\w.])([A-Za-z]\w*+(?:\.[A-Za-z]\w*+){{0,32}})", re.ASCII
)
_PRINTING = {"disp", "display", "fprintf", "printf", "sprintf", "title", "save"}
_TIME_NAMES = Scope(dict.fromkeys(labels.TIME_NAMES))


class TimeUses:
    """Follows what is computed from each variable that is named like a sample time.

    It goes by the words of each statement, so it also sees those that cannot be evaluated.
    """

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._times: dict[str, int] = {}  # each sample time, and the last statement that assigned it
        self._sources: dict[str, set[int]] = {}  # each variable, and such statements that it depends on
        self._first_use: dict[int, int] = {}  # such a statement, and the line that first uses it
        self._statements = 0
        self._discretises = False

    def assigned(self, targets: Iterable[str], rest: str, line: int) -> None:
        """Record an assignment that continues with `rest`, such as "= 2 * Ts" or "(1, 2) = Ts"."""
        sources = self._read(rest)
        for target in targets:
            self._statements += 1
            kept = set() if rest.lstrip().startswith("=") else self._sources.get(target, set())
            self._sources[target] = sources | kept
            if _TIME_NAMES.has(target.rpartition(".")[2]):
                if earlier := self._first_use.get(self._times.get(target, 0)):
                    self._first_use[self._statements] = earlier
                self._times[target] = self._statements
                self._sources[target].add(self._statements)
            else:
                self._use(sources, line)

    def called(self, function: str, rest: str, line: int) -> None:
        """Record a statement that assigns nothing."""
        if function not in _PRINTING:
            self._discretises |= "c2d" in function
            self._use(self._read(rest), line)

    def _read(self, text: str) -> set[int]:
        self._discretises |= "c2d" in text
        sources: set[int] = set()
        for word in {found[1] for found in _WORD.finditer(text) if found[1]} if self._times else ():
            for name in prefixes(word):
                for source in self._sources.get(name, ()):
                    self._workspace.count_term()
                    sources.add(source)
        return sources

    def _use(self, sources: set[int], line: int) -> None:
        for source in sources:
            self._first_use.setdefault(source, line)

    def settle(self) -> None:
        """Take the sample time from an ss(A, B, C, D, Ts) of the script's A, or doubt one used otherwise."""
        variables = self._workspace.variables
        scope = Scope(variables)
        stated = [key for name in labels.TIME_NAMES if (key := scope.find(name))]
        times = _model_times(variables, variables.get(scope.find("A") or ""))
        if len(times) == 1 and (any(times) or self._discretises or stated):
            for key in stated:
                del variables[key]
            variables["Ts"] = times.pop()
        elif len(times) > 1:
            for key in stated or ["Ts"]:
                variables[key] = Unreadable("may belong to another of the script's models than A does")
        else:
            self._doubt()

    def _doubt(self) -> None:
        users: dict[int, set[str]] = {}
        for name, sources in self._sources.items():
            for source in sources:
                users.setdefault(source, set()).add(name)
        for path, source in self._times.items():
            *structs, key = path.split(".")
            holder = self._workspace.variables
            for struct in structs:
                holder = inner if isinstance(inner := holder.get(struct), dict) else {}
            value, line = holder.get(key), self._first_use.get(source)
            if isinstance(value, np.ndarray) and value.any() and (line or self._discretises):
                use = f"line {line} uses it" if line else "the script calls c2d"
                reason = (
                    f"may belong to another model or to a simulation: {use}, but this model's matrices are "
                    "not computed from it (the sample time is 0 in continuous time)"
                )
                holder[key] = Tentative(reason, value=value, users=frozenset(users.get(source, ())))


def _model_times(variables: Variables, A: object) -> set[float]:
    """Return the sample times of the script's models that have this A."""
    return {
        model["Ts"].item()
        for model in variables.values()
        if isinstance(model, dict)
        and all(isinstance(value, np.ndarray) for value in (A, model.get("A"), model.get("Ts")))
        and model["Ts"].size == 1
        and np.array_equal(model["A"], np.asarray(A))
    }
