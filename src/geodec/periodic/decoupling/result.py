"""The answer to a periodic decoupling problem."""

from __future__ import annotations

from dataclasses import dataclass

from geodec.model import design
from geodec.model.wiring import TITLES
from geodec.periodic.model import System


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design(design.Design[System]):
    """A verdict on a periodic plant, with the checked gains or the condition that fails.

    It has the fields of a `geodec.Design`. `controller.D[k]` is the gain at step k. `fixed_modes` are
    multipliers of the nominal loop, and are computed only when stability is asked.

    Attributes
    ----------
    parameters, tol
        As they were passed to `decouple`.
    culprit
        For "unsolvable", the term whose parameter spoils the problem, such as `uncertain["A"][0]`. None
        if the nominal plant fails already, or if it takes several constant parameters.
    step
        For "unsolvable", the step at which that happens. None if the obstacle belongs to the whole period.
    """

    parameters: str = "varying"
    tol: float | None = None
    culprit: str | None = None
    step: int | None = None

    def _title(self) -> str:
        requirement = "with nominal stability" if self.region else "stability not asked"
        return f"Decoupling by periodic {TITLES[self.using]}, {self.parameters} parameters, {requirement}"

    def _lists_modes(self) -> bool:
        return self.region is not None and super()._lists_modes()

    def _controller_text(self) -> str:
        return f"Controller (a gain for each step; it acts with a plus sign)\n{self.controller}"
