"""What can be done as things stand, what would make the whole problem solvable, and how robust that is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geodec.model import formatting
from geodec.model.arrays import Array, Record, count
from geodec.model.design import Design, Verdict
from geodec.model.formatting import Printable, paragraph
from geodec.model.plant import Plant
from geodec.model.wiring import CONNECTIONS


@dataclass(frozen=True, eq=False, kw_only=True)
class Part(Record):
    """Some disturbance directions that can be kept out of some outputs.

    Attributes
    ----------
    regulated
        The protected outputs.
    directions, labels
        The rejected disturbances, as the columns of a matrix and as text.
    design
        The checked design, or None if there are no directions. Its disturbances are these directions.
    proved_largest
        Whether it is proved that no larger set can be rejected.
    """

    regulated: tuple[str, ...]
    directions: Array
    labels: tuple[str, ...]
    design: Design | None
    proved_largest: bool

    def __str__(self) -> str:
        text = formatting.listing(self.labels) or "nothing"
        return text if self.proved_largest else f"{text} (more may be possible)"


@dataclass(frozen=True, eq=False, kw_only=True)
class Suggestion(Record):
    """Hardware that makes the problem solvable.

    Attributes
    ----------
    sensors, actuators
        The names of the candidates to add.
    plant, design
        The plant with them, and its checked design.
    proved_smallest
        Whether it is proved that no smaller set of the same kind will do: of sensors, of actuators, or
        of both.
    """

    sensors: tuple[str, ...]
    actuators: tuple[str, ...]
    plant: Plant
    design: Design
    proved_smallest: bool

    @property
    def size(self) -> int:
        return len(self.sensors) + len(self.actuators)

    def __str__(self) -> str:
        groups = (("sensor", self.sensors), ("actuator", self.actuators))
        added = " and ".join(
            f"{count(len(names), noun)} ({formatting.listing(names)})" for noun, names in groups if names
        )
        order = self.design.controller.order if self.design.controller else 0
        proof = "proved" if self.proved_smallest else "not proved"
        return f"Add {added}: {proof} the fewest; the checked controller has order {order}."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Robustness(Record, Printable):
    """The leak of a fixed controller when each nonzero entry of the plant is off by up to a relative `level`.

    `leaks[i, j]` is the closed loop's peak gain over the open loop's, for sample j at `levels[i]`, and
    `stable[i]` is the share of those samples whose closed loop is stable.
    """

    levels: Array
    leaks: Array
    stable: Array

    def __repr__(self) -> str:
        return (
            f"<Robustness: {count(len(self.levels), 'level')}, {count(self.leaks.shape[1], 'sample')} each>"
        )

    def _table(self) -> list[list[str]]:
        rows = [["model error", "median leak", "worst leak", "stable"]]
        for level, leaks, stable in zip(self.levels, self.leaks, self.stable, strict=True):
            rows.append(
                [f"{100 * level:g}%", f"{np.median(leaks):.2g}", f"{leaks.max():.2g}", f"{100 * stable:.0f}%"]
            )
        return rows

    def __str__(self) -> str:
        title = (
            f"Leak under model error, relative to the open loop ({count(self.leaks.shape[1], 'sample')} each)"
        )
        return f"{title}\n{formatting.table(self._table(), '>>>>')}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Advice(Record, Printable):
    """The answer of `advise`.

    Attributes
    ----------
    design
        The design for the plant as it stands; `verdict` is its verdict.
    rejectable
        The disturbance directions that can be kept out of all of z.
    protectable
        For each output alone, the disturbances that can be kept out of it together.
    suggestions
        The fewest sensors, the fewest actuators, and a mixture if that is fewer still; smallest first.
    robustness
        That of `design` if it has a controller, and otherwise of the first suggestion.
    """

    verdict: Verdict
    design: Design
    rejectable: Part | None = None
    protectable: tuple[Part, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()
    robustness: Robustness | None = None
    notes: tuple[str, ...] = ()

    def _sections(self) -> Iterator[str]:
        title = CONNECTIONS[self.design.using].title
        yield f"As it stands, by {title}: {self.verdict.upper()}\n{paragraph(self.design.reason)}"
        if self.rejectable is not None:
            parts = [
                ("all outputs", self.rejectable),
                *((part.regulated[0], part) for part in self.protectable),
            ]
            width = min(max(len(name) for name, _ in parts), 30)
            lines = (
                paragraph(str(part), f"  {formatting.printable(name):<{width}}  ") for name, part in parts
            )
            yield "\n".join(["What can be kept out of", *lines])
        if self.suggestions:
            yield "\n".join(
                ["What would make it solvable", *(paragraph(str(s), "  - ") for s in self.suggestions)]
            )
        if self.robustness is not None:
            yield str(self.robustness) + ("" if self.design.controller else "\n  (for the first suggestion)")
        if self.notes:
            yield "\n".join(paragraph(note, "Note: ") for note in self.notes)

    def __repr__(self) -> str:
        return f"<Advice: {self.verdict} as it stands, {count(len(self.suggestions), 'suggestion')}>"

    def __str__(self) -> str:
        return "\n\n".join(self._sections())
