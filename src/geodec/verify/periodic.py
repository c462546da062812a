"""Judge a periodic loop: w must stay out of z for all parameter values, and the nominal loop be stable."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from geodec.errors import AccuracyError
from geodec.linalg.periodic_qz import product_eigenvalues
from geodec.linalg.periodic_scaling import entry_sizes, without_faint
from geodec.model import formatting
from geodec.model.arrays import ComplexArray
from geodec.model.design import Check, Condition, Witness, no_modes
from geodec.model.periodic.plant import PLANT_MATRICES, Plant
from geodec.model.periodic.system import System
from geodec.verify import periodic_leak, periodic_response
from geodec.verify.periodic_leak import Leak
from geodec.verify.periodic_loop import Loop, Parameter, Stacks, close
from geodec.verify.periodic_response import RESPONSE_LIMIT

LEAK_LIMIT = 1e-10
LOOSEST_LIMIT = 1e-8
"""The part of a step's motion that may leave the subspaces; and the most that `tol` or a high gain allows."""

_SLOW = 1e-2
"""Below this decay per step, the limit falls in proportion, by up to a factor of 100."""

_ACCURACY = 1e-13
"""The relative accuracy of the entries, unless `tol` says otherwise."""

_ROUNDING = 3e-14
_JITTER = 2e-15
_DRAWS = 3


class PeriodicJudge:
    """Checks controllers for one plant."""

    def __init__(self, plant: Plant, using: str, *, constant: bool, tol: float | None = None) -> None:
        self.plant, self.constant, self.tol = plant, constant, tol
        names = [name for name in PLANT_MATRICES if name != "Cy" or using != "state"]
        self._stacks = {n: np.array([getattr(plant, n), *plant.uncertain.get(n, ())]) for n in names}
        self._sizes = entry_sizes(self._stacks)

    @cached_property
    def _solid_sizes(self) -> Stacks | None:
        """The sizes without faint entries, which can pull the units askew; None if there are none."""
        solid = {name: without_faint(sizes) for name, sizes in self._sizes.items()}
        return None if all(np.array_equal(solid[name], self._sizes[name]) for name in solid) else solid

    def check(self, controller: System, stable: bool) -> Check:
        """Judge a controller; if `stable`, its nominal multipliers too."""
        loop = close(self._stacks, self._sizes, controller)
        poles, settles = _stability(loop)
        limit = self._limit(settles, len(loop.effort))
        size, decoupled = self._decoupled(loop, limit)
        if not decoupled.holds and self._solid_sizes:
            other = self._decoupled(close(self._stacks, self._solid_sizes, controller), limit)
            size, decoupled = other if other[1].holds else (size, decoupled)
        if decoupled.holds:
            points = periodic_response.on_all_time_scales(poles, len(loop.effort))
            if failure := self._response(loop, points) or self._response_at_random(loop, controller, points):
                size, decoupled = failure
        conditions = (decoupled, settles)[: 1 + stable]
        return Check(bool(decoupled.holds), bool(settles.holds), size, poles, conditions)

    def _decoupled(self, loop: Loop, limit: float) -> tuple[float, Condition]:
        """Return the leak, and the condition that the loop's terms respect subspaces that hide w."""
        leak, scope = _varying_leak(loop, limit), "all values of the parameters, at every step"
        if leak.step is not None and self.constant:
            leak, scope = _constant_leak(loop, limit), "generic constant parameters, and so for all"
        holds = leak.step is None
        # The subspaces neglect tiny entries, but graded ones are accurate.
        if holds and loop.is_graded and (early := self._response(loop, periodic_response.at_onset(loop))):
            return early
        scope = f" for {scope}" if self.plant.uncertain else ""
        statement = f"w stays out of z{scope}: the relative leak of a step is {leak.size:.2g}"
        witness = None if holds else self._witness(loop, leak, limit)
        margin = max(limit - leak.size, 0.0) if holds else limit - leak.size
        return leak.size, Condition("decoupled", statement, holds, margin, witness)

    def _response(
        self, loop: Loop, points: ComplexArray, cause: str = "in the nominal loop"
    ) -> tuple[float, Condition] | None:
        """If w reaches z at one of the points, return the ratio to the open loop and the failed condition."""
        accuracy = min(max(_ACCURACY, 100 * (self.tol or 0.0)), LOOSEST_LIMIT)
        if (found := periodic_response.excess(loop, points, accuracy)) is None:
            return None
        sources, outputs = self.plant.disturbances, self.plant.regulated
        source, output = sources[found.column % len(sources)], outputs[found.row % len(outputs)]
        when = f"at {angle:.2g} radians per step" if (angle := np.angle(found.point)) else "from the start"
        statement = f"The response from w to z is below {RESPONSE_LIMIT:g} of the open loop's: it is {found.ratio:.2g}"
        witness = Witness(f"{source} reaches {output} {when} {cause}.")
        return found.ratio, Condition("decoupled", statement, False, RESPONSE_LIMIT - found.ratio, witness)

    def _response_at_random(
        self, loop: Loop, controller: System, points: ComplexArray
    ) -> tuple[float, Condition] | None:
        """Do the same for one draw of constant parameters, which may open paths of their own."""
        if not (values := loop.random_values(np.random.default_rng(0))):
            return None
        sizes = _at(self._sizes, {parameter: abs(value) for parameter, value in values.items()})
        drawn = close(_at(self._stacks, values), sizes, controller)
        return self._response(drawn, points, "for some values of the parameters")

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


def _at(stacks: Stacks, values: Mapping[Parameter, float]) -> Stacks:
    """Add up the terms of A, Bu and Cy with these values of their parameters."""
    summed = dict(stacks)
    for (name, index), value in values.items():
        summed[name] = summed[name][:1] + value * stacks[name][index]
    return summed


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
