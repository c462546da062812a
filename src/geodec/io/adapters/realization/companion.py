"""A realisation in companion blocks, which keeps short coefficients exact.

Entries of one column, or of one row, share a block if their denominators have an exact common factor. Fine sampling
crowds the poles around z = 1, where powers of z cannot tell them apart, so such poles are written in powers of z - 1.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from flint import fmpq, fmpq_poly

from geodec.io.adapters.realization.entries import Matrices, Place, Ratio, root_offsets
from geodec.linalg.tolerances import ROUNDING
from geodec.model.arrays import NEGLIGIBLE, UNDERFLOW, Array, ComplexArray, all_rounded, real_array, rounded

_NEAR_ONE = 0.25
"""Poles this near to z = 1 are written in powers of z - 1."""
_INTEGRATORS = 2
"""How many poles that rounding cannot tell from s = 0 or z = 1 are taken for integrators."""


class Companion:
    """The blocks for the strictly proper parts of some entries: by column, or by row if that takes fewer states."""

    def __init__(self, ratios: Mapping[Place, Ratio], shape: Place, discrete: bool) -> None:
        self._ratios = {place: replace(each, top=each.top % each.bottom) for place, each in ratios.items()}
        self._shape, self.discrete = shape, discrete
        by_input = _groups(self._ratios)
        by_output = _groups({(column, row): each for (row, column), each in self._ratios.items()})
        self._is_dual = _order(by_output) < _order(by_input)
        self._blocks = [
            _CompanionBlock(group, discrete) for group in (by_output if self._is_dual else by_input)
        ]
        self.order = min(_order(by_input), _order(by_output))
        self.is_blurred = any(block.is_blurred for block in self._blocks)

    def matrices(self, shift: int = 0) -> Matrices:
        """Return A - shift I, B and C."""
        p, m = self._shape[::-1] if self._is_dual else self._shape
        A = scipy.linalg.block_diag(*(block.state_matrix(shift) for block in self._blocks))
        B, C, start = np.zeros((len(A), m)), np.zeros((p, len(A))), 0
        for block in self._blocks:
            B[start, block.group.column] = 1.0
            for row, top in block.tops.items():
                C[row, start : start + len(block.nodes)] = top[-2::-1]
            start += len(block.nodes)
        a, c = real_array("the realisation's A", A), real_array("the realisation's C", C)
        return (a.T, c.T, B.T) if self._is_dual else (a, B, c)

    @property
    def shift(self) -> int:
        """The multiple of I without which A shows its structure best."""
        return int(any(1 in block.nodes for block in self._blocks))

    @cached_property
    def integrators_apart(self) -> list[Companion]:
        """Two partial fractions, the integrators and the rest; nothing if either is missing.

        A reduction that mixes the two leaves the integrators only near s = 0 or z = 1.
        """
        halves: list[dict[Place, Ratio]] = [{}, {}]
        for place, ratio in self._ratios.items():
            resting = ratio.bottom.gcd(fmpq_poly([-int(self.discrete), 1]) ** ratio.bottom.degree())
            for half, bottom in zip(halves, (resting, ratio.bottom // resting), strict=True):
                if bottom.degree():
                    _, inverse, _ = (ratio.bottom // bottom).xgcd(bottom)
                    half[place] = replace(ratio, top=ratio.top * inverse, bottom=bottom)
        return [Companion(half, self._shape, self.discrete) for half in halves] if all(halves) else []

    def test_offsets(self) -> ComplexArray:
        """Return points for each octave in which there is a pole.

        They lie just beside the frequency axis, so that they miss undamped poles.
        """
        rates = np.concatenate([block.rates for block in self._blocks])
        octaves = np.rint(np.log2(rates)) if len(rates) else np.zeros(1)
        points = np.exp2(np.unique(octaves[:, None] + [-1, 0, 1])) * np.exp(1.5j)
        return np.asarray(np.expm1(points) if self.discrete else points)


@dataclass(frozen=True)
class _Group:
    """Entries of one column, by row, with their least common denominator."""

    column: int
    bottom: fmpq_poly
    entries: dict[int, Ratio]


def _groups(ratios: dict[Place, Ratio]) -> list[_Group]:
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


class _CompanionBlock:
    """A group's companion form, in a basis of polynomials that suits its poles.

    Each polynomial of the basis is the one before it times (z - node) / step. Poles that crowd around
    z = 1 get the node 1 and a step of their distance from it; all others get the node 0 and the step 1.
    """

    def __init__(self, group: _Group, discrete: bool) -> None:
        self.group, self.discrete = group, discrete
        offsets = root_offsets(group.bottom, discrete)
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
            row: all_rounded(self._expanded(ratio.top * (group.bottom // ratio.bottom) * factor))
            for row, ratio in group.entries.items()
        }
        self.is_rounded = any(ratio.is_rounded and not ratio.is_factored for ratio in group.entries.values())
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
            return int(np.count_nonzero(self._uncertainty(near * np.exp(1.5j)) > 1))
        # A pole that is negligible beside all others may be a rounded integrator.
        counts = range(1, min(_INTEGRATORS + 1, len(distances)))
        return max((k for k in counts if distances[k - 1] < NEGLIGIBLE ** (1 / k) * distances[k]), default=0)

    def _values(self, coefficients: Array, offsets: ComplexArray) -> ComplexArray:
        values = np.full(len(offsets), coefficients[-1], complex)
        for k in reversed(range(len(self.nodes))):
            factors = (offsets + (self.discrete - self.nodes[k])) / rounded(self.steps[k])
            values = values * factors + coefficients[k]
        return values

    def _uncertainty(self, offsets: ComplexArray) -> Array:
        """Return the relative change in the denominator's values that rounding may have made."""
        sizes = np.abs(all_rounded((self.group.bottom * self._factor).coeffs()))
        bound = ROUNDING * np.polyval(sizes[::-1], np.abs(offsets + self.discrete))
        return np.asarray(
            bound / np.maximum(np.abs(self._values(all_rounded(self.bottom), offsets)), UNDERFLOW)
        )

    def state_matrix(self, shift: int) -> Array:
        """Return A - shift I, with each entry rounded once."""
        diagonal = [fmpq(node - shift) for node in self.nodes[::-1]]
        first = [-each for each in self.bottom[-2::-1]]
        first[0] += diagonal[0]
        matrix = np.diag(all_rounded(diagonal)) + np.diag(all_rounded(self.steps[-2::-1]), -1)
        matrix[0] = all_rounded(first)
        return matrix
