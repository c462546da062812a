"""Settings for a report's plots that other threads do not see.

Matplotlib reads every setting from one object for the whole process, `rcParams`. Its own `rc_context` writes into that
object, so it would restyle the figures of other threads, and undo what they set.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib

_LOCK = threading.RLock()

_NOT_STYLE = "backend", "backend_fallback", "interactive"


@contextmanager
def default_style(changes: Mapping[str, Any]) -> Iterator[None]:
    """Let this thread alone read matplotlib's default settings, with these `changes`. Threads take turns."""
    defaults: dict[Any, Any] = dict(dict.items(matplotlib.rcParamsDefault))
    own = {key: value for key, value in defaults.items() if key not in _NOT_STYLE} | dict(changes)
    settings, drawer = matplotlib.rcParams, threading.get_ident()
    with _LOCK:
        usual = type(settings)

        def read(self: Any, key: Any) -> Any:
            return (
                own[key] if threading.get_ident() == drawer and key in own else usual.__getitem__(self, key)
            )

        # Matplotlib's modules hold the object itself, so it cannot be replaced. Its class can.
        settings.__class__ = type(usual.__name__, (usual,), {"__getitem__": read})
        try:
            yield
        finally:
            settings.__class__ = usual
