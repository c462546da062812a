"""The periodic check must pass what decouples for all parameter values, and nothing else."""

import numpy as np
import pytest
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
