"""An assignment problem: the conditions that decide it, and the judgement of a controller for it."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from geodec.errors import AccuracyError, InputError
from geodec.linalg import rational_arrays as exact
from geodec.model import formatting
from geodec.model.arrays import count
from geodec.model.design import Condition, Verdict, Witness
from geodec.periodic.assignment.result import Assignment, ExactSystem
from geodec.periodic.assignment.targets import Target, describe, modes, product_of
from geodec.periodic.lifting import valid_system
from geodec.periodic.limits import require_small_equation
from geodec.periodic.realization import Realization
from geodec.periodic.transfer import as_fractions, determinant
from geodec.verify import assignment as verify

FAR_ERROR, USELESS_ERROR = 1e-6, 1e-2
"""Relative errors in det(I - d E) at which the rounded controller earns a warning, and is withheld."""

FAR_SHIFT = 0.05
"""A multiplier has moved far beyond this share of its distance from the unit circle, or of `NEAR_CIRCLE`."""

NEAR_CIRCLE = 1e-3

WARNING = "Warning: rounding the controller to floats moves the multipliers far, by up to"
ADVICE = (
    "Multiple multipliers are sensitive, and so is a plant that is nearly unreachable or unobservable: "
    "ask for distinct multipliers nearer the plant's own, or reduce the plant."
)


class SplitPlant:
    """A plant, split into its minimal part and the modes that feedback cannot move."""

    def __init__(self, system: object) -> None:
        self.system = valid_system(system)
        if not (self.system.inputs and self.system.outputs):
            raise InputError("feedback needs a system with at least one input and one output")
        require_small_equation(self.system)
        whole = Realization.of(self.system)
        reachable = whole.reachable_part()
        self.minimal = reachable.observable_part()
        self.fixed = determinant(whole) // determinant(self.minimal)
        at_zero = whole.orders[0] - self.minimal.orders[0] - self.fixed.degree()
        self.fixed_modes = np.concatenate([modes([self.fixed]), np.zeros(at_zero)])
        parts = {"reachable": reachable, "observable": whole.observable_part()}
        lacking = {
            word: np.flatnonzero(np.subtract(whole.orders, part.orders)) for word, part in parts.items()
        }
        self.defect = " and ".join(
            f"not {word} at step{'s' * (len(steps) > 1)} {formatting.listing(map(str, steps))}"
            for word, steps in lacking.items()
            if len(steps)
        )

    @property
    def capacity(self) -> int:
        """The most nonunit invariant polynomials that feedback can assign (Theorem 4.1)."""
        return self.system.period * min(len(self.system.inputs), len(self.system.outputs))


@dataclasses.dataclass(frozen=True)
class Problem:
    plant: SplitPlant
    target: Target

    def conditions(self) -> tuple[Condition, ...]:
        """Return the necessary conditions. For a minimal plant they are sufficient too."""
        return (self._few_enough(), *([self._keeps_fixed_modes()] if self.plant.defect else []))

    def _few_enough(self) -> Condition:
        system, fixed, capacity = self.plant.system, self.plant.fixed, self.plant.capacity
        # Whatever lies in Jordan blocks beyond those that feedback assigns must come from the fixed modes.
        holds = not fixed % product_of(self.target[capacity:])
        sizes = f"min({system.period} * {len(system.inputs)}, {system.period} * {len(system.outputs)})"
        text = (
            f"The target has {count(len(self.target), 'nonunit polynomial')}, but feedback can assign at most "
            f"min(period * inputs, period * outputs) = {sizes} = {capacity}."
        )
        statement = "at most min(period * inputs, period * outputs) nonunit polynomials are to be assigned"
        margin = capacity - len(self.target)
        return Condition(
            "count",
            statement,
            holds,
            float(max(margin, 0) if holds else margin),
            None if holds else Witness(text),
        )

    def _keeps_fixed_modes(self) -> Condition:
        missing = self.plant.fixed // self.plant.fixed.gcd(product_of(self.target))
        witness = None
        if missing.degree() > 0:
            text = (
                f"The plant is {self.plant.defect}. So every closed loop keeps the factor "
                f"{describe(missing / missing[0])}, which the target lacks."
            )
            witness = Witness(text, modes=modes([missing]))
        statement = "the target holds every nonzero multiplier that cannot move"
        return Condition("fixed_modes", statement, witness is None, math.inf, witness)

    def answer(
        self, verdict: Verdict, reason: str, checks: Sequence[Condition] = (), **found: Any
    ) -> Assignment:
        notes = found.pop("notes", ())
        if self.plant.defect:
            stuck = formatting.modes(self.plant.fixed_modes) if self.plant.fixed_modes.size else "0"
            notes += (f"The plant is {self.plant.defect}; these multipliers cannot move: {stuck}.",)
        return Assignment(
            verdict=verdict,
            reason=reason,
            conditions=(*self.conditions(), *checks),
            polynomials=as_fractions(self.target),
            fixed_modes=self.plant.fixed_modes,
            notes=notes,
            **found,
        )

    def refusal(self) -> Assignment | None:
        """Return the answer "unsolvable" if a necessary condition fails."""
        obstacles = [condition.witness.text for condition in self.conditions() if condition.witness]
        return self.answer(Verdict.UNSOLVABLE, " ".join(obstacles)) if obstacles else None

    def judge(self, controller: Realization) -> Assignment | None:
        """Check a controller exactly, and rounded. Return None if it fails the exact check."""
        system, polynomials = self.plant.system, as_fractions(self.target)
        unrounded = ExactSystem(
            *(tuple(tuple(map(tuple, exact.fractions(m).tolist())) for m in steps) for steps in controller)
        )
        if not verify.has_invariant_polynomials(system, unrounded, polynomials):
            return None
        try:
            names = [f"xc{index + 1}" for index in range(max(controller.orders))]
            rounded = controller.rounded(
                dt=system.dt, inputs=system.outputs, outputs=system.inputs, states=names
            )
            effect = verify.rounding(system, rounded, polynomials)
        except AccuracyError:
            effect = None

        found: dict[str, Any] = {"exact": unrounded}
        usable, margin = False, -math.inf
        if effect is not None:
            shifts, wanted = np.abs(effect.multipliers - effect.wanted), np.abs(effect.wanted)
            found |= {
                "multipliers": effect.multipliers,
                "shift": float(shifts.max(initial=0)),
                "coefficient_error": effect.error,
            }
            margin = USELESS_ERROR - effect.error
            destabilised = (
                wanted.max(initial=0) < 1 - 1e-12 and np.abs(effect.multipliers).max(initial=0) >= 1
            )
            usable = margin > 0 and not destabilised
            if effect.error > FAR_ERROR or np.any(
                shifts > FAR_SHIFT * np.maximum(abs(1 - wanted), NEAR_CIRCLE)
            ):
                found["notes"] = (f"{WARNING} {found['shift']:.2g}. {ADVICE}",)
        checks = (
            Condition("exact", "the exact closed loop has the wanted invariant polynomials", True, math.inf),
            Condition(
                "rounded", "the rounded loop is close to it, and stable if that is", bool(usable), margin
            ),
        )
        if not usable:
            reason = (
                f"An exact controller exists, in .exact, but rounding it to floats spoils the loop. {ADVICE}"
            )
            return self.answer(Verdict.UNDECIDED, reason, checks, **found | {"notes": ()})
        reason = (
            "The closed loop has the wanted invariant polynomials; all its other multipliers are at zero."
        )
        return self.answer(Verdict.SOLVABLE, reason, checks, controller=rounded, **found)


def announced(design: Assignment) -> Assignment:
    """Pass the design's warning on to the caller of the public function."""
    for note in design.notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix("Warning: "), RuntimeWarning, stacklevel=3)
    return design
