"""Run a reader in a child process, with limits on its time and memory.

HDF5 and mat-io are compiled libraries, which can crash, loop or fill the memory on a damaged file. The child
says when it has loaded them, since a failure before that is not the file's. It then answers with a line of JSON
that outlines the value, and with the value's arrays. Nothing is pickled.
"""

from __future__ import annotations

import importlib
import io
import json
import sys
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from geodec import children
from geodec.errors import ExecutionError, InputError
from geodec.io import limits
from geodec.io.variables import Unreadable

_CODE = f"from {__name__} import answer; answer(request)"
_READY = b"ready\n"

_SETTINGS = {
    "HDF5_PLUGIN_PRELOAD": "::",  # This keeps HDF5 from loading plug-ins.
    "OPENBLAS_NUM_THREADS": "1",  # Each thread's buffer would count against the limit on memory.
}


def read(module: str, path: Path, library: str, *arguments: Any) -> Any:
    """Return `read(path, *arguments)` of a module in this folder, which uses the `library` that messages name."""
    allowed = limits.CHILD_SECONDS + path.stat().st_size / 1e6
    request = json.dumps([module, library, limits.CHILD_BYTES, str(path.absolute()), *arguments]).encode()
    ending = children.run(_CODE, request, allowed, _SETTINGS)
    answer = io.BytesIO(ending.output)
    if _READY not in answer:  # This reads up to that line, past anything that a library has printed.
        raise ExecutionError(f"{library}, which reads {path}, fails to load: {ending.cause}")
    if ending.was_killed:
        raise ExecutionError(f"the process that reads {path} failed: {ending.cause}")
    if ending.status is None:
        raise InputError(
            f"{library} cannot read it in the time allowed (reading it took over {allowed:.0f} s)"
        )
    if ending.status:
        raise InputError(f"{library} cannot read it, so the file is probably damaged")
    return _rebuilt(json.loads(answer.readline()), answer)


def _outline(value: Any, arrays: list[Any]) -> list[Any]:
    if isinstance(value, dict):
        return ["struct", {name: _outline(item, arrays) for name, item in value.items()}]
    if isinstance(value, list):
        return ["cell", [_outline(item, arrays) for item in value]]
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return ["array", None]
    if isinstance(value, Unreadable):
        return ["unreadable", astuple(value)]
    return ["text", value]


def _rebuilt(outline: list[Any], arrays: io.BytesIO) -> Any:
    """Rebuild a value from its outline, taking its arrays from the stream in order."""
    form, content = outline
    if form == "error":
        raise InputError(content)
    if form == "failure":
        raise ExecutionError(content)
    if form == "struct":
        return {name: _rebuilt(item, arrays) for name, item in content.items()}
    if form == "cell":
        return [_rebuilt(item, arrays) for item in content]
    if form == "array":
        return np.load(arrays, allow_pickle=False)
    return Unreadable(*content) if form == "unreadable" else content


def _limit_memory(size: int) -> bool:
    """Tell whether the limit is set. Linux enforces it, Windows has none, and macOS may refuse it."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (size, size))
        return True
    return False


def answer(request: bytes) -> None:
    """Do the child's part."""
    module, library, size, path, *arguments = json.loads(request)
    reader = importlib.import_module(f"{__package__}.{module}")
    is_limited = _limit_memory(size)
    print(flush=True)
    sys.stdout.buffer.write(_READY)
    sys.stdout.buffer.flush()
    try:
        reply = _packed(reader.read(path, *arguments))
    except InputError as error:
        reply = _line(["error", str(error)])
    except (ImportError, MemoryError) as error:
        if is_limited and isinstance(error, MemoryError):
            reply = _line(
                ["error", f"{library} cannot read it within the limit of {size >> 20} MB of memory"]
            )
        else:
            reply = _line(["failure", f"{library} failed while it read {path}: {error!r}"])
    sys.stdout.buffer.write(reply)


def _line(outline: list[Any]) -> bytes:
    return json.dumps(outline).encode() + b"\n"


def _packed(value: Any) -> bytes:
    arrays: list[Any] = []
    stream = io.BytesIO()
    stream.write(_line(_outline(value, arrays)))
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()
