"""The closed loop of an uncertain periodic plant, term by term and in balanced units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from geodec.linalg.periodic_scaling import balance_steps
from geodec.model.arrays import Array
from geodec.model.periodic.system import System

Stacks: TypeAlias = Mapping[str, Array]
"""For each matrix of the plant, its terms, indexed [term, step, row, column]. No "Cy" means y = x."""

Parameter: TypeAlias = tuple[str, int]
"""A matrix's name, and the index of one of its uncertain terms, from 1."""


class EntrySizes(NamedTuple):
    """What rounding errors are relative to, in each entry: of the nominal A, closed and open, and of Bw and Cz."""

    A: Array
    uncontrolled: Array
    Bw: Array
    Cz: Array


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
    uncontrolled, Bu, Cy
        The nominal plant in the same state units. Bu has columns, and Cy rows, of unit length.
    """

    A: Array
    weights: Array
    factors: Sequence[frozenset[Parameter]]
    Bw: Array
    Cz: Array
    magnitudes: Array
    effort: Array
    uncontrolled: Array
    Bu: Array
    Cy: Array
    entry_sizes: EntrySizes

    @property
    def nominal(self) -> Array:
        return self.A[0] * self.weights[0][:, None, None]

    @property
    def parameters(self) -> list[Parameter]:
        linear = [
            (name, i) for name, stack in (("Bw", self.Bw), ("Cz", self.Cz)) for i in range(1, len(stack))
        ]
        return sorted({*linear}.union(*self.factors))

    @property
    def is_graded(self) -> bool:
        """Whether the plant's entries shade down to tiny ones with no gap, as after fine sampling.

        Such tiny entries are accurate. The rounding errors of zeros stand far apart from all else.
        """
        _, A, Bw, Cz = self.entry_sizes
        sizes = np.concatenate([part.ravel() for part in (A / self.weights[0][:, None, None], Bw, Cz)])
        decades = np.log10(np.sort(sizes[sizes > 0]))
        return bool(decades.size > 1 and decades[0] < -8 and np.diff(decades).max() < 8)

    def with_only(self, chosen: set[Parameter]) -> Loop:
        """Return the loop with all other parameters at zero."""
        kept = [t for t, factors in enumerate(self.factors) if factors <= chosen]
        Bw, Cz = (
            stack[[i for i in range(len(stack)) if i == 0 or (name, i) in chosen]]
            for name, stack in (("Bw", self.Bw), ("Cz", self.Cz))
        )
        factors = [self.factors[t] for t in kept]
        return replace(self, A=self.A[kept], weights=self.weights[kept], factors=factors, Bw=Bw, Cz=Cz)

    def random_values(self, random: np.random.Generator) -> dict[Parameter, float]:
        """Draw values for the parameters of the state matrix, at which they rival the nominal term."""
        values = {}
        for term, weights, factors in zip(self.A, self.weights, self.factors, strict=True):
            if len(factors) == 1:
                ratios = (weights / self.weights[0])[term.any(axis=(1, 2))]
                size = np.median(ratios) if ratios.size else 1.0
                values[min(factors)] = random.choice([-1, 1]) * random.uniform(0.5, 1.5) / size
        return values

    def at_random(self, random: np.random.Generator) -> Loop:
        """Give the parameters of the state matrix constant `random_values`."""
        values = self.random_values(random)
        weights = self.weights * [[math.prod(values[p] for p in factors)] for factors in self.factors]
        total = np.abs(weights * self.A.any(axis=(2, 3))).max(axis=0, initial=1e-300)
        A = np.einsum("tk,tkij->kij", weights / total, self.A)
        return replace(self, A=A[None], weights=total[None], factors=[frozenset()])


def close(stacks: Stacks, entries: Stacks, controller: System) -> Loop:
    """Close the loop over the least common period. The controller's states follow the plant's.

    The loop is made of `stacks` as they are. The sizes in `entries` only choose its units and its tolerances.
    """
    (period, n), order = stacks["A"].shape[1:3], controller.order
    steps = np.arange(math.lcm(period, controller.period))
    measured, whole = "Cy" in stacks, np.broadcast_to(np.eye(n), (1, len(steps), n, n))
    plant, sized = (
        {"Cy": whole} | {name: stack[:, steps % period] for name, stack in each.items()}
        for each in (stacks, entries)
    )
    m, p = controller.D[0].shape
    Ac, Bc, Cc, Dc = (
        _filled(matrices, shape)[steps % controller.period]
        for matrices, shape in zip(
            (controller.A, controller.B, controller.C, controller.D),
            ((order, order), (order, p), (m, order), (m, p)),
            strict=True,
        )
    )

    def term(i: int, j: int, each: np.ufunc, plant: Stacks = plant, *, direct: bool = True) -> Array:
        """The coefficient of the i-th parameter of Bu times the j-th of Cy, where the 0-th is 1."""
        Bu, Cy = plant["Bu"], plant["Cy"]
        found = np.zeros((len(steps), n + order, n + order))
        found[:, :n, :n] = direct * each(Bu[i]) @ each(Dc) @ each(Cy[j])
        found[:, :n, n:] = (j == 0) * each(Bu[i]) @ each(Cc)
        found[:, n:, :n] = (i == 0) * each(Bc) @ each(Cy[j])
        if i == j == 0:
            found[:, :n, :n] += each(plant["A"][0])
            found[:, n:, n:] = each(Ac)
        return found

    def widened(plant: Stacks) -> list[Array]:
        growth = {"A": (order, order), "Bu": (order, 0), "Bw": (order, 0), "Cz": (0, order), "Cy": (0, order)}
        return [
            np.pad(plant[name], ((0, 0), (0, 0), (0, rows), (0, columns)))
            for name, (rows, columns) in growth.items()
        ]

    (A, Bu, Bw, Cz, Cy), (of_A, of_Bu, of_Bw, of_Cz, of_Cy) = widened(plant), widened(sized)
    drifts, sensors = A[1:], [of_Cy] if measured else []
    open_loop = np.concatenate([term(0, 0, np.abs, sized, direct=False)[None], of_A[1:]])
    units = balance_steps(open_loop, [of_Bu, *of_Bw[:, None]], [*of_Cz[:, None], *sensors])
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
    into, out_of = then * _lengths(Bw / then, of_Bw / then, -2), now / _lengths(Cz * now, of_Cz * now, -1)
    return Loop(
        A=terms / weights[..., None, None],
        weights=weights,
        factors=factors + [frozenset({("A", i + 1)}) for i in range(len(drifts))],
        Bw=Bw / into,
        Cz=Cz * out_of,
        magnitudes=magnitudes[0],
        effort=(sizes / weights).max(axis=0),
        uncontrolled=A[0] * (now / then),
        Bu=Bu[0] / then / _lengths(Bu[0] / then, of_Bu[0] / then, -2),
        Cy=Cy[0] * now / _lengths(Cy[0] * now, of_Cy[0] * now, -1),
        entry_sizes=EntrySizes(
            term(0, 0, np.abs, sized) * (now / then), of_A[0] * (now / then), of_Bw / into, of_Cz * out_of
        ),
    )


def _filled(matrices: Sequence[Array], shape: tuple[int, int]) -> Array:
    stack = np.zeros((len(matrices), *shape))
    if stack.size:
        for layer, matrix in zip(stack, matrices, strict=True):
            layer[: len(matrix), : matrix.shape[1]] = matrix
    return stack


def _lengths(stack: Array, sizes: Array, axis: int) -> Array:
    lengths = np.linalg.norm(np.maximum(np.abs(stack), sizes), axis=axis, keepdims=True)
    return np.where(lengths > 0, lengths, 1.0)
