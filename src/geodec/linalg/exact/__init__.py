"""Exact arithmetic: over the rationals, and modulo a large prime where only dimensions are wanted."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpq, fmpq_mat, nmod, nmod_mat
from numpy.typing import NDArray

from geodec.errors import BudgetError
from geodec.linalg.derived import AS_GIVEN, Derived
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.linalg.exact.spectrum import ExactSpectrum
from geodec.linalg.matrix import Arithmetic, Closure, Exponents, Matrix, Span, Spectrum, grow, staircase
from geodec.model.arrays import Array, refuse_huge

PRIME = 2**62 - 57

QUICK_BUDGET = 3e8
FULL_BUDGET = 1e10
"""Limits on the estimated word operations of one elimination. Counting work, not time, keeps results
the same on every machine; the number of eliminations in a design is bounded by the plant's size."""

LARGEST_ORDER = 400

LARGE_ENTRY_BITS = 2
"""An entry of a basis is large if its numerator has over so many bits more than its denominator."""


class Exact(Arithmetic):
    """What the rationals and the prime field share. `derived` may know the fractions behind some floats."""

    name = "exact"

    def __init__(self, derived: Derived = AS_GIVEN) -> None:
        self._derived = derived

    @abstractmethod
    def number(self, value: float) -> Any:
        """Read a float as the rational that it stands for."""

    @abstractmethod
    def matrix(self, rows: int, columns: int, entries: Sequence[Any] | None = None) -> ExactMatrix: ...

    def afford(self, matrix: ExactMatrix, weight: float = 1) -> None:
        """Raise BudgetError if eliminating in `matrix` could take too long."""

    def large_entry(self, matrix: ExactMatrix) -> tuple[int, int] | None:
        """Return the position of the largest entry, if it is large enough to spoil a basis."""
        return None

    def load(self, array: Array, rows: Exponents | None = None, columns: Exponents | None = None) -> Matrix:
        if min(array.shape) > LARGEST_ORDER:
            raise BudgetError(f"exact arithmetic takes at most {LARGEST_ORDER} states")
        matrix = self.constant(array)
        if rows is not None:
            matrix = matrix.scaled_rows(rows)
        return matrix if columns is None else matrix.T.scaled_rows(columns).T

    def constant(self, array: NDArray[Any]) -> ExactMatrix:
        entries = array.ravel().tolist()
        numbers = {value: self.number(value) for value in set(entries)}
        return self.matrix(*array.shape, [numbers[value] for value in entries])  # type: ignore[call-arg]

    def zeros(self, rows: int, columns: int) -> ExactMatrix:
        refuse_huge("an exact matrix", (rows, columns))  # FLINT ends the whole process if it gets no memory.
        return self.matrix(rows, columns)

    def selection(self, indices: Sequence[int], size: int) -> ExactMatrix:
        """Return these rows of the identity."""
        matrix = self.zeros(len(indices), size)
        for row, column in enumerate(indices):
            matrix.raw[row, column] = 1
        return matrix

    def identity(self, size: int) -> ExactMatrix:
        return ExactMatrix(self, self.selection(range(size), size).raw, range(size))

    def stack(self, parts: Sequence[ExactMatrix]) -> ExactMatrix:
        if len(filled := [part for part in parts if part.shape[0]]) == 1:
            return ExactMatrix(self, filled[0].raw)
        entries = [entry for part in filled for entry in part.raw.entries()]
        return self.matrix(sum(part.shape[0] for part in parts), parts[0].shape[1], entries)

    def side_by_side(self, parts: Sequence[ExactMatrix]) -> ExactMatrix:
        return self.stack([part.T for part in parts]).T

    def assemble(
        self, rows: int, columns: int, blocks: Iterable[tuple[int, int, ExactMatrix]]
    ) -> ExactMatrix:
        """Place blocks in a matrix of zeros. Each comes with the row and the column of its first entry."""
        raw = self.zeros(rows, columns).raw
        for top, left, block in blocks:
            for i, row in enumerate(block.raw.tolist(), top):
                for j, entry in enumerate(row, left):
                    if entry:
                        raw[i, j] = entry
        return ExactMatrix(self, raw)

    @abstractmethod
    def residues(self, matrix: ExactMatrix) -> ExactMatrix:
        """Return a nonzero multiple of `matrix`, modulo the prime."""

    def span(self, size: int) -> Span:
        return _ExactSpan(self, size)


class Modular(Exact):
    """The integers modulo a 62-bit prime. A rank here is the rational one, but for odds of about 1e-16."""

    def number(self, value: float) -> Any:
        fraction = self._derived.rational(value)
        return nmod(fraction.p, PRIME) / nmod(fraction.q, PRIME)

    def matrix(self, rows: int, columns: int, entries: Sequence[Any] | None = None) -> ExactMatrix:
        raw = nmod_mat(rows, columns, PRIME) if entries is None else nmod_mat(rows, columns, entries, PRIME)
        return ExactMatrix(self, raw)

    def residues(self, matrix: ExactMatrix) -> ExactMatrix:
        return matrix

    def spectrum(self, matrix: ExactMatrix) -> Spectrum:
        raise TypeError("eigenvalues modulo a prime have no place in the complex plane")


class Rational(Exact):
    """The rationals, under a budget."""

    def __init__(self, budget: float = FULL_BUDGET, derived: Derived = AS_GIVEN) -> None:
        super().__init__(derived)
        self.budget = budget

    def number(self, value: float) -> Any:
        return self._derived.rational(value)

    def matrix(self, rows: int, columns: int, entries: Sequence[Any] | None = None) -> ExactMatrix:
        return ExactMatrix(
            self, fmpq_mat(rows, columns) if entries is None else fmpq_mat(rows, columns, entries)
        )

    def afford(self, matrix: ExactMatrix, weight: float = 1) -> None:
        rows, columns = matrix.shape
        rank = min(rows, columns)
        if rank:
            bits = sum(map(fmpq.height_bits, matrix.raw.entries())) / (rows * columns)
            if weight * rows * columns * rank * (1 + rank * bits / 64) ** 1.2 > self.budget:
                raise BudgetError(
                    "exact arithmetic would exceed its budget, because the numbers grow too long"
                )

    def large_entry(self, matrix: ExactMatrix) -> tuple[int, int] | None:
        sizes = [x.p.bit_length() - x.q.bit_length() if x else 0 for x in matrix.raw.entries()]
        largest = max(sizes, default=0)
        return divmod(sizes.index(largest), matrix.shape[1]) if largest > LARGE_ENTRY_BITS else None

    def residues(self, matrix: ExactMatrix) -> ExactMatrix:
        if 0 in matrix.shape:
            return Modular().zeros(*matrix.shape)
        return ExactMatrix(Modular(), nmod_mat(matrix.raw.numer_denom()[0], PRIME))

    def spectrum(self, matrix: ExactMatrix) -> Spectrum:
        return ExactSpectrum(matrix)

    def closure(self, matrix: ExactMatrix, start: ExactMatrix) -> Closure:
        # Reduction never raises a rank, so a closure that fills the space modulo the prime does so here.
        size = matrix.shape[0]
        steps = tuple(grow(Modular().span(size), self.residues(matrix), self.residues(start)))
        return Closure(self.identity(size), steps) if sum(steps) == size else staircase(matrix, start)


RATIONALS = Rational(budget=1e12)
"""The arithmetic of polynomial matrices. The estimate of work assumes dense matrices, and theirs are banded."""


class _ExactSpan(Span):
    """Keeps columns as they come, and tests their independence modulo the prime.

    Eliminating at every step would make the numbers grow with the square of the dimension. One
    elimination at the end, over all columns offered, confirms every choice.
    """

    def __init__(self, arithmetic: Exact, size: int) -> None:
        self._arithmetic = arithmetic
        self._size = size
        self._offered = [arithmetic.zeros(0, size)]
        self._projector: Matrix = Modular().identity(size)  # its kernel is the span
        self.dim = 0

    def extend(self, columns: Matrix) -> Matrix:
        assert isinstance(columns, ExactMatrix)
        self._offered.append(columns.T)
        self._arithmetic.afford(columns, weight=self._size * max(self.dim, 1))
        remainder = self._projector @ self._arithmetic.residues(columns)
        assert isinstance(remainder, ExactMatrix)
        chosen = remainder.echelon()[1]
        if chosen:
            self._projector -= remainder @ remainder.solve(self._projector)
        self.dim += len(chosen)
        return columns[:, chosen]

    def basis(self) -> Matrix:
        if self.dim == self._size:
            return self._arithmetic.identity(self._size)
        basis = self._arithmetic.stack(self._offered).T.image()
        if basis.shape[1] != self.dim:
            raise BudgetError("exact arithmetic met numbers that are multiples of its working prime")
        return basis
