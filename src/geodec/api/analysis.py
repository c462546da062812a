"""Structure and zeros of a system."""

from __future__ import annotations

from typing import Any

from geodec.api.structure import Structure, zeros_of
from geodec.engine.data import ArithmeticName, Numerics
from geodec.io import as_system
from geodec.model.arrays import ComplexArray
from geodec.model.coordinates import SpecialCoordinateBasis


def structure(system: Any, *, arithmetic: ArithmeticName = "auto", tol: float | None = None) -> Structure:
    """Return the invariant subspaces, zeros and indices of a system of any shape and rank.

    Parameters
    ----------
    system
        A `System`, a tuple (A, B, C, D), or a python-control or SciPy model. For a plant, pass one of
        its paths, such as ``plant.path("u", "z")``.
    arithmetic, tol
        As in `decouple`.

    Raises
    ------
    BudgetError
        If "exact" was asked and would take too long.
    """
    return Structure(as_system(system), Numerics(arithmetic, tol))


def zeros(system: Any, *, arithmetic: ArithmeticName = "auto", tol: float | None = None) -> ComplexArray:
    """Return the finite invariant zeros, sorted by real part: the points s where this pencil loses rank::

        [A - s I   B]
        [C         D]

    A descriptor system has E in place of I, and need not be proper.
    The arguments are those of `structure`, which is slower and more careful on large systems.
    """
    return zeros_of(as_system(system), Numerics(arithmetic, tol))


def scb(
    system: Any, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> SpecialCoordinateBasis:
    """Return the special coordinate basis. The arguments are those of `structure`.

    Raises
    ------
    AccuracyError
        If the coordinates are too ill-conditioned to compute. `structure` still gives their sizes.
    """
    return structure(system, arithmetic=arithmetic, tol=tol).scb
