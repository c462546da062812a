"""Two settings that their libraries keep for the whole process: FLINT's precision and Python's warning filters.

Any thread may call geodec, so no other module touches them.
"""

from __future__ import annotations

import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from flint import ctx

FLOAT_BITS = 53

_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision(bits: int = FLOAT_BITS) -> Iterator[None]:
    """Compute with FLINT's balls at this precision, whatever the user has set. Threads take turns.

    Every operation on an `arb` or an `acb` reads the precision, and so belongs in such a block.
    """
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


class _OnOneThread(threading.local):
    """Stands for the pattern of a warning filter. It matches no message, except on a thread that sets `match`."""

    pattern = "(?!)"
    match: Any = re.compile(pattern).match

    def __reduce__(self) -> tuple[Any, ...]:
        # Some libraries send the filters to their worker processes.
        return re.compile, (self.pattern,)


@contextmanager
def ignoring_warnings(message: str = "") -> Iterator[None]:
    """Ignore this thread's warnings whose text starts with this pattern. It is for libraries that cannot be kept quiet.

    `warnings.catch_warnings` would silence all threads, and two such blocks that overlap leave the wrong filters
    behind. This adds one filter that other threads pass over, and then removes only that.
    """
    if getattr(sys.flags, "context_aware_warnings", False):  # Python then keeps the threads apart itself
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message)
            yield
        return
    pattern = _OnOneThread()
    pattern.match = re.compile(message).match
    entry = "ignore", pattern, Warning, None, 0
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        del pattern.match
        # Another thread's `catch_warnings` may have put a copy in place of the list.
        current: Any = warnings.filters
        for each in (filters, current):
            with suppress(ValueError):
                each.remove(entry)
