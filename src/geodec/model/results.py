"""Designs that carry more than a controller."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geodec.model import wiring
from geodec.model.arrays import Array
from geodec.model.design import Design
from geodec.model.system import System


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FeedforwardDesign(Design):
    """A feedforward unit. With an `inner_feedback` gain F, the law is u = F x + controller(w)."""

    inner_feedback: System | None = None

    def _details(self) -> Iterator[str]:
        if self.inner_feedback is not None:
            yield f"Inner state feedback (its output adds to the controller's)\n{self.inner_feedback}"

    def _connection(self) -> tuple[System | None, str]:
        unit, gain = self.controller, self.inner_feedback
        if unit is None or gain is None:
            return super()._connection()
        B, D = np.hstack([np.zeros((unit.order, len(gain.inputs))), unit.B]), np.hstack([gain.D, unit.D])
        inputs = wiring.distinct(gain.inputs, unit.inputs)
        both = System(unit.A, B, unit.C, D, unit.dt, inputs=inputs, outputs=unit.outputs, states=unit.states)
        return both, "full_information"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ObserverDesign(Design):
    """An unknown-input observer, from [u; y] to the estimate. Its state tends to `tracks @ x`."""

    tracks: Array | None = None

    @property
    def observer(self) -> System | None:
        """The observer, which is also `controller`. None unless solvable."""
        return self.controller

    def _title(self) -> str:
        return f"Unknown-input observer{self._requirement()}"

    def _controller_text(self) -> str:
        return f"Observer (of order {self.controller.order if self.controller else 0})\n{self.controller}"
