"""The polynomial conditions on the gains that remain free, over the rationals."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx, fmpz_mat
from numpy.typing import NDArray

from geodec.designs.measured import DirectGains
from geodec.errors import BudgetError
from geodec.geometry.plant import PlantGeometry
from geodec.linalg.decimals import to_rational
from geodec.linalg.exact.matrix import ExactMatrix
from geodec.linalg.matrix import Matrix
from geodec.linalg.subspace import columns, representatives
from geodec.model.arrays import Array, rounded
from geodec.model.region import Domain

Polynomial: TypeAlias = Any
Symbolic: TypeAlias = NDArray[Any]

MOST_UNKNOWNS = 12
MOST_STATES = 12
_MOST_TERMS = 3000
_MOST_WORK = 4e6


def _rationals(matrix: Matrix) -> Symbolic:
    raw = (
        matrix.raw.entries()
        if isinstance(matrix, ExactMatrix)
        else map(to_rational, matrix.to_float().ravel().tolist())
    )
    return np.array(list(raw), dtype=object).reshape(matrix.shape)


def _times(polynomial: Polynomial, matrix: Symbolic) -> Symbolic:
    # NumPy would take a bare polynomial for a sequence of terms.
    return np.frompyfunc(lambda entry: polynomial * entry, 1, 1)(matrix)


class SymbolicGain:
    """The gain `offset` + t1 `directions[0]` + ... that runs through a family."""

    def __init__(self, gains: DirectGains) -> None:
        self._work = 0.0
        self.exact = isinstance(gains.particular, ExactMatrix)
        U, bound, Y = map(
            _rationals,
            (columns(gains.free_inputs), representatives(gains.free_inputs), columns(gains.free_outputs)),
        )
        self._offset = _rationals(gains.particular)
        pairs = (U, np.eye(len(Y), dtype=int).astype(object)), (bound, Y)
        self._directions = [np.outer(u, y) for left, right in pairs for u in left.T for y in right.T]
        self.names = tuple(f"t{index + 1}" for index in range(len(self._directions)))
        self._ring = fmpq_mpoly_ctx.get(("s", *self.names), "deglex")
        self._s, *unknowns = self._ring.gens()
        terms = (
            _times(unknown, direction) for direction, unknown in zip(self._directions, unknowns, strict=True)
        )
        self._gain = sum(terms, _times(self._ring.constant(1), self._offset))

    @cached_property
    def floats(self) -> tuple[Array, Array]:
        """The offset and the directions."""
        convert = np.vectorize(lambda entry: rounded(fmpq(entry)), otypes=[float])
        directions = np.array(self._directions, dtype=object).reshape(len(self.names), *self._offset.shape)
        return convert(self._offset), convert(directions)

    def _closed(self, base: Matrix, left: Matrix, right: Matrix) -> Symbolic:
        return _rationals(base) + _rationals(left) @ self._gain @ _rationals(right)

    def _product(self, left: Symbolic, right: Symbolic) -> Symbolic:
        """Multiply, or raise BudgetError if the expansion so far and this step would be too long."""
        terms = np.frompyfunc(lambda entry: 1 if isinstance(entry, int | fmpq) else len(entry), 1, 1)
        longest = max(
            (entry for entry in right.flat if not isinstance(entry, int | fmpq)), key=len, default=None
        )
        bits = (
            max((value.height_bits() for value in longest.coeffs()), default=0) if longest is not None else 0
        )
        self._work += float(np.sum(terms(left) @ terms(right), initial=0)) * (1 + bits / 128)
        if self._work > _MOST_WORK:
            raise BudgetError("the polynomials are too long to expand")
        return left @ right

    def _resolvent(self, geometry: PlantGeometry) -> tuple[list[Symbolic], list[Polynomial]]:
        """Return the coefficients of adj(sI - A) and det(sI - A), by Faddeev and LeVerrier's recursion."""
        A = self._closed(geometry.A, geometry.Bu, geometry.Cy)
        identity = np.eye(len(A), dtype=int).astype(object)
        adjugate, determinant, product = [], [self._ring.constant(1)], 0 * identity
        for power in range(1, len(A) + 1):
            adjugate.append(product + _times(determinant[-1], identity))
            product = self._product(A, adjugate[-1])
            determinant.append(-sum(product.diagonal()) / power)
        return adjugate, determinant

    def decoupling(self, g: PlantGeometry) -> list[Polynomial]:
        """Return the coefficients of the closed loop's numerators, whose degree does not grow with n."""
        B, C = self._closed(g.Bw, g.Bu, g.Dyw), self._closed(g.Cz, g.Dzu, g.Cy)
        blocks = [
            self._closed(g.Dzw, g.Dzu, g.Dyw),
            *(self._product(C, self._product(term, B)) for term in self._resolvent(g)[0]),
        ]
        found = [entry for block in blocks for entry in block.flat if entry != 0]
        if not self.exact:
            return found
        # Linear combinations of the equations are simpler, and say the same.
        monomials = sorted(
            {m for entry in found for m in entry.monoms()}, key=lambda m: (sum(m), m), reverse=True
        )
        if not found or len(monomials) * len(found) > 20 * _MOST_TERMS:
            return found
        rows = [[terms.get(m, 0) for m in monomials] for terms in map(_integral, found)]
        form, _, rank = fmpz_mat(rows).rref()
        simplified = (
            self._ring.from_dict(dict(zip(monomials, row, strict=True))) for row in form.tolist()[:rank]
        )
        return [entry / entry.leading_coefficient() for entry in simplified]

    def stability(self, geometry: PlantGeometry, domain: Domain) -> list[Polynomial] | None:
        """Return polynomials that are all positive where the poles lie in the disc or half-plane around
        `domain`; or None if they grow too large."""
        coefficients, (low, high) = self._resolvent(geometry)[1], domain.interval()
        region, s, order = domain.region, self._s, geometry.order
        if region.damping and domain.dt:
            low = max(-domain.edge, -math.inf if region.radius is None else region.center - region.radius)
        # Map the left half-plane onto the set, rounding the set outwards.
        top, bottom = s + _outwards(high, 1), self._ring.constant(1)
        if math.isfinite(low):
            top, bottom = _outwards(high, 1) - _outwards(low, -1) * s, 1 - s
        mapped: Polynomial = sum(c * top ** (order - k) * bottom**k for k, c in enumerate(coefficients))
        if len(mapped) > _MOST_TERMS or mapped.degrees()[0] < order:
            return None
        positive = []
        for factor, _ in mapped.factor()[1]:
            minors = self._hurwitz(factor)
            if minors is None:
                return None
            positive += minors
        return positive

    def _hurwitz(self, polynomial: Polynomial) -> list[Polynomial] | None:
        """Routh's test without fractions. It holds whatever the sign of the leading coefficient."""
        degree = polynomial.degrees()[0]
        parts: list[dict[tuple[int, ...], Any]] = [{} for _ in range(degree + 1)]
        for (power, *rest), value in polynomial.to_dict().items():
            parts[degree - power][0, *rest] = value
        coefficients = [self._ring.from_dict(part) for part in parts]
        zero, lead = self._ring.constant(0), coefficients[0]
        upper, lower, minors = coefficients[0::2], coefficients[1::2], [lead * lead]
        for index in range(1, degree + 1):
            minors.append(lower[0])
            if lower[0] == 0:
                return [zero]
            if len(lower[0]) > _MOST_TERMS / 10:
                return None
            lower = lower + [zero] * (len(upper) - len(lower))
            row = [lower[0] * a - upper[0] * b for a, b in zip(upper[1:], lower[1:], strict=True)]
            upper, lower = lower, [entry / minors[index - 2] for entry in row] if index > 2 else row
        return [minor * lead if index % 2 else minor for index, minor in enumerate(minors)]

    def text(self, polynomial: Polynomial) -> str:
        if self.exact:
            return str(polynomial)
        largest = max(abs(rounded(value)) for value in polynomial.coeffs())
        terms = [
            "*".join(
                [
                    f"{rounded(value):+.15g}",
                    *(f"{n}^{p}" if p > 1 else n for n, p in zip(self.names, powers, strict=True) if p),
                ]
            )
            for (_, *powers), value in polynomial.terms()
            if abs(rounded(value)) > 1e-14 * largest
        ]
        return " ".join(f"{term[0]} {term[1:]}" for term in terms).removeprefix("+ ")


def _integral(polynomial: Polynomial) -> dict[tuple[int, ...], int]:
    multiple = math.lcm(*(int(value.q) for value in polynomial.coeffs()))
    return {powers: int((value * multiple).p) for powers, value in polynomial.to_dict().items()}


def _outwards(bound: float, side: int) -> Any:
    """Read a bound exactly if it is a short decimal, and otherwise move it outwards past its rounding."""
    return to_rational(bound if float(f"{bound:.9g}") == bound else bound + side * 1e-12 * abs(bound))
