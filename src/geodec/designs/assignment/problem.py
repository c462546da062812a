"""An assignment problem: the conditions that decide it, and the check of a controller for it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import fmpq_poly

from geodec.designs.assignment.targets import Target, modes
from geodec.errors import AccuracyError, InputError
from geodec.geometry.periodic.lifting import valid_system
from geodec.geometry.periodic.limits import require_small_equation
from geodec.geometry.periodic.realization import Realization
from geodec.geometry.periodic.transfer import as_fractions, determinant
from geodec.linalg.polynomial.scalar import product
from geodec.linalg.tolerances import CANCELLED, FAR_ERROR, FAR_SHIFT, SAME_POLE, USELESS_ERROR
from geodec.model import formatting
from geodec.model.arrays import count
from geodec.model.design import Condition, Verdict, Witness
from geodec.model.periodic.assignment import Assignment
from geodec.verify import assignment as verify

WARNING = "Warning: rounding the controller to floats moves the multipliers far, by up to"
ADVICE = (
    "Multiple multipliers are sensitive, and so is a plant that is nearly unreachable or unobservable: "
    "ask for distinct multipliers nearer the plant's own, or reduce the plant."
)


class AssignmentProblem:
    """A plant, split into its minimal part and the modes that feedback cannot move, and a target for its loop.

    `read` makes the target from what the user `wanted`, given the polynomial of the fixed modes.
    """

    def __init__(self, system: object, wanted: object, read: Callable[[Any, fmpq_poly], Target]) -> None:
        self.system = valid_system(system)
        if not (self.system.inputs and self.system.outputs):
            raise InputError("feedback needs a system with at least one input and one output")
        require_small_equation(self.system)
        whole = Realization.of(self.system)
        reachable = whole.reachable_part()
        self.minimal = reachable.observable_part()
        self.fixed = determinant(whole) // determinant(self.minimal)
        at_zero = whole.orders[0] - self.minimal.orders[0] - self.fixed.degree()
        self.fixed_modes = np.concatenate([modes(self.fixed), np.zeros(at_zero)])
        parts = {"reachable": reachable, "observable": whole.observable_part()}
        lacking = {
            word: np.flatnonzero(np.subtract(whole.orders, part.orders)) for word, part in parts.items()
        }
        self.defect = " and ".join(
            f"not {word} at step{'s' * (len(steps) > 1)} {formatting.listing(map(str, steps))}"
            for word, steps in lacking.items()
            if len(steps)
        )
        self.target = read(wanted, self.fixed)
        require_small_equation(self.system, self.target)
        # Feedback can assign at most so many nonunit invariant polynomials (Theorem 4.1).
        self.capacity = self.system.period * min(len(self.system.inputs), len(self.system.outputs))

    def conditions(self) -> tuple[Condition, ...]:
        """Return the necessary conditions. For a minimal plant they are sufficient too."""
        return (self._few_enough(), *([self._keeps_fixed_modes()] if self.defect else []))

    def _few_enough(self) -> Condition:
        system, capacity = self.system, self.capacity
        # Whatever lies in Jordan blocks beyond those that feedback assigns must come from the fixed modes.
        holds = not self.fixed % product(self.target[capacity:])
        sizes = f"min({system.period} * {len(system.inputs)}, {system.period} * {len(system.outputs)})"
        text = (
            f"The target has {count(len(self.target), 'nonunit polynomial')}, but feedback can assign at most "
            f"min(period * inputs, period * outputs) = {sizes} = {capacity}."
        )
        statement = "at most min(period * inputs, period * outputs) nonunit polynomials are to be assigned"
        margin = float(capacity - len(self.target))
        if holds:
            return Condition("count", statement, True, max(margin, 0.0))
        return Condition("count", statement, False, margin, Witness(text))

    def _keeps_fixed_modes(self) -> Condition:
        missing = self.fixed // self.fixed.gcd(product(self.target))
        witness = None
        if missing.degree() > 0:
            factor, lacking = formatting.polynomial((missing / missing[0]).coeffs()), modes(missing)
            text = (
                f"The plant is {self.defect}. So every closed loop keeps the factor {factor} "
                f"(multipliers {formatting.modes(lacking)}), which the target lacks."
            )
            witness = Witness(text, modes=lacking)
        statement = "the target holds every nonzero multiplier that cannot move"
        return Condition("fixed_modes", statement, witness is None, math.inf, witness)

    def answer(
        self,
        verdict: Verdict,
        reason: str,
        checks: Sequence[Condition] = (),
        notes: Sequence[str] = (),
        **found: Any,
    ) -> Assignment:
        if self.defect:
            stuck = formatting.modes(self.fixed_modes) if self.fixed_modes.size else "0"
            notes = [*notes, f"The plant is {self.defect}; these multipliers cannot move: {stuck}."]
        return Assignment(
            verdict=verdict,
            reason=reason,
            conditions=(*self.conditions(), *checks),
            polynomials=as_fractions(self.target),
            fixed_modes=self.fixed_modes,
            notes=tuple(notes),
            **found,
        )

    def refusal(self) -> Assignment | None:
        """Return the answer "unsolvable" if a necessary condition fails."""
        obstacles = [condition.witness.text for condition in self.conditions() if condition.witness]
        return self.answer(Verdict.UNSOLVABLE, " ".join(obstacles)) if obstacles else None

    def checked(self, controller: Realization) -> Assignment | None:
        """Check a controller exactly, and rounded. Return None if it fails the exact check."""
        system, polynomials = self.system, as_fractions(self.target)
        unrounded = controller.in_fractions()
        if not verify.has_invariant_polynomials(system, unrounded, polynomials):
            return None
        labels = {"dt": system.dt, "inputs": system.outputs, "outputs": system.inputs}
        try:
            rounded = controller.rounded(
                states=[f"xc{i + 1}" for i in range(max(controller.orders))], **labels
            )
            effect = verify.rounding(system, rounded, polynomials)
        except AccuracyError:
            effect = None

        checks = (
            Condition("exact", "the exact closed loop has the wanted invariant polynomials", True, math.inf),
            _survives(effect),
        )
        found: dict[str, Any] = {"exact": unrounded}
        if effect is not None:
            found.update(multipliers=effect.multipliers, shift=effect.shift, coefficient_error=effect.error)
        if effect is None or not checks[-1].holds:
            reason = (
                f"An exact controller exists, in .exact, but rounding it to floats spoils the loop. {ADVICE}"
            )
            return self.answer(Verdict.UNDECIDED, reason, checks, **found)
        notes = [f"{WARNING} {effect.shift:.2g}. {ADVICE}"] if _is_far(effect) else []
        reason = (
            "The closed loop has the wanted invariant polynomials; all its other multipliers are at zero."
        )
        return self.answer(Verdict.SOLVABLE, reason, checks, notes, controller=rounded, **found)


def _survives(effect: verify.RoundingEffect | None) -> Condition:
    statement = "the rounded loop is close to the exact one, and stable if that is"
    if effect is None:
        return Condition("rounded", statement, False, -math.inf)
    wanted, found = (np.abs(values).max(initial=0) for values in (effect.wanted, effect.multipliers))
    margin = USELESS_ERROR - effect.error
    return Condition("rounded", statement, bool(margin > 0 and not wanted < 1 - CANCELLED < found), margin)


def _is_far(effect: verify.RoundingEffect) -> bool:
    room = np.maximum(np.abs(1 - np.abs(effect.wanted)), SAME_POLE)
    return effect.error > FAR_ERROR or bool(
        np.any(np.abs(effect.multipliers - effect.wanted) > FAR_SHIFT * room)
    )


def with_warning(design: Assignment) -> Assignment:
    """Pass the design's warning on to the caller of the public function."""
    for note in design.notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix("Warning: "), RuntimeWarning, stacklevel=3)
    return design
