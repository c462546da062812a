"""The algebra of subspaces, and the invariant subspaces of the geometric approach.

A result is exact when its arguments are: exact subspaces, and matrices of short decimals. Otherwise it is
computed in floating point, and its `gap` says how clear its dimension is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geodec.api.arguments import as_plant
from geodec.errors import InputError
from geodec.geometry.controlled import ControlledInvariant
from geodec.geometry.nulling import nulling
from geodec.geometry.plant import PlantGeometry, plant_data
from geodec.geometry.quadruple import Pair, Quadruple
from geodec.linalg import decimals, subspace
from geodec.linalg.data import RATIONAL_UP_TO, ArithmeticName, Options
from geodec.linalg.exact import Rational
from geodec.linalg.floating import Floating
from geodec.linalg.matrix import Arithmetic, Exponents, Matrix, hstack
from geodec.linalg.scaling import balance
from geodec.linalg.subspace import Subspace
from geodec.model import arrays
from geodec.model.arrays import Array, ComplexArray, Record
from geodec.model.plant import Plant

__all__ = [
    "Eigenvalues",
    "conditioned_eigenvalues",
    "controlled_eigenvalues",
    "friend",
    "image",
    "inverse_image",
    "is_conditioned_invariant",
    "is_controlled_invariant",
    "kernel",
    "largest_controlled_invariant",
    "largest_invariant",
    "output_injection",
    "self_bounded",
    "self_hidden",
    "smallest_conditioned_invariant",
    "smallest_invariant",
]


def image(
    matrix: ArrayLike,
    of: Subspace | None = None,
    *,
    arithmetic: ArithmeticName = "auto",
    tol: float | None = None,
) -> Subspace:
    """Return the span of the columns of `matrix`, or the image under it of the subspace `of`.

    A flat vector is one column. `arithmetic` and `tol` are as in `decouple`.
    """
    array = arrays.real_array("matrix", matrix)
    array = arrays.matrix("matrix", array[:, None] if array.ndim == 1 else array)
    if of is not None:
        loaded, of = _beside(arrays.matrix("matrix", array, columns=_valid(of).ambient_dim), of)
        return subspace.image(loaded @ subspace.columns(of))
    return subspace.image(_arithmetic(array, Options(arithmetic, tol)).load(array))


def kernel(matrix: ArrayLike, *, arithmetic: ArithmeticName = "auto", tol: float | None = None) -> Subspace:
    """Return the null space of `matrix`. A flat vector is one row."""
    return image(arrays.matrix("matrix", matrix).T, arithmetic=arithmetic, tol=tol).perp


def inverse_image(matrix: ArrayLike, space: Subspace) -> Subspace:
    """Return the vectors that `matrix` maps into `space`."""
    return subspace.preimage(*_beside(arrays.matrix("matrix", matrix, rows=_valid(space).ambient_dim), space))


def smallest_invariant(A: ArrayLike, around: Subspace) -> Subspace:
    """Return the smallest A-invariant subspace that contains `around`. For im B it is the reachable one."""
    system, space, units = _balanced(A, None, around)
    return subspace.rescaled(Pair(system.A, subspace.columns(space)).reachable, units[0])


def largest_invariant(A: ArrayLike, within: Subspace) -> Subspace:
    """Return the largest A-invariant subspace inside `within`. For ker C it is the unobservable one."""
    return smallest_invariant(arrays.square_matrix("A", A).T, _valid(within).perp).perp


def largest_controlled_invariant(A: ArrayLike, B: ArrayLike, within: Subspace) -> Subspace:
    """Return the largest subspace V inside `within` with A V <= V + im B."""
    system, space, units = _balanced(A, B, within)
    C = subspace.equations(space)
    found = nulling(Quadruple(system.A, system.B, C, C.arithmetic.zeros(C.shape[0], system.B.shape[1])))
    return subspace.rescaled(found.v_star, units[0])


def smallest_conditioned_invariant(A: ArrayLike, C: ArrayLike, around: Subspace) -> Subspace:
    """Return the smallest subspace S that contains `around` with A (S & ker C) <= S."""
    return largest_controlled_invariant(*_transposed(A, C, around)).perp


def is_controlled_invariant(A: ArrayLike, B: ArrayLike, space: Subspace) -> bool:
    """Tell whether A V <= V + im B."""
    return ControlledInvariant.of(*_balanced(A, B, space)[:2]).is_valid().holds


def is_conditioned_invariant(A: ArrayLike, C: ArrayLike, space: Subspace) -> bool:
    """Tell whether A (S & ker C) <= S."""
    return is_controlled_invariant(*_transposed(A, C, space))


def friend(A: ArrayLike, B: ArrayLike, space: Subspace) -> Array:
    """Return F with (A + B F) V <= V for the controlled invariant V, `space`."""
    invariant, (states, inputs) = _invariant(A, B, space)
    return np.exp2(inputs)[:, None] * invariant.friend.to_float() / np.exp2(states)


def output_injection(A: ArrayLike, C: ArrayLike, space: Subspace) -> Array:
    """Return G with (A + G C) S <= S for the conditioned invariant S, `space`."""
    return friend(*_transposed(A, C, space)).T


@dataclass(frozen=True, eq=False)
class Eigenvalues(Record):
    """The eigenvalues inside and outside a subspace: how many a friend can place, and the others' values."""

    internal_assignable: int
    internal_unassignable: ComplexArray
    external_assignable: int
    external_unassignable: ComplexArray


def controlled_eigenvalues(A: ArrayLike, B: ArrayLike, space: Subspace) -> Eigenvalues:
    """Split the eigenvalues of A + B F, for the friends F of a controlled invariant."""
    invariant = _invariant(A, B, space)[0]
    inner, outer = invariant.inner, invariant.outer
    inside, outside = (np.sort_complex(pair.fixed.values) for pair in (inner, outer))
    return Eigenvalues(inner.reachable.dim, inside, outer.reachable.dim, outside)


def conditioned_eigenvalues(A: ArrayLike, C: ArrayLike, space: Subspace) -> Eigenvalues:
    """Split the eigenvalues of A + G C, for the output injections G of a conditioned invariant."""
    dual = controlled_eigenvalues(*_transposed(A, C, space))
    return Eigenvalues(
        dual.external_assignable,
        dual.external_unassignable,
        dual.internal_assignable,
        dual.internal_unassignable,
    )


def self_bounded(plant: Plant, *, arithmetic: ArithmeticName = "auto", tol: float | None = None) -> Subspace:
    """Return V_m, the intersection of V* with S* of the path from [u; w] to z.

    Where the controls can cancel w, it is the smallest self-bounded controlled invariant that takes in
    the disturbance, and its internal unassignable eigenvalues are the zeros that must be cancelled.
    """
    data = plant_data(as_plant(plant), Options(arithmetic, tol))
    g = PlantGeometry.read(plant, data, _arithmetic(data.array, data.options))
    if g.cancellable.holds:
        return subspace.rescaled(g.v_m.space, data.units.states)
    both = Quadruple(g.A, hstack(g.Bu, g.Bw), g.Cz, hstack(g.Dzu, g.Dzw))
    return subspace.rescaled(g.nulling.v_star & nulling(both.dual).v_star.perp, data.units.states)


def self_hidden(plant: Plant, *, arithmetic: ArithmeticName = "auto", tol: float | None = None) -> Subspace:
    """Return S_M, the dual of V_m: the sum of S* of the path from w to y and V* of that from w to [y; z]."""
    return self_bounded(as_plant(plant).dual(), arithmetic=arithmetic, tol=tol).perp


def _valid(space: object) -> Subspace:
    if not isinstance(space, Subspace):
        raise InputError(f"expected a Subspace, not {type(space).__name__}; make one with image or kernel")
    return space


def _suits_exact(array: Array) -> bool:
    return min(array.shape) <= RATIONAL_UP_TO // 2 and decimals.is_short(array)


def _arithmetic(array: Array, options: Options) -> Arithmetic:
    exact = options.arithmetic == "exact" or (options == Options() and _suits_exact(array))
    return Rational() if exact else options.floating()


def _shared(array: Array, space: Subspace) -> tuple[Arithmetic, Subspace]:
    """Return the arithmetic for a matrix and a subspace together, and the subspace in it."""
    own = subspace.arithmetic_of(space)
    if isinstance(own, Floating):
        floating = Floating(own.precision.tol, own.precision.shadows)
    elif _suits_exact(array):
        return own, space
    else:
        floating = Floating()
    return floating, subspace.in_floats(space, floating)


def _beside(array: Array, space: Subspace) -> tuple[Matrix, Subspace]:
    arithmetic, space = _shared(array, space)
    return arithmetic.load(array), space


def _balanced(
    A: ArrayLike, B: ArrayLike | None, space: Subspace
) -> tuple[Quadruple, Subspace, tuple[Exponents, Exponents]]:
    """Return (A, B) as a system with no output, and `space`, both balanced; and the units of x and u."""
    n, why = _valid(space).ambient_dim, ", to match the subspace"
    array = np.hstack(
        [arrays.matrix("A", A, n, n, why), arrays.matrix("B", [] if B is None else B, n, why=why)]
    )
    arithmetic, space = _shared(array, space)
    # Balancing with the subspace in view keeps the new units from drowning one of its components.
    reach = np.linalg.norm(space.basis, axis=1)[:, None]
    units = balance(np.hstack([array, reach]), n)
    states, inputs = units.states, units.inputs[:-1]
    system = Quadruple.split(arithmetic.load(array, -states, np.concatenate([states, inputs])), n)
    return system, subspace.rescaled(space, -states), (states, inputs)


def _invariant(
    A: ArrayLike, B: ArrayLike, space: Subspace
) -> tuple[ControlledInvariant, tuple[Exponents, Exponents]]:
    system, space, units = _balanced(A, B, space)
    invariant = ControlledInvariant.of(system, space)
    if not invariant.is_valid().holds:
        raise InputError("no gain makes this subspace invariant")
    return invariant, units


def _transposed(A: ArrayLike, C: ArrayLike, space: Subspace) -> tuple[Array, Array, Subspace]:
    n, why = _valid(space).ambient_dim, ", to match the subspace"
    return arrays.matrix("A", A, n, n, why).T, arrays.matrix("C", C, columns=n, why=why).T, space.perp
