"""The subspaces of a plant that decide every decoupling problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodec.geometry.controlled import ControlledInvariant
from geodec.geometry.nulling import Nulling, nulling
from geodec.geometry.quadruple import Pair, Quadruple
from geodec.linalg.matrix import Closure, Decision, Matrix, Spectrum, hstack, vstack
from geodec.linalg.subspace import Subspace, columns, coordinates, equations, lifted, representatives
from geodec.model.design import CLEAR

_FEW_STATES = 40
"""Up to this order, a second staircase costs too little to be worth saving."""


@dataclass(frozen=True)
class PlantGeometry:
    """A plant's matrices in one arithmetic. Each subspace is computed once, when it is first needed.

    Only the control side is spelled out. The measurement side is the control side of `dual`: S* of the
    path from w to y is the complement of the dual's V*, and S_M that of the dual's V_m.
    """

    A: Matrix
    Bu: Matrix
    Bw: Matrix
    Cz: Matrix
    Dzu: Matrix
    Dzw: Matrix
    Cy: Matrix
    Dyu: Matrix
    Dyw: Matrix

    @classmethod
    def split(cls, whole: Matrix, n: int, m: int, p: int) -> PlantGeometry:
        """Cut up the matrix of a plant with n states, m controls and p regulated outputs."""
        bands = whole.rows(0, n), whole.rows(n, n + p), whole.rows(n + p)
        return cls(*(band.columns(*cut) for band in bands for cut in ((0, n), (n, n + m), (n + m, None))))

    @property
    def order(self) -> int:
        return self.A.shape[0]

    @cached_property
    def magnitude(self) -> int:
        """The power of two that is about the size of the balanced inputs and outputs."""
        sizes = (np.abs(part.to_float()).max(initial=0.0) for part in (self.Bu, self.Dzu, self.Cy, self.Dyw))
        return int(np.frexp(max(sizes))[1])

    @cached_property
    def dual(self) -> PlantGeometry:
        blocks = self.A, self.Cy, self.Cz, self.Bw, self.Dyw, self.Dzw, self.Bu, self.Dyu, self.Dzu
        dual = PlantGeometry(*(block.T for block in blocks))
        vars(dual)["dual"] = self
        return dual

    @cached_property
    def modes(self) -> Spectrum:
        return self.A.spectrum()

    @cached_property
    def control_path(self) -> Quadruple:
        return Quadruple(self.A, self.Bu, self.Cz, self.Dzu)

    @cached_property
    def actuation(self) -> Pair:
        pair = Pair(self.A, self.Bu, source=self.control_path.without_signals())
        if self.order <= _FEW_STATES or 2 * self.nulling.r_star.dim < self.order:
            return pair
        # R* is reachable, so only the small quotient by it is left to test.
        r_star = self.nulling.invariant.around(self.Bu.columns(0, 0))
        known = Closure(columns(lifted(r_star.space, r_star.outer.reachable)), ())
        return replace(pair, known=known) if known.basis.gap >= CLEAR else pair

    @cached_property
    def nulling(self) -> Nulling:
        return nulling(self.control_path)

    @cached_property
    def _cancellation(self) -> tuple[Matrix, Matrix]:
        return self.nulling.invariant.cancel(self.Bw, self.Dzw)

    @property
    def feedforward(self) -> Matrix:
        """S such that u = S w brings w into V* and keeps it out of z, as far as that is possible."""
        return self._cancellation[0]

    @property
    def entry(self) -> Matrix:
        """How w pushes the state under u = S w."""
        return self.Bw + self.Bu @ self.feedforward

    @property
    def leftover(self) -> Matrix:
        """What u = S w leaves of w outside V* or in z."""
        return self._cancellation[1]

    @cached_property
    def cancellable(self) -> Decision:
        return self.leftover.is_zero()

    @cached_property
    def v_m(self) -> ControlledInvariant:
        """The smallest self-bounded controlled invariant that takes in a cancellable disturbance.

        It equals the intersection of V* with S* of the path from [u; w] to z.
        """
        return self.nulling.invariant.around(self.entry)

    def with_controls(self, kept: list[int]) -> PlantGeometry:
        """Keep only the controls with these indices."""
        selection = self.A.arithmetic.constant(np.eye(self.Bu.shape[1])[:, kept])
        return replace(self, Bu=self.Bu @ selection, Dzu=self.Dzu @ selection, Dyu=self.Dyu @ selection)

    def joined(self, other: PlantGeometry) -> PlantGeometry:
        """Take the measurements from a variant of this plant, and reuse what is known of both sides.

        The result has no Dyu, on which none of its subspaces depends.
        """
        Dyu = self.A.arithmetic.zeros(other.Cy.shape[0], self.Bu.shape[1])
        both = replace(self, Cy=other.Cy, Dyw=other.Dyw, Dyu=Dyu)
        for side, source in ((both, self), (both.dual, other.dual)):
            names = (
                "actuation",
                "nulling",
                "_cancellation",
                "cancellable",
                *["v_m"] * source.cancellable.holds,
            )
            vars(side).update({name: getattr(source, name) for name in names})
        return both

    def _mapped(self, left: Matrix, right: Matrix) -> PlantGeometry:
        return PlantGeometry(
            *(left @ self.A @ right, left @ self.Bu, left @ self.Bw),
            *(self.Cz @ right, self.Dzu, self.Dzw),
            *(self.Cy @ right, self.Dyu, self.Dyw),
        )

    def within(self, space: Subspace) -> PlantGeometry:
        """Restrict the plant to a subspace that its state never leaves."""
        return self if space.dim == self.order else self._mapped(coordinates(space), columns(space))

    def modulo(self, space: Subspace) -> PlantGeometry:
        """Drop an invariant subspace that the outputs do not see."""
        return self if space.dim == 0 else self._mapped(equations(space), representatives(space))

    @cached_property
    def minimal(self) -> tuple[PlantGeometry, tuple[Pair, Pair]]:
        """The part that inputs reach and outputs see, and two pairs whose fixed modes are the rest."""
        inputs = Pair(self.A, hstack(self.Bu, self.Bw), self.actuation.everything(self.order))
        reached = self.within(inputs.reachable)
        outputs = Pair(
            reached.A.T, vstack(reached.Cz, reached.Cy).T, self.dual.actuation.everything(reached.order)
        )
        return reached.modulo(outputs.reachable.perp), (inputs, outputs)

    @property
    def degeneracy(self) -> tuple[int, ...]:
        """A key that is the greater, the more special the control side's structure."""
        cancellable = self.cancellable.holds
        excited = self.v_m.space.dim if cancellable else 0
        return *self.nulling.degeneracy, cancellable, -excited, -self.actuation.reachable.dim
