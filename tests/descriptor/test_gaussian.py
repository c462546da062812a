"""Elimination puts zeros where they belong, and nowhere else."""

import numpy as np
import pytest
from flint import fmpq

import geodec as gd
from geodec.linalg.derived import Derived
from geodec.linalg.gaussian import FloatGaussian


def test_fill_in_leaves_no_rounding_errors_where_the_pattern_makes_zeros():
    for seed in range(60):
        random, steps = np.random.default_rng(seed), FloatGaussian(None)
        lower = np.tril(random.standard_normal((12, 12)), -1) + np.diag(random.uniform(0.5, 1, 12))
        inverse = steps.values(steps.solve(steps.load(lower), steps.load(np.eye(12))))
        assert not np.triu(inverse, 1).any() and inverse @ lower == pytest.approx(np.eye(12), abs=1e-9), seed


def test_an_uncertain_entry_is_kept_unless_its_terms_have_cancelled():
    steps = FloatGaussian(None)
    start = np.reshape([1.001, 1.1, 0.9, 1.0], (4, 1, 1))
    one = steps.load(np.ones((1, 1)))
    assert steps.values(steps.minus_product(start, one, one)) == pytest.approx(0.001)


def test_rationals_that_round_alike_stay_apart():
    hair = fmpq(1, 10**30)
    numbers = [fmpq(1), 1 + hair, fmpq(1, 3), -fmpq(1, 3) - hair, fmpq(1, 10)]
    [floats], derived = Derived.of_rationals([np.array(numbers, dtype=object)])
    assert [derived.rational(value) for value in floats] == numbers
    assert floats == pytest.approx([1, 1, 1 / 3, -1 / 3, 0.1], rel=1e-15)


@pytest.mark.filterwarnings("error")
def test_entries_that_units_make_tiny_are_not_taken_for_rounding_errors():
    A, E = np.array([[-np.pi, 1, 1], [1, -2, 1], [1, 1, -3]]), np.eye(3)
    wanted = np.sort_complex(np.linalg.eigvals(A))
    for rows, columns in (([1, 1e-18, 1], [1, 1, 1]), ([1, 1e-18, 1], [1, 1, 1e-18])):
        units = np.outer(rows, columns)
        assert gd.System(units * A, [], [], E=units * E).poles() == pytest.approx(wanted)
