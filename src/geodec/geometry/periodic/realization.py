"""Periodic systems over the rationals: realisation of a lifted fraction, and reduction to a minimal system."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geodec.errors import AccuracyError
from geodec.geometry.periodic.lifting import lifted_matrices, starting_at, valid_system
from geodec.geometry.periodic.limits import require_short_product
from geodec.geometry.periodic.modes import PeriodicPair
from geodec.linalg import rational_arrays as exact
from geodec.linalg.polynomial import PolynomialMatrix, hstack, terms
from geodec.linalg.rational_arrays import Rationals
from geodec.linalg.subspace import columns, coordinates
from geodec.model.arrays import LARGEST_ENTRY
from geodec.model.periodic.system import System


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
        spaces = PeriodicPair(
            *([exact.to_flint(matrix) for matrix in steps] for steps in (self.A, self.B))
        ).reachable
        if tuple(space.dim for space in spaces) == self.orders:
            return self
        now = [exact.from_flint(columns(space)) for space in spaces]
        then = [exact.from_flint(coordinates(space)) for space in starting_at(spaces, 1)]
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


def _looks_ahead(constant: Rationals, period: int) -> bool:
    """Tell whether any block above the diagonal is nonzero, against the causality class (12)."""
    of_rows, of_columns = (np.arange(size) // (size // period) for size in constant.shape)
    return bool(constant[of_rows[:, None] < of_columns].astype(bool).any())


def realize(denominator: PolynomialMatrix, numerator: PolynomialMatrix, period: int) -> Realization | None:
    """Return a minimal realisation of a left coprime fraction, or None if the fraction is not causal.

    Each row of the fraction is a recursion for one output at one step, and a state holds the part of such a
    row's sum that lies in the past. That is observable. It is also reachable, because the fraction is
    coprime and its recursions are first made as short as can be.
    """
    inverse = exact.inverse(terms(denominator)[0])
    if inverse is None:
        return None
    if _looks_ahead(terms(denominator)[0], period):
        denominator, numerator = (PolynomialMatrix(inverse) @ part for part in (denominator, numerator))
    if _looks_ahead(terms(numerator)[0], period):
        return None
    recursions = _recursions(denominator, numerator, period)
    _shorten(recursions, period)
    return Realization(*zip(*(_step(recursions, period, k) for k in range(period)), strict=True))


def _recursions(denominator: PolynomialMatrix, numerator: PolynomialMatrix, period: int) -> list[Rationals]:
    """For each row of a causal fraction, tabulate its weights on [y u] at 0, 1, 2, ... steps before its own."""
    size = denominator.shape[0]
    both = terms(hstack(denominator, numerator)).swapaxes(0, 1)
    by_step = [part.reshape(size, both.shape[1], period, -1) for part in np.split(both, [size], axis=2)]
    backwards = np.concatenate(by_step, axis=3)[:, :, ::-1].reshape(size, both.shape[1] * period, -1)
    return [_trimmed(table[period - 1 - row * period // size :]) for row, table in enumerate(backwards)]


def _trimmed(table: Rationals) -> Rationals:
    return table[: np.flatnonzero(table.astype(bool).any(axis=1))[-1] + 1]


def _shorten(recursions: list[Rationals], period: int) -> None:
    """Cancel the oldest terms of a recursion against those of shorter ones, for as long as that can be done."""
    outputs = len(recursions) // period
    pending = set(range(period))
    while pending:
        # Of equally long recursions, those with large oldest terms do the cancelling, with small weights.
        step = pending.pop()
        rows = [
            row for row, table in enumerate(recursions) if (row // outputs - len(table) + 1) % period == step
        ]
        rows.sort(key=lambda row: (len(recursions[row]), -np.abs(recursions[row][-1]).max()))
        oldest = np.array([recursions[row][-1] for row in rows])
        if not rows or exact.rank(oldest) == len(rows):
            continue
        form, pivots = exact.to_flint(oldest.T).echelon()
        place = min(set(range(len(rows))) - set(pivots))
        table = recursions[rows[place]].copy()
        for row, weight in zip(rows[:place], exact.from_flint(form)[:place, place], strict=True):
            table[-len(recursions[row]) :] -= weight * recursions[row]
        recursions[rows[place]] = table = _trimmed(table)
        pending |= {step, (rows[place] // outputs - len(table) + 1) % period}


def _step(recursions: list[Rationals], period: int, k: int) -> tuple[Rationals, ...]:
    """Return A, B, C and D at step k. A sum is named by its row, and the steps until its output is due."""
    p, longest = len(recursions) // period, max(map(len, recursions))

    def due(ahead: int) -> list[tuple[int, int]]:
        return [((k + ahead) % period * p + i, ahead) for i in range(p)]

    def weights(sums: list[tuple[int, int]]) -> list[Rationals]:
        rows = np.array([recursions[row][ahead] for row, ahead in sums], dtype=object)
        return np.hsplit(rows.reshape(len(sums), recursions[0].shape[1]), [p])

    def so_far(sums: list[tuple[int, int]]) -> Rationals:
        picks = [[int(state == wanted) for state in states] for wanted in sums]
        return exact.rationals(picks).reshape(len(sums), len(states))

    sums = [item for ahead in range(longest) for item in due(ahead)]
    states = [(row, ahead) for row, ahead in sums if ahead + 1 < len(recursions[row])]
    later = [(row, ahead) for row, ahead in sums if 0 < ahead < len(recursions[row])]
    on_y, on_u = weights(due(0))
    inverse = exact.inverse(on_y)
    assert inverse is not None, "the diagonal blocks of a nonsingular triangular matrix are nonsingular"
    C, D = exact.product(inverse, so_far(due(0))), exact.product(inverse, on_u)
    on_y, on_u = weights(later)
    return so_far(later) - exact.product(on_y, C), on_u - exact.product(on_y, D), C, D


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
