"""Steps, ramps and sinusoids, as the outputs w = Q v of an autonomous system v' = S v: the exosystem."""

from __future__ import annotations

import cmath
import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg

from geodec.errors import InputError
from geodec.model import descriptor, formatting, wiring
from geodec.model.arrays import LARGEST_ENTRY, NEGLIGIBLE, Array, SampleTime
from geodec.model.plant import Plant, signal_indices

Frequencies: TypeAlias = float | Sequence[float] | Array | Mapping[str, float | Sequence[float] | Array]
"""Angular frequencies for all disturbances, or for some by name. One that is repeated adds a power of time."""

Spectra: TypeAlias = dict[str, tuple[float, ...]]
"""The angular frequencies of each disturbance that has some, in ascending order."""

_MOST_REPEATS, _MOST_FREQUENCIES = 4, 100


@dataclass(frozen=True)
class Harmonic:
    """One angular frequency, and for each disturbance the number of times that it is listed."""

    frequency: float
    dt: SampleTime
    repeats: tuple[int, ...]

    @property
    def point(self) -> complex:
        """Where the frequency lies in the s-plane or the z-plane."""
        if not self.dt:
            return complex(0, self.frequency)
        return -1 + 0j if self.frequency == math.pi / self.dt else cmath.exp(1j * self.frequency * self.dt)

    @property
    def width(self) -> int:
        """The number of states that one sinusoid takes."""
        return 2 if self.point.imag else 1

    def chain(self, repeats: int, link: float = 1.0) -> Array:
        """Return a real Jordan block, whose first state runs through all signals with this many `repeats`."""
        real, imaginary, width = self.point.real, self.point.imag, self.width
        turn = np.array([[real, imaginary], [-imaginary, real]])[:width, :width]
        return np.kron(np.eye(repeats), turn) + link * np.eye(repeats * width, k=width)

    def exosystem(self, link: float = 1.0) -> tuple[Array, Array]:
        """Return S and Q, with one chain for each disturbance."""
        chains = [self.chain(repeats, link) for repeats in self.repeats]
        readings = [np.eye(1, len(chain)) for chain in chains]
        return diagonal(chains), diagonal(readings)

    def signal(self, repeats: int = 1) -> str:
        """Name the signal in a sentence."""
        if not self.frequency:
            return ("a constant", "a ramp", "a parabola", "a cubic")[repeats - 1]
        growing = "growing " * (repeats > 1)
        return f"a {growing}sinusoid of the angular frequency {formatting.number(self.frequency)}"


def diagonal(blocks: Iterable[Array]) -> Array:
    """Return the block-diagonal matrix, of any number of blocks."""
    return scipy.linalg.block_diag(np.zeros((0, 0)), *blocks)


def harmonics(spectra: Spectra, plant: Plant) -> list[Harmonic]:
    """Sort a plant's signals by frequency."""
    signal_indices("frequencies", list(spectra), plant.disturbances)
    counts = [Counter(spectra.get(name, ())) for name in plant.disturbances]
    frequencies = sorted(set().union(*spectra.values()))
    return [Harmonic(each, plant.dt, tuple(count[each] for count in counts)) for each in frequencies]


def read_frequencies(given: Any, plant: Plant) -> Spectra:
    """Check a `frequencies` argument."""
    names = plant.disturbances
    if isinstance(given, Mapping):
        chosen = dict(zip(signal_indices("frequencies", list(given), names), given.values(), strict=True))
    else:
        chosen = dict.fromkeys(range(len(names)), given)
    known = [math.pi / plant.dt] if plant.dt else []
    spectra = {names[index]: _spectrum(chosen[index], plant.dt, known) for index in sorted(chosen)}
    if not any(spectra.values()):
        raise InputError("frequencies names no signal in any disturbance; [0] stands for constants")
    return {name: spectrum for name, spectrum in spectra.items() if spectrum}


def _spectrum(given: Any, dt: SampleTime, known: list[float]) -> tuple[float, ...]:
    """Read one list. A frequency that differs from a `known` one by rounding is that one, and others join them."""
    is_list = isinstance(given, list | tuple | range) or (isinstance(given, np.ndarray) and given.ndim > 0)
    found = []
    for value in given if is_list else [given]:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and 0 <= value <= LARGEST_ENTRY):
            raise InputError(f"a frequency must be a finite real number from 0 up, not {value!r:.40}")
        same = [other for other in known if math.isclose(value, other, rel_tol=NEGLIGIBLE)]
        found.append(same[0] if same else float(value) + 0.0)
        known += found[-1:] * (not same)
        if dt and found[-1] > math.pi / dt:
            raise InputError(
                f"the angular frequency {found[-1]:g} is above the Nyquist frequency pi/dt = {math.pi / dt:g}"
            )
        if len(known) > _MOST_FREQUENCIES:
            raise InputError(f"there may be at most {_MOST_FREQUENCIES} frequencies")
    if max(Counter(found).values(), default=0) > _MOST_REPEATS:
        raise InputError(f"a frequency may be listed at most {_MOST_REPEATS} times")
    return tuple(sorted(found))


def with_exosystem(plant: Plant, spectra: Spectra) -> tuple[Plant, Array]:
    """Return the plant in which the listed disturbances come from further states, and the Q that reads them."""
    if not spectra:
        return plant, np.zeros((len(plant.disturbances), 0))
    parts = [each.exosystem(plant.dt or 1.0) for each in harmonics(spectra, plant)]
    S, Q = diagonal(part[0] for part in parts), np.hstack([part[1] for part in parts])
    p, others = plant, [index for index, name in enumerate(plant.disturbances) if name not in spectra]
    below = (0, len(S)), (0, 0)
    extended = Plant(
        np.block([[p.A, p.Bw @ Q], [np.zeros((len(S), p.order)), S]]),
        np.pad(p.Bu, below),
        np.pad(p.Bw[:, others], below),
        np.hstack([p.Cz, p.Dzw @ Q]),
        np.hstack([p.Cy, p.Dyw @ Q]),
        Dzu=p.Dzu,
        Dzw=p.Dzw[:, others],
        Dyu=p.Dyu,
        Dyw=p.Dyw[:, others],
        dt=p.dt,
        states=wiring.distinct(p.states, _state_names(plant, spectra)),
        controls=p.controls,
        disturbances=[p.disturbances[index] for index in others],
        regulated=p.regulated,
        measurements=p.measurements,
        E=descriptor.extended(p.E, len(S)),
    )
    return extended, Q


def _state_names(plant: Plant, spectra: Spectra) -> tuple[str, ...]:
    return tuple(
        name + f"@{each.frequency:g}" * bool(each.frequency) + "'" * index
        for each in harmonics(spectra, plant)
        for name, repeats in zip(plant.disturbances, each.repeats, strict=True)
        for index in range(repeats * each.width)
    )
