"""Run a reader in a child process, with limits on its time and memory.

HDF5 and mat-io are compiled libraries, which can crash, loop or fill the memory on a damaged file. The child
answers with a line of JSON that outlines the value, and then with the value's arrays. Nothing is pickled.
"""

from __future__ import annotations

import importlib
import io
import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.variables import Unreadable


def read(module: str, path: Path, failure: str, *arguments: Any) -> Any:
    """Return `read(path, *arguments)` of a module in this folder. `failure` is the message if the child dies."""
    allowed = limits.CHILD_SECONDS + path.stat().st_size / 1e6
    request = json.dumps([module, limits.CHILD_BYTES, str(path.absolute()), *arguments]).encode()
    # -P keeps the user's folder off the import path, and "::" keeps HDF5 from loading plug-ins.
    settings = {
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "HDF5_PLUGIN_PRELOAD": "::",
        "OPENBLAS_NUM_THREADS": "1",  # Each thread's buffer would count against the limit on memory.
    }
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=request,
            capture_output=True,
            env=os.environ | settings,
            timeout=allowed,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{failure} (reading it took over {allowed:.0f} s)") from None
    if child.returncode:
        raise InputError(failure)
    answer = io.BytesIO(child.stdout)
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
    if form == "struct":
        return {name: _rebuilt(item, arrays) for name, item in content.items()}
    if form == "cell":
        return [_rebuilt(item, arrays) for item in content]
    if form == "array":
        return np.load(arrays, allow_pickle=False)
    return Unreadable(*content) if form == "unreadable" else content


def _limit_memory(size: int) -> None:
    """Linux enforces this limit. Windows has none, and macOS may refuse it."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (size, size))


def _answer() -> None:
    module, size, path, *arguments = json.load(sys.stdin)
    reader = importlib.import_module(f"{__package__}.{module}")
    _limit_memory(size)
    arrays: list[Any] = []
    try:
        outline = _outline(reader.read(path, *arguments), arrays)
    except InputError as error:
        outline = ["error", str(error)]
    answer = io.BytesIO()
    answer.write(json.dumps(outline).encode() + b"\n")
    for array in arrays:
        np.save(answer, array, allow_pickle=False)
    sys.stdout.buffer.write(answer.getbuffer())


if __name__ == "__main__":
    _answer()
