"""Judge a periodic loop: w must stay out of z for all parameter values, and the nominal loop be stable."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from geodec.errors import AccuracyError
from geodec.linalg import decimals
from geodec.linalg.periodic_qz import product_eigenvalues
from geodec.linalg.periodic_scaling import without_dust
from geodec.model import formatting
from geodec.model.arrays import ComplexArray
from geodec.model.design import Check, Condition, Witness, no_modes
from geodec.periodic.model import PLANT_MATRICES, Plant, System
from geodec.verify import periodic_leak
from geodec.verify.periodic_leak import Leak
from geodec.verify.periodic_loop import Loop, Stacks, close

LEAK_LIMIT = 1e-10
LOOSEST_LIMIT = 1e-8
"""The part of a step's motion that may leave the subspaces; and the most that `tol` or a high gain allows."""

_SLOW = 1e-2
"""Below this decay per step, the limit falls in proportion, by up to a factor of 100."""

_ROUNDING = 3e-14
_JITTER = 2e-15
_DRAWS = 3


class PeriodicJudge:
    """Checks controllers for one plant."""

    def __init__(self, plant: Plant, using: str, *, constant: bool, tol: float | None = None) -> None:
        self.plant, self.constant, self.tol = plant, constant, tol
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
        poles, settles = _stability(loop)
        limit = self._limit(settles, len(loop.effort))
        leak, scope = _varying_leak(loop, limit), "all values of the parameters, at every step"
        if leak.step is not None and self._swept:
            loop = close(self._swept, controller)
            leak = _varying_leak(loop, limit)
        if leak.step is not None and self.constant:
            leak, scope = _constant_leak(loop, limit), "generic constant parameters, and so for all"
        holds = leak.step is None
        scope = f" for {scope}" if self.plant.uncertain else ""
        statement = f"w stays out of z{scope}: the relative leak of a step is {leak.size:.2g}"
        witness = None if holds else self._witness(loop, leak, limit)
        margin = max(limit - leak.size, 0.0) if holds else limit - leak.size
        decoupled = Condition("decoupled", statement, holds, margin, witness)
        return Check(holds, bool(settles.holds), leak.size, poles, (decoupled, settles)[: 1 + stable])

    def _limit(self, settles: Condition, period: int) -> float:
        """A loop that settles slowly adds up the leaks of many steps, so each must be smaller."""
        limit = LEAK_LIMIT
        if settles.holds and settles.margin < 1:
            decay = -math.log1p(-settles.margin) / period
            limit *= min(max(decay / _SLOW, 1e-2), 1.0)
        return limit if self.tol is None else min(max(limit, 100 * self.tol), LOOSEST_LIMIT)

    def _witness(self, loop: Loop, leak: Leak, limit: float) -> Witness:
        """Name the output and the step, and the first parameter that lets w through."""
        cause = "for some values of the parameters" if loop.parameters else "in the nominal loop"
        for parameter, part in _more_and_more(loop) if loop.parameters else ():
            found = (_constant_leak if self.constant else _varying_leak)(part, limit)
            if found.step is not None:
                leak = found
                cause = (
                    f"once the parameter of {parameter} is not zero" if parameter else "in the nominal loop"
                )
                break
        names = self.plant.regulated
        output = "z" if leak.row is None else names[leak.row % len(names)]
        return Witness(f"w reaches {output} at step {leak.step} {cause}.")


def _varying_leak(loop: Loop, limit: float) -> Leak:
    allowed = np.minimum(limit + _ROUNDING * loop.effort, LOOSEST_LIMIT)
    return periodic_leak.leak(loop.A, loop.Bw, loop.Cz, allowed)


def _constant_leak(loop: Loop, limit: float) -> Leak:
    """The response is a polynomial in constant parameters, so it is zero everywhere or almost nowhere."""
    random = np.random.default_rng(0)
    leaks = [_varying_leak(loop.at_random(random), limit) for _ in range(_DRAWS)]
    return max(leaks, key=lambda leak: (leak.step is not None, leak.size))


def _more_and_more(loop: Loop) -> Iterator[tuple[str, Loop]]:
    """Yield the nominal loop, and then the loop with one more parameter each time."""
    yield "", loop.with_only(set())
    for count, (name, index) in enumerate(loop.parameters, 1):
        yield f'uncertain["{name}"][{index - 1}]', loop.with_only(set(loop.parameters[:count]))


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
