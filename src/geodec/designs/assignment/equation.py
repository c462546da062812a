"""The closed-loop equation P Abar - Q Bbar = F, for the plant Bbar Abar^-1 and the controller P^-1 Q.

This is (37) of Jetto and Longhi (1996) for a controller that acts with a plus sign. Their right-hand
equation (38) is this one for the dual plant. A solution is held as one matrix [P Q].
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from flint import fmpq_poly

from geodec.designs.assignment.targets import Target
from geodec.geometry.periodic.realization import Realization, realize
from geodec.geometry.periodic.transfer import associated, latest_first
from geodec.linalg.exact import RATIONALS
from geodec.linalg.polynomial.equations import solve_left
from geodec.linalg.polynomial.matrix import (
    PolynomialMatrix,
    delays,
    float_terms,
    hstack,
    mirrored,
    terms,
    vstack,
)
from geodec.linalg.polynomial.smith import rank_modulo

REPAIRS = 6
"""So many random changes are tried on a solution that is not coprime or not causal."""


class DiophantineEquation:
    """The equation for the controller's "left" fraction, or for its "right" one by way of the dual plant.

    With an `extra_memory` of 0, solutions have the shortest memory. Otherwise they may look back that many
    steps further, and have the least sum of squares.
    """

    def __init__(self, plant: Realization, side: str, extra_memory: int = 0) -> None:
        self.extra_memory = extra_memory
        self.is_dual = side == "right"
        self.plant = associated(plant.dual() if self.is_dual else plant)
        self.Abar, self.Bbar = self.plant.right
        self.period = self.plant.period
        self.outputs, self.inputs = (size // self.period for size in self.plant.shape)

    def oriented(self, matrix: PolynomialMatrix) -> PolynomialMatrix:
        """Go between a matrix of the chosen side and that of the left-hand equation which stands for it."""
        return mirrored(matrix) if self.is_dual else matrix

    @cached_property
    def scale(self) -> float:
        """A power of two near the size of y for a u of size 1. It makes P and Q comparable."""
        of_y, of_u = (float(np.abs(float_terms(part)).max()) for part in (self.Bbar, self.Abar))
        return 2.0 ** round(math.log2(of_y / of_u)) if 0 < of_y / of_u < math.inf else 1.0

    @cached_property
    def homogeneous(self) -> PolynomialMatrix:
        """[B A] for the plant A^-1 B. Its rows can be added to a solution."""
        return hstack(*reversed(self.plant.left))

    @cached_property
    def _signals(self) -> tuple[PolynomialMatrix, list[int]]:
        order = latest_first(self.period, self.inputs, self.outputs)
        return vstack(self.Abar, -self.Bbar)[order], np.argsort(order).tolist()

    def recursions(self, rows: PolynomialMatrix, step: int) -> PolynomialMatrix:
        """Solve for these rows of F, using the signals from `step` backwards."""
        signals, places = self._signals
        later = (self.period - 1 - step) * (self.inputs + self.outputs)
        solution = solve_left(terms(signals), terms(rows), skip=later)
        assert solution is not None, "the plant's fraction is coprime and causal"
        shortest = PolynomialMatrix(solution)[:, places]
        return self._least_squares(shortest, step) if self.extra_memory else shortest

    def _least_squares(self, rows: PolynomialMatrix, step: int) -> PolynomialMatrix:
        """Project the plant's own recursions of the last `extra_memory` steps out of these rows."""
        lags = np.arange(self.extra_memory).repeat(self.outputs)
        ago, at = np.divmod(step - lags, self.period)
        outputs = at * self.outputs + np.arange(len(lags)) % self.outputs
        own = delays(outputs, -ago, self.plant.shape[0]) @ self.homogeneous
        both = RATIONALS.side_by_side(terms(vstack(own, rows)))
        exponents = np.repeat([0, 2 * round(math.log2(self.scale))], self.plant.shape[::-1])
        gram = both @ both[: len(lags), :].T.scaled_rows(np.resize(exponents, both.shape[1]))
        shares = PolynomialMatrix([gram[: len(lags), :]]).solve_left([gram[len(lags) :, :]])
        assert shares is not None, "the plant's recursions are independent"
        return rows - shares @ own

    def solve(self, F: PolynomialMatrix) -> PolynomialMatrix:
        """Return a causal solution, for an F whose F(0) is block lower triangular."""
        m = self.inputs
        return vstack(*(self.recursions(F[k * m : (k + 1) * m], k) for k in range(self.period)))

    def bezout(self) -> PolynomialMatrix:
        """Return [G H] with G Abar - H Bbar = I and H(0) = 0, as in (45)."""
        size = self.Abar.shape[0]
        signals = vstack(-self.Bbar, self.Abar)
        solution = solve_left(terms(signals), [RATIONALS.identity(size)], skip=self.Bbar.shape[0])
        assert solution is not None, "Abar and d Bbar are coprime, because Abar(0) is nonsingular"
        return PolynomialMatrix(solution)[:, np.roll(np.arange(signals.shape[0]), size)]

    def controller(self, solution: PolynomialMatrix) -> Realization | None:
        """Realise a coprime solution as a minimal controller of the plant, or return None if it is not causal."""
        size = solution.shape[0]
        system = realize(solution[:, :size], solution[:, size:], self.period)
        return system.dual() if system is not None and self.is_dual else system

    def admissible(
        self, solution: PolynomialMatrix, target: Target
    ) -> tuple[PolynomialMatrix, Realization] | None:
        """Return `solution`, or one near it, that is coprime and causal (4a and 4b), with its controller."""
        for candidate in self._nearby(solution):
            if common_factor(candidate, target) is None and (system := self.controller(candidate)):
                return candidate, system
        return None

    def _nearby(self, solution: PolynomialMatrix) -> Iterator[PolynomialMatrix]:
        """Add the plant's own recursions at random: first each step's, then those of a whole period.

        The latter make T generic at every root of F, so by Theorem 4.1 almost all of them are admissible.
        """
        yield solution
        random = np.random.default_rng(0)
        rows, columns = (np.arange(self.period).repeat(size) for size in (self.inputs, self.outputs))
        lags = rows[:, None] - columns
        # Scale the recursions so that their coefficients stay near 1 when multiplied by a digit.
        exponents = np.frexp(np.abs(float_terms(self.homogeneous)).max(axis=(0, 2)))[1] + 3
        scaled = PolynomialMatrix([term.scaled_rows(-exponents) for term in terms(self.homogeneous)])
        for attempt in range(REPAIRS):
            allowed = [lags == 0] if attempt < 2 else [lags >= 0, lags < 0]
            weights = random.integers(1, 10, np.shape(allowed)) * random.choice([-1, 1], np.shape(allowed))
            yield solution + PolynomialMatrix(weights * allowed) @ scaled


def common_factor(solution: PolynomialMatrix, target: Target) -> fmpq_poly | None:
    """Return a factor of the target that cancels between P and Q. No other polynomial can."""
    for factor, _ in target[0].factor()[1] if target else ():
        if rank_modulo(terms(solution), factor) < solution.shape[0] * factor.degree():
            return factor / factor[0]
    return None
