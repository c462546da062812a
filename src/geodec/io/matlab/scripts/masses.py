"""Tell which of a script's variables are named like a mass matrix, but are no part of its model."""

from __future__ import annotations

import re
from collections.abc import Iterable

from geodec.io import descriptor
from geodec.io.matlab.scripts.expressions import Workspace
from geodec.io.options import Log

_WORD = re.compile(r"(?<![\w.])[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+", re.ASCII)
_DIVISOR = re.compile(
    rf"(?:\binv\( *+|(?<!\.)/ *+)({_WORD.pattern})|({_WORD.pattern}) *+(?:\\|\^ *+\(? *+- *+1)"
)
_OTHER_RESULT = re.compile(r" *= *(?:eig|pole|d?lq[rie]|[cd]are|ctrb|obsv)\(")


class MassUses:
    """Follows what is computed from each such variable, and whether that is by division, as in A = -M \\ K."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._is_other: dict[str, bool] = {}  # each such variable, and whether it is a result like eig(A)
        # For every variable, those that it is computed from, and whether by division.
        self._sources: dict[str, set[tuple[str, bool]]] = {}

    def assigned(self, targets: Iterable[str], rest: str) -> None:
        """Record an assignment that continues with `rest`."""
        sources: set[tuple[str, bool]] = set()
        text = rest if self._is_other else ""
        divisors = {name for pair in _DIVISOR.findall(text) for name in pair}
        for word in set(_WORD.findall(text)):
            found = {(word, word in divisors)} if word in self._is_other else self._sources.get(word, ())
            for source in found:
                self._workspace.count_term()
                sources.add(source)
        for target in targets:
            kept = set() if rest.lstrip().startswith("=") else self._sources.get(target, set())
            self._sources[target] = sources | kept
            if descriptor.is_mass_name(target):
                self._is_other[target] = bool(_OTHER_RESULT.match(rest))

    def settle(self, log: Log) -> None:
        """Remove the variables that are something else, and those that are in the script's A already."""
        variables = self._workspace.variables
        A = "A" if "A" in variables else "a"
        sources = self._sources.get(A, set())
        for name, is_other in self._is_other.items():
            is_large = name in variables and descriptor.has_shape_of(variables[name], variables.get(A))
            if is_other or (is_large and (name, True) in sources):
                variables.pop(name, None)
            elif is_large and (name, False) in sources and name == "M":
                del variables[name]
                log.add(f"M is taken for a step in computing A, but it {descriptor.CAUSE}", doubtful=True)
