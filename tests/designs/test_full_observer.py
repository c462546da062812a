"""The full-order observer, and plants that have only what an observer needs."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from click.testing import CliRunner
from support import judge, oracle, planted

import geodec as gd
from geodec.cli import main

A, B, E, C = [[-1, 1, 0], [-1, 0, 0], [0, -1, -1]], [0, 1, 0], [-1, 0, 0], [[1, 0, 0], [0, 0, 1]]
PLANT = gd.Plant(A, B, E, Cy=C)
WITH_ZERO = gd.Plant([[0, 1, 0], [-2, -1 / 3, 1], [0, 0, -4]], Bw=[1, 0, 0], Cy=C)


def error_after(plant, found, wanted, steps, seed=0):
    """Run the textbook's equations beside a discrete plant, from unrelated states and under random u and w."""
    random = np.random.default_rng(seed)
    x, z = random.standard_normal((2, plant.order))
    for _ in range(steps):
        u, w = random.standard_normal(len(plant.controls)), random.standard_normal(len(plant.disturbances))
        y = plant.Cy @ x + plant.Dyw @ w
        error = np.abs(wanted(x, w) - found.M @ z - found.H @ y).max() / (1 + np.abs(x).max())
        x, z = plant.A @ x + plant.Bu @ u + plant.Bw @ w, found.F @ z + found.T @ plant.Bu @ u + found.K @ y
    return error


def with_zeros(random, zeros, dt):
    """Plant the zeros as modes that only y drives. One w enters a sensor, and the other a measured state."""
    k = len(zeros)
    A = random.standard_normal((k + 4, k + 4)) / 3
    A[:, :k] = np.vstack([np.diag(zeros), np.zeros((4, k))])
    Bw, Cy = np.zeros((k + 4, 2)), np.zeros((3, k + 4))
    Bw[:, 0], Cy[:, k:] = random.standard_normal(k + 4), random.standard_normal((3, 4))
    Bw[:, 1] = random.standard_normal(k + 4)
    Dyw, Dyu = np.outer(random.standard_normal(3), [0, 1]), random.standard_normal((3, 1))
    basis = np.linalg.qr(random.standard_normal((k + 4, k + 4)))[0]
    Bu = random.standard_normal(k + 4)
    return gd.Plant(basis @ A @ basis.T, Bu, basis @ Bw, Cy=Cy @ basis.T, Dyw=Dyw, Dyu=Dyu, dt=dt)


@pytest.mark.parametrize("order", [None, "full"])
@pytest.mark.parametrize("poles", [[-1, -2, -3], [-2, -1 + 1j, -1 - 1j], [-2, -2, -2]])
def test_the_equations_of_the_textbook_hold(order, poles):
    found = gd.observer(PLANT, order=order, poles=poles)
    assert found.H.tolist() == [[1, 0], [0, 0], [0, 0]]  # E (C E)^+
    assert np.array_equal(found.T, np.eye(3) - found.H @ C) and np.array_equal(found.M, np.eye(3))
    np.testing.assert_allclose(found.F, found.T @ A - (found.K - found.F @ found.H) @ C, atol=1e-12)
    np.testing.assert_allclose(np.poly(found.F), np.poly(poles))


@pytest.mark.parametrize("seed", range(6))
def test_planted_zeros_are_fixed_and_the_rest_is_placed_in_any_units(seed):
    random = np.random.default_rng(seed)
    zeros, free = [0.5, -0.3][: seed % 3], [0.1, 0.2, 0.3 + 0.2j, 0.3 - 0.2j]
    plant = with_zeros(random, zeros, dt=1)
    found = gd.observer(plant, poles=[*free, *zeros])
    assert judge.same_modes(found.fixed_modes, zeros)
    assert judge.same_modes(np.linalg.eigvals(found.F), [*free, *zeros])
    assert error_after(plant, found, lambda x, w: x, 60) < 1e-8

    units = 10.0 ** random.integers(-3, 4, plant.order)
    rows = units[:, None]
    scaled = plant.replace(
        A=rows * plant.A / units, Bu=rows * plant.Bu, Bw=rows * plant.Bw, Cy=plant.Cy / units
    )
    other = gd.observer(scaled, order="full", poles=free)
    assert judge.same_modes(np.linalg.eigvals(other.F), [*free, *zeros])
    np.testing.assert_allclose((other.T + other.H @ scaled.Cy) * units / rows, np.eye(plant.order), atol=1e-8)


def test_the_error_in_continuous_time_is_that_of_f_alone():
    plant = with_zeros(np.random.default_rng(1), [-2], dt=0)
    found, n = gd.observer(plant, order="full"), plant.order
    unit = found.observer
    joint = gd.System(
        np.block([[plant.A, np.zeros((n, n))], [found.K @ plant.Cy, unit.A]]),
        np.block([[plant.Bu, plant.Bw], [unit.B[:, :1] + found.K @ plant.Dyu, found.K @ plant.Dyw]]),
        np.hstack([found.T, -np.eye(n)]),
    )
    errors = joint.simulate(np.random.default_rng(0).standard_normal((9, 3)), step=0.5, x0=np.arange(2 * n))
    np.testing.assert_allclose(errors[-1], scipy.linalg.expm(4 * found.F) @ errors[0], atol=1e-8)


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 200), marks=pytest.mark.slow)])
def test_it_exists_whenever_any_observer_does(seeds, arithmetic):
    for seed in seeds:
        plant = planted.sparse_plant(np.random.default_rng(seed), dt=1)
        found = gd.observer(plant, "z", order="full", arithmetic=arithmetic)
        exists = oracle._one_side(plant.dual(), stable=True)[1]
        assert found.verdict == ("solvable" if exists else "unsolvable"), seed
        if exists:
            slowest = max(np.abs(found.observer.poles()).max(), 0.5)
            steps = min(int(-40 / np.log(slowest)), 300)
            error = error_after(plant, found, lambda x, w, p=plant: p.Cz @ x + p.Dzw @ w, steps)
            assert error < max(1e-6, 1e3 * slowest**steps), seed


def test_a_part_of_the_state_and_a_known_signal():
    found = gd.observer(gd.examples.four_tanks(), ["level4"], order="full")
    assert (found.verdict, found.M.shape) == ("solvable", (1, 4)) and "M =" in str(found)
    found = gd.observer(PLANT, frequencies=0, poles=[-1, -2, -3, -4])
    assert found.observer.outputs[-1] == "w1_hat" and gd.check(PLANT, found)
    assert judge.same_modes(found.observer.poles(), [-1, -2, -3, -4])


@pytest.mark.parametrize(("poles", "order"), [([], 1), ([-0.3333], 1), ([-5, -6], 3), ([-5, -0.3333, -6], 3)])
def test_a_list_may_include_the_fixed_poles_as_they_are_printed(poles, order):
    assert gd.observer(WITH_ZERO, poles=poles).observer.order == order


def test_poles_that_cannot_be_placed_are_explained():
    with pytest.raises(gd.InputError, match=r"full-order observer has 2 free poles.*1 more pole, at -0.3333"):
        gd.observer(WITH_ZERO, poles=[-1, -2, -3])
    with pytest.raises(gd.InputError, match="1 more pole"):
        gd.observer(WITH_ZERO, poles=[-1, -0.3333 + 1e-5j, -0.3333 - 1e-5j])
    with pytest.raises(gd.InputError, match=r"3 given, but the reduced-order observer has 1 free pole$"):
        gd.observer(PLANT, order="reduced", poles=[-1, -2, -3])
    with pytest.raises(gd.InputError, match="order must be"):
        gd.observer(PLANT, order=3)
    unstable = WITH_ZERO.replace(A=-WITH_ZERO.A)
    assert gd.observer(unstable, poles=[-1, -2, -3]).verdict == "unsolvable"


def test_the_check_holds_it_to_its_form():
    found = gd.observer(PLANT, order="full")
    unit = found.observer
    doubled = replace(found, controller=replace(unit, B=2 * unit.B, C=unit.C / 2), tracks=2 * found.T)
    assert gd.check(PLANT, replace(doubled, is_full_order=False)) and not gd.check(PLANT, doubled)
    assert not gd.check(PLANT, replace(gd.observer(PLANT, ["x2"]), is_full_order=True))
    assert not gd.check(PLANT.replace(Bw=[1, 1, 0]), found)


def test_it_is_saved_and_printed(tmp_path):
    found = gd.observer(PLANT, poles=[-1, -2, -3])
    gd.save(found, tmp_path / "observer.json")
    assert gd.load(tmp_path / "observer.json") == found
    assert all(part in str(found) for part in ("Full-order", "F =", "T =", "K =", "H ="))
    with pytest.raises(gd.InputError, match="design it again"):
        _ = replace(found, measurements=()).K


def test_a_plant_without_sensors_is_observed_through_its_output():
    plant = gd.Plant(A, B, E, C, Dzu=[1, 2])
    found = gd.observer(plant)
    assert found.observer.inputs == ("u1", "z1", "z2") and "no Cy" in found.notes[0]
    assert gd.check(plant, found) and not gd.observer(PLANT).notes


@pytest.mark.parametrize(
    "ask",
    [
        gd.decouple,
        gd.survey,
        gd.attenuate,
        gd.almost_decouple,
        gd.advise,
        lambda plant: gd.regulate(plant, frequencies=0),
        lambda plant: gd.check(plant, np.zeros((1, 3))),
        lambda plant: gd.observer(plant, "z"),
        lambda plant: gd.decouple(plant.select(measurements=[0]).replace(name="copy")),
        lambda plant: gd.decouple(plant.weighted(w=2).sampled(0.1).previewed(1)),
        lambda plant: gd.decouple(replace(plant, dt=0.1)),
    ],
)
def test_what_needs_z_says_so(ask):
    with pytest.raises(gd.InputError, match="needs the regulated output z, but the plant has no Cz"):
        ask(PLANT)


def test_a_plant_without_z_has_no_dual_until_it_is_given_one():
    with pytest.raises(gd.InputError, match="the plant has no Cz"):
        PLANT.dual()
    assert replace(PLANT, Cz=C, Dzu=None, Dzw=None, regulated=None).dual().Bw.shape == (3, 2)


def test_an_order_is_a_word():
    with pytest.raises(gd.InputError, match="order must be"):
        gd.observer(PLANT, order=np.array([1, 2]))


def test_an_empty_matrix_is_not_a_missing_one():
    assert gd.decouple(PLANT.replace(Cz=[])).verdict == "solvable"
    assert gd.decouple(gd.Plant(A, [], E, C)).verdict == "unsolvable"
    with pytest.raises(gd.InputError, match="needs the controls u"):
        gd.decouple(gd.Plant(A, Bw=E, Cz=C))
    for arguments in ({"Bu": B, "Cy": C}, {"Bw": E}):
        with pytest.raises(gd.InputError, match="a plant needs"):
            gd.Plant(A, **arguments)


@pytest.mark.parametrize("suffix", ["json", "mat", "npz", "m"])
@pytest.mark.parametrize("plant", [PLANT, WITH_ZERO])
def test_a_saved_plant_lacks_the_same_matrices(plant, suffix, tmp_path):
    gd.save(plant, tmp_path / f"plant.{suffix}")
    assert gd.load(tmp_path / f"plant.{suffix}") == plant


@pytest.mark.parametrize(
    ("inputs", "flags"),
    [
        ("B = [0; 1; 0]; E = [-1; 0; 0];", ""),
        ("B = [0; 1; 0]; E = [-1; 0; 0];", "--naming Bu=B,Bw=E,Cy=C"),
        ("B = [0 -1; 1 0; 0 0]; D = zeros(2, 2);", "--disturbances 1"),
        ("B = [0 -1; 1 0; 0 0];", "--disturbances 1 --measurements 0,1"),
    ],
)
def test_the_command_needs_no_dummy_matrices(inputs, flags, tmp_path):
    (path := tmp_path / "model.m").write_text(f"A = [-1 1 0; -1 0 0; 0 -1 -1]; C = [1 0 0; 0 0 1]; {inputs}")
    for more, order in (("", 1), ("--order full", 3), ("--poles=-1,-2,-3", 3)):
        result = CliRunner().invoke(main, ["observe", str(path), *flags.split(), *more.split()])
        assert result.exit_code == 0 and f"Observer (of order {order})" in result.output, result.output


def test_deadbeat_observers_forget_their_error_in_n_steps():
    random = np.random.default_rng(0)
    for _ in range(12):
        A, Bw, Cy = random.normal(size=(4, 4)) / 3, random.normal(size=(4, 1)), random.normal(size=(2, 4))
        found = gd.observer(gd.Plant(A, Bw=Bw, Cy=Cy, dt=1), poles=[0] * 4)
        assert np.abs(np.linalg.matrix_power(found.F, 4)).max() < 1e-7 * np.abs(found.F).max()
