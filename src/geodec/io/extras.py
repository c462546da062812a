"""Optional dependencies, which are imported only when they are needed."""

from __future__ import annotations

import importlib
import importlib.util
from typing import Any

from geodec.errors import LibraryError, MissingExtraError


def missing(module: str, extra: str, purpose: str, package: str | None = None) -> str:
    """Say how to install `module`, which `package` may be another name for; say nothing if it is there."""
    advice = f"{purpose} needs {package or module}; install it with: pip install 'geodec[{extra}]'"
    return "" if importlib.util.find_spec(module) else advice


def check_installed(module: str, extra: str, purpose: str) -> None:
    if advice := missing(module, extra, purpose):
        raise MissingExtraError(advice)


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra brings it."""
    check_installed(module, extra, purpose)
    try:
        return importlib.import_module(module)
    except MemoryError:
        raise
    except Exception as error:  # A library that was built for another NumPy raises ValueError, for example.
        raise LibraryError(
            f"{purpose} needs {module}, which is installed but fails to load: {error}"
        ) from error
