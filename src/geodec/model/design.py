"""The answer to a design problem, and the parts that it is made of."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Generic

import numpy as np
from typing_extensions import TypeVar

from geodec.model.arrays import Array, ComplexArray, Record
from geodec.model.formatting import Printable
from geodec.model.region import Region
from geodec.model.system import System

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
class Condition(Record, Printable):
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

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.verdict}, using {self.using}>"
