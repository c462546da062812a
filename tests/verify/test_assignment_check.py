from fractions import Fraction

import numpy as np
import pytest
from support.invariants import with_roots

from geodec.periodic import System
from geodec.verify.assignment import has_invariant_polynomials, rounding

PARTITIONS = [(4,), (3, 1), (2, 2), (2, 1, 1), (1, 1, 1, 1)]


@pytest.mark.parametrize("blocks", PARTITIONS)
def test_only_the_true_jordan_structure_passes(blocks):
    links = np.ones(4)
    links[np.cumsum(blocks) - 1] = 0
    jordan = np.eye(4) / 2 + np.diag(links[:-1], 1)
    plant = System([np.eye(4)[::-1], np.zeros((4, 4))], [np.zeros((4, 4)), np.eye(4)], np.eye(4))
    controller = System.gain([np.eye(4), jordan[:, ::-1]])
    for claimed in PARTITIONS:
        polynomials = [with_roots(*[0.5] * size) for size in claimed]
        assert has_invariant_polynomials(plant, controller, polynomials) == (claimed == blocks)


def test_the_check_is_exact_and_rounding_is_measured():
    plant, controller = System(1, 1, 1), System.gain(-0.5)
    assert has_invariant_polynomials(plant, controller, [with_roots(0.5)])
    assert not has_invariant_polynomials(
        plant, controller, [with_roots(Fraction(1, 2) + Fraction(1, 10**30))]
    )
    assert not has_invariant_polynomials(plant, controller, [with_roots(0.5, 0.5)])
    effect = rounding(plant, controller, [with_roots(0.25)])
    assert (effect.shift, effect.error) == (0.25, 0.25)


def test_an_algebraic_loop_without_a_solution_fails():
    plant, controller = System(1, 1, 1, 2), System.gain(0.5)
    assert not has_invariant_polynomials(plant, controller, [])
    assert rounding(plant, controller, []) is None


def test_each_multiplier_is_compared_with_the_wanted_one_nearest_to_it():
    plant, idle = System(np.diag([0.5, -0.49]), [1, 1], [1, 1]), System.gain(0)
    assert rounding(plant, idle, [with_roots(0.49, -0.5)]).shift == pytest.approx(0.01)
