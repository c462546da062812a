"""The SLICOT routines that geodec uses, through ctrlsys. Callers test what these return."""

from __future__ import annotations

import importlib.util

import numpy as np

from geodec.linalg import deflation
from geodec.model.arrays import Array, ComplexArray


def available() -> bool:
    """Tell whether ctrlsys is installed. On Intel Macs it is not."""
    return importlib.util.find_spec("ctrlsys") is not None


def _copy(array: Array) -> Array:
    """The routines want Fortran order, and overwrite their arguments."""
    return np.array(array, dtype=float, order="F")


def assign_poles(A: Array, B: Array, poles: ComplexArray) -> Array | None:
    """Return K with these eigenvalues of A + B K by Varga's Schur method (SB01BD), or None if it fails."""
    if not available():
        return deflation.assign_poles(A, B, poles)
    import ctrlsys

    n, m = B.shape
    upper = poles[poles.imag > 0]
    ordered = np.concatenate([np.column_stack([upper, upper.conj()]).ravel(), poles[poles.imag == 0]])
    # The routine leaves alone the eigenvalues to the left of this bound, so put it beyond all of them.
    bound = -2 * float(np.linalg.norm(A)) - 1
    arguments = map(_copy, (A, B, ordered.real, ordered.imag))
    *_, assigned, _, gain, _, _, info = ctrlsys.sb01bd("C", n, m, n, bound, *arguments, 0.0)
    return np.array(gain) if info == 0 and assigned == n else None
