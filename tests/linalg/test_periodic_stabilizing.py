"""Periodic balancing, and the periodic Riccati equation."""

import numpy as np
import pytest
import scipy.linalg
from support.periodic import cyclic

from geodec.linalg.periodic_riccati import stabilizing_gains
from geodec.linalg.periodic_scaling import balance_steps


@pytest.mark.parametrize("seed", range(6))
def test_gains_are_optimal_for_the_cyclic_system(seed):
    random = np.random.default_rng(seed)
    A, B = 2 * random.standard_normal((1 + seed, 3, 3)), random.standard_normal((1 + seed, 3, 2))
    a, b = cyclic(A, 1), cyclic(B, 1)
    cost = scipy.linalg.solve_discrete_are(a, b, 0.1 * np.eye(len(a)), np.eye(b.shape[1]))
    wanted = -np.linalg.solve(np.eye(b.shape[1]) + b.T @ cost @ b, b.T @ cost @ a)
    assert cyclic(stabilizing_gains(list(A), list(B), 0.1), 0) == pytest.approx(wanted, abs=1e-7)


def test_a_stable_pair_is_left_alone_unless_it_swells():
    B = [np.ones((1, 1))] * 40
    assert not np.any(stabilizing_gains([0.9 * b for b in B], B, 1.0))
    assert np.any(stabilizing_gains([0 * B[0]] + [3 * b for b in B[1:]], B, 1.0))


@pytest.mark.parametrize("density", [0.6, 1.0])
def test_balancing_undoes_other_units_at_each_step(density):
    random = np.random.default_rng(0)
    A = random.standard_normal((1, 20, 5, 5)) * (random.random((1, 20, 5, 5)) < density)
    B, C = random.standard_normal((1, 20, 5, 1)), random.standard_normal((1, 20, 1, 5))
    exponents = random.integers(-20, 21, (20, 5))
    now = np.exp2(exponents)[:, None, :]
    then = np.roll(now, -1, axis=0).mT
    plain, other = balance_steps(A, [B], [C]), balance_steps(then * A / now, [then * B], [C / now])
    # A factor common to all states of a step is immaterial.
    assert np.ptp(other.states - exponents - plain.states, axis=1).max() <= 3
