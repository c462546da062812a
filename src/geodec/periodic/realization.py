"""Periodic systems over the rationals: realisation of a lifted fraction, and reduction to a minimal system."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geodec.errors import AccuracyError
from geodec.linalg import rational_arrays as exact
from geodec.linalg.matrix import Matrix, hstack
from geodec.linalg.polynomial import PolynomialMatrix, terms
from geodec.linalg.rational_arrays import Rationals
from geodec.model.arrays import LARGEST_ENTRY
from geodec.periodic.lifting import lifted_matrices, starting_at, valid_system
from geodec.periodic.limits import require_short_product
from geodec.periodic.model import System


class Realization(NamedTuple):
    """The matrices of a periodic system, as rationals."""

    A: tuple[Rationals, ...]
    B: tuple[Rationals, ...]
    C: tuple[Rationals, ...]
    D: tuple[Rationals, ...]

    @classmethod
    def of(cls, system: System) -> Realization:
        return cls(
            *(tuple(map(exact.rationals, steps)) for steps in (system.A, system.B, system.C, system.D))
        )

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(matrix.shape[1] for matrix in self.A)

    def rounded(self, **labels: Any) -> System:
        matrices: list[Any] = [[exact.floats(matrix) for matrix in steps] for steps in self]
        if any(np.abs(matrix).max(initial=0) > LARGEST_ENTRY for steps in matrices for matrix in steps):
            raise AccuracyError(f"the exact system has entries beyond {LARGEST_ENTRY:g}")
        return System(*matrices, **labels)

    def dual(self) -> Realization:
        """Return the transposed system, which runs backwards. Its lifted transfer matrix is the mirrored one."""
        parts = self.A, self.C, self.B, self.D
        return Realization(*(tuple(map(exact.mirrored, reversed(steps))) for steps in parts))

    def lifted(self, step: int = 0) -> tuple[Rationals, ...]:
        return tuple(map(exact.rationals, lifted_matrices(*(starting_at(steps, step) for steps in self))))

    def reachable_part(self) -> Realization:
        """Restrict the system to the states that the inputs reach at each step."""
        A, B = ([exact.to_flint(matrix) for matrix in steps] for steps in (self.A, self.B))
        # A prime never raises a rank, so a system that is reachable modulo the prime needs no long numbers.
        quick = _reachable(*([exact.ARITHMETIC.residues(matrix) for matrix in steps] for steps in (A, B)))
        if tuple(basis.shape[1] for basis in quick) == self.orders:
            return self
        bases = _reachable(A, B)
        now = [exact.from_flint(basis) for basis in bases]
        then = [exact.from_flint(basis.left_inverse()) for basis in starting_at(bases, 1)]
        return Realization(
            tuple(map(exact.product, then, self.A, now)),
            tuple(map(exact.product, then, self.B)),
            tuple(map(exact.product, self.C, now)),
            self.D,
        )

    def observable_part(self) -> Realization:
        return self.dual().reachable_part().dual()

    def minimal(self) -> Realization:
        return self.reachable_part().observable_part()


def _reachable(A: Sequence[Matrix], B: Sequence[Matrix]) -> list[Matrix]:
    """Return a basis of the reachable states at each step."""
    bases = [a.arithmetic.zeros(a.shape[1], 0).image() for a in A]
    pending = set(range(len(A)))
    while pending:
        for k in range(len(A)):
            then = (k + 1) % len(A)
            if k in pending:
                pending.remove(k)
                grown = hstack(A[k] @ bases[k], B[k]).image()
                if grown.shape[1] > bases[then].shape[1]:
                    bases[then] = grown
                    pending.add(then)
    return bases


def _looks_ahead(constant: Rationals, period: int) -> bool:
    """Tell whether any block above the diagonal is nonzero, against the causality class (12)."""
    rows, columns = (np.arange(size) // (size // period) for size in constant.shape)
    return bool(constant[rows[:, None] < columns].astype(bool).any())


def realize(denominator: PolynomialMatrix, numerator: PolynomialMatrix, period: int) -> Realization | None:
    """Return a minimal realisation of the left coprime fraction, or None if that is not causal.

    Each row of the fraction is a recursion for one output at one step. A state holds the part of such a
    row's sum that lies in the past. That realisation is observable, so only unreachable states must go.
    """
    inverse = exact.inverse(terms(denominator)[0])
    if inverse is None:
        return None
    if _looks_ahead(terms(denominator)[0], period):
        denominator, numerator = (PolynomialMatrix(inverse) @ part for part in (denominator, numerator))
    if _looks_ahead(terms(numerator)[0], period):
        return None

    p, m = (size // period for size in numerator.shape)
    of_y, of_u = _by_lag(denominator, period), _by_lag(numerator, period)
    lags = [max(len(ys), len(us)) - 1 for ys, us in zip(of_y, of_u, strict=True)]

    def due(step: int, first: int) -> list[tuple[int, int]]:
        """List the rows under way at this step, each with the number of steps until its output."""
        return [
            (row, ahead)
            for ahead in range(first, first + max(lags))
            for row in range((step + ahead) % period * p, (step + ahead) % period * p + p)
            if ahead - first < lags[row]
        ]

    def weights(table: list[Rationals], sums: list[tuple[int, int]], width: int) -> Rationals:
        rows = [table[row][lag] if lag < len(table[row]) else exact.zeros(width) for row, lag in sums]
        return np.array(rows, dtype=object).reshape(len(sums), width)

    def picking(sums: list[tuple[int, int]], states: list[tuple[int, int]]) -> Rationals:
        chosen = [[int(state == wanted) for state in states] for wanted in sums]
        return exact.rationals(chosen).reshape(len(sums), len(states))

    steps = []
    for k in range(period):
        states, later, outputs = due(k, 0), due(k, 1), [(k * p + i, 0) for i in range(p)]
        solved = exact.inverse(weights(of_y, outputs, p))
        assert solved is not None
        C, D = (exact.product(solved, part) for part in (picking(outputs, states), weights(of_u, outputs, m)))
        A = picking(later, states) - exact.product(weights(of_y, later, p), C)
        B = weights(of_u, later, m) - exact.product(weights(of_y, later, p), D)
        steps.append((A, B, C, D))
    return Realization(*zip(*steps, strict=True)).reachable_part()


def _by_lag(matrix: PolynomialMatrix, period: int) -> list[Rationals]:
    """For each row of a causal matrix, list its weights on the signal 0, 1, 2, ... steps before its own."""
    height, width = (size // period for size in matrix.shape)
    tables = []
    for row in range(matrix.shape[0]):
        backwards = terms(matrix)[:, row].reshape(-1, period, width)[:, ::-1].reshape(-1, width)
        table = backwards[period - 1 - row // height :]
        tables.append(table[: np.flatnonzero(table.astype(bool).any(axis=1)).max(initial=0) + 1])
    return tables


def minimal(system: System) -> System:
    """Return a system with the same input-output behaviour that is reachable and observable at every step.

    Its number of states is the least possible at each step, and may vary with the step. The reduction is
    exact, with each float read as its shortest decimal, so a state that is only nearly hidden stays.
    A system that is minimal already is returned as it is.
    """
    system = valid_system(system)
    require_short_product(system)
    reduced = Realization.of(system).minimal()
    if reduced.orders == system.orders:
        return system
    return reduced.rounded(dt=system.dt, inputs=system.inputs, outputs=system.outputs, name=system.name)
