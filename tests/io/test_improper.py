"""A transfer function with more zeros than poles becomes a minimal descriptor system."""

import control
import numpy as np
import pytest
import scipy.signal

import geodec as gd
from geodec.io import as_system
from geodec.io.adapters.transfer import realize, realize_roots
from geodec.linalg.decimals import is_short

POINTS = 0.3j, 1 + 2j, -7.0


@pytest.mark.parametrize(
    ("numerators", "denominators", "order"),
    [
        ([[[1, 1]]], [[[1]]], 2),
        ([[[0.1, 0.2, 0.3, 0.7]]], [[[1, 2]]], 4),
        ([[[3, 0], [1, 0]]], [[[1], [1]]], 2),
        ([[[3, 0], [7, 1]], [[0.3, 2], [0.7, 0]]], [[[1], [1]], [[1], [1]]], 2),
        ([[[1, 0, 0], [1, 0]], [[1, 0], [0]]], [[[1], [1]], [[1], [1]]], 3),
        ([[[1, 0, 0], [1]], [[0], [2, 1]]], [[[1, 1], [1, 3]], [[1], [1]]], 6),
    ],
)
def test_the_order_is_least_and_short_coefficients_stay_exact(numerators, denominators, order):
    model = control.tf(numerators, denominators)
    system = as_system(model)
    assert system.order == order
    assert all(is_short(matrix) for matrix in (system.E, system.A, system.B, system.C, system.D))
    for point in POINTS:
        np.testing.assert_allclose(system(point), model(point, squeeze=False), atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_planted_chains_at_infinity_are_found(seed):
    rng = np.random.default_rng(seed)
    chains = rng.integers(2, 5, size=rng.integers(1, 3))
    N = scipy.linalg.block_diag(*(np.eye(size, k=1) for size in chains))
    B, C = rng.integers(-99, 99, (len(N), 3)), rng.integers(-99, 99, (4, len(N)))
    powers = np.array([C @ np.linalg.matrix_power(N, k) @ B for k in (3, 2, 1)] + [rng.random((4, 3))])
    system = realize(powers.transpose(1, 2, 0), np.ones((4, 3, 1)))
    assert system.order == len(N)
    for point in POINTS:
        np.testing.assert_allclose(system(point), np.polyval(powers, point), rtol=1e-7)


def test_zeros_poles_and_gains():
    system = as_system(scipy.signal.ZerosPolesGain([-1, -2], [0.5], 3, dt=0.1))
    assert (system.order, system.dt) == (3, 0.1)
    np.testing.assert_allclose(system(2), [[24]])
    row = realize_roots([[[-1], [1j, -1j]]], [[[-2, -3], [-2]]], [[2, 5]], inputs=["a", "b"])
    assert (row.order, row.inputs) == (4, ("a", "b"))
    np.testing.assert_allclose(row(1), [[1 / 3, 10 / 3]])


def test_a_denominator_of_zero_is_refused():
    with pytest.raises(gd.InputError, match="denominator zero"):
        realize([[[1]]], [[[0]]])


@pytest.mark.parametrize("make", [control.ss, scipy.signal.StateSpace])
def test_a_state_space_model_brings_its_e(make):
    model = make(-np.eye(2), [[1], [1]], [[1, 1]], [[0]])
    model.E = scipy.sparse.csc_array(np.diag([2.0, 0.0]))
    np.testing.assert_allclose(as_system(model)(1), [[4 / 3]])


def test_rounding_adds_no_chain_at_infinity():
    slopes = np.outer([1 / 3, 1 / 7], [np.pi, np.e])
    system = realize(np.dstack([slopes, np.ones((2, 2))]), np.ones((2, 2, 1)))
    assert system.order == 2
    np.testing.assert_allclose(system(2), 2 * slopes + 1)
    with pytest.warns(gd.io.ReadingWarning, match="4 states, but .* 4 digits it may have as few as 2"):
        realize(np.dstack([np.char.mod("%.4g", slopes).astype(float), np.ones((2, 2))]), np.ones((2, 2, 1)))


def test_a_polynomial_part_that_would_take_minutes_is_refused():
    with pytest.raises(gd.InputError, match="polynomial part of degree 99"):
        realize([[np.sqrt(np.arange(2, 102))]], [[[1]]])


@pytest.mark.filterwarnings("error")
def test_an_overflow_is_only_an_input_error():
    with pytest.raises(gd.InputError):
        realize([[[1, 1e-300, 1e90, 1]]], [[[1e-300, 1]]])
