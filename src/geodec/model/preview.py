"""Preview: the controller learns of a disturbance some steps before it acts.

    announcement --> [w_ahead2] --> [w_ahead1] --> [w_ahead0] --> plant

The new plant's disturbance is the announcement, and a shift register delays it. At step k, `w_ahead2` holds
the value that will act at step k + 2. A delay changes no gain, so norms keep their meaning.
"""

from __future__ import annotations

import numbers
from collections.abc import Mapping

import numpy as np

from geodec.errors import InputError
from geodec.model import descriptor
from geodec.model.arrays import Array
from geodec.model.plant import SIGNALS, Plant, signal_indices
from geodec.model.wiring import distinct

MOST_STATES = 1000
"""The states of all delay lines together. The matrices are dense, and the cost of a design is cubic in their size."""


def previewed(plant: Plant, steps: int | Mapping[str, int]) -> Plant:
    """Return the plant behind a delay line for each announced disturbance. `Plant.previewed` describes it."""
    if not plant.dt:
        raise InputError("preview counts steps, so it needs a discrete plant; call plant.sampled(dt) first")
    leads = _leads(plant, steps)
    (n, q), added = plant.Bw.shape, sum(leads.values())

    # Both are maps from [the lines' states; the new w]: to the lines' next states, and to the w that acts now.
    shift, acting = np.eye(added, added + q, 1), np.eye(q, added + q, added)
    first = 0
    for index, lead in leads.items():
        if lead:
            shift[first + lead - 1] = acting[index]
            acting[index] = np.eye(1, added + q, first)
            first += lead

    def fed(of_x: Array, of_w: Array) -> Array:
        return np.hstack([of_x, of_w @ acting])

    motion = np.vstack([fed(plant.A, plant.Bw), np.pad(shift, ((0, 0), (n, 0)))])
    heard = leads if plant.measurements else {}
    announcement = np.eye(q, n + added + q, n + added)[list(heard)]
    z, y = fed(plant.Cz, plant.Dzw), np.vstack([fed(plant.Cy, plant.Dyw), announcement])

    sources = [(index, step) for index, lead in leads.items() for step in range(lead)] + list(heard.items())
    taken = tuple({name for group in SIGNALS for name in getattr(plant, group)})
    names = distinct(taken, tuple(f"{plant.disturbances[i]}_ahead{step}" for i, step in sources))[
        len(taken) :
    ]
    units = {
        name: plant.units.get(plant.disturbances[i]) for name, (i, _) in zip(names, sources, strict=True)
    }
    return plant.replace(
        A=motion[:, : n + added],
        Bu=np.pad(plant.Bu, ((0, added), (0, 0))),
        Bw=motion[:, n + added :],
        Cz=z[:, : n + added],
        Dzw=z[:, n + added :],
        Cy=y[:, : n + added],
        Dyu=np.pad(plant.Dyu, ((0, len(heard)), (0, 0))),
        Dyw=y[:, n + added :],
        E=descriptor.extended(plant.E, added),
        states=plant.states + names[:added],
        measurements=plant.measurements + names[added:],
        units=plant.units | {name: unit for name, unit in units.items() if unit is not None},
    )


def _leads(plant: Plant, steps: object) -> dict[int, int]:
    """Return the steps of preview of each announced disturbance, by its index and in the plant's order."""
    if isinstance(steps, Mapping):
        indices = signal_indices("preview", list(steps), plant.disturbances)
        if len(set(indices)) < len(indices):
            raise InputError("preview gives a disturbance both by name and by index")
        leads = dict(sorted(zip(indices, map(_whole, steps.values()), strict=True)))
    else:
        leads = dict.fromkeys(range(len(plant.disturbances)), _whole(steps))
    if (added := sum(leads.values())) > MOST_STATES:
        raise InputError(
            f"this preview takes {added} states, and the limit is {MOST_STATES}; "
            "sample more slowly, or announce fewer disturbances"
        )
    return leads


def _whole(steps: object) -> int:
    if isinstance(steps, numbers.Integral) and not isinstance(steps, bool) and int(steps) >= 0:
        return int(steps)
    raise InputError(f"preview must be a whole number of steps from 0, not {steps!r:.40}")
