"""Look for a controller of low order and small gain among the solutions of the closed-loop equation.

Acting at every step gives the most freedom, and usually the smallest gain. Acting through one input, or at
one step of the period, needs far fewer states, because few sums are then under way at any time. The same
holds for measuring, in the dual. A few such patterns are solved exactly, and ranked.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from geodec.designs.assignment.denominators import tuned_denominator
from geodec.designs.assignment.equation import DiophantineEquation
from geodec.designs.assignment.targets import Target, degree
from geodec.geometry.periodic.realization import Realization
from geodec.geometry.periodic.transfer import determinant, nonunit
from geodec.linalg.exact import RATIONALS
from geodec.linalg.matrix import Mask
from geodec.linalg.polynomial.matrix import PolynomialMatrix, nonzero_terms
from geodec.linalg.polynomial.scalar import product

SIDES = ("left", "right")

PRICE_OF_A_STATE = 3.0
"""A controller with one more state is preferred only if its gain is smaller by this factor."""

PRICE_OF_DELAY = 1.3
"""The same for one more multiplier in the chain at zero, which takes a period longer to settle."""

LARGE_GAIN = 1e3
"""Beyond this, a gain counts twice, because rounding errors grow with it."""

MOST_UNKNOWNS = 40
"""The most unknowns of F for which a longer memory is tuned, since its numbers grow long."""

BUDGET = 1e9
"""The search ends once its controllers add up to this much of loop order ** 3 * period * bits per entry."""

SINGLE_INPUTS = 3
"""How many patterns with one input at one step are tried on each side."""


class PricedSolution(NamedTuple):
    """A denominator F, the matrix [P Q] that solves the equation for it, and its controller with a price."""

    price: float
    F: PolynomialMatrix
    PQ: PolynomialMatrix
    controller: Realization


def controllers(plant: Realization, target: Target) -> Iterator[Realization]:
    """Yield minimal controllers that assign `target` to a minimal plant, the most promising first."""
    work = 0
    for controller in _best_first(plant, target):
        yield controller
        bits = max(entry.height_bits() for steps in controller for m in steps for entry in m.raw.entries())
        work += (max(plant.orders) + max(controller.orders)) ** 3 * len(plant.A) * bits
        if work > BUDGET:
            return


def _best_first(plant: Realization, target: Target) -> Iterator[Realization]:
    equations = [DiophantineEquation(plant, side) for side in SIDES]
    if determinant(plant) == product(target) and nonunit(equations[0].Abar) == target:
        p, m = plant.D[0].shape  # The plant meets the target already, so the controller is zero.
        shapes = (0, 0), (0, p), (m, 0), (m, p)
        yield Realization(*((RATIONALS.zeros(*shape),) * len(plant.A) for shape in shapes))
    sizes = window_sizes(plant, target)
    first = [candidate for equation in equations for candidate in solutions(equation, target, sizes)]
    first += [candidate for side in SIDES for candidate in _sparse(plant, target, side)]
    yield from (candidate.controller for candidate in ranked(first)[:3])
    # These did not survive rounding well. A longer memory costs states, but gives room for a small gain. It
    # also avoids leaning on signals that are independent only through rounding errors in the plant's data.
    n, period = max(plant.orders), len(plant.A)
    second = [candidate for side in SIDES for candidate in _sparse(plant, target, side, n + 2 * period)]
    yield from (candidate.controller for candidate in ranked(second)[:2])
    for side in SIDES if _affords_memory(period * max(plant.D[0].shape), plant, target) else ():
        for candidate in solutions(DiophantineEquation(plant, side, extra_memory=n), target, sizes[-1:]):
            yield candidate.controller


def _affords_memory(inputs: int, plant: Realization, target: Target) -> bool:
    return inputs == 1 or inputs * window_sizes(plant, target)[-1] <= MOST_UNKNOWNS


def ranked(candidates: Iterable[PricedSolution]) -> list[PricedSolution]:
    return sorted(candidates, key=lambda candidate: candidate.price)


def window_sizes(plant: Realization, target: Target) -> list[int]:
    """Return the target's degree, which settles fastest, and the plant's order, which comes at no cost."""
    return sorted({degree(target), max(degree(target), min(plant.orders))})


def solutions(equation: DiophantineEquation, target: Target, sizes: list[int]) -> Iterator[PricedSolution]:
    """Yield an admissible solution for each size of window for which one is found."""
    for size in sizes:
        F = tuned_denominator(equation, target, size)
        if F is not None and (found := equation.admissible(equation.solve(F), target)) is not None:
            solution, controller = found
            states = (max(controller.orders) + np.mean(controller.orders)) / 2
            delay = size - degree(target)
            price = _gain(controller, equation.scale) * PRICE_OF_A_STATE**states * PRICE_OF_DELAY**delay
            yield PricedSolution(float(price), F, solution, controller)


def _gain(controller: Realization, scale: float) -> float:
    """Return the size of the controller's entries, for a y of size `scale`: at least 1, and squared if large."""
    A, B, C, D = (max(float(np.abs(m.to_float()).max(initial=0)) for m in steps) for steps in controller)
    gain = max(1.0, A, B * C * scale, D * scale)
    return gain * max(1.0, gain / LARGE_GAIN)


def _sparse(plant: Realization, target: Target, side: str, extra_memory: int = 0) -> Iterator[PricedSolution]:
    """Yield solutions that use only a few of the inputs ("left") or of the outputs ("right") of a period."""

    def oriented(system: Realization) -> Realization:
        return system.dual() if side == "right" else system

    acting = np.array([B.nonzero().any(axis=0) for B in oriented(plant).B])
    for used in _patterns(acting):
        if used.sum() < len(target) or (extra_memory and not _affords_memory(used.sum(), plant, target)):
            continue
        A, B, C, D = oriented(plant)
        switches = [RATIONALS.constant(np.diag(kept)) for kept in used]
        B, D = (tuple(m @ switch for m, switch in zip(steps, switches, strict=True)) for steps in (B, D))
        part = oriented(Realization(A, B, C, D).reachable_part())
        if part.orders != plant.orders and determinant(part) != determinant(plant):
            continue
        equation = DiophantineEquation(part, side, extra_memory)
        for candidate in solutions(equation, target, window_sizes(part, target)[-1:]):
            # An input that was switched off may serve the solution as memory, but the real plant would feel it.
            if nonzero_terms(candidate.PQ)[:, ~used.ravel()].sum() == (~used).sum():
                yield candidate


def _patterns(acting: Mask) -> Iterator[Mask]:
    """Yield some proper subsets of the inputs that act: single ones, spread over the period, and one step's."""
    places = np.flatnonzero(acting)
    if len(places) > 1:
        for index in np.unique(np.linspace(0, len(places) - 1, SINGLE_INPUTS).round().astype(int)):
            yield np.arange(acting.size).reshape(acting.shape) == places[index]
    busiest = acting & (np.arange(len(acting)) == np.argmax(acting.sum(axis=1)))[:, None]
    if 1 < busiest.sum() < len(places):
        yield busiest
