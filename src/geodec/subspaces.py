"""The algebra of subspaces, and the invariant subspaces of the geometric approach.

A result is exact when its arguments are: exact subspaces, and matrices of short decimals. Otherwise it is
computed in floating point, and its `gap` says how clear its dimension is.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from geodec.api.posing import Posed
from geodec.engine import policy
from geodec.engine.data import ArithmeticName, Numerics, SystemData
from geodec.engine.problem import Problem, plant_data
from geodec.errors import InputError
from geodec.geometry.controlled import ControlledInvariant
from geodec.geometry.nulling import nulling
from geodec.geometry.quadruple import Pair, Quadruple
from geodec.linalg import subspace
from geodec.linalg.matrix import Matrix, hstack
from geodec.linalg.scaling import Units, balance
from geodec.linalg.subspace import Subspace
from geodec.model import arrays
from geodec.model.arrays import Array, ComplexArray, Record
from geodec.model.plant import Plant

Found = TypeVar("Found")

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
        array = arrays.matrix("matrix", array, columns=_valid(of).ambient_dim)
        return _computed(array, of, lambda loaded, space: subspace.image(loaded @ subspace.columns(space)))
    data = SystemData(array, 0, Numerics(arithmetic, tol), lambda _, loaded: loaded, units=_as_given(array))
    # Combining the given columns keeps small rows accurate, which singular vectors do not.
    return policy.compute(data, lambda loaded: Subspace((loaded @ loaded.row_space()).as_basis()), _gap)[0]


def kernel(matrix: ArrayLike, *, arithmetic: ArithmeticName = "auto", tol: float | None = None) -> Subspace:
    """Return the null space of `matrix`. A flat vector is one row."""
    return image(arrays.matrix("matrix", matrix).T, arithmetic=arithmetic, tol=tol).perp


def inverse_image(matrix: ArrayLike, space: Subspace) -> Subspace:
    """Return the vectors that `matrix` maps into `space`."""
    return _computed(
        arrays.matrix("matrix", matrix, rows=_valid(space).ambient_dim), space, subspace.preimage
    )


def smallest_invariant(A: ArrayLike, around: Subspace) -> Subspace:
    """Return the smallest A-invariant subspace that contains `around`. For im B it is the reachable one."""
    found, units = _on_pair(
        A, [], around, lambda system, space: Pair(system.A, subspace.columns(space)).reachable
    )
    return subspace.rescaled(found, units.states)


def largest_invariant(A: ArrayLike, within: Subspace) -> Subspace:
    """Return the largest A-invariant subspace inside `within`. For ker C it is the unobservable one."""
    return smallest_invariant(arrays.square_matrix("A", A).T, _valid(within).perp).perp


def largest_controlled_invariant(A: ArrayLike, B: ArrayLike, within: Subspace) -> Subspace:
    """Return the largest subspace V inside `within` with A V <= V + im B."""

    def v_star(system: Quadruple, space: Subspace) -> Subspace:
        C = subspace.equations(space)
        return nulling(
            Quadruple(system.A, system.B, C, C.arithmetic.zeros(C.shape[0], system.B.shape[1]))
        ).v_star

    found, units = _on_pair(A, B, within, v_star)
    return subspace.rescaled(found, units.states)


def smallest_conditioned_invariant(A: ArrayLike, C: ArrayLike, around: Subspace) -> Subspace:
    """Return the smallest subspace S that contains `around` with A (S & ker C) <= S."""
    return largest_controlled_invariant(*_transposed(A, C, around)).perp


def is_controlled_invariant(A: ArrayLike, B: ArrayLike, space: Subspace) -> bool:
    """Tell whether A V <= V + im B."""
    return _on_pair(A, B, space, lambda *given: ControlledInvariant.of(*given).is_valid())[0].holds


def is_conditioned_invariant(A: ArrayLike, C: ArrayLike, space: Subspace) -> bool:
    """Tell whether A (S & ker C) <= S."""
    return is_controlled_invariant(*_transposed(A, C, space))


def friend(A: ArrayLike, B: ArrayLike, space: Subspace) -> Array:
    """Return F with (A + B F) V <= V for the controlled invariant V, `space`."""
    gain, units = _on_pair(A, B, space, lambda *given: _invariant(*given).friend)
    return np.exp2(units.inputs)[:, None] * gain.to_float() / np.exp2(units.states)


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
    invariant = _on_pair(A, B, space, _invariant, lambda found: found.space.gap)[0]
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
    For a descriptor plant it lies among the states of `plant.state_space()`.
    """
    posed = Posed.of(plant, Numerics(arithmetic, tol))
    return _self_bounded(posed.plant, posed.numerics)


def _self_bounded(plant: Plant, numerics: Numerics) -> Subspace:
    def v_m(problem: Problem) -> tuple[Subspace, Problem]:
        g = problem.geometry
        if g.cancellable.holds:
            return g.v_m.space, problem
        both = Quadruple(g.A, hstack(g.Bu, g.Bw), g.Cz, hstack(g.Dzu, g.Dzw))
        return g.nulling.v_star & nulling(both.dual).v_star.perp, problem

    data = plant_data(plant, numerics)
    found, problem = policy.compute(
        data, v_m, lambda found: found[0].gap, lambda found: [found[1].geometry.degeneracy]
    )[0]
    return subspace.rescaled(found, np.log2(problem.scales.x).astype(int))


def self_hidden(plant: Plant, *, arithmetic: ArithmeticName = "auto", tol: float | None = None) -> Subspace:
    """Return S_M, the dual of V_m: the sum of S* of the path from w to y and V* of that from w to [y; z]."""
    posed = Posed.of(plant, Numerics(arithmetic, tol))
    return _self_bounded(posed.plant.dual(), posed.numerics).perp


def _valid(space: object) -> Subspace:
    if not isinstance(space, Subspace):
        raise InputError(f"expected a Subspace, not {type(space).__name__}; make one with image or kernel")
    return space


def _gap(found: Any) -> float:
    return found.gap


def _as_given(array: Array) -> Units:
    """Return the units that leave a matrix as it is."""
    return Units(*(np.zeros(size, dtype=int) for size in (0, *array.shape[::-1])))


def _computed(
    array: Array,
    space: Subspace,
    function: Callable[[Matrix, Subspace], Found],
    gap: Callable[[Found], float] = _gap,
    units: Units | None = None,
) -> Found:
    """Apply a function to a matrix and a subspace in one arithmetic, which is exact only if the subspace is."""
    units = units or _as_given(array)
    data = SystemData(
        array, len(units.states), Numerics.beside([space]), lambda _, loaded: loaded, units=units
    )
    return policy.compute(
        data, lambda loaded: function(loaded, subspace.in_floats(space, loaded.arithmetic)), gap
    )[0]


def _on_pair(
    A: ArrayLike,
    B: ArrayLike,
    space: Subspace,
    function: Callable[[Quadruple, Subspace], Found],
    gap: Callable[[Found], float] = _gap,
) -> tuple[Found, Units]:
    """Apply a function to (A, B), as a system with no output, and to `space`, all balanced. Return the units too."""
    n, why = _valid(space).ambient_dim, ", to match the subspace"
    array = np.hstack([arrays.matrix("A", A, n, n, why), arrays.matrix("B", B, n, why=why)])
    # Balancing with the subspace in view keeps the new units from drowning one of its components.
    units = balance(np.hstack([array, np.linalg.norm(space.basis, axis=1)[:, None]]), n)
    units = units._replace(inputs=units.inputs[:-1])

    def balanced(loaded: Matrix, given: Subspace) -> Found:
        return function(Quadruple.split(loaded, n), subspace.rescaled(given, -units.states))

    return _computed(array, space, balanced, gap, units), units


def _invariant(system: Quadruple, space: Subspace) -> ControlledInvariant:
    invariant = ControlledInvariant.of(system, space)
    if not invariant.is_valid().holds:
        raise InputError("no gain makes this subspace invariant")
    return invariant


def _transposed(A: ArrayLike, C: ArrayLike, space: Subspace) -> tuple[Array, Array, Subspace]:
    n, why = _valid(space).ambient_dim, ", to match the subspace"
    return arrays.matrix("A", A, n, n, why).T, arrays.matrix("C", C, columns=n, why=why).T, space.perp
