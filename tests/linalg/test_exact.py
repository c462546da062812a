import pickle
from fractions import Fraction

import numpy as np
import pytest

from geodec.errors import BudgetError
from geodec.linalg.exact import LARGEST_ORDER, PRIME, RATIONALS, Modular, Rational
from geodec.model.region import domain_of

INTEGERS = np.random.default_rng(0).integers(-9, 10, (4, 4))


@pytest.mark.parametrize(
    "rows", [slice(None), slice(None, None, -1), slice(-2, None), slice(0), [3, 0, 0, 1]]
)
def test_submatrices_are_those_of_numpy(rows):
    matrix = RATIONALS.constant(INTEGERS)
    assert np.array_equal(matrix[rows, :].to_float(), INTEGERS[rows])
    assert np.array_equal(matrix[1:, rows].nonzero(), INTEGERS[1:, rows] != 0)


def test_blocks_and_inverses():
    A, b = RATIONALS.constant(INTEGERS / 10), RATIONALS.constant(INTEGERS[:, :1] + 1)
    assert A.to_fractions()[0, 0] == Fraction(int(INTEGERS[0, 0]), 10)
    assert (A @ A.inverse_times(b) - b).is_zero().holds
    assert (A.inverse() @ b - A.solve(b)).is_zero().holds
    assert np.array_equal(
        RATIONALS.assemble(4, 5, [(0, 4, b), (0, 0, A)]).to_float(), RATIONALS.side_by_side([A, b]).to_float()
    )


def test_a_basis_has_no_large_entry_and_survives_pickling():
    basis = RATIONALS.constant(np.array([[1e-9], [1]])).image()
    assert basis.to_float().tolist() == [[1e-9], [1]]
    assert pickle.loads(pickle.dumps(basis)).left_inverse().to_float().tolist() == [[0, 1]]


def test_a_multiple_of_the_prime_is_not_taken_for_zero():
    A, b = RATIONALS.matrix(3, 3, [0, 0, 0, PRIME, 0, 0, 0, 0, 0]), RATIONALS.matrix(3, 1, [1, 0, 0])
    assert RATIONALS.matrix(2, 2, [1, 0, 0, PRIME]).rank() == 2
    with pytest.raises(BudgetError, match="working prime"):
        A.closure(b)


@pytest.mark.parametrize(
    "work",
    [
        lambda matrix: matrix.echelon(),
        lambda matrix: matrix.rank(),
        lambda matrix: matrix.spectrum(),
        lambda matrix: matrix.arithmetic.span(4).extend(matrix),
    ],
)
def test_every_elimination_keeps_to_the_budget(work):
    with pytest.raises(BudgetError, match="budget"):
        work(Rational(budget=10).constant(np.ones((4, 4))))


def test_a_polynomial_of_a_matrix_keeps_to_the_budget():
    arithmetic = Rational()
    spectrum = arithmetic.constant(INTEGERS).spectrum()
    arithmetic.budget = 10
    with pytest.raises(BudgetError, match="budget"):
        spectrum.factor(0)


def test_what_exact_arithmetic_refuses():
    with pytest.raises(BudgetError, match="at most 400 states"):
        Modular().load(np.eye(LARGEST_ORDER + 1))
    with pytest.raises(TypeError, match="modulo a prime"):
        Modular().identity(1).spectrum()


def test_a_root_very_near_the_boundary_is_placed_with_more_digits():
    # The roots of z^2 - z + c lie inside the unit circle for c < 1, and on it for c = 1.
    tiny = RATIONALS.number(1e-60)
    for c, side in ((1 - tiny, 1), (1, 0), (1 + tiny, -1)):
        depths = RATIONALS.matrix(2, 2, [0, 1, -c, 1]).spectrum().locate(domain_of(True, 1)).depths
        assert np.sign(depths).tolist() == [side] * 2
