"""The invariant zeros: the unassignable internal eigenvalues of V*."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from geodec.geometry.controlled import escape
from geodec.geometry.nulling import Nulling
from geodec.linalg.floating.matrix import FloatMatrix
from geodec.linalg.floating.spectrum import FloatSpectrum
from geodec.linalg.matrix import hstack
from geodec.linalg.subspace import columns, representatives
from geodec.linalg.tolerances import HIGH_GAIN
from geodec.model.arrays import ComplexArray


def invariant_zeros(found: Nulling) -> ComplexArray:
    invariant, system = found.invariant, found.invariant.system
    motion = invariant.inner.unreached
    if not isinstance(motion, FloatMatrix) or motion.shape[0] == 0:
        return np.sort_complex(invariant.inner.fixed.values)
    if np.abs(invariant.gain.to_float()).max(initial=0.0) <= HIGH_GAIN:
        return np.sort_complex(invariant.inner.fixed.values)

    # Take an orthonormal basis of the pairs (state, input) that keep the output at zero, in place of
    # solving for the input. That gives a pencil with no large entries.
    states, inputs = (
        columns(invariant.space) @ representatives(invariant.inner.reachable),
        columns(invariant.free.perp),
    )
    velocity = hstack(system.A @ states, system.B @ inputs)
    constraints = escape(invariant.space, velocity, hstack(system.C @ states, system.D @ inputs))
    change = states.T @ velocity
    assert isinstance(constraints, FloatMatrix) and isinstance(change, FloatMatrix)
    pairs = np.linalg.svd(constraints.data)[2][:, inputs.shape[1] :].mT
    pencils = zip(change.data @ pairs, pairs[:, : states.shape[1]], strict=True)
    values = np.array([scipy.linalg.eigvals(left, right) for left, right in pencils])
    if not np.isfinite(values).all():
        return np.sort_complex(invariant.inner.fixed.values)
    modest = FloatMatrix(motion.arithmetic, motion.data, change.scale, motion.gap)
    return np.sort_complex(FloatSpectrum(modest, values).values)
