import numpy as np
import pytest
import scipy.linalg
from support import judge

from geodec.linalg.floating import Floating, matrix, sensitivity


@pytest.mark.parametrize("n", [1, 2, 7, 49, 50, 120])
def test_the_sensitivity_of_a_chain_is_what_a_second_reduction_shows(n):
    H = scipy.linalg.hessenberg(np.random.default_rng(n).standard_normal((n, n)))
    error, start_error = 1e-8, 3e-8
    draws = sensitivity.noise(n, n)
    E = np.hstack([draws[1:].T, np.zeros((n, 1))]) * error / n
    start = np.eye(n)[0] + draws[0] * start_error / np.sqrt(n)
    frame = np.linalg.qr(start[:, None], mode="complete")[0]
    moved, vectors = scipy.linalg.hessenberg(frame.T @ (H + E) @ frame, calc_q=True)
    links = np.abs([np.linalg.norm(start), *(moved.diagonal(-1) / H.diagonal(-1))])
    seen = max(np.abs(np.tril(frame @ vectors, -1)).max(), np.abs(links.cumprod() - 1).max())
    expected = max(seen, error / np.abs(H.diagonal(-1)).min(initial=np.inf))
    packed = H + np.tril(np.ones((n, n)), -2)  # LAPACK keeps its reflectors there
    assert sensitivity.chain_sensitivity(packed, error, start_error) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("link", [0.0, 1e-14])
def test_a_chain_with_a_broken_link_is_not_trusted(link):
    assert sensitivity.chain_sensitivity(np.array([[1, 1], [link, 2]]), 1e-13, 1e-13) > 1


@pytest.mark.parametrize("method", [sensitivity.simple_eigenvalues, sensitivity.accurate_eigenvalues])
@pytest.mark.parametrize("root", [-1.0, -1 + 2j])
@pytest.mark.parametrize("multiplicity", [1, 2, 3, 6, 12])
def test_a_multiple_eigenvalue_is_never_taken_for_simple_ones(multiplicity, root, method):
    pair = np.array([[root.real, root.imag], [-root.imag, root.real]]) if root.imag else np.array([[root]])
    jordan = np.kron(np.eye(multiplicity), pair) + np.eye(multiplicity * len(pair), k=len(pair))
    A = scipy.linalg.block_diag(jordan, np.diag([-3.0, 2.0, 5.0]))
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal(A.shape))[0]
    found = method(Q @ A @ Q.T, 1e-12)
    if multiplicity > 1:
        assert found is None
    else:
        assert judge.same_modes(found, np.linalg.eigvals(A), tol=1e-12)


def test_the_condition_of_complex_eigenvalues_is_read_from_real_vectors():
    A = np.random.default_rng(0).standard_normal((9, 9))
    _, imaginary, left, right, _ = scipy.linalg.lapack.dgeev(A)
    _, rows, columns = scipy.linalg.eig(A, left=True)
    assert imaginary.any()
    assert sensitivity._cosines(left, right, imaginary) == pytest.approx(np.abs(np.vecdot(rows.T, columns.T)))


@pytest.mark.parametrize("hidden", [[], [3.0], [0.1], [-2.0, -2.0]])
@pytest.mark.parametrize("inputs", [1, 3])
def test_a_closure_without_copies_finds_the_modes_that_rounding_hides(hidden, inputs):
    random, n, k = np.random.default_rng(inputs), 90, len(hidden)
    A, B = random.standard_normal((n, n)) / np.sqrt(n), random.standard_normal((n, inputs))
    A[:k], B[:k] = np.eye(k, n) * np.array(hidden)[:, None], 0
    Q, plain = np.linalg.qr(random.standard_normal((n, n)))[0], Floating(perturbed=0)
    found = plain.load(Q @ A @ Q.T).closure(plain.load(Q @ B))
    assert found.basis.shape[1] == n - k and found.basis.gap > 10
    assert bool(found.steps) == bool(hidden)  # no staircase is needed for the whole space


def test_columns_that_are_all_rounding_errors_reach_nothing():
    random, plain = np.random.default_rng(0), Floating(perturbed=0)
    start = plain.load(random.standard_normal((30, 1)))
    for left in (start - start, start - plain.load(start.to_float() * (1 + 1e-15))):
        assert plain.load(random.standard_normal((30, 30))).closure(left).basis.shape[1] == 0


@pytest.mark.parametrize("copies", [1, 2])
def test_a_product_with_sparse_rows_or_columns_reads_only_what_it_needs(copies):
    random = np.random.default_rng(0)
    full, thin = random.standard_normal((copies, 200, 200)), np.zeros((copies, 2, 200))
    thin[:, 0, 3], thin[-1, 1, [7, 150]] = 2.0, -1.0
    expected = thin @ full
    full[:, 20] = np.nan
    assert np.allclose(matrix.product(thin, full), expected)
    assert np.allclose(matrix.product(full.mT, thin.mT), expected.mT)


def test_a_tiny_eigenvalue_of_a_full_matrix_is_not_accurate():
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    A = Q * [1e-8, 1, 2] @ Q.T
    assert sensitivity.simple_eigenvalues(A, 1e-13) is not None
    assert sensitivity.accurate_eigenvalues(A, 1e-13) is None


def test_a_staircase_that_leaves_the_coordinate_axes_is_not_trusted():
    random, n, plain = np.random.default_rng(0), 160, Floating(perturbed=0)
    A = random.standard_normal((n, n)) / np.sqrt(n)
    A[-1] = 3 * np.eye(n)[-1]
    Q = scipy.linalg.block_diag(1, np.linalg.qr(random.standard_normal((n - 1, n - 1)))[0])
    assert plain.load(Q @ A @ Q.T).closure(plain.load(np.eye(n, 1))).basis.shape[1] == n - 1


def test_a_full_hessenberg_matrix_is_no_chain_of_coordinates():
    random, n, plain = np.random.default_rng(1), 160, Floating(perturbed=0)
    A, b = random.standard_normal((n, n)) / np.sqrt(n), random.standard_normal((n, 1))
    A[-1], b[-1] = -3 * np.eye(n)[-1], 0
    Q = np.linalg.qr(np.hstack([b, random.standard_normal((n, n - 1))]))[0]
    H = scipy.linalg.hessenberg(Q.T @ A @ Q)
    assert plain.load(H).closure(plain.load(np.eye(n, 1))).basis.shape[1] == n - 1
