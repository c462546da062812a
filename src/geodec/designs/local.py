"""A gain that reads only the states near z (the classical law of input-output decoupling).

Each output is differentiated until a control appears, and the controls then cancel all but a stable motion of
that output and its derivatives. Only products of the plant's own matrices occur. So the gain keeps their zeros,
and like parts of a plant get like gains. It is the right gain only for some plants, which the check finds out.
"""

from __future__ import annotations

import numpy as np

from geodec.designs.poles import Placer
from geodec.engine.problem import Problem, without_rounding_errors
from geodec.linalg import placement
from geodec.linalg.tolerances import CANCELLED
from geodec.model.arrays import Array

_MOST_DERIVATIVES = 8
_MOST_EXTRA_GAIN = 10


def sparser_than(rival: Array, problem: Problem, placer: Placer) -> Array | None:
    """Return that gain, in balanced units, if it has fewer entries than `rival` and is not much larger."""
    plant, scales = problem.plant, problem.scales
    dense = 2 * np.count_nonzero(plant.A) > plant.A.size
    if dense or placer.wanted or not rival.any() or not plant.regulated:
        return None
    shift = bool(plant.dt) * np.eye(plant.order)
    system = np.hstack([plant.A - shift, plant.Bu, plant.Bw]) / problem.rate
    outputs = np.hstack([plant.Cz, plant.Dzu, plant.Dzw])
    laws = np.array([_law(row, system, len(plant.controls), placer, bool(plant.dt)) for row in outputs])
    on_x, on_u, on_w = np.hsplit(laws, [plant.order, plant.order + len(plant.controls)])
    gain = -np.linalg.pinv(on_u) @ np.hstack([on_x * scales.x, on_w * scales.w]) / scales.u[:, None]
    gain = without_rounding_errors(gain[:, : rival.shape[1]])
    modest = np.abs(gain).max() <= _MOST_EXTRA_GAIN * np.abs(rival).max(initial=1.0)
    # With several outputs a tie is enough, since only this gain treats like outputs alike.
    sparser = np.count_nonzero(gain) < np.count_nonzero(rival) + (len(outputs) > 1)
    return gain if modest and sparser else None


def _law(output: Array, system: Array, controls: int, placer: Placer, discrete: bool) -> Array:
    """Return the row over [x; u; w] that must vanish for one output; zeros if no control appears in time."""
    n, rows, sizes = len(system), [output], np.abs(output)
    while not np.any(np.abs(rows[-1][n : n + controls]) > CANCELLED * sizes[n : n + controls]):
        if len(rows) > _MOST_DERIVATIVES:
            return np.zeros(output.shape)
        sizes = np.abs(rows[-1][:n]) @ np.abs(system)
        rows.append(rows[-1][:n] @ system)
    lower, highest = np.array(rows[:-1]).reshape(-1, len(output)), rows[-1]
    # The output keeps as much of its own motion as the lower derivatives explain, unless that is unstable.
    own = np.linalg.lstsq(lower[:, :n].T, highest[:n])[0]
    if placer.domain and own.size:
        chain = placer.rate * np.vstack([np.eye(own.size, k=1)[:-1], own]) + discrete * np.eye(own.size)
        push = placer.rate * np.eye(own.size)[:, -1:]
        own = own + placement.stabilize(chain, push, placer.domain, placer.rate, placer.depth)[0]
    law = highest - own @ lower
    return law / np.abs(law[n : n + controls]).max()
