import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import judge, oracle, planted

import geodec as gd
from geodec import subspaces as sub

seeds = st.integers(0, 10**6)
arithmetics = st.sampled_from(["exact", "float"])


def low_rank(random, rows, columns):
    rank = random.integers(0, min(rows, columns) + 1)
    return planted.integers(random, rows, rank) @ planted.integers(random, rank, columns)


@given(seeds, arithmetics, arithmetics)
def test_the_lattice_laws(seed, first, second):
    random = np.random.default_rng(seed)
    X, Y = low_rank(random, 6, 4), low_rank(random, 6, 5)
    V, W = gd.image(X, arithmetic=first), gd.image(Y, arithmetic=second)
    assert (V.dim, (V + W).dim) == (oracle.exact(X).rank(), oracle.exact(np.hstack([X, Y])).rank())
    assert (V + W).dim + (V & W).dim == V.dim + W.dim
    assert V & W <= V <= V + W
    assert V + W >= W
    assert (V + W).perp == V.perp & W.perp
    assert V.perp == gd.kernel(X.T, arithmetic=first)
    assert (V < V + W) == (not W <= V)
    assert (V + W).arithmetic == ("exact" if first == second == "exact" else "float")
    assert V.basis.T @ V.basis == pytest.approx(np.eye(V.dim))
    assert (V.angles(W) < 1e-7).sum() == (V & W).dim


@given(seeds, arithmetics)
def test_images_and_inverse_images(seed, arithmetic):
    random = np.random.default_rng(seed)
    M, V = low_rank(random, 5, 4), gd.image(low_rank(random, 5, 3), arithmetic=arithmetic)
    back = sub.inverse_image(M, V)
    assert gd.image(M, of=back) == V & gd.image(M)
    assert gd.kernel(M) <= back


def test_angles():
    assert gd.image([1, 0, 0]).angles(gd.image([1, 1, 0])) == pytest.approx([np.pi / 4])


def test_a_float_is_its_shortest_decimal():
    assert gd.image([[0.1, 0.3], [0.2, 0.6]], arithmetic="exact").dim == 1
    assert gd.image([[1, 1], [1, 1 + 1e-15]], arithmetic="exact").dim == 2
    assert gd.image([[1, 1], [1, 1 + 1e-15]], arithmetic="float").dim == 1
    assert gd.image([[1, 1], [1, 1 + 1e-7]], tol=1e-5).dim == 1


def test_the_gap_shows_a_close_decision():
    assert gd.image([[1, 1], [1, 1 + 1e-3]], arithmetic="float").gap > 1e6
    assert gd.image([[1, 1], [1, 1 + 1e-12]], arithmetic="float").gap < 10


@given(seeds, arithmetics)
def test_invariants_and_their_gains(seed, arithmetic):
    plant = planted.sparse_plant(np.random.default_rng(seed), most=6)
    A, B, C = plant.A, plant.Bu, plant.Cz
    inputs, unseen = gd.image(B, arithmetic=arithmetic), gd.kernel(C, arithmetic=arithmetic)
    assert sub.smallest_invariant(A, inputs).dim == oracle.reachable(A, B).shape[1]
    assert sub.largest_invariant(A, unseen).dim == len(A) - oracle.reachable(A.T, C.T).shape[1]

    V, S = sub.largest_controlled_invariant(A, B, unseen), sub.smallest_conditioned_invariant(A, C, inputs)
    found = gd.structure((A, B, C, 0))
    assert (found.v_star, found.s_star) == (V, S)
    assert sub.is_controlled_invariant(A, B, V) and sub.is_conditioned_invariant(A, C, S)
    assert sub.is_controlled_invariant(A, B, unseen) == (unseen == V)
    assert oracle.inside((A + B @ sub.friend(A, B, V)) @ V.basis, V.basis)
    assert oracle.inside((A + sub.output_injection(A, C, S) @ C) @ S.basis, S.basis)

    inner, outer = sub.controlled_eigenvalues(A, B, V), sub.conditioned_eigenvalues(A, C, S)
    assert judge.same_modes(inner.internal_unassignable, found.zeros)
    assert judge.same_modes(outer.external_unassignable, found.zeros)
    assert inner.internal_assignable == found.r_star.dim
    assert inner.external_assignable == (V + sub.smallest_invariant(A, inputs)).dim - V.dim
    assert inner.external_assignable + len(inner.external_unassignable) == len(A) - V.dim


@given(seeds)
def test_v_m_and_s_m_meet_their_definitions(seed):
    p = planted.sparse_plant(np.random.default_rng(seed))
    both_inputs = gd.structure((p.A, np.hstack([p.Bu, p.Bw]), p.Cz, np.hstack([p.Dzu, p.Dzw])))
    both_outputs = gd.structure((p.A, p.Bw, np.vstack([p.Cy, p.Cz]), np.vstack([p.Dyw, p.Dzw])))
    assert sub.self_bounded(p) == gd.structure(p.path("u", "z")).v_star & both_inputs.s_star
    assert sub.self_hidden(p) == gd.structure(p.path("w", "y")).s_star + both_outputs.v_star


def test_misuse_is_named():
    with pytest.raises(gd.InputError, match="R\\^2 and R\\^3"):
        gd.image([1, 0]) + gd.image([1, 0, 0])
    with pytest.raises(gd.InputError, match="no gain"):
        sub.friend([[0, 1], [1, 0]], [1, 0], gd.image([1, 0]))
    with pytest.raises(gd.InputError, match="A is 3 x 3 but must be 2 x 2"):
        sub.smallest_invariant(np.eye(3), gd.image([1, 0]))
    with pytest.raises(gd.InputError, match=r"geodec\.image"):
        gd.Subspace(np.eye(2))
