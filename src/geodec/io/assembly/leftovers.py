"""Warn where a workspace's variable is read as a matrix of the model, but may be left over from other work.

A script's words show such things. A saved workspace has only the values.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, TypeGuard

import numpy as np

from geodec.io.options import Log
from geodec.io.variables import ModelObject, Scope
from geodec.model.arrays import NEGLIGIBLE, Array

MOST_GAINS = 16
"""How many variables are tried as the gain of a closed loop."""


def report(scope: Scope, names: Mapping[str, str], log: Log) -> None:
    """Warn of a doubtful disturbance matrix or feedthrough among the variables `names`, which no flag has chosen."""
    A, B = (scope.variables.get(key) for key in (names["A"], names.get("B") or names.get("Bu", "")))
    for role in ("Bw", "D", "Dzu"):
        key = names.get(role, "")
        if key.lower() not in ("e", "h", "d"):
            continue
        taken = f"{scope.path}{key} is taken for {role}"
        remedy = "give --naming abcd" if role == "Bw" else "remove it"
        if any(_holds_eigenvalues(scope.variables[key], each) for each in _loops(scope, A, B)):
            log.add(f"{taken}, but it holds eigenvalues, as from eig or lqr; if so, {remedy}", doubtful=True)
        elif role == "Bw" and key.islower():
            log.add(f"{taken}, but it may be a signal; if so, {remedy}", doubtful=True)


def report_feedthrough(scope: Scope, names: Mapping[str, str], log: Log) -> None:
    """Warn of a feedthrough that is only in an object which was made of the model's A."""
    if any(role.startswith("D") for role in names):
        return
    for name, model in scope.objects_with(scope.variables[names["A"]]).items():
        if isinstance(model, ModelObject) and _is_matrix(D := model.get("D")) and D.any():
            log.add(f"{name[:40]}.D is not zero, but the loose matrices have no D (--variable chooses)", True)


def _is_matrix(value: Any) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "iuf"


def _loops(scope: Scope, A: Any, B: Any) -> Iterator[Array]:
    """Yield A, and A - B K for each variable that has the size of a gain."""
    if not (_is_matrix(A) and A.shape[0] == A.shape[1] > 1):
        return
    yield A
    if _is_matrix(B) and len(B) == len(A):
        others = (scope.variables[name] for name in scope.unused())
        for K in [each for each in others if _is_matrix(each) and each.shape == B.shape[::-1]][:MOST_GAINS]:
            with np.errstate(all="ignore"):
                closed = A - B.astype(float) @ K
            yield closed


def _holds_eigenvalues(value: Any, A: Array) -> bool:
    """Compare a vector or a diagonal matrix with the traces of A and A^2, which cost less than the eigenvalues."""
    if not _is_matrix(value):
        return False
    is_diagonal = value.shape == A.shape and np.count_nonzero(value) == np.count_nonzero(np.diagonal(value))
    poles, A = (np.diagonal(value) if is_diagonal else value.ravel()).astype(float), A.astype(float)
    if len(poles) != len(A) or not poles.any():
        return False
    with np.errstate(all="ignore"):
        size = np.linalg.norm(poles)
        errors = (poles.sum() - np.trace(A)) / size, (poles @ poles - np.sum(A * A.T)) / size**2
        return bool(np.all(np.abs(errors) < NEGLIGIBLE))
