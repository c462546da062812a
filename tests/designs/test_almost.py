import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cases, disguises, judge, planted, special_coordinates

import geodec as gd

seeds = st.integers(0, 10**6)


def from_zeros(of_w, of_u, of_y, dt):
    """Return z = Gw w + Gu u, y = Gy w, where each G is biproper with the given zeros and harmless poles."""
    paths = []
    for zeros in (of_w, of_u, of_y):
        A, B, C, D = scipy.signal.tf2ss(
            np.poly([*zeros, 0.5 if dt else -2]).real, np.poly([0.25 if dt else -1] * (len(zeros) + 1))
        )
        paths.append((A, B, C, D))
    (Aw, Bw, Cw, Dw), (Au, Bu, Cu, Du), (Ay, By, Cy, Dy) = paths
    return gd.Plant(
        A=planted.block_diagonal([Aw, Au, Ay]),
        Bu=np.vstack([0 * Bw, Bu, 0 * By]),
        Bw=np.vstack([Bw, 0 * Bu, By]),
        Cz=np.hstack([Cw, Cu, 0 * Cy]),
        Cy=np.hstack([0 * Cw, 0 * Cu, Cy]),
        Dzu=Du,
        Dzw=Dw,
        Dyw=Dy,
        dt=dt,
    )


def by_the_roots(of_w, of_u, of_y, boundary, unstable):
    """Gw must vanish at each zero on the boundary, and as often as Gu Gy does at each unstable one."""
    needed = [*of_u, *of_y]
    return all(z in of_w for z in needed if z in boundary) and of_w.count(unstable) >= needed.count(unstable)


def assert_reaches(plant, using, gamma):
    design = gd.almost_decouple(plant, using, gamma)
    loop = judge.closed_loop(plant, design.controller, using)
    assert judge.is_stable(loop[0], plant.dt)
    assert judge.peak_on_the_boundary(*loop, plant.dt) == pytest.approx(
        design.norm, rel=1e-3, abs=1e-6 * gamma
    )
    assert design.norm < gamma
    return design


@given(seeds, st.sampled_from(["exact", "float", "rotated"]))
@settings(max_examples=90)
def test_verdicts_agree_with_the_roots_and_with_the_special_coordinates(seed, how):
    random, dt = np.random.default_rng(seed), seed % 2
    boundary = [1, -1, 1j] if dt else [0, 1j]
    pool = [*random.choice(boundary, 1), 2]
    lists = [list(random.choice(pool, random.integers(0, most))) for most in (4, 3, 2)]
    plant = from_zeros(*([*zeros, *(z.conjugate() for z in zeros if z.imag)] for zeros in lists), dt)
    plant = disguises.rotated(plant, random) if how == "rotated" else plant
    arithmetic = "auto" if how == "rotated" else how
    for using, of_y in (("full_information", []), ("dynamic", lists[2])):
        expected = by_the_roots(lists[0], lists[1], of_y, boundary, 2)
        design = gd.almost_decouple(plant, using, arithmetic=arithmetic)
        assert (design.verdict, design.controller) == ("solvable" if expected else "unsolvable", None)
    for route in (gd.scb_conditions, special_coordinates.conditions):
        assert all(condition.holds for condition in route(plant)) == expected


@given(seeds)
@settings(max_examples=120)
@pytest.mark.slow
def test_the_bilinear_map_and_the_special_coordinates_keep_the_verdict(seed):
    plant = planted.sparse_plant(np.random.default_rng(seed), dt=seed % 2, most=4).replace(Dyu=None)
    design = gd.almost_decouple(plant, "dynamic")
    assert design.verdict != "undecided"
    for route in (gd.scb_conditions, special_coordinates.conditions):
        assert all(condition.holds for condition in route(plant)) == (design.verdict == "solvable")
    if all(condition.holds for condition in design.conditions[:2]):
        mapped = gd.bilinear(plant, "static")[0].replace(Dyu=None)
        assert gd.almost_decouple(mapped, "dynamic", arithmetic="float").verdict == design.verdict


@pytest.mark.parametrize("using", cases.first_and_slow(["dynamic", "state", "full_information"]))
def test_controllers_confirm_a_yes_and_respect_the_bound_of_a_no(using):
    confirmed = bounded = 0
    for seed in range(60):
        plant = planted.sparse_plant(np.random.default_rng(seed), dt=seed % 2, most=4)
        design = gd.almost_decouple(plant, using)
        if design.verdict == "solvable":
            confirmed += 1
            assert_reaches(plant, using, 0.05)
        elif design.lower_bound and bounded < 8:
            bounded += 1
            assert gd.almost_decouple(plant, using, 0.99 * design.lower_bound).verdict == "unsolvable"
            above = gd.almost_decouple(plant, using, 1.2 * design.lower_bound)
            assert above.verdict != "unsolvable"
            assert above.norm >= design.lower_bound
    assert confirmed >= 10 and bounded == 8


def test_an_unstable_zero_gives_the_exact_least_norm():
    plant = from_zeros([], [2], [], dt=0)  # one interpolation condition: T(2) = Gw(2) = 4 / 3
    design = gd.almost_decouple(plant, "dynamic")
    assert design.lower_bound == pytest.approx(4 / 3, rel=1e-5)
    assert "unstable zero at 2" in design.reason
    assert assert_reaches(plant, "dynamic", 1.5).arbitrarily_small is False


@pytest.mark.parametrize(
    ("plant", "using"),
    [(gd.examples.lagging_servo(), "state"), (gd.examples.sampled_stage(), "full_information")],
)
def test_a_smaller_norm_has_a_price(plant, using):
    assert gd.decouple(plant, using).verdict == "unsolvable"
    loose, tight = (assert_reaches(plant, using, gamma) for gamma in (1e-3, 1e-6))
    if plant.dt:
        assert abs(tight.slowest_pole) > max(abs(loose.slowest_pole), 0.99)
    else:
        assert tight.gain > 100 * loose.gain


def test_a_gamma_beyond_floating_point_is_undecided_with_the_best_norm():
    design = gd.almost_decouple(gd.examples.sampled_stage(), "full_information", 1e-25)
    assert (design.verdict, design.controller, design.arbitrarily_small) == ("undecided", None, True)
    assert 1e-25 < design.norm < 1e-5


@pytest.mark.parametrize("using", ["state", "static"])
@pytest.mark.parametrize("pole", [0.3, -1])
def test_the_bilinear_map_keeps_the_transfer_matrix(pole, using):
    plant = gd.Plant([[pole, 1], [0, 0.5]], [0, 1], [1, 1], [1, 2], [1, 0], Dzu=1, Dyw=2, dt=1)
    mapped, gain = gd.bilinear(plant, using)
    assert (mapped.dt, bool(gain.any())) == (0, pole == -1)
    before = gd.closed_loop(plant, gain, using)
    assert mapped.path("w", "z")(0.7j) == pytest.approx(before((1 + 0.7j) / (1 - 0.7j)))
    assert pytest.approx(before.A) == gd.bilinear(mapped)[0].A


def test_a_pole_at_minus_one_that_cannot_move():
    with pytest.raises(gd.InputError, match="cannot move it"):
        gd.bilinear(gd.Plant([[-1]], [0], [1], [1], dt=1))


def test_suspension_travel_cannot_show_a_steady_road():
    car = gd.examples.half_car()
    design = gd.almost_decouple(car, "dynamic", gamma=0.01)
    assert design.verdict == "unsolvable"
    assert design.lower_bound == pytest.approx(np.linalg.norm(car.path("w", "z")(0), 2), rel=1e-5)
