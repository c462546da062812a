"""The state-space form of a descriptor model, against planted Weierstrass forms."""

import pickle
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from support import descriptors, judge

import geodec as gd

POINTS = 0.3 + 1.1j, -2.5 + 0.4j, 4j


def planted(seed, basis):
    """A proper system with chains of infinite modes that the input reaches or the output sees, and its slow part."""
    random = np.random.default_rng(seed)
    n, chains = random.integers(0, 5), random.integers(1, 5, random.integers(1, 4))
    slow = [random.integers(-3, 4, shape).astype(float) for shape in ((n, n), (n, 2), (2, n))]
    N = scipy.linalg.block_diag(*(np.eye(size, k=1) for size in chains))
    B, C = random.integers(-3, 4, (len(N), 2)), random.integers(-3, 4, (2, len(N)))
    for size, stop in zip(chains, np.cumsum(chains), strict=True):
        cut = stop - size + random.integers(size)
        B[cut + 1 : stop], C[:, stop - size : cut] = 0, 0
    E, A = scipy.linalg.block_diag(np.eye(n), N), scipy.linalg.block_diag(slow[0], np.eye(len(N)))
    E, A = E[: n + len(N), : n + len(N)], A[: n + len(N), : n + len(N)]
    left, right = (basis(len(E), random) for _ in "lr")
    system = gd.System(
        left @ A @ right, left @ np.vstack([slow[1], B]), np.hstack([slow[2], C]) @ right, E=left @ E @ right
    )
    return system, gd.System(*slow, -C @ B)


@pytest.mark.parametrize("basis", descriptors.BASES.values(), ids=descriptors.BASES)
def test_any_index_keeps_its_transfer_matrix_and_its_poles(basis):
    for seed in range(40):
        system, slow = planted(seed, basis)
        form = system.state_space()
        assert form.E is None and form.order == slow.order, seed
        for point in POINTS:
            assert form(point) == pytest.approx(slow(point), abs=1e-8), seed
        assert np.poly(system.poles()) == pytest.approx(np.poly(slow.poles()), abs=1e-6), seed


def test_the_states_are_the_users_own_variables():
    assert gd.examples.supply_filter().state_space().states == ("v2", "v3", "i_choke")
    floating = gd.System(-np.eye(2), [1, 0], [0, 1], E=[[2, -2], [-2, 2]], states=["a", "b"])
    assert floating.state_space().states == ("(a - b)",)


def test_an_identity_is_no_descriptor():
    for E in (None, [], np.eye(2), scipy.sparse.eye(2)):
        assert gd.System(-np.eye(2), [1, 0], [0, 1], E=E).E is None
    with pytest.raises(gd.InputError, match=r"E is 2 x 1 but must be 2 x 2.*not a disturbance matrix"):
        gd.Plant(-np.eye(2), [1, 0], [0, 1], [1, 1], E=[[1], [0]])


def test_an_improper_path_is_named():
    circuit = gd.examples.supply_filter().replace(Cz=np.eye(5)[[4]], regulated=["current"])
    with pytest.raises(gd.InputError, match="from ripple to current grows like s\\. "):
        gd.decouple(circuit)
    ahead = gd.System(np.eye(3), [0, 0, 1], [1, 0, 0], dt=1, E=np.eye(3, k=1))
    with pytest.raises(gd.InputError, match=r"from u1 to y1 grows like z\^2.*future"):
        ahead.simulate([1, 1])


def test_a_lag_on_an_improper_output_makes_it_proper():
    circuit = gd.examples.supply_filter().replace(Cz=np.eye(5)[[4]])
    lagged = circuit.weighted(z=gd.System(-100, 100, 1)).state_space()
    assert lagged.path("w", "z")(30j) == pytest.approx(circuit.path("w", "z")(30j) / (1 + 0.3j))


@pytest.mark.parametrize("scale", [1.0, np.pi])
def test_a_singular_pencil_names_its_equations_and_variables(scale):
    A = scale * np.array([[-1, 0, 0], [0, 1, 1], [0, 2, 2]])
    with pytest.raises(gd.InputError, match=r"equations 2, 3 are not independent.*a combination of b, c"):
        gd.System(A, [1, 0, 0], [1, 0, 0], E=np.diag([1, 0, 0]), states=list("abc")).state_space()
    with pytest.raises(gd.InputError, match=r"equation 2 has no variable.*nothing fixes x2"):
        gd.decouple(gd.Plant(np.diag([scale, 0]), [1, 1], [1, 0], [1, 0], E=np.diag([1, 0])))


def test_a_tiny_mass_is_a_matter_of_units():
    with warnings.catch_warnings(action="error"):
        poles = gd.System(-np.eye(2), [1, 1], [1, 1], E=np.diag([1, 1e-20])).poles()
    assert poles.tolist() == [-1e20, -1]


@pytest.mark.parametrize("digits", [1.0, np.sqrt(2)])
def test_a_nearly_singular_mass_matrix_warns_and_keeps_the_slow_mode(digits):
    system = gd.System(digits * np.diag([-1, -3]), [1, 0], [0, 1], E=[[1, 1], [1, 1 + 1e-10]])
    with pytest.warns(scipy.linalg.LinAlgWarning, match="nearly singular.*e\\+10"):
        form = system.state_space()
    assert form(1j) == pytest.approx(system(1j), rel=1e-12)


def test_a_rank_that_is_in_doubt_warns():
    system = gd.System(np.diag([-np.pi, -3]), [1, 0], [0, 1], E=[[1, 1], [1, 1 + 3e-13]])
    with pytest.warns(scipy.linalg.LinAlgWarning) as warned:
        system.state_space()
    assert any("close decision" in str(each.message) for each in warned)


def test_rounding_errors_in_place_of_zeros_make_no_modes():
    with pytest.warns(scipy.linalg.LinAlgWarning, match="read as zeros"):
        poles = gd.System([[-np.pi, 1], [1, 2]], [1, 0], [0, 1], E=[[1, 0], [0, 2**-54]]).poles()
    assert poles == pytest.approx([-np.pi - 0.5])
    with pytest.warns(scipy.linalg.LinAlgWarning, match="read as zeros"):
        assert not gd.System([[-np.pi, 1], [1, 2**-54]], [1, 0], [1, 0], E=np.diag([1, 0])).poles().size


def test_a_form_beyond_the_range_of_floats_is_refused():
    with pytest.raises(gd.InputError, match="dividing by E"):
        gd.System(1e90, 1, 1, E=1e-90).state_space()


def test_transformations_keep_the_descriptor():
    plant = gd.examples.supply_filter()
    form, lag = plant.state_space(), gd.System(-3, 3, 1)
    discrete = descriptors.typed(form.sampled(1e-4), np.random.default_rng(0))
    pairs = [
        (plant.dual().dual().select(controls=[0]), form),
        (plant.weighted(w=lag, z=lag), form.weighted(w=lag, z=lag)),
        (plant.weighted(z=gd.System(-6, 6, 1, E=2)), form.weighted(z=lag)),
        (plant.sampled(1e-4), form.sampled(1e-4)),
        (discrete.previewed(2), form.sampled(1e-4).previewed(2)),
        (pickle.loads(pickle.dumps(plant)), form),
    ]
    for found, wanted in pairs:
        assert found.path("w", "z")(POINTS[0]) == pytest.approx(wanted.path("w", "z")(POINTS[0]))
    assert plant.path().dual()(1j) == pytest.approx(form.path()(1j).T)


def test_other_libraries_and_periodic_models_get_the_form(tmp_path):
    system = gd.System([[-1]], [4], [1], dt=1, E=[[2]])
    assert gd.to_control(system).A == gd.to_scipy(system).A == gd.periodic.lift(system).A == -0.5
    assert system.simulate([1, 0, 0]).ravel().tolist() == [0, 2, -1]
    gd.save(system, tmp_path / "k.c")
    assert "-0.5" in (tmp_path / "k.c").read_text()
    plant = gd.Plant(-1, 1, 1, 1, E=2)
    assert gd.to_control(plant).A == -0.5
    assert gd.periodic.sample(plant, 1).A[0] == pytest.approx(np.exp(-0.5))
    assert "equation 1" in str(system) and "1 descriptor variable" in repr(plant)


@pytest.mark.parametrize("huge", [scipy.sparse.eye(100_000), np.broadcast_to(0.0, (30_001, 30_001))])
def test_a_plant_past_the_limit_is_refused_before_it_is_copied(huge):
    with pytest.raises(gd.InputError, match="at most 30,000 states"):
        gd.Plant(huge, [], [], [])


def test_the_building_obeys_newton():
    plant = gd.examples.building(4)
    drifts, s = np.eye(4) - np.eye(4, k=-1), 7j
    q = np.linalg.solve(100 * s**2 * np.eye(4) + (400 * s + 160e3) * drifts.T @ drifts, -100 * np.ones(4))
    assert plant.path("w", "z")(s) == pytest.approx(s**2 * q[-1] + 1)
    assert plant.path("w", "y")(s).ravel() == pytest.approx([q[0], s * q[0]])
    assert judge.same_modes(gd.decouple(plant).fixed_modes, [0, 0])


@pytest.mark.parametrize("M", [[[2, 0.5], [0.5, 1]], [[np.pi, 0], [0, 0]]])
def test_second_order_outputs(M):
    D, K, s = np.array([[1, 0.2], [-0.2, 3]]), np.array([[5, -2], [-2, 2]]), 0.7j
    Cp, Cv, Ca = [[1, 2]], [[0, 3]], [[4, 0]]
    q = np.linalg.solve(s**2 * np.array(M) + s * D + K, [1, 2])
    for Cz in ({"position": Cp, "velocity": Cv, "acceleration": Ca}, np.hstack([Cp, Cv, Ca])):
        plant = gd.second_order(M, D, K, [1, 2], [0, 1], Cz, ["q2", "q2_dot", "q1_ddot"])
        assert plant.order == 4 and plant.measurements == ("q2", "q2_dot", "q1_ddot")
        assert plant.path("u", "z")(s)[0] == pytest.approx((Cp + s * np.array(Cv) + s**2 * np.array(Ca)) @ q)
        assert plant.path("u", "y")(s).ravel() == pytest.approx([q[1], s * q[1], s**2 * q[0]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Cz": ["q2_ddot"]}, "from w1 to q2_ddot grows like s"),
        ({"Cz": ["q3"]}, "'q3' is none of"),
        ({"Cz": [1, 2, 3]}, "must have 2 for q, 4"),
        ({"Cz": {"speed": [1, 0]}}, "not 'speed'"),
        ({"Cz": {"position": [1, 0], "velocity": np.eye(2)}}, "same number of rows"),
        ({"K": 1}, "K is 1 x 1 but must be 2 x 2"),
        ({"dt": 1}, "no argument 'dt'"),
    ],
)
def test_second_order_refuses(changes, message):
    given = {"M": np.diag([1, 0]), "D": np.eye(2), "K": np.eye(2), "Bu": [1, 0], "Bw": [0, 1], "Cz": [1, 0]}
    with pytest.raises(gd.InputError, match=message):
        gd.second_order(**given | changes)


def test_a_descriptor_object_keeps_its_dead_time(tmp_path):
    (tmp_path / "lag.m").write_text(
        "G = dss([-1 1; 0 -1], [0 0; 1 2], [1 0], [0 0], [2 0; 0 0], 'InputDelay', [1 0]);"
    )
    plant = gd.load(tmp_path / "lag.m", disturbances=[1], sample=0.5)
    lag = (1 - np.exp(-0.25)) / (2 - np.exp(-0.25))
    assert (plant.path("u", "z")(2), plant.path("w", "z")(2)) == pytest.approx((lag / 4, 2 * lag))


def test_second_order_knows_its_size_at_once_and_serves_an_observer():
    with pytest.raises(gd.InputError, match="40000 x 40000"):
        gd.second_order(scipy.sparse.eye(20_000), None, 0, 0, 0, 0)
    assert gd.observer(gd.second_order(3, 1, 2, Bw=1, Cy=["q1", "q1_ddot"])).verdict == "solvable"
