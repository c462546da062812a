"""What a user can say about how a file is to be read, and what a reader says back."""

from __future__ import annotations

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from geodec.errors import InputError
from geodec.model.arrays import SampleTime, sample_time
from geodec.model.sampling.delays import Delays

Channels: TypeAlias = Sequence[str | int] | str | int | slice | None
"""Signals by name, by index from 0, or as a slice of all."""

PathDelays: TypeAlias = dict[tuple[str | None, str | None], float]
"""Dead times by (output, input). With None for one of the two, the dead time is the other signal's own."""

GROUPS = ("controls", "disturbances", "regulated", "measurements")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The reading options; `geodec.load` describes them.

    The last three are the arguments of `Plant.sampled` and `Plant.previewed`, which are applied in that order.
    """

    naming: str | Mapping[str, str] | None = None
    variable: str | None = None
    dt: SampleTime | None = None
    controls: Channels = None
    disturbances: Channels = None
    regulated: Channels = None
    measurements: Channels = None
    encoding: str | None = None
    decimal: str | None = None
    sample: float | None = None
    delays: Delays = None
    preview: int | Mapping[str, int] | None = None

    def __post_init__(self) -> None:
        if self.dt is not None:
            object.__setattr__(self, "dt", sample_time(self.dt))
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r:.40}')
        if not isinstance(self.variable, str | None):
            raise InputError(f"variable must be a name, not {self.variable!r:.40}")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(f"{self.encoding!r:.40} is not a known text encoding") from None

    @property
    def channels(self) -> dict[str, Channels]:
        """The groups of signals for which a choice was made."""
        return {group: getattr(self, group) for group in GROUPS if getattr(self, group) is not None}


class ReadingWarning(UserWarning):
    """A file was read under an assumption that could be wrong."""


@dataclass
class Log:
    """How a file was read, in sentences. `doubts` are those `notes` that could be wrong.

    `units` and `dead_times` are what a model object states and a `System` cannot hold. They go into the plant
    when channels are chosen, and when it is sampled.
    """

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    dead_times: PathDelays = field(default_factory=dict)

    def add(self, note: str, doubtful: bool = False) -> None:
        self.notes.append(note)
        if doubtful:
            self.doubts.append(note)
