"""Say which path or equation keeps a descriptor system from having a state-space form."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geodec.errors import InputError
from geodec.geometry.descriptor import dependent_rows
from geodec.linalg.gaussian import Gaussian
from geodec.model.arrays import Array
from geodec.model.formatting import listing
from geodec.model.system import System


def require_proper(system: System, terms: Sequence[Array]) -> None:
    """Refuse a system whose transfer matrix has these coefficients of s, s^2 and so on, unless all are zero."""
    degrees = {
        (row, column): power for power, term in enumerate(terms, 1) for row, column in np.argwhere(term)
    }
    if not degrees:
        return
    letter, remedy = ("z", "delay") if system.dt else ("s", "lag")
    meaning = "depends on the input's future" if system.dt else "holds a derivative of the input"
    paths = (
        f"from {system.inputs[column]} to {system.outputs[row]} grows like {letter}{f'^{power}' * (power > 1)}"
        for (row, column), power in sorted(degrees.items())
    )
    raise InputError(
        f"the transfer matrix is not proper: the gain {listing(paths, 4)}. Such an output {meaning}, so there is no "
        f"state-space form. Leave the signal out, or give it a {remedy}; zeros and structure take the model as it is"
    )


def singular(system: System, steps: Gaussian, E: Array, A: Array) -> InputError:
    """Return the error for a singular pencil s E - A, with the equations and the variables that make it so."""
    rows = [str(row + 1) for row in dependent_rows(steps, E, A)]
    free = [system.states[column] for column in dependent_rows(steps, E.T, A.T)]
    cause = (
        f"equations {listing(rows)} are not independent"
        if rows[1:]
        else f"equation {rows[0]} has no variable"
    )
    return InputError(
        f"the pencil s E - A is singular, so the equations do not determine the motion: {cause} (rows of E and A, "
        f"counted from 1), and nothing fixes {'a combination of ' * bool(free[1:])}{listing(free)}"
    )
