"""State, feedforward and dynamic designs: explanations, orders, simulations and the choice of arithmetic."""

import numpy as np
import pytest
import scipy.linalg
from support import disguises, judge, oracle, planted

import geodec as gd


def failed(design):
    return next(condition for condition in design.conditions if condition.holds is False)


def test_a_no_names_the_disturbance_that_escapes():
    plant = gd.Plant(
        np.eye(3, k=1), [0, 0, 1], np.eye(3)[:, [2, 0]], [1, 0, 0], disturbances=["load", "slip"]
    )
    design = gd.decouple(plant, "full_information")
    assert (design.verdict, design.controller) == ("unsolvable", None)
    witness = failed(design).witness
    assert (witness.direction.tolist(), witness.signals) == ([0, 1], ("load", "slip"))
    assert "slip reaches z1 after 1 integration, and the controls after 3" in design.reason
    assert "load" not in design.reason
    assert failed(design).margin == pytest.approx(-1)


def test_a_no_names_the_mode_that_no_control_reaches():
    plant = gd.Plant(np.eye(2), [1, 1], [0, 0], [1, 0], states=["left", "right"])
    witness = failed(gd.decouple(plant)).witness
    assert witness.modes.tolist() == [1]
    assert witness.direction @ plant.Bu == pytest.approx(0)
    assert "left - right" in witness.text or "right - left" in witness.text


@pytest.mark.parametrize("dt", [0, 1])
@pytest.mark.parametrize("repeats", [1, 2, 3])
@pytest.mark.parametrize("disguise", disguises.OF_THE_STATE)
def test_the_boundary_is_not_stable(dt, repeats, disguise):
    """The disturbance drives a chain of integrators that z must not see and no control may touch."""
    A = scipy.linalg.block_diag(dt * np.eye(repeats) + np.eye(repeats, k=1), 0.5)
    A[0, -1] = A[repeats - 1, -1] = A[-1, 0] = 1
    plant = gd.Plant(A, np.eye(repeats + 1)[-1], np.eye(repeats + 1)[-2], np.eye(repeats + 1)[-1], dt=dt)
    plant = disguises.OF_THE_STATE[disguise](plant, np.random.default_rng(repeats))
    design = gd.decouple(plant)
    assert (design.verdict, failed(design).margin) == ("unsolvable", 0)
    assert judge.same_modes(design.fixed_modes, [dt] * repeats)
    assert gd.decouple(plant, stable=False).verdict == "solvable"


def test_only_modes_that_need_it_move():
    plant = gd.Plant(np.diag([-3.0, -1.0, 2.0]), [1, 1, 1], [0, 0, 0], [1, 1, 1])
    poles = gd.decouple(plant).check.poles
    assert judge.includes_modes(poles, [-3, -1])
    assert poles.real.max() < 0


def test_the_result_says_which_arithmetic_decided():
    plant = planted.around_a_gain(np.random.default_rng(1), 6, 1, 2, p=2)[0]
    assert (gd.decouple(plant).arithmetic, gd.decouple(plant).notes) == ("exact", ())
    assert gd.decouple(plant, arithmetic="float").arithmetic == "float"
    rotated = disguises.rotated(plant, np.random.default_rng(0))
    design = gd.decouple(rotated)
    assert (design.verdict, design.arithmetic) == ("solvable", "float")
    assert "within rounding" in design.notes[0]
    assert gd.decouple(rotated, arithmetic="exact").verdict == "unsolvable"


def test_coarsely_rounded_data_need_a_tolerance():
    plant = disguises.rotated(
        planted.around_a_gain(np.random.default_rng(1), 4, 1, 2)[0], np.random.default_rng(0)
    )
    plant = plant.replace(
        **{name: np.round(getattr(plant, name), 10) for name in ("A", "Bu", "Bw", "Cz", "Cy")}
    )
    design = gd.decouple(plant)
    assert design.verdict == "unsolvable"
    assert "tol" in design.notes[0]
    assert gd.decouple(plant, tol=1e-8).verdict == "solvable"


def test_rounding_dust_in_place_of_zeros():
    A = np.array([[-1, 1, 0], [0, -2, 1], [0, 0, -3.0]]) * np.pi
    plant = gd.Plant(A, [0, 1, 0], [1.1102230246251565e-16, 0, 1], [1, 0, 0])
    assert judge.works(plant, gd.decouple(plant).controller, "state", stable=True)


def test_exact_arithmetic_gives_up_within_its_budget():
    random = np.random.default_rng(0)
    plant = gd.Plant(*(random.standard_normal(size) for size in ((500, 500), (500, 2), (500, 1), (2, 500))))
    design = gd.decouple(plant, "full_information", arithmetic="exact")
    assert design.verdict == "undecided"
    assert "budget" in design.reason


@pytest.mark.parametrize("n", [60, 200])
@pytest.mark.parametrize("zero", [-2.5, 2.5])
def test_a_small_safe_subspace_hidden_in_a_large_rotated_plant(n, zero):
    random = np.random.default_rng(n)
    A = random.standard_normal((n, n)) / np.sqrt(n) - 1.5 * np.eye(n)
    A[:, :3] = np.eye(n, 3) * [zero, -3, -4]
    Bu, Cz = random.standard_normal((n, 1)), random.standard_normal((2, n)) * (np.arange(n) >= 3)
    A += Bu @ random.standard_normal((1, n)) / n
    plant = disguises.rotated(gd.Plant(A, Bu, np.arange(n) < 3, Cz), random)
    design = gd.decouple(plant)
    assert design.verdict == ("solvable" if zero < 0 else "unsolvable")
    assert judge.same_modes(design.fixed_modes, [zero, -3, -4])


@pytest.mark.parametrize("using", ["state", "full_information", "feedforward", "static", "dynamic"])
@pytest.mark.parametrize("dt", [0, 1])
def test_z_stays_at_rounding_level_in_simulation(using, dt):
    random = np.random.default_rng(5)
    plant = planted.around_a_gain(random, 5, 2, 2, dt, q=2)[0]
    design = gd.decouple(plant, using, inner_feedback=using == "feedforward")
    w, loop = random.standard_normal((300, 2)), gd.closed_loop(plant, design)
    states = gd.System(loop.A, loop.B, np.eye(loop.order), dt=dt).simulate(w, step=0.05)
    assert np.abs(states).max() > 0.1
    assert np.abs(loop.simulate(w, step=0.05)).max() < 1e-9 * np.abs(states).max()


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
def test_the_feedforward_order_is_the_mcmillan_degree(arithmetic):
    orders = set()
    for seed in range(300):
        plant = planted.sparse_plant(np.random.default_rng(seed), dt=1)
        if gd.structure(plant.path()).left_invertible and oracle.solvable(plant, "feedforward", False):
            unit = gd.decouple(plant, "feedforward", stable=False, arithmetic=arithmetic).controller
            assert unit.order == oracle.feedforward_degree(plant), seed
            orders.add(unit.order)
    assert orders >= {0, 1, 2, 3}


def test_states_that_z_does_not_see_need_no_model():
    plant = gd.Plant(np.diag([0.5, 0.2]), [1, 0], [0, 1], [1, 0], dt=1)
    assert gd.subspaces.self_bounded(plant).dim == 1
    unit = gd.decouple(plant, "feedforward").controller
    assert (unit.order, unit.D.tolist()) == (0, [[0]])


def test_an_unstable_plant_needs_the_inner_feedback():
    plant = gd.examples.heated_rod(6)
    plant = plant.replace(A=plant.A + 0.05 * np.eye(6))
    refused = gd.decouple(plant, "feedforward")
    assert refused.verdict == "unsolvable"
    assert "inner_feedback=True" in refused.reason
    design = gd.decouple(plant, "feedforward", inner_feedback=True)
    inner = plant.replace(A=plant.A + plant.Bu @ design.inner_feedback.D)
    assert judge.works(inner, design.controller, "feedforward", stable=True)
    assert design.controller.order == 2
    assert gd.check(plant, design)


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize("seed", range(8))
def test_squaring_down(seed, arithmetic):
    """Theorem 4 and Corollary 1 of Zattoni (2005)."""
    random = np.random.default_rng(seed)
    A, B, C, D = planted.kronecker_system(random, [-2, 3], [1, seed % 2], [2, seed % 3])
    plant = gd.Plant(A, B, B[:, :1], C, Dzu=D)
    poles = -1.0 - 0.5 * np.arange(2 + seed % 3)
    squared, F, U = gd.square_down(plant, poles=poles, arithmetic=arithmetic)
    assert pytest.approx(A + B @ F) == squared.A and squared.Bu == pytest.approx(B @ U)
    before, after = gd.structure(plant.path()), gd.structure(squared.path(), tol=1e-11)
    assert after.left_invertible and not before.left_invertible
    assert after.v_star.angles(before.v_star) == pytest.approx(np.zeros(before.v_star.dim), abs=1e-7)
    assert judge.same_modes(after.zeros, [-2, 3, *poles], tol=1e-4)
    assert sum(gd.zeros(gd.square_down(plant)[0].path(), tol=1e-11).real >= 0) == 1


def test_measuring_the_state_needs_no_controller_states():
    plant = gd.examples.heated_rod().replace(Cy=np.eye(20))
    assert gd.decouple(plant, "dynamic").controller.order == 0


def test_the_observer_estimates_only_what_is_not_measured():
    plant = planted.around_a_gain(np.random.default_rng(2), 7, 2, 3)[0]
    assert gd.decouple(plant, "dynamic").controller.order <= 4


def test_feedthrough_that_makes_every_decoupling_loop_ill_posed():
    # z = u + w needs u = -w, and then y = u + w is zero: it takes infinite gain.
    plant = gd.Plant([[-1]], [0], [0], [0], [0], Dzu=1, Dzw=1, Dyu=1, Dyw=1)
    for using in ("static", "dynamic"):
        assert failed(gd.decouple(plant, using)).name == "well_posed"
        assert pytest.approx(np.array([[-2]])) == gd.decouple(plant.replace(Dyu=0.5), using).controller.D


def test_designs_that_read_y_need_cy():
    with pytest.raises(gd.InputError, match="no Cy"):
        gd.decouple(gd.Plant([[0]], [1], [1], [1]), "dynamic")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"using": "output"}, "using must be one of"),
        ({"stable": "yes"}, "stable must be"),
        ({"arithmetic": "rational"}, "arithmetic must be"),
        ({"tol": -1}, "tol must be a positive"),
        ({"tol": 1e-9, "arithmetic": "exact"}, "no meaning"),
        ({"inner_feedback": True}, "feedforward"),
        ({"stable": gd.Region(radius=1, center=5)}, "holds no stable pole"),
        ({"time_limit": 0}, "time_limit"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(gd.InputError, match=message):
        gd.decouple(gd.examples.four_tanks(), **arguments)


@pytest.mark.parametrize("using", ["state", "feedforward", "dynamic"])
@pytest.mark.parametrize("fast", [1e5, 1e7])
def test_a_fast_actuator_does_not_hide_the_slow_plant(using, fast):
    random, unit = np.random.default_rng(0), np.eye(6)
    A = np.diag([-fast, *-random.uniform(0.5, 3, 5)]) + np.diag([0, *random.uniform(0.5, 2, 4)], -1)
    A[2, 0] = 1
    plant = gd.Plant(A, fast * unit[0], unit[1], unit[0] + unit[5], unit[3])
    design = gd.decouple(plant, using)
    assert design.verdict == "solvable"
    assert np.abs(gd.closed_loop(plant, design)(0)) < 1e-7 * np.abs(plant.path("w", "z")(0))


@pytest.mark.parametrize("name", ["Bu", "Bw", "Cz", "Cy"])
@pytest.mark.parametrize("factor", [1e-95, 1e95])
def test_extreme_units(name, factor):
    plant = planted.around_a_gain(np.random.default_rng(3), 5, 2, 3)[0]
    assert gd.decouple(plant.replace(**{name: factor * getattr(plant, name)}), "static").verdict == "solvable"
