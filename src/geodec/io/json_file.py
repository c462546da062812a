"""JSON: the format of saved results, and of plants written by hand."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from geodec.errors import InputError
from geodec.io import codec, limits
from geodec.io.options import Log, Options
from geodec.io.text import read_text
from geodec.io.variables import Variables


def read(path: Path, options: Options, log: Log) -> Variables:
    text = read_text(path, options.encoding)
    if not text.strip():
        raise InputError("the file is empty")
    try:
        data = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        near = text[max(error.pos - 10, 0) : error.pos + 15]
        raise InputError(
            f"this is not valid JSON: {error.msg} in line {error.lineno}, column {error.colno}, near {near!r}"
        ) from None
    except RecursionError:
        limits.check_depth(limits.NESTING + 1)
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None
    if isinstance(data, list) and len(data) == 1 and isinstance(data[0], dict):
        data = data[0]
    return data if isinstance(data, dict) else {path.stem: data}


def _object(pairs: list[tuple[str, Any]]) -> Variables:
    data = dict(pairs)
    if len(data) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {repeated!r:.40} appears twice")
    return data


def write(thing: object, stream: BinaryIO, stem: str) -> None:
    for piece in _pieces(codec.header(thing) | codec.encode(thing), "\n"):
        stream.write(piece.encode())
    stream.write(b"\n")


def _pieces(data: Any, newline: str) -> Iterator[str]:
    """Lay out JSON with one key, or one row of a matrix, on each line."""
    if isinstance(data, dict) and data:
        brackets, entries = "{}", [(f"{json.dumps(key)}: ", item) for key, item in data.items()]
    elif isinstance(data, list) and data and isinstance(data[0], list | dict):
        brackets, entries = "[]", [("", item) for item in data]
    else:
        yield json.dumps(data, allow_nan=False)
        return
    for index, (label, item) in enumerate(entries):
        yield f"{',' if index else brackets[0]}{newline}  {label}"
        yield from _pieces(item, newline + "  ")
    yield newline + brackets[1]
