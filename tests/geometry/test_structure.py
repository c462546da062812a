import control
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from support import judge, oracle, planted

import geodec as gd

lengths = st.lists(st.integers(0, 3), max_size=2)
structures = st.tuples(
    st.lists(st.integers(-2, 2), max_size=4), lengths, lengths, lengths, st.integers(0, 10**6)
)


def rotate(system, random):
    A, B, C, D = system
    Q = np.linalg.qr(random.standard_normal(A.shape))[0]
    return Q @ A @ Q.T, Q @ B, C @ Q.T, D


@given(structures, st.sampled_from(["exact", "float", "rotated"]))
def test_planted_structure_is_found(structure, how):
    zeros, chains, right, left, seed = structure
    random = np.random.default_rng(seed)
    system = planted.kronecker_system(random, zeros, chains, right, left)
    found = gd.structure(rotate(system, random)) if how == "rotated" else gd.structure(system, arithmetic=how)
    assert judge.same_modes(found.zeros, zeros)
    assert found.infinite_zero_orders == tuple(sorted(k for k in chains if k))
    assert found.right_kronecker_indices == tuple(sorted(right))
    assert found.left_kronecker_indices == tuple(sorted(left))
    assert found.normal_rank == len(chains)
    assert (found.left_invertible, found.right_invertible) == (not right, not left)
    assert found.r_star.dim == sum(right)
    assert found.v_star.dim == sum(right) + len(zeros)
    assert found.s_star.dim == sum(right) + sum(chains)
    assert found.v_star & found.s_star == found.r_star
    stable = sum(zero < 0 for zero in zeros)
    assert found.v_stabilizable.dim == sum(right) + stable
    assert found.s_detectable.dim == found.s_star.dim + len(zeros) - stable


@given(st.integers(0, 10**6))
def test_subspaces_match_the_textbook_and_their_duals(seed):
    system = planted.sparse_plant(np.random.default_rng(seed), dt=seed % 2).path()
    found, dual = gd.structure(system), gd.structure(system.dual())
    matrices = system.A, system.B, system.C, system.D
    for mine, theirs in (
        (found.v_star, oracle.v_star(*matrices)),
        (found.v_stabilizable, oracle.v_good(*matrices, system.dt)),
    ):
        assert mine.dim == theirs.shape[1]
        assert oracle.inside(mine.basis, theirs)
    assert found.s_star == dual.v_star.perp
    assert found.s_detectable == dual.v_stabilizable.perp
    assert found.left_kronecker_indices == dual.right_kronecker_indices


@pytest.mark.parametrize("shape", [(30, 3, 3), (200, 2, 2), (12, 1, 1)])
def test_zeros_match_python_control(shape):
    n, m, p = shape
    random = np.random.default_rng(n)
    system = control.ss(*(random.standard_normal(size) for size in ((n, n), (n, m), (p, n))), 0)
    assert judge.same_modes(gd.zeros(system), system.zeros(), tol=1e-7)


@pytest.mark.parametrize(("n", "outputs"), [(60, 1), (200, 1), (200, 3), (450, 1)])
def test_hidden_modes_of_a_large_rotated_system(n, outputs):
    """A long staircase amplifies rounding until these modes look observable."""
    random = np.random.default_rng(n)
    hidden = np.linspace(-3, 3, 10)
    A = random.standard_normal((n, n)) / np.sqrt(n)
    A[:, :10] = np.eye(n, 10) * hidden
    C = random.standard_normal((outputs, n)) * (np.arange(n) >= 10)
    system = rotate((A, np.zeros((n, 0)), C, np.zeros((outputs, 0))), random)
    assert judge.same_modes(gd.zeros(system), hidden)
    assert gd.structure(system).v_star.dim == 10


def test_a_nearly_singular_feedthrough_keeps_the_small_zeros_accurate():
    A, B, C, D = scipy.signal.zpk2ss([-1, -2, -1e10], [-3, -4, -5], 1e-10)
    found = gd.zeros(rotate((A, B, C, D), np.random.default_rng(0)))
    assert found[1:] == pytest.approx([-2, -1], rel=1e-11)


def test_a_long_integrator_chain():
    n = 300
    found = gd.structure((np.eye(n, k=1), np.eye(n)[:, -1:], np.eye(n)[:1], 0))
    assert (found.infinite_zero_orders, found.v_star.dim, found.s_star.dim) == ((n,), 0, n)


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize(("n", "m", "p"), [(0, 2, 1), (2, 0, 1), (2, 1, 0), (2, 0, 0), (0, 0, 0)])
def test_empty_systems(n, m, p, arithmetic):
    system = np.diag([-1.0, -2.0][:n]), np.eye(n, m), np.eye(p, n), np.ones((p, m))
    found = gd.structure(system, arithmetic=arithmetic)
    assert list(found.zeros) == ([] if n == 0 else [-2] if m or p else [-2, -1])
    assert found.normal_rank == min(m, p)
    assert sum(found.scb.states.values()) == n
    assert "normal rank" in str(found)


def test_regions_choose_zeros():
    found = gd.structure(planted.kronecker_system(np.random.default_rng(0), [-3, -1, 0, 0, 2], [1], [2]))
    sets = {"stable": 2, "boundary": 2, "unstable": 1, "stable+boundary": 4, gd.Region(decay=2): 1}
    sets[lambda zero: abs(zero) > 1.5] = 2
    for where, zeros in sets.items():
        assert found.v_region(where).dim == 2 + zeros
        assert found.s_region(where).dim == found.s_star.dim + 5 - zeros
    with pytest.raises(gd.InputError, match="stable\\+boundary"):
        found.v_region("left")


def test_an_irrational_stabilisable_subspace():
    found = gd.structure(([[0, 1], [2, 0]], [], [], []), arithmetic="exact")  # modes at +-sqrt(2)
    assert found.v_stabilizable == gd.image([1, -np.sqrt(2)])


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize(("point", "is_zero"), [(1j, True), (-1j, True), (2, True), (0.5 + 1j, False)])
def test_state_zero_directions(point, is_zero, arithmetic):
    A, B, C, D = scipy.signal.tf2ss(np.poly([1j, -1j, 2]).real, [1, 0, 0, 0, 3])
    found = gd.structure((A, B, C, D), arithmetic=arithmetic)
    V, S = found.v_lambda(point), found.s_lambda(point)
    assert (V.shape[1], S.shape[1]) == (is_zero, 4 - is_zero)
    pencil = np.block([[A - point * np.eye(4), B], [C, D]])
    for target, matrix in (
        (-pencil[:, :4] @ V, pencil[:, 4:]),
        (np.vstack([S, np.zeros((1, S.shape[1]))]), pencil),
    ):
        assert matrix @ np.linalg.lstsq(matrix, target, rcond=1e-10)[0] == pytest.approx(target, abs=1e-9)


def test_exact_work_has_a_budget():
    random = np.random.default_rng(0)
    system = tuple(random.standard_normal(size) for size in ((500, 500), (500, 1), (1, 500), (1, 1)))
    with pytest.raises(gd.BudgetError):
        gd.zeros(system, arithmetic="exact")


@pytest.mark.parametrize(("n", "step"), [(3, 1e-6), (5, 1e-3), (5, 1e-4), (6, 1e-3)])
def test_the_zeros_of_a_finely_sampled_rod(n, step):
    """They tend to the roots of an Eulerian polynomial, and hang on entries as small as step^n / n!."""
    generator = np.diag([0.0, *[-2] * n]) + np.eye(n + 1, k=-1) + np.diag([0, *[1] * (n - 1)], k=1)
    held = scipy.linalg.expm(generator * step)
    system = gd.System(held[1:, 1:], held[1:, 0], np.eye(n)[-1], dt=step)
    eulerian = {3: [1, 4, 1], 5: [1, 26, 66, 26, 1], 6: [1, 57, 302, 302, 57, 1]}[n]
    assert judge.same_modes(gd.zeros(system), np.roots(eulerian), tol=1e-2)
    plant = gd.Plant(system.A, system.B, np.eye(n)[0], system.C, dt=step)
    assert gd.decouple(plant).verdict == gd.almost_decouple(plant, "state").verdict == "unsolvable"
