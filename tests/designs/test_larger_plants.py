"""Plants of some dozens of states, where one subspace that is known spares the staircase of another."""

from dataclasses import replace

import numpy as np
import pytest
from support import judge

import geodec as gd
from geodec.designs.static import roots
from geodec.engine.data import Numerics
from geodec.engine.problem import plant_data
from geodec.geometry.quadruple import Pair
from geodec.linalg.floating import Floating


def with_hidden_modes(n, unreached, unseen):
    """Return a rotated plant with spare controls and sensors, but for modes that they do not reach or see."""
    random = np.random.default_rng(n)
    A = random.standard_normal((n, n)) / np.sqrt(n) - 2 * np.eye(n)
    Bu, Bw, Cz, Cy = (random.standard_normal(shape) for shape in ((n, 3), (n, 1), (1, n), (3, n)))
    Dzu, Dyw = random.standard_normal((1, 3)), random.standard_normal((3, 1))
    if unreached is not None:
        A[0], Bu[0], Bw[0] = unreached * np.eye(n)[0], 0, 0
    if unseen is not None:
        A[:, 1], Cy[:, 1], Cz[:, 1] = unseen * np.eye(n)[1], 0, 0
    K, Q = 0.01 * random.standard_normal((3, 3)), np.linalg.qr(random.standard_normal((n, n)))[0]
    Bw, Dzw = -Bu @ K @ Dyw, -Dzu @ K @ Dyw  # so that u = K y cancels w where it enters
    return gd.Plant(Q @ A @ Q.T, Q @ Bu, Q @ Bw, Cz @ Q.T, Cy @ Q.T, Dzu=Dzu, Dzw=Dzw, Dyw=Dyw)


@pytest.mark.parametrize("using", ["dynamic", "static"])
@pytest.mark.parametrize(("unreached", "unseen"), [(None, None), (-5.0, None), (None, -6.0), (-5.0, -6.0)])
def test_hidden_modes_are_among_the_fixed_ones(using, unreached, unseen):
    plant = with_hidden_modes(44, unreached, unseen)
    design = gd.decouple(plant, using)
    assert judge.works(plant, design.controller, using, stable=True)
    for mode in filter(None, (unreached, unseen)):
        assert np.isclose(design.fixed_modes, mode).sum() == 1


@pytest.mark.parametrize(
    ("unreached", "unseen", "name"), [(4.0, None, "stabilizable"), (None, 4.0, "detectable")]
)
def test_an_unstable_hidden_mode_is_an_obstacle(unreached, unseen, name):
    design = gd.decouple(with_hidden_modes(44, unreached, unseen), "dynamic")
    failed = next(condition for condition in design.conditions if not condition.holds)
    assert (design.verdict, failed.name) == ("unsolvable", name)
    assert failed.witness.modes == pytest.approx([4.0])


def test_only_clear_and_full_controllability_is_passed_on():
    A, B = Floating().load(np.diag([1.0, 2.0])), Floating().load(np.array([[1.0, 1.0], [1.0, 0.0]]))
    assert Pair(A, B).everything(5).basis.shape == (5, 5)
    assert Pair(A, B.columns(1)).everything(5) is None
    assert Pair(A, B.with_gap(100.0)).everything(5) is None


def test_a_doubt_about_the_outputs_does_not_spread_to_what_the_controls_reach():
    geometry = plant_data(with_hidden_modes(44, None, None), Numerics()).floating.geometry
    assert replace(geometry, Dzu=geometry.Dzu.with_gap(2.0)).actuation.reachable.gap > 10


@pytest.mark.parametrize("n", [0, 1, 2, 9])
def test_the_response_behind_the_search_for_a_gain(n):
    random, points = np.random.default_rng(n), np.array([0.3 + 1j, 2j])
    A, B, C = (random.standard_normal(shape) for shape in ((n, n), (n, 2), (3, n)))
    expected = [C @ np.linalg.solve(point * np.eye(n) - A, B) for point in points]
    assert np.allclose(roots._response(A, B, C, points), expected)


def test_that_response_is_refused_at_a_pole():
    with pytest.raises(np.linalg.LinAlgError):
        roots._response(np.eye(2), np.eye(2), np.eye(2), np.array([1 + 0j]))
