"""The test for almost decoupling in special coordinates (Chen, He and Chen 1998, Proposition 3.1).

It is a second route to the verdict, by the blocks that the paper names, with a fixed threshold.
"""

import numpy as np

import geodec as gd
from geodec import Condition, System
from geodec.model.coordinates import spans

_ZERO = 1e-7


def conditions(plant):
    """Return the conditions (a) to (f) for dynamic measurement feedback."""
    shift = -np.linalg.pinv(plant.Dzu, rtol=1e-12) @ plant.Dzw @ np.linalg.pinv(plant.Dyw, rtol=1e-12)
    direct = _small("c", "Dzw + Dzu S Dyw = 0", plant.Dzw + plant.Dzu @ shift @ plant.Dyw, plant.Dzw)
    a, d, rows = _side(plant, shift, ("a", "d"), "(A, Bu) is stabilisable", "P")
    b, e, columns = _side(plant.dual(), shift.T, ("b", "e"), "(A, Cy) is detectable", "Q")
    rows, columns = (np.linalg.qr(part.T)[0] for part in (rows, columns))
    return a, b, direct, d, e, _small("f", "Gamma = 0", rows.T @ columns, np.ones(1))


def _side(plant, shift, names, pair, label):
    """Return one side's two conditions, and its rows of the inverse transformation that enter (f)."""
    unreached = gd.structure(System(plant.A, plant.Bu, np.zeros((0, plant.order)), dt=plant.dt)).blocks
    stable = unreached["a0"] + unreached["a+"] == 0
    found = gd.structure(plant.path("u", "z"))
    basis = found.scb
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


def _small(name, statement, part, whole):
    share = float(np.linalg.norm(part) / (np.linalg.norm(whole) or 1.0))
    return Condition(name, statement, share <= _ZERO, -share)
