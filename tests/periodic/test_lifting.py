import numpy as np
import pytest
from scipy.integrate import solve_ivp

import geodec as gd
from geodec.periodic import System, lift, multipliers, sample


def varying_system(rng, orders=(2, 3, 1, 2)):
    then = np.roll(orders, -1)
    return System(
        [rng.normal(size=shape) for shape in zip(then, orders, strict=True)],
        [rng.normal(size=(n, 2)) for n in then],
        [rng.normal(size=(3, n)) for n in orders],
        rng.normal(size=(len(orders), 3, 2)),
        dt=0.5,
    )


@pytest.mark.parametrize("step", [0, 1, 2, 3, -1, 6])
def test_the_lifted_system_has_the_same_response_and_multipliers(step):
    rng = np.random.default_rng(0)
    system = varying_system(rng)
    lifted = lift(system, step)
    u, x0 = rng.normal(size=(12, 2)), rng.normal(size=lifted.order)
    expected = system.simulate(u, x0=x0, start=step)
    assert np.allclose(lifted.simulate(u.reshape(3, 8), x0=x0).reshape(12, 3), expected)
    assert np.allclose(np.poly(multipliers(system, step)), np.poly(lifted.A))
    assert (lifted.dt, lifted.inputs[0]) == (2.0, f"u1[{step % 4}]")


def test_lifting_refuses_what_floats_or_memory_cannot_hold():
    with pytest.raises(gd.InputError, match="grows beyond"):
        lift(System(np.full((500, 1, 1), 10.0), 1, 1))
    with pytest.raises(gd.InputError, match="at period 6000"):
        lift(System(np.ones((6000, 1, 1)), 1, 1))
    with pytest.raises(gd.InputError, match=r"plant\.path"):
        lift(gd.periodic.Plant(1, 1, 1, 1))


def test_multirate_sampling_matches_integration():
    rng = np.random.default_rng(1)
    A, B, C, D = (rng.normal(size=shape) for shape in [(3, 3), (3, 2), (2, 3), (2, 2)])
    sampled = sample(gd.System(A, B, C, D), 0.1, hold={"u2": 3}, measure=[2, 1])
    assert (sampled.period, sampled.states[3:]) == (6, ("u2_held",))
    u, x, expected = rng.normal(size=(13, 2)), np.zeros(3), []
    for k in range(13):
        held = np.array([u[k, 0], u[k - k % 3, 1]])
        expected.append((C @ x + D @ held) * [k % 2 == 0, 1])
        x = solve_ivp(lambda _, x, v: A @ x + B @ v, (0, 0.1), x, args=(held,), rtol=1e-11, atol=1e-13).y[
            :, -1
        ]
    assert np.allclose(sampled.simulate(u), expected, atol=1e-9)


def test_a_sampled_plant_keeps_its_channels():
    plant = gd.Plant(-1, 2, 3, 4, 5, controls=["volts"], units={"volts": "V"})
    sampled = sample(plant, 0.1, hold=2, measure=4)
    assert sampled.units == {"volts": "V"}
    assert np.allclose(multipliers(sampled), [np.exp(-0.4), 0])
    step_response = 1 - np.exp(-0.1 * np.arange(8))
    assert np.allclose(sampled.path("w", "z").simulate(np.ones(8)).ravel(), 12 * step_response)
    assert np.allclose(
        sampled.path("u", "y").simulate([1, 9] * 4).ravel(), 10 * step_response * ([1, 0, 0, 0] * 2)
    )
    assert sample(plant.replace(Cy=None), 0.1).Cy[0].shape == (0, 1)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"dt": 0.1}, {}, "continuous time"),
        ({"Dzu": 1}, {}, "Dzu is not zero"),
        ({"A": 1e4}, {}, "too long"),
        ({}, {"hold": 1.5}, "u1 needs a whole number"),
        ({}, {"measure": {"speed": 2}}, "'speed' is none of y1"),
        ({}, {"hold": [2, 3]}, "2 intervals for 1 signal"),
        ({}, {"hold": 1000, "measure": 1001}, "the limit is"),
    ],
)
def test_bad_sampling_requests(changes, options, message):
    with pytest.raises(gd.InputError, match=message):
        sample(gd.Plant(-1, 2, 3, 4, 5).replace(**changes), 0.1, **options)
