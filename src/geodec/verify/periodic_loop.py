"""The closed loop of an uncertain periodic plant, term by term and in balanced units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from geodec.linalg.periodic_scaling import balance_steps
from geodec.model.arrays import Array
from geodec.periodic.model import System

Stacks: TypeAlias = Mapping[str, Array]
"""For each matrix of the plant, its terms, indexed [term, step, row, column]. No "Cy" means y = x."""

Parameter: TypeAlias = tuple[str, int]
"""A matrix's name, and the index of one of its uncertain terms, from 1."""


@dataclass(frozen=True)
class Loop:
    """A closed loop from w to z.

    Attributes
    ----------
    A, weights, factors
        The state matrix at step k is the sum over t of weights[t, k] A[t, k], each times the parameters
        factors[t]. The weights are the sizes that the plant, and not the gain, gives the terms.
    Bw, Cz
        Their terms, with columns and rows of unit length.
    magnitudes, effort
        The size of what was added up: in each entry of the nominal matrix, and in any A[t, k].
    """

    A: Array
    weights: Array
    factors: Sequence[frozenset[Parameter]]
    Bw: Array
    Cz: Array
    magnitudes: Array
    effort: Array

    @property
    def nominal(self) -> Array:
        return self.A[0] * self.weights[0][:, None, None]

    @property
    def parameters(self) -> list[Parameter]:
        linear = [
            (name, i) for name, stack in (("Bw", self.Bw), ("Cz", self.Cz)) for i in range(1, len(stack))
        ]
        return sorted({*linear}.union(*self.factors))

    def with_only(self, chosen: set[Parameter]) -> Loop:
        """Return the loop with all other parameters at zero."""
        kept = [t for t, factors in enumerate(self.factors) if factors <= chosen]
        Bw, Cz = (
            stack[[i for i in range(len(stack)) if i == 0 or (name, i) in chosen]]
            for name, stack in (("Bw", self.Bw), ("Cz", self.Cz))
        )
        factors = [self.factors[t] for t in kept]
        return replace(self, A=self.A[kept], weights=self.weights[kept], factors=factors, Bw=Bw, Cz=Cz)

    def at_random(self, random: np.random.Generator) -> Loop:
        """Give the parameters of the state matrix constant values, at which they rival the nominal term."""
        values = {}
        for term, weights, factors in zip(self.A, self.weights, self.factors, strict=True):
            if len(factors) == 1:
                ratios = (weights / self.weights[0])[term.any(axis=(1, 2))]
                size = np.median(ratios) if ratios.size else 1.0
                values[min(factors)] = random.choice([-1, 1]) * random.uniform(0.5, 1.5) / size
        weights = self.weights * [[math.prod(values[p] for p in factors)] for factors in self.factors]
        total = np.abs(weights * self.A.any(axis=(2, 3))).max(axis=0, initial=1e-300)
        A = np.einsum("tk,tkij->kij", weights / total, self.A)
        return replace(self, A=A[None], weights=total[None], factors=[frozenset()])


def close(stacks: Stacks, controller: System) -> Loop:
    """Close the loop over the least common period. The controller's states follow the plant's."""
    (period, n), order = stacks["A"].shape[1:3], controller.order
    steps = np.arange(math.lcm(period, controller.period))
    plant = {name: stack[:, steps % period] for name, stack in stacks.items()}
    m, p = controller.D[0].shape
    Ac, Bc, Cc, Dc = (
        _filled(matrices, shape)[steps % controller.period]
        for matrices, shape in zip(
            (controller.A, controller.B, controller.C, controller.D),
            ((order, order), (order, p), (m, order), (m, p)),
            strict=True,
        )
    )
    measured = "Cy" in plant
    Bu, Cy = plant["Bu"], plant["Cy"] if measured else np.broadcast_to(np.eye(n), (1, len(steps), n, n))

    def term(i: int, j: int, each: np.ufunc = np.positive, *, direct: bool = True) -> Array:
        """The coefficient of the i-th parameter of Bu times the j-th of Cy, where the 0-th is 1."""
        found = np.zeros((len(steps), n + order, n + order))
        found[:, :n, :n] = direct * each(Bu[i]) @ each(Dc) @ each(Cy[j])
        found[:, :n, n:] = (j == 0) * each(Bu[i]) @ each(Cc)
        found[:, n:, :n] = (i == 0) * each(Bc) @ each(Cy[j])
        if i == j == 0:
            found[:, :n, :n] += each(plant["A"][0])
            found[:, n:, n:] = each(Ac)
        return found

    def widened(stack: Array, rows: int, columns: int) -> Array:
        return np.pad(stack, ((0, 0), (0, 0), (0, rows), (0, columns)))

    drifts = widened(plant["A"][1:], order, order)
    Bw, Cz = widened(plant["Bw"], order, 0), widened(plant["Cz"], 0, order)
    open_loop = np.concatenate([term(0, 0, np.abs, direct=False)[None], drifts])
    sensors = [widened(Cy, 0, order)] if measured else []
    units = balance_steps(open_loop, [widened(Bu, order, 0), *Bw[:, None]], [*Cz[:, None], *sensors])
    now = np.exp2(units.states)[:, None, :]
    then = np.roll(now, -1, axis=0).mT

    pairs = [(i, j) for i in range(len(Bu)) for j in range(len(Cy))]
    terms, magnitudes = (
        np.array([*(term(i, j, each) for i, j in pairs), *each(drifts)]) * (now / then)
        for each in (np.positive, np.abs)
    )
    of_y = units.outputs[-1].levels if measured else np.zeros((1, len(steps)))
    levels = [units.levels[0] + units.inputs[0].levels[i] + of_y[j] for i, j in pairs]
    weights, sizes = np.exp2([*levels, *units.levels[1:]]), magnitudes.max(axis=(2, 3))
    # Where A is zero it sets no scale, and the gain's own size must.
    weights = np.where(open_loop[0].any(axis=(1, 2)) | (sizes == 0), weights, sizes)
    factors = [frozenset(p for p in (("Bu", i), ("Cy", j)) if p[1]) for i, j in pairs]
    return Loop(
        A=terms / weights[..., None, None],
        weights=weights,
        factors=factors + [frozenset({("A", i + 1)}) for i in range(len(drifts))],
        Bw=_unit_length(Bw / then, axis=2),
        Cz=_unit_length(Cz * now, axis=3),
        magnitudes=magnitudes[0],
        effort=(sizes / weights).max(axis=0),
    )


def _filled(matrices: Sequence[Array], shape: tuple[int, int]) -> Array:
    stack = np.zeros((len(matrices), *shape))
    if stack.size:
        for layer, matrix in zip(stack, matrices, strict=True):
            layer[: len(matrix), : matrix.shape[1]] = matrix
    return stack


def _unit_length(stack: Array, axis: int) -> Array:
    lengths = np.linalg.norm(stack, axis=axis, keepdims=True)
    return stack / np.where(lengths > 0, lengths, 1.0)
