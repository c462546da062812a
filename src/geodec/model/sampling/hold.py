"""The exact zero-order-hold model of a plant with dead times (Astrom and Wittenmark, section 2.3).

Its state is the plant's, then a delay line for each delayed input, then one for each delayed output::

    u -> u_delay1 -> u_delay2 -> ...          the plant takes each input from the places that it needs
         plant -> y_delay1 -> y_delay2 -> y   a fraction of a step is read off between the samples

All the rows of a delay line hold a single 1, but the first of an output's, which is that output's equation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from geodec.errors import InputError
from geodec.model import arrays
from geodec.model.arrays import LARGEST_ENTRY, NEGLIGIBLE, Array, SampleTime
from geodec.model.plant import Plant, with_matrix
from geodec.model.sampling.delays import INPUTS, OUTPUTS, DeadTimes, Delays, Steps, dead_times, names_of
from geodec.model.sampling.flow import separate_parts
from geodec.model.sampling.modes import merged
from geodec.model.sampling.parts import Clock, DelayedPart, Places, Sampled, as_part, sample, side_by_side
from geodec.model.wiring import distinct

MOST_ADDED_STATES = 2000
"""How many states the dead times may add. A design for more would take hours."""

MOST_COPIED_STATES = 600
"""The largest order times number of inputs of a plant that is split into its modes, which then takes seconds."""


class _Line(NamedTuple):
    """A delay line: the signal that it remembers, and for how many steps."""

    signal: str
    length: int


def sampled(plant: Plant, dt: SampleTime, delays: Delays) -> Plant:
    """Carry out `Plant.sampled`."""
    dt = _sample_time(plant, dt)
    clock = Clock(float(dt), bool(plant.dt))
    times = dead_times(plant, clock.step, delays)
    B, C = np.hstack([plant.Bu, plant.Bw]), np.vstack([plant.Cz, plant.Cy])
    D = np.block([[plant.Dzu, plant.Dzw], [plant.Dyu, plant.Dyw]])

    # An output's delay is a whole number of steps less a lead. Outputs that differ only in those steps share a line.
    waits = np.array([math.ceil(delay) for delay in times.outputs], dtype=object)
    leads = waits - times.outputs
    keys = [(*C[i], *D[i], *times.entries[i], leads[i]) for i in range(len(C))]
    firsts = {key: keys.index(key) for key in keys}
    rows, row_of = list(firsts.values()), [list(firsts).index(key) for key in keys]
    outputs = names_of(plant, OUTPUTS)
    latest = [np.argmax(np.where(np.equal(row_of, row), waits, -1)) for row in range(len(rows))]
    output_lines = [_Line(outputs[i], waits[i]) for i in latest]

    unshared = DeadTimes(times.inputs, -leads[rows], times.entries[rows])
    _budget(sum(line.length for line in output_lines), clock)
    model, states, lengths = _with_input_delays(plant, B, C[rows], D[rows], unshared, clock)
    input_lines = list(map(_Line, names_of(plant, INPUTS), lengths))
    lines = [*input_lines, *output_lines]
    _budget(sum(line.length for line in lines), clock)

    motion, readings = _with_lines(model, input_lines, output_lines)
    reading = np.array([readings[row][wait] for row, wait in zip(row_of, waits, strict=True)])
    signals = [line.signal for line in lines for _ in range(line.length)]
    remembered = tuple(f"{line.signal}_delay{age + 1}" for line in lines for age in range(line.length))
    names = distinct(states, remembered)
    units = {
        name: plant.units[signal]
        for name, signal in zip(names[len(states) :], signals, strict=True)
        if signal in plant.units
    }
    whole = np.vstack([motion, reading.reshape(len(C), motion.shape[1])])
    # What is left of a fast mode after a step may be too small for a plant to hold.
    whole = np.where(np.abs(whole) < 1 / LARGEST_ENTRY, 0.0, whole)
    return with_matrix(plant, whole, dt=dt, states=names)._with_units(units | plant.units)


def _sample_time(plant: Plant, dt: SampleTime) -> SampleTime:
    if dt is True and plant.dt is True:
        return dt
    dt = arrays.positive("the sample time", dt)
    if not plant.dt or plant.dt is True:
        return dt
    if not math.isclose(dt, plant.dt, rel_tol=NEGLIGIBLE):
        raise InputError(
            f"the plant is already discrete, with dt = {plant.dt:g}, and cannot be sampled at {dt:g}; "
            "sample the continuous plant"
        )
    return plant.dt


def _budget(states: int, clock: Clock) -> None:
    if states > MOST_ADDED_STATES:
        raise InputError(
            f"at dt = {clock.step:g} the delays add more than {MOST_ADDED_STATES} states, which is the limit; "
            "take a longer sample time"
        )


def _with_input_delays(
    plant: Plant, B: Array, C: Array, D: Array, times: DeadTimes, clock: Clock
) -> tuple[Sampled, tuple[str, ...], list[int]]:
    """Return the model without its delay lines, the names of its states, and how far it looks back on each input.

    No output's delay is positive here: what is left of each is a lead of less than a step.
    """
    places = separate_parts(plant.A)
    own = [as_part(plant.A[np.ix_(at, at)], B[at], C[:, at], times.entries) for at in places]
    keeps_states = all(part is not None for part in own)
    parts = [
        part._replace(lags=part.lags + times.inputs, leads=part.leads - times.outputs)
        for part in (own if keeps_states else _copies(plant.A, B, C, times.entries))
        if part is not None
    ]

    direct = times.entries + times.inputs + times.outputs[:, None]
    lengths = _look_backs(parts, direct * (D != 0))
    _budget(sum(lengths), clock)
    lines = _places_in_history(lengths)
    through = np.zeros((len(D), sum(map(len, lines))))
    for i, j in np.argwhere(D):
        through[i, lines[j][math.ceil(direct[i, j])]] = D[i, j]
    passed = Sampled(np.zeros((0, 0)), through[:0], through[:, :0], through)

    if not keeps_states:
        model = side_by_side([merged(parts, clock, lines), passed])
        return model, tuple(f"mode{index + 1}" for index in range(len(model.A))), lengths
    order = np.argsort(np.concatenate([np.zeros(0), *places]))
    A, B, C, D = side_by_side([*(sample(part, clock, lines) for part in parts), passed])
    return Sampled(A[np.ix_(order, order)], B[order], C[:, order], D), plant.states, lengths


def _copies(A: Array, B: Array, C: Array, delays: Steps) -> list[DelayedPart | None]:
    """Return a copy of the plant for each input that acts on it. With one input, leads can make any delays."""
    if B.size > MOST_COPIED_STATES:
        raise InputError(
            f"these delays for single entries need a copy of the plant for each input, {B.size} states in all; "
            f"the limit is {MOST_COPIED_STATES}. Give delays for whole signals"
        )
    return [as_part(A, B * own, C, delays) for own in np.eye(B.shape[1])[B.any(axis=0)]]


def _look_backs(parts: Sequence[DelayedPart], direct: Steps) -> list[int]:
    """Return for each input the age of the oldest value that a part or a direct path takes."""
    lags = np.vstack([direct, *(part.lags * part.B.any(axis=0) for part in parts)])
    return [math.ceil(max(column, default=Fraction(0))) for column in lags.T]


def _places_in_history(lengths: Sequence[int]) -> Places:
    """Lay out the inputs' history: the delay lines one after another, and then the present values."""
    ends = np.cumsum(lengths, dtype=int)
    return [np.append(ends[-1] + j, np.arange(end - lengths[j], end)) for j, end in enumerate(ends)]


def _with_lines(
    model: Sampled, inputs: Sequence[_Line], outputs: Sequence[_Line]
) -> tuple[Array, list[Array]]:
    """Return the next state, and each output at each age, as maps from [state; present inputs]."""
    n, behind, ahead = len(model.A), *(sum(line.length for line in lines) for lines in (inputs, outputs))
    identity = np.eye(n + behind + ahead + len(inputs))
    # The model reads [its state; the inputs' delay lines; the present inputs], and not the outputs' lines.
    read = np.delete(np.arange(len(identity)), np.s_[n + behind : n + behind + ahead])
    equations = np.zeros((n + len(outputs), len(identity)))
    equations[:, read] = np.block([[model.A, model.B], [model.C, model.D]])

    sources, start, signals = [*identity[n + behind + ahead :], *equations[n:]], n, []
    for line, source in zip([*inputs, *outputs], sources, strict=True):
        signals.append(np.vstack([source, identity[start : start + line.length]]))
        start += line.length
    return np.vstack([equations[:n], *(ages[:-1] for ages in signals)]), signals[len(inputs) :]
