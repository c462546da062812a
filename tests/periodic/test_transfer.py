import pickle

import numpy as np
import pytest
import scipy.linalg
from support.invariants import (
    hankel_ranks,
    modular_smith,
    random_system,
    with_roots,
)

import geodec as gd
from geodec.geometry.periodic.realization import realize
from geodec.linalg.polynomial.matrix import PolynomialMatrix, hstack
from geodec.periodic import System, TransferMatrix, invariant_polynomials, lift, minimal, transfer_matrix


def drawn(seed):
    """Sizes vary with the step, so most of these systems are not minimal."""
    rng = np.random.default_rng(seed)
    orders = rng.integers(seed % 5 > 0, 5, rng.integers(1, 5))
    return random_system(
        rng, orders, *rng.integers(1, 3, 2), feedthrough=seed % 2 or not orders.any(), singular=seed % 5 == 1
    )


@pytest.mark.parametrize("seed", range(25))
def test_factorisations_and_the_shift(seed):
    system = drawn(seed)
    first = transfer_matrix(system)
    for step in range(system.period):
        W = transfer_matrix(system, step)
        assert np.allclose(W(0.3 + 0.1j), lift(system, step)(1 / (0.3 + 0.1j)))
        assert first.shifted(step) == W
        (A, B), (Abar, Bbar) = W.left, W.right
        assert A @ Bbar == B @ Abar
        for pair in (hstack(A, B), hstack(Abar.T, Bbar.T)):
            assert [s.degree() for s in modular_smith(pair)] == [0] * pair.shape[0]
        assert W.is_causal
        assert invariant_polynomials(system, step) == invariant_polynomials(system)


@pytest.mark.parametrize("seed", range(25))
def test_realisation_and_reduction_are_minimal_and_equivalent(seed):
    system = drawn(seed)
    m, p = len(system.inputs), len(system.outputs)
    u = np.random.default_rng(0).normal(size=(20, m))
    for result in (minimal(system), transfer_matrix(system).realize()):
        assert result.orders == hankel_ranks(system, m, p)
        assert np.allclose(result.simulate(u), system.simulate(u))


def test_a_fraction_with_a_common_denominator_is_realised():
    numerator = [[[0, 0], [1, 0]], [[0, 0.5], [0, 0]]]
    for side in ("left", "right"):
        system = TransferMatrix([1, -0.25], numerator, period=2, side=side).realize()
        assert np.allclose(lift(system)(2.0), np.array([[0, 0.25], [1, 0]]) / 0.875)


@pytest.mark.parametrize(
    ("denominator", "numerator"),
    [([1], [[0, 1], [0, 0]]), ([0, 1], np.eye(2)), ([[1, 1], [0, 1]], np.eye(2))],
)
def test_looking_ahead_is_not_causal(denominator, numerator):
    W = TransferMatrix(denominator, numerator, period=2)
    assert not W.is_causal
    with pytest.raises(gd.InputError, match="not causal"):
        W.realize()


@pytest.mark.parametrize("seed", range(8))
def test_poles_and_zeros_match_the_lifted_pencil(seed):
    rng = np.random.default_rng(seed)
    system = minimal(random_system(rng, (3, 2, 3), 1 + seed % 2, 1 + seed % 2, feedthrough=seed > 3))
    for step in range(3):
        W, lifted = transfer_matrix(system, step), lift(system, step)
        assert np.allclose(np.poly(W.poles()), np.poly(lifted.A))
        pencil = np.block([[lifted.A, lifted.B], [lifted.C, lifted.D]])
        top, bottom = scipy.linalg.eigvals(
            pencil, np.diag(np.arange(len(pencil)) < lifted.order) * 1.0, homogeneous_eigvals=True
        )
        finite = np.abs(bottom) > 1e-9
        assert len(W.zeros()) == finite.sum()
        assert np.allclose(np.poly(W.zeros()), np.poly(top[finite] / bottom[finite]))


def test_invariant_polynomials_tell_jordan_structures_apart():
    swap = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]])
    diagonal, coupled = np.diag([0.5, 0.5, 0]), np.diag([0.5, 0.5, 0]) + np.eye(3, k=1)
    assert (
        invariant_polynomials(System([swap, diagonal @ swap], [1, 0, 0], [1, 0, 0])) == (with_roots(0.5),) * 2
    )
    assert invariant_polynomials(System([swap, coupled @ swap], [1, 0, 0], [1, 0, 0])) == (
        with_roots(0.5, 0.5),
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TransferMatrix([1], np.eye(3), 2), "multiples of the period"),
        (lambda: TransferMatrix([1], np.eye(2), 0), "whole number"),
        (lambda: TransferMatrix(np.eye(4), np.eye(2), 2), "2 x 2 polynomial matrix"),
        (lambda: TransferMatrix([1, -1], [1], 1)(1), "is a pole"),
        (lambda: invariant_polynomials(System(np.eye(41), np.ones(41), np.ones(41))), "40 states"),
        (lambda: TransferMatrix(np.ones((2, 2)), np.eye(2), 2), "nonsingular"),
        (lambda: TransferMatrix([1], np.eye(2), 2, side="up"), "side must be"),
        (lambda: transfer_matrix(System(np.ones((100, 1, 1)), 1, 1)), "too large"),
        (lambda: minimal(System(np.full((2000, 1, 1), np.pi), 1, 1)), "too large"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(gd.InputError, match=message):
        call()


def test_a_realisation_beyond_floats_is_refused():
    with pytest.raises(gd.AccuracyError, match="entries beyond"):
        TransferMatrix([1], [10**200], 1).realize()


def test_transfer_matrices_of_different_periods_differ_and_can_be_pickled():
    W = TransferMatrix([1, -0.5], np.eye(2), 2)
    assert W.is_causal
    assert pickle.loads(pickle.dumps(W)) == W != TransferMatrix([1, -0.5], np.eye(2), 1)


def test_a_causal_fraction_whose_rows_look_ahead_is_realised():
    mixing, gain = PolynomialMatrix([[1, 1], [0, 1]]), [[2, 0], [3, 4]]
    assert lift(realize(mixing, mixing @ gain, 2).rounded()).D.tolist() == gain
