"""Cut a MATLAB script into statements, without comments and with continued lines joined."""

from __future__ import annotations

import re
from collections.abc import Iterator

from geodec.errors import InputError
from geodec.io import limits

STRING = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")

_OUTSIDE = re.compile(r"""\.\.\.|[%#'"()\[\]{};,\n]""")
_INSIDE = re.compile(r"""\.\.\.(?!\.)|[%#'"()\[\]{}]""")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_TRANSPOSABLE = re.compile(r"[\w)\]}.']")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def statements(script: str) -> Iterator[tuple[int, str]]:
    """Yield each statement with the number of the line on which it starts."""
    text = _without_block_comments(script).replace("\u2212", "-").replace("\xa0", " ") + "\n"
    pieces: list[str] = []
    awaited: list[str] = []
    position, start, line = 0, 0, 1
    while found := (_INSIDE if awaited else _OUTSIDE).search(text, position):
        mark = found[0]
        pieces.append(text[position : found.start()])
        position = found.end()
        if mark in ("%", "#"):
            position = text.index("\n", position)
        elif mark == "...":
            position = text.index("\n", position) + 1
            pieces.append(" ")
        elif mark in ";,\n":
            if statement := "".join(pieces).strip():
                yield line, statement
            line += text.count("\n", start, position)
            pieces, start = [], position
        elif mark == '"' or (
            mark == "'" and not _TRANSPOSABLE.match(text, max(position - 2, 0), position - 1)
        ):
            string = STRING.match(text, found.start())
            pieces.append(string[0] if string else mark)
            position = string.end() if string else position
        else:
            pieces.append(mark)
            if mark in _CLOSERS:
                awaited.append(_CLOSERS[mark])
                limits.check_depth(len(awaited))
            elif mark != "'" and (not awaited or awaited.pop() != mark):
                line += text.count("\n", start, position)
                raise InputError(f"line {line} has a {mark} that closes nothing")
    if awaited:
        raise InputError(f"the statement on line {line} lacks a closing {awaited[-1]}")
    if statement := "".join(pieces).strip():
        yield line, statement


def _without_block_comments(text: str) -> str:
    """Blank the lines from %{ to %}, which may nest."""
    pieces, depth, position = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if depth == 0 and mark[1] == "{":
            pieces.append(text[position : mark.start()])
            position = mark.start()
        elif depth == 1 and mark[1] == "}":
            pieces.append("\n" * text.count("\n", position, mark.end()))
            position = mark.end()
        depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
    return "".join(pieces) + ("" if depth else text[position:])
