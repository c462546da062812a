"""Read the MAT format of MATLAB's -v7.3, which is HDF5.

The HDF5 library can crash or loop on a damaged file, so a child process reads it with `mat73_child`.
"""

from __future__ import annotations

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from geodec.errors import InputError
from geodec.io.extras import check_installed
from geodec.io.variables import Unreadable, Variables

SECONDS = 30
"""The time allowed, plus a second for each megabyte of the file."""


def read(path: Path) -> Variables:
    check_installed("h5py", "mat73", "reading a MAT 7.3 file")
    allowed = SECONDS + path.stat().st_size / 1e6
    # -P keeps the user's folder off the import path, and "::" keeps HDF5 from loading plug-ins.
    command = [sys.executable, "-P", "-m", "geodec.io.matlab.mat73_child", str(path.absolute())]
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "HDF5_PLUGIN_PRELOAD": "::"}
    try:
        child = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, env=os.environ | settings, timeout=allowed
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"the MAT 7.3 file is damaged: reading it took over {allowed:.0f} s") from None
    if child.returncode:
        raise InputError("the MAT 7.3 file is damaged: the HDF5 library cannot read it")
    answer = io.BytesIO(child.stdout)
    return _unpacked(json.loads(answer.readline()), answer)


def _unpacked(node: list[Any], arrays: io.BytesIO) -> Any:
    """Rebuild a value from its outline, taking its arrays from the stream in order."""
    form, content = node
    if form == "error":
        raise InputError(content)
    if form == "struct":
        return {name: _unpacked(item, arrays) for name, item in content.items()}
    if form == "cell":
        return [_unpacked(item, arrays) for item in content]
    if form == "array":
        return np.load(arrays, allow_pickle=False)
    return Unreadable(*content) if form == "unreadable" else content
