"""The structure of a periodic model, and the answer to its decoupling problem."""

from __future__ import annotations

import math
from dataclasses import dataclass

from geodec.model import design, formatting
from geodec.model.arrays import ComplexArray, Record
from geodec.model.design import CLEAR
from geodec.model.periodic.system import System
from geodec.model.wiring import CONNECTIONS

_PRINTED_RUNS = 24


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
        return f"Decoupling by periodic {CONNECTIONS[self.using].title}, {self.parameters} parameters, {requirement}"

    def _lists_modes(self) -> bool:
        return self.region is not None and super()._lists_modes()

    def _controller_text(self) -> str:
        return f"Controller (a gain for each step; it acts with a plus sign)\n{self.controller}"


@dataclass(frozen=True, eq=False, repr=False)
class Structure(Record, formatting.Printable):
    """The dimensions of a periodic model's subspaces, and its multipliers. Make one with `structure`.

    Attributes
    ----------
    dimensions
        For "states", "reachable" and "unobservable", and for a plant also "v_star" and "s_star", the
        dimension at each step. A plant's first three are those of its nominal path from u to y.
    multipliers
        The nominal characteristic multipliers at step 0, largest first.
    arithmetic, gap
        "exact" if every subspace is, or else "float"; and the gap of the closest rank decision.
    """

    dimensions: dict[str, tuple[int, ...]]
    multipliers: ComplexArray
    arithmetic: str
    gap: float

    @property
    def period(self) -> int:
        """The number of steps."""
        return len(self.dimensions["states"])

    def __repr__(self) -> str:
        return f"<periodic.Structure: period {self.period}, {self.arithmetic}>"

    def __str__(self) -> str:
        rows = list(zip(*self.dimensions.values(), strict=True))
        starts = [k for k in range(self.period) if k == 0 or rows[k] != rows[k - 1]]
        runs = [
            [f"{first}" if stop == first + 1 else f"{first} to {stop - 1}", *map(str, rows[first])]
            for first, stop in zip(starts, [*starts[1:], self.period], strict=True)
        ]
        header = ["step", *({"v_star": "V*", "s_star": "S*"}.get(name, name) for name in self.dimensions)]
        lines = [
            "Dimensions at each step",
            formatting.table([header, *runs[:_PRINTED_RUNS]], ">" * len(header)),
        ]
        if len(runs) > _PRINTED_RUNS:
            lines.append(f"  and so on from step {starts[_PRINTED_RUNS]}")
        gap = f", closest gap {self.gap:.2g}" if math.isfinite(self.gap) else ""
        lines.append(formatting.paragraph(formatting.modes(self.multipliers), "Multipliers: "))
        lines.append(f"Arithmetic:  {self.arithmetic}{gap}")
        if self.gap < CLEAR:
            lines.append(
                "Note: A rank decision was close. Exact arithmetic, or a tol that fits the data, may differ."
            )
        return "\n".join(lines)
