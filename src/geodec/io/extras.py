"""Optional dependencies, which are imported only when they are needed."""

from __future__ import annotations

import importlib
import importlib.util
from typing import Any

from geodec.errors import MissingExtraError


def check_installed(module: str, extra: str, purpose: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise MissingExtraError(f"{purpose} needs {module}; install it with: pip install 'geodec[{extra}]'")


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra brings it."""
    check_installed(module, extra, purpose)
    return importlib.import_module(module)
