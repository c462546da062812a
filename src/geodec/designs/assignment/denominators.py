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
from typing import Any

import numpy as np
import scipy
from flint import fmpq_poly

from geodec.designs.assignment.equation import DiophantineEquation
from geodec.designs.assignment.targets import Target, degree
from geodec.linalg.exact import RATIONALS
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.linalg.polynomial.matrix import PolynomialMatrix, delays, float_terms, nonzero_terms, vstack
from geodec.linalg.polynomial.scalar import reciprocal
from geodec.linalg.tolerances import TUNING_FLOOR, TUNING_LOSS, TUNING_PROGRESS
from geodec.model.arrays import Array

SAMPLES, STARTS, ITERATIONS = 24, 2, 60
"""Of so many random choices the best few are refined, each for at most so many iterations."""


class _Windows:
    """For each step, the *places* of its recursion: the new entries of v, followed by the window.

    A window holds the entries that have the longest left to live, since the plant remembers them anyway.

    Attributes
    ----------
    entries, powers
        For each step and place: which entry of v, and how many periods ago.
    active
        For each entry of v, False if its input does nothing at that step, and is best left at zero.
    oldest
        For each entry of v, the most periods ago that any window uses it. There it equals g_c.
    exponents
        The power of Z at each place.
    """

    def __init__(self, equation: DiophantineEquation, lifetimes: Array, size: int) -> None:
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
        self.entries, self.powers = np.array(steps).transpose(2, 0, 1)
        self.active = np.isfinite(lifetimes)
        self.oldest = np.zeros(period * m, dtype=int)
        np.maximum.at(self.oldest, self.entries, self.powers)
        self.exponents = self.oldest[self.entries] - self.powers

    def selection(self, step: int) -> PolynomialMatrix:
        """Return the rows that pick each place of one step out of v."""
        return delays(self.entries[step], self.powers[step], len(self.active))

    def values(self, Z: ExactMatrix, rows: Any) -> list[ExactMatrix] | None:
        """Return at each place the solutions that start from these rows, or None if a window is singular."""
        solutions = [RATIONALS.constant(rows)]
        for _ in range(self.oldest.max()):
            solutions.append(solutions[-1] @ Z)
        history = RATIONALS.stack(solutions)
        values = [history[places, :] for places in self.exponents * len(rows) + self.entries]
        return values if all(part[-Z.shape[0] :, :].has_full_rank() for part in values) else None


def tuned_denominator(equation: DiophantineEquation, target: Target, size: int) -> PolynomialMatrix | None:
    """Return an F with the invariant polynomials `target` and windows of `size` entries, if one is found.

    Where `size` exceeds the target's degree, the rest is a chain of multipliers at zero.
    """
    width = equation.Abar.shape[0]
    if size == 0:
        return PolynomialMatrix([RATIONALS.identity(width)])
    Z = _mode_matrix(target, size)
    for lifetimes in (_lifetimes(equation), np.zeros(width)):
        windows = _Windows(equation, lifetimes, size)
        if windows.active.sum() == 1:  # F is unique, so take the row that keeps the numbers shortest
            choices = [np.outer(windows.active, np.arange(size) == 0).astype(int)]
        else:
            choices = [np.random.default_rng(0).integers(-999, 1000, (width, size)) * windows.active[:, None]]
            if windows.values(Z, choices[0]) is None:
                continue
            with np.errstate(all="ignore"):
                choices = _ControllerCost(equation, windows, Z.to_float()).minimisers() + choices
        for rows in choices:
            if (values := windows.values(Z, rows)) is not None:
                return vstack(*(_recursion(part) @ windows.selection(k) for k, part in enumerate(values)))
    return None


def _mode_matrix(target: Target, size: int) -> ExactMatrix:
    """Return a companion block in z for each polynomial; the first also takes the multipliers at zero."""
    first, *others = target or [fmpq_poly([1])]
    Z, end = RATIONALS.zeros(size, size), 0
    for polynomial in (reciprocal(first, size - degree(others)), *map(reciprocal, others)):
        start, end = end, end + polynomial.degree()
        for i in range(start, end):
            Z.raw[end - 1, i] = -polynomial[i - start]
            if i > start:
                Z.raw[i - 1, i] = 1
    return Z


def _lifetimes(equation: DiophantineEquation) -> Array:
    """For each entry of v, count the steps for which it stays in the plant's state; -inf if it never acts."""
    period, steps = equation.period, np.arange(equation.period)
    present = nonzero_terms(vstack(equation.Abar, equation.Bbar))
    times = period * np.arange(len(present))[:, None] + np.concatenate(
        [steps.repeat(equation.inputs), steps.repeat(equation.outputs)]
    )
    lifetimes = (present * times[:, :, None]).max(axis=(0, 1)) - steps.repeat(equation.inputs)
    acting = nonzero_terms(equation.Bbar).any(axis=(0, 1))
    return np.where(acting | (lifetimes > 0) | (not acting.any()), lifetimes, -math.inf)


def _recursion(values: ExactMatrix) -> PolynomialMatrix:
    """Return the weights [I W] on the places of one step that annihilate the solutions."""
    m = values.shape[0] - values.shape[1]
    weights = -values[m:, :].T.inverse_times(values[:m, :].T)
    return PolynomialMatrix([RATIONALS.stack([RATIONALS.identity(m), weights]).T])


class _ControllerCost:
    """The logarithm of the sum of squares of the controller's coefficients, as a function of the rows g_c."""

    def __init__(self, equation: DiophantineEquation, windows: _Windows, Z: Array) -> None:
        self.shape = len(windows.active), len(Z)
        self.entries, self.new = windows.entries, equation.inputs
        scale = equation.scale

        # The controller is linear in F: solve once for each place.
        solved = vstack(*(equation.recursions(windows.selection(k), k) for k in range(equation.period)))
        responses = float_terms(solved)
        responses[..., self.shape[0] :] *= scale
        responses = responses.swapaxes(0, 1).reshape(*windows.entries.shape, -1)
        self.responses = responses[..., responses.any(axis=(0, 1))]
        powers = np.array([np.linalg.matrix_power(Z, k) for k in range(windows.oldest.max() + 1)])
        self.powers = powers[windows.exponents]

        # The entries of v can be badly scaled, so measure the rows by the u and y that they stand for.
        signals = float_terms(vstack(equation.Abar, equation.Bbar))
        signals[:, self.shape[0] :] /= scale
        ages = np.maximum(windows.oldest - np.arange(len(signals))[:, None], 0)
        effect = np.einsum("lic,lcab->caib", signals, powers[ages]).reshape(math.prod(self.shape), -1)
        free = windows.active.repeat(len(Z))
        self.basis = np.eye(len(free))[:, free]
        if np.isfinite(effect).all():
            directions, sizes, _ = np.linalg.svd(effect[free], full_matrices=False)
            self.basis = self.basis @ directions / (sizes + TUNING_FLOOR * sizes[0])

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
        options = {"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS, "ftol": TUNING_PROGRESS, "maxcor": 20}
        results = [
            scipy.optimize.minimize(self, start, jac=True, method="L-BFGS-B", options=options)
            for start in sorted(samples, key=lambda sample: self(sample)[0])[:STARTS]
        ]
        best = min(results, key=lambda result: result.fun)
        flat = self.basis @ best.x
        rounded = [np.rint(flat / np.abs(flat).max() * 10.0**digits) for digits in (2, 4, 8, 14)]
        return [
            rows.astype(int).reshape(self.shape)
            for rows in rounded
            if self.of_rows(rows)[0] < best.fun + TUNING_LOSS
        ]
