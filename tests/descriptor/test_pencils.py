"""Zeros and structure of descriptor systems, against SLICOT's AG08BD and the defining recursions."""

import control
import numpy as np
import pytest
import scipy.linalg
import slycot
from support import descriptors, judge

import geodec as gd


def sparse_system(seed):
    """Small integers, mostly zeros: such pencils are often improper or singular, and have every kind of block."""
    random = np.random.default_rng(seed)
    n, m, p = random.integers(2, 8), *random.integers(1, 4, 2)

    def part(rows, columns, share):
        return random.integers(-2, 3, (rows, columns)) * (random.random((rows, columns)) < share)

    A, B, C, D = part(n, n, 0.6), part(n, m, 0.4), part(p, n, 0.4), part(p, m, 0.2)
    return gd.System(A, B, C, D, E=2 * part(n, n, 0.3))


def changed(system, basis, seed):
    random = np.random.default_rng(seed)
    left, right = (basis(system.order, random) for _ in "lr")
    A, E = (left @ part @ right for part in (system.A, system.E))
    return gd.System(A, left @ system.B, system.C @ right, system.D, E=E), right


@pytest.mark.parametrize("basis", descriptors.BASES.values(), ids=descriptors.BASES)
def test_against_slicot(basis):
    for seed in range(50):
        system = sparse_system(seed)
        n, (p, m) = system.order, system.D.shape
        parts = (np.array(part) for part in (system.A, system.E, system.B, system.C, system.D))
        Af, Ef, rank, _, infinite, right, _, left = slycot.ag08bd(n, n, m, p, *parts, tol=1e-9)
        zeros = scipy.linalg.eigvals(Af, Ef) if Af.size else []
        disguised = changed(system, basis, seed)[0]
        found = gd.structure(disguised)
        assert np.poly(found.zeros) == pytest.approx(np.poly(zeros), abs=1e-6, rel=1e-6), seed
        assert judge.same_modes(gd.zeros(disguised), found.zeros), seed
        assert found.normal_rank == rank - n, seed
        assert found.infinite_zero_orders == tuple(np.repeat(np.arange(len(infinite)) + 1, infinite)), seed
        assert sorted(found.right_kronecker_indices) == sorted(right), seed
        assert sorted(found.left_kronecker_indices) == sorted(left), seed


def textbook_subspaces(system):
    A, B, C, D, E, n = system.A, system.B, system.C, system.D, system.E, system.order

    def orth(M):
        U, values, _ = np.linalg.svd(M)
        return U[:, : np.count_nonzero(values > 1e-9)]

    def null(M):
        return np.linalg.svd(M)[2][orth(M).shape[1] :].T

    V, S = np.eye(n), np.zeros((n, 0))
    for _ in range(n + 1):
        V = orth(null(np.block([[A, B, E @ V], [C, D, np.zeros((len(C), V.shape[1]))]]))[:n])
        S = orth(null(np.block([[E, A @ S, B], [np.zeros((len(C), n)), C @ S, D]]))[:n])
    return V, S


@pytest.mark.parametrize("basis", [descriptors.BASES[name] for name in ("integers", "rotated")])
def test_the_subspaces_lie_among_the_users_variables(basis):
    for seed in range(30):
        system = sparse_system(seed)
        disguised, right = changed(system, basis, seed)
        found = gd.structure(disguised)
        for space, wanted in zip((found.v_star, found.s_star), textbook_subspaces(system), strict=True):
            assert (space.ambient_dim, space.dim) == wanted.shape, seed
            moved = right @ space.basis
            assert np.allclose(moved, wanted @ wanted.T @ moved, atol=1e-8), seed
        assert found.r_star == found.v_star & found.s_star
        assert found.v_stabilizable <= found.v_star and found.s_star <= found.s_detectable


def test_an_improper_transfer_function():
    found = gd.structure(control.tf(np.poly([-1, -2, 3]), [1, 5]))
    assert found.zeros.tolist() == [-2, -1, 3]
    assert (found.normal_rank, found.infinite_zero_orders) == (1, ())


def test_fractions_that_no_float_holds_stay_exact():
    # The Markov parameter is 1/3 + 1/7 - 10/21, so the relative degree is 2.
    system = gd.System(np.diag([-1, -3, -5]), [1, 1, 10], [1, 1, -1], E=np.diag([3, 7, 21]))
    for arithmetic in ("auto", "exact"):
        found = gd.structure(system, arithmetic=arithmetic)
        assert (found.arithmetic, found.infinite_zero_orders) == ("exact", (2,))


def test_a_singular_pencil_has_a_structure_and_a_note():
    found = gd.structure(gd.System(np.diag([-1, 0]), [1, 1], [1, 1], E=np.diag([1, 0])))
    assert "equation 2 has no variable" in found.notes[0] and "2 descriptor variables" in str(found)


def test_what_is_not_defined_for_a_descriptor_says_so():
    found = gd.structure(gd.examples.supply_filter().path())
    for ask in (lambda: found.scb, lambda: found.v_lambda(1), lambda: found.s_lambda(1)):
        with pytest.raises(gd.InputError, match=r"state_space\(\)"):
            ask()


def test_a_circuit_with_wide_values_keeps_its_double_zero_at_the_origin():
    # A source drives node 3 through 330 nH and 3.3 Mohm, and 15 pF joins nodes 1 and 3.
    G1, G2, G3, C = 1 / 2200, 1 / 3.3e6, 1 / 150e3, 15e-12
    A = [[-G1 - G2, G2, 0, 0, 0], [G2, -G2, 0, 1, 1], [0, 0, -G3, -1, 0], [0, -1, 1, 0, 0], [0, 1, 0, 0, 0]]
    E = scipy.linalg.block_diag([[C, 0, -C], [0, 0, 0], [-C, 0, C]], 330e-9, 0)
    system = gd.System(A, [0, 0, 1, 0, 0], [1, 0, 0, 0, 0], E=E)
    assert gd.zeros(system) == pytest.approx([0, 0], abs=1e-3)
