"""Parse the expressions and assignments of a MATLAB script, by recursive descent."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.matlab.scripts import constructors
from geodec.io.matlab.scripts.calculator import Calculator, Unsupported, matrix, number, numeric, whole
from geodec.io.matlab.scripts.statements import STRING
from geodec.io.variables import ModelObject, Pages, Unreadable, Variables
from geodec.model.arrays import Array

TERMS = 500_000
"""How many terms a script may have, apart from rows of plain numbers, which are read in bulk."""

NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)

_SPACE = re.compile(r"[ \t]*")
_NUMBER = re.compile(r"(?:[0-9]+(?:\.(?![*/\\^'])[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_PLAIN_ROW = re.compile(r"[-+0-9.eE \t,]++(?=[;\n\]])")
_MISSING_ENTRY = re.compile(r"(?:^|,)[ \t]*+,")
_FIELD = re.compile(r"\.([A-Za-z]\w*)", re.ASCII)
_WHOLE_AXIS = re.compile(r":(?=[ \t]*[,)])")
_PAGE = re.compile(r"\{ *([0-9]{1,6}) *\}|\( *: *, *: *, *([0-9]{1,6}) *\)")
_NESTING = re.compile(r"[()\[\]{},]")
_RANGE, _SUM, _PRODUCT, _POWER = map(re.compile, (":", "[-+]", r"\.?[*/\\]", r"\.?[\^']"))


class _StringScalar(str):
    """Text in double quotes, which brackets collect in a list. Text in single quotes is joined."""


class Workspace:
    """The variables of one script, and the parser that assigns to them."""

    def __init__(self) -> None:
        self.variables: Variables = {}
        self._calculator = Calculator()
        self._terms = 0
        self._text, self._position = "", 0
        self._in_brackets: list[bool] = []
        self._ends: list[int] = []

    def count_term(self, terms: int = 1) -> None:
        self._terms += terms
        if self._terms > TERMS:
            raise InputError(
                f"the script has over {TERMS:,} statements and computed terms, which is the limit"
            )

    def assign(self, holder: Variables, name: str, rest: str) -> None:
        """Carry out the assignment to `holder[name]` that continues with `rest`, such as "(1, :) = 0"."""
        self._text, self._position, self._in_brackets, self._ends = rest, 0, [False], []
        old = holder.get(name, np.zeros((0, 0)))
        if (
            isinstance(holder, ModelObject)
            and name not in ("A", "B", "C")
            and not rest.lstrip().startswith("=")
        ):
            # MATLAB has filled such a property up to the model's size.
            raise Unsupported("it assigns to a part of a model's property")
        page = self._take(_PAGE)
        index = self._indices(numeric(self._known(name, old))) if not page and self._skip("(") else None
        self._expect("=")
        value = self._expression()
        self._take(_SPACE)
        if self._position < len(self._text):
            raise self._surprise()
        if page:
            value = _with_page(self._known(name, old), int(page[1] or page[2]), value)
            value = Pages(value) if page[2] and not isinstance(value, Pages) else value
        holder[name] = value if index is None else self._stored(old, index, matrix(value))

    def tf2ss(self, rest: str) -> list[Array]:
        """Return the four results of the call to tf2ss that continues with `rest`, such as "(1, [1 2])"."""
        self._text, self._position, self._in_brackets, self._ends = rest, 0, [False], []
        self._expect("(")
        arguments = self._arguments(None)
        if len(arguments) != 2 or self._position < len(rest):
            raise Unsupported("only a plain tf2ss(num, den) is evaluated")
        return self._calculator.canonical_form(*arguments)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self._text, self._position)
        if found:
            self._position = found.end()
        return found

    def _skip(self, mark: str) -> bool:
        self._take(_SPACE)
        found = self._text.startswith(mark, self._position)
        self._position += found
        return found

    def _expect(self, mark: str) -> None:
        if not self._skip(mark):
            raise self._surprise()

    def _surprise(self) -> Unsupported:
        rest = self._text[self._position : self._position + 20].partition("\n")[0]
        return Unsupported(f"{rest!r} is not understood" if rest else "it ends too early")

    def _operator(self, pattern: re.Pattern[str]) -> str | None:
        """Take an infix or postfix operator, unless spaces inside brackets make it the next entry's start."""
        start = self._position
        self._take(_SPACE)
        spaced = self._position > start and self._in_brackets[-1]
        if found := self._take(pattern):
            is_sign = found[0] in "+-" and not self._text.startswith((" ", "\t"), self._position)
            if not (spaced and (is_sign or found[0] == "'")):
                return found[0]
        self._position = start
        return None

    def _expression(self) -> Any:
        bounds = [self._sum()]
        while self._operator(_RANGE):
            bounds.append(self._sum())
        return self._calculator.span(*bounds) if bounds[1:] else bounds[0]

    def _sum(self) -> Any:
        value = self._product()
        while operator := self._operator(_SUM):
            value = self._calculator.operate(operator, value, self._product())
        return value

    def _product(self) -> Any:
        value = self._factor()
        while operator := self._operator(_PRODUCT):
            value = self._calculator.operate(operator, value, self._factor())
        return value

    def _factor(self) -> Any:
        sign = self._sign()
        value = self._primary()
        while operator := self._operator(_POWER):
            self.count_term()
            if operator.endswith("^"):
                value = self._calculator.operate(
                    operator, value, (self._sign() or 1) * numeric(self._primary())
                )
            elif not isinstance(value, list):
                value = matrix(value).T
        return value if sign is None else sign * numeric(value)

    def _sign(self) -> int | None:
        """Take the signs before a term, if there are any."""
        sign = None
        while (minus := self._skip("-")) or self._skip("+"):
            self.count_term()
            sign = (sign or 1) * (-1 if minus else 1)
        return sign

    def _primary(self) -> Any:
        self.count_term()
        if found := self._take(_NUMBER):
            if self._text.startswith(("i", "j"), self._position):
                raise Unsupported("it has a complex entry")
            return number(float(found[0].lower().replace("d", "e")))
        if found := self._take(NAME):
            return self._reference(found[0])
        if found := self._take(STRING):
            quote = found[0][0]
            return (str if quote == "'" else _StringScalar)(found[0][1:-1].replace(quote * 2, quote))
        if self._skip("("):
            self._in_brackets.append(False)
            value = self._expression()
            self._in_brackets.pop()
            self._expect(")")
            return value
        if self._skip("["):
            return self._matrix(self._rows("]"))
        if self._skip("{"):
            rows = self._rows("}")
            return [item for row in rows for item in row] if 1 in (len(rows), *map(len, rows[:1])) else rows
        raise self._surprise()

    def _rows(self, closer: str) -> list[list[Any]]:
        self._in_brackets.append(True)
        limits.check_depth(len(self._in_brackets))
        rows = []
        while not self._skip(closer):
            self.count_term()
            if not (self._skip(";") or self._skip("\n")):
                rows.append((closer == "]" and self._plain_row()) or self._row(closer))
        self._in_brackets.pop()
        return rows

    def _plain_row(self) -> list[Array]:
        """Read a row of plain numbers in bulk; return nothing if it is any other row."""
        found = _PLAIN_ROW.match(self._text, self._position)
        if not found or _MISSING_ENTRY.search(found[0]):
            return []
        entries = found[0].replace(",", " ").split(maxsplit=limits.MATRIX_ENTRIES)
        self._calculator.reserve(1, len(entries))
        try:
            row = np.array([entries], dtype=float)
        except ValueError:
            return []
        self._position = found.end()
        return [row]

    def _row(self, closer: str) -> list[Any]:
        row = []
        while True:
            row.append(self._expression())
            end = self._position
            self._skip(",")
            self._take(_SPACE)
            if self._text.startswith((";", "\n", closer), self._position):
                return row
            if self._position == end:
                raise self._surprise()

    def _matrix(self, rows: list[list[Any]]) -> Any:
        items = [item for row in rows for item in row]
        if not (items and all(isinstance(item, str) for item in items)):
            return self._calculator.join([self._calculator.join(row, 1) for row in rows], 0)
        if any(isinstance(item, _StringScalar) for item in items):
            return items
        return "".join(items) if len(rows) == 1 else ["".join(row).rstrip() for row in rows]

    def _known(self, name: str, value: Any) -> Any:
        if isinstance(value, Unreadable):
            raise Unsupported(f"it uses {name}, which {value.reason}"[:400])
        return value

    def _opens_arguments(self) -> bool:
        return (not self._in_brackets[-1] or self._text.startswith("(", self._position)) and self._skip("(")

    def _reference(self, name: str) -> Any:
        if name == "end" and self._ends:
            return number(self._ends[-1])
        if name not in self.variables:
            call = constructors.construct if name in constructors.NAMES else self._calculator.call
            return call(name, self._arguments(None) if self._opens_arguments() else [])
        value = self._known(name, self.variables[name])
        while field := self._take(_FIELD):
            name += field[0]
            if not isinstance(value, dict) or (key := constructors.field_name(value, field[1])) not in value:
                raise Unsupported(f"{name} is not defined")
            value = self._known(name, value[key])
        if not self._opens_arguments():
            return self._calculator.copy(value)
        rows, columns = self._indices(numeric(value))
        if max(rows, default=-1) >= len(value) or max(columns, default=-1) >= value.shape[1]:
            raise Unsupported(f"an index lies outside {name}")
        self._calculator.reserve(len(rows), len(columns))
        return value[np.ix_(rows, columns)]

    def _arguments(self, indexed: Array | None) -> list[Any]:
        """Read up to the closing parenthesis. In the indices of a matrix, a colon alone gives None."""
        self._in_brackets.append(False)
        found: list[Any] = []
        while not self._skip(")"):
            if found:
                self._expect(",")
                self._take(_SPACE)
            if indexed is None:
                found.append(self._expression())
            else:
                self._ends.append(
                    indexed.shape[min(len(found), 1)] if found or self._has_comma() else indexed.size
                )
                found.append(None if self._take(_WHOLE_AXIS) else self._expression())
                self._ends.pop()
        self._in_brackets.pop()
        return found

    def _has_comma(self) -> bool:
        """Tell whether another argument follows the one that starts here."""
        depth = 0
        for mark in _NESTING.finditer(self._text, self._position):
            self.count_term()
            depth += (mark[0] in "([{") - (mark[0] in ")]}")
            if depth < 0 or (depth == 0 and mark[0] == ","):
                break
        return depth == 0

    def _indices(self, indexed: Array) -> tuple[list[int], list[int]]:
        """Read a matrix's indices, and return its rows and columns from 0."""
        given = self._arguments(indexed)
        if len(given) == 1 and given[0] is not None and (1 in indexed.shape or not indexed.size):
            given.insert(0 if len(indexed) <= 1 else 1, number(1))
        if len(given) != 2:
            raise Unsupported("a matrix needs two indices here")
        rows, columns = map(self._positions, given, indexed.shape)
        # Each index is a step in Python, so it costs as much as many entries.
        self._calculator.reserve(100, len(rows) + len(columns))
        return rows, columns

    def _positions(self, index: Any, size: int) -> list[int]:
        """Return the positions from 0 that a colon, a mask or a list of numbers stands for."""
        if index is None:
            index = self._calculator.span(number(1), number(size))
        elif matrix(index).dtype == bool:
            index = np.flatnonzero(index.T) + 1
        return [entry - 1 for entry in whole(index, 1)]

    def _stored(self, old: Array, index: tuple[list[int], list[int]], value: Array) -> Array:
        """Return `old` with `value` at `index`. Like MATLAB, grow it with zeros where necessary."""
        block = len(index[0]), len(index[1])
        is_vector = 1 in block and 1 in value.shape and value.size == block[0] * block[1]
        if not value.size or not (value.size == 1 or value.shape == block or is_vector):
            raise Unsupported("the two sides of the assignment differ in size")
        if old.dtype != value.dtype and (old.dtype == bool or not old.size):
            raise Unsupported("it mixes numbers and truth values in one matrix")
        shape = [max(size, max(each, default=-1) + 1) for size, each in zip(old.shape, index, strict=True)]
        if tuple(shape) != old.shape:
            self._calculator.reserve(*shape)
            old = np.pad(old, [(0, new - size) for new, size in zip(shape, old.shape, strict=True)])
        self._calculator.reserve(*block)
        old[np.ix_(*index)] = value.reshape(block) if is_vector else value
        return old


def _with_page(pages: Any, place: int, value: Any) -> list[Any]:
    """Carry out X{place} = value or X(:, :, place) = value."""
    if not isinstance(pages, list):
        pages = [pages] if numeric(pages).size else []
    if not 1 <= place <= len(pages) + 1:
        raise Unsupported("cells and pages must be filled in order")
    pages[place - 1 : place] = [value]
    return pages
