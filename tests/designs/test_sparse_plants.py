"""Grids and platoons: gains that read what they need, and multiple modes that stay exact."""

import numpy as np
import pytest
from support import disguises

import geodec as gd


def platoon(cars, headway=0.7):
    """Each car has a spacing error, a relative speed and an acceleration. The first state is the leader's."""
    n = 3 * cars + 1
    A, unit = np.zeros((n, n)), np.eye(n)
    A[0, 0] = -10
    for e in range(1, n, 3):
        A[e : e + 3, e - 1 : e + 3] = [[0, 0, 1, -headway], [1, 0, 0, -1], [0, 0, 0, -10]]
    return gd.Plant(A, 10 * unit[:, 3::3], 10 * unit[0], unit[1::3])


@pytest.mark.parametrize(("cars", "headway"), [(5, 0.7), (20, 2 / 3), (50, 0.7)])
def test_like_cars_get_like_gains_and_exact_modes(cars, headway):
    plant = platoon(cars, headway)
    design = gd.decouple(plant, stable=gd.Region(decay=1))
    assert design.fixed_modes == pytest.approx([-10] + [-1 / headway] * cars)
    assert design.notes == ()
    own = np.array([row[3 * car : 3 * car + 4] for car, row in enumerate(design.controller.D)])
    assert own == pytest.approx(np.tile(own[0], (cars, 1)))
    assert np.count_nonzero(design.controller.D) == np.count_nonzero(own)
    assert gd.decouple(plant, stable=gd.Region(decay=1.6)).verdict == "unsolvable"


def test_the_zeros_of_a_platoon_in_positions():
    cars, n = 60, 183
    A, unit = np.kron(np.eye(cars + 1), [[0, 1, 0], [0, 0, 1], [0, 0, -10]]), np.eye(n)
    spacing = unit[:-3:3] - unit[3::3] - unit[4::3] / 1.5
    assert gd.zeros((A, unit[:, 5::3], spacing, 0)) == pytest.approx([-10] + [-1.5] * cars + [0, 0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("cars", "scattered"), [(3, False), (50, True)])
def test_modes_that_rounding_scatters_come_with_a_warning(cars, scattered, seed):
    design = gd.decouple(disguises.rotated(platoon(cars), np.random.default_rng(seed)))
    assert any("sensitive to rounding" in note for note in design.notes) == scattered


@pytest.mark.parametrize("using", ["state", "full_information"])
@pytest.mark.parametrize(("side", "conduction"), [(7, 1.0), (13, np.pi)])
def test_heaters_around_a_cell_read_only_its_neighbourhood(side, conduction, using):
    line, unit, cell = (
        np.eye(side, k=1) + np.eye(side, k=-1) - 2 * np.eye(side),
        np.eye(side**2),
        side**2 // 2,
    )
    A = conduction * (np.kron(np.eye(side), line) + np.kron(line, np.eye(side)))
    plant = gd.Plant(A, unit[:, cell + np.array([-1, 1, -side, side])], unit[1], unit[cell])
    read = np.flatnonzero(gd.decouple(plant, using).controller.D.any(axis=0))
    assert np.all(np.abs(read // side - side // 2) + np.abs(read % side - side // 2) == 2)


@pytest.mark.parametrize("using", ["state", "static", "dynamic"])
def test_a_gain_holds_exact_zeros_and_no_rounding_errors(using):
    A, unit = np.pi * (np.eye(12, k=1) + np.eye(12, k=-1) - 2.1 * np.eye(12)), np.eye(12)
    gain = gd.decouple(gd.Plant(A, unit[5], unit[-1], unit[0], unit), using).controller.D
    assert np.flatnonzero(gain).tolist() == [6]


def test_the_blocks_of_a_cascade_give_no_eigenvalue_that_the_matrix_lacks():
    from geodec.linalg.floating.cascade import sharpened

    system = np.diag([1.0, 2, 3, 4, 5, 6])[None]
    assert sharpened(np.array([[1 + 1e-12, 2, 3]]), system, 6, 1.0).tolist() == [[1, 2, 3]]
    assert sharpened(np.array([[1.3, 2, 3]]), system, 6, 1.0).tolist() == [[1.3, 2, 3]]


def test_a_sparser_gain_is_not_bought_with_a_much_higher_one():
    from geodec.designs.local import sparser_than
    from geodec.designs.poles import Placer
    from geodec.engine.data import Numerics
    from geodec.engine.problem import plant_data

    A, unit = np.eye(8, k=1) + np.eye(8, k=-1) - 2 * np.eye(8), np.eye(8)
    problem = plant_data(gd.Plant(A, unit[1] + 1e-3 * unit[0], unit[-1], unit[0]), Numerics()).floating
    rival, placer = np.ones((1, 8)), Placer(None, problem.rate, 0.0)
    assert sparser_than(rival, problem, placer) is None
    assert np.count_nonzero(sparser_than(1e3 * rival, problem, placer)) == 1


def test_a_sparse_plant_with_nothing_to_regulate_is_just_stabilised():
    plant = gd.Plant(np.diag([1, -1, -2]), [1, 0, 0], [1, 0, 0], np.zeros((0, 3)))
    assert gd.decouple(plant).controller.D[0, 0] < -1
