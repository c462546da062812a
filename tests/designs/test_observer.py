import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import judge, oracle, planted

import geodec as gd


def errors(plant, observer, random, steps):
    """Simulate plant and observer from unrelated states, under random u and w."""
    x, estimate = random.standard_normal(plant.order), random.standard_normal(observer.order)
    for _ in range(steps):
        u, w = random.standard_normal(plant.Bu.shape[1]), random.standard_normal(plant.Bw.shape[1])
        read = np.concatenate([u, plant.Cy @ x + plant.Dyu @ u + plant.Dyw @ w])
        error = plant.Cz @ x + plant.Dzu @ u + plant.Dzw @ w - observer.C @ estimate - observer.D @ read
        yield np.abs(error).max() / (1 + np.abs(x).max())
        x, estimate = plant.A @ x + plant.Bu @ u + plant.Bw @ w, observer.A @ estimate + observer.B @ read


@given(st.integers(0, 10**6), st.sampled_from(["exact", "float"]))
@settings(max_examples=150)
def test_the_error_dies_out_whenever_an_observer_exists(seed, arithmetic):
    random = np.random.default_rng(seed)
    plant = planted.sparse_plant(random, dt=1)
    design = gd.observer(plant, "z", arithmetic=arithmetic)
    assert design.verdict == ("solvable" if oracle._one_side(plant.dual(), stable=True)[1] else "unsolvable")
    if design.observer is not None:
        slowest = max(np.abs(design.observer.poles()).max(initial=0), 0.5)
        steps = min(int(-40 / np.log(slowest)), 600)
        assert list(errors(plant, design.observer, random, steps))[-1] < max(1e-6, 1e3 * slowest**steps)


def test_the_whole_state_in_continuous_time():
    plant = gd.examples.four_tanks().replace(Cy=np.eye(4)[[0, 1, 2]])
    design = gd.observer(plant, poles=[-0.5])
    assert (design.observer.order, design.observer.outputs[3]) == (1, "level4_hat")
    assert design.observer.poles() == pytest.approx([-0.5])
    unit = design.observer
    joint = gd.System(
        np.block([[plant.A, np.zeros((4, 1))], [unit.B[:, 2:] @ plant.Cy, unit.A]]),
        np.block([[plant.Bu, plant.Bw], [unit.B[:, :2], np.zeros((1, 1))]]),
        np.hstack([np.eye(4) - unit.D[:, 2:] @ plant.Cy, -unit.C]),
    )
    error = joint.simulate(np.random.default_rng(0).standard_normal((100, 3)), step=1.0, x0=[1, 2, 3, 4, 0])
    assert np.abs(error[0]).max() > 1 and np.abs(error[-1]).max() < 1e-12


def test_a_function_of_the_state_may_be_estimable_when_the_state_is_not():
    plant = gd.examples.four_tanks()
    assert "spill reaches level3 after 1 integration" in gd.observer(plant).reason
    assert gd.observer(plant, ["level4"]).verdict == "solvable"
    assert gd.observer(plant, [[0, 2, 0, 1]]).verdict == "solvable"


def test_an_unstable_zero_hides_the_disturbance():
    plant = gd.Plant([[0, 1], [-2, -3]], [0, 1], [0, 1], [1, 0], [-1, 1])
    design = gd.observer(plant)
    assert design.verdict == "unsolvable"
    assert judge.same_modes(design.conditions[-1].witness.modes, [1])


def test_a_fast_mode_does_not_hide_that_an_observer_misses_a_slow_one():
    def plant(slow):
        return gd.Plant(np.diag([-1e6, slow, -1]), [1, 0, 0], [0, 0, 1], [1, 1, 0], [0, 0, 1])

    design = gd.observer(plant(-1))
    assert gd.check(plant(-1), design) and not gd.check(plant(1), design)
