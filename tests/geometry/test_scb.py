"""Theorem 2.1 and Properties 2.1 and 2.2 of Chen, He and Chen (1998)."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from support import judge, oracle, planted

import geodec as gd

lengths = st.lists(st.integers(0, 3), max_size=3)
structures = st.tuples(
    st.lists(st.integers(-2, 2), max_size=4), lengths, lengths, lengths, st.integers(0, 10**6)
)


def build(structure):
    zeros, chains, right, left, seed = structure
    system = gd.System(
        *planted.kronecker_system(np.random.default_rng(seed), zeros, chains, right, left), seed % 2
    )
    return system, gd.structure(system)


@given(structures)
@settings(max_examples=100)
def test_pattern_and_reconstruction(structure):
    system, found = build(structure)
    s, (zeros, chains, right, left, _) = found.scb, structure
    b, n, u, y = s.blocks, s.states, s.inputs, s.outputs
    assert (n["c"], n["b"], n["d"]) == (sum(right), sum(left), sum(chains))
    assert (u["0"], u["*"], y["*"]) == (chains.count(0), right.count(0), left.count(0))
    n_a = len(zeros)

    def zero(rows, columns):
        return np.zeros((rows, columns))

    A = np.block(
        [
            [b["A_cc"], b["B_c"] @ b["E_ca"], b["L_cb"] @ b["C_b"], b["L_cd"] @ b["C_d"]],
            [
                zero(n_a, n["c"]),
                scipy.linalg.block_diag(*(b[f"A_aa{side}"] for side in "-0+")),
                b["L_ab"] @ b["C_b"],
                b["L_ad"] @ b["C_d"],
            ],
            [zero(n["b"], n["c"] + n_a), b["A_bb"], b["L_bd"] @ b["C_d"]],
            [b["B_d"] @ b["E_dc"], b["B_d"] @ b["E_da"], b["B_d"] @ b["E_db"], b["A_dd"]],
        ]
    )
    B_0 = np.vstack([b[f"B_0{name}"] for name in "cabd"])
    C_0 = np.hstack([b[f"C_0{name}"] for name in "cabd"])
    B, C = zero(system.order, len(system.inputs)), zero(len(system.outputs), system.order)
    first = u["0"] + u["d"]
    B[:, : u["0"]], C[: y["0"]] = B_0, C_0
    B[s.state_slice("d"), u["0"] : first], B[s.state_slice("c"), first : first + u["c"]] = b["B_d"], b["B_c"]
    C[y["0"] : first, s.state_slice("d")], C[first : first + y["b"], s.state_slice("b")] = b["C_d"], b["C_b"]
    assert np.allclose(A, s.A) and np.array_equal(B, s.B) and np.array_equal(C, s.C)

    left_map = scipy.linalg.block_diag(s.Gamma_s, s.Gamma_o)
    right_map = scipy.linalg.block_diag(s.Gamma_s, s.Gamma_i)
    original = np.block([[system.A, system.B], [system.C, system.D]]) @ right_map
    rebuilt = left_map @ np.block([[A + B_0 @ C_0, B], [C, s.D]])
    assert np.abs(rebuilt - original).max(initial=0) <= 1e-8 * np.abs(original).max(initial=1)
    assert all(value >= 1 - 1e-12 for value in s.condition_numbers.values())

    # The chains are free of zeros whatever injection and feedback they carry.
    d = gd.structure((b["A_dd"], b["B_d"], b["C_d"], zero(u["d"], u["d"])))
    assert (d.infinite_zero_orders, d.v_star.dim) == (s.chains, 0)
    assert gd.subspaces.smallest_invariant(b["A_cc"], gd.image(b["B_c"])).dim == n["c"]
    assert gd.subspaces.largest_invariant(b["A_bb"], gd.kernel(b["C_b"])).dim == 0
    depth = np.array([1 - abs(z) if system.dt else -z for z in zeros])
    for side, sign in zip("-0+", (1, 0, -1), strict=True):
        wanted = np.array(zeros)[np.sign(depth) == sign]
        assert judge.same_modes(np.linalg.eigvals(b[f"A_aa{side}"]), wanted, tol=1e-2)


@given(structures)
def test_the_blocks_span_the_invariant_subspaces(structure):
    _, found = build(structure)
    s = found.scb
    for space, names in (
        (found.v_region("stable+boundary"), "a- a0 c"),
        (found.v_region("unstable"), "a+ c"),
        (found.v_star, "a c"),
        (found.s_region("stable+boundary"), "a+ c d"),
        (found.s_region("unstable"), "a- a0 c d"),
        (found.s_star, "c d"),
    ):
        columns = np.hstack([s.Gamma_s[:, s.state_slice(name)] for name in names.split()])
        assert columns.shape[1] == space.dim
        assert oracle.inside(columns / np.linalg.norm(columns, axis=0), space.basis)


@given(structures, st.sampled_from([0, 1, -1, 0.5j]))
def test_the_blocks_give_the_zero_directions(structure, point):
    _, found = build(structure)
    s, random = found.scb, np.random.default_rng(0)
    b, x = s.blocks, {name: s.Gamma_s[:, s.state_slice(name)] for name in "cabd"}

    def resolvent(A):
        return np.linalg.inv(A - point * np.eye(len(A)))

    left, sizes, right = np.linalg.svd(point * np.eye(len(b["A_aa"])) - b["A_aa"])
    rank = (sizes > 1e-7).sum()
    closed_c = b["A_cc"] + b["B_c"] @ random.standard_normal(b["B_c"].T.shape)
    closed_b = b["A_bb"] + random.standard_normal(b["C_b"].T.shape) @ b["C_b"]
    unseen = np.linalg.svd(b["C_b"] @ resolvent(closed_b))[2][len(b["C_b"]) :].conj().T
    V = np.hstack([x["a"] @ right[rank:].conj().T, x["c"] @ resolvent(closed_c) @ b["B_c"]])
    S = np.hstack([x["a"] @ left[:, :rank], x["b"] @ unseen, x["c"], x["d"]])
    for basis, columns in ((found.v_lambda(point), V), (found.s_lambda(point), S)):
        columns = columns / np.linalg.norm(columns, axis=0)
        assert basis.shape == columns.shape
        assert basis @ (basis.conj().T @ columns) == pytest.approx(columns, abs=1e-6)


def test_the_sampled_double_integrator():
    basis = gd.scb(gd.System([[1, 0.1], [0, 1]], [0.005, 0.1], [1, 0], dt=0.1))
    assert basis.states == {"c": 0, "a-": 0, "a0": 1, "a+": 0, "b": 0, "d": 1}
    assert basis.blocks["A_aa0"] == pytest.approx(np.array([[-1]]))
    assert "a0 1" in str(basis)
