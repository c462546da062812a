"""What every decoupling gain must do, when it reads y or has to serve several plants at once.

Under such a gain, the states that w reaches lie between a lower and an upper subspace: at first S* and V*.
Three rules then tighten the bounds, each making the others stronger:

* The gain takes the lower subspace into the next upper one. That is a linear equation for it.
* Where all remaining gains take a state of the lower subspace to the same place, that place is reached.
* Dually, where they all agree on a state's distance from the next upper subspace, that must be zero.

A contradiction proves that no gain exists. If the lower subspaces become invariant, all remaining gains
decouple. Otherwise `completions` makes choices, and lets the rules draw the consequences.
"""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from geodec.designs.periodic.family import Family, GainEquation
from geodec.designs.periodic.problem import PeriodicProblem
from geodec.geometry.periodic.steps import Step
from geodec.linalg.matrix import Decision, hstack, vstack
from geodec.linalg.subspace import Subspace, columns, equations, inclusion, plus

MOST_ENTRIES = 400
"""The largest gain, in entries, for which the bounds are worked out."""

_CHOICES, _CHOICES_PER_STEP = 30, 4
"""The budget of the search."""

_LONGEST_TRAIL = 16


class Conflict(NamedTuple):
    """No gain at `step` meets all demands."""

    step: int
    gap: float


class _Case(NamedTuple):
    """One plant: the terms of its closed loop at each step, and its bounds."""

    terms: list[list[GainEquation]]
    lower: list[Subspace]
    upper: list[Subspace]


def _terms(step: Step) -> list[GainEquation]:
    (A, *drifts), zeros = step.A, step.A[0].arithmetic.zeros
    (_, B, C), *others = (GainEquation(zeros(*A.shape), B, C) for B in step.Bu for C in step.Cy)
    return [GainEquation(A, B, C), *others, *(GainEquation(drift, zeros(*B.shape), C) for drift in drifts)]


@dataclass
class Bounds:
    """The gains still possible at each step. At the `unsettled` steps, not all keep the lower subspaces."""

    cases: list[_Case]
    families: list[Family]
    unsettled: set[int] = field(default_factory=set)
    gap: float = math.inf

    @classmethod
    def of(cls, problems: Sequence[PeriodicProblem]) -> Bounds:
        """Start from S* and V* of each problem. Call `tighten` next."""
        cases = [_Case(list(map(_terms, p.steps)), list(p.s_star), list(p.v_star)) for p in problems]
        steps = problems[0].steps
        B, C = steps[0].Bu[0], steps[0].Cy[0]
        return cls(cases, [Family.of_all(B.arithmetic, B.shape[1], C.shape[0])] * len(steps))

    def copy(self) -> Bounds:
        cases = [_Case(case.terms, list(case.lower), list(case.upper)) for case in self.cases]
        return replace(self, cases=cases, families=list(self.families), unsettled=set(self.unsettled))

    def tighten(self, steps: Iterable[int] | None = None) -> Conflict | None:
        """Apply the rules at these steps, by default all, and wherever that changes something."""
        period = len(self.families)
        waiting = deque(range(period) if steps is None else steps)
        queued = set(waiting)
        while waiting:
            k = waiting.popleft()
            queued.remove(k)
            decision, moved = self._visit(k, (k + 1) % period)
            if not decision.holds:
                return Conflict(k, min(decision.gap, self.gap))
            self.gap = min(self.gap, decision.gap)
            again = sorted({step % period for step in moved} - queued)
            waiting.extend(again)
            queued.update(again)
        return None

    def _visit(self, k: int, then: int) -> tuple[Decision, set[int]]:
        """Apply the rules once. Return whether all is consistent, and the steps to visit again."""
        family, decision = self.families[k].meeting(self._mapping(k, "lower", "upper"))
        moved: set[int] = set()
        if not decision.holds:
            return decision, moved
        self.families[k] = family
        self.unsettled.discard(k)
        for terms, lower, upper in self.cases:
            states, rows = columns(lower[k]), equations(upper[then])
            reached, seen = [], []
            for term in terms[k]:
                motion = term.at(family.base)
                steady = family.steady_columns(term.between(equations(lower[then]), states))
                reached.append(motion @ states @ steady)
                seen.append(family.steady_rows(term.between(rows, columns(upper[k]))) @ rows @ motion)
                if steady.shape[1] < lower[k].dim:
                    self.unsettled.add(k)
            grown, shrunk = plus(lower[then], hstack(*reached)), plus(upper[k].perp, vstack(*seen).T).perp
            self.gap = min(self.gap, grown.gap, shrunk.gap)
            if grown.dim > lower[then].dim:
                lower[then] = grown
                moved |= {k, k + 1}
            if shrunk.dim < upper[k].dim:
                upper[k] = shrunk
                moved |= {k - 1, k}
            for step in (k, then) if moved else ():
                if not (nested := inclusion(lower[step], upper[step])).holds:
                    return nested, moved
        return decision, moved

    def _mapping(self, k: int, source: str, target: str) -> list[GainEquation]:
        """Return the equations for taking one of the two bounds into one of the next step's."""
        then = (k + 1) % len(self.families)
        return [
            term.between(equations(getattr(case, target)[then]), columns(getattr(case, source)[k]))
            for case in self.cases
            for term in case.terms[k]
        ]

    def _pinned(self, k: int, random: np.random.Generator) -> list[GainEquation]:
        """Return equations that fix the gain, where the lower subspaces feel it, at a random member."""
        family = self.families[k]
        weights = family.base.arithmetic.constant(random.integers(-2, 3, (1, family.dim)).astype(float))
        gain = family.member(weights)
        return [
            GainEquation(-(left @ gain @ right), left, right)
            for _, left, right in self._mapping(k, "lower", "lower")
        ]

    def _chosen(self, k: int, random: np.random.Generator, shuffled: bool) -> Bounds | None:
        """Return the bounds after the first choice for step k that narrows its gains without a conflict."""
        choices = [self._mapping(k, bound, bound) for bound in ("lower", "upper")]
        choices += [self._pinned(k, random) for _ in range(2)]
        for index in random.permutation(len(choices)) if shuffled else range(len(choices)):
            family, decision = self.families[k].meeting(choices[index])
            if decision.holds and family.dim < self.families[k].dim:
                trial = self.copy()
                trial.families[k] = family
                if trial.tighten([k]) is None:
                    return trial
        return None

    def completions(self) -> Iterator[Bounds]:
        """Yield bounds with no unsettled step, found by choosing at one step after another.

        At a dead end some of the latest choices are taken back, and made again in another order.
        """
        random, period = np.random.default_rng(0), len(self.families)
        trail, shuffled = deque([self], maxlen=_LONGEST_TRAIL), False
        for _ in range(_CHOICES + _CHOICES_PER_STEP * period if self.unsettled else 1):
            state = trail[-1]
            if not state.unsettled:
                yield state
                trail, shuffled = deque([self], maxlen=_LONGEST_TRAIL), True
                continue
            first = heapq.nsmallest(4 if shuffled else 1, state.unsettled)
            if chosen := state._chosen(int(random.choice(first)), random, shuffled):
                trail.append(chosen)
            else:
                shuffled = True
                for _ in range(min(random.geometric(0.4), len(trail) - 1)):
                    trail.pop()
