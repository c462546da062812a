"""Refuse a descriptor model E x' = A x + B u. Without its mass matrix E, it would be another model."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from geodec.errors import InputError
from geodec.io.variables import Scope, Unreadable, folded, is_scalar, shape_of
from geodec.model.arrays import real_array

_NAME = re.compile(r"([em]0?|[em]?mass|e?desc(riptor)?)(mat(rix)?)?")

CAUSE = "may be the mass matrix of a descriptor system E x' = A x + B u, which geodec does not take"


def is_mass_name(name: str) -> bool:
    """Tell whether a name is one that mass matrices go by: E, M, E0, Mass, mass_matrix and the like."""
    return bool(_NAME.fullmatch(folded(name)))


def is_identity(value: Any) -> bool:
    """Tell whether `value` is an identity matrix, or one at every step."""
    try:
        array = np.atleast_2d(real_array("E", value))
    except InputError:
        return False
    return array.shape[-2] == array.shape[-1] and bool(np.all(array == np.eye(array.shape[-1])))


def has_shape_of(value: Any, A: Any) -> bool:
    """Tell whether `value` is as large as `A`. Either may be a number, or have a matrix for each step."""
    return (1, 1, *shape_of(value))[-2:] == (1, 1, *shape_of(A))[-2:] and not isinstance(value, str | dict)


def refuse(name: str, value: Any) -> None:
    """Refuse a model that comes with this mass matrix, unless it is empty or the identity."""
    if not (value is None or 0 in shape_of(value) or is_identity(value)):
        unread = f" (it {value.reason})" if isinstance(value, Unreadable) else ""
        raise InputError(
            f"{name[:40]} {CAUSE}{unread}. If it is invertible, give E^-1 A and E^-1 B in place of A and B. "
            "If that is done already, or it is something else, remove it"
        )


def check(scope: Scope, state_matrix: str, suffixed_only: bool = False) -> None:
    """Refuse any unused variable that may be the mass matrix which goes with the variable `state_matrix`.

    Beside a state matrix such as Ak, the names Ek and Mk count too, and with `suffixed_only` they alone.
    """
    A, suffix = scope.variables[state_matrix], folded(state_matrix).removeprefix("a")
    for name in scope.unused():
        value, stem = scope.variables[name], folded(name).removesuffix(suffix)
        is_named = folded(name).endswith(suffix) and is_mass_name(stem)
        if isinstance(value, dict) and "E" in value and _is_same(value.get("A"), A):
            refuse(f"{scope.path}{name}.E", value["E"])
        elif is_named or (is_mass_name(name) and not suffixed_only):
            # Where its size is 1 x 1 or unknown, an m or an e is likely a parameter, a count or a signal.
            is_plain = "mat" in stem or name[0] + state_matrix[0] in ("EA", "ea")
            is_unread = isinstance(value, Unreadable)
            if (is_unread or has_shape_of(value, A)) and (is_plain or not (is_unread or is_scalar(value))):
                refuse(scope.path + name, value)
                scope.used.add(name)


def _is_same(first: Any, second: Any) -> bool:
    return shape_of(first) == shape_of(second) and np.array_equal(first, second)
