"""The least norm under a limit on the effort of each control: a search for the prices that just keep the limits.

The common scale of the prices is found by interpolation between a loop that keeps the limits and one that does not.
Then the prices of the controls that have effort to spare are lowered, and the scale is found again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from geodec.designs.attenuation.attenuator import Attenuator
from geodec.designs.attenuation.prices import Market, Offer
from geodec.designs.attenuation.search import Loop
from geodec.linalg.tolerances import SMALLEST_GOAL
from geodec.model import formatting
from geodec.model.arrays import Array
from geodec.model.design import Verdict, Witness
from geodec.model.results import NORMS

_MOST_ROUNDS, _MOST_SCALES, _MOST_PROOFS = 12, 14, 16

_PATIENCE = {"hinf": 2, "h2": 5}
"""The rounds without progress after which the search ends. Only for the H2 norm can the gap always be closed."""

_WIDEST = 25.0
"""The search moves the logarithm of the prices at most this far from its start."""


class LimitedEffort:
    """One plant with limits on some of its controls. The attenuator's search keeps every loop that is tried."""

    def __init__(self, attenuator: Attenuator, limits: Mapping[str, float]) -> None:
        self.attenuator, self.market = attenuator, Market(attenuator, list(limits))
        self.limits = np.array(list(limits.values()))

    @cached_property
    def _prices(self) -> Array:
        """The search moves them from this start."""
        return (self.attenuator.lower_bound or self.attenuator.scale / 10) / self.limits

    @property
    def _has_time(self) -> bool:
        """Each priced plant takes at least one decision, which cannot be interrupted. None is begun without time."""
        return self.attenuator.budget.remaining() > 0

    def loads(self, loop: Loop) -> Array:
        """Return each effort as a share of its limit."""
        return np.array([loop.norms.efforts[name] for name in self.market.controls]) / self.limits

    def allows(self, loop: Loop) -> bool:
        return bool(self.loads(loop).max() <= 1)

    @property
    def floor(self) -> float:
        """The lower bound on the norm within the limits."""
        return self.market.floor(self.limits)

    @property
    def best(self) -> Loop | None:
        """The best loop so far that keeps the limits."""
        return next(
            filter(self.allows, sorted(self.attenuator.search.loops, key=lambda loop: loop.norm)), None
        )

    @property
    def _is_done(self) -> bool:
        a, best = self.attenuator, self.best
        enough = max((1 + a.slack) * self.floor, SMALLEST_GOAL * a.scale)
        return bool(best and best.norm <= enough) or not self._has_time

    def solve(self) -> str | None:
        """Search for the best loop. Return the proof that no controller keeps the limits, if there is one."""
        if refusal := self.refusal():
            return refusal
        for _ in self._rounds():
            if refusal := self._refusal_together():
                return refusal
        self._raise_the_floor()
        if self.best is None:
            self.attenuator.idle  # noqa: B018 (this enters the open loop, which keeps any limit)
        return None

    def refusal(self) -> str | None:
        """Return the proof that one of the limits is too tight by itself, if one is found in time."""
        return next(filter(None, map(self._refusal_alone, self.market.controls, self.limits)), None)

    def _refusal_alone(self, control: str, limit: float) -> str | None:
        alone, name = Market(self.attenuator, [control]), NORMS[self.attenuator.criterion]
        if self.best is not None or not self._has_time:
            return None
        # Every stable loop has a finite H-infinity norm.
        if (
            self.attenuator.criterion == "h2"
            and alone.priced(np.ones(1)).finiteness.verdict == Verdict.UNSOLVABLE
        ):
            return (
                f"The {name} norm of z is finite only if w passes straight through to {control}, "
                f"and then the {name} norm of {control} is infinite."
            )
        if self._has_time and (least := alone.priced(np.ones(1), with_z=False).lower_bound) > limit:
            return (
                f"Just to stabilise the plant, {control} needs an effort of at least {formatting.number(least)}, "
                f"and its limit is {limit:g}."
            )
        return None

    def _refusal_together(self) -> str | None:
        if self.best is not None or len(self.limits) == 1 or not self._has_time:
            return None
        prices = self._prices / np.linalg.norm(self._prices * self.limits)
        if (share := self.market.priced(prices, with_z=False).lower_bound) <= 1:
            return None
        return (
            f"Just to stabilise the plant, one of {formatting.listing(self.market.controls)} needs at least "
            f"{formatting.number(share)} times its limit on effort."
        )

    def _rounds(self) -> Iterator[None]:
        """Change the ratios of the prices until the norm is near its lower bound, or stops falling."""
        slack, steps = self.attenuator.slack, np.ones(len(self.limits))
        spare, norms = np.zeros(len(self.limits)), [math.inf] * _PATIENCE[self.attenuator.criterion]
        for _ in range(_MOST_ROUNDS):
            yield
            loop = self._scaled()
            earlier, *norms = *norms, self.best.norm if self.best else math.inf
            if loop is None or self._is_done or earlier < (1 + slack / 2) * norms[-1] < math.inf:
                break
            loads = self.loads(loop).clip(SMALLEST_GOAL)
            values = (self._prices * self.limits) ** 2
            if np.sum(values * (loads.max() ** 2 - loads**2)) <= slack / 2 * loop.norm**2:
                break
            # A step that goes the same way as the last grows, and one that turns back shrinks.
            before, spare = spare, np.log(loads) - np.average(np.log(loads), weights=values)
            steps = np.where(spare * before < 0, steps / 2, steps * 1.5 ** (spare * before > 0))
            self._prices = self._prices * np.exp((steps * spare).clip(-2, 2))

    def _scaled(self) -> Loop | None:
        """Scale the prices until the highest load is just below 1. Return the loop that comes nearest."""
        if not self._has_time:
            return None
        start, scale, offers = self._prices, 0.0, dict[float, Offer]()
        for done in range(_MOST_SCALES):
            self.attenuator.budget.report("Pricing the controls", done, _MOST_SCALES)
            offers[scale] = self.market.offer(start * math.exp(scale))
            if self._is_done or (found := self._next_scale(offers)) is None or abs(found) > _WIDEST:
                break
            scale = found
        tried = [(loop, offer.prices) for offer in offers.values() for loop in offer.loops if loop]
        if not tried:
            return None
        loop, self._prices = min(tried, key=lambda pair: (max(self.loads(pair[0]).max(), 1), pair[0].norm))
        return loop

    def _next_scale(self, offers: Mapping[float, Offer]) -> float | None:
        """Return the most promising logarithm of the scale, or None if it promises too little."""
        loops = [loop for offer in offers.values() for loop in offer.loops if loop]
        reached = min((loop.norm for loop in loops if self.allows(loop)), default=math.inf)
        low, high = min(offers), max(offers)
        if any(loop and self.allows(loop) and loop.norm < 2 * reached for loop in offers[low].loops):
            return low - max(1.0, high - low)
        if math.isinf(reached):
            return high + max(1.0, high - low)
        promise, scale = min(self._crossings(offers), default=(math.inf, 0.0))
        return scale if promise * (1 + self.attenuator.slack / 4) < reached else None

    def _crossings(self, offers: Mapping[float, Offer]) -> Iterator[tuple[float, float]]:
        """Yield for each level the norm and the scale at which the highest load is estimated to pass 1."""
        aim, scales = -self.attenuator.slack / 10, sorted(offers)
        for loops in zip(*(offers[scale].loops for scale in scales), strict=True):
            known = [(scale, loop) for scale, loop in zip(scales, loops, strict=True) if loop]
            for (left, cheap), (right, dear) in pairwise(known):
                if self.allows(dear) and not self.allows(cheap):
                    over, under = (np.log(self.loads(each).max()) for each in (cheap, dear))
                    share = (over - aim) / (over - under) if np.isfinite(over - under) else 0.5
                    promise = cheap.norm ** (1 - share) * dear.norm**share
                    yield promise, left + np.clip(share, 0.05, 0.95) * (right - left)

    def _raise_the_floor(self) -> None:
        """Climb to the prices with the highest bound. For the H-infinity norm they are not those of the best loop."""
        if self._is_done:
            return
        prices, step = self._prices, 1.0
        height = self.market.prove(prices).square(self.limits)
        for _ in range(_MOST_PROOFS):
            if self._is_done or abs(step) < 1 / 16:
                return
            if (other := self.market.prove(prices * math.exp(step)).square(self.limits)) > height:
                prices, height = prices * math.exp(step), other
            else:
                step = -step if step > 0 else -step / 2

    def limit(self) -> Witness | None:
        """Name the limits that set the lower bound, unless the plant alone has nearly the same."""
        a = self.attenuator
        if self.floor <= (1 + a.slack) * a.lower_bound:
            return None
        values = max(self.market.bounds, key=lambda bound: bound.square(self.limits)).prices * self.limits
        names = [
            name
            for name, value in zip(self.market.controls, values, strict=True)
            if value >= values.max() / 5
        ]
        free = (
            f"the lower bound is {formatting.number(a.lower_bound)}"
            if a.lower_bound
            else "the lower bound is zero"
        )
        return Witness(
            f"The limit is set by the effort allowed to {formatting.listing(names, 4)}. With any effort, {free}."
        )
