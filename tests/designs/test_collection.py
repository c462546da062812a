"""The public problem collection: plain, in other units, and rotated."""

from collections import Counter

import numpy as np
import pytest
from support import cases, disguises, judge

import geodec as gd

pytestmark = cases.needs_cases


@pytest.mark.parametrize("disguise", disguises.OF_THE_STATE)
def test_compleib_answers(disguise):
    grades = {
        (name, key): judge.grade(plant, key, answer)
        for name, plant, expected in judge.disguised("compleib", disguise)
        for key, answer in expected["solvable"].items()
    }
    assert [question for question, grade in grades.items() if grade == "wrong"] == []
    for using in ("state", "full_information", "feedforward", "dynamic", "static"):
        tally = Counter(grade for (_, key), grade in grades.items() if key.startswith(using))
        assert tally["undecided"] <= (0 if disguise == "plain" else 0.02 * tally.total()), using


def test_compleib_dimensions_and_zeros():
    for name, plant, expected in judge.disguised("compleib", "plain"):
        found = gd.structure(plant.path())
        dims = {"dim_v_star": found.v_star, "dim_s_star": found.s_star, "dim_r_star": found.r_star}
        if "dim_v_m" in expected:
            dims["dim_v_m"] = gd.subspaces.self_bounded(plant)
        assert {key: space.dim for key, space in dims.items()} == {key: expected[key] for key in dims}, name
        zeros = [complex(*zero) for zero in expected["zeros"]]
        assert judge.same_modes(found.zeros, zeros), name
        assert judge.same_modes(gd.zeros(plant.path()), zeros), name


def test_exactly_solvable_problems_are_almost_solvable():
    for name, plant, expected in judge.disguised("compleib", "plain"):
        for using in ("state", "full_information", "dynamic"):
            if expected["solvable"][f"{using}+stable"]:
                assert gd.almost_decouple(plant, using).verdict == "solvable", (name, using)


@pytest.mark.parametrize("disguise", ["plain", "rotated"])
def test_almost_verdicts_and_controllers(disguise):
    reached = []
    for name, plant, expected in judge.disguised("almost", disguise):
        using = expected["using"]
        assert gd.almost_decouple(plant, using).verdict == (
            "solvable" if expected["almost"] else "unsolvable"
        ), name
        assert judge.grade(plant, f"{using}+stable", expected["exact"]) == "right", name
        if using == "dynamic":
            assert all(condition.holds for condition in gd.scb_conditions(plant)) == expected["almost"], name
        if expected["almost"]:
            gamma = 0.01 * judge.peak_on_the_boundary(plant.A, plant.Bw, plant.Cz, plant.Dzw, plant.dt)
            controller = gd.almost_decouple(plant, using, gamma).controller
            reached.append(controller is not None)
            if controller is not None:
                loop = judge.closed_loop(plant, controller, using)
                assert judge.is_stable(loop[0], plant.dt), name
                assert judge.peak_on_the_boundary(*loop, plant.dt) < gamma, name
    assert np.mean(reached) >= 0.95


@pytest.mark.parametrize("stable", [False, True])
def test_static_problems(stable):
    random, solved = np.random.default_rng(0), []
    for name, plant, expected in judge.disguised("static", "plain"):
        design = gd.decouple(plant, "static", stable=stable)
        assert design.verdict != "unsolvable", name
        solved.append(design.verdict == "solvable")
        assert design.controller is None or judge.works(plant, design.controller, "static", stable), name
        if design.solutions is not None:
            assert expected["one_gain"] in design.solutions, name
            member = design.solutions.member(random.standard_normal(design.solutions.dim))
            assert gd.check(plant, member, "static", stable=False), name
    assert np.mean(solved) >= 0.9
