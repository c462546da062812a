"""A second opinion on a design, from gains that are fitted to the frequency response (see `fitting`).

It offers controllers where the subspaces gave none, and says whether the response shows an obstacle that they show.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg

from geodec.designs import conditions, feedforward, measured, observer
from geodec.designs.feedforward import Unit
from geodec.designs.fitting import Fit, Samples
from geodec.designs.method import Method, Request
from geodec.designs.static.search import GainSearch
from geodec.engine.findings import Fields
from geodec.engine.problem import Problem, rate_of
from geodec.linalg import placement, tolerances
from geodec.model import wiring
from geodec.model.arrays import NEGLIGIBLE, Array, ComplexArray
from geodec.model.design import Condition
from geodec.model.results import AlmostDesign, ObserverDesign

_STABILISING_EFFORT = 0.03
_MOST_INJECTIONS = 3


class _Law(NamedTuple):
    """A fit, and the maps from x and from w to what its gain reads."""

    fit: Fit
    of_x: Array
    of_w: Array


_FITTED: WeakKeyDictionary[Problem, tuple[Samples, dict[str, list[_Law]]]] = WeakKeyDictionary()
"""The samples and laws of each problem, which all the designs of a survey share."""


class _Path:
    """The fits for one side of a plant. On the dual problem, a state feedback is an output injection."""

    def __init__(self, problem: Problem, request: Request) -> None:
        if problem not in _FITTED:
            _FITTED[problem] = Samples(problem), {}
        self.problem, self._request = problem, request
        self.samples, self._laws = _FITTED[problem]

    def laws(self, reads: str, errors: ComplexArray | None = None) -> list[_Law]:
        """Fit a gain on these signals for each set of controls, best first.

        With the response `errors` of an observer's error to w, the gain is [F S N], and must also give
        F e + S w = N (Cy e + Dyw w). The law u = F x^ + N (y - Cy x^) then equals u = F x + S w.
        """
        if errors is None and reads in self._laws:
            return self._laws[reads]
        samples, p = self.samples, self.samples.plant
        n, q = p.Bw.shape
        maps = {"x": np.eye(n, n + q), "w": np.eye(q, n + q, n), "y": np.hstack([p.Cy, p.Dyw])}
        of_x, of_w = np.hsplit(np.vstack([maps[signal] for signal in reads]), [n])
        if errors is not None:
            of_x, of_w = (np.pad(part, ((0, len(p.Cy)), (0, 0))) for part in (of_x, of_w))
        found = []
        for chosen, states in samples.cancelling():
            parts = [(of_x @ states + of_w, samples.zw, samples.weights(states))]
            if errors is not None:
                readings = of_x @ errors + of_w
                readings[:, n + q :] = -(p.Cy @ errors + p.Dyw)
                parts.append((readings, 0 * samples.zw, samples.weights(errors)))
            fit = Fit(samples, chosen, *(np.concatenate(each, axis=2) for each in zip(*parts, strict=True)))
            found.append(_Law(fit, of_x, of_w))
        found.sort(key=lambda law: law.fit.misfit)
        return found if errors is not None else self._laws.setdefault(reads, found)

    def fitting(self, reads: str, errors: ComplexArray | None = None) -> list[_Law]:
        return [law for law in self.laws(reads, errors) if law.fit.misfit <= tolerances.FITS]

    def gains(self, reads: str, errors: ComplexArray | None = None) -> Iterator[Array]:
        """Yield gains that fit, with their free directions spent on stability where that is asked."""
        problem, request = self.problem, self._request
        if request.domain and not conditions.stabilizable(problem, request.domain).holds:
            return
        budget = replace(request.budget, effort=_STABILISING_EFFORT, progress=None)
        for fit, of_x, of_w in self.fitting(reads, errors):
            for family in fit.gains():
                plant = self.samples.plant._replace(Cy=of_x, Dyw=of_w)
                search = GainSearch(
                    family, plant, None, request.domain, problem.rate, bool(problem.plant.dt), budget
                )
                yield from islice(search.gains([family.particular]), 1)

    def shows(self, reads: str, modes: ComplexArray, errors: ComplexArray | None = None) -> bool | None:
        """Tell whether no gain fits or, if `modes` are given, whether w excites one of them under the gain."""
        if not (laws := self.laws(reads, errors)):
            return None
        (fit, of_x, of_w), p = laws[0], self.samples.plant
        if fit.misfit > tolerances.FITS:
            return True if self.samples.left_invertible and fit.misfit > tolerances.MISFITS else None
        if modes.size == 0:
            return False
        push = p.Bu @ next(fit.gains()).particular
        poles, left = scipy.linalg.eig(p.A + push @ of_x, left=True, right=False)
        entry = p.Bw + push @ of_w
        excitation = np.linalg.norm(left.conj().T @ entry, axis=1) / (np.linalg.norm(entry) or 1.0)
        rate, domain = self.problem.rate, self._request.domain
        assert domain is not None
        sizes = np.abs(modes - bool(domain.dt)) + tolerances.SAME_POLE * rate
        distances, depths = (np.abs(poles[:, None] - modes) / sizes).min(axis=1), domain.depth(poles)
        outside = depths <= NEGLIGIBLE * rate
        if np.any(outside & (distances < tolerances.SAME_POLE) & (excitation > tolerances.EXCITED)):
            return True if self.samples.left_invertible else None
        near = (distances < tolerances.OTHER_POLE) & (depths < tolerances.SAME_POLE * rate)
        # In a Jordan chain, w may enter further up than the eigenvector shows.
        multiple = (np.abs(poles[near, None] - poles) < tolerances.SAME_POLE * rate).sum(axis=1) > 1
        # A controller that reads y may be unable to move even a pole that w leaves alone.
        measuring = reads == "y" or errors is not None
        return None if np.any(measuring | multiple | (excitation[near] > tolerances.UNEXCITED)) else False

    def errors(self, G: Array) -> ComplexArray:
        """Return the response to w of the error of an observer with this output injection."""
        p, points = self.samples.plant, self.samples.points
        return np.linalg.solve(points[:, None, None] * np.eye(len(p.A)) - p.A - G @ p.Cy, p.Bw + G @ p.Dyw)


class Interpolation:
    """The second opinion on one design."""

    def __init__(self, method: Method, request: Request, problem: Problem) -> None:
        self._method, self._request, self._problem = method, request, problem
        self._reads = "x" if method.connection is wiring.STATE else "xw"

    @cached_property
    def _control(self) -> _Path:
        return _Path(self._problem, self._request)

    @cached_property
    def _measurement(self) -> _Path:
        return _Path(self._problem.dual, self._request)

    def confirms(self, failed: Condition) -> bool | None:
        assert failed.witness is not None
        name, modes, wired = (
            failed.name.removesuffix("_measured"),
            failed.witness.modes,
            self._method.connection,
        )
        if name in ("stabilizable", "detectable", "plant_stable", "well_posed", "real_solution"):
            return None
        if name in ("visible", "hidden_zeros_stable") or name != failed.name:
            shown = self._measurement.shows("xw", modes)
        else:
            shown = self._control.shows(self._reads, modes)
            if wired.measured and not shown and name != "cancellable":
                shown = self._control.shows("y", modes)
                if shown is not False and not wired.gain_only:
                    shown = False if self._with_an_observer(modes) is False else None
        # What stands in the way of exact decoupling need not stand in the way of almost decoupling.
        return None if shown and self._method.result is AlmostDesign else shown

    def candidates(self) -> Iterator[Fields]:
        method, problem, n = self._method, self._problem, self._problem.plant.order
        if method.result is AlmostDesign:
            return
        if method.result is ObserverDesign:
            # A fitted injection gives an observer, but not one in the form of the textbooks.
            for gain in self._measurement.gains("xw") if method is observer.OBSERVERS["reduced"] else ():
                yield observer.transposed(
                    problem, Unit.of_loop(problem.geometry.dual, gain[:, :n], gain[:, n:])
                )
        elif method.connection.measured:
            for gain in self._control.gains("y"):
                yield from measured.candidates(problem, method.connection, gain)
            yield from () if method.connection.gain_only else self._observer_based()
        else:
            for gain in self._control.gains(self._reads):
                yield from self._from_state_feedback(gain[:, :n], gain[:, n:])

    def direct_candidates(self) -> Iterator[Fields]:
        method, plant, scales = self._method, self._problem.plant, self._problem.scales
        reads_w = self._reads == "xw" and not method.connection.measured
        if not reads_w or method.result is AlmostDesign:
            return
        # This is in the user's units, because balancing magnifies the rounding errors of zeros.
        of_u, of_w = np.vstack([plant.Bu, plant.Dzu]), np.vstack([plant.Bw, plant.Dzw])
        S = np.linalg.lstsq(of_u, -of_w)[0]
        if np.all(np.abs(of_u @ S + of_w) <= tolerances.FITS * np.abs(of_w).max(axis=0)):
            F: Array = np.zeros(plant.Bu.T.shape)
            if domain := self._request.domain:
                depth = tolerances.POLE_DEPTHS[0]
                F = placement.stabilize(plant.A, plant.Bu, domain, rate_of(plant.A, plant.dt), depth)
            yield from self._from_state_feedback(
                F * scales.x / scales.u[:, None], S * scales.w / scales.u[:, None]
            )

    def _from_state_feedback(self, F: Array, S: Array) -> Iterator[Fields]:
        problem, wired = self._problem, self._method.connection
        if self._method is feedforward.FEEDFORWARD:
            yield from feedforward.candidates(problem, Unit.of_loop(problem.geometry, F, S), trim=True)
        elif self._method is feedforward.WITH_INNER_FEEDBACK:
            yield {
                "controller": problem.controller(wired, S),
                "inner_feedback": problem.controller(wiring.STATE, F),
            }
        else:
            yield from problem.candidates(wired, np.hstack([F, S]))

    def _with_an_observer(self, modes: ComplexArray) -> bool | None:
        for law in self._measurement.fitting("xw")[:1]:
            G = next(law.fit.gains()).particular[:, : self._problem.plant.order].T
            return self._control.shows("xw", modes, self._control.errors(G))
        return None

    def _observer_based(self) -> Iterator[Fields]:
        p = self._control.samples.plant
        n, q = p.Bw.shape
        for injection in islice(self._measurement.gains("xw"), _MOST_INJECTIONS):
            G = injection[:, :n].T
            for gain in self._control.gains("xw", self._control.errors(G)):
                controller = measured.observer_based(p.A, p.Bu, p.Cy, gain[:, :n], G, gain[:, n + q :])
                yield from measured.candidates(self._problem, wiring.DYNAMIC, *controller)


def second_opinion(method: Method, request: Request, problem: Problem) -> Interpolation | None:
    """Return the second opinion, unless the plant lacks some signal or has too many for a dense fit."""
    plant = problem.plant
    acting = plant.controls if "control" in method.sides else plant.measurements
    sizes = [plant.order, *(len(names) for names in (acting, plant.disturbances, plant.regulated))]
    widest = max(*sizes[1:], len(plant.measurements) * method.connection.measured)
    if (
        min(sizes) == 0
        or plant.order > tolerances.LARGE_ORDER
        or plant.order * widest > tolerances.FIT_UNKNOWNS
    ):
        return None
    return Interpolation(method, request, problem)
