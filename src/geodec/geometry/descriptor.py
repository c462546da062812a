"""Take a descriptor system E x' = A x + B v, y = C x + D v apart, by Gaussian elimination.

Operations on the equations and on the variables first bring E to [I 0; 0 0]. What is left of the equations without a
derivative are constraints. Each is solved for one variable, which is then substituted everywhere. Where that variable
had a derivative, E loses rank again and the inputs gain a derivative, and the two steps repeat. This is the shuffle
algorithm (Luenberger 1978) on a system that shrinks, so the states that remain are some of the user's own variables.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodec.linalg.gaussian import Gaussian, Indices, Stack, Submatrix, column_scales, others
from geodec.model.arrays import Array


class SingularPencil(ArithmeticError):
    """The determinant of s E - A is zero for every s."""


class Tableau:
    """The equations E x' = A x + B(s) v in the variables that are left, where s stands for the derivative.

    Only E and A choose the pivots, so the states do not depend on the inputs and the outputs.

    Attributes
    ----------
    E, A, B
        B lists the coefficients of 1, s, s^2 and so on. Below the equations, A and B have rows for the outputs and
        then for the user's variables.
    L
        The variables that are left, in terms of the user's.
    """

    def __init__(self, steps: Gaussian, E: Array, whole: Array) -> None:
        n, self._steps = len(E), steps
        self.E, self.L = steps.load(E), steps.load(np.eye(n))
        self.A = steps.load(np.vstack([whole[:, :n], np.eye(n)]))
        self.B = [steps.load(np.pad(whole[:, n:], ((0, n), (0, 0))))]
        self._scales = column_scales(np.vstack([E, whole[:n, :n]]))

    @property
    def size(self) -> int:
        return self.E.shape[1]

    def normalize(self) -> Submatrix:
        """Make E the identity in a block, which is returned with its columns in order, and zero elsewhere.

        A well-conditioned block is divided out at once. What the elimination leaves of the rest is tiny or zero,
        and its variables are first split off from the others. So a nearly singular E gives fast states of their own,
        and does not drown the slow ones.
        """
        steps, size, empty = self._steps, self.size, np.zeros(0, np.intp)
        done, before = Submatrix(empty, empty), self._peaks()
        while (
            pivots := steps.safe_pivots(self.E[:, (left := others(size, done.rows))], self._scales)
        ).rows.size:
            rows, columns = left[pivots.rows], pivots.columns
            steps.loss = max(steps.loss, (before[rows] / self._peaks()[rows]).max())
            equations = np.concatenate([self.E, *(part[:, :size] for part in (self.A, *self.B))], axis=2)
            equations = steps.pivoted(equations, Submatrix(rows, columns), np.delete(left, pivots.rows))
            self.E, rest = equations[:, :, :size], equations[:, :, size:]
            for part in (self.A, *self.B):
                part[:, :size], rest = np.split(rest, [part.shape[2]], axis=2)

            later = others(size, columns)
            coupling = Submatrix(rows, later).of(self.E)
            self.A[:, :, later] = steps.minus_product(self.A[:, :, later], self.A[:, :, columns], coupling)
            self.L[:, columns] = steps.minus_product(self.L[:, columns], -coupling, self.L[:, later])
            self.E[:, rows[:, None], later] = steps.zeros(1, 1)
            done = Submatrix(np.append(done.rows, rows), np.append(done.columns, columns))
        order = np.argsort(done.columns)
        return Submatrix(done.rows[order], done.columns[order])

    def _peaks(self) -> Array:
        return np.abs(self._steps.values(self.E) * self._scales).max(axis=1, initial=0.0)

    def sort(self, dynamic: Submatrix) -> None:
        """Put this block's equations and variables first."""
        rows, columns = (np.append(part, others(self.size, part)) for part in dynamic)
        self._keep(np.append(rows, np.arange(self.size, self.A.shape[1])), columns)

    def _keep(self, rows: Indices, columns: Indices) -> None:
        self.E = Submatrix(rows[rows < self.size], columns).of(self.E)
        self.A, self.B = Submatrix(rows, columns).of(self.A), [part[:, rows] for part in self.B]
        self.L, self._scales = self.L[:, columns], self._scales[columns]

    def solve_constraints(self, *, algebraic: bool) -> bool:
        """Solve some equations that have no derivative, for variables that are `algebraic` or not. Tell if any was."""
        constraints = np.flatnonzero(self._peaks() == 0)
        candidates = np.flatnonzero(self.E[0].astype(bool).any(axis=0) != algebraic)[::-1]
        block = Submatrix(constraints, candidates).of(self.A)
        rows, columns = self._steps.safe_pivots(block, self._scales[candidates])
        if rows.size:
            self._substitute(Submatrix(constraints[rows], candidates[columns]))
        return bool(rows.size)

    def has_constraints(self) -> bool:
        return not self._peaks().all()

    def _substitute(self, pivots: Submatrix) -> None:
        """Solve these constraints for these variables, which gives x = -(of_x @ rest + of_v(s) v)."""
        steps, size = self._steps, self.size
        rows, columns = others(self.A.shape[1], pivots.rows), others(size, pivots.columns)
        parts = [self.A[:, :, columns], *self.B]
        solved = steps.solve(
            pivots.of(self.A), np.concatenate([part[:, pivots.rows] for part in parts], axis=2)
        )
        of_x, *of_v = np.split(solved, np.cumsum([part.shape[2] for part in parts[:-1]]), axis=2)
        in_A, in_E = (
            Submatrix(rows, pivots.columns).of(self.A),
            Submatrix(rows[rows < size], pivots.columns).of(self.E),
        )

        self._keep(rows, columns)
        self.E, self.A = steps.minus_product(self.E, in_E, of_x), steps.minus_product(self.A, in_A, of_x)
        self.B.append(steps.zeros(*self.B[0].shape[1:]))
        for power, part in enumerate(of_v):
            self.B[power] = steps.minus_product(self.B[power], in_A, part)
            higher = self.B[power + 1][:, : self.size]
            higher[:] = steps.minus_product(higher, -in_E, part)
        self._trim()

    def absorb_derivatives(self) -> None:
        """With E = I, shift the states by multiples of the inputs until no derivative of an input drives them."""
        steps, size = self._steps, self.size
        for power in reversed(range(1, len(self.B))):
            self.B[power - 1] = steps.minus_product(self.B[power - 1], -self.A, self.B[power][:, :size])
            self.B[power][:, :size] = steps.zeros(1, 1)
        self._trim()

    def _trim(self) -> None:
        while len(self.B) > 1 and not self.B[-1][0].astype(bool).any():
            self.B.pop()


class SemiExplicit(NamedTuple):
    """A system [A B; C D] = `whole` with E = [I 0; 0 0], where I has this `rank`, and no constraint can be solved for
    an algebraic variable.

    `solution` gives the user's variables from its variables and its inputs. In terms of the user's variables, the
    columns of `basis` are its states, and then the kernel of E.
    """

    whole: Stack
    rank: int
    solution: Stack
    basis: Stack


def semi_explicit(steps: Gaussian, E: Array, whole: Array) -> SemiExplicit:
    """Transform the system with the matrix `whole` = [A B; C D]. Its pencil keeps all zeros and minimal indices."""
    tableau, n = Tableau(steps, E, whole), len(E)
    dynamic = tableau.normalize()
    tableau.sort(dynamic)
    basis = tableau.A[:, -n:]
    while tableau.solve_constraints(algebraic=True):
        pass
    rows = np.concatenate([tableau.A, tableau.B[0]], axis=2)
    return SemiExplicit(rows[:, :-n], len(dynamic.rows), rows[:, -n:], basis)


class Explicit(NamedTuple):
    """The states q, with q' = A q + B v, and what they make of the outputs y and of the user's variables x::

        y = C q + D v + D1 v' + D2 v'' + ...
        x = T q + X0 v + X1 v' + ...            q = L x

    `whole` is [A B; C D], `improper` lists D1, D2, ... and `direct` lists X0, X1, ...
    """

    whole: Stack
    improper: list[Stack]
    T: Stack
    direct: list[Stack]
    L: Stack


def explicit(steps: Gaussian, E: Array, whole: Array) -> Explicit:
    """Solve the constraints of the system with the matrix `whole` = [A B; C D], or raise SingularPencil."""
    tableau = Tableau(steps, E, whole)
    while len((dynamic := tableau.normalize()).rows) < tableau.size:
        while tableau.has_constraints():
            if not (tableau.solve_constraints(algebraic=True) or tableau.solve_constraints(algebraic=False)):
                raise SingularPencil
    tableau.sort(dynamic)
    tableau.absorb_derivatives()
    order, height = tableau.size, tableau.A.shape[1] - len(E)
    T, direct = tableau.A[:, height:], [part[:, height:] for part in tableau.B]
    return Explicit(
        whole=np.concatenate([tableau.A, tableau.B[0]], axis=2)[:, :height],
        improper=[part[:, order:height] for part in tableau.B[1:]],
        T=T,
        direct=direct,
        L=_blind_to(steps, np.concatenate(direct, axis=2), tableau.L, T),
    )


def _blind_to(steps: Gaussian, X: Stack, L: Stack, T: Stack) -> Stack:
    """Correct L so that L X = 0, by multiples of the rows of I - T L. That keeps L T = I."""
    seen = steps.product(L, X)
    if not seen[0].astype(bool).any():
        return L
    remainder = steps.minus_product(steps.load(np.eye(T.shape[1])), T, L)
    rows = np.concatenate([steps.minus_product(X, T, seen), remainder], axis=2)
    pivots, rows = steps.echelon(rows, X.shape[2])
    return steps.minus_product(L, seen[:, :, pivots.columns], rows[:, pivots.rows, X.shape[2] :])


def readings(steps: Gaussian, form: Explicit, controls: int) -> tuple[Stack, Stack]:
    """Return R and [R T, R X0], for combinations R x that show all that x does of v = [u; w], and no derivative of it.

    The first rows show independent parts of w, and the others only u. There are none if nothing shows w.
    """
    X0, *higher = form.direct
    n, hidden, width = X0.shape[1], sum(part.shape[2] for part in higher), X0.shape[2] - controls
    if not X0[0, :, controls:].astype(bool).any():
        return steps.zeros(0, n), steps.zeros(0, form.T.shape[2] + X0.shape[2])
    rows = np.concatenate([*higher, X0[:, :, controls:], steps.load(np.eye(n)), form.T, X0], axis=2)
    pivots, rows = steps.echelon(rows, hidden)
    rows = rows[:, others(n, pivots.rows), hidden:]
    of_w, rest = steps.echelon(rows, width)
    rest = rest[:, others(rest.shape[1], of_w.rows)]
    of_u = steps.echelon(rest[:, :, -X0.shape[2] :], controls if of_w.rows.size else 0)[0]
    rows = np.concatenate([rows[:, np.sort(of_w.rows)], rest[:, np.sort(of_u.rows)]], axis=1)[:, :, width:]
    return rows[:, :, :n], rows[:, :, n:]


def dependent_rows(steps: Gaussian, E: Array, A: Array) -> Indices:
    """For a singular pencil s E - A, return a small set of rows that are dependent for every s."""
    point = np.abs(A).max(initial=0.0) / (np.abs(E).max(initial=0.0) or 1.0) or 1.0
    n, shift = len(A), steps.load(np.euler_gamma * point * np.eye(len(A)))
    pencil = steps.minus_product(steps.load(A), shift, steps.load(E))
    pivots, rows = steps.echelon(np.concatenate([pencil, steps.load(np.eye(n))], axis=2), n)
    relations = map(np.flatnonzero, rows[0, others(n, pivots.rows), n:].astype(bool))
    return min(relations, key=len, default=np.arange(n))
