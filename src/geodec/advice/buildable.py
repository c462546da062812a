"""The states that no actuator can push, as far as a plant's matrices, units and names show.

An actuator adds a term to one state's equation. That makes sense in a balance of forces, heat or charge. It makes none
in an equation that only defines a signal: a position, a delay or a filter. These tests are evidence and not proof, so
they rank candidates, and never decide a verdict.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from geodec.designs.physics import DelayLines, Physics, cycles
from geodec.errors import InputError
from geodec.model.arrays import NEGLIGIBLE
from geodec.model.plant import Plant, plant_matrix, with_matrix

POSITION = "the integral of a velocity"
DELAY = "part of a delay line"
PADE = "part of a Pade approximation"
WEIGHT = "part of a weight's filter"

_BY_NAME = {
    WEIGHT: re.compile(r"_weight\d*_*$"),
    PADE: re.compile(r"(?i)(?<![a-z])pad[eé](?![a-z])"),
    DELAY: re.compile(r"(?i)(?<![a-z])delay(ed)?(?![a-z])"),
}

_LONGEST_PADE = 12


def unbuildable(plant: Plant) -> dict[str, str]:
    """Return what each such state seems to be, by its name and in the plant's order."""
    found: dict[int, str] = {}
    for rates in _as_rates(plant):
        found |= dict.fromkeys(_positions(rates), POSITION) | dict.fromkeys(_all_passes(rates), PADE)
    if plant.dt:
        found |= dict.fromkeys(_delay_lines(plant), DELAY)
    for kind, pattern in _BY_NAME.items():
        found |= {index: kind for index, name in enumerate(plant.states) if pattern.search(name)}
    return {plant.states[index]: found[index] for index in sorted(found)}


def _as_rates(plant: Plant) -> Iterator[Plant]:
    """Yield the continuous plants that a plant may stand for: by Euler's rule, and behind a zero-order hold."""
    if not plant.dt:
        yield plant
        return
    n, euler = plant.order, plant_matrix(plant)
    euler[:n, :n] -= np.eye(n)
    held = Physics.behind(plant)
    for system in [euler] if held is None else [euler, held.system]:
        rates = system[:n] / plant.dt
        rates[np.abs(rates) < NEGLIGIBLE * np.abs(rates).max(axis=1, keepdims=True, initial=0.0)] = 0.0
        with suppress(InputError):  # an extreme sample time gives rates that no plant may have
            yield with_matrix(plant, np.vstack([rates, system[n:]]))


def _positions(plant: Plant) -> Iterator[int]:
    """Yield the states whose rate is a plain sum of signals, as in x' = v - w, or has their unit per second.

    A state that is itself another's rate is a velocity, which a force can push.
    """
    motion = np.hstack([plant.A, plant.Bw])
    terms = motion != 0
    is_sum = np.all(~terms | (np.abs(np.abs(motion) - 1) <= NEGLIGIBLE), axis=1)
    is_sum &= plant.A.any(axis=1) & ~terms.diagonal() & ~plant.Bu.any(axis=1)
    is_velocity = (motion[is_sum & (terms.sum(axis=1) == 1)] > 0).any(axis=0)
    units = [plant.units.get(name) for name in plant.states]
    for index, unit in enumerate(units):
        sources = np.flatnonzero(plant.A[index])
        by_unit = unit and not unit.endswith("/s") and any(units[j] == f"{unit}/s" for j in sources)
        if (by_unit and not terms[index, index]) or (is_sum[index] and not is_velocity[index]):
            yield index


def _delay_lines(plant: Plant) -> list[int]:
    """Return the states that copy one other signal, or that keep nothing of their own past."""
    copies = np.count_nonzero(np.hstack([plant.A, plant.Bu, plant.Bw]), axis=1) == 1
    remembers = np.isin(np.arange(plant.order), DelayLines.of(plant).physical)
    return [int(index) for index in np.flatnonzero(~remembers | (copies & (plant.A.diagonal() == 0)))]


def _all_passes(plant: Plant) -> Iterator[int]:
    """Yield the states of each block that, with a direct path around it, has its poles' mirror images as zeros."""
    whole = plant_matrix(plant)
    for block in cycles(plant.A):
        inner = whole[np.ix_(block, block)]
        if len(block) > _LONGEST_PADE or (poles := np.linalg.eigvals(inner)).real.max() >= 0:
            continue
        fed = np.setdiff1d(np.flatnonzero(whole[:, block].any(axis=1)), block)
        feeding = np.setdiff1d(np.flatnonzero(whole[block].any(axis=0)), block)
        B, C, D = (whole[np.ix_(*part)] for part in ((block, feeding), (fed, block), (fed, feeding)))
        gains = [D + C @ np.linalg.pinv(-pole * np.eye(len(block)) - inner) @ B for pole in poles]
        if np.any(np.abs(gains).max(axis=0) < NEGLIGIBLE * np.abs(D)):
            yield from map(int, block)
