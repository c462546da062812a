"""The rule for leaks: it passes planted controllers in any form, and refuses real leaks in any units."""

import ast
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from support import disguises, loops

import geodec as gd
from geodec import verify
from geodec.verify.decoupling import Judge
from geodec.verify.frequencies import grid_for
from geodec.verify.loop import LoopGains
from geodec.verify.response import Dynamics


def decouples(plant, controller, using="state"):
    return gd.check(plant, controller, using, stable=False).decoupled


def test_the_check_imports_nothing_of_the_synthesis():
    allowed = ("geodec.model", "geodec.errors", "geodec.verify")
    for path in Path(verify.__file__).parent.glob("*.py"):
        modules = [getattr(node, "module", "") or "" for node in ast.walk(ast.parse(path.read_text()))]
        foreign = [name for name in modules if name.startswith("geodec") and not name.startswith(allowed)]
        assert path.name == "assignment.py" or not foreign, path


@pytest.mark.parametrize("seed", range(25))
def test_exact_gains_pass_and_real_leaks_fail_in_any_units(seed):
    random = np.random.default_rng(seed)
    plant, gain = loops.sparse_loop(random, loops.KINDS[seed % 5])
    wrong = gain.copy()
    wrong[tuple(random.integers(gain.shape))] += random.choice([1e-4, 1])
    leaks = loops.really_leaks(plant, wrong)
    for bits in (0, 10, 30, 70):
        assert decouples(*loops.in_other_units(plant, gain, random, bits), "full_information")
        assert not (
            leaks and decouples(*loops.in_other_units(plant, wrong, random, bits), "full_information")
        )


@pytest.mark.parametrize("form", loops.FORMS)
@pytest.mark.parametrize(
    ("kind", "n"), [("lags", 6), ("lags", 40), ("equal", 12), ("rod", 30), ("masses", 20)]
)
def test_a_cut_chain_passes_in_the_forms_that_tools_give_it(kind, n, form):
    random = np.random.default_rng(n)
    plant, gain = loops.chain(random, n, kind)
    plant = loops.FORMS[form](plant, random)
    assert decouples(plant, gain, "static")
    assert not decouples(plant, np.multiply(gain, 1 + 1e-6), "static")


@pytest.mark.parametrize("link", [1e-3, 1e-7, 1e-14, 1e-60, 1e7, 1e60])
def test_a_zero_gain_leaks_all_whatever_the_other_entries(link):
    for Bw in ([1, 0], [0, 1]):
        result = gd.check(gd.Plant([[-1, link], [0, -1]], [1, link], Bw, [1, 0]), [0, 0])
        assert not result.decoupled and result.leak == pytest.approx(1)


def test_a_path_too_weak_for_floats_is_not_taken_for_none():
    e = np.eye(8)
    result = gd.check(gd.Plant(1e-60 * np.eye(8, k=-1) - e, e[0], e[0], e[-1]), np.zeros(8))
    assert not result.decoupled and "floats cannot hold" in result.conditions[0].witness.text


def test_a_large_plant_keeps_a_weak_link_both_ways():
    random = np.random.default_rng(0)
    A = random.standard_normal((60, 60)) / 8 - 2 * np.eye(60)
    A[:30, 30:] *= 1e-90
    A[30:, :30] *= 1e-90
    even, order = np.arange(60) < 30, random.permutation(60)
    plant = gd.Plant(A[order][:, order], np.zeros(60), even[order] * 1.0, ~even[order] * 1.0)
    assert not decouples(plant, np.zeros(60))


@pytest.mark.parametrize("form", ["rotated", "skewed"])
@pytest.mark.parametrize("seed", range(5))
def test_a_plant_that_is_decoupled_but_for_rounding(seed, form):
    random = np.random.default_rng(seed)
    plant = gd.Plant(np.triu(random.standard_normal((4, 4))), np.eye(4)[3], np.eye(4)[0], np.eye(4)[3])
    plant = loops.FORMS[form](plant, random)
    assert decouples(plant, np.zeros(4)) and not decouples(plant, 1e-5 * plant.Bw.T)


def test_a_huge_gain_cannot_hide_a_leak_in_the_checks_own_rounding():
    # In floats 1 + 2**60 - 2**60 is 0 or 1, according to the order.
    plant = gd.Plant([[-1, 1], [0, -1]], [[1, 1, 1], [0, 0, 0]], [0, 1], [1, 0])
    assert decouples(plant, np.outer([2.0**60, -(2.0**60), -1], [0, 1]))
    assert not decouples(
        plant, np.outer([-1, 2.0**60, -(2.0**60)], [0, 1])
    )  # exact, but not as floats close it
    plant = gd.Plant([[-1, 1], [0, -1]], [[1, 1, 1, 1], [0, 0, 0, 0]], [0, 1], [1, 0])
    assert not decouples(plant, np.outer([1, 2.0**60, -(2.0**60), -1], [0, 1]))


@pytest.mark.parametrize("speed", [1e-12, 1, 1e12])
def test_a_small_leak_into_an_integrator(speed):
    plant = gd.Plant(speed * np.diag([-1, 0]), [speed, 0], [speed, 1e-10 * speed], [1, 1])
    assert not decouples(plant, [0, 0, -1], "full_information")


def test_a_leak_that_integrators_show_only_at_high_frequency():
    plant = gd.Plant([[0, 1], [0, 0]], [0, 1], [1e-10, 1], [1, 0])
    assert not decouples(plant, [0, 0, -1], "full_information")


def test_slow_poles_do_not_excuse_merely_stabilising():
    A = np.diag([1e14, 1e-14, 1e14], k=1) - 1e-5 * np.eye(4)
    plant = gd.Plant(A, [0, 0, 0, 1], [0, 0, 0, 1], [1, 0, 0, 0])
    result = gd.check(plant, [-1e-14, -4, -6e-14, -4])
    assert result.leak < 1e-8 and not result.decoupled


def test_integrators_that_rounding_scatters_make_no_leak():
    A = np.diag([1.0, 1, 1, 0], k=1) - np.diag([0, 0, 0, 1, 2])
    for seed in range(10):
        plant = gd.Plant(A, [0, 0, 0, 1, 0], [0, 0, 0, 1, 1], [1, 0, 0, 0, 0])
        assert decouples(disguises.rotated(plant, np.random.default_rng(seed)), -1, "feedforward")


@pytest.mark.parametrize("form", ["modal", "schur"])
def test_a_channel_made_of_rounding_errors_needs_no_decoupling(form):
    random = np.random.default_rng(1)
    plant = gd.Plant(-np.diag([1, 2, 3]), [0, 1, 0], [[0, 1], [1, 0], [0, 0]], [[0, 1, 0], [0, 0, 1]])
    plant = loops.FORMS[form](disguises.rotated(plant, random), random)
    assert decouples(plant, [[-1, 0]], "feedforward") and not decouples(plant, [[-1, 1e-7]], "feedforward")


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_rounding_errors_in_a_gain_may_reach_an_output_that_w_did_not(unit):
    plant = gd.Plant(
        [[-1, unit, 0], [0, -1, 0], [0, 0, -1]], np.eye(3)[:, ::2], [0, 1 / unit, 0], np.eye(3)[::2]
    )
    assert decouples(plant, [[0, -unit, 0], [0, 1e-16 * unit, 0]])
    assert not decouples(plant, [[0, -unit, 0], [0, 1e-7 * unit, 0]])


def test_the_tiny_entries_of_a_finely_sampled_chain_count():
    e = np.eye(6)
    sampled = gd.periodic.sample(gd.Plant(np.eye(6, k=-1) - e, e[1], e[0], e[-1]), 1e-3)
    A, Bu, Bw, Cz = sampled.A[0], sampled.Bu[0], sampled.Bw[0], sampled.Cz[0]
    result = gd.check(gd.Plant(A, Bu, Bw, Cz, dt=1e-3), -(Cz @ A) / (Cz @ Bu), stable=False)
    assert result.leak < 1e-8 and not result


@pytest.mark.parametrize("cars", [10, 50, 100])
def test_a_cascade_of_like_cars_has_exact_multiple_poles(cars):
    n, h = 3 * cars + 1, 0.7
    A, Bu, Cz, gain = np.zeros((n, n)), np.zeros((n, cars)), np.zeros((cars, n)), np.zeros((cars, n))
    A[0, 0] = -10
    for i in range(cars):
        ahead, e, v, a = range(3 * i, 3 * i + 4)
        A[e, v], A[e, a], A[v, a], A[v, ahead], A[a, a], Bu[a, i], Cz[i, e] = 1, -h, -1, 1, -10, 10, 1
        # This gain makes the spacing error obey e'' + 5 e' + 6 e = 0.
        gain[i, [ahead, e, v, a]] = np.array([1, 6, 5, 10 * h - 1 - 5 * h]) / (10 * h)
    order = np.random.default_rng(0).permutation(n)
    plant = gd.Plant(A[order][:, order], Bu[order], order == 0, Cz[:, order])
    result = gd.check(plant, gain[:, order], stable=gd.Region(decay=1))
    assert result
    assert result.poles == pytest.approx(np.repeat([-10, -3, -2, -1 / h], [1, cars, cars, cars]), rel=1e-12)


def test_a_tiny_entry_counts_among_graded_ones_and_not_alone():
    e = np.eye(6)
    sampled = gd.periodic.sample(gd.Plant(np.eye(6, k=-1) - e, e[0], e[0], e[-1]), 1e-3)
    for A, Bu, passes in ((sampled.A[0], sampled.Bu[0][:, 0], False), (np.eye(6, k=-1) / 99, e[0], True)):
        plant = gd.Plant(A, Bu, Bu + 1e-19 * e[-1], e[-1], dt=True)
        assert decouples(plant, -1, "feedforward") == passes


def test_a_controller_may_cancel_itself_on_a_plant_that_needs_none():
    idle = gd.System(-np.eye(2), [1, 1], [0.1 + 0.2, -0.3])
    assert decouples(gd.Plant([[-1]], [1], [0], [1]), idle, "feedforward")


def test_rounding_errors_in_a_gain_may_reach_an_integrator_or_a_feedthrough():
    plant = gd.Plant(np.diag([-1, 0]), np.eye(2), [1, 0], np.eye(2))
    assert decouples(plant, [[-1], [1e-16]], "feedforward")
    plant = gd.Plant([[-1]], [[0, 0]], [0], [[0], [0]], Dzu=np.eye(2), Dzw=[[1], [0]])
    assert decouples(plant, [[-1], [1e-16]], "feedforward")


@pytest.mark.parametrize(("weak", "error", "effort"), [(1e-20, 1, 0), (1e-4, 1e-6, 1e5)])
def test_extreme_units_of_states_excuse_no_leak_in_a_weak_channel(weak, error, effort):
    A = np.kron(np.eye(2), [[-1, 1e-15], [0, -1]])
    Bu, Bw = np.eye(4)[:, [0, 2, 2]], 1e15 * np.eye(4)[:, 1::2]
    gain = 1e-15 * np.array([[0, -1, 0, 0], [0, 0, 0, error - 1 + effort], [0, 0, 0, -effort]])
    assert not decouples(gd.Plant(A, Bu, Bw, np.eye(4)[::2] * [[1], [weak]]), gain)


def test_rounding_errors_are_not_read_as_slow_poles():
    A = np.diag([1.0, 1, 1, 0], k=1) - np.diag([0, 0, 0, 1, 2])
    plant = disguises.rotated(gd.Plant(A, np.ones(5), np.ones(5), np.ones(5)), np.random.default_rng(0))
    loop = Judge(plant).close(gd.System.gain(np.zeros((1, 5))), "state")
    assert grid_for(loop, loop, 0).points.imag.min() > 1e-3


def test_a_large_plants_response_is_accurate_far_below_its_peak():
    e, points = np.eye(60), np.array([1e-3j, 1.2j])
    A = np.eye(60, k=1) + np.eye(60, k=-1) - 2 * e
    loop = Judge(gd.Plant(A, e[0], e[0], e[-1])).close(gd.System.gain(np.zeros((1, 60))), "state")
    wanted = 1 / np.abs(points[:, None] - np.linalg.eigvalsh(A)).prod(axis=1)
    assert LoopGains(loop, points).size.ravel() == pytest.approx(wanted, rel=1e-6, abs=0)


def test_a_double_pole_that_rounding_can_move_outside_is_not_stable():
    plant = gd.Plant([[-1e-12, 1], [0, -1e-12]], [0, 1], [0, 0], [1, 0])
    assert gd.check(plant, [0, 0])
    assert not any(gd.check(disguises.rotated(plant, np.random.default_rng(s)), [0, 0]) for s in range(10))


def test_refinement_spares_a_large_plant_the_elimination(monkeypatch):
    e, points, calls = np.eye(60), np.array([0.05j]), []
    plant = gd.Plant(np.eye(60, k=1) + np.eye(60, k=-1) - 2 * e, e[0], e[0], e[-1])
    loop = Judge(plant).close(gd.System.gain(np.zeros((1, 60))), "state")
    resolvent = loop.dynamics.resolvent
    monkeypatch.setattr(loop.dynamics, "resolvent", lambda *a, **k: calls.append(k) or resolvent(*a, **k))
    LoopGains(loop, points)
    assert calls == [{}]


def test_a_point_on_a_pole_spoils_no_other():
    one = np.ones((1, 1))
    found = Dynamics(0 * one).response(one, one, 0 * one, np.array([0, 2 + 0j])).ravel()
    assert np.isnan(found[0]) and found[1] == 0.5


@pytest.mark.parametrize("form", ["modal", "schur"])
def test_a_plant_that_needs_no_control_passes_in_the_forms_of_tools(form):
    """w heats a rod symmetrically, and z is the difference between its ends."""
    A, unit = np.pi * (np.eye(7, k=1) + np.eye(7, k=-1) - 2.2 * np.eye(7)), np.eye(7)
    plant = gd.Plant(A, unit[0], unit[1] + unit[-2], unit[0] - unit[-1])
    plant = disguises.BY_TOOLS[form](plant, np.random.default_rng(0))
    assert decouples(plant, np.zeros(7)) and not decouples(plant, 1e-6 * plant.Bw.T)
    assert not decouples(plant.replace(Cz=plant.Cz + 1e-9 * plant.Bw.T), np.zeros(7))


def test_a_long_delay_in_mixed_coordinates_is_stable():
    """Rounding scatters its poles at zero over half of the unit disc."""
    plant = gd.Plant(np.eye(100, k=1), np.zeros(100), np.zeros(100), np.zeros(100), dt=1)
    assert gd.check(disguises.rotated(plant, np.random.default_rng(0)), np.zeros(100)).stable


@pytest.mark.parametrize("unit", [1, 1e20])
def test_the_size_of_a_controller_does_not_make_a_plant_pass_for_one_that_needs_none(unit):
    """Bw and Cz have the rounding errors of zeros, but w reaches z by a real path too."""
    plant = gd.Plant(-np.diag([1, 2]), [1, 0], [1, 1e-17], [1, 1e-17])
    assert not decouples(plant, gd.System([[-1]], [[unit]], [[1e-3 / unit]], [[-1]]), "feedforward")


@pytest.mark.parametrize("integrator", [False, True])
def test_a_slow_lag_in_companion_form_is_not_taken_for_integrators(integrator):
    """Its triple pole moves by a third of its distance from 1 when the entries are disturbed, but it is stable."""
    lag, push, _, _ = scipy.signal.tf2ss([1], np.poly([1 - 6e-5] * 3))
    A = scipy.linalg.block_diag([[0.5, 1], [0, 0.2]], lag, np.eye(int(integrator)))
    e = np.eye(len(A))
    plant = gd.Plant(A, e[0], e[1] + push[0] * e[2], e[0] + 6e-5**3 * e[4], e[1], dt=True)
    assert gd.check(plant, -1, "static", stable=False).leak == pytest.approx(1 / 3.5, rel=0.1)
    assert gd.decouple(plant, "static", stable=False).verdict != "solvable"


def test_the_sensitivity_of_a_slow_filter_excuses_no_leak_beyond_the_band():
    top, bottom = scipy.signal.butter(4, 0.0007 / np.pi)
    A, B, C, D = scipy.signal.tf2ss(top / top[0], bottom)
    unit = gd.System(A, B, 0.01 * top[0] * C, 0.01 * top[0] * D - 1, dt=True)
    assert not decouples(gd.Plant([[0.2]], 1, 1, 1, dt=True), unit, "feedforward")


@pytest.mark.parametrize(("frequency", "damping"), [(0.03, 1e-6), (2, 5e-8)])
def test_a_very_slow_or_very_sharp_resonance_of_the_controller(frequency, damping):
    A = frequency * np.array([[0, 1], [-1, -2 * damping]])
    assert not decouples(
        gd.Plant([[-1]], 1, 1, 1), gd.System(A, [0, frequency], [1e-10, 0], -1), "feedforward"
    )


@pytest.mark.parametrize("order", [2, 41])
def test_terms_that_cancel_cannot_swallow_a_leak(order):
    """The controller's output is zero, as the difference of two numbers beside which the open loop is lost."""
    e = np.eye(order)
    plant = gd.Plant(-e, 0 * e[0], e[0], e[0], Dzu=1)
    assert not decouples(plant, gd.System(-np.eye(2), [1, 1], [1e17, -1e17]), "feedforward")
