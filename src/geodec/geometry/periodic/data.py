"""A periodic model as the user gave it, ready to be read in any arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from geodec.errors import BudgetError, InputError
from geodec.geometry.periodic.steps import Spaces, Step, Steps, following
from geodec.linalg import decimals
from geodec.linalg.data import RATIONAL_UP_TO, Options
from geodec.linalg.exact import FULL_BUDGET, QUICK_BUDGET, Modular, Rational
from geodec.linalg.floating import Floating
from geodec.linalg.matrix import Arithmetic, Exponents, Matrix, smallest_gap
from geodec.linalg.periodic_scaling import PeriodicUnits, balance_steps, dust, without_faint
from geodec.linalg.subspace import Subspace, doubted, rescaled
from geodec.model.arrays import Array
from geodec.model.design import CLEAR
from geodec.model.periodic.plant import PLANT_MATRICES, Plant
from geodec.model.periodic.sequences import described
from geodec.model.periodic.system import System

EXACT_FIRST_UP_TO = 300
CROSS_CHECK_UP_TO = 5000
"""The values of order times period up to which "auto" starts with the rationals, and consults them."""

_DUST = 1e-15
"""A balanced gain below this is the rounding error of a zero."""


def valid_plant(plant: object) -> Plant:
    if not isinstance(plant, Plant):
        raise InputError(
            f"expected a geodec.periodic.Plant, not {described(plant)}; "
            "periodic.Plant takes constant matrices too, and periodic.sample a continuous plant"
        )
    return plant


class PeriodicData:
    """The terms of each matrix, indexed [term, step, row, column]. Without "Cy" the state is measured."""

    def __init__(self, stacks: Mapping[str, Array], orders: Sequence[int], options: Options) -> None:
        self.stacks = stacks
        self.orders = orders
        self.options = options
        self.period, self.order = len(orders), max(orders)

    @classmethod
    def of_plant(cls, plant: Plant, options: Options, *, measured: bool) -> PeriodicData:
        names = PLANT_MATRICES if measured else PLANT_MATRICES[:-1]
        stacks = {name: np.array([getattr(plant, name), *plant.uncertain.get(name, ())]) for name in names}
        return cls(stacks, [plant.order] * plant.period, options)

    @classmethod
    def of_system(cls, system: System, options: Options) -> PeriodicData:
        """Lay out a system as the path from w to z of a plant that has no controls and no sensors."""
        n, m, p = system.order, len(system.inputs), len(system.outputs)
        shapes = {"A": (n, n), "Bu": (n, 0), "Bw": (n, m), "Cz": (p, n), "Cy": (0, n)}
        stacks = {name: np.zeros((1, system.period, *shape)) for name, shape in shapes.items()}
        for name, matrices in (("A", system.A), ("Bw", system.B), ("Cz", system.C)):
            for layer, matrix in zip(stacks[name][0], matrices, strict=True):
                layer[: len(matrix), : matrix.shape[1]] = matrix
        return cls(stacks, system.orders, options)

    @cached_property
    def is_decimal(self) -> bool:
        """Whether "auto" takes the entries at face value: short decimals, and no `tol` says otherwise."""
        return self.options == Options() and all(map(decimals.is_short, self.stacks.values()))

    @property
    def exact_first(self) -> bool:
        small = self.order <= RATIONAL_UP_TO and self.order * self.period <= EXACT_FIRST_UP_TO
        return small and self.is_decimal

    @property
    def worth_cross_check(self) -> bool:
        """Whether exact arithmetic is cheap, and could find structure that floating point missed."""
        small = self.order <= RATIONAL_UP_TO and self.order * self.period <= CROSS_CHECK_UP_TO
        return small and self.options == Options() and (self.is_decimal or not self.stacks["A"][0].all())

    def rational(self, budget: float) -> Rational:
        """Return the rationals, with the budget shared out among the steps."""
        return Rational(budget / self.period)

    def without_dust(self) -> PeriodicData | None:
        """Return the data with zeros for the rounding errors of zeros, if it has any."""
        return self._changed(
            {name: np.where(marks, 0.0, self.stacks[name]) for name, marks in dust(self.stacks).items()}
        )

    def without_faint(self) -> PeriodicData | None:
        """Return the data with zeros for entries that are tiny in the user's units, if it has any."""
        return self._changed({name: without_faint(stack) for name, stack in self.stacks.items()})

    def _changed(self, swept: Mapping[str, Array]) -> PeriodicData | None:
        same = all(np.array_equal(swept[name], stack) for name, stack in self.stacks.items())
        return None if same else PeriodicData(swept, self.orders, self.options)

    @cached_property
    def units(self) -> PeriodicUnits:
        """The first input is u, and the last output y. Each term of Bw and Cz is a signal of its own."""
        stacks = self.stacks
        sensors = [stacks["Cy"]] if "Cy" in stacks else []
        return balance_steps(
            stacks["A"], [stacks["Bu"], *stacks["Bw"][:, None]], [*stacks["Cz"][:, None], *sensors]
        )

    @property
    def growth(self) -> int:
        """The true multipliers are 2**growth times those of the balanced steps."""
        return int(self.units.levels[0].sum())

    def levels(self, name: str) -> Exponents:
        """Return the powers of two by which balancing shrinks each term of A, Bu or Cy, beside the nominal."""
        units = self.units
        levels = {"A": units.levels, "Bu": units.inputs[0].levels, "Cy": units.outputs[-1].levels}[name]
        return levels - levels[0]

    def read(self, arithmetic: Arithmetic) -> list[Step]:
        """Return the balanced steps."""
        units, now, then = self.units, self.orders, following(self.orders)
        sources, targets = units.states, -np.roll(units.states, -1, axis=0)
        shorten = not isinstance(arithmetic, Floating) and self.is_decimal

        def load(name: str, scalings: Sequence[tuple[Exponents, Exponents]]) -> list[tuple[Matrix, ...]]:
            stack = decimals.shortened(self.stacks[name]) if shorten else self.stacks[name]
            heights = [stack.shape[2]] * self.period if name[0] == "C" else then
            widths = [stack.shape[3]] * self.period if name[0] == "B" else now
            return [
                tuple(
                    arithmetic.load(term[k, :height, :width], rows[k, :height], columns[k, :width])
                    for term, (rows, columns) in zip(stack, scalings, strict=False)
                )
                for k, (height, width) in enumerate(zip(heights, widths, strict=True))
            ]

        def inputs(*signals: tuple[Exponents, Exponents]) -> list[tuple[Exponents, Exponents]]:
            return [(targets, own - level[:, None]) for own, levels in signals for level in levels]

        def outputs(*signals: tuple[Exponents, Exponents]) -> list[tuple[Exponents, Exponents]]:
            return [(own - level[:, None], sources) for own, levels in signals for level in levels]

        A = load("A", [(targets - level[:, None], sources) for level in units.levels])
        Bu, Bw = load("Bu", inputs(units.inputs[0])), load("Bw", inputs(*units.inputs[1:]))
        if "Cy" in self.stacks:
            Cy = load("Cy", outputs(units.outputs[-1]))
        else:
            Cy = [(arithmetic.identity(self.order),)] * self.period
        return list(map(Step, A, Bu, Bw, load("Cz", outputs(*units.outputs)), Cy))

    def user_spaces(self, spaces: Spaces) -> tuple[Subspace, ...]:
        """Return subspaces in the user's units, each with the gap of all."""
        gap, pairs = smallest_gap(*spaces), zip(spaces, self.units.states, strict=True)
        return tuple(doubted(rescaled(space, units[: space.ambient_dim]), gap) for space, units in pairs)

    def user_gains(self, gains: Sequence[Array] | Array, *, injection: bool = False) -> Array:
        """Turn balanced gains into the user's: into u, or for an output `injection` into the next state."""
        units = self.units
        into = np.roll(units.states, -1, axis=0) if injection else units.inputs[0].channels
        reads = units.outputs[-1].channels if "Cy" in self.stacks else -units.states
        gains = np.where(np.abs(gains) > _DUST, gains, 0.0)
        return np.ldexp(gains, (into + units.levels[0][:, None])[:, :, None] + reads[:, None, :])

    def subspaces(self, method: Callable[[Steps], Spaces]) -> tuple[Subspace, ...]:
        """Return what `method` finds, in the user's units and in the arithmetic that suits the data."""

        def exactly(budget: float) -> Spaces | None:
            try:
                return method(self.read(self.rational(budget)))
            except BudgetError:
                if self.options.arithmetic == "exact":
                    raise
                return None

        rational = self.options.arithmetic == "exact" or self.exact_first
        if rational and (exact := exactly(QUICK_BUDGET if self.exact_first else FULL_BUDGET)):
            return self.user_spaces(exact)
        found = method(self.read(self.options.floating(self.order)))
        unclear = smallest_gap(*found) < CLEAR
        if self.worth_cross_check and (self.is_decimal or unclear):
            mine, modular = ([space.dim for space in each] for each in (found, method(self.read(Modular()))))
            # Long decimals are probably rounded, so structure that only floating point finds is meant.
            if (self.is_decimal and mine != modular) or (unclear and mine == modular):
                found = exactly(FULL_BUDGET if self.is_decimal else QUICK_BUDGET) or found
        return self.user_spaces(found)
