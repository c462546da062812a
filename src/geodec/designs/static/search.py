"""Seeded multi-start search in an affine family: for a gain that decouples, stabilises, or both."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from geodec.budget import Budget
from geodec.designs.static.descent import Descent
from geodec.designs.static.family import FloatPlant
from geodec.designs.static.roots import RootFinder
from geodec.linalg.tolerances import CONVERGED
from geodec.model.arrays import Array
from geodec.model.region import Domain
from geodec.model.static import GainSet, bound_part

_STARTS = 300


class GainSearch:
    """Looks among the gains of `family`, and remembers the `best` that it met.

    Parameters
    ----------
    whole, domain
        The plant, and where its closed loop's poles must lie, if anywhere.
    reduced
        The plant that must be decoupled; None if all of `family` decouples already.
    rate
        The size of the plant's dynamics.
    """

    def __init__(
        self,
        family: GainSet,
        whole: FloatPlant,
        reduced: FloatPlant | None,
        domain: Domain | None,
        rate: float,
        discrete: bool,
        budget: Budget,
    ) -> None:
        self._family, self._budget = family, budget
        # The gain that changes the dynamics by their own size.
        self._unit = rate / (float(np.linalg.norm(whole.Bu) * np.linalg.norm(whole.Cy)) or rate)
        self._roots = reduced and RootFinder(reduced, family, rate, self._unit, discrete)
        self._descent = domain and Descent(whole, domain, rate, self._unit, budget)
        self.best: Array | None = None
        self._best_score = (math.inf, math.inf)

    def gains(self, seeds: Iterable[Array]) -> Iterator[Array]:
        """Yield gains that seem to do, from the `seeds` and then from random starts."""
        random, origin = np.random.default_rng(0), self._family.particular
        starts = math.ceil(_STARTS * self._budget.effort) if self._family.dim else 0
        changes = itertools.chain(
            (seed - origin for seed in seeds),
            (
                10 ** random.uniform(-0.7, 1.2) * self._unit * random.standard_normal(origin.shape)
                for _ in range(starts)
            ),
        )
        for index, change in enumerate(changes):
            if index and (
                self._budget.remaining() <= 0 or (self._descent and self._descent.evaluations <= 0)
            ):
                return
            self._budget.report("Searching for a gain", index, max(starts, index + 1))
            yield from self._from(origin + self._free(change), stabilize_first=index % 3 == 2)

    def improved(self, gain: Array) -> Iterator[Array]:
        """Yield what a short descent makes of a gain that was found some other way, if anything."""
        if self._descent:
            self._descent.evaluations = 500
        return self._from(gain, stabilize_first=False)

    def _free(self, change: Array) -> Array:
        return change - bound_part(change, self._family.free_inputs, self._family.free_outputs)

    def _from(self, K: Array, stabilize_first: bool) -> Iterator[Array]:
        roots, descent = self._roots, self._descent
        try:
            with np.errstate(all="ignore"):
                # Starting from a stable loop favours the branch of solutions that holds the stable ones.
                if descent and self._family.dim and (stabilize_first or not roots):
                    K = descent.descend(K, self._free)
                if roots:
                    K = roots.solve(K)
                leak = roots.leak(K) if roots else 0.0
                if roots and descent and leak <= CONVERGED:
                    K = self._slide(K, roots, descent)
                score = max(leak, CONVERGED), -descent.depth(K) if descent else -math.inf
        except np.linalg.LinAlgError:
            return
        if score < self._best_score:
            self.best, self._best_score = K, score
        if score[0] <= CONVERGED and score[1] < 0:
            yield K

    def _slide(self, K: Array, roots: RootFinder, descent: Descent) -> Array:
        """Descend along the curved set of solutions: step in its tangent plane, and then return to it."""
        radius, depth = self._unit, descent.depth(K)
        for _ in range(12):
            if depth > descent.goal or radius < 1e-2 * self._unit or not (tangents := roots.tangents(K)).size:
                break
            moved = roots.solve(descent.descend(K, partial(_projected, tangents), radius))
            if roots.leak(moved) <= CONVERGED and (deeper := descent.depth(moved)) > depth + 1e-2 * abs(
                depth
            ):
                K, depth, radius = moved, deeper, 3 * radius
            else:
                radius /= 8
        return K


def _projected(directions: Array, change: Array) -> Array:
    return np.tensordot(np.tensordot(directions, change, 2), directions, 1)
