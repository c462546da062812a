"""JSON: the format of saved results, and of plants written by hand."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import Any

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.disk import read_text
from geodec.io.options import Log, Options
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
