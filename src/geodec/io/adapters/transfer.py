"""A state-space model for a matrix of transfer functions, given by coefficients or by roots.

Factors that are exactly common are removed here, in exact arithmetic. The package `realization` does the rest.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
from flint import fmpq, fmpq_poly
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.io.adapters.realization.entries import Place, Ratio, entry_name, side_by_side
from geodec.io.adapters.realization.improper import polynomial_part
from geodec.io.adapters.realization.minimal import minimal, surplus_states
from geodec.io.adapters.realization.rounding import typed_digits
from geodec.io.options import Log, ReadingWarning
from geodec.linalg.decimals import is_short, to_rational
from geodec.linalg.tolerances import COEFFICIENT_TOL
from geodec.model.arrays import Array, SampleTime, real_array
from geodec.model.system import System

Polynomials: TypeAlias = Sequence[Sequence[ArrayLike]]
"""For each output and each input, coefficients in descending powers."""

Names: TypeAlias = Sequence[str] | None


def realize(
    numerators: Polynomials,
    denominators: Polynomials,
    dt: SampleTime = 0,
    *,
    log: Log | None = None,
    **names: Names,
) -> System:
    """Return a minimal realisation. It is a descriptor system if some entry has more zeros than poles.

    Entries that share a pole would otherwise repeat it as a mode that no controller can move. Companion
    blocks that are minimal already are kept as they are, which keeps short coefficients exact.
    `names` are the `inputs` and `outputs` of the system. A doubt about the order goes into the `log` of the file
    that is being read, and without one it is a warning.
    """
    ratios, numbers = {}, []
    for row, column in np.ndindex(len(numerators), len(numerators[0])):
        top, bottom = (
            real_array(entry_name(row, column), each[row][column]).ravel()
            for each in (numerators, denominators)
        )
        is_rounded = not (is_short(top) and is_short(bottom))
        ratios[row, column] = Ratio(
            fmpq_poly(_rationals(top[::-1])), fmpq_poly(_rationals(bottom[::-1])), is_rounded
        )
        numbers += [top, bottom]
    return _system(ratios, typed_digits(numbers, are_roots=False), dt, names, log)


def realize_roots(
    zeros: Any, poles: Any, gain: ArrayLike, dt: SampleTime = 0, *, log: Log | None = None, **names: Names
) -> System:
    """Like `realize`, for zeros, poles and gains. The factors are multiplied out without rounding.

    If `gain` is a matrix, `zeros[row][column]` and `poles[row][column]` list the roots of each entry.
    """
    gains = real_array("the gain", gain)
    if gains.ndim < 2:
        zeros, poles, gains = [[zeros]], [[poles]], gains.reshape(1, 1)
    ratios, numbers = {}, []
    for row, column in np.ndindex(gains.shape):
        [factor] = _rationals(gains[row, column, None])
        top, bottom = _with_roots("zeros", zeros[row][column]), _with_roots("poles", poles[row][column])
        roots = np.append(zeros[row][column], poles[row][column])
        numbers.append(np.concatenate([roots.real, roots.imag, gains[row, column, None]]))
        ratios[row, column] = Ratio(top * factor, bottom, not is_short(numbers[-1]), is_factored=True)
    return _system(ratios, typed_digits(numbers, are_roots=True), dt, names, log)


def _system(
    ratios: dict[Place, Ratio], digits: int | None, dt: SampleTime, names: dict[str, Names], log: Log | None
) -> System:
    """Realise the strictly proper part and the polynomial part, side by side. `digits` are those typed."""
    p, m = (index + 1 for index in max(ratios))
    quotients, rests = [[fmpq_poly()] * m for _ in range(p)], {}
    for (row, column), ratio in ratios.items():
        if ratio.bottom.is_zero():
            raise InputError(f"{entry_name(row, column)} has the denominator zero")
        quotients[row][column], rest = divmod(ratio.top, ratio.bottom)
        if not rest.is_zero():
            common = rest.gcd(ratio.bottom)
            rests[row, column] = replace(ratio, top=ratio.top // common, bottom=ratio.bottom // common)
    fast = polynomial_part(quotients, COEFFICIENT_TOL)
    (A, B, C), doubt = minimal(rests, (p, m), bool(dt), digits)
    if digits and not doubt:
        least = polynomial_part(quotients, 10.0 ** (1 - digits)).order
        doubt = surplus_states(len(A) + fast.order, len(A) + least, digits)
    if doubt and log is not None:
        log.add(doubt, doubtful=True)
    elif doubt:
        warnings.warn(doubt, ReadingWarning, stacklevel=5)
    E = None if fast.E is None else scipy.linalg.block_diag(np.eye(len(A)), fast.E)
    A, B, C = side_by_side([(A, B, C), (fast.A, fast.B, fast.C)])
    return System(A, B, C, fast.D, dt, E=E, **names)


def _rationals(values: Array) -> list[fmpq]:
    """Take numbers that look typed as decimals, and computed ones bit for bit."""
    if is_short(values):
        return [to_rational(value) for value in values.tolist()]
    return [fmpq(*value.as_integer_ratio()) for value in values.tolist()]


def _with_roots(name: str, given: ArrayLike) -> fmpq_poly:
    values = np.ravel(given)
    real, imaginary = (real_array(f"the list of {name}", part) for part in (values.real, values.imag))
    if not np.array_equal(np.sort_complex(values), np.sort_complex(values.conj())):
        raise InputError(f"the complex {name} must come in conjugate pairs")
    product = fmpq_poly([1])
    for x, y in zip(_rationals(real), _rationals(imaginary), strict=True):
        if y >= 0:
            product *= fmpq_poly([x * x + y * y, -2 * x, 1] if y else [-x, 1])
    return product
