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
_TRANSPOSABLE = re.compile(r"""[\w)\]}.'"]""")
_GAP = r"(?:[ \t]|\.\.\..*+\n)"
_HEAD = re.compile(
    rf"{_GAP}*+(?:(?:else|try|otherwise){_GAP}++)?+"
    rf"(?:(?P<condition>if|elseif|while|until|switch|for|parfor)\b"
    rf"|(?P<command>[A-Za-z]\w*+{_GAP}++(?![(]|=(?!=)|[-+*/\\^<>&|~.=:]++\s)))?"
)
_ENDS_IN_KEYWORD = re.compile(r"\b(?:if|elseif|while|until|switch)\s++\Z")
_ENDS_IN_COMMAND = re.compile(
    r"[\w)\]}'](?<!\bif)(?<!elseif)(?<!while)(?<!until)(?<!switch) ++[A-Za-z]\w*+ ++\Z"
)
_ENDS_IN_HANDLE = re.compile(r"@ *+\([^()]*+\) *+\Z")
_LOOK_BACK = 8
"""How many pieces of a statement the patterns for its end need."""
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def statements(script: str) -> Iterator[tuple[int, str]]:
    """Yield each statement with the number of the line on which it starts."""
    text = _without_block_comments(script).replace("\u2212", "-").replace("\xa0", " ") + "\n"
    pieces: list[str] = []
    awaited: list[str] = []
    position, start, line = 0, 0, 1
    head = _head(text, 0)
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
            pieces, start, head = [], position, _head(text, position)
        elif mark == "'" and _is_transpose(pieces, awaited, head):
            # Without the spaces before it, no later step can take it for the start of a string.
            while not pieces[-1].strip():
                pieces.pop()
            pieces[-1:] = [pieces[-1].rstrip(), mark]
        elif mark in "'\"":
            string = STRING.match(text, found.start())
            pieces.append(string[0] if string else mark)
            position = string.end() if string else position
        else:
            pieces.append(mark)
            if mark in _CLOSERS:
                awaited.append(_CLOSERS[mark])
                limits.check_depth(len(awaited))
            elif not awaited or awaited.pop() != mark:
                line += text.count("\n", start, position)
                raise InputError(f"line {line} has a {mark} that closes nothing")
    if awaited:
        raise InputError(f"the statement on line {line} lacks a closing {awaited[-1]}")
    if statement := "".join(pieces).strip():
        yield line, statement


def _head(text: str, start: int) -> str | None:
    """Tell whether a statement is a "command" such as `disp 'a'`, starts with a "condition", or neither."""
    found = _HEAD.match(text, start)
    return found.lastgroup if found else None


def _is_transpose(pieces: list[str], awaited: list[str], head: str | None) -> bool:
    """Tell whether the quote that follows `pieces` transposes a value. If not, it starts a string."""
    value = next(filter(None, map(str.rstrip, reversed(pieces))), " ")
    before = "".join(pieces[-_LOOK_BACK:])
    if not _TRANSPOSABLE.match(value[-1]) or (value == ")" and _ENDS_IN_HANDLE.search(before)):
        return False
    if not before[-1].isspace():
        return True
    if awaited:
        return awaited[-1] == ")"
    if head == "condition":
        return not (_ENDS_IN_KEYWORD.search(before) or _ENDS_IN_COMMAND.search(before))
    return head != "command"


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
