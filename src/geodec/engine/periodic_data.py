"""A periodic model as the user gave it, ready to be read in any arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from geodec.engine import policy
from geodec.engine.data import Data, Degeneracy, Numerics, Reading, largest_beside
from geodec.geometry.periodic.steps import Item, Spaces, Step, Steps, following
from geodec.linalg.matrix import Arithmetic, Exponents, Mask, Matrix, smallest_gap
from geodec.linalg.periodic_scaling import PeriodicUnits, balance_steps, far_below_their_peaks
from geodec.linalg.subspace import Subspace, rescaled, with_gap
from geodec.model import formatting
from geodec.model.arrays import Array
from geodec.model.periodic import Plant, System
from geodec.model.periodic.plant import PLANT_MATRICES


def plant_stacks(plant: Plant, *, measured: bool) -> dict[str, Array]:
    names = PLANT_MATRICES if measured else PLANT_MATRICES[:-1]
    return {name: np.array([getattr(plant, name), *plant.uncertain.get(name, ())]) for name in names}


def system_stacks(system: System) -> dict[str, Array]:
    """Lay out a system as the path from w to z of a plant that has no controls and no sensors."""
    n, m, p = system.order, len(system.inputs), len(system.outputs)
    shapes = {"A": (n, n), "Bu": (n, 0), "Bw": (n, m), "Cz": (p, n), "Cy": (0, n)}
    stacks: dict[str, Array] = {name: np.zeros((1, system.period, *shape)) for name, shape in shapes.items()}
    for name, matrices in (("A", system.A), ("Bw", system.B), ("Cz", system.C)):
        for layer, matrix in zip(stacks[name][0], matrices, strict=True):
            layer[: len(matrix), : matrix.shape[1]] = matrix
    return stacks


class PeriodicData(Data[Reading]):
    """The terms of each matrix, indexed [term, step, row, column]. Without "Cy" the state is measured.

    `orders` are the numbers of states at each step, if those vary.
    """

    discrete = True

    def __init__(
        self,
        stacks: Mapping[str, Array],
        numerics: Numerics,
        build: Callable[[PeriodicData[Any], list[Step]], Reading],
        orders: Sequence[int] = (),
    ) -> None:
        super().__init__(stacks, numerics, build)
        self.period, self.order = stacks["A"].shape[1:3]
        self.orders = orders or [self.order] * self.period

    @cached_property
    def units(self) -> PeriodicUnits:
        """The first input is u, and the last output y. Each term of Bw and Cz is a signal of its own."""
        stacks = self.arrays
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

    def exponents(self, name: str) -> tuple[Exponents, Exponents]:
        units, terms = self.units, len(self.arrays[name])
        sources, targets = (
            np.tile(each, (terms, 1, 1)) for each in (units.states, -np.roll(units.states, -1, 0))
        )
        if name == "A":
            return targets - units.levels[..., None], sources
        signals = {"Bu": units.inputs[:1], "Bw": units.inputs[1:], "Cz": units.outputs[:terms]}
        own = np.concatenate(
            [each - levels[..., None] for each, levels in signals.get(name, units.outputs[-1:])]
        )
        return (targets, own) if name[0] == "B" else (own, sources)

    def _load(self, arrays: Mapping[str, Array], arithmetic: Arithmetic) -> list[Step]:
        def load(name: str) -> list[tuple[Matrix, ...]]:
            if name not in arrays:
                return [(arithmetic.identity(self.order),)] * self.period
            stack = arrays[name]
            heights = [stack.shape[2]] * self.period if name[0] == "C" else following(self.orders)
            widths = [stack.shape[3]] * self.period if name[0] == "B" else self.orders
            terms = list(zip(stack, *self.exponents(name), strict=True))
            return [
                tuple(
                    arithmetic.load(term[k, :height, :width], rows[k, :height], columns[k, :width])
                    for term, rows, columns in terms
                )
                for k, (height, width) in enumerate(zip(heights, widths, strict=True))
            ]

        return list(map(Step, *map(load, PLANT_MATRICES)))

    def _neighbours(self, name: str) -> Array:
        return largest_beside(self.arrays[name], *{"A": (2, 3), "B": (2,), "C": (3,)}[name[0]])

    def tiny_entries(self, level: float) -> dict[str, Mask]:
        """Also mark the entries that are tiny beside their own values at other steps."""
        over_time = far_below_their_peaks(self.arrays, level)
        return {name: marks | over_time[name] for name, marks in super().tiny_entries(level).items()}

    def where_different(self, other: Self) -> str:
        changed = {
            name: (stack != other.arrays[name]).any(axis=(0, 2, 3)) for name, stack in self.arrays.items()
        }
        return formatting.listing(
            f"{name} (first at step {at.argmax()})" for name, at in changed.items() if at.any()
        )

    def user_spaces(self, spaces: Spaces) -> tuple[Subspace, ...]:
        """Return subspaces in the user's units, each with the gap of all."""
        gap, pairs = smallest_gap(*spaces), zip(spaces, self.units.states, strict=True)
        return tuple(with_gap(rescaled(space, units[: space.ambient_dim]), gap) for space, units in pairs)

    def user_gains(self, gains: Array, *, injection: bool = False) -> Array:
        """Turn balanced gains into the user's: into u, or for an output `injection` into the next state."""
        units = self.units
        into = np.roll(units.states, -1, axis=0) if injection else units.inputs[0].channels
        reads = units.outputs[-1].channels if "Cy" in self.arrays else -units.states
        return np.ldexp(gains, (into + units.levels[0][:, None])[:, :, None] + reads[:, None, :])


def for_each_step(
    stacks: Mapping[str, Array],
    numerics: Numerics,
    function: Callable[[PeriodicData[Any], Steps], Sequence[Item]],
    orders: Sequence[int] = (),
    degeneracy: Callable[[Sequence[Item]], Degeneracy] | None = None,
) -> tuple[PeriodicData[Any], Sequence[Item]]:
    """Compute a subspace or a matrix for each step, by the policy. Also return the data whose units they are in."""
    return policy.compute(
        PeriodicData(stacks, numerics, lambda data, steps: (data, steps), orders),
        lambda reading: (reading[0], function(*reading)),
        lambda found: smallest_gap(*found[1]),
        degeneracy and (lambda found: [degeneracy(found[1])]),
    )[0]
