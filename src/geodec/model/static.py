"""What a design by static measurement feedback reports beside its gain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geodec.model import arrays
from geodec.model.arrays import Array, Record
from geodec.model.design import Design
from geodec.model.plant import Plant


@dataclass(frozen=True, eq=False, repr=False)
class GainSet(Record):
    """An affine set of gains: `particular` + U K1 + K2 Y' for any K1 and K2.

    Attributes
    ----------
    particular
        The member of least Frobenius norm.
    free_inputs, free_outputs
        U and Y, with orthonormal columns.
    Dyu
        None, unless the plant has this feedthrough. The affine set then holds the gains N that act on
        y - Dyu u, and the gain on y is K = (I + N Dyu)^-1 N. The methods take and return K.
    """

    particular: Array
    free_inputs: Array
    free_outputs: Array
    Dyu: Array | None = None

    @property
    def dim(self) -> int:
        """The number of free directions."""
        rows, columns = self.particular.shape
        return rows * columns - (rows - self.free_inputs.shape[1]) * (columns - self.free_outputs.shape[1])

    @property
    def basis(self) -> Array:
        """The free directions, orthonormal, as an array of `dim` gains."""
        U, Y = self.free_inputs, self.free_outputs
        bound = np.linalg.qr(U, mode="complete")[0][:, U.shape[1] :]
        pairs = (U, np.eye(len(Y))), (bound, Y)
        parts = (np.einsum("ia,jb->abij", left, right) for left, right in pairs)
        return np.concatenate(
            [part.reshape(len(part) * part.shape[1], *self.particular.shape) for part in parts]
        )

    @property
    def least_norm(self) -> Array:
        """The gain for `particular`, which is the same matrix unless the plant has Dyu."""
        return self._on_y(self.particular)

    def member(self, coefficients: ArrayLike) -> Array:
        """Return the gain with these `dim` coefficients of `basis`."""
        weights = (
            arrays.matrix("coefficients", np.ravel(coefficients), 1, self.dim)[0] if self.dim else np.zeros(0)
        )
        return self._on_y(self.particular + np.tensordot(weights, self.basis, 1))

    def contains(self, gain: ArrayLike, tol: float = 1e-8) -> bool:
        """Tell whether `gain` is a member, to within `tol` times its norm. ``gain in set`` works too."""
        K = arrays.matrix("the gain", gain, *self.particular.shape)
        if self.Dyu is not None:
            try:
                K = np.linalg.solve(np.eye(len(K)) - K @ self.Dyu, K)
            except np.linalg.LinAlgError:
                return False
        distance = np.linalg.norm(bound_part(K - self.particular, self.free_inputs, self.free_outputs))
        return bool(distance <= tol * max(np.linalg.norm(K), np.linalg.norm(self.particular)))

    def __contains__(self, gain: ArrayLike) -> bool:
        return self.contains(gain)

    def _on_y(self, gain: Array) -> Array:
        return gain if self.Dyu is None else np.linalg.solve(np.eye(len(gain)) + gain @ self.Dyu, gain)

    def __repr__(self) -> str:
        return (
            f"<GainSet of dimension {self.dim}, of {len(self.particular)} x {self.particular.shape[1]} gains>"
        )


def bound_part(gain: Array, free_inputs: Array, free_outputs: Array) -> Array:
    """Remove from `gain` its components along the free directions, which are orthonormal."""
    gain = gain - free_inputs @ (free_inputs.T @ gain)
    return gain - gain @ free_outputs @ free_outputs.T


@dataclass(frozen=True, eq=False)
class Equations(Record):
    """Polynomials whose common real roots t1, t2, ... give all decoupling gains.

    The gain is `offset` + t1 `directions[0]` + t2 `directions[1]` + ..., and acts on y - Dyu u. Each
    polynomial is text, such as "t1^2 + 3/2*t1*t2 - 1".
    """

    offset: Array
    directions: Array
    polynomials: tuple[str, ...]


@dataclass(frozen=True)
class ReductionStep:
    """One reduction: on the "control" side to V_m, or on the "measurement" side modulo S_M."""

    side: str
    order_before: int
    order_after: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StaticDesign(Design):
    """A gain u = K y.

    Attributes
    ----------
    solutions
        All decoupling gains, stabilising or not, where they are known to form an affine set.
    reduction, irreducible
        The reduction's steps, and the plant that it ends with, which the same gains on y - Dyu u decouple.
    equations
        Where the irreducible problem is not linear: its equations, unless they are too large to expand.
    best_gain
        For "undecided": the nearest miss of the search, which is not a checked controller.
    """

    solutions: GainSet | None = None
    reduction: tuple[ReductionStep, ...] = ()
    irreducible: Plant | None = None
    equations: Equations | None = None
    best_gain: Array | None = None
