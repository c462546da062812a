"""The answer to a design problem, and the parts that it is made of."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Generic

import numpy as np
from typing_extensions import TypeVar

from geodec.model import formatting
from geodec.model.arrays import Array, ComplexArray, Record
from geodec.model.formatting import Printable, paragraph
from geodec.model.region import Region
from geodec.model.system import System
from geodec.model.wiring import CONNECTIONS

Controller = TypeVar("Controller", default=System, covariant=True)

CLEAR = 10.0
"""A decision is trusted when its gap is at least this."""


def no_modes() -> ComplexArray:
    return np.zeros(0, dtype=complex)


class Verdict(StrEnum):
    """The answer: "solvable" is checked, "unsolvable" is proved, and all else is "undecided"."""

    SOLVABLE = "solvable"
    UNSOLVABLE = "unsolvable"
    UNDECIDED = "undecided"


@dataclass(frozen=True, eq=False)
class Witness(Record):
    """What makes a condition fail.

    Attributes
    ----------
    text
        The obstacle, in the plant's signal names.
    direction, signals
        The offending direction in the plant's own units, if there is one, and the name of each entry.
    modes
        The offending poles or zeros, if there are any.
    """

    text: str
    direction: Array | None = None
    signals: tuple[str, ...] = ()
    modes: ComplexArray = field(default_factory=no_modes)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class Condition(Record):
    """One condition of a theorem or of a check.

    Attributes
    ----------
    name
        A short identifier, for programs.
    statement
        The condition in words.
    holds
        None where rounding or a budget left it open.
    margin
        For a condition on modes, how far the worst one lies inside the region (infinite when there is
        none). For an inclusion, minus the relative size of the part that sticks out: 0, or rounding
        level, when it holds. For a bound, the bound minus the value.
    witness
        The obstacle, where the condition fails.
    """

    name: str
    statement: str
    holds: bool | None
    margin: float
    witness: Witness | None = None

    def _margin_text(self) -> str:
        if not math.isfinite(self.margin):
            return ""
        if self.holds and self.margin <= 0:  # an inclusion has no room to spare, and needs none
            return f"(residual {0.0 - self.margin:.2g})"
        return f"(margin {self.margin + 0.0:.3g})"

    def __str__(self) -> str:
        mark = {True: "holds", False: "FAILS", None: "open"}[self.holds]
        lines = [paragraph(f"{self.statement} {self._margin_text()}".rstrip(), f"  {mark:<7}")]
        if self.witness:
            lines.append(paragraph(self.witness.text, " " * 9))
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class Check(Record, Printable):
    """The judgement of a closed loop. It is true when every condition holds.

    Attributes
    ----------
    decoupled
        Whether w leaves z alone, to within rounding.
    stable
        Whether every pole is clearly inside the region; reported even where that was not asked.
    leak
        The closed loop's peak gain from w to z, relative to the open loop's.
    poles
        The closed loop's poles (for a periodic loop, its characteristic multipliers).
    conditions
        The tests that were asked for.
    """

    decoupled: bool
    stable: bool
    leak: float
    poles: ComplexArray
    conditions: tuple[Condition, ...]

    @property
    def passed(self) -> bool:
        """Whether every condition holds."""
        return all(condition.holds for condition in self.conditions)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Check: {'passed' if self else 'failed'}, leak {self.leak:.2g}, stable={self.stable}>"

    def __str__(self) -> str:
        return "\n".join(
            [
                f"Closed-loop check: {'PASSED' if self else 'FAILED'}",
                *map(str, self.conditions),
                paragraph(formatting.modes(self.poles), "  poles: "),
            ]
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design(Record, Printable, Generic[Controller]):
    """A verdict, with the checked controller or the condition that fails.

    Attributes
    ----------
    verdict
        "solvable", "unsolvable" or "undecided".
    using
        What the controller reads.
    region
        Where the poles had to lie, or None if stability was not asked.
    reason
        The verdict's ground in a sentence or two; for "undecided", also what to try.
    controller
        None unless solvable. It acts with a plus sign: u = +controller(input).
    conditions
        The theorem's conditions.
    fixed_modes
        The closed-loop poles that every decoupling controller has.
    free_poles
        How many poles `poles=` can place, by group.
    check
        The independent check of the controller.
    arithmetic
        "exact" or "float": the one that decided.
    gap
        How clear the closest floating-point decision was: the factor by which the data's uncertainty
        could grow or shrink before that decision changed. Infinite in exact arithmetic.
    notes
        Whatever else the user should know.
    """

    verdict: Verdict
    using: str
    region: Region | None
    reason: str
    controller: Controller | None = None
    conditions: tuple[Condition, ...] = ()
    fixed_modes: ComplexArray = field(default_factory=no_modes)
    free_poles: dict[str, int] = field(default_factory=dict)
    check: Check | None = None
    arithmetic: str = "float"
    gap: float = math.inf
    notes: tuple[str, ...] = ()

    def _connection(self) -> tuple[Controller | None, str]:
        """Return all that closes the loop, and how it is connected."""
        return self.controller, self.using

    def _title(self) -> str:
        """Name the problem."""
        return f"Decoupling by {CONNECTIONS[self.using].title}{self._requirement()}"

    def _requirement(self) -> str:
        if self.region is None:
            return ", stability not asked"
        return ", with stability" if self.region == Region() else f", with poles in a region ({self.region})"

    def _lists_modes(self) -> bool:
        return self.verdict == Verdict.SOLVABLE or bool(self.fixed_modes.size)

    def _details(self) -> Iterator[str]:
        """Yield the sections of text that a kind of design adds."""
        yield from ()

    def _controller_text(self) -> str:
        order = getattr(self.controller, "order", 0)
        form = f"of order {order}" if order else "a gain"
        return f"Controller ({form}; it acts with a plus sign)\n{self.controller}"

    def _arithmetic_text(self) -> str:
        gap = f"; the closest decision had a gap of {self.gap:.2g}" if math.isfinite(self.gap) else ""
        return f"Decided in {'exact' if self.arithmetic == 'exact' else 'floating-point'} arithmetic{gap}."

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.verdict}, using {self.using}>"

    def __str__(self) -> str:
        sections = [f"{self._title()}: {self.verdict.upper()}\n{paragraph(self.reason)}"]
        if self.conditions:
            sections.append("\n".join(["Conditions", *map(str, self.conditions)]))
        if self._lists_modes():
            sections.append(paragraph(formatting.modes(self.fixed_modes), "Fixed modes: "))
        if any(self.free_poles.values()):
            groups = ", ".join(f"{size} {group}" for group, size in self.free_poles.items())
            sections[-1] += "\n" + paragraph(groups, "Free poles:  ")
        sections.extend(self._details())
        if self.controller is not None:
            sections.append(self._controller_text())
        if self.check is not None:
            sections.append(str(self.check))
        sections.append(
            "\n".join([self._arithmetic_text(), *(paragraph(note, "Note: ") for note in self.notes)])
        )
        return "\n\n".join(sections)
