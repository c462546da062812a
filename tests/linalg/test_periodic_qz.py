import ctrlsys
import mpmath
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from geodec.errors import AccuracyError
from geodec.linalg.periodic_qz import product_eigenvalues


def precise_logs(factors, digits):
    """The logarithms of the explicit product's eigenvalues, largest first."""
    with mpmath.workdps(digits):
        product = mpmath.eye(factors[0].shape[1])
        for factor in factors:
            product = mpmath.matrix(factor.tolist()) * product
        logs = [complex(mpmath.log(value)) for value in mpmath.eig(product, right=False)]
    return np.array(sorted(logs, key=lambda value: -value.real))


def relative_error(logs, truth):
    with np.errstate(over="ignore", invalid="ignore"):
        errors = np.nan_to_num(np.abs(np.expm1(logs[:, None] - truth)), nan=1.0).clip(max=1.0)
    return errors[linear_sum_assignment(errors)].max()


def rotated(cores, rng):
    bases = np.linalg.qr(rng.normal(size=cores.shape))[0]
    return np.roll(bases, -1, axis=0) @ cores @ bases.transpose(0, 2, 1)


KINDS = {
    "random": lambda rng: rng.normal(size=(500, 4, 4)),
    "orthogonal": lambda rng: np.linalg.qr(rng.normal(size=(500, 4, 4)))[0],
    "fast sampling": lambda rng: np.eye(4) + 0.01 * rng.normal(size=(500, 4, 4)),
    "constant": lambda rng: np.tile(rng.normal(size=(4, 4)), (500, 1, 1)),
    "overflowing": lambda rng: 1e30 * rng.normal(size=(500, 3, 3)),
    "underflowing": lambda rng: 1e-30 * rng.normal(size=(500, 3, 3)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_period_500_against_high_precision(kind):
    factors = KINDS[kind](np.random.default_rng(1))
    assert relative_error(product_eigenvalues(factors, log=True), precise_logs(factors, 1000)) < 1e-10


def test_units_that_change_with_the_step_do_no_harm():
    rng = np.random.default_rng(2)
    factors, units = rng.normal(size=(60, 4, 4)), 10.0 ** rng.integers(-8, 9, size=(60, 4))
    disguised = np.roll(units, -1, axis=0)[:, :, None] * factors / units[:, None, :]
    assert relative_error(product_eigenvalues(disguised, log=True), precise_logs(factors, 200)) < 1e-10


@pytest.mark.parametrize("seed", range(10))
def test_varying_sizes_give_exact_zeros(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 6, size=rng.integers(2, 40))
    factors = [rng.normal(size=shape) for shape in zip(np.roll(sizes, -1), sizes, strict=True)]
    logs, core = product_eigenvalues(factors, log=True), sizes.min()
    assert np.array_equal(logs[core:], np.full(sizes[0] - core, -np.inf))
    assert relative_error(logs[:core], precise_logs(factors, 200)[:core]) < 1e-10


def test_period_10000_with_moduli_far_beyond_the_range_of_floats():
    rng = np.random.default_rng(3)
    cores = np.zeros((10_000, 5, 5))
    cores[:] = np.diag([3, 0.9, 0.9, 0.9001, 0.1])
    cores[:, 1:3, 1:3] = 0.9 * np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
    truth = 10_000 * (np.log([3, 0.9, 0.9, 0.9001, 0.1]) + np.array([0, 1j, -1j, 0, 0]))
    factors = rotated(cores, rng)
    assert relative_error(product_eigenvalues(factors, log=True), truth) < 1e-9
    assert product_eigenvalues(factors)[[0, -1]].tolist() == [np.inf, 0]


@pytest.mark.parametrize("period", [1, 2, 100])
def test_a_cyclic_shift_converges(period):
    factors = np.array([np.roll(np.eye(7), 1, axis=0)] * period)
    assert relative_error(product_eigenvalues(factors, log=True), 2j * np.pi * np.arange(7) / 7) < 1e-12


def test_structure_is_kept_exactly():
    chain = np.eye(4) + np.eye(4, k=-1)
    assert product_eigenvalues([chain] * 300).tolist() == [1] * 4
    assert product_eigenvalues([np.ones((3, 3)), np.diag([1.0, 0, 0])]).tolist() == [1, 0, 0]
    assert product_eigenvalues([np.zeros((0, 2)), np.zeros((2, 0))]).tolist() == [0, 0]
    assert product_eigenvalues([np.zeros((0, 0))]).size == 0


def test_a_wrong_schur_form_is_never_used(monkeypatch):
    honest = ctrlsys.mb03bd

    def spoilt(*arguments):
        form, *rest = honest(*arguments)
        return form * (1 + 1e-9), *rest

    monkeypatch.setattr(ctrlsys, "mb03bd", spoilt)
    with pytest.raises(AccuracyError):
        product_eigenvalues(np.linalg.qr(np.random.default_rng(0).normal(size=(3, 5, 5)))[0])
