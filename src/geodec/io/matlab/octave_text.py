"""Read the text format that Octave's `save` writes by default.

A variable is a few lines of the form `# key: value`, and then its numbers, its characters or further variables::

    # name: A
    # type: matrix
    # rows: 1
    # columns: 2
     0 1
"""

from __future__ import annotations

import math
import re
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.matlab import layouts, storage
from geodec.io.variables import Unreadable, Variables

_FIRST_NAME = re.compile(rb"^# name: ", re.MULTILINE)
_HEADER = re.compile(rb"\s*+# ([a-z, ]{1,30}+):? *+([^\r\n]{0,4096}+)\r?\n")
_LINE = re.compile(rb"\s*+([^\r\n]*+)\r?\n")
_NUMBER = re.compile(rb"[^\s(),]+")
_END = re.compile(rb"\s*+\Z")
_NUMERIC = re.compile(
    r"(sparse )?(float |u?int\d\d? |bool ?|null_)?(complex )?(diagonal )?(matrix|scalar|(?<=bool))"
)
_TEXTS = ("string", "sq_string", "null_string", "null_sq_string")


def is_octave_text(data: bytes) -> bool:
    return data.startswith(b"# Created by Octave") or bool(
        data[:1] in b"#\n" and _FIRST_NAME.search(data[:4096])
    )


def parse(data: bytes, encoding: str | None) -> Variables:
    """Return the variables. Damage raises ValueError or OverflowError."""
    if not data.endswith(b"\n"):
        raise ValueError("it is cut short")
    first = _FIRST_NAME.search(data)
    parser, found = _TextParser(data, first.start() if first else len(data), encoding or "utf-8"), {}
    while not _END.match(data, parser.position):
        name, value = parser.variable(0)
        found[name] = value
    return found


class _TextParser:
    def __init__(self, data: bytes, position: int, encoding: str) -> None:
        self.data, self.position, self.encoding = data, position, encoding
        self.allowance = limits.Allowance()

    def variable(self, depth: int) -> tuple[str, Any]:
        limits.check_depth(depth)
        self.allowance.take()
        name, kind = self.header("name"), self.header("type").removeprefix("global ")
        return name, self.value(name, kind, depth)

    def value(self, name: str, kind: str, depth: int) -> Any:
        if _NUMERIC.fullmatch(kind):
            return self.sparse(kind) if "sparse" in kind else self.dense(kind)
        if kind in _TEXTS:
            return self.text()
        if kind in ("range", "double_range"):
            return self.range()
        if kind == "permutation matrix":
            return self.permutation()
        if kind == "cell":
            return self.cell(depth)
        if kind in ("scalar struct", "struct"):
            if self.is_next("ndims"):
                self.shape()
            return self.fields(depth) if kind == "scalar struct" else self.fields_in_cells(depth)
        if kind == "class":
            return layouts.from_octave(self.header("classname"), self.fields_in_cells(depth))
        if kind == "lazy_index":  # The result of `find` wraps a matrix.
            return self.variable(depth + 1)[1]
        if kind == "function handle":
            return self.function_handle(depth)
        # Nothing tells where such a value ends, so whatever follows could be mistaken for part of it.
        raise InputError(
            f"{name:.40} has Octave's type {kind!r:.40}, which is not read; save the file without it"
        )

    # The parts of a variable.

    def damage(self, what: str) -> ValueError:
        line = self.data.count(b"\n", 0, self.position) + 1
        return ValueError(f"from line {line} on, {what}")

    def is_next(self, key: str) -> bool:
        found = _HEADER.match(self.data, self.position)
        return found is not None and found[1].decode() == key

    def take(self, pattern: re.Pattern[bytes]) -> re.Match[bytes]:
        found = pattern.match(self.data, self.position)
        if not found:
            raise self.damage("it is cut short")
        self.position = found.end()
        return found

    def header(self, key: str) -> str:
        if not self.is_next(key):
            raise self.damage(f"it should have '# {key}'")
        return self.take(_HEADER)[2].decode(errors="replace").strip()

    def count(self, key: str) -> int:
        return self.size(self.header(key))

    def size(self, digits: str | bytes) -> int:
        if not (digits.isascii() and digits.isdigit() and len(digits) < 20):
            raise self.damage("it has an impossible size")
        return int(digits)

    def shape(self) -> tuple[int, ...]:
        if not self.is_next("ndims"):
            return self.count("rows"), self.count("columns")
        dimensions, sizes = self.count("ndims"), self.take(_LINE)[1].split(maxsplit=32)
        if not 2 <= len(sizes) == dimensions <= 32:
            raise self.damage("it has an impossible size")
        return tuple(map(self.size, sizes))

    def end_of_numbers(self) -> int:
        end = self.data.find(b"#", self.position)
        return len(self.data) if end < 0 else end

    def numbers(self, count: int) -> NDArray[Any]:
        """Return all numbers up to the next header, which must be so many. A complex one counts as two."""
        end = self.end_of_numbers()
        words = (word[0] for word in islice(_NUMBER.finditer(self.data, self.position, end), count + 1))
        try:
            numbers = np.fromiter((math.nan if word == b"NA" else float(word) for word in words), float)
        except ValueError:
            raise self.damage("it has an entry that is not a number") from None
        if len(numbers) != count:
            raise self.damage(f"it should have {count} numbers")
        self.position = end
        return numbers

    def refusal(self, shape: tuple[int, ...]) -> Unreadable | None:
        """Charge for an array of this shape. If it is too large, skip its numbers and say so."""
        if reason := limits.oversize(shape):
            self.position = self.end_of_numbers()
            return Unreadable(reason)
        self.allowance.take(math.prod(shape), items=0)
        return None

    # The types of values.

    def dense(self, kind: str) -> Any:
        is_by_columns = self.is_next("ndims")
        shape = self.shape() if kind.endswith("matrix") else (1, 1)
        if refusal := self.refusal(shape):
            return refusal
        count = min(shape) if "diagonal" in kind else math.prod(shape)
        entries = self.numbers(2 * count if "complex" in kind else count)
        if "float" in kind:
            entries = entries.astype(np.float32).astype(float)
        if "complex" in kind:
            entries = entries.view(complex)
        if "bool" in kind:
            entries = entries.astype(bool)
        if "diagonal" in kind:
            return storage.sparse(np.arange(count), np.arange(count), entries, shape)
        return storage.dense(entries, shape) if is_by_columns else entries.reshape(shape)

    def sparse(self, kind: str) -> Any:
        count, shape = self.count("nnz"), (self.count("rows"), self.count("columns"))
        if refusal := self.refusal(shape):
            return refusal
        if count > math.prod(shape):
            raise self.damage("a sparse matrix has more entries than places")
        width = 4 if "complex" in kind else 3
        table = self.numbers(count * width).reshape(count, width)
        rows, columns = table[:, :2].T.astype(np.int64) - 1
        return storage.sparse(
            rows, columns, table[:, 2] + 1j * table[:, 3] if width == 4 else table[:, 2], shape
        )

    def range(self) -> Any:
        self.header("base, limit, increment")
        base, limit, step = self.numbers(3)
        steps = np.floor((limit - base) / step) + 1
        # Like Octave, take a last step that passes the limit only by rounding, and end at the limit.
        steps += abs(base + steps * step - limit) < 3 * np.finfo(float).eps * max(abs(base), abs(limit))
        if not np.isfinite(steps):
            return Unreadable("is a range without an end")
        shape = 1, max(int(steps), 0)
        return self.refusal(shape) or np.clip(base + step * np.arange(shape[1])[None], *sorted((base, limit)))

    def permutation(self) -> Any:
        size, is_by_columns = self.count("size"), self.header("orient") == "c"
        if refusal := self.refusal((size, size)):
            return refusal
        columns = self.numbers(size).astype(np.int64) - 1
        matrix = storage.sparse(np.arange(size), columns, np.ones(size), (size, size))
        return matrix.T if is_by_columns else matrix

    def text(self) -> Any:
        if self.is_next("ndims"):
            self.characters(math.prod(self.shape()))
            return Unreadable("is text with more than two dimensions")
        rows = self.count("elements")
        self.allowance.take(items=rows)
        lines = [self.characters(self.count("length")) for _ in range(rows)]
        return [line.rstrip() for line in lines] if rows > 1 else "".join(lines)

    def characters(self, length: int) -> str:
        """Take text by its length in bytes, since it may hold line ends and look like a header."""
        start, self.position = self.position, self.position + length
        if self.position >= len(self.data) or self.data[self.position] not in b"\r\n":
            raise self.damage("a string does not have its stated length")
        return self.data[start : self.position].decode(self.encoding, "replace")

    def cell(self, depth: int) -> list[Any]:
        shape = self.shape()
        return storage.cells([self.variable(depth + 1)[1] for _ in range(math.prod(shape))], shape)

    def fields(self, depth: int) -> Variables:
        return dict(self.variable(depth + 1) for _ in range(self.count("length")))

    def fields_in_cells(self, depth: int) -> Variables | Unreadable:
        """Read an array of structs or objects, in which each field is a cell array with an item for each."""
        fields = self.fields(depth)
        if not all(isinstance(cell, list) for cell in fields.values()):
            raise self.damage("a field should be a cell array")
        if any(len(cell) != 1 for cell in fields.values()):
            return storage.STRUCT_ARRAY
        return {name: cell[0] for name, cell in fields.items()}

    def function_handle(self, depth: int) -> Unreadable:
        """Skip the function's name or text, and then the variables or the parent functions that it carries."""
        for key in ("octaveroot", "path", "subtype"):
            if self.is_next(key):
                self.header(key)
        if self.take(_LINE)[1] == b"@<anonymous>":
            self.take(_LINE)
        if self.is_next("length"):
            self.fields(depth)
        elif self.is_next("rows"):
            self.cell(depth)
        return Unreadable("is a function handle")
