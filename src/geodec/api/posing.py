"""Ask a question of a plant's state-space form, and answer it in the plant's own variables.

A plant without E is its own form, and passes through unchanged.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from geodec.api.arguments import OPTIONAL, as_connection, as_plant, plant_for
from geodec.designs.partial_information import gain_on_y
from geodec.engine import reasons
from geodec.engine.data import Numerics
from geodec.engine.descriptor.data import Eliminated
from geodec.engine.descriptor.forms import Form, names_of, plant_form
from geodec.errors import InputError
from geodec.linalg.tolerances import CANCELLED
from geodec.model import wiring
from geodec.model.arrays import NEGLIGIBLE, Array
from geodec.model.design import CLEAR, Check, Condition, Design, Verdict
from geodec.model.formatting import listing
from geodec.model.plant import Plant
from geodec.model.results import FeedforwardDesign
from geodec.model.system import System
from geodec.verify.descriptor import Connected, same_loop

Answer = TypeVar("Answer", bound=Design[Any])

_IN_DOUBT = (
    "Rounding errors in solving the plant's equations leave the answer open. If the data are exact as given, use "
    "exact arithmetic; if not, set tol to their relative accuracy, or write the model with a better conditioned E."
)


@dataclass(frozen=True, eq=False)
class Posed:
    """The plant as it was `given`, and the `plant` without E on which the engine works, with its `numerics`.

    If `measures_x`, the question is about state feedback, and `plant` has for its y all that the variables show.
    """

    given: Plant
    plant: Plant
    numerics: Numerics
    elimination: Eliminated[Form[Plant]] | None = None
    measures_x: bool = False

    @classmethod
    def of(cls, plant: object, numerics: Numerics | None = None, needs: Collection[str] = OPTIONAL) -> Posed:
        given, numerics = as_plant(plant, needs), numerics or Numerics()
        if given.E is None:
            return cls(given, given, numerics)
        result = plant_form(given, numerics)
        return cls(given, result.found.model, result.found.numerics, result)

    @property
    def form(self) -> Form[Plant] | None:
        return None if self.elimination is None else self.elimination.found

    @property
    def notes(self) -> tuple[str, ...]:
        return () if self.elimination is None else self.elimination.notes

    def measuring_x(self) -> Posed | None:
        """Pose state feedback as measurement feedback, if algebraic variables show w. Otherwise there is no need."""
        if self.form is None or not (rows := self.form.readings.rows).size:
            return None
        n, m = self.plant.Bu.shape
        maps = self.form.readings.maps
        Cy, Dyu, Dyw = np.hsplit(np.vstack([np.eye(n, maps.shape[1]), maps]), [n, n + m])
        names = wiring.distinct(self.plant.states, names_of(rows, self.given.states))
        return replace(
            self, plant=self.plant.replace(Cy=Cy, Dyu=Dyu, Dyw=Dyw, measurements=names), measures_x=True
        )

    def feedback(self, using: str) -> tuple[Posed, str]:
        """Return the question to put for `using`, where the controller may have states."""
        measured = self.measuring_x() if using == wiring.STATE.name else None
        return (self, using) if measured is None else (measured, wiring.DYNAMIC.name)

    def gain_design(self, using: str, design: Callable[[Plant, str], Design]) -> Design:
        """Answer with `design`. Where no gain on the states will do, one that reads algebraic variables too may."""
        found = design(self.plant, using)
        failed = found.controller is None and wiring.connection(using) is wiring.STATE
        if failed and (measured := self.measuring_x()):
            return measured.answer(gain_on_y(measured.plant, design))
        return self.answer(found)

    def answer(self, design: Answer) -> Answer:
        """Return a design for `plant` as one for the given plant."""
        if self.form is None:
            return design
        lifted = self._lifted(design)
        if design.controller is None:
            return self.qualified(lifted)
        given, checked = (
            Connected(self.given, *as_connection(self.given, lifted, None)),
            Connected(self.plant, *as_connection(self.plant, design, None)),
        )
        return self.qualified(lifted, same_loop(given, checked))

    def qualified(self, design: Answer, confirmation: Condition | None = None) -> Answer:
        """Add what the elimination and the check on the plant's own matrices have shown."""
        if (elimination := self.elimination) is None:
            return design
        design = replace(design, notes=(*self.notes, *design.notes), gap=min(design.gap, elimination.gap))
        if confirmation is not None and design.check is not None:
            if confirmation.holds:
                return replace(design, check=with_condition(design.check, confirmation))
            kept: dict[str, Any] = {"using": design.using, "region": design.region, "notes": design.notes}
            reason = f"A controller works on the state-space form, but fails the last check. {confirmation.witness}"
            return type(design)(verdict=Verdict.UNDECIDED, reason=reason, **kept)
        # Only the perturbed copies know of the elimination's errors, so no other witness can settle a close decision.
        is_open = elimination.gap < CLEAR or (elimination.error > NEGLIGIBLE and design.gap < CLEAR)
        return (
            reasons.withdrawn(design, _IN_DOUBT)
            if is_open and design.verdict != Verdict.UNDECIDED
            else design
        )

    def _lifted(self, design: Answer) -> Answer:
        """Let a controller that reads the states read the variables."""
        assert self.form is not None
        rows = self.form.variables.states
        if self.measures_x:
            rows = np.vstack([rows, self.form.readings.rows])
            shown = (
                name for name, row in zip(self.plant.measurements, self.plant.Dyw, strict=True) if row.any()
            )
            note = f"w shows at once in {listing(shown)}, so the variables were taken as a measurement y."
            design = replace(design, using=wiring.STATE.name, notes=(note, *design.notes))
        if isinstance(design, FeedforwardDesign) and design.inner_feedback is not None:
            return replace(
                design,
                inner_feedback=_reading(design.inner_feedback, rows, wiring.STATE.input_names(self.given)),
            )
        wired = wiring.connection(design.using)
        if design.controller is None or "x" not in wired.reads:
            return design
        return replace(design, controller=_reading(design.controller, rows, wired.input_names(self.given)))

    def connected(self, controller: System, using: str) -> Connected:
        """Return the loop around `plant` that a controller makes with the given plant."""
        wired = wiring.connection(using)
        if self.form is None or "x" not in wired.reads:
            return Connected(self.plant, controller, using)
        wiring.require_fit(self.given, controller, using)
        variables, n = self.form.variables, self.given.order
        gains = np.vstack([controller.B, controller.D])[:, :n]
        direct, *derivatives = (_is_seen(gains, part) for part in variables.of_inputs)
        if any(derivatives):
            raise InputError(
                "the controller reads a variable that holds a derivative or a future value of an input, so the "
                "loop has no state-space form"
            )
        if not direct:
            return Connected(
                self.plant, _reading(controller, variables.of_states, wired.input_names(self.plant)), using
            )
        from_x, _, from_w = wiring.sensing(self.given, using)
        Dyu, Dyw = np.hsplit(from_x @ variables.of_inputs[0], [len(self.plant.controls)])
        sensors = {"Cy": from_x @ variables.of_states, "Dyu": Dyu, "Dyw": Dyw + from_w}
        plant = self.plant.replace(**sensors, measurements=wired.input_names(self.given))
        return Connected(plant, controller, wiring.DYNAMIC.name)


def loops_of(plant: object, controller: Any, using: str | None) -> tuple[Connected, Connected]:
    """Return the loop that a user's controller makes with a plant, and the same loop with no E in it."""
    given = plant_for(plant, controller)
    system, using = as_connection(given, controller, using)
    return Connected(given, system, using), Posed.of(given).connected(system, using)


def _reading(controller: System, rows: Array, names: tuple[str, ...]) -> System:
    """Return the controller with the new inputs `names`. Its first inputs are `rows` times the first new ones."""
    B, D = (
        np.hstack([part[:, : len(rows)] @ rows, part[:, len(rows) :]])
        for part in (controller.B, controller.D)
    )
    return replace(controller, B=B, D=D, inputs=names)


def _is_seen(gains: Array, signals: Array) -> bool:
    """Tell whether a product is more than what rounding leaves where its terms cancel."""
    return bool(np.any(np.abs(gains @ signals) > CANCELLED * (np.abs(gains) @ np.abs(signals))))


def with_condition(check: Check, condition: Condition) -> Check:
    return replace(check, conditions=(*check.conditions, condition))
