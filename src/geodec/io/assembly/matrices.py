"""Tell the variables that may be a model's matrices from those that only share their letters.

A workspace also has a damping c1, a modulus E, levels h and the eigenvalues e from `lqr`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodec.io.history import GAIN, POLES
from geodec.io.variables import Scope, Unreadable, is_empty, is_model_object, is_scalar, size_of
from geodec.model.arrays import NEGLIGIBLE, Array
from geodec.model.plant import MATRICES

INPUTS = frozenset({"B", "Bu", "Bw", "B1", "B2"})
OUTPUTS = frozenset({"C", "Cz", "Cy", "C1", "C2"})
NAMES = frozenset({*MATRICES, *INPUTS, *OUTPUTS, "E", "H", "D", "D1", "D2", "D11", "D12", "D21", "D22"})
"""The names that some convention gives to a matrix."""

GAIN_DESIGN = re.compile(r"d?lq[rie][dy]?|kalman|place|acker")
_ANALYSIS = re.compile(
    rf"{GAIN_DESIGN.pattern}|eig|pole|t?zero|roots|i?[cd]are|ctrb|obsv|rank|det|norm|size"
    r"|step|impulse|lsim|initial|figure|plot"
)


@dataclass(frozen=True)
class Affix:
    """What the names of one model's matrices have in common, such as the "_lon" of A_lon, B_lon and C_lon."""

    prefix: str = ""
    suffix: str = ""
    is_small: bool = False

    @classmethod
    def readings(cls, state_matrix: str) -> Iterator[Affix]:
        """Yield each way in which a name is the letter A with something after it or before it."""
        if state_matrix[1:] and state_matrix[0] in "Aa":
            yield cls(suffix=state_matrix[1:], is_small=state_matrix[0] == "a")
        if state_matrix[1:] and state_matrix[-1] in "Aa":
            yield cls(prefix=state_matrix[:-1], is_small=state_matrix[-1] == "a")

    def __bool__(self) -> bool:
        return bool(self.prefix or self.suffix)

    def __str__(self) -> str:
        return (self.prefix + self.suffix).strip("_")

    def on(self, name: str) -> str:
        return self.prefix + (name.lower() if self.is_small else name) + self.suffix


def is_analysis(scope: Scope, key: str) -> bool:
    """Tell whether a variable is a script's result of a function such as `eig` or `lqr`."""
    return bool(_ANALYSIS.fullmatch(scope.history.function(scope.path + key)))


def is_only_analysis(scope: Scope, key: str) -> bool:
    """Like `is_analysis`, but the result has not taken the place of a matrix, as [V, D] = eig(A) may."""
    functions = scope.history.functions.get(scope.path + key, {""})
    return all(map(_ANALYSIS.fullmatch, functions))


def present(scope: Scope, affix: Affix) -> dict[str, str]:
    """Map each conventional name to the variable that may be that matrix."""
    found = _fitting(scope, affix)
    return {name: key for name, key in found.items() if not _other_use(scope, name, found)}


def other_uses(scope: Scope, affix: Affix) -> dict[str, tuple[str, str]]:
    """Map a conventional name to its variable and to what that is, where a script shows it to be something else."""
    found = _fitting(scope, affix)
    return {name: (key, use) for name, key in found.items() if (use := _other_use(scope, name, found))}


def _fitting(scope: Scope, affix: Affix) -> dict[str, str]:
    spellings = {name: keys for name in sorted(NAMES) if (keys := _spellings(scope, name, affix))}
    if not affix:
        spellings = _without_small_letters(scope, spellings)
    found = {name: keys[0] if len(keys) == 1 else str(scope.find(name)) for name, keys in spellings.items()}
    if affix and not scope.has("A") and "B" in found and "C" not in found:
        found = {name: name for name in "CD" if name in scope.variables} | found
    if "A" in found and "D" in found and _is_parameter(scope, found["D"], found):
        del found["D"]
    if not affix and {"B", "C"} <= set(found):
        found = {name: key for name, key in found.items() if not _is_of_another(scope, key)}
    A = scope.variables.get(found.get("A", ""))
    return {name: key for name, key in found.items() if _may_be(name, scope.variables[key], A)}


def _other_use(scope: Scope, name: str, found: dict[str, str]) -> str:
    history, path = scope.history, scope.path + found[name]
    # A + E*C is rather an uncertain A than an observer.
    if (name, use := history.use(path)) in (("E", POLES), ("H", POLES), ("H", GAIN)):
        return use
    if name == "H" and history.function(path) == "tf2ss":
        return "a result of tf2ss"
    if name in ("C", "H") and "A" in found and history.is_computed_from([path], scope.path + found["A"]):
        A, B, C, value = (scope.variables.get(found.get(each, "")) for each in ("A", "B", "C", name))
        if isinstance(A, np.ndarray) and isinstance(value, np.ndarray):
            if isinstance(B, np.ndarray) and _starts_with_powers(value, A, B):
                return "a controllability matrix"
            if isinstance(C, np.ndarray) and _starts_with_powers(value.T, A.T, C.T):
                return "an observability matrix"
    return ""


def _starts_with_powers(value: Array, A: Array, B: Array) -> bool:
    """Tell whether a matrix is [B, A B, ...]."""
    order, width = B.shape
    if A.shape != (order, order) or len(value) != order or not 0 < 2 * width <= value.shape[1]:
        return False
    with np.errstate(all="ignore"):
        product = A.astype(float) @ B
        error = np.linalg.norm(value[:, width : 2 * width] - product)
        return np.array_equal(value[:, :width], B) and bool(error <= NEGLIGIBLE * np.linalg.norm(product))


def _spellings(scope: Scope, name: str, affix: Affix) -> list[str]:
    exact = affix.on(name)
    keys = [exact] if exact in scope.variables else [] if affix else scope.spellings(name)
    return [key for key in keys if not (is_model_object(scope.variables[key]) or is_analysis(scope, key))]


def _without_small_letters(scope: Scope, spellings: dict[str, list[str]]) -> dict[str, list[str]]:
    """Beside matrices in capitals, leave out a number such as c1, and in a workspace any lone letter such as h."""
    capitals = {name for name, keys in spellings.items() if any(key[0].isupper() for key in keys)}
    is_complete = "A" in capitals and capitals & INPUTS and capitals & OUTPUTS
    sized = [key for keys in spellings.values() for key in keys if not is_scalar(scope.variables[key])]
    if not (is_complete or (sized and all(key[0].isupper() for key in sized))):
        return spellings

    def is_matrix(key: str) -> bool:
        value = scope.variables[key]
        is_letter = scope.is_workspace and len(key) == 1
        return key[0].isupper() or not (is_letter or is_scalar(value) or isinstance(value, Unreadable))

    return {name: kept for name, keys in spellings.items() if (kept := list(filter(is_matrix, keys)))}


def _is_of_another(scope: Scope, key: str) -> bool:
    """Tell whether a matrix such as B1 or C1 goes with a state matrix A1 of its own."""
    A, B = (scope.variables.get(letter + key[1:]) for letter in "AB")
    return len(key) > 1 and B is not None and size_of(A)[0] == size_of(A)[1] == size_of(B)[0] > 1


def _is_parameter(scope: Scope, key: str, found: dict[str, str]) -> bool:
    """Tell whether a script computes A from a variable, as from a damping D. A loop's A would also use B."""
    history, A = scope.history, [scope.path + found["A"]]
    uses_b = any(history.is_computed_from(A, scope.path + found[name]) for name in INPUTS & found.keys())
    return history.is_computed_from(A, scope.path + key) and not uses_b


def _may_be(name: str, value: Any, A: Any) -> bool:
    """Rule out what cannot be the matrix `name`. A misfit under a name that has no other use stays, as an error."""
    if name == "E" and is_empty(value):
        return False  # That is MATLAB's way of saying that a system is not in descriptor form.
    if name in ("E", "H") and isinstance(value, np.ndarray) and value.dtype.kind == "c" and value.imag.any():
        return False  # These are poles, or a frequency response.
    if name == "H" and isinstance(value, Unreadable | dict | str):
        return False
    order = size_of(A)[0]
    if order > 1 and name == "H":
        return order in size_of(value)
    return not (
        order > 1 and name in ("E", "B1", "B2", "C1", "C2") and is_scalar(value) and size_of(value) == (1, 1)
    )
