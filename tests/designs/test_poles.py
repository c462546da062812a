import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import judge, oracle, planted

import geodec as gd
from geodec.linalg.placement import place

USINGS = ("state", "full_information", "feedforward", "dynamic")


def some_poles(random, size, dt):
    """Stable poles with complex pairs and repeats among them."""
    pairs = random.choice([-1 + 1j, -2 + 0.5j], random.integers(0, size // 2 + 1))
    poles = np.concatenate([pairs, pairs.conj(), random.choice([-1, -1.5, -3], size - 2 * len(pairs))])
    return np.exp(poles / 2) if dt else poles


@given(st.integers(0, 10**6), st.sampled_from(USINGS), st.sampled_from(["exact", "float"]))
@settings(max_examples=80)
def test_free_poles_go_where_they_are_asked(seed, using, arithmetic):
    random, dt = np.random.default_rng(seed), seed % 2
    plant = planted.around_a_gain(random, 4, 2, 2, dt)[0]
    inner = using == "feedforward"
    free = gd.free_poles(plant, using, inner_feedback=inner)
    poles = {group: some_poles(random, size, dt) for group, size in free.items()}
    design = gd.decouple(plant, using, poles=poles, inner_feedback=inner, arithmetic=arithmetic)
    assert design.verdict == "solvable"
    wanted = np.concatenate(list(poles.values()))
    if inner:
        assert judge.includes_modes(gd.closed_loop(plant, design).poles(), wanted, tol=5e-2)
    else:
        found = np.poly(judge.closed_loop(plant, design.controller, using)[0])
        assert found == pytest.approx(np.poly([*wanted, *design.fixed_modes]).real, rel=1e-5, abs=1e-6)


def test_one_list_fills_the_groups():
    plant = planted.around_a_gain(np.random.default_rng(2), 6, 2, 2)[0]
    free = gd.free_poles(plant)
    assert sum(free.values()) == 6 and all(size % 2 for size in free.values())
    poles = [-1, -2, -1 + 1j, -3 - 1j, -1 - 1j, -3 + 1j]
    assert judge.same_modes(gd.decouple(plant, poles=poles).check.poles, poles)
    with pytest.raises(gd.InputError, match="needs a real one"):
        gd.decouple(plant, poles=[-1 + 1j, -1 - 1j] * 3)


def test_deadbeat():
    plant = gd.Plant(np.eye(4) + np.eye(4, k=1), [0, 0, 0, 1], [0, 0, 0, 1], [1, 0, 0, 0], dt=1)
    loop = gd.closed_loop(plant, gd.decouple(plant, "full_information", poles=[0] * 4))
    assert np.linalg.matrix_power(loop.A, 4) == pytest.approx(np.zeros((4, 4)), abs=1e-10)


@pytest.mark.parametrize(
    ("poles", "message"),
    [
        ([-1, -2], "2 given, but this design has 4 free poles"),
        ({"external": [-1]}, "the group 'external' has 4"),
        ({"outer": [-1]}, "no group 'outer'"),
        ([-1, -2, -3, -1 + 1j], "conjugate"),
        ([-1, -2, -3, 1], "not stable"),
        (["a"], "list of numbers"),
        ([np.nan], "finite"),
    ],
)
def test_wrong_poles_are_named(poles, message):
    with pytest.raises(gd.InputError, match=message):
        gd.decouple(gd.examples.half_car(), "full_information", poles=poles)


def test_an_inaccurate_placement_is_not_returned():
    plant = gd.Plant(-np.diag(np.arange(1.0, 21)), np.ones(20), np.zeros(20), np.ones(20))
    design = gd.decouple(plant, poles=-np.arange(21.0, 41))
    assert (design.verdict, design.controller) == ("undecided", None)
    assert "inaccurate" in design.reason


REGIONS = [
    (0, gd.Region(decay=0.7)),
    (0, gd.Region(damping=0.8)),
    (0, gd.Region(radius=2, center=-3)),
    (0, gd.Region(decay=0.5, damping=0.6, radius=6)),
    (0.5, gd.Region(decay=1.0)),
    (True, gd.Region(damping=0.6)),
    (1, gd.Region(radius=0.3, center=0.4)),
]


def meets(poles, region, dt):
    rates = np.log(poles + 1e-300j) / dt if dt else poles
    ok = (rates.real < -region.decay) & (-rates.real > region.damping * np.abs(rates))
    return bool(np.all(ok & (np.abs(poles - region.center) < (region.radius or np.inf))))


@pytest.mark.parametrize(("dt", "region"), REGIONS)
@pytest.mark.parametrize("using", ["state", "full_information", "dynamic"])
def test_regions(dt, region, using):
    solvable = 0
    for seed in range(25):
        plant = planted.sparse_plant(np.random.default_rng(seed), dt).replace(Dyu=None)
        if oracle.solvable(plant, using, False):
            design = gd.decouple(plant, using, stable=region)
            assert design.verdict != "undecided", seed
            if design.controller is None:
                assert not meets(design.fixed_modes * (1 + 1e-9 if dt else 1 - 1e-9), region, dt) or any(
                    condition.holds is False and condition.margin == 0 for condition in design.conditions
                )
            else:
                solvable += 1
                assert meets(
                    np.linalg.eigvals(judge.closed_loop(plant, design.controller, using)[0]) + 0j, region, dt
                )
    assert solvable


@given(st.integers(0, 10**6))
@settings(max_examples=100)
def test_placement_through_dependent_inputs(seed):
    random = np.random.default_rng(seed)
    n, rank = random.integers(1, 6), random.integers(1, 4)
    A, B = (
        random.standard_normal((n, n)),
        random.standard_normal((n, rank)) @ random.standard_normal((rank, 3)),
    )
    poles = some_poles(random, n, dt=0).astype(complex)
    assert np.poly(A + B @ place(A, B, poles)) == pytest.approx(np.poly(poles).real, rel=1e-6)
