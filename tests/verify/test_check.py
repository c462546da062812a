import control
import numpy as np
import pytest
from support import disguises

import geodec as gd
from geodec.verify.norm import hinf_norm
from geodec.verify.response import Dynamics

CHAIN = gd.Plant([[-1, 1, 0], [0, -2, 1], [0, 0, -3]], [0, 1, 0], [0, 0, 1], [1, 0, 0], [0, 0, 1])


@pytest.mark.parametrize(
    ("controller", "using"),
    [
        ([0, 0, -1], "state"),
        (np.array([[5.0, -7, -1]]), None),
        ([0, 0, -1, 0], "full_information"),
        (-1, "static"),
        (([[-3]], [[1]], [[-1]], [[0]]), "feedforward"),
        (control.tf([-1], [1, 3]), "feedforward"),
    ],
)
def test_a_users_own_controller_in_any_form(controller, using):
    assert gd.check(CHAIN, controller, using)


def test_the_sign_matters():
    result = gd.check(CHAIN, [0, 0, 1])
    assert (result.passed, result.decoupled, result.stable) == (False, False, True)
    assert result.leak == pytest.approx(2)
    assert "w1 reaches z1" in str(result)


def test_a_small_leak_is_a_leak():
    assert gd.check(CHAIN, [0, 0, -1 + 1e-6]).leak == pytest.approx(1e-6, rel=1e-3)
    assert not gd.check(CHAIN, [0, 0, -1 + 1e-6])


def test_stability_counts_only_when_asked():
    gain = [0, 3, -1]
    assert not gd.check(CHAIN, gain)
    assert gd.check(CHAIN, gain, stable=False).passed and not gd.check(CHAIN, gain, stable=False).stable
    assert not gd.check(CHAIN, [0, 0, -1], stable=gd.Region(decay=1.5))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("integrators", [1, 2])
def test_an_integrator_that_rounding_moves_is_still_not_stable(seed, integrators):
    A = np.diag([0.0] * integrators + [-1.0] * (4 - integrators)) + np.eye(4, k=1)
    plant = disguises.rotated(gd.Plant(A, np.ones(4), np.zeros(4), np.ones(4)), np.random.default_rng(seed))
    assert not gd.check(plant, np.zeros(4)).stable


def test_merely_stabilising_integrators_is_not_decoupling():
    """The open loop's peak is huge, so the ratio of peaks alone would pass this loop."""
    A = np.diag([0, 0, 0, 0, -0.05]) + np.diag([1, 1, 1, 0], k=1)
    plant = gd.Plant(A, [0, 0, 0, 1, 0], [0, 0, 0, 1, 1], [1, 0, 0, 0, 0])
    result = gd.check(plant, [-1, -4, -6, -4, 0])
    assert result.stable and result.leak < 1e-8 and not result.decoupled


def test_a_strong_channel_does_not_hide_a_weak_one():
    plant = CHAIN.replace(Bw=[[0, 1e-10], [0, 0], [1, 0]])
    result = gd.check(plant, [0, 0, -1])
    assert result.leak < 1e-8 and not result
    assert "w2" in result.conditions[0].witness.text


def test_a_controller_can_spoil_a_plant_that_needs_none():
    plant = gd.Plant(np.diag([-1, -2]), [1, 0], [0, 1], [1, 0])
    assert gd.check(plant, [-3, 0]) and not gd.check(plant, [-3, 1e-6])


@pytest.mark.parametrize(
    ("controller", "using", "message"),
    [
        ([1, 2], "state", "needs 3 and 1"),
        (gd.System([[0]], [1], [1], dt=0.1), "feedforward", "dt = 0.1"),
        (gd.System([[0]], [1], [1]), "static", "no states"),
        (gd.decouple(CHAIN.replace(Bw=[1, 0, 0])), None, "has no controller"),
        (gd.decouple(CHAIN), "static", "the design is for"),
    ],
)
def test_a_controller_that_does_not_fit(controller, using, message):
    with pytest.raises(gd.InputError, match=message):
        gd.check(CHAIN, controller, using)


def test_an_ill_posed_loop():
    with pytest.raises(gd.InputError, match="not well posed"):
        gd.check(CHAIN.replace(Dyu=0.5), 2, "static")


def test_a_design_is_checked_for_what_it_was_asked():
    servo = gd.examples.lagging_servo()
    almost = gd.almost_decouple(servo, "state", 1e-3)
    assert gd.check(servo, almost) and not gd.check(servo, almost.controller)
    assert not gd.check(servo.replace(Bw=10 * servo.Bw), almost)
    tanks = gd.examples.four_tanks()
    observer = gd.observer(tanks, ["level4"])
    assert gd.check(tanks, observer) and not gd.check(tanks.replace(A=1.1 * tanks.A), observer)


@pytest.mark.parametrize("n", [20, 130])
def test_responses_match_direct_solves(n):
    random = np.random.default_rng(n)
    A, B, C, D = (random.standard_normal(size) for size in ((n, n), (n, 2), (3, n), (3, 2)))
    A *= 2.0 ** np.subtract.outer(*[random.integers(-3, 4, n)] * 2)
    points = np.array([0.3j, 2 + 5j])
    resolvents = np.linalg.inv(points[:, None, None] * np.eye(n) - A)
    assert np.allclose(Dynamics(A).response(B, C, D, points), C @ resolvents @ B + D, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("damping", [0.3, 1e-3, 1e-7])
def test_the_norm_of_a_resonance(damping):
    loop = gd.System([[0, 1], [-1, -2 * damping]], [0, 1], [1, 0])
    assert hinf_norm(loop, Dynamics(loop.A))[0] == pytest.approx(
        1 / (2 * damping * np.sqrt(1 - damping**2)), rel=1e-6
    )


@pytest.mark.parametrize(
    "plant",
    [
        gd.Plant([[-1e7, 0, 0], [0, -1, 0], [0, 1, -2]], [1e7, 0, 0], [1e7, 1, 0], [1, 0, 1]),
        gd.Plant(
            [[0, 0, 0], [0, 1 - 5e-7, 0], [0, 5e-7, 1 - 5e-7]], [1, 0, 0], [1, 5e-7, 0], [1, 0, 1], dt=1e-4
        ),
        gd.Plant([[-1e9, 0, 0], [0, 0, 1], [0, -1, 0]], [1e9, 0, 0], [1e9, 1, 0], [1, 0, 1]),
        gd.Plant([[-1, 0, 0], [0, -1e-4, 1.3], [0, -1.3, -1e-4]], [1, 0, 0], [1, 0, 1e-9], [1, 1, 0]),
    ],
    ids=["stiff", "finely sampled", "slow oscillator", "sharp resonance"],
)
def test_a_leak_through_slow_or_resonant_modes(plant):
    assert not gd.check(plant, [0, 0, 0, -1], "full_information").decoupled


def test_a_leak_that_only_the_controllers_slow_pole_lets_through():
    plant = gd.Plant([[-1]], [1], [1], [1])
    washout = gd.System([[-1e-11]], [1e-11], [1], -1)
    assert not gd.check(plant, washout, "feedforward").decoupled


@pytest.mark.parametrize("unit", [1e-4, 1e-8, 1e-12])
def test_the_units_of_a_channel_do_not_hide_it(unit):
    plant = gd.Plant(-np.eye(2), [1, 0], np.diag([1, unit]), np.diag([1, unit]))
    assert not gd.check(plant, [0, 0, -1, 0], "full_information")
