"""A realisation has the transfer function's poles, once each, however finely it is sampled."""

import control
import numpy as np
import pytest
import scipy.signal

import geodec as gd
from geodec.io import as_system

s = control.tf("s")
FOURTH = (s + 2) * (s + 3) / ((s - 1) * (s + 4) * (s * s + s + 4))
THIRD = (s + 2) / ((s + 1) * (s + 3) * (s + 4))


def matrix(rows, dt):
    return control.tf(
        *([[getattr(G, part)[0][0] for G in row] for row in rows] for part in ("num", "den")), dt
    )


def assert_realises(model, order):
    system = as_system(model)
    assert system.order == order
    for point in np.exp(model.dt * np.array([0.5j, 2j, 10j])):
        np.testing.assert_allclose(system(point), model(point, squeeze=False), rtol=2e-3)


@pytest.mark.parametrize(("G", "dt"), [(FOURTH, 0.1), (FOURTH, 1e-3), (THIRD, 1e-4), (THIRD / s, 1e-2)])
@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_sampling_neither_loses_nor_repeats_states(G, dt, shape):
    assert_realises(matrix([[control.c2d(G, dt)] * shape[1]] * shape[0], dt), len(G.poles()))


def test_a_matched_disturbance_can_be_decoupled():
    plant = gd.plant_from(matrix([[control.c2d(FOURTH, 1e-3)] * 2], 1e-3), disturbances=1)
    assert gd.decouple(plant, using="full_information").verdict == "solvable"


def test_sampled_entries_share_rounded_factors_and_delays():
    G, lag = (control.c2d(each, 1e-2) for each in (THIRD, 1 / (s + 2.5)))
    assert_realises(matrix([[G, G * lag]], 1e-2), 4)
    assert_realises(matrix([[G, G * control.tf(1, [1] + [0] * 20, 1e-2)]], 1e-2), 23)
    assert_realises(G * lag / lag, 3)


def test_rounded_integrators_are_merged():
    bottoms = [1, 1 / 3, 7e-15], [1, 1 / 3, -1e-15]
    assert as_system(control.tf([[[1, 1], [2, 2]]], [bottoms])).order == 2


def test_coefficients_that_do_not_determine_the_poles_are_doubted():
    with pytest.warns(gd.io.ReadingWarning, match="state space before sampling"):
        assert as_system(control.c2d(FOURTH, 1e-4)).order == 4


@pytest.mark.filterwarnings("error")
def test_factors_are_multiplied_out_exactly():
    poles = np.exp(1e-5 * np.array([-1, -2, -3, -1 + 2j, -1 - 2j]))
    system = as_system(scipy.signal.ZerosPolesGain([0.5], poles, 1e-25, dt=1e-5))
    point = np.exp(1e-5j)
    np.testing.assert_allclose(system(point), 1e-25 * (point - 0.5) / np.prod(point - poles), rtol=1e-8)
    with pytest.raises(gd.InputError, match="conjugate pairs"):
        as_system(scipy.signal.ZerosPolesGain([], [1j], 1))


def test_a_shared_integrator_stays_exact():
    s = control.tf("s")
    lags = [[1 / (63 * s + 1) ** 2, 2 / (0.04 * s + 1)], [3 / (0.2 * s + 1), 6 / (62 * s + 1)]]
    G = control.tf(
        [[g.num[0][0] for g in row] for row in lags], [[(g / s).den[0][0] for g in row] for row in lags]
    )
    system = gd.io.as_system(G)
    assert system.order == 6
    assert np.count_nonzero(~system.A.any(axis=0) & ~system.A.any(axis=1)) == 1
    np.testing.assert_allclose(system(0.1j), G(0.1j), rtol=1e-9)
