"""Loops of over 40 states, whose Schur forms are shared and whose stability a Lyapunov function proves."""

import numpy as np
import pytest
import scipy.linalg

import geodec as gd
from geodec.model.region import domain_of
from geodec.verify import blocks, poles, response
from geodec.verify.response import Dynamics


def stable_matrix(n, dt, seed=0):
    A = np.random.default_rng(seed).standard_normal((n, n)) / np.sqrt(n)
    return 0.6 * A if dt else A - 1.4 * np.eye(n)


@pytest.mark.parametrize("n", [1, 33, 101])
def test_the_lyapunov_solution_matches_scipy(n):
    form, X = scipy.linalg.schur(stable_matrix(n, 0))[0], -np.eye(n)
    blocks._solve_lyapunov(form, X)
    assert np.allclose(X, scipy.linalg.solve_continuous_lyapunov(form, -np.eye(n)))


@pytest.mark.parametrize("dt", [0, 0.5])
@pytest.mark.parametrize("decay", [0, 0.2])
@pytest.mark.parametrize("skew", [0, 3])
def test_the_radius_is_below_the_true_distance_to_the_boundary(dt, decay, skew):
    domain = domain_of(gd.Region(decay=decay), dt)
    form = scipy.linalg.schur(stable_matrix(12, dt))[0] + skew * np.eye(12, k=3)
    angles = np.linspace(0, np.pi, 300)
    points = domain.edge * np.exp(1j * angles) if dt else domain.edge + 1j * angles
    distance = np.linalg.svd(points[:, None, None] * np.eye(12) - form, compute_uv=False).min()
    assert 1e-6 * distance**2 < blocks._stability_radius(form, domain) <= distance


@pytest.mark.parametrize("dt", [0, 1])
def test_clear_stability_needs_no_second_eigenvalue_problem(dt, monkeypatch):
    monkeypatch.delattr(poles, "in_doubt")
    A = stable_matrix(50, dt)
    assert Dynamics(A).stability(np.abs(A)[None], domain_of(True, dt), "pole").holds


@pytest.mark.parametrize("dt", [0, 1])
@pytest.mark.parametrize("seed", range(6))
def test_an_integrator_is_not_stable_on_whichever_side_it_is_computed(dt, seed):
    A = stable_matrix(45, dt, seed)
    A[0], A[0, 0] = 0, dt - 1e-15
    Q = np.linalg.qr(np.random.default_rng(seed).standard_normal(A.shape))[0]
    for each in (A, Q @ A @ Q.T):
        assert not Dynamics(each).stability(np.abs(each)[None], domain_of(True, dt), "pole").holds


def test_an_unstable_pole_has_no_radius():
    A = stable_matrix(45, 0) + 0.9 * np.eye(45)
    assert not blocks.Block(A).withstands(0 * A, 0.0, domain_of(True, 0))


def test_errors_that_close_a_loop_around_a_cascade_are_not_judged_block_by_block():
    """The entry that would do so is zero only because its terms cancel."""
    A = 3 * np.eye(45, k=1) - np.eye(45)
    sizes, domain = np.abs(A), domain_of(True, 0)
    assert Dynamics(A).stability(sizes[None], domain, "pole").holds
    sizes[-1, 0] = 1.0
    assert not Dynamics(A).stability(sizes[None], domain, "pole").holds


def test_a_region_that_is_no_disc_or_half_plane_is_left_to_the_disturbed_poles():
    A = stable_matrix(45, 0)
    assert not blocks.Block(A).withstands(0 * A, 0.0, domain_of(gd.Region(damping=0.1), 0))


@pytest.mark.parametrize(
    "job", [lambda plant: gd.decouple(plant, "feedforward"), lambda plant: gd.observer(plant, "z")]
)
def test_the_check_factorises_the_plant_and_the_unit_once_each(job, monkeypatch):
    sizes = []
    monkeypatch.setattr(response, "Block", lambda A: sizes.append(len(A)) or blocks.Block(A))
    random = np.random.default_rng(1)
    shapes = (50, 3), (50, 1), (1, 50), (3, 50)
    design = job(gd.Plant(stable_matrix(50, 0), *map(random.standard_normal, shapes)))
    assert design.check and sizes == [50, design.controller.order]


def test_a_block_is_shared_only_if_it_is_the_same():
    A, other = stable_matrix(45, 0), stable_matrix(45, 0, seed=1)
    whole = np.block([[other, np.ones((45, 45))], [0 * A, A]])
    found = Dynamics(whole, Dynamics(A))
    assert np.allclose(found.poles, np.sort_complex(np.append(*map(np.linalg.eigvals, (A, other)))))
    B, points = np.ones((90, 1)), np.array([0.7j])
    assert np.allclose(found.response(B, B.T, 0, points), B.T @ np.linalg.solve(0.7j * np.eye(90) - whole, B))


@pytest.mark.parametrize("n", [3, 45])
def test_a_pole_within_the_error_of_computing_it_is_not_stable(n):
    A = np.diag([1 - 6e-15, *np.linspace(-0.8, 0.8, n - 1)])
    assert not Dynamics(A).stability(0 * A[None], domain_of(True, 1), "pole").holds
