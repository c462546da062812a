"""Matrices of polynomials in one variable d, with exact rational coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq_poly
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.linalg import polynomial_equations as equations
from geodec.linalg import polynomial_smith as smith
from geodec.linalg import rational_arrays as exact
from geodec.linalg.rational_arrays import Rationals
from geodec.model import formatting
from geodec.model.arrays import frozen


class PolynomialMatrix:
    """The matrix M(d) = M0 + M1 d + M2 d^2 + ..., over the rationals.

    It has `+`, `-`, `@`, `==`, multiplication by a number, `.T`, and indexing by rows and columns, which
    always gives a matrix. `M(d)` evaluates it: exactly at an integer or a fraction, else in floating point.

    Parameters
    ----------
    coefficients
        The matrices [M0, M1, ...]. One matrix alone is a constant, and a flat list holds the coefficients of
        a single polynomial. Entries are integers, fractions or floats; a float stands for its shortest
        decimal.
    """

    __slots__ = ("_terms",)
    __array_ufunc__ = None

    def __init__(self, coefficients: object) -> None:
        self._terms: Rationals = read_terms("a polynomial matrix", coefficients)

    @property
    def coefficients(self) -> NDArray[np.object_]:
        """The matrices [M0, M1, ...], as an array of `fractions.Fraction`."""
        return exact.fractions(self._terms)

    @property
    def shape(self) -> tuple[int, int]:
        return self._terms.shape[1], self._terms.shape[2]

    @property
    def degree(self) -> int:
        """The highest power of d; 0 for the zero matrix."""
        return len(self._terms) - 1

    @property
    def T(self) -> PolynomialMatrix:
        """The transpose."""
        return PolynomialMatrix(self._terms.swapaxes(1, 2))

    def __call__(self, d: complex | Fraction) -> NDArray[Any]:
        if isinstance(d, float | complex | np.inexact):
            return np.tensordot(d ** np.arange(len(self._terms)), exact.floats(self._terms), 1)
        return exact.fractions(smith.value_at(self._terms, exact.rational("the point", d)))

    def __getitem__(self, key: Any) -> PolynomialMatrix:
        parts = key if isinstance(key, tuple) else (key, slice(None))
        rows, columns = (np.ravel(np.arange(n)[part]) for n, part in zip(self.shape, parts, strict=True))
        return PolynomialMatrix(self._terms[:, rows][:, :, columns])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PolynomialMatrix) and np.array_equal(self._terms, other._terms)

    __hash__ = None  # type: ignore[assignment]

    def __add__(self, other: object) -> PolynomialMatrix:
        other = PolynomialMatrix(other)
        self._require(other.shape == self.shape, "add", other)
        first, second = _aligned([self, other])
        return PolynomialMatrix(first + second)

    __radd__ = __add__

    def __mul__(self, number: float | Fraction) -> PolynomialMatrix:
        return PolynomialMatrix(self._terms * exact.rational("the factor", number))

    __rmul__ = __mul__

    def __neg__(self) -> PolynomialMatrix:
        return self * -1

    def __sub__(self, other: object) -> PolynomialMatrix:
        return self + -PolynomialMatrix(other)

    def __rsub__(self, other: object) -> PolynomialMatrix:
        return -self + other

    def __rmatmul__(self, other: object) -> PolynomialMatrix:
        return PolynomialMatrix(other) @ self

    def __matmul__(self, other: object) -> PolynomialMatrix:
        other = PolynomialMatrix(other)
        self._require(other.shape[0] == self.shape[1], "multiply", other)
        shifted = equations.shifted_rows(other._terms, len(self._terms))
        rows = exact.product(equations.shifted_rows(self._terms, 1), shifted)
        return PolynomialMatrix(equations.as_terms(rows, self.degree + other.degree + 1))

    def _require(self, fits: bool, action: str, other: PolynomialMatrix) -> None:
        if not fits:
            sizes = " and ".join("{} x {}".format(*matrix.shape) for matrix in (self, other))
            raise InputError(f"cannot {action} polynomial matrices of sizes {sizes}")

    def smith_form(self) -> PolynomialMatrix:
        """Return the Smith form: monic polynomials on the diagonal, each dividing the next, then zeros."""
        return diagonal(smith.invariant_polynomials(self._terms), self.shape)

    def left_kernel(self) -> PolynomialMatrix:
        """Return a basis of lowest degree, with full rank at every d, of all rows X with X M = 0.

        For M = [N; -D], the basis [A B] is a left coprime factorisation A^-1 B of N D^-1.
        """
        return PolynomialMatrix(equations.left_kernel(self._terms))

    def solve_left(self, target: object) -> PolynomialMatrix | None:
        """Solve the Diophantine equation X M = `target`, with every row of X of the lowest degree.

        Return None if there is no polynomial solution. For M = [D; N] and the identity as the target, X is
        a Bezout identity, which exists when D and N are right coprime.
        """
        target = PolynomialMatrix(target)
        self._require(target.shape[1] == self.shape[1], "equate the columns of", target)
        solution = equations.solve_left(self._terms, target._terms)
        return None if solution is None else PolynomialMatrix(solution)

    def __repr__(self) -> str:
        return f"<PolynomialMatrix: {self.shape[0]} x {self.shape[1]}, degree {self.degree}>"

    def __str__(self) -> str:
        cells = [
            [formatting.polynomial(entry.tolist()) for entry in row] for row in self._terms.transpose(1, 2, 0)
        ]
        return formatting.table(cells, ">" * self.shape[1]) if self._terms.size else repr(self)


def read_terms(name: str, value: object) -> Rationals:
    """Return the terms of a polynomial matrix, indexed by power, row and column, without leading zeros."""
    if isinstance(value, PolynomialMatrix):
        return value._terms
    array = exact.rationals(value, name)
    array = array.reshape(-1, 1, 1) if array.ndim < 2 else array[None] if array.ndim == 2 else array
    if array.ndim > 3 or not len(array):
        raise InputError(f"{name} must be a list of matrices, one for each power of d from 0 up")
    return frozen(array[: max(smith.row_degrees(array), default=0) + 1])


def terms(matrix: PolynomialMatrix) -> Rationals:
    return matrix._terms


def _aligned(matrices: Sequence[PolynomialMatrix]) -> list[Rationals]:
    degree = max(matrix.degree for matrix in matrices)
    return [np.concatenate([terms(m), exact.zeros(degree - m.degree, *m.shape)]) for m in matrices]


def hstack(*matrices: PolynomialMatrix) -> PolynomialMatrix:
    return PolynomialMatrix(np.concatenate(_aligned(matrices), axis=2))


def vstack(*matrices: PolynomialMatrix) -> PolynomialMatrix:
    return PolynomialMatrix(np.concatenate(_aligned(matrices), axis=1))


def mirrored(matrix: PolynomialMatrix) -> PolynomialMatrix:
    return PolynomialMatrix(exact.mirrored(terms(matrix)))


def diagonal(polynomials: Sequence[fmpq_poly], shape: tuple[int, int]) -> PolynomialMatrix:
    array = exact.zeros(max(map(len, polynomials), default=0) + 1, *shape)
    for index, polynomial in enumerate(polynomials):
        array[: len(polynomial), index, index] = polynomial.coeffs()
    return PolynomialMatrix(array)
