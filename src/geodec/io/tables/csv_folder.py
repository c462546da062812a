"""A folder of CSV files with one matrix each, named as the file is; or one such file.

A comma may part entries or mark decimals. A file that does not show which follows the other files of its
folder, and if they do not show it either, the user is asked.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.disk import read_text
from geodec.io.options import Log, Options
from geodec.io.tables import table
from geodec.io.variables import Unreadable, Variables

SUFFIXES = (".csv", ".tsv")
FILES = 1000

_DECLARED = re.compile(r'"?sep=(.)"?')
_LABEL = re.compile(
    r"""[ ,;\t|]*+(?:"[^\W\d][^"]*+"|[^\W\d][^,;\t|]*+(?=[,;\t|])|[^\W\d]\S*+(?= ++\S++ ++\S))"""
)
_NUMBERS = re.compile(r"""[-+\u22120-9.eEdD/,;\t| \xa0"]*+""")
_STRAY_LETTER = re.compile(r"[eEdD](?<![0-9.].)")
_QUOTED = re.compile(r'"[^"]*"')
_SPACED = re.compile(r"[0-9.] +[-+\u2212]?[0-9.]")
_ONE_WITH_COMMA = re.compile(r"[-+\u2212]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?")
# A mark is surely decimal unless it stands between one to three digits and exactly three.
_SURE = {
    mark: re.compile(
        rf"[{mark}](?:(?![0-9]{{3}}(?![0-9eE]))|(?<![0-9][{mark}])|(?<=[0-9]{{4}}.)|(?<=(?<![0-9])0.))"
    )
    for mark in ".,"
}


def read(path: Path, options: Options, log: Log) -> Variables:
    paths = _members(path) if path.is_dir() else [path]
    limits.check_bytes(
        sum(each.stat().st_size for each in paths), "the folder" if path.is_dir() else "the file"
    )
    variables: Variables = {}
    files = []
    for each in paths:
        if each.stem in variables:
            raise InputError(f"two files are named {each.stem}")
        try:
            files.append(_File(each.stem, read_text(each, options.encoding)))
            variables[each.stem] = None
        except InputError as error:
            variables[each.stem] = Unreadable(f"cannot be read: {error}")
    shown = {file.mark for file in files if file.mark} or {file.hint for file in files if file.hint}
    usual = shown.pop() if len(shown) == 1 else None
    allowance, tables = limits.Allowance(), table.Tables(log)
    for file in files:
        variables[file.name] = file.value(options.decimal or file.mark or usual, tables, log)
        allowance.take(getattr(variables[file.name], "size", 0))
    return variables


def _members(folder: Path) -> list[Path]:
    paths = sorted(
        each for each in folder.iterdir() if each.suffix.lower() in SUFFIXES and each.name[0] not in ".~"
    )
    if not paths:
        raise InputError("the folder has no CSV files")
    if len(paths) > FILES:
        raise InputError(f"the folder has {len(paths)} CSV files; the limit is {FILES}")
    return paths


class _File:
    """One file's lines, and what they show of its dialect.

    Attributes
    ----------
    delimiter
        None where a comma may be either a delimiter or a decimal mark.
    mark, hint
        The decimal mark that the numbers prove, and the one that the delimiter suggests.
    doubt
        A line whose meaning depends on the decimal mark, if there is one.
    """

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        lines = text.rstrip(",; \t\n").split("\n", 4 * limits.ORDER)
        if len(lines) > 4 * limits.ORDER:
            raise InputError(f"it has too many rows; the limit is {limits.ORDER}")
        if max(map(len, lines)) > 100 * limits.ORDER:
            raise InputError(f"it has too many columns; the limit is {limits.ORDER}")
        declared = _DECLARED.fullmatch(lines[0].strip(" "))
        self.lines = ["" if table.is_comment(line.lstrip()) else line for line in lines]
        if declared:
            self.lines[0] = ""
        numbers = [part for line in self.lines if (part := _numeric_part(line))]
        self.delimiter = declared[1] if declared else _delimiter(numbers, self.lines)
        self.mark, self.hint, self.doubt = self._evidence(numbers)

    def _evidence(self, numbers: list[str]) -> tuple[str | None, str | None, str | None]:
        commas = [line for line in numbers if "," in line]
        if self.delimiter is None:
            if any(re.search(",0[0-9]", line) for line in commas):
                return ",", None, None
            # A is square, so its one or two lines settle what its comma means.
            mark = {1: ",", 2: "."}.get(len(numbers)) if self.name.upper() == "A" else None
            return mark, "," if len(commas) < len(numbers) else None, commas[0]
        points = [line for line in numbers if "." in line]
        if self.delimiter == ",":
            quoted = [cell for line in commas for cell in _QUOTED.findall(line) if "," in cell]
            if not quoted:
                return "." if points else None, "." if commas else None, None
            commas = quoted
        marked = {".": points, ",": commas}
        usual = "," if self.delimiter == ";" else "."
        shown = [mark for mark, lines in marked.items() if any(map(_SURE[mark].search, lines))]
        if not shown and [mark for mark, lines in marked.items() if lines] == [usual]:
            shown = [usual]
        hint = "," if self.delimiter == ";" and numbers and not points else None
        return next(iter(shown), None), hint, next(iter(points + commas), None)

    def value(self, decimal: str | None, tables: table.Tables, log: Log) -> Any:
        if decimal is None and self.doubt:
            return Unreadable(f"has {self.doubt!r:.40}, which can be read in two ways; {table.ASK_DECIMAL}")
        delimiter = self.delimiter or (";" if decimal == "," else ",")
        try:
            found = tables.value(self.name, self._rows(delimiter), decimal or ".")
        except csv.Error as error:
            return Unreadable(f"is not valid CSV: {error}")
        if self.delimiter is None and not self.mark and not isinstance(found, Unreadable):
            log.add(
                f"took the comma in {self.name} for a {'decimal mark' if decimal == ',' else 'delimiter'}"
            )
        return found

    def _rows(self, delimiter: str) -> Iterator[list[str]]:
        lines = (line.rstrip(",;\t| ") for line in self.lines)
        if delimiter == " ":
            return (line.split() if _numeric_part(line) else [line] for line in lines)
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _numeric_part(line: str) -> str:
    """Return a line of numbers without its label and its outer delimiters, and nothing for any other line."""
    label = _LABEL.match(line)
    part = line[label.end() if label else 0 :].rstrip(",;\t| ")
    is_numeric = _NUMBERS.fullmatch(part) and re.search("[0-9]", part) and not _STRAY_LETTER.search(part)
    return part if is_numeric else ""


def _delimiter(numbers: list[str], lines: list[str]) -> str | None:
    bare = [_QUOTED.sub("0", line).strip(" ") for line in numbers or lines]
    for mark in ";\t|":
        if any(mark in line for line in bare):
            return mark
    if numbers and _SPACED.search(bare[-1]):
        return " "
    if numbers and all(map(_ONE_WITH_COMMA.fullmatch, bare)) and any("," in line for line in bare):
        return None
    return ","
