"""A loop from w to z, its gains, and how far errors in its matrices could move them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import acb, acb_mat, arb

from geodec.model.arrays import Array, ComplexArray
from geodec.model.design import Condition
from geodec.model.process import precision
from geodec.model.region import Domain
from geodec.verify.limits import ENTRY_ERROR, GRADING, JITTER, NORMWISE, SMALLEST
from geodec.verify.response import SMALL_ORDER, Dynamics, from_rest, times

Stacks: TypeAlias = Mapping[str, Array]
"""Matrices by name, each indexed [step, row, column]."""

OPEN_LOOP = ("A", "Bw", "Cz", "Dzw")


def _assemble(parts: Stacks, convert: Callable[[Array], Any]) -> list[Any]:
    """Return the loop's A, B, C and D, computed from converted parts."""
    p = {name: convert(part) for name, part in parts.items()}
    if "Dc" not in p:
        return [p[name] for name in OPEN_LOOP]
    of_x, of_xc, of_w = (p["M"] @ u for u in (p["Dc"] @ p["Cy"], p["Cc"], p["Dc"] @ p["Dyw"]))
    (A, Ax, B), (Ay, Ac, Bc), (C, Cc, D) = (
        (from_x + push @ of_x, from_xc + push @ of_xc, from_w + push @ of_w)
        for from_x, from_xc, from_w, push in (
            (p["A"], 0, p["Bw"], p["Bu"]),
            (p["Bc"] @ p["Cy"], p["Ac"], p["Bc"] @ p["Dyw"], p["Bc"] @ p["Dyu"]),
            (p["Cz"], 0, p["Dzw"], p["Dzu"]),
        )
    )
    join = np.concatenate
    return [join([join([A, Ax], 2), join([Ay, Ac], 2)], 1), join([B, Bc], 1), join([C, Cc], 2), D]


class Interconnection:
    """A plant and its controller, or a plant alone. The state is the plant's, then the controller's.

    `parts` has the plant's A, Bw, Cz and Dzw. With a controller it also has Bu, Dzu, the maps Cy, Dyu and Dyw
    to what the controller reads, the controller's Ac, Bc, Cc and Dc, and M, the inverse of I - Dc Dyu.
    The loop that is `opened`, if given, lends what it has factorised.
    """

    def __init__(self, parts: Stacks, opened: Interconnection | None = None) -> None:
        self.parts = parts
        self.matrices = _assemble(self.parts, np.asarray)
        self.dynamics: Dynamics = Dynamics(self.matrices[0], opened.dynamics if opened else None)

    def stability(self, domain: Domain, which: str = "pole of the closed loop") -> Condition:
        return self.dynamics.stability(self.sizes[0], domain, which)

    @cached_property
    def sizes(self) -> list[Array]:
        """For each entry of A, B, C and D, the size of the terms that it is the sum of."""
        return _assemble(self.parts, np.abs)

    @cached_property
    def reached(self) -> Any:
        """Mark the states that an input leads to. Elimination across steps leaves rounding errors in the others."""
        links, reached = self.matrices[0] != 0, np.roll(self.matrices[1] != 0, 1, axis=0)
        count = 0
        while len(links) > 1 and count < (count := int(np.count_nonzero(reached))) < reached.size:
            for step in range(-1, len(links) - 1):
                reached[step + 1] |= links[step] @ reached[step]
        return reached[:, :, None] if len(links) > 1 else True

    def is_graded(self) -> bool:
        """Tell whether the entries shade down to tiny ones with no gap, as they do after fine sampling."""
        sizes = [np.abs(part[part != 0]) for part in self.matrices[:3]]
        shades = np.sort(np.concatenate([part / part.max(initial=0.0) for part in sizes]))
        return bool(shades.size and shades[0] < GRADING and np.all(shades[:-1] > GRADING * shades[1:]))

    def has_rounded_zeros(self) -> bool:
        """Tell whether both B and C have entries like the rounding errors of zeros, which A's units do not explain."""
        A, B, C = (np.abs(part) for part in self.matrices[:3])
        tiny = [
            (part > 0) & (part < ENTRY_ERROR * part.max(axis=1, keepdims=True, initial=0.0))
            for part in (B, C.mT)
        ]
        rate = np.abs(self.dynamics.poles).max(initial=0.0) ** (1 / len(A)) if all(map(np.any, tiny)) else 0.0
        return bool(0 < A.max(initial=0.0) <= NORMWISE * rate)


class LoopGains:
    """The gains of a loop under the inputs s**k or exp(s t), indexed [step, output, point, input]."""

    def __init__(self, loop: Interconnection, points: ComplexArray, *, simulate: bool = False) -> None:
        self.loop, self._points = loop, points
        self._solve = from_rest(loop.matrices[0], points) if simulate else loop.dynamics.resolvent(points)
        self.backward_error = self._settle()
        if loop.dynamics.uses_schur and not np.any(self.backward_error <= NORMWISE * ENTRY_ERROR):
            self._solve = loop.dynamics.resolvent(points, eliminate=True)
            self.backward_error = self._settle()
        _, B, C, D = loop.matrices
        self.is_small = 0 < len(B) * B.shape[1] <= SMALL_ORDER
        self.size: Array = np.abs(times(C, self._states) + D[:, :, None])
        if np.any(unseen := self.size.max(axis=(0, 2), initial=0.0) < SMALLEST):
            self.size += np.where(unseen & self._underflows(), np.nan, 0.0)[:, None]

    def precisely(self, at: int) -> Array:
        """Return upper bounds on the gains at one point, from the parts as they are, in ball arithmetic."""
        with precision(400):
            A, B, C, D = _assemble(self.loop.parts, np.frompyfunc(arb, 1, 1))
            period, n, q = B.shape
            pencil = np.zeros((period, n, period, n), dtype=object)
            for step in range(period):
                pencil[step, :, step] -= A[step]
                pencil[step, range(n), (step + 1) % period, range(n)] += acb(self._points[at])
            left, right = (acb_mat(M.reshape(period * n, -1).tolist()) for M in (pencil, B))
            states = np.array(left.solve(right, nonstop=True).tolist()).reshape(period, n, q)
            return np.frompyfunc(lambda z: float(z.abs_upper()), 1, 1)(C @ states + D).astype(float)

    def _settle(self) -> Array:
        """Refine the states until they are exact for entries that each differ from the loop's by rounding.

        No choice of units changes that test. Return, for each point, the difference that is left.
        """
        (A, B, _, _), s = self.loop.matrices, self._points[:, None]
        B = B[:, :, None] + 0 * s
        self._states = self._solve(B) * self.loop.reached
        for rounds_left in reversed(range(4)):
            moved = s * np.roll(self._states, -1, axis=0)
            residual = B + times(A, self._states) - moved
            terms = np.abs(B) + times(np.abs(A), np.abs(self._states)) + np.abs(moved)
            errors = (np.abs(residual) / (terms + SMALLEST / JITTER)).max(axis=(0, 1, 3), initial=0.0)
            if np.all(errors <= JITTER) or not rounds_left:
                break
            self._states += self._solve(residual) * self.loop.reached
        return errors

    def _underflows(self) -> Any:
        """Tell for each channel whether the input fades out of the range of floats on its way, at every point."""
        A, _, C, _ = self.loop.matrices
        states, lost = np.abs(self._states), []
        for links in (np.abs(A), np.abs(C)):
            reached = times(np.sign(links), np.sign(states)) > 0
            lost.append(np.all(reached & (times(links, states) < SMALLEST), axis=(0, 2)))
        return lost[0].any(axis=0) | lost[1]

    def _effect(self, on_states: Array, on_outputs: Array) -> Array:
        """Estimate how far errors of these sizes in the equations move the gains, from two random trials."""
        weights = np.random.default_rng(0).standard_normal((*on_states.shape[:2], 1, 4)).view(complex)
        trials = np.concatenate([on_states * weights[..., :1], on_states * weights[..., 1:]], axis=3)
        moves = np.abs(times(self.loop.matrices[2], self._solve(trials)))
        return np.maximum(*np.split(moves, 2, axis=3)) + on_outputs

    @cached_property
    def entrywise(self) -> Array:
        """The effect of changing each term of the loop by its own size. It does not depend on the states' units."""
        (A, B, C, D), states = self.loop.sizes, np.abs(self._states)
        return self._effect(times(A, states) + B[:, :, None], times(C, states) + D[:, :, None])

    @cached_property
    def normwise(self) -> Array:
        """The effect of changing each entry by the size of the largest ones in its row and column."""
        controller = {name: np.abs(part) for name, part in self.loop.parts.items() if name.endswith("c")}
        largest = max((part.max(initial=0.0) for part in controller.values()), default=0.0)
        parts = {**self.loop.parts, **{name: largest * np.sign(part) for name, part in controller.items()}}
        A, B, C, D = (part.max(axis=0, keepdims=True) for part in _assemble(parts, np.abs))
        rows, columns = (np.sqrt(A.max(axis=axis, keepdims=True, initial=0.0)) for axis in (2, 1))
        states, readings = np.abs(self._states), C.max(axis=2, initial=0.0)[..., None, None]
        on_states = rows[..., None] * times(columns, states) + B.max(axis=1, initial=0.0)
        return self._effect(on_states, readings * states.sum(axis=1, keepdims=True) + D[:, :, None])
