"""The periodic check must pass what decouples for all parameter values, and nothing else."""

import numpy as np
import pytest
from support import disguises, loops
from support.periodic import DISGUISES, planted

import geodec as gd
from geodec import periodic

SWAP = {"A": [[0.5, 1], [1, 0]], "Bu": [0, 1], "Bw": [1, 0], "Cz": [0, 1], "Cy": [1, 0]}


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize(("error", "passes"), [(0, True), (1e-14, True), (1e-8, False), (1, False)])
def test_an_error_in_one_gain_of_a_long_period(error, passes, disguise):
    plant = DISGUISES[disguise](periodic.Plant(**SWAP | {"A": [SWAP["A"]] * 200}), np.random.default_rng(0))
    gains = -np.ones((200, 1, 1))
    gains[137] += error
    result = periodic.check(plant, gains, "static")
    assert result.passed == passes
    assert passes or "at step 138 in the nominal loop" in str(result)


@pytest.mark.parametrize("delay", [5, 12])
def test_a_faint_leak_with_a_long_delay(delay):
    A = np.eye(delay) + 1e-3 * np.eye(delay, k=-1)
    plant = periodic.Plant(A=A, Bu=np.zeros(delay), Bw=np.eye(delay)[0], Cz=np.eye(delay)[-1])
    for disguise in DISGUISES.values():
        assert not periodic.check(disguise(plant, np.random.default_rng(0)), np.zeros((1, delay)))


@pytest.mark.parametrize("size", [1e-30, 1.0, 1e30])
def test_a_parameter_counts_however_small_its_term(size):
    result = periodic.check(periodic.Plant(**SWAP, uncertain={"Bu": [[0, size]]}), -1, "static")
    assert not result
    assert 'uncertain["Bu"][0]' in str(result)


def test_a_leak_that_takes_the_product_of_two_parameters():
    matrices = {"A": np.zeros((2, 2)), "Bu": [0, 0], "Bw": [1, 0], "Cz": [0, 1], "Cy": [0, 0]}
    terms = {"Bu": [[0, 1]], "Cy": [[1, 0]]}
    for parameters in ("varying", "constant"):
        for chosen in (["Bu"], ["Cy"], ["Bu", "Cy"]):
            plant = periodic.Plant(**matrices, uncertain={name: terms[name] for name in chosen})
            assert periodic.check(plant, 1, "static", parameters=parameters).passed == (len(chosen) == 1)


@pytest.mark.parametrize("seed", range(15))
def test_disturbed_gains_are_judged_as_their_response_says(seed):
    random = np.random.default_rng(seed)
    plant = planted(random, uncertain=False, stable=True)
    gains = np.array(periodic.decouple(plant, stable=True).controller.D)
    gains[random.integers(plant.period)] += 1e-3 * random.standard_normal(gains.shape[1:])
    pulses = random.standard_normal((plant.period * (plant.order + 1), 1))
    silent = np.abs(periodic.closed_loop(plant, gains).simulate(pulses)).max() < 1e-9
    assert periodic.check(plant, gains).passed == silent


def test_a_controller_with_states_and_a_period_of_its_own():
    # y sees w a step before it must be cancelled, so the controller is a delay; it has 1 and 2 states in turn.
    plant = periodic.Plant(A=np.eye(3, k=-1), Bu=[0, 0, 1], Bw=[1, 0, 0], Cz=[0, 0, 1], Cy=[1, 0, 0])
    delay = periodic.System(
        A=[np.zeros((2, 1)), np.zeros((1, 2))], B=[[[1], [1]], [[1]]], C=[[[-1]], [[-3, 2]]]
    )
    assert periodic.check(plant, delay, "dynamic", stable=True)
    assert periodic.closed_loop(plant, delay, "dynamic").orders == (4, 5)
    assert periodic.check(plant, gd.System(0, 1e9, -1e-9, dt=True), "dynamic")
    assert not periodic.check(plant, gd.System(0.1, 1, -1, dt=True), "dynamic")


@pytest.mark.parametrize(("last", "stable"), [(2.9, True), (3, False), (3.1, False)])
def test_the_boundary_is_not_stable(last, stable):
    plant = periodic.Plant(A=[[[1 / 3]], [[last]]], Bu=0, Bw=0, Cz=1)
    result = periodic.check(plant, 0, stable=True)
    assert (result.decoupled, result.stable, result.passed) == (True, stable, stable)
    assert periodic.check(plant, 0)


@pytest.mark.parametrize(
    ("controller", "using", "message"),
    [
        ([[1, 2, 3]], "state", "has 3 inputs and 1 output, but state feedback of this plant needs 2 and 1"),
        ([[[1, 2]], [[1]]], "state", "D at step 1"),
        (gd.System(0, 1, 1, dt=True), "static", "has no states"),
        (gd.System(0, 1, 1, dt=0.2), "dynamic", "dt = 0.2"),
        (gd.System(0, 1, 1), "dynamic", "sample it"),
        (1, "feedforward", "using must be"),
    ],
)
def test_bad_controllers(controller, using, message):
    with pytest.raises(gd.InputError, match=message):
        periodic.check(periodic.Plant(**SWAP, dt=0.1), controller, using)


@pytest.mark.parametrize("function", [gd.check, gd.closed_loop])
def test_the_time_invariant_functions_say_what_to_call(function):
    with pytest.raises(gd.InputError, match=r"geodec\.periodic"):
        function(periodic.Plant(**SWAP), [[-1, 0]])


@pytest.mark.parametrize("seed", range(24))
def test_a_time_invariant_plant_is_judged_alike_at_any_period(seed):
    random = np.random.default_rng(seed)
    plant, gain = loops.sparse_loop(random, "discrete")
    gain, feedforward = gain[:, : plant.order], gain[:, plant.order :]
    plant = plant.replace(Bw=plant.Bw + plant.Bu @ feedforward)
    gain += [0, 1e-11, 1e-5, 1][seed % 4]
    twin = gd.check(plant, gain)
    for period in (1, 2, 5):
        result = periodic.check(periodic.Plant([plant.A] * period, plant.Bu, plant.Bw, plant.Cz), gain)
        assert (result.decoupled, result.stable) == (twin.decoupled, twin.stable)
        factor = 1 + 1e-6 if period == 1 else 3  # a zero open loop's scale is a random estimate
        assert twin.leak / factor - 1e-14 <= result.leak <= twin.leak * factor + 1e-14


@pytest.mark.parametrize("period", [1, 2, 5])
def test_a_sharp_resonance_is_found_at_any_period(period):
    c, s = (1 - 1e-6) * np.cos(2.2), (1 - 1e-6) * np.sin(2.2)
    A = [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, c, s], [0, 0, -s, c]]
    plant = periodic.Plant([A] * period, [1, 0, 0, 0], [0, 1, 1e-12, 0], [1, 0, 1, 0])
    assert not periodic.check(plant, [[0, -1, 0, 0]])


def held_paths(period, holds):
    """Two paths that hold w for some periods. One meets the parameter before that, and the other after."""
    n = 2 * holds + 2
    A, term = np.zeros((2, period, n, n))
    A[1:] = np.eye(n)
    A[0, 3:-1, 1:-3] = np.eye(n - 4)
    A[0, 2, 0] = A[0, -1, -3] = term[0, 1, 0] = 1
    term[0, -1, -2] = -1
    pulse, e = np.eye(period)[:, :, None], np.eye(n)
    return periodic.Plant(A, np.zeros(n), pulse[-1, :, None] * e[:, :1], e[-1], uncertain={"A": [term]})


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize(("period", "holds"), [(1, 1), (1, 2), (1, 6), (3, 4), (150, 2)])
def test_paths_that_cancel_only_while_the_parameter_repeats(period, holds, disguise):
    plant = DISGUISES[disguise](held_paths(period, holds), np.random.default_rng(0))
    gain = np.zeros((1, plant.order))
    assert periodic.check(plant, gain, parameters="constant")
    assert not periodic.check(plant, gain, parameters="varying")


def test_a_parameter_that_leaks_through_a_slow_chain():
    e = np.eye(7)
    term = np.outer(e[1], e[0]) + np.diag(np.arange(7.0))
    A = e + 1e-4 * (np.diag([0, 1, 1, 1, 1, 1], k=-1) - e)
    plant = periodic.Plant([A] * 2, np.zeros(7), e[0], e[-1], uncertain={"A": [term]})
    plant = DISGUISES["rotated"](plant, np.random.default_rng(0))
    for parameters in ("varying", "constant"):
        assert not periodic.check(plant, np.zeros((1, 7)), parameters=parameters)


@pytest.mark.parametrize("error", [0, 1e-5])
def test_a_long_loop_that_its_parameter_makes_unstable(error):
    random = np.random.default_rng(0)
    A, term = random.standard_normal((2, 400, 4, 4)) / 2
    A[:, 2:, :2] = term[:, 2:, :2] = 0
    A[:, 2:, 2:], term[:, 2:, 2:] = (
        0.9 * np.eye(2),
        3 * np.eye(2) * random.random((400, 1, 1)) + 3 * np.eye(2),
    )
    A[:, 2, 3], term[200, 2, 0] = 8, error
    plant = periodic.Plant(A, np.zeros(4), np.eye(4)[0], np.eye(4)[2], uncertain={"A": [term]})
    assert periodic.check(DISGUISES["rotated"](plant, random), np.zeros((1, 4))).passed == (not error)


@pytest.mark.parametrize("seed", range(12))
def test_states_that_w_never_reaches_stay_exactly_at_rest(seed):
    random = np.random.default_rng(seed)
    A, dims = random.integers(-3, 4, (7, 4, 4)) / 3, random.integers(1, 4, 7)
    Bw, Cz = np.ones((7, 4, 1)), np.ones((7, 1, 4))
    for k, (now, then) in enumerate(zip(dims, np.roll(dims, -1), strict=True)):
        A[k, then:, :now] = Bw[k, then:] = Cz[k, :, :now] = 0
    plant = periodic.Plant(A[:, ::-1, ::-1], np.zeros(4), Bw[:, ::-1], Cz[:, :, ::-1])
    assert periodic.check(plant, np.zeros((1, 4))).leak == 0


@pytest.mark.parametrize(("period", "spread"), [(3, 0.01), (50, 0.2), (10_000, 1)])
def test_multipliers_of_very_different_sizes(period, spread):
    random, logs = np.random.default_rng(0), spread * np.array([-200, -30, -1e-3, 40, 250])
    noise = random.uniform(-0.2, 0.2, (period, 5))
    A = np.exp(logs / period + noise - noise.mean(axis=0))[:, :, None] * np.eye(5)
    A += np.triu(random.standard_normal(A.shape), 1) / period
    now = np.linalg.qr(random.standard_normal(A.shape))[0] * 10.0 ** random.integers(-6, 7, (period, 5, 1))
    A = np.roll(now, -1, axis=0) @ A @ np.linalg.inv(now)
    result = periodic.check(periodic.Plant(A, np.zeros(5), [], []), np.zeros((1, 5)), stable=True)
    assert np.log(result.poles) == pytest.approx(logs, abs=1e-7)
    assert len(result.conditions[1].witness.modes) == 2


def test_the_multipliers_of_a_finely_sampled_plant_in_extreme_units():
    random = np.random.default_rng(0)
    motion, units = 1e-7 * random.standard_normal((4, 4)), np.array([1, 1e7, 1e-7, 1e3])
    A = (np.eye(4) + motion) * units / units[:, None]
    poles = periodic.check(periodic.Plant([A] * 5, np.zeros(4), [], []), np.zeros((1, 4))).poles
    assert poles == pytest.approx(np.sort_complex((1 + np.linalg.eigvals(motion)) ** 5), rel=1e-13)


def test_a_response_that_overflows_fails():
    A = np.repeat([1e30, 1e-30, 1e-30, 1e30], 16)[:, None, None] * np.eye(1)
    assert not periodic.check(periodic.Plant(A, 0, 1, 1), 0)


@pytest.mark.parametrize("seed", [64, 74, 90, 172, 364])
def test_rotated_and_finely_sampled_integrators_in_extreme_units(seed):
    random = np.random.default_rng(seed)
    plant, gain = loops.sparse_loop(random, "integrators")
    n, h = plant.order, 2.0 ** -random.integers(3, 16)
    plant = gd.Plant(
        np.eye(n) + h * plant.A, h * plant.Bu, h * (plant.Bw + plant.Bu @ gain[:, n:]), plant.Cz, dt=True
    )
    for _ in range(4):
        Q = np.linalg.qr(random.standard_normal((n, n)))[0]
        turned = disguises.transformed(plant, Q, Q.T), np.hstack([gain[:, :n] @ Q.T, gain[:, n:]])
        p, K = loops.in_other_units(*turned, random, 30)
        assert gd.check(p, K[:, :n], stable=False)
        assert periodic.check(periodic.Plant([p.A] * 5, p.Bu, p.Bw, p.Cz), K[:, :n])


def test_a_mode_that_grows_past_the_range_of_floats_and_is_then_swapped():
    A = [np.diag([2, 0.5])] * 600 + [1.5 * np.eye(2)[::-1]]
    result = periodic.check(periodic.Plant(A, [1, 0], [0, 0], [1, 0]), [[0, 0]], stable=True)
    assert result.poles == pytest.approx([-1.5, 1.5])


@pytest.mark.parametrize(("excited", "bypass"), [(0, 0), (1, 0), (0, 1)])
def test_a_high_gain_elsewhere_hides_no_leak_of_a_parameter(excited, bypass):
    """A delay line with an uncertain last link, and beside it two unstable states that z does not see."""
    e = np.eye(8)
    A = np.diag([1.0] * 5 + [0, 0], -1) + np.diag([0] * 6 + [1.1, 1.101]) + bypass * np.outer(e[5], e[0])
    Bw, gain = e[0] + excited * e[6], [-e[4] - bypass * e[0], 900 * e[6] - 901.901 * e[7]]
    plant = periodic.Plant(
        A, np.array([e[5], e[6] + e[7]]).T, Bw, e[5], uncertain={"A": [np.outer(e[5], e[4])]}
    )
    assert periodic.check(periodic.Plant(A, plant.Bu, Bw, e[5]), gain, stable=True)
    assert not periodic.check(plant, gain)
