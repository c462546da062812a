"""The shortcut for generic systems: where it answers, it answers as the careful way does."""

import sys

import control
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from support import cases, judge, planted

import geodec as gd
from geodec.api.structure import zeros_of
from geodec.engine import policy
from geodec.engine.data import Numerics
from geodec.linalg.derived import Derived


@pytest.fixture
def shortcut_only(monkeypatch):
    monkeypatch.delattr(policy, "compute")


def dense(seed, n, m, p):
    random = np.random.default_rng(seed)
    return [random.standard_normal(shape) for shape in ((n, n), (n, m), (p, n), (p, m))]


def rotated(A, B, C, D):
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal(A.shape))[0]
    return Q @ A @ Q.T, Q @ B, C @ Q.T, D


@pytest.mark.parametrize("direct", [0, 1, 9])
@pytest.mark.parametrize(
    "shape", [(2, 2, 2), (3, 1, 1), (10, 4, 4), (10, 4, 5), (4, 3, 6), (12, 5, 2), (70, 2, 3)]
)
def test_generic_systems_take_the_shortcut_and_match_slycot(shape, direct, shortcut_only):
    A, B, C, D = dense(0, *shape)
    if len(C) < B.shape[1]:
        D[:, direct:] = 0
    else:
        D[direct:] = 0
    found = gd.zeros((A, B, C, D))
    assert found.dtype == complex and np.array_equal(found, np.sort_complex(found.conj()))
    assert judge.same_modes(found, control.ss(A, B, C, D).zeros(), tol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_units_do_not_matter_to_the_shortcut(seed, shortcut_only):
    A, B, C, _ = dense(seed, 8, 2, 2)
    x, u, y, (time,) = (10.0 ** np.random.default_rng(seed).integers(-6, 7, size) for size in (8, 2, 2, 1))
    scaled = time * A * x / x[:, None], time * B * u / x[:, None], y[:, None] * C * x, 0
    assert gd.zeros(scaled) / time == pytest.approx(gd.zeros((A, B, C, 0)), rel=1e-9)


def test_outputs_of_different_relative_degree(shortcut_only):
    K, damping = np.pi * (2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1)), np.diag(np.arange(1, 6) / 7)
    A = np.block([[0 * K, np.eye(5)], [-K, -damping]])
    system = A, np.eye(10)[:, [5, 9]], np.eye(10)[[1, 4]], np.zeros((2, 2))
    expected = control.ss(*system).zeros()
    assert len(expected) == 4 and judge.same_modes(gd.zeros(system), expected, tol=1e-10)


lengths = st.lists(st.integers(0, 3), max_size=2)


@given(st.lists(st.integers(-2, 2), max_size=4), lengths, lengths, lengths, st.booleans(), st.booleans())
def test_planted_zeros_in_any_structure(zeros, chains, right, left, rotate, transpose):
    system = planted.kronecker_system(np.random.default_rng(len(zeros)), zeros, chains, right, left)
    system = gd.System(*(rotated(*system) if rotate else system))
    assert judge.same_modes(gd.zeros(system.dual() if transpose else system), zeros)


@pytest.mark.parametrize("multiplicity", [2, 3, 5])
def test_a_multiple_zero_comes_out_in_one_piece(multiplicity):
    system = scipy.signal.zpk2ss([-1] * multiplicity, -np.linspace(0.3, 2, multiplicity + 1), 1)
    assert gd.zeros(rotated(*system)) == pytest.approx([-1] * multiplicity, abs=1e-10)


@pytest.mark.parametrize("numerator", [[1, 2.3, 0.6], [1, 0, 7], [1, 0.7, 0]])
def test_round_zeros_of_typed_data_are_exact(numerator):
    T, inverse = planted.unimodular(np.random.default_rng(1), 3)
    A, B, C, D = scipy.signal.tf2ss(numerator, [1, 3, 4, 5])
    system = T @ A @ inverse, T @ B, np.round(C @ inverse, 6), D
    assert np.array_equal(gd.zeros(system), gd.zeros(system, arithmetic="exact"))


def test_typed_data_keep_zeros_that_floating_point_would_spoil():
    """The zeros are the thirds of 1 to 12, far apart but ill-conditioned, and no entry is zero."""
    n = 12
    T, inverse = np.eye(n) + 1, np.eye(n) * (n + 1) - 1  # their product is (n + 1) I
    A = T @ (np.diag(np.arange(1.0, n + 1)) + 40 * np.eye(n, k=1)) @ inverse
    B, C = np.eye(n)[:, :1], np.eye(n)[:1]
    system = np.where(np.eye(n), A + 0.1234567, A) + B @ C, B, C, 1
    assert gd.zeros(system) == pytest.approx(13 * np.arange(1, n + 1) + 0.1234567, rel=1e-13)


def test_a_markov_parameter_that_is_only_noise_makes_no_zero():
    system = scipy.signal.zpk2ss([-1.5], [-1, -2, -3, -4], 1)
    assert gd.zeros(rotated(*system)) == pytest.approx([-1.5])


def test_a_coarse_tolerance_is_respected():
    A, B, C, _ = dense(0, 6, 1, 2)
    A[1:, 0], C[:, 0] = 1e-7 * A[1:, 0], 1e-7 * C[:, 0]
    system = rotated(A, B, C, 0)
    assert len(gd.zeros(system)) == 0
    assert gd.zeros(system, tol=1e-7) == pytest.approx([A[0, 0]], abs=1e-4)


@pytest.mark.parametrize(
    ("n", "zero"), cases.first_and_slow([(410, 1.25), (60, 2.5), (600, -1.15), (410, 0.2)], 2)
)
def test_a_zero_of_a_rounded_tall_system_is_not_missed(n, zero):
    """It lies too near the other modes to show in the first hundred steps of the staircase."""
    A, B, C, _ = dense(n, n, 1, 2)
    A /= np.sqrt(n)
    B[:], C[0] = np.eye(n, 1, 1 - n), np.eye(n)[-1]
    A[:, 0], C[:, 0] = zero * np.eye(n)[0], 0
    assert gd.zeros(rotated(A, B, C, 0)) == pytest.approx([zero])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [0.0, 1e-250])
def test_an_input_that_all_but_bypasses_the_state(size):
    A, B, C, D = dense(0, 4, 2, 2)
    B[:, 1] *= size
    assert judge.same_modes(gd.zeros((A, B, C, D)), np.linalg.eigvals(A - B @ np.linalg.solve(D, C)))


def test_a_long_chain_of_lags_needs_no_reduction_of_the_whole(monkeypatch):
    closure = sys.modules["geodec.linalg.floating.closure"]
    monkeypatch.delattr(closure, "hessenberg")
    monkeypatch.delattr(closure, "_hidden_modes")
    n = 220
    A = np.eye(n, k=1) - np.pi * np.eye(n)
    assert gd.zeros((A, np.eye(n)[:, -2:-1], np.eye(n)[:1], 0)) == pytest.approx([-np.pi])


def test_a_feedthrough_that_is_singular_but_for_rounding_makes_no_huge_zero():
    A, B, C, D = dense(0, 160, 2, 2)
    system = A, B, C, np.outer(D[0], D[1])
    assert len(gd.zeros(system)) == 159


def test_a_repeated_output_does_not_count_twice():
    A, B, C, _ = rotated(*scipy.signal.zpk2ss([-1.5], [-1, -2], 1))
    assert gd.zeros((A, B, np.vstack([C, np.pi * C]), 0)) == pytest.approx([-1.5])


def test_entries_that_are_less_accurate_than_the_others_are_allowed_for():
    """An elimination leaves such entries, here with errors of 1e-6. They have split a double zero."""
    A, B, C, D = rotated(np.array([[-1, 1], [1e-8, -1]]), np.ones((2, 1)), np.zeros((1, 2)), 1)
    derived = Derived({}, np.sort(np.abs(A).ravel()), 1e7 * np.eye(2, 4))
    assert zeros_of(gd.System(A, B, C, D), Numerics(derived=derived)) == pytest.approx([-1, -1], abs=1e-9)


def test_the_zeros_of_a_cascade_stay_accurate():
    n, rates = 18, np.pi * np.arange(1, 19) / 7
    A = 6 * np.eye(n, k=1) - np.diag(rates)
    A[-1, -2] = -2.0
    B, C = np.eye(n)[:, -1:], np.eye(n)[-2:-1] * 0.7 + np.eye(n)[-1:]
    expected = np.append(-rates[:-2], -rates[-2] - 6 * 0.7)
    assert gd.zeros((A.T, C.T, B.T, 0)) == pytest.approx(np.sort(expected), rel=1e-12)
    assert gd.zeros((A, B, C, 0)) == pytest.approx(np.sort(expected), rel=1e-12)


def test_the_rounding_error_of_a_zero_entry_is_no_obstacle(shortcut_only):
    A, B, C, D = scipy.signal.zpk2ss([-np.e], [-10, -200, -3000], 1)
    B[1] = 1e-19
    assert gd.zeros((A, B, C, D)) == pytest.approx([-np.e])


@pytest.mark.parametrize("seed", range(6))
def test_close_neighbours_do_not_disguise_a_multiple_zero(seed):
    random, zeros = np.random.default_rng(seed), [-1.06, -1.03, -1, -1, -1]
    motion = np.diag(zeros) + np.triu(random.standard_normal((5, 5)), 1)
    _, B, C, _ = dense(seed, 5, 1, 1)
    assert gd.zeros(rotated(motion + B @ C, B, C, 1)) == pytest.approx(zeros, abs=1e-6)


def test_like_subsystems_of_a_large_system_have_equal_zeros():
    found = gd.zeros(rotated(*(np.kron(np.eye(2), part) for part in dense(0, 80, 1, 1))))
    assert (len(found), len(set(found))) == (160, 80)


def test_a_markov_parameter_that_cancels_needs_no_careful_way(shortcut_only):
    assert gd.zeros(rotated(*scipy.signal.zpk2ss([-1.5], [-1, -0.2, -0.3, -0.4], 1))) == pytest.approx([-1.5])


def test_in_typed_data_what_is_left_of_a_cancellation_is_real():
    """C B is 1e-16, which floats round to zero."""
    system = [[-1, 3], [7, -2]], [[1.00000001], [1]], [[-0.99999999, 1]], 0
    assert len(gd.zeros(system)) == 1


def test_an_output_that_is_zero_is_passed_over(shortcut_only):
    A, B, C, _ = dense(0, 8, 2, 4)
    C[1] = 0
    assert len(gd.zeros((A, B, C, 0))) == 0


def test_an_output_that_is_zero_can_make_a_tall_system_square():
    A, B, C, _ = dense(0, 8, 2, 3)
    C[1] = 0
    assert judge.same_modes(gd.zeros((A, B, C, 0)), control.ss(A, B, C[::2], 0).zeros())
