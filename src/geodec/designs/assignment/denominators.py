"""Choose the closed-loop denominator F, which the paper leaves free but for its invariant polynomials.

A diagonal F puts all the dynamics into one input at one step, and needs a long memory and a huge gain.
Here F is a periodic recursion for the partial state v, where u = Abar v and y = Bbar v: at every step, the
new entries of v follow from a *window* of r earlier ones. It is found from its solutions. Let the r x r
matrix Z have the wanted Jordan structure, and let entry c of v run through g_c, g_c Z, g_c Z^2, ... from
one period to the next. For any rows g_c that make every window nonsingular, exactly one such recursion
has these solutions, and its state advances by a matrix similar to Z.

The rows g_c are tuned in floating point for a small controller, and then rounded. Whatever they are, F is
computed from them exactly, so the tuning cannot spoil the invariant polynomials.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
from flint import fmpq_poly

from geodec.designs.assignment.equation import Equation
from geodec.linalg import rational_arrays as exact
from geodec.linalg.polynomial import PolynomialMatrix, terms, vstack
from geodec.linalg.polynomial_smith import companion
from geodec.linalg.rational_arrays import Rationals
from geodec.model.arrays import Array

SAMPLES, STARTS, ITERATIONS = 24, 2, 60
"""Of so many random choices the best few are refined, each for at most so many iterations."""


class _Layout(NamedTuple):
    """For each step, the new entries of v followed by the window: which entry, and how many periods ago."""

    entries: Any
    powers: Any
    active: Any
    """For each entry of v, False if its input does nothing at that step, and is best left at zero."""

    @property
    def oldest(self) -> Any:
        """For each entry of v, the most periods ago that any window uses it. There it equals g_c."""
        oldest = np.zeros(len(self.active), dtype=int)
        np.maximum.at(oldest, self.entries, self.powers)
        return oldest

    @property
    def exponents(self) -> Any:
        """The power of Z at each place."""
        return self.oldest[self.entries] - self.powers


def tuned_denominator(equation: Equation, target: Sequence[fmpq_poly], size: int) -> PolynomialMatrix | None:
    """Return an F with the invariant polynomials `target` and windows of `size` entries, if one is found.

    Where `size` exceeds the target's degree, the rest is a chain of multipliers at zero.
    """
    width = equation.Abar.shape[0]
    if size == 0:
        return PolynomialMatrix(exact.identity(width))
    Z = _mode_matrix(target, size)
    for lifetimes in (_lifetimes(equation), np.zeros(width)):
        layout = _layout(equation, lifetimes, size)
        if layout.active.sum() == 1:  # F is unique, so take the row that keeps the numbers shortest
            choices = [np.outer(layout.active, np.arange(size) == 0).astype(int)]
        else:
            choices = [np.random.default_rng(0).integers(-999, 1000, (width, size)) * layout.active[:, None]]
            if _values(layout, Z, choices[0]) is None:
                continue
            with np.errstate(all="ignore"):
                choices = _Cost(equation, layout, exact.floats(Z)).minimisers() + choices
        for rows in choices:
            if (values := _values(layout, Z, rows)) is not None:
                return vstack(*(_recursion(part) @ _placed(layout, k) for k, part in enumerate(values)))
    return None


def _mode_matrix(target: Sequence[fmpq_poly], size: int) -> Rationals:
    """Return a companion block in z for each polynomial; the first also takes the multipliers at zero."""
    in_z = [fmpq_poly(s.coeffs()[::-1]) for s in target] or [fmpq_poly([1])]
    in_z[0] = in_z[0].left_shift(size - sum(s.degree() for s in target))
    Z, start = exact.zeros(size, size), 0
    for polynomial in in_z:
        block = slice(start, start := start + polynomial.degree())
        Z[block, block] = companion(polynomial)
    return Z


def _lifetimes(equation: Equation) -> Array:
    """For each entry of v, count the steps for which it stays in the plant's state; -inf if it never acts."""
    period, steps = equation.period, np.arange(equation.period)
    present = terms(vstack(equation.Abar, equation.Bbar)).astype(bool)
    times = period * np.arange(len(present))[:, None] + np.concatenate(
        [steps.repeat(equation.inputs), steps.repeat(equation.outputs)]
    )
    lifetimes = (present * times[:, :, None]).max(axis=(0, 1)) - steps.repeat(equation.inputs)
    acting = terms(equation.Bbar).astype(bool).any(axis=(0, 1))
    return np.where(acting | (lifetimes > 0) | (not acting.any()), lifetimes, -math.inf)


def _layout(equation: Equation, lifetimes: Array, size: int) -> _Layout:
    """Fill each window with the entries that have the longest left to live: the plant remembers them anyway."""
    m, period = equation.inputs, equation.period
    steps = []
    for step in range(period):
        past = sorted(
            (lag - lifetimes[entry], lag, entry, power)
            for entry in range(period * m)
            for power in range(size + 1)
            if (lag := step - entry // m + power * period) > 0
        )
        steps.append([(step * m + i, 0) for i in range(m)] + [item[2:] for item in past[:size]])
    entries, powers = np.array(steps).transpose(2, 0, 1)
    return _Layout(entries, powers, np.isfinite(lifetimes))


def _placed(layout: _Layout, step: int) -> PolynomialMatrix:
    """Return the rows that pick each place of one step out of v."""
    entries, powers = layout.entries[step], layout.powers[step]
    picks = np.zeros((powers.max() + 1, len(entries), len(layout.active)), dtype=int)
    picks[powers, np.arange(len(entries)), entries] = 1
    return PolynomialMatrix(picks)


def _values(layout: _Layout, Z: Rationals, rows: Any) -> Rationals | None:
    """Return the solutions that start from these integer rows at each place, or None if a window is singular."""
    solutions = [exact.rationals(rows)]
    for _ in range(layout.oldest.max()):
        solutions.append(exact.product(solutions[-1], Z))
    values = np.array(solutions)[layout.exponents, layout.entries]
    return values if all(exact.surely_full_rank(part[-len(Z) :]) for part in values) else None


def _recursion(values: Rationals) -> PolynomialMatrix:
    """Return the weights [I W] on the places of one step that annihilate the solutions."""
    new, window = np.split(values, [len(values) - values.shape[1]])
    return PolynomialMatrix(np.hstack([exact.identity(len(new)), -exact.right_quotient(new, window)]))


class _Cost:
    """The logarithm of the sum of squares of the controller's coefficients, as a function of the rows g_c."""

    def __init__(self, equation: Equation, layout: _Layout, Z: Array) -> None:
        self.shape = len(layout.active), len(Z)
        self.entries, self.new = layout.entries, equation.inputs
        scale = equation.scale

        # The controller is linear in F: solve once for each place of the layout.
        solved = vstack(*(equation.recursions(_placed(layout, k), k) for k in range(equation.period)))
        responses = exact.floats(terms(solved))
        responses[..., self.shape[0] :] *= scale
        responses = responses.swapaxes(0, 1).reshape(*layout.entries.shape, -1)
        self.responses = responses[..., responses.any(axis=(0, 1))]
        powers = np.array([np.linalg.matrix_power(Z, k) for k in range(layout.oldest.max() + 1)])
        self.powers = powers[layout.exponents]

        # The entries of v can be badly scaled, so measure the rows by the u and y that they stand for.
        signals = exact.floats(terms(vstack(equation.Abar, equation.Bbar)))
        signals[:, self.shape[0] :] /= scale
        ages = np.maximum(layout.oldest - np.arange(len(signals))[:, None], 0)
        effect = np.einsum("lic,lcab->caib", signals, powers[ages]).reshape(math.prod(self.shape), -1)
        free = layout.active.repeat(len(Z))
        self.basis = np.eye(len(free))[:, free]
        if np.isfinite(effect).all():
            directions, sizes, _ = np.linalg.svd(effect[free], full_matrices=False)
            self.basis = self.basis @ directions / (sizes + 1e-8 * sizes[0])

    def of_rows(self, flat: Array) -> tuple[float, Array]:
        """Return the cost and its gradient."""
        values, m = (flat.reshape(self.shape)[self.entries][:, :, None] @ self.powers)[:, :, 0], self.new
        try:
            inverses = np.linalg.inv(values[:, m:])
        except np.linalg.LinAlgError:
            return math.inf, np.zeros_like(flat)
        weights = -values[:, :m] @ inverses
        controller = self.responses[:, :m] + weights @ self.responses[:, m:]
        total = float(np.sum(controller**2))
        by_new = -2 * controller @ self.responses[:, m:].mT @ inverses.mT
        by_values = np.concatenate([by_new, weights.mT @ by_new], axis=1)
        gradient = np.zeros(self.shape)
        np.add.at(gradient, self.entries, (self.powers @ by_values[..., None])[..., 0])
        if not (0 < total < math.inf and np.isfinite(gradient).all()):
            return math.inf, np.zeros_like(flat)
        return math.log(total), gradient.ravel() / total

    def __call__(self, point: Array) -> tuple[float, Array]:
        cost, gradient = self.of_rows(self.basis @ point)
        return cost, gradient @ self.basis

    def minimisers(self) -> list[Any]:
        """Return integer rows near a minimum, from the shortest numbers that keep the cost low to longer ones."""
        samples = np.random.default_rng(0).standard_normal((SAMPLES, self.basis.shape[1]))
        options = {"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS, "ftol": 1e-4, "maxcor": 20}
        results = [
            scipy.optimize.minimize(self, start, jac=True, method="L-BFGS-B", options=options)
            for start in sorted(samples, key=lambda sample: self(sample)[0])[:STARTS]
        ]
        best = min(results, key=lambda result: result.fun)
        flat = self.basis @ best.x
        rounded = [np.rint(flat / np.abs(flat).max() * 10.0**digits) for digits in (2, 4, 8, 14)]
        return [
            rows.astype(int).reshape(self.shape) for rows in rounded if self.of_rows(rows)[0] < best.fun + 0.1
        ]
