"""Limits on effort keep the time limit, by a clock on which each priced plant takes one second."""

from types import SimpleNamespace

import numpy as np
import pytest

import geodec as gd
from geodec import budget
from geodec.designs.attenuation.prices import Market
from geodec.designs.regulation.shaping import Shaper

UNSTABLE = gd.Plant([[1]], [[1, 1, 1]], [1], [1])


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, usual=Market.priced)

    def priced(*arguments, **options):
        clock.now += 1
        return clock.usual(*arguments, **options)

    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(Market, "priced", priced)
    return clock


@pytest.mark.parametrize("norm", ["hinf", "h2"])
@pytest.mark.parametrize("limit", [0.5, 1.5, 2.5])
def test_no_proof_starts_after_the_limit_and_a_time_out_is_no_finding(limit, norm, clock):
    best = gd.attenuate(UNSTABLE, norm=norm, effort=0.1, time_limit=limit)
    assert clock.now < limit + 1
    assert best.verdict == "undecided" and "time limit ran out" in best.reason


def test_with_more_time_the_proof_is_found(clock):
    assert gd.attenuate(UNSTABLE, effort=0.1, time_limit=9).verdict == "unsolvable"


def test_a_stable_plant_has_its_open_loop_when_the_time_is_up(clock):
    best = gd.attenuate(UNSTABLE.replace(A=[[-1]]), effort=0.1, time_limit=0.5)
    assert clock.now == 1 and best.check and not best.optimal
    assert best.norm == pytest.approx(1) and "time limit ran out" in best.reason


@pytest.mark.slow
def test_a_regulator_does_not_restart_the_clock(clock, monkeypatch):
    def ranked(self, usual=Shaper.ranked):
        clock.now += 5
        return usual(self)

    plant = gd.Plant(np.diag([1, -1]), [1, 1], [1, 0], [0, 1])
    options = {"frequencies": [3], "using": "state", "effort": 0.5}
    assert gd.regulate(plant, **options).verdict == "unsolvable"
    monkeypatch.setattr(Shaper, "ranked", ranked)
    clock.now = 0
    design = gd.regulate(plant, **options, time_limit=2)
    assert design.verdict == "undecided" and "time limit ran out" in design.reason
    assert clock.now % 5 == 0
