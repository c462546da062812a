"""The operators and the few functions that a MATLAB script's matrices may be written with.

A number or a matrix is a two-dimensional array, of floats or of the truth values of a mask. Every result is
charged to an allowance before it is made, so a short script cannot ask for much memory or time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.linalg

from geodec.errors import InputError
from geodec.io import limits
from geodec.io.variables import Pages
from geodec.model.arrays import NEGLIGIBLE, Array

MULTIPLICATIONS = 10**11
"""How many multiplications a script's products and inverses may take in all."""


CONSTANTS = {"pi": math.pi, "eps": 2.0**-52}
CONSTANTS |= {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}

_ENTRYWISE: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "\\": lambda left, right: right / left,
    "^": np.power,
}
_UNARY: dict[str, Callable[[Array], Array]] = {
    **{
        name: getattr(np, name)
        for name in ("sqrt", "exp", "log", "log10", "abs", "sign", "deg2rad", "rad2deg")
    },
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    # SciPy loads this module on first use, which keeps it out of every command's start.
    "sind": lambda degrees: scipy.special.sindg(degrees),
    "cosd": lambda degrees: scipy.special.cosdg(degrees),
    "tand": lambda degrees: scipy.special.tandg(degrees),
    "double": np.array,
    "logical": lambda value: value != 0,
}
_FILLED: dict[str, Callable[[int, int], Array]] = {
    "eye": np.eye,
    "zeros": lambda rows, columns: np.zeros((rows, columns)),
    "ones": lambda rows, columns: np.ones((rows, columns)),
    "true": lambda rows, columns: np.ones((rows, columns), bool),
    "false": lambda rows, columns: np.zeros((rows, columns), bool),
}


class Unsupported(Exception):
    """An expression has no value here. The message says why."""


def number(value: float) -> Array:
    return np.array([[value]], dtype=float)


def numeric(value: Any) -> Array:
    """Return a matrix to compute with, in which true is 1."""
    return matrix(value).astype(float, copy=False)


def matrix(value: Any) -> Array:
    """Return a matrix as it is, so that a mask stays one."""
    if not isinstance(value, np.ndarray):
        raise Unsupported("it computes with something that is not a matrix")
    return value


def whole(value: Any, least: int = 0) -> list[int]:
    """Return the entries of a matrix of sizes or of indices."""
    entries = numeric(value).ravel(order="F")
    if len(entries) > limits.ORDER or not np.all((entries >= least) & (entries < 1e18) & (entries % 1 == 0)):
        raise Unsupported(f"sizes and indices must be at most {limits.ORDER} whole numbers from {least}")
    return [int(entry) for entry in entries]


def _size(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape))


class Calculator:
    """Computes values within one file's limits."""

    def __init__(self) -> None:
        self._allowance = limits.Allowance()
        self._multiplications = 0

    def reserve(self, *shape: int, multiplications: int = 0) -> None:
        if reason := limits.oversize(shape):
            raise Unsupported(f"a matrix {reason}")
        self._allowance.take(math.prod(shape), items=0)
        self._multiplications += multiplications
        if self._multiplications > MULTIPLICATIONS:
            raise InputError(
                f"the script takes over {MULTIPLICATIONS:.0e} multiplications, which is the limit"
            )

    def copy(self, value: Any, depth: int = 0) -> Any:
        """Copy a variable, as MATLAB does when it is used."""
        limits.check_depth(depth)
        if isinstance(value, np.ndarray):
            self.reserve(*value.shape)
            return value.copy()
        if isinstance(value, list | dict):
            self._allowance.take(items=len(value))
        if isinstance(value, dict):
            return type(value)({name: self.copy(item, depth + 1) for name, item in value.items()})
        if isinstance(value, str):
            self.reserve(len(value))
        return type(value)(self.copy(item, depth + 1) for item in value) if isinstance(value, list) else value

    def join(self, parts: Sequence[Any], axis: int) -> Array:
        """Concatenate matrices; empty ones that do not fit are left out, as in MATLAB."""
        arrays = [matrix(part) for part in parts]
        if len({array.shape[1 - axis] for array in arrays}) > 1:
            arrays = [array for array in arrays if array.size]
        if len(arrays) < 2:
            return arrays[0] if arrays else np.zeros((0, 0))
        sizes = [array.shape[1 - axis] for array in arrays]
        if odd := next((index for index, size in enumerate(sizes) if size != sizes[0]), 0):
            if axis:
                raise Unsupported(f"blocks with {sizes[0]} and {sizes[odd]} rows stand side by side")
            raise Unsupported(f"row {odd + 1} has length {sizes[odd]}, but row 1 has length {sizes[0]}")
        self.reserve(sum(array.shape[axis] for array in arrays), sizes[0])
        return np.concatenate(arrays, axis)

    def span(self, *bounds: Any) -> Array:
        """Return first:last or first:step:last."""
        if len(bounds) > 3 or any(numeric(bound).size != 1 for bound in bounds):
            raise Unsupported("a range needs two or three numbers")
        first, *middle, last = (bound.item() for bound in bounds)
        step = middle[0] if middle else 1.0
        length = max(math.floor((last - first) / step + NEGLIGIBLE) + 1, 0) if step else 0
        self.reserve(1, length)
        return first + step * np.arange(length, dtype=float)[None]

    def operate(self, operator: str, first: Any, second: Any) -> Array:
        left, right = numeric(first), numeric(second)
        scalars = {"*": 1 in (left.size, right.size), "/": right.size == 1, "\\": left.size == 1}
        if scalars.get(operator, operator != "^" or left.size == right.size == 1):
            if all(a == b or 1 in (a, b) for a, b in zip(left.shape, right.shape, strict=True)):
                self.reserve(*map(max, left.shape, right.shape))
                return _ENTRYWISE[operator[-1]](left, right)
        elif operator == "*" and left.shape[1] == len(right):
            self.reserve(len(left), right.shape[1], multiplications=left.size * right.shape[1])
            return left @ right
        elif operator == "\\" and len(left) == len(right):
            return self._solve(left, right)
        elif operator == "/" and left.shape[1] == right.shape[1]:
            return self._solve(right.T, left.T).T
        elif operator == "^" and right.size == 1 and len(left) == left.shape[1]:
            [power] = whole(abs(right))
            self.reserve(*left.shape, multiplications=2 * len(left) ** 3 * power.bit_length())
            return np.linalg.matrix_power(left if right >= 0 else self.call("inv", [left]), power)
        raise Unsupported(
            f"{operator} does not apply to a {_size(left.shape)} and a {_size(right.shape)} matrix"
        )

    def _solve(self, divisor: Array, target: Array) -> Array:
        self.reserve(*target.shape, multiplications=divisor.size * (len(divisor) + target.shape[1]))
        try:
            return np.linalg.solve(divisor, target)
        except np.linalg.LinAlgError:
            raise Unsupported("it divides by a matrix that is singular or not square") from None

    def canonical_form(self, top: Any, bottom: Any) -> list[Array]:
        """Return A, B, C and D as MATLAB's tf2ss does: the controller form, with a row of `top` for each output."""
        is_vector = 1 in numeric(bottom).shape
        top, bottom = numeric(top), np.trim_zeros(numeric(bottom).ravel(), "f")
        order = len(bottom) - 1
        if order < 1 or not is_vector or not top.size or top[:, : -order - 1].any():
            raise Unsupported("tf2ss needs a proper transfer function with a pole")
        self.reserve(order + len(top), order + 1)
        top = np.pad(top, [(0, 0), (max(order + 1 - top.shape[1], 0), 0)])[:, -order - 1 :] / bottom[0]
        A = np.eye(order, k=-1)
        A[0] = -bottom[1:] / bottom[0]
        return [A, np.eye(order, 1), top[:, 1:] + top[:, :1] * A[:1], top[:, :1]]

    def call(self, name: str, arguments: list[Any]) -> Any:
        match name, arguments:
            case _, [] if name in CONSTANTS:
                return number(CONSTANTS[name])
            case "true" | "false", []:
                return _FILLED[name](1, 1)
            case "full" | "transpose", [value]:
                return matrix(value) if name == "full" else matrix(value).T
            case "vertcat" | "horzcat", _:
                return self.join(arguments, axis=int(name == "horzcat"))
            case _, [value] if name in _UNARY:
                self.reserve(*matrix(value).shape)
                return _UNARY[name](numeric(value))
            case _, [_] | [_, _] if name in _FILLED:
                sizes = [size for argument in arguments for size in whole(argument)]
                if len(sizes) in (1, 2):
                    self.reserve(sizes[0], sizes[-1])
                    return _FILLED[name](sizes[0], sizes[-1])
            case "diag", [value] | [value, _]:
                offset = int(numeric(arguments[1]).item()) if arguments[1:] else 0
                if 1 not in numeric(value).shape:
                    return np.diag(value, offset)[:, None].copy()
                self.reserve(*[value.size + abs(offset)] * 2)
                return np.diag(value.ravel(), offset)
            case "blkdiag", [_, *_]:
                self.reserve(*(sum(numeric(block).shape[axis] for block in arguments) for axis in (0, 1)))
                return scipy.linalg.block_diag(*map(numeric, arguments))
            case "kron", [left, right]:
                self.reserve(*(a * b for a, b in zip(numeric(left).shape, numeric(right).shape, strict=True)))
                return np.kron(numeric(left), right)
            case "conv", [left, right] if len(numeric(left)) == len(numeric(right)) == 1:
                self.reserve(left.size + right.size, multiplications=left.size * right.size)
                return np.convolve(numeric(left)[0], right[0])[None]
            case "poly", [roots] if min(numeric(roots).shape) == 1:
                self.reserve(roots.size, roots.size)
                return np.poly(numeric(roots).ravel())[None]
            case "inv", [value]:
                self.reserve(*[len(numeric(value))] * 2)
                return self._solve(numeric(value), np.eye(len(value)))
            case "size", [value] | [value, _]:
                shape = np.array([numeric(value).shape], dtype=float)
                return shape[:, [axis - 1 for axis in whole(arguments[1], 1)]] if arguments[1:] else shape
            case "length", [value]:
                return number(max(numeric(value).shape) if value.size else 0)
            case "numel", [value]:
                return number(matrix(value).size)
            case "cat", [axis, *pages] if whole(axis) == [3]:
                return Pages(pages)
        raise Unsupported(
            f"it uses {name[:40]}, which is no earlier variable and no call that geodec evaluates"
        )
