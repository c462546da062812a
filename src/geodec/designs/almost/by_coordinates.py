"""The test for almost decoupling in special coordinates (Chen, He and Chen 1998, Proposition 3.1).

It is a second route to the verdict of `conditions`, in floating point and without a measure of doubt.
"""

from __future__ import annotations

import numpy as np

from geodec.geometry.structure import Structure
from geodec.linalg.data import Options
from geodec.model.arrays import Array
from geodec.model.coordinates import SpecialCoordinateBasis, spans
from geodec.model.design import Condition
from geodec.model.plant import Plant
from geodec.model.system import System

_ZERO = 1e-7


def conditions(plant: Plant, options: Options) -> tuple[Condition, ...]:
    """Return the conditions (a) to (f) for dynamic measurement feedback."""
    shift = -np.linalg.pinv(plant.Dzu, rtol=1e-12) @ plant.Dzw @ np.linalg.pinv(plant.Dyw, rtol=1e-12)
    direct = _small("c", "Dzw + Dzu S Dyw = 0", plant.Dzw + plant.Dzu @ shift @ plant.Dyw, plant.Dzw)
    a, d, rows = _side(plant, shift, options, ("a", "d"), "(A, Bu) is stabilisable", "P")
    b, e, columns = _side(plant.dual(), shift.T, options, ("b", "e"), "(A, Cy) is detectable", "Q")
    rows, columns = (np.linalg.qr(part.T)[0] for part in (rows, columns))
    return a, b, direct, d, e, _small("f", "Gamma = 0", rows.T @ columns, np.ones(1))


def _side(
    plant: Plant, shift: Array, options: Options, names: tuple[str, str], pair: str, label: str
) -> tuple[Condition, Condition, Array]:
    """Return one side's two conditions, and its rows of the inverse transformation that enter (f)."""
    unreached = Structure(System(plant.A, plant.Bu, np.zeros((0, plant.order)), dt=plant.dt), options).blocks
    stable = unreached["a0"] + unreached["a+"] == 0
    found = Structure(plant.path("u", "z"), options)
    basis: SpecialCoordinateBasis = found.scb
    x, inverse, blocks = spans(basis.states), np.linalg.inv(basis.Gamma_s), basis.blocks
    E = inverse @ (plant.Bw + plant.Bu @ shift @ plant.Dyw)
    parts = [E[x["a+"]], E[x["b"]]]
    if plant.dt:  # in continuous time, high gain holds down the whole of each chain
        parts.append(E[x["d"]] - blocks["B_d"] @ blocks["B_d"].T @ E[x["d"]])
    motion = blocks["A_aa0"]
    for zero in np.unique(found.zeros):
        left, sizes, _ = np.linalg.svd(motion - zero * np.eye(len(motion)))
        parts.append(
            np.abs(left[:, sizes < _ZERO * max(np.linalg.norm(motion), abs(zero), 1.0)].conj().T @ E[x["a0"]])
        )
    statement = (
        f"V^H E_a0 = 0, E_a+ = 0, E_b = 0{' and im E_d lies in im B_d' if plant.dt else ''}, for {label}"
    )
    harmful = np.vstack([inverse[x[name]] for name in ("a+", "b", "d")[: 3 if plant.dt else 2]])
    whole = np.abs(inverse) @ (np.abs(plant.Bw) + np.abs(plant.Bu @ shift @ plant.Dyw))
    return (
        Condition(names[0], pair, stable, np.inf if stable else -np.inf),
        _small(names[1], statement, np.vstack(parts), whole),
        harmful,
    )


def _small(name: str, statement: str, part: Array, whole: Array) -> Condition:
    share = float(np.linalg.norm(part) / (np.linalg.norm(whole) or 1.0))
    return Condition(name, statement, share <= _ZERO, -share)
