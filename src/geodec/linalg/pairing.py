"""Match two lists of eigenvalues."""

from __future__ import annotations

import numpy as np
import scipy  # its subpackages load on first use, and scipy.optimize is slow to load
from numpy.typing import NDArray

from geodec.model.arrays import LARGEST_ENTRY, ComplexArray


def pairing(first: ComplexArray, second: ComplexArray) -> NDArray[np.int_]:
    """Return for each of `first` a different index of `second`, so that the pairs lie closest."""
    if len(first) == 0:
        return np.zeros(0, dtype=int)
    with np.errstate(invalid="ignore"):
        distances = np.abs(first[:, None] - second)
    nearest = distances.argmin(axis=1)
    if np.bincount(nearest).max() == 1:
        return nearest
    return scipy.optimize.linear_sum_assignment(np.nan_to_num(distances).clip(max=LARGEST_ENTRY) ** 2)[1]
