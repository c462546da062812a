import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from support.invariants import modular_smith

from geodec.errors import BudgetError, InputError
from geodec.linalg.exact import PRIME
from geodec.linalg.polynomial.matrix import PolynomialMatrix, hstack, vstack


def random_matrix(rng, rows, columns, degree):
    return PolynomialMatrix(rng.integers(-9, 10, (degree + 1, rows, columns)))


def unimodular(rng, size):
    lower, upper = (np.tril(rng.integers(-2, 3, (2, size, size)), -1) for _ in range(2))
    return (PolynomialMatrix(lower) + np.eye(size)) @ (PolynomialMatrix(upper).T + np.eye(size))


def test_arithmetic_agrees_with_evaluation():
    rng = np.random.default_rng(0)
    a, b, c = random_matrix(rng, 2, 3, 2), random_matrix(rng, 3, 2, 1), random_matrix(rng, 2, 2, 4)
    d = Fraction(3, 7)
    assert np.array_equal((a @ b - 0.1 * c.T)(d), a(d) @ b(d) - c(d).T / 10)
    assert np.array_equal(hstack(a, c)[1, 2:](d), np.hstack([a(d), c(d)])[1:, 2:])
    assert np.allclose(a(0.5j), sum(term * 0.5j**k for k, term in enumerate(a.coefficients.astype(float))))
    assert (c - c).degree == 0
    assert np.array_equal((np.eye(2) - np.eye(2, 3) @ b)(d), np.eye(2, dtype=int) - b(d)[:2])
    assert str(PolynomialMatrix([-1, 0.5, 0, -1])).strip() == "-1 + 0.5 d - d^3"


@pytest.mark.parametrize("seed", range(20))
def test_the_smith_form_finds_planted_polynomials(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 5, 2)
    factors = [[1], [0, 1], [-1, 1], [-1, 1], [2, 0, 1]]
    planted, entry = np.zeros((9, rows, columns), dtype=int), [1]
    for i in range(rng.integers(min(rows, columns) - 1, min(rows, columns) + 1)):
        entry = np.convolve(entry, factors[rng.integers(len(factors))])
        planted[: len(entry), i, i] = entry
    disguised = unimodular(rng, rows) @ planted @ unimodular(rng, columns)
    assert disguised.smith_form() == PolynomialMatrix(planted)


@pytest.mark.parametrize("seed", range(10))
def test_a_kernel_gives_the_left_coprime_factorisation(seed):
    rng = np.random.default_rng(seed)
    p, m = rng.integers(1, 4, 2)
    common = random_matrix(rng, m, m, 1)
    N, D = random_matrix(rng, p, m, 2), random_matrix(rng, m, m, 2)
    basis = vstack(N @ common, -D @ common).left_kernel()
    assert basis[:, :p] @ N == basis[:, p:] @ D
    assert [s.degree() for s in modular_smith(basis)] == [0] * p
    assert sum(basis[row].degree for row in range(p)) == 2 * m


@pytest.mark.parametrize("seed", range(10))
def test_diophantine_solutions_have_the_lowest_degree(seed):
    rng = np.random.default_rng(seed)
    M, short = random_matrix(rng, 4, 2, 3), random_matrix(rng, 3, 4, 1)
    long = short + random_matrix(rng, 3, 2, 2) @ M.left_kernel()
    assert M.solve_left(long @ M) == short
    bezout = M.solve_left(np.eye(2))
    assert (bezout @ M, bezout.degree) == (PolynomialMatrix(np.eye(2)), 2)
    assert (M @ random_matrix(rng, 2, 2, 1)).solve_left(np.eye(2)) is None


def test_a_solution_of_high_degree_is_found():
    chain = PolynomialMatrix([np.eye(6), np.eye(6, k=1)])
    assert chain.solve_left(np.eye(6)) == PolynomialMatrix([(-1) ** k * np.eye(6, k=k) for k in range(6)])
    assert chain.left_kernel().shape == (0, 6)


def test_coefficients_stay_within_cramers_bound():
    M = random_matrix(np.random.default_rng(0), 6, 3, 5)
    size = 3 * (5 + 5)  # equations in a Bezout identity of degree 4
    hadamard = (9 * size**0.5) ** size
    assert (
        max(max(abs(x.numerator), x.denominator) for x in M.solve_left(np.eye(3)).coefficients.flat)
        < hadamard
    )


@pytest.mark.parametrize("bad", [[], [[1, 2], [3]], [[float("nan")]], [["1"]], [[1j]], np.ones((1, 1, 1, 1))])
def test_bad_coefficients(bad):
    with pytest.raises(InputError, match="polynomial matrix"):
        PolynomialMatrix(bad)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda M: M + M.T, "cannot add"),
        (lambda M: M @ M, "cannot multiply"),
        (lambda M: M.solve_left(M.T), "cannot equate"),
        (lambda M: M * "2", "the factor has an entry"),
        (lambda M: M - [np.ones((2, 3)), np.ones((2, 2))], "different sizes"),
    ],
)
def test_bad_operands(call, message):
    with pytest.raises(InputError, match=message):
        call(PolynomialMatrix(np.ones((2, 3))))


def test_a_multiple_of_the_working_prime_gives_no_wrong_solution():
    with pytest.raises(BudgetError, match="working prime"):
        PolynomialMatrix([[1, 0]]).solve_left([[1, PRIME]])


def test_numbers_of_every_kind_are_read_exactly_and_can_be_pickled():
    M = PolynomialMatrix([True, 0.1, Decimal("1e-30"), Fraction(1, 3), np.int8(2), 1 + 0j, 0])
    wanted = [1, Fraction(1, 10), Fraction(1, 10**30), Fraction(1, 3), 2, 1]
    assert pickle.loads(pickle.dumps(M)).coefficients.ravel().tolist() == wanted
    assert M[:0] != M
