"""A transfer matrix with rounded coefficients gets its true order, or a warning."""

import control
import numpy as np
import pytest
import scipy.signal
from support import judge
from support.cases import needs_cases
from support.transfers import (
    ROUNDINGS,
    compleib_systems,
    least_order,
    random_system,
    realised,
    rounded_once,
    unrelated_entries,
)

import geodec as gd
from geodec.io import ReadingWarning, as_system
from geodec.io.adapters.realization.principal_parts import PrincipalPart
from geodec.io.adapters.transfer import realize_roots

pytestmark = pytest.mark.filterwarnings("error::geodec.io.ReadingWarning")

STIFF = gd.System(
    np.diag([-1e-9, -0.013, -0.21, -0.2107, -3.1, -47, -2900]) + np.diag([3, 0.002, 17, 0.4, 900, 1.1], -1),
    [[1, 0], [0, 2e-4], [0, 0], [0.3, 1], [0, 0], [0, 5], [0, 0]],
    [[0, 0, 1, 0, 0, 0.7, 0], [0, 1e-3, 0, 0, 1, 0, 2]],
)


def test_a_stiff_model_gets_its_poles_and_zeros():
    system = as_system(rounded_once(STIFF))
    assert judge.same_modes(system.poles(), STIFF.poles())
    assert judge.same_modes(gd.zeros(system), gd.zeros(STIFF))


@pytest.mark.parametrize("digits", [4, 6])
def test_typed_digits_get_the_true_order_with_a_warning_and_keep_the_relative_degrees(digits):
    random = np.random.default_rng(3)
    A = (
        np.diag([-0.3, -1.1, -2.9, -7.3, -19])
        + np.diag(random.random(4) + 1, -1)
        + np.diag(random.random(4), 1)
    )
    true = gd.System(A, np.eye(5, 2) @ random.random((2, 2)), random.random((2, 2)) @ np.eye(2, 5, 3))
    with pytest.warns(ReadingWarning, match=f"5 states in place of .* rounding to {digits} digits"):
        system = as_system(rounded_once(true, digits))
    assert np.abs(system.C @ system.B).max() < 1e-12 * np.abs(system.C).max() * np.abs(system.B).max()
    np.testing.assert_allclose(system(1j), true(1j), rtol=10.0 ** (2 - digits))


def test_typed_roots_get_the_true_order():
    true = gd.System(
        np.diag([-1 / 3, -np.e, -(np.pi**2)]),
        np.sqrt([[1, 2], [3, 5], [7, 1]]),
        np.sqrt([[2, 1, 3], [1, 7, 2]]),
    )
    tops = rounded_once(true).num
    zeros, gains = (
        [[np.round(part(top), 4) for top in row] for row in tops] for part in (np.roots, lambda top: top[0])
    )
    with pytest.warns(ReadingWarning, match="3 states in place of 6"):
        realize_roots(zeros, [[true.poles().real.round(4)] * 2] * 2, gains)


def test_a_typed_pole_is_never_cancelled_but_doubted():
    with pytest.warns(ReadingWarning, match="2 states, but .* as few as 1"):
        assert as_system(control.tf([1, 0.3333], [1, 2.476, 0.7143])).order == 2


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-7])
def test_a_weak_mode_stays(gap):
    pole = 1 / 3
    assert as_system(control.tf([1, pole + gap], np.poly([-pole, -np.pi]))).order == 2
    assert as_system(control.tf([[[1], [1]], [[1], [1 + gap]]], [[[1, pole]] * 2] * 2)).order == 2
    assert as_system(control.tf([[[1], [1]]], [[[1, pole], [1, pole + gap]]])).order == 2


def test_a_mode_that_goes_although_the_digits_show_it_is_doubted():
    with pytest.warns(ReadingWarning, match="1 state in place of 2"):
        as_system(control.tf([[[1], [1]], [[1], [1 + 1e-10]]], [[[1, 3]] * 2] * 2))


def test_poles_that_sampling_has_crowded_are_not_lost_in_silence():
    with pytest.warns(ReadingWarning, match="10 states in place of 11"):
        as_system(rounded_once(random_system(173, dt=0.1)))
    system, warned = realised(rounded_once(random_system(164, dt=0.1)))
    assert system.order >= 7 and warned


def test_feedthrough_that_hides_a_relative_degree_raises_no_doubt():
    tops = [[[1, 3, 3], [1, 3, 4]], [[1, 3, 5], [1, 3, 9]]]
    assert as_system(control.tf(tops, [[[1, 3, 2]] * 2] * 2)).order == 4


def test_an_order_that_cannot_be_tested_is_doubted():
    bottom = np.poly([-1e12 / 3, *-np.arange(1, 30) / 7])
    assert as_system(control.tf([1], bottom)).order == 30  # nothing could cancel
    with pytest.warns(ReadingWarning, match="too wide a range"):
        assert (
            as_system(control.tf([[[1], [2]]], [[bottom, bottom * np.linspace(1, 1 + 1e-15, 31)]])).order
            >= 30
        )


def test_short_numbers_and_small_units_are_taken_as_they_stand():
    assert as_system(control.tf([[[1], [1]], [[1], [1.001]]], [[[1, 1]] * 2] * 2)).order == 2
    assert as_system(control.tf([[[1], [0]], [[0], [1e-20 / 3]]], [[[1, 1 / 3]] * 2] * 2)).order == 2
    assert (
        as_system(control.tf([[[1], [1e-15 / 3]], [[1], [1]]], [[[1, 1], [1, 2]], [[1, 3], [1, 4]]])).order
        == 4
    )


@pytest.mark.parametrize("trace", [1e-17 / 3, 2.0**-52])
def test_an_entry_that_a_conversion_left_in_place_of_zero_adds_no_state(trace):
    bottom = np.poly([-1 / 3, -np.pi])
    model = control.tf([[[1, np.pi], [trace]], [[trace], [1, 1 / 3]]], [[bottom] * 2] * 2)
    assert as_system(model).order == 2


def test_a_long_delay_and_a_long_filter_keep_their_states():
    taps = scipy.signal.firwin(31, 0.23)
    assert as_system(control.tf(taps, np.eye(1, 61)[0], True)).order == 60


def test_a_delay_of_a_thousand_steps_needs_no_hankel_matrix(monkeypatch):
    monkeypatch.delattr(PrincipalPart, "_hankels")
    assert as_system(control.tf([0.1], [1, -0.9, *[0] * 999], True)).order == 1000


def test_one_zero_does_not_cast_doubt_on_a_whole_delay_line():
    assert as_system(control.tf(scipy.signal.firwin(41, 0.2), np.eye(1, 41)[0], True)).order >= 39


def test_products_of_short_factors_are_exact_however_long_their_coefficients():
    s = control.tf("s")
    assert as_system(control.tf(np.poly([-11, -13, -15]), np.poly([-10, -12, -14, -16]))).order == 4
    lags = (16.5 * s + 1) * (10.5 * s + 1) * (12.5 * s + 1)
    assert as_system((16.6 * s + 1) * (10.6 * s + 1) / lags).order == 3
    rows = [[1 / (s + 1.5) ** 4, 1 / (s + 1.5) ** 5], [2 / (s + 1.5) ** 3, 1 / (s + 2.5) ** 4]]
    tops, bottoms = (
        [[getattr(entry, part)[0][0] for entry in row] for row in rows] for part in ("num", "den")
    )
    assert as_system(control.tf(tops, bottoms)).order == 12


def test_a_weak_coupling_is_not_taken_for_zero_in_silence():
    with pytest.warns(ReadingWarning, match="from input 1 to output 0 is taken for zero"):
        as_system(control.tf([[[1], [1e-10 / 3]], [[1], [1]]], [[[1, 1]] * 2] * 2))


def test_roots_that_cannot_be_told_apart_are_refused_at_once():
    with pytest.raises(gd.InputError, match="span too wide a range"):
        as_system(control.tf([1], [1, 1e90, 1e-300, 1e90, 1e-100, 1e-300, 1e-300], True))


def assert_true_or_doubted(system, order, rounding):
    found, warned = realised(ROUNDINGS[rounding](system))
    assert found.order == order or warned
    return found.order == order


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("seeds", [range(1, 3), pytest.param(range(3, 12), marks=pytest.mark.slow)])
def test_random_models(rounding, seeds):
    for system in (random_system(seed, dt=0.1 * (seed % 2)) for seed in seeds):
        is_true = assert_true_or_doubted(system, system.order, rounding)
        assert is_true or system.dt or "digits" in rounding


@needs_cases
@pytest.mark.parametrize("name", ["BDT1", "TF1", pytest.param("NN11", marks=pytest.mark.slow)])
def test_real_plants(name):
    [(_, system)] = compleib_systems(name)
    assert assert_true_or_doubted(system, least_order(system), "rounded once")


@pytest.mark.parametrize("digits", [2, 3, 17])
def test_entries_that_share_nothing_give_no_warning(digits):
    for model, order in (unrelated_entries(seed, digits) for seed in range(3)):
        assert as_system(model).order == order
