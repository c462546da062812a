"""Keep read-only arrays read-only in a pickle or a deep copy, which NumPy does not."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_READ_ONLY = "read-only arrays"
"""A key of the state that no attribute can have."""


class KeepsReadOnly:
    """Base of the classes whose attributes hold read-only arrays, as they are or in tuples and dictionaries."""

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        return state | {_READ_ONLY: list(_read_only(state.values()))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # A copy keeps identities, so these are the very arrays that the attributes hold.
        for array in vars(self).pop(_READ_ONLY, ()):
            array.flags.writeable = False


def _read_only(values: Iterable[Any]) -> Iterator[NDArray[Any]]:
    for value in values:
        if isinstance(value, np.ndarray) and not value.flags.writeable:
            yield value
        elif isinstance(value, tuple | dict):
            yield from _read_only(value.values() if isinstance(value, dict) else value)
