"""Which searches for hardware to run, and in what order to offer their results."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

from geodec.advice import hardware
from geodec.advice.hardware import Catalogue
from geodec.advice.question import out_of_time
from geodec.budget import Budget, OutOfTime
from geodec.model.advice import Suggestion
from geodec.parallel import Runner


class Searched(NamedTuple):
    """The suggestions, a note on each search that failed, and the doubtful actuators that were never tried."""

    suggestions: tuple[Suggestion, ...]
    notes: list[str]
    passed_over: dict[int, str]


def suggest(
    offer: Catalogue, runner: Runner, budget: Budget, patience: float = math.inf, *, vetted: bool
) -> Searched:
    """Search for the fewest sensors, the fewest actuators, and a mixture. `patience` is as in `hardware.fewest`.

    Unless the user has `vetted` the actuators, sensors come first, and the actuators that seem unbuildable are tried
    only when all the other candidates together are not enough.
    """
    actuators = frozenset(range(offer.actuators))
    sensors = frozenset(range(offer.actuators, offer.actuators + offer.sensors))
    passed_over = {} if vetted else offer.doubts
    with suppress(OutOfTime):  # each search then says that it had no time
        if passed_over and hardware.is_ruled_out(offer, sensors | actuators.difference(passed_over)):
            passed_over = {}
    actuators = actuators.difference(passed_over)
    found: list[Suggestion] = []
    notes = []
    pools = {"sensors": sensors, "actuators": actuators}
    if sensors and actuators:
        pools["sensors and actuators"] = sensors | actuators
    searches = [(kind, pool) for kind, pool in pools.items() if pool]
    for kind, pool in searches:
        fewest = min((suggestion.size for suggestion in found), default=len(pool) + 1)
        mixed = " and " in kind
        if mixed and fewest == 1:
            continue
        share = budget.of_the_rest(1.0 if kind == searches[-1][0] else 0.5)
        try:
            result, is_cut_short = hardware.fewest(offer, pool, runner, share, f"Choosing {kind}", patience)
        except OutOfTime:
            notes.append(out_of_time(f"a choice among the candidate {kind}"))
            continue
        if is_cut_short:
            notes.append(
                f"The time limit cut short the search among the candidate {kind}: some sets were not tried."
            )
        elif isinstance(result, str):
            notes.append(f"Of the candidate {kind}, {result}.")
        if isinstance(result, Suggestion) and (not mixed or result.size < fewest):
            found.append(result)
    found.sort(key=lambda suggestion: (bool(suggestion.actuators) and not vetted, suggestion.size))
    return Searched(tuple(found), notes, passed_over)
