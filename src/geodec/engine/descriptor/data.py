"""Choose the arithmetic in which a descriptor system is taken apart, as `policy` would, and say how that went."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from geodec.engine.data import Numerics
from geodec.errors import BudgetError
from geodec.linalg import decimals, tolerances
from geodec.linalg.exact import FULL_BUDGET, LARGEST_ORDER, QUICK_BUDGET, RATIONALS
from geodec.linalg.gaussian import ExactGaussian, FloatGaussian, Gaussian, column_scales
from geodec.linalg.matrix import Mask
from geodec.model.arrays import Array
from geodec.model.design import CLEAR
from geodec.model.system import System

Found = TypeVar("Found")

_CLOSE = "Whether E is singular, or a constraint independent of the others, was a close decision."
_SPURIOUS = "Entries that look like the rounding errors of zeros were read as zeros."
_ILL_CONDITIONED = (
    "E is nearly singular, or the equations nearly dependent: solving them magnifies errors in the data by about "
    "{:.0e}. If that stands for a constraint, write it as one, or set tol to the accuracy of the data."
)


@dataclass(frozen=True, eq=False)
class Eliminated(Generic[Found]):
    """What an elimination `found`, the `gap` of its closest decision, its relative rounding `error` and `notes`."""

    found: Found
    gap: float
    error: float
    notes: tuple[str, ...]


def eliminated(
    system: System, numerics: Numerics, eliminate: Callable[[Gaussian, Array, Array], Found]
) -> Eliminated[Found]:
    """Apply `eliminate` to E and [A B; C D]: exactly for typed data, and otherwise with perturbed copies."""
    E = np.eye(system.order) if system.E is None else system.E
    whole = np.block([[system.A, system.B], [system.C, system.D]])

    def run(steps: Gaussian, E: Array, whole: Array, *notes: str) -> Eliminated[Found]:
        found = eliminate(steps, E, whole)
        if steps.loss > tolerances.NOTABLE_LOSS:
            notes += (_ILL_CONDITIONED.format(steps.loss),)
        error = steps.loss * tolerances.EPS * isinstance(steps, FloatGaussian)
        return Eliminated(found, float(steps.gap), float(error), notes + (_CLOSE,) * bool(steps.gap < CLEAR))

    if numerics.arithmetic == "exact":
        return run(ExactGaussian(RATIONALS.budget), E, whole)
    if numerics.is_automatic and decimals.is_short(E) and decimals.is_short(whole):
        budget = FULL_BUDGET if len(E) <= tolerances.MODULAR_ORDER else QUICK_BUDGET
        with suppress(BudgetError):
            if len(E) <= LARGEST_ORDER:
                return run(ExactGaussian(budget), decimals.shortened(E), decimals.shortened(whole))
        return run(FloatGaussian(None), E, whole)
    in_E, in_whole = _spurious_entries(E, whole)
    notes = (_SPURIOUS,) * bool(in_E.any() or in_whole.any())
    return run(FloatGaussian(numerics.tol), np.where(in_E, 0.0, E), np.where(in_whole, 0.0, whole), *notes)


def _spurious_entries(E: Array, whole: Array) -> tuple[Mask, Mask]:
    """Mark the entries of E and of [A B; C D] that are tiny as given, and also in units that suit the other entries.

    Left in, they would give the model modes that are faster than the rest by as much as floats can tell. A coarse
    `tol` marks no more, since a small capacitor beside a large inductor is no error of measurement.
    """
    n, sizes, masses, level = len(E), np.abs(whole), np.abs(E), tolerances.ROUNDING
    tiny = (
        (sizes > 0) & (sizes < level * sizes.max(axis=1, keepdims=True)) & (sizes < level * sizes.max(axis=0))
    )
    light = (masses > 0) & (masses < level * masses.max())
    if not (tiny.any() or light.any()):
        return light, tiny
    scales = column_scales(
        np.vstack([np.pad(masses * ~light, ((0, 0), (0, whole.shape[1] - n))), sizes * ~tiny])
    )
    peaks = (sizes * ~tiny * scales).max(axis=1, keepdims=True)
    peaks[peaks == 0] = np.nan
    # In each equation, an entry of E over the largest of the others is a time constant.
    times, far = masses * scales[:n] / peaks[:n], level / tolerances.REPRODUCED
    longest = times.max(axis=1, where=~light, initial=0.0)
    shortest = longest.min(where=longest > 0, initial=np.inf)
    return light & (times < far * shortest), tiny & (sizes * scales / peaks < far)
