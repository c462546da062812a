"""The largest periodic problems that are taken on in exact arithmetic. Larger ones are refused at once."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import fmpq_poly

from geodec.errors import InputError
from geodec.linalg.decimals import to_rational
from geodec.model.periodic.system import System

LARGEST_SIZE, BASE_DIGITS = 72, 4
"""The size is limited to the first for numbers of up to the second's digits. It falls for longer numbers,
because the work is about size ** 4 times the digits."""

MOST_DEGREE = 30
MOST_STATES, MOST_PRODUCT_DIGITS = 40, 20_000


def _digits(system: System) -> int:
    """Count the digits of the longest numerator or denominator among the entries."""
    entries = np.concatenate([m.ravel() for steps in (system.A, system.B, system.C, system.D) for m in steps])
    bits = max((to_rational(value).height_bits() for value in np.unique(entries).tolist()), default=1)
    return max(round(bits * math.log10(2)), 1)


def require_small_equation(system: System, target: Sequence[fmpq_poly] = ()) -> None:
    """Refuse a system whose lifted polynomial matrices are too large to factorise, or to solve for."""
    degree = sum(s.degree() for s in target)
    size = system.period * max(len(system.inputs), len(system.outputs)) + 4 * system.order + degree
    limit, detail = LARGEST_SIZE, ""
    if size <= limit:
        per_root = (c.height_bits() * math.log10(2) / s.degree() for s in target for c in s.coeffs())
        digits = max(_digits(system), round(max(per_root, default=0)), BASE_DIGITS)
        limit = int(LARGEST_SIZE * (BASE_DIGITS / digits) ** 0.25)
        detail = f" for numbers of {digits} digits; it is {LARGEST_SIZE} for up to {BASE_DIGITS} digits"
    if size > limit:
        raise InputError(
            "the problem is too large for exact arithmetic: period * max(inputs, outputs) + "
            f"4 * states + the target's degree is {size}, and the limit is {limit}{detail}"
        )


def require_short_product(system: System) -> None:
    """Refuse a system whose product over one period would have too many digits."""
    size = system.order * system.period
    if (
        system.order > MOST_STATES
        or size > MOST_PRODUCT_DIGITS
        or size * _digits(system) > MOST_PRODUCT_DIGITS
    ):
        raise InputError(
            f"the system is too large for exact arithmetic: the limits are {MOST_STATES} states, and "
            f"{MOST_PRODUCT_DIGITS:,} for states * period * digits of the longest entry"
        )


def require_low_degree(degree: int, what: str = "the target") -> None:
    if degree > MOST_DEGREE:
        raise InputError(f"{what} has degree {degree}; the limit for exact arithmetic is {MOST_DEGREE}")
