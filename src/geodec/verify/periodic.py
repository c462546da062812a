"""Close a periodic loop, and see whether the disturbance reaches the output for any parameter values.

The closed loop's state matrix is a sum of terms, each times a parameter or a product of two. So w stays out
of z for all sequences of parameter values exactly when the states that the terms can carry it to, in any
order, lie in the kernel of every term of Cz. Those states are grown with a threshold. A pass thus exhibits
subspaces that decouple exactly a loop within that threshold of the given one, for all parameter values.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodec.errors import AccuracyError
from geodec.linalg import decimals
from geodec.linalg.periodic_qz import product_eigenvalues
from geodec.linalg.periodic_scaling import without_dust
from geodec.model import formatting
from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Check, Condition, Witness, no_modes
from geodec.periodic.model import PLANT_MATRICES, Plant, System
from geodec.verify.periodic_loop import Loop, Stacks, close

LEAK_LIMIT = 1e-10
LOOSEST_LIMIT = 1e-8
"""The part of a step's motion that may leave the subspaces; and the most that `tol` or a high gain allows."""

_JITTER = 2e-15
_DRAWS = 3


class _Leak(NamedTuple):
    """The largest relative size that was neglected, or else the first too large for that, and where."""

    size: float
    step: int | None = None
    row: int = 0


class PeriodicJudge:
    """Checks controllers for one plant."""

    def __init__(self, plant: Plant, using: str, *, constant: bool, tol: float | None = None) -> None:
        self.plant, self.constant = plant, constant
        self.limit = min(max(LEAK_LIMIT, 100 * (tol or 0.0)), LOOSEST_LIMIT)
        names = [name for name in PLANT_MATRICES if name != "Cy" or using != "state"]
        self._stacks = {n: np.array([getattr(plant, n), *plant.uncertain.get(n, ())]) for n in names}

    @cached_property
    def _swept(self) -> Stacks | None:
        """Computed data with zeros for the rounding errors of zeros, which balancing could blow up."""
        swept = {name: without_dust(stack) for name, stack in self._stacks.items()}
        same = all(np.array_equal(swept[name], stack) for name, stack in self._stacks.items())
        return None if same or all(map(decimals.is_short, self._stacks.values())) else swept

    def check(self, controller: System, stable: bool) -> Check:
        """Judge a controller; if `stable`, its nominal multipliers too."""
        loop = close(self._stacks, controller)
        leak, scope = self._leak(loop), "all values of the parameters, at every step"
        if leak.step is not None and self._swept:
            loop = close(self._swept, controller)
            leak = self._leak(loop)
        if leak.step is not None and self.constant:
            leak, scope = self._constant_leak(loop), "generic constant parameters, and so for all"
        holds = leak.step is None
        scope = f" for {scope}" if self.plant.uncertain else ""
        statement = f"w stays out of z{scope}: the relative leak of a step is {leak.size:.2g}"
        witness = None if holds else self._witness(loop, leak)
        margin = max(self.limit - leak.size, 0.0) if holds else self.limit - leak.size
        decoupled = Condition("decoupled", statement, holds, margin, witness)
        poles, settles = _stability(loop)
        return Check(holds, bool(settles.holds), leak.size, poles, (decoupled, settles)[: 1 + stable])

    def _leak(self, loop: Loop) -> _Leak:
        """Follow z backwards, and failing that w forwards. Either may be the better conditioned."""
        allowed = np.minimum(self.limit + 1e-14 * loop.effort, LOOSEST_LIMIT)
        mirrored = (stack[:, ::-1].mT for stack in (loop.A, loop.Cz, loop.Bw))
        backwards = _spread(*mirrored, allowed=allowed[::-1])
        return backwards if backwards.step is None else _spread(loop.A, loop.Bw, loop.Cz, allowed=allowed)

    def _constant_leak(self, loop: Loop) -> _Leak:
        """The response is a polynomial in constant parameters: zero at random points, or almost nowhere."""
        random = np.random.default_rng(0)
        leaks = [self._leak(loop.at_random(random)) for _ in range(_DRAWS)]
        return max(leaks, key=lambda leak: (leak.step is not None, leak.size))

    def _witness(self, loop: Loop, leak: _Leak) -> Witness:
        """Name the output and the step, and the first parameter that lets w through."""
        cause = "for some values of the parameters"
        for parameter, part in _more_and_more(loop):
            found = self._leak(part)
            if found.step is not None and self.constant:
                found = self._constant_leak(part)
            if found.step is not None:
                leak = found
                cause = (
                    f"once the parameter of {parameter} is not zero" if parameter else "in the nominal loop"
                )
                break
        output = self.plant.regulated[leak.row % len(self.plant.regulated)]
        return Witness(f"w reaches {output} at step {leak.step} {cause}.")


def _more_and_more(loop: Loop) -> Iterator[tuple[str, Loop]]:
    """Yield the nominal loop, and then the loop with one more parameter each time."""
    yield "", loop.with_only(set())
    for count, (name, index) in enumerate(loop.parameters, 1):
        yield f'uncertain["{name}"][{index - 1}]', loop.with_only(set(loop.parameters[:count]))


def _spread(A: Array, B: Array, C: Array, *, allowed: Array) -> _Leak:
    """Grow the states that the terms of A carry the columns of B to, until the rows of C see one.

    All steps with new states advance together. Zero columns pad the steps that have fewer of them.
    """
    period, n = A.shape[1:3]
    outputs, known = np.concatenate(C, axis=1), np.zeros((period, n, n))  # a projector for each step
    steps, arrivals, largest = np.arange(period), np.concatenate(B, axis=2), 0.0
    while arrivals.size:
        limits, steps = allowed[steps][:, None], (steps + 1) % period
        projectors = known[steps]
        directions, sizes, _ = np.linalg.svd(arrivals - projectors @ arrivals, full_matrices=False)
        new = sizes > limits
        largest = max(largest, sizes[~new].max(initial=0.0))
        directions = (directions * new[:, None, :])[:, :, : new.sum(axis=1).max()]
        directions -= projectors @ directions
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 0.5)
        seen = np.linalg.norm(outputs[steps] @ directions, axis=2)
        if np.any(seen > limits):
            which, row = np.unravel_index((seen / limits).argmax(), seen.shape)
            return _Leak(float(seen[which, row]), int(steps[which]), int(row))
        largest = max(largest, seen.max(initial=0.0))
        known[steps] = projectors + directions @ directions.mT
        growing = new.any(axis=1) & (np.trace(projectors, axis1=1, axis2=2) < n - 0.5)
        steps = steps[growing]
        arrivals = np.concatenate(A[:, steps] @ directions[growing], axis=2)
    return _Leak(float(largest))


def _stability(loop: Loop) -> tuple[ComplexArray, Condition]:
    """The largest multiplier must lie deeper inside the unit circle than rounding can move it."""
    statement = "Every multiplier of the nominal closed loop is inside the unit circle"
    A, random = loop.nominal, np.random.default_rng(0)
    try:
        poles = product_eigenvalues(list(A))
        radius, doubt = float(np.abs(poles).max()), _JITTER * len(A)
        for _ in range(3 if A.size <= 10_000 else 1):
            if radius + doubt < 1:
                moved = product_eigenvalues(
                    list(A + _JITTER * loop.magnitudes * random.standard_normal(A.shape))
                )
                doubt = max(doubt, 2 * abs(float(np.abs(moved).max()) - radius))
    except AccuracyError as error:
        return no_modes(), Condition("stable", statement, None, -math.inf, Witness(f"Unknown: {error}."))
    bad, witness = poles[np.abs(poles) + doubt >= 1], None
    if bad.size:
        where = "" if radius >= 1 else ", or too close to the boundary for rounding to tell"
        witness = Witness(f"Not stable{where}: {formatting.modes(bad)}.", modes=bad)
    return np.sort_complex(poles), Condition("stable", statement, witness is None, 1 - radius, witness)
