"""Small degenerate plants against the textbook route, and what must not change a verdict."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cases, disguises, judge, oracle, planted

import geodec as gd

USINGS = ("state", "full_information", "feedforward", "dynamic")
seeds = st.integers(0, 10**6)


def draw(seed):
    random = np.random.default_rng(seed)
    return planted.sparse_plant(random, dt=seed % 2), random


def assert_same_verdict(first, second):
    # Only exact arithmetic can use z3, so on rounded data its "no" becomes "undecided".
    by_z3 = any(condition.name == "real_solution" for condition in first.conditions)
    assert first.verdict == second.verdict or (by_z3 and second.verdict == "undecided")


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize("using", cases.first_and_slow(USINGS))
def test_verdicts_match_the_textbook(using, arithmetic):
    solvable = 0
    for seed in range(120):
        plant, _ = draw(seed)
        for stable in (False, True):
            design = gd.decouple(plant, using, stable=stable, arithmetic=arithmetic)
            assert design.arithmetic == arithmetic
            if any(c.name == "well_posed" and not c.holds for c in design.conditions):
                continue
            assert design.verdict == (
                "solvable" if oracle.solvable(plant, using, stable) else "unsolvable"
            ), seed
            if design.controller is not None:
                solvable += 1
                assert judge.works(plant, design.controller, using, stable), seed
    assert solvable > 40


@given(seeds, st.sampled_from([*USINGS, "static"]), st.booleans(), st.sampled_from(["units", "rotated"]))
@settings(max_examples=120)
def test_a_change_of_state_coordinates_keeps_the_verdict(seed, using, stable, disguise):
    plant, random = draw(seed)
    changed = disguises.OF_THE_STATE[disguise](plant, random)
    first, second = (gd.decouple(p, using, stable=stable, time_limit=2) for p in (plant, changed))
    assert_same_verdict(first, second)


@given(seeds, st.sampled_from([*USINGS, "static"]))
@settings(max_examples=100)
def test_units_of_signals_and_time_keep_the_verdict(seed, using):
    plant, random = draw(2 * seed)
    u, w, z, y = (
        np.pi ** random.integers(-8, 9, len(names))
        for names in (plant.controls, plant.disturbances, plant.regulated, plant.measurements)
    )
    speed, z, y = np.e ** random.integers(-25, 26), z[:, None], y[:, None]
    changed = gd.Plant(
        *(speed * plant.A, speed * plant.Bu * u, speed * plant.Bw * w, z * plant.Cz, y * plant.Cy),
        Dzu=z * plant.Dzu * u,
        Dzw=z * plant.Dzw * w,
        Dyu=y * plant.Dyu * u,
        Dyw=y * plant.Dyw * w,
    )
    first, second = (gd.decouple(p, using, time_limit=2) for p in (plant, changed))
    assert_same_verdict(first, second)


@given(seeds, st.booleans())
def test_measurement_feedback_is_self_dual(seed, stable):
    plant, _ = draw(seed)
    first, second = (gd.decouple(p, "dynamic", stable=stable) for p in (plant, plant.dual()))
    assert first.verdict == second.verdict
    if first.controller is not None:
        assert judge.same_modes(first.fixed_modes, second.fixed_modes)
        assert gd.check(plant.dual(), first.controller.dual(), "dynamic", stable=stable)


@given(seeds, st.sampled_from(USINGS))
@settings(max_examples=100)
def test_fixed_modes_are_closed_loop_poles(seed, using):
    plant, _ = draw(seed)
    design = gd.decouple(plant, using, stable=False)
    if design.controller is not None:
        assert judge.includes_modes(design.check.poles, design.fixed_modes, tol=1e-2)


@given(seeds, st.booleans())
def test_a_planted_gain_has_the_fixed_modes_of_every_design(seed, feedthrough):
    plant, gain = planted.around_a_gain(
        np.random.default_rng(seed), 5, 2, 2, seed % 2, feedthrough=feedthrough
    )
    poles = np.linalg.eigvals(plant.A + plant.Bu @ gain @ plant.Cy)
    for using in ("full_information", "dynamic", "static"):
        design = gd.decouple(plant, using, stable=using != "static")
        assert design.verdict == "solvable"
        assert judge.includes_modes(poles, design.fixed_modes, tol=1e-2)


@pytest.mark.parametrize("using", [*USINGS, "static"])
@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize("empty", ["n", "m", "q", "p"])
def test_plants_with_nothing_of_one_kind(using, arithmetic, empty):
    n, m, q, p = (int(name != empty) for name in "nmqp")
    plant = gd.Plant(
        *(-np.ones((n, n)), np.ones((n, m)), np.ones((n, q)), np.ones((p, n)), np.ones((1, n))),
        Dzu=np.ones((p, m)),
        Dyw=np.ones((1, q)),
    )
    design = gd.decouple(plant, using, arithmetic=arithmetic)
    assert design.verdict == ("unsolvable" if empty == "m" else "solvable")
    assert design.verdict.upper() in str(design)
