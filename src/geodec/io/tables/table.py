"""One matrix, or one list of names, from the cells of a CSV file or a worksheet."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from geodec.io import limits
from geodec.io.disk import UNDECODED
from geodec.io.options import Log
from geodec.io.variables import Unreadable
from geodec.model.arrays import Array, count
from geodec.model.formatting import listing

ASK_DECIMAL = "name the decimal mark with --decimal"

_MARGIN = 100
"""Rows and columns allowed for titles and blanks around the largest matrix."""

_DECIMAL = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"({_DECIMAL})(?: ?/ ?({_DECIMAL}))?")
_PLAIN = re.compile(r"[-+0-9.eE ]*")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_DATE = re.compile(r"[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}(?:[ T][0-9:]+)?")
_WORD = re.compile(r"[^\W\d_]{3}")
_NO_VALUE = re.compile(r"nan|n/?a|null|none|inf(?:inity)?|true|false|pi|#[A-Z/0]+[!?]?|#+|=.*", re.IGNORECASE)


class _Misfit(Exception):
    """The cells are not one matrix. The message continues a sentence that starts with its name."""


def is_comment(text: str) -> bool:
    return text.startswith(("#", "%", "//")) and not _NO_VALUE.fullmatch(re.split("[,;\t]", text)[0].strip())


class Tables:
    """Reads the tables of one model."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._orders: dict[frozenset[str], tuple[str, list[str]]] = {}

    def value(self, name: str, rows: Iterable[Sequence[Any]], decimal: str | None) -> Any:
        """Return the matrix, or the texts if there is no number, or `Unreadable`.

        Titles above the matrix and a column of labels to its left are skipped. Every other cell must be
        a number: a blank is never taken for zero. With `decimal` None, each cell must show its mark.
        """
        table = _Table(decimal)
        try:
            for line, cells in enumerate(rows, 1):
                table.add(line, cells)
            found = table.result()
            for labels in [found] if isinstance(found, list) else [table.header(), table.labels]:
                self._check_order(name, labels)
        except _Misfit as misfit:
            return Unreadable(str(misfit))
        skipped = [count(len(table.titles), "title row")] * bool(table.titles)
        skipped += ["a column of labels"] * table.labelled
        if table.rows and skipped:
            self._log.add(f"skipped {' and '.join(skipped)} in {name}")
        # Some programs put a blank line after every line. Any other gap may be a missing row.
        gaps = np.diff(table.lines)
        if np.any(gaps != 1) and np.any(gaps != 2):
            line = table.lines[int(np.argmax(gaps > 1))] + 1
            self._log.add(f"skipped row {line} of {name}, which is blank, inside the matrix", doubtful=True)
        return found

    def _check_order(self, name: str, labels: list[str]) -> None:
        """Entries go by their position, so labels must not suggest another order."""
        numbered = [f"x{index + 1}" for index in range(len(labels))]
        self._orders.setdefault(frozenset(numbered), ("their numbers", numbered))
        source, order = self._orders.setdefault(frozenset(labels), (name, labels))
        if order != labels and len(set(labels)) == len(labels) == len(order):
            raise _Misfit(
                f"lists {listing(labels)} in another order than {source}; entries are read by their "
                "position, so use one order throughout"
            )


class _Table:
    """Takes rows one by one. The numbers lie in the columns from `first` up to `last`."""

    def __init__(self, decimal: str | None) -> None:
        self.decimal = decimal
        self.titles: list[tuple[int, list[Any]]] = []
        self.rows: list[Array] = []
        self.lines: list[int] = []
        self.labels: list[str] = []
        self.first, self.last, self.labelled = 0, 0, False
        self.index_base: float | None = None

    def add(self, line: int, raw: Sequence[Any]) -> None:
        cells = self._cells(raw)
        filled = [index for index, cell in enumerate(cells) if cell is not None]
        if not filled:
            return
        start, stop = filled[0], filled[-1] + 1
        if line > 2 * limits.ORDER + _MARGIN or stop > limits.ORDER + _MARGIN:
            raise _Misfit(f"is too large; the limit is {limits.ORDER} rows and columns")
        if len(self.rows) == 1 and (start, self.first) == (0, 1) and not self.labelled:
            self._drop_numbered_header()
        if not self.rows:
            if not any(type(cell) is float for cell in cells):
                self.titles.append((line, cells[:stop]))
                return
            # pandas and R number the rows, under a header with a blank corner.
            header = self.titles[-1][1] if self.titles else []
            if (
                start == 0 < stop - 1
                and cells[0] in (0, 1)
                and [*map(bool, header)] == [0] + [1] * (stop - 1)
            ):
                self.index_base = cells[0]
            self.labelled = self.index_base is not None or _is_label(cells[start])
            self.first, self.last = start + self.labelled, stop
        self._add_numbers(line, cells, start, stop)

    def _drop_numbered_header(self) -> None:
        """Take the first row for a header if it is 0, 1, 2, ... after a blank corner, as pandas writes it."""
        if np.array_equal(self.rows[0], np.arange(self.last - 1)):
            self.titles.append((self.lines.pop(), [None, *["column"] * len(self.rows.pop())]))

    def _add_numbers(self, line: int, cells: list[Any], start: int, stop: int) -> None:
        cells += [None] * (self.last - len(cells))
        entries = cells[self.first : self.last]
        if set(map(type, entries)) != {float}:
            index = next(index for index, cell in enumerate(entries) if type(cell) is not float)
            raise self._not_a_number(line, self.first + index, entries[index])
        if start < self.first - self.labelled or stop > self.last:
            raise _Misfit(f"has more entries in row {line} than in row {self.lines[0]}")
        label = cells[self.first - 1] if self.labelled else None
        if type(label) is float and label - len(self.rows) != self.index_base:
            raise _Misfit(f"has both text and numbers in column {self.first}")
        if isinstance(label, str):
            self.labels.append(label)
        self.rows.append(np.array(entries))
        self.lines.append(line)

    def result(self) -> Any:
        if not self.rows:
            texts = [str(cell) for _, cells in self.titles for cell in cells if cell is not None]
            if not any(map(_is_label, texts)) and texts and texts[0].lower() not in ("true", "false"):
                self._check_titles()
            return texts or np.zeros((0, 0))
        self._check_titles()
        if len(self.header()) > self.last - self.first:
            raise _Misfit(f"has more labels in row {self.titles[-1][0]} than columns of numbers below them")
        return np.array(self.rows)

    def header(self) -> list[str]:
        """Return the labels of the columns, if the row above the matrix has them."""
        if not self.titles or not self.lines or self.titles[-1][0] != self.lines[0] - 1:
            return []
        cells = self.titles[-1][1]
        has_corner = self.labelled and len(cells) >= self.last
        labels = [cell for cell in cells[self.first if has_corner else 0 :] if cell]
        is_prose = len(labels) != self.last - self.first and any(
            " " in cell or _DATE.match(cell) for cell in labels
        )
        return [] if is_prose else labels

    def _check_titles(self) -> None:
        """Make sure that no row of damaged numbers passes for a title."""
        for line, cells in self.titles:
            for index, cell in enumerate(cells):
                is_date = _DATE.fullmatch(str(cell)) and any(map(_is_label, cells))
                if not (cell is None or _is_label(cell) or is_date):
                    raise self._not_a_number(line, index, cell)

    def _not_a_number(self, line: int, index: int, cell: Any) -> _Misfit:
        place = f"in row {line}, column {index + 1}"
        if cell is None:
            return _Misfit(f"has a blank cell {place}; write 0 for a zero")
        if not isinstance(cell, str):
            return _Misfit(f"has a date or a time {place}, where a number must be")
        if cell.startswith("="):
            return _Misfit(f"has a formula with no stored value {place}; save the file from a spreadsheet")
        hint = ""
        if re.fullmatch(r"[-+]?[0-9][0-9.,' \xa0\u202f]*", cell):
            hint = f"; remove any thousands separators, or {ASK_DECIMAL}"
        return _Misfit(f"has {cell!r:.40} {place}, which is not a number{hint}")

    def _cells(self, raw: Sequence[Any]) -> list[Any]:
        """Return a float for each number, None for each blank, and the other cells as they are."""
        if self.decimal and set(map(type, raw)) == {str}:
            joined = self._with_points(" ".join(raw))
            if _PLAIN.fullmatch(joined):
                try:
                    return list(map(float, raw if self.decimal == "." else map(self._with_points, raw)))
                except ValueError:
                    pass
        return [cell if cell is None or type(cell) is float else self._cell(cell) for cell in raw]

    def _with_points(self, text: str) -> str:
        """Make the decimal mark a point, and the other mark something that no number has."""
        if self.decimal == ",":
            return text.replace(".", "?").replace(",", ".")
        return text if self.decimal or _GROUPED.fullmatch(text) else text.replace(",", ".")

    def _cell(self, cell: Any) -> Any:
        if not isinstance(cell, int | str):
            return cell
        text = str(cell).strip().strip("\u200b\ufeff")
        found = _NUMBER.fullmatch(self._with_points(text.replace("\u2212", "-"))) if len(text) < 400 else None
        if not found:
            return text or None
        top, bottom = (float((part or "1").lower().replace("d", "e")) for part in found.groups())
        return top / bottom if bottom else math.nan


def _is_label(cell: Any) -> bool:
    if not isinstance(cell, str) or _NO_VALUE.fullmatch(cell):
        return False
    first = cell.lstrip("[(_")[:1]
    return first.isalpha() or first == UNDECODED or (first not in "-+" and bool(_WORD.search(cell)))
