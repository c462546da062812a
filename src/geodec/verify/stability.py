"""Whether poles are inside a region by more than rounding can explain."""

from __future__ import annotations

import math

import numpy as np

from geodec.model import formatting
from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Condition, Witness
from geodec.model.region import Domain

_JITTER = 2e-15
"""The relative disturbance, of some ten rounding units, that the poles must survive."""


def stability(A: Array, magnitudes: Array, poles: ComplexArray, domain: Domain, whose: str) -> Condition:
    """Judge `poles`, the eigenvalues of `A`, whose entries are sums of terms as large as `magnitudes`.

    An integrator computed at -1e-17 is still an integrator. So each pole must lie deeper inside than
    it moves when the terms are disturbed at the level of rounding.
    """
    depths = domain.depth(poles)
    doubt = np.full(len(poles), _JITTER * np.abs(poles).max(initial=0.0))
    random = np.random.default_rng(0)
    for _ in range(3 if len(A) <= 100 else 1):
        if len(A) and np.all(depths > doubt):
            moved = np.linalg.eigvals(A + _JITTER * magnitudes * random.standard_normal(A.shape))
            nearest = np.abs(poles[:, None] - moved)
            doubt = np.maximum(doubt, 2 * nearest.min(axis=1))
            doubt[nearest.argmin(axis=0)[domain.depth(moved) <= 0]] = math.inf
    bad, witness = depths <= doubt, None
    if bad.any():
        where = "" if (depths[bad] <= 0).all() else ", or too close to the boundary for rounding to tell"
        text = f"Not {domain.adjective}{where}: {formatting.modes(poles[bad])}."
        witness = Witness(text, modes=poles[bad])
    margin = float(depths.min(initial=math.inf))
    return Condition(
        "stable", f"Every pole of {whose} is {domain.adjective}", witness is None, margin, witness
    )
