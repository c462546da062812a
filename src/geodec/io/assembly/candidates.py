"""The models that a file may mean: its model objects, and each set of matrices that share a way of naming."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geodec.io.assembly import matrices
from geodec.io.assembly.matrices import INPUTS, OUTPUTS, Affix
from geodec.io.variables import ModelObject, Scope, Unreadable, is_model_object, is_same, size_of


@dataclass(frozen=True, eq=False)
class FoundModel:
    """One model in a scope.

    Attributes
    ----------
    key
        The variable that is the object, or the state matrix of the set.
    names
        The variables of a set, by their conventional names.
    twin
        The set that an object was made of.
    """

    scope: Scope
    key: str
    affix: Affix = field(default_factory=Affix)
    names: Mapping[str, str] = field(default_factory=dict)
    twin: FoundModel | None = None

    @property
    def value(self) -> Any:
        return self.scope.variables.get(self.key)

    @property
    def path(self) -> str:
        return self.scope.path + self.key

    @property
    def name(self) -> str:
        """What --variable calls this model."""
        return self.scope.path.rstrip(".") if self.scope.path and self.is_plain else self.path

    @property
    def is_object(self) -> bool:
        return is_model_object(self.value)

    @property
    def is_plain(self) -> bool:
        """Whether this is a set whose state matrix is just A."""
        return not (self.is_object or self.affix)

    @property
    def is_complete(self) -> bool:
        return bool(self.names.keys() & {*INPUTS, "E", "H"} and self.names.keys() & OUTPUTS)

    @property
    def is_parameters(self) -> bool:
        """Whether this is a set whose A is a number, a vector or a small letter of unknown size."""
        if isinstance(self.value, Unreadable):
            return not self.is_object and self.key.islower()
        rows, columns = size_of(self.value)
        return not self.is_object and (rows != columns or rows == 1)

    def matrix(self, name: str) -> Any:
        if isinstance(self.value, ModelObject):
            return self.value.get(name)
        return self.scope.variables.get(self.names.get(name, ""))

    def equals(self, other: FoundModel) -> bool:
        """Tell whether the two have the same A, B and C."""
        return all(is_same(self.matrix(name), other.matrix(name)) for name in "ABC")

    def includes(self, other: FoundModel) -> bool:
        """Tell whether this has the A of the other, and each input and each output that the other has.

        A B or a C that does not fit A, such as a capacitance or a damping matrix, is neither.
        """
        A = other.matrix("A")
        return is_same(self.matrix("A"), A) and all(
            _lines(matrix, axis) <= _lines(self.matrix(name), axis)
            for name, axis in (("B", 1), ("C", 0))
            if isinstance(matrix := other.matrix(name), Unreadable)
            or (matrix is not None and size_of(matrix)[1 - axis] == size_of(A)[0])
        )


def _lines(matrix: Any, axis: int) -> set[bytes]:
    """Return a matrix's rows or columns in a form that can be compared."""
    if not (isinstance(matrix, np.ndarray) and matrix.ndim == 2):
        return {b"unknown"}
    return {(line + 0.0).tobytes() for line in np.moveaxis(matrix, axis, 0)}


def in_scope(scope: Scope) -> Iterator[FoundModel]:
    """Yield the sets of matrices and the objects of one scope."""
    if found := plain(scope):
        yield found
    for key, value in scope.variables.items():
        if is_model_object(value):
            yield FoundModel(scope, key)
            continue
        for affix in Affix.readings(key):
            if any(affix.on(name) in scope.variables for name in INPUTS):
                found = FoundModel(scope, key, affix, matrices.present(scope, affix))
                if "A" in found.names and found.is_complete and not found.is_parameters:
                    yield found


def plain(scope: Scope) -> FoundModel | None:
    """Return the set of a scope that has an A and any other matrix."""
    names = matrices.present(scope, Affix()) if scope.has("A") else {}
    return FoundModel(scope, names["A"], names=names) if "A" in names and len(names) > 1 else None
