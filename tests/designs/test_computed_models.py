"""Plants in the forms that tools compute: planted gains, planted obstacles, and models that were once misjudged."""

from collections import Counter

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from support import cases, chains, disguises, judge, special_coordinates

import geodec as gd

USINGS = "state", "full_information", "feedforward", "static", "dynamic"


@pytest.mark.parametrize("obstacle", cases.first_and_slow(["zero", "leak", None]))
def test_planted_answers_survive_every_disguise(obstacle):
    """Each disguise meets each family of plants, and the designs take turns."""
    problems = [
        (seed, disguise) for disguise in disguises.BY_TOOLS for seed in range(8 if obstacle is None else 4)
    ]
    grades = {
        (*problem, USINGS[index % 5]): chains.grade(*problem, USINGS[index % 5], obstacle)
        for index, problem in enumerate(problems)
    }
    assert [question for question, grade in grades.items() if grade == "wrong"] == []
    tally = Counter(grades.values())
    assert tally["right"] >= 0.75 * len(grades)
    assert tally["undecided"] <= (2 if obstacle else 1)


def test_the_noise_in_the_numerators_of_a_long_chain_is_no_obstacle():
    """At high frequencies it outweighs the true response, but it is far below the peak, and the check excuses it."""
    grades = [chains.grade(seed, "ss2tf", "state") for seed in (1, 25, 29)]
    assert "wrong" not in grades
    assert grades.count("skipped") <= 1, "ss2tf's own rounding may spoil one planted gain"


@pytest.mark.slow
def test_real_coefficients_that_look_like_rounding_errors_prove_nothing():
    """The leading coefficients of the sensors' numerators lie 14 decades below the last ones, and still count."""
    assert chains.grade(10, "ss2tf", "static") in ("right", "undecided")


def modal_building(floors, mass=345600.0, k=3.404e8):
    """Wind on the roof, a force halfway up, and floor 1 to be kept still."""
    K = k * (2 * np.eye(floors) - np.eye(floors, k=1) - np.eye(floors, k=-1))
    K[-1, -1] = k
    squares, shapes = np.linalg.eigh(K / mass)
    A = np.block([[0 * K, np.eye(floors)], [-np.diag(squares), -0.002 * np.diag(squares)]])
    position, velocity = np.vsplit(np.kron(np.eye(2), shapes / np.sqrt(mass)), 2)
    link = slice(floors // 2, floors // 2 + 2)
    sensors = np.vstack([position[link], velocity[link]])
    return gd.Plant(A, velocity[floors // 2], velocity[-1], position[1], sensors)


@pytest.mark.parametrize("using", USINGS)
@pytest.mark.parametrize("floors", [8, 20])
def test_a_building_in_modal_coordinates(floors, using):
    plant = modal_building(floors)
    design = gd.decouple(plant, using)
    assert design.verdict == "solvable"
    assert judge.works(plant, design.controller, using, stable=True)


def test_the_other_designs_on_that_building():
    plant = modal_building(20)
    assert gd.check(plant, gd.decouple(plant, "feedforward", inner_feedback=True))
    assert gd.check(plant.dual(), gd.observer(plant.dual(), "z"))
    assert gd.almost_decouple(plant, "state").verdict == "solvable"


def test_a_sensor_far_from_the_actuator_takes_an_observer():
    plant = modal_building(16)
    plant = plant.replace(Cy=np.roll(plant.Bw.T, 16))  # the position of the roof
    assert judge.works(plant, gd.decouple(plant, "dynamic").controller, "dynamic", stable=True)
    assert gd.decouple(plant, "static").verdict != "solvable"


def test_a_fitted_controller_does_not_claim_to_know_its_fixed_modes():
    design = gd.decouple(modal_building(20), "static")
    assert "fitted to the frequency response" in design.reason
    assert "not known" in design.notes[0] and "Fixed modes: none" not in str(design)


def test_a_zero_that_only_noise_creates_is_no_obstacle():
    from_u = [-3.552713678800501e-15, -1.4210854715202004e-14, 0.9999999999999787]
    from_w = [2.1316282072803006e-14, 3.0000000000000355]
    plant = gd.plant_from(control.tf([[from_u, from_w]], [[[1, 23, 62, 40]] * 2]), disturbances=1)
    assert gd.decouple(plant, "feedforward").controller(1j) == pytest.approx(-3)


@pytest.mark.parametrize(("body", "wheel"), [(250, 50), (300, 60), (317, 43)])
def test_the_wheel_hop_bounds_a_quarter_car(body, wheel):
    spring, damper, tyre = 16000, 1000, 190000
    force = np.array([spring, damper, 0, -damper])
    A = np.array([[0, 1, 0, -1], -force / body, [0, 0, 0, 1], (force - [0, 0, tyre, 0]) / wheel])
    plant = gd.Plant(A, [0, 1 / body, 0, -1 / wheel], [0, 0, -1, 0], A[1], Dzu=1 / body)
    design = gd.almost_decouple(plant, "state", gamma=5)
    assert design.verdict == "unsolvable"
    assert design.lower_bound == pytest.approx(np.sqrt(tyre * wheel) / body, rel=1e-5)


@pytest.mark.parametrize("step", [0.1, 0.25])
def test_feedforward_for_a_column_with_long_delays(step):
    """Wood and Berry's distillation column, with each delay a whole number of samples."""
    rows = [
        [(12.8, 16.7, 1), (-18.9, 21, 3), (3.8, 14.9, 8.1)],
        [(6.6, 10.9, 7), (-19.4, 14.4, 3), (4.9, 13.2, 3.4)],
    ]

    def entry(gain, lag, delay):
        return control.c2d(control.tf(gain, [lag, 1]), step) * control.tf(
            1, [1] + [0] * round(delay / step), step
        )

    entries = [[entry(*each) for each in row] for row in rows]
    numerators = [[each.num[0][0] for each in row] for row in entries]
    matrix = control.tf(numerators, [[each.den[0][0] for each in row] for row in entries], step)
    plant = gd.plant_from(matrix, disturbances=[2], regulated=[0, 1])
    assert judge.works(plant, gd.decouple(plant, "feedforward").controller, "feedforward", stable=True)


@pytest.mark.parametrize("step", [1e-3, 1e-2, 0.1, 1.0])
def test_sampling_keeps_a_hidden_mode(step):
    A = scipy.linalg.expm(step * np.array([[0, 0, 0], [-2, 2, -2], [-2, 3, -3]]))
    assert gd.zeros(gd.System(A, np.zeros((3, 0)), [[-1, 1, -1]], dt=step)) == pytest.approx([1])


@pytest.mark.parametrize("unit", [1e-12, 1e-8, 1e-4, 1e8])
def test_the_reachable_subspace_in_other_units(unit):
    A, B = np.array([[-1, unit], [2 / unit, -2]]), np.array([unit, 1]) / 3
    assert gd.subspaces.smallest_invariant(A, gd.image(B)).dim == 1
    assert gd.subspaces.largest_invariant(A.T, gd.kernel(B)).dim == 1


@pytest.mark.parametrize("link", [1e-7 / 3, 1e-7, 1e-12 / 3, 1e-20 / 3])
def test_a_weak_link_does_not_hide_a_direct_path(link):
    plant = gd.Plant(A=[[-1, link], [0, -1]], Bu=[1, link], Bw=[1, 0], Cz=[1, 0])
    assert gd.decouple(plant).verdict == "unsolvable"


@pytest.mark.parametrize("offset", [0, 1e-4, 1e-9])
def test_the_special_coordinates_agree_with_the_verdict_however_small_the_obstacle(offset):
    """The path from u has a zero at 2, and that from w one at 2 + offset."""
    plant = gd.Plant([[-1]], [-3], [-3 - offset], [1], [0], Dzu=1, Dzw=1, Dyw=1)
    holds = {condition.name: condition.holds for condition in gd.scb_conditions(plant, arithmetic="exact")}
    assert holds == dict.fromkeys("abcdef", True) | {"d": not offset}
    assert (gd.almost_decouple(plant).verdict == "solvable") == (not offset)
    if offset != 1e-9:
        assert holds == {
            condition.name: condition.holds for condition in special_coordinates.conditions(plant)
        }


def side_by_side(of_u, of_w, denominator, dt=0):
    return gd.plant_from(control.tf([[of_u, of_w]], [[denominator, denominator]], dt), disturbances=1)


@pytest.mark.parametrize("gain", [2, 3, 5])
@pytest.mark.parametrize("poles", [[0, 0, -3, -30], [-1, -2, -10, -20], [-1, -2, -3, -4, -5, -6]])
def test_the_huge_zeros_that_ss2tf_leaves_are_no_obstacle(poles, gain):
    A, B, C, D = scipy.signal.tf2ss([1], np.poly(poles))
    plant = side_by_side(*(scipy.signal.ss2tf(A, k * B, C, D)[0][0] for k in (1, gain)), np.poly(poles))
    design = gd.decouple(plant, "full_information")
    assert design.verdict == "solvable"
    assert design.controller.D[0, -1] == pytest.approx(-gain)


@pytest.mark.parametrize("poles", [[0, -1, -5, -10], [-1, -2, -5, -10]])
def test_the_errors_of_sampling_two_paths_apart_excite_no_zero(poles):
    of_u, of_w = (control.c2d(control.tf([gain], np.poly(poles)), 0.1) for gain in (1, 3))
    plant = side_by_side(of_u.num[0][0], of_w.num[0][0], of_u.den[0][0], 0.1)
    assert gd.decouple(plant, "full_information").controller.D[0, -1] == pytest.approx(-3)
