"""What can be done as things stand, what would make the whole problem solvable, and how robust that is."""

from __future__ import annotations

from dataclasses import dataclass

from geodec.model.arrays import Array, Record, count
from geodec.model.design import Design, Verdict
from geodec.model.formatting import Printable
from geodec.model.plant import Plant


@dataclass(frozen=True, eq=False, kw_only=True)
class Part(Record, Printable):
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Suggestion(Record, Printable):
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

    def __repr__(self) -> str:
        return f"<Advice: {self.verdict} as it stands, {count(len(self.suggestions), 'suggestion')}>"
