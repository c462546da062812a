"""State-space matrices for a matrix of transfer functions.

Common factors are removed in exact arithmetic. Those that rounding has blurred are then sought in floats,
and go only if the frequency response stays the same. Fine sampling crowds the poles around z = 1, where
powers of z cannot tell them apart, so such poles are written in powers of z - 1.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
from flint import fmpq, fmpq_poly
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.io.adapters.improper import polynomial_part
from geodec.io.options import ReadingWarning
from geodec.linalg.decimals import is_short, to_rational
from geodec.linalg.floating import Floating
from geodec.linalg.polynomial.scalar import roots
from geodec.linalg.scaling import balance
from geodec.linalg.tolerances import COEFFICIENT_TOL, LARGEST_CHANGE, RANK_TOLS, ROUNDING, SMALL_CHANGE
from geodec.model.arrays import NEGLIGIBLE, UNDERFLOW, Array, ComplexArray, SampleTime, real_array, rounded
from geodec.model.system import System

_NEAR_ONE = 0.25
"""Poles this near to z = 1 are written in powers of z - 1."""
_INTEGRATORS = 2
"""How many poles that rounding cannot tell from s = 0 or z = 1 are taken for integrators."""

Polynomials: TypeAlias = Sequence[Sequence[ArrayLike]]
"""For each output and each input, coefficients in descending powers."""

Matrices: TypeAlias = tuple[Array, Array, Array]
Names: TypeAlias = Sequence[str] | None


@dataclass(frozen=True)
class _Ratio:
    """One transfer function. `is_rounded` says that its coefficients were computed in floats."""

    top: fmpq_poly
    bottom: fmpq_poly
    is_rounded: bool


def realize(numerators: Polynomials, denominators: Polynomials, dt: SampleTime = 0, **names: Names) -> System:
    """Return a minimal realisation. It is a descriptor system if some entry has more zeros than poles.

    Entries that share a pole would otherwise repeat it as a mode that no controller can move. Companion
    blocks that are minimal already are kept as they are, which keeps short coefficients exact.
    `names` are the `inputs` and `outputs` of the system.
    """
    ratios = {}
    for row, column in np.ndindex(len(numerators), len(numerators[0])):
        top, bottom = (
            real_array(_name(row, column), each[row][column]).ravel() for each in (numerators, denominators)
        )
        is_rounded = not (is_short(top) and is_short(bottom))
        ratios[row, column] = _Ratio(
            fmpq_poly(_rationals(top[::-1])), fmpq_poly(_rationals(bottom[::-1])), is_rounded
        )
    return _system(ratios, dt, names)


def realize_roots(zeros: Any, poles: Any, gain: ArrayLike, dt: SampleTime = 0, **names: Names) -> System:
    """Like `realize`, for zeros, poles and gains. The factors are multiplied out without rounding.

    If `gain` is a matrix, `zeros[row][column]` and `poles[row][column]` list the roots of each entry.
    """
    gains = real_array("the gain", gain)
    if gains.ndim < 2:
        zeros, poles, gains = [[zeros]], [[poles]], gains.reshape(1, 1)
    ratios = {}
    for row, column in np.ndindex(gains.shape):
        [factor] = _rationals(gains[row, column, None])
        top, bottom = _with_roots("zeros", zeros[row][column]), _with_roots("poles", poles[row][column])
        ratios[row, column] = _Ratio(top * factor, bottom, False)
    return _system(ratios, dt, names)


def _system(ratios: dict[tuple[int, int], _Ratio], dt: SampleTime, names: dict[str, Names]) -> System:
    """Realise the strictly proper part and the polynomial part, side by side."""
    p, m = (index + 1 for index in max(ratios))
    quotients, rests = [[fmpq_poly()] * m for _ in range(p)], {}
    for (row, column), ratio in ratios.items():
        if ratio.bottom.is_zero():
            raise InputError(f"{_name(row, column)} has the denominator zero")
        quotients[row][column], rest = divmod(ratio.top, ratio.bottom)
        if not rest.is_zero():
            common = rest.gcd(ratio.bottom)
            rests[row, column] = _Ratio(rest // common, ratio.bottom // common, ratio.is_rounded)
    (A, B, C), fast = _minimal(rests, p, m, bool(dt)), polynomial_part(quotients)
    E = None if fast.E is None else scipy.linalg.block_diag(np.eye(len(A)), fast.E)
    A, B, C = scipy.linalg.block_diag(A, fast.A), np.vstack([B, fast.B]), np.hstack([C, fast.C])
    return System(A, B, C, fast.D, dt, E=E, **names)


def _name(row: int, column: int) -> str:
    return f"the transfer function from input {column} to output {row}"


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


def _minimal(rests: dict[tuple[int, int], _Ratio], p: int, m: int, discrete: bool) -> Matrices:
    if not rests:
        return np.zeros((0, 0)), np.zeros((0, m)), np.zeros((p, 0))

    by_input, by_output = _groups(rests), _groups({place[::-1]: rest for place, rest in rests.items()})
    is_dual = _order(by_output) < _order(by_input)
    groups, shape = (by_output, (m, p)) if is_dual else (by_input, (p, m))
    blocks = [_Block(group, discrete) for group in groups]
    A, B, C = _reduced(blocks, shape, discrete) or _joined(blocks, shape, 0)
    may_repeat = len(A) > max(len(block.nodes) for block in blocks) and _may_share_poles(blocks)
    if may_repeat or any(block.is_blurred for block in blocks):
        warnings.warn(
            "the transfer function is sampled so finely that its rounded coefficients do not determine its "
            "poles near z = 1, or which of them its entries share; convert it to state space before sampling",
            ReadingWarning,
            stacklevel=6,
        )
    return (A.T, C.T, B.T) if is_dual else (A, B, C)


@dataclass(frozen=True)
class _Group:
    """Entries of one column, by row, with their least common denominator."""

    column: int
    bottom: fmpq_poly
    entries: dict[int, _Ratio]


def _groups(ratios: dict[tuple[int, int], _Ratio]) -> list[_Group]:
    """In each column, join the entries whose denominators have a factor in common."""
    columns: dict[int, list[_Group]] = {}
    for (row, column), ratio in ratios.items():
        bottom, entries, apart = ratio.bottom, {row: ratio}, []
        for group in columns.get(column, []):
            if (common := bottom.gcd(group.bottom)).degree():
                bottom, entries = bottom * (group.bottom // common), entries | group.entries
            else:
                apart.append(group)
        columns[column] = [*apart, _Group(column, bottom, entries)]
    return [group for groups in columns.values() for group in groups]


def _order(groups: list[_Group]) -> int:
    return sum(group.bottom.degree() for group in groups)


class _Block:
    """A group's companion form, in a basis of polynomials that suits its poles.

    Each polynomial of the basis is the one before it times (z - node) / step. Poles that crowd around
    z = 1 get the node 1 and a step of their distance from it; all others get the node 0 and the step 1.
    """

    def __init__(self, group: _Group, discrete: bool) -> None:
        self.group, self.discrete = group, discrete
        centred = group.bottom(fmpq_poly([int(discrete), 1]))
        offsets = roots(centred)
        offsets = offsets[np.argsort(np.abs(offsets))]
        near = np.abs(offsets[np.abs(offsets) < _NEAR_ONE]) if discrete else np.zeros(0)
        crowd = len(near) if len(near) > 1 and near.any() else 0
        step = fmpq(2) ** round(math.log2(max(near[-1], ROUNDING))) if crowd else fmpq(1)
        self.nodes = [1] * crowd + [0] * (len(offsets) - crowd)
        self.steps = [step if node else fmpq(1) for node in self.nodes]

        bottom = self._expanded(group.bottom)
        self._factor = factor = self.steps[-1] / bottom[-1]
        self.bottom = [each * factor for each in bottom]
        self.tops = {
            row: _floats(self._expanded(ratio.top * (group.bottom // ratio.bottom) * factor))
            for row, ratio in group.entries.items()
        }
        self.is_rounded = any(ratio.is_rounded for ratio in group.entries.values())
        unresolved = self._unresolved_poles(np.abs(offsets))
        self.is_blurred = unresolved - np.count_nonzero(offsets == 0) > _INTEGRATORS
        offsets = offsets[0 if self.is_blurred else unresolved :]
        offsets = offsets[offsets != 0]
        self.rates = np.minimum(np.abs(offsets), 1.0) if discrete else np.abs(offsets)

    def _expanded(self, polynomial: fmpq_poly) -> list[fmpq]:
        """Return the coefficients in the basis, from the constant up."""
        coefficients = []
        for node, step in zip(self.nodes, self.steps, strict=True):
            quotient, remainder = divmod(polynomial, fmpq_poly([-node, 1]))
            coefficients.append(remainder[0])
            polynomial = quotient * step
        return [*coefficients, polynomial[0]]

    def _unresolved_poles(self, distances: Array) -> int:
        """Count the slowest poles, whose `distances` from s = 0 or z = 1 may be mere rounding."""
        if not self.is_rounded:
            return 0
        if self.discrete:
            near = distances[distances < _NEAR_ONE]
            return int(np.count_nonzero(self.uncertainty(near * np.exp(1.5j)) > 1))
        # A pole that is negligible beside all others may be a rounded integrator.
        counts = range(1, min(_INTEGRATORS + 1, len(distances)))
        return max((k for k in counts if distances[k - 1] < NEGLIGIBLE ** (1 / k) * distances[k]), default=0)

    def _values(self, coefficients: Array, offsets: ComplexArray) -> ComplexArray:
        values = np.full(len(offsets), coefficients[-1], complex)
        for k in reversed(range(len(self.nodes))):
            factors = (offsets + (self.discrete - self.nodes[k])) / rounded(self.steps[k])
            values = values * factors + coefficients[k]
        return values

    def response(self, offsets: ComplexArray) -> dict[int, ComplexArray]:
        """Return each row's values at these `offsets` from s = 0 or z = 1."""
        below = self._values(_floats(self.bottom), offsets)
        return {row: self._values(top, offsets) / below for row, top in self.tops.items()}

    def uncertainty(self, offsets: ComplexArray) -> Array:
        """Return the relative change in the denominator's values that rounding may have made."""
        if not self.is_rounded:
            return np.zeros(len(offsets))
        sizes = np.abs(_floats((self.group.bottom * self._factor).coeffs()))
        bound = ROUNDING * np.polyval(sizes[::-1], np.abs(offsets + self.discrete))
        return np.asarray(bound / np.maximum(np.abs(self._values(_floats(self.bottom), offsets)), UNDERFLOW))

    def state_matrix(self, shift: int) -> Array:
        """Return A - shift I, with each entry rounded once."""
        diagonal = [fmpq(node - shift) for node in self.nodes[::-1]]
        first = [-each for each in self.bottom[-2::-1]]
        first[0] += diagonal[0]
        matrix = np.diag(_floats(diagonal)) + np.diag(_floats(self.steps[-2::-1]), -1)
        matrix[0] = _floats(first)
        return matrix


def _floats(values: Sequence[fmpq]) -> Array:
    return np.array([rounded(value) for value in values], float)


def _joined(blocks: list[_Block], shape: tuple[int, int], shift: int) -> tuple[Array, Array, Array]:
    """Return A - shift I, B and C of all blocks side by side."""
    A = scipy.linalg.block_diag(*(block.state_matrix(shift) for block in blocks))
    B, C, start = np.zeros((len(A), shape[1])), np.zeros((shape[0], len(A))), 0
    for block in blocks:
        B[start, block.group.column] = 1.0
        for row, top in block.tops.items():
            C[row, start : start + len(block.nodes)] = top[-2::-1]
        start += len(block.nodes)
    return real_array("the realisation's A", A), B, real_array("the realisation's C", C)


def _reduced(
    blocks: list[_Block], shape: tuple[int, int], discrete: bool
) -> tuple[Array, Array, Array] | None:
    """Return the smallest realisation found that has fewer states and the same response, if there is one."""
    shift = int(any(1 in block.nodes for block in blocks))
    A, B, C = _joined(blocks, shape, shift)
    balanced, inputs, outputs = _in_balance(A, B, C)
    halves = [_joined(half, shape, shift) for half in _integrators_apart(blocks, discrete)]

    offsets = _test_offsets(blocks, discrete)
    wanted, uncertainty = np.zeros((len(offsets), *shape), complex), np.zeros(len(offsets))
    with np.errstate(all="ignore"):
        for block in blocks:
            uncertainty = np.fmax(uncertainty, block.uncertainty(offsets))
            for row, values in block.response(offsets).items():
                wanted[:, row, block.group.column] = values
    wanted *= inputs / outputs[:, None]
    sizes = np.abs(wanted)
    # An entry that is zero, or nearly, is judged beside the others of its row and its column.
    sizes += LARGEST_CHANGE * np.sqrt(sizes.max(axis=1, keepdims=True) * sizes.max(axis=2, keepdims=True))
    sizes += NEGLIGIBLE * sizes.max(axis=(1, 2), keepdims=True)

    best, least = None, (len(A), False)
    for tol in RANK_TOLS:
        if tol > max(COEFFICIENT_TOL, 100 * uncertainty.max()):
            continue
        allowed = np.minimum(
            uncertainty + (SMALL_CHANGE if tol <= COEFFICIENT_TOL else NEGLIGIBLE), LARGEST_CHANGE
        )
        candidates = [_trimmed(*balanced, tol)]
        if halves:
            a, b, c = _each_trimmed(halves, tol)
            candidates.append((a, b * inputs, c / outputs[:, None]))
        for is_apart, (a, b, c) in enumerate(candidates):
            # Of two equally small realisations, the one whose integrators are exact is the better.
            if (rank := (len(a), not is_apart)) < least and all(
                np.all(np.abs(c @ np.linalg.solve(point * np.eye(len(a)) - a, b) - value) <= limit * size)
                for point, value, size, limit in zip(
                    offsets + (discrete - shift), wanted, sizes, allowed, strict=True
                )
            ):
                best, least = (a + shift * np.eye(len(a)), b / inputs, c * outputs[:, None]), rank
    return best


def _in_balance(A: Array, B: Array, C: Array) -> tuple[tuple[Array, Array, Array], Array, Array]:
    """Return the matrices in balanced units, and the units of the inputs and of the outputs."""
    whole = np.block([[A, B], [C, np.zeros((len(C), B.shape[1]))]])
    states, inputs, outputs = (np.exp2(exponents) for exponents in balance(whole, len(A)))
    balanced = A * states / states[:, None], B * inputs / states[:, None], C * states / outputs[:, None]
    return balanced, inputs, outputs


def _integrators_apart(blocks: list[_Block], discrete: bool) -> list[list[_Block]]:
    """Return the blocks of two partial fractions, the integrators and the rest; nothing if either is missing.

    A reduction that mixes the two leaves the integrators only near s = 0 or z = 1.
    """
    halves: list[list[_Block]] = [[], []]
    for group in (block.group for block in blocks):
        resting = group.bottom.gcd(fmpq_poly([-int(discrete), 1]) ** group.bottom.degree())
        for half, bottom in zip(halves, (resting, group.bottom // resting), strict=True):
            if bottom.degree():
                _, inverse, _ = (group.bottom // bottom).xgcd(bottom)
                entries = {
                    row: _Ratio(
                        each.top * (group.bottom // each.bottom) * inverse % bottom, bottom, each.is_rounded
                    )
                    for row, each in group.entries.items()
                }
                entries = {row: each for row, each in entries.items() if not each.top.is_zero()}
                half.append(_Block(_Group(group.column, bottom, entries), discrete))
    return halves if all(halves) else []


def _each_trimmed(systems: list[tuple[Array, Array, Array]], tol: float) -> tuple[Array, Array, Array]:
    """Return the sum of these systems, each reduced in units of its own."""
    trimmed = []
    for balanced, inputs, outputs in (_in_balance(*system) for system in systems):
        a, b, c = _trimmed(*balanced, tol)
        trimmed.append((a, b / inputs, c * outputs[:, None]))
    A, B, C = zip(*trimmed, strict=True)
    return scipy.linalg.block_diag(*A), np.vstack(B), np.hstack(C)


def _may_share_poles(blocks: list[_Block]) -> bool:
    """Tell whether rounding can have moved the poles of some block too far for a reduction to join them."""
    return any(
        np.any(block.uncertainty(block.rates * np.exp(1.5j)) > LARGEST_CHANGE)
        for block in blocks
        if any(block.nodes)
    )


def _test_offsets(blocks: list[_Block], discrete: bool) -> ComplexArray:
    """Return points, as offsets from s = 0 or z = 1, for each octave in which the system has a pole.

    They lie just beside the frequency axis, so that they miss undamped poles.
    """
    rates = np.concatenate([block.rates for block in blocks])
    octaves = np.rint(np.log2(rates)) if len(rates) else np.zeros(1)
    points = np.exp2(np.unique(octaves[:, None] + [-1, 0, 1])) * np.exp(1.5j)
    return np.asarray(np.expm1(points) if discrete else points)


def _trimmed(a: Array, b: Array, c: Array, tol: float) -> tuple[Array, Array, Array]:
    for _ in ("reachable part", "observable part, through the dual"):
        arithmetic = Floating(tol)
        basis = arithmetic.load(a).closure(arithmetic.load(b)).basis.orthonormal()
        if basis.shape[1] < len(a):
            a, b, c = basis.T @ a @ basis, basis.T @ b, c @ basis
        a, b, c = a.T, c.T, b.T
    return a, b, c
