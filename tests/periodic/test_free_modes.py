"""What a periodic design does with the freedom that decoupling leaves, and plants of period 1."""

import numpy as np
import pytest
from support import chains
from support.periodic import planted, rotated

import geodec as gd
from geodec import periodic


@pytest.mark.parametrize("using", ["state", "static"])
@pytest.mark.parametrize("seed", range(100, 106))
def test_the_loop_is_stable_wherever_it_can_be(seed, using):
    random = np.random.default_rng(seed)
    plant = rotated(planted(random, stable=True, uncertain=seed % 2), random)
    design = periodic.decouple(plant, using)
    assert design.region is None and [condition.name for condition in design.check.conditions] == [
        "decoupled"
    ]
    loop = periodic.closed_loop(plant, design)
    assert np.abs(periodic.multipliers(loop)).max() < 1
    assert np.abs(loop.simulate(random.standard_normal((50 * plant.period, 1)))).max() < 1e-8


def test_the_free_modes_are_stable_beside_one_that_no_control_reaches():
    A = [[0.5, 0, 0], [1, 30, 0], [0, 0, 1.1]]
    plant = periodic.Plant(A=[A] * 4, Bu=[0, 1, 0], Bw=[1, 0, 0], Cz=[0, 1, 0])
    assert np.abs(periodic.decouple(plant).check.poles).max() == pytest.approx(1.1**4)


@pytest.mark.parametrize("disguise", ["plain", "modal", "schur"])
@pytest.mark.parametrize("obstacle", [None, "zero"])
@pytest.mark.parametrize("seed", [5, 15])
def test_period_one_gets_the_verdict_and_the_leak_of_its_twin(seed, disguise, obstacle):
    twin = chains.draw(seed, disguise, obstacle)[0]
    plant = periodic.Plant(twin.A, twin.Bu, twin.Bw, twin.Cz, twin.Cy, dt=twin.dt)
    for using in ("state", "static"):
        design = periodic.decouple(plant, using, stable=True)
        assert design.verdict == gd.decouple(twin, using).verdict
        if design.controller:
            assert design.check.leak == pytest.approx(
                gd.check(twin, design.controller.D[0], using).leak, rel=0.01
            )


@pytest.mark.slow
def test_period_one_gets_its_twins_proofs_for_static_gains():
    """No gain changes the sum of the poles, which is 4."""
    plant = periodic.Plant(A=[[2, 1], [0, 2]], Bu=[0, 1], Bw=[0, 0], Cz=[1, 0], Cy=[1, 0])
    assert periodic.decouple(plant, "static", stable=True).verdict == "unsolvable"


@pytest.mark.parametrize("using", ["state", "static"])
@pytest.mark.parametrize("period", [1, 3])
def test_a_fixed_multiplier_at_one_does_not_leave_the_free_ones_unstable(period, using):
    A = np.array([[0.5, 1, 0, 0], [0, 0.2, 0, 0], [0, 1, 40, 0], [0, 0, 0, 1]])
    unit = np.eye(4)
    plant = periodic.Plant([A] * period, unit[:, [0, 2]], unit[:, [1]], unit[[0]], unit)
    gains = periodic.decouple(plant, using).controller.D
    monodromy = np.linalg.multi_dot([unit, *(A + unit[:, [0, 2]] @ gain for gain in gains[::-1])])
    assert np.abs(np.linalg.eigvals(monodromy)).max() == pytest.approx(1, abs=1e-3)
