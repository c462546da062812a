"""Tiny entries: accurate ones count in any units, and the rounding errors of zeros are no actuators."""

import numpy as np
import pytest
from support.periodic import NAMES, planted, terms, transformed

import geodec as gd
from geodec import periodic

COSINE = np.cos(np.pi / 2 * np.arange(4))
LAGS = {"A": [[0.5, 1], [0, 0.3]], "Bw": [0, 1], "Cz": [1, 0]}


@pytest.mark.parametrize("compliance", [1e-5, 1e-11, 1e-20])
def test_a_faint_link_counts_in_any_units(compliance):
    A = [[-1, 0, 0], [compliance, -1, 0], [0, 0, -1]]
    plant = periodic.sample(gd.Plant(A=A, Bu=[0, 0, 1], Bw=[1, 0, 0], Cz=[0, 1, 0]), 1e-4)
    assert periodic.decouple(plant, stable=True).verdict == "unsolvable"
    assert not periodic.check(plant, [[0, 0, 0]])


def test_a_faint_link_can_be_cancelled():
    faint = np.pi * 1e-18
    plant = periodic.Plant(A=[[0.5, faint], [0, 0.3]], Bu=[faint, 0], Bw=[0, 1], Cz=[1, 0])
    assert periodic.decouple(plant).controller.D[0][0, 1] == pytest.approx(-1)
    assert not periodic.check(plant, [[0, 0]])


@pytest.mark.parametrize("parameters", ["varying", "constant"])
@pytest.mark.parametrize("gain", [0, -256])
def test_a_faint_link_in_an_uncertain_term_counts(gain, parameters):
    term = np.pi / 4 * np.array([[1, 0, 0], [1e-18, 0, 0], [0, 0, 0]])
    A = np.diag(np.pi / np.array([4, 8, 12]))
    plant = periodic.Plant(A=A, Bu=[0, 0, 1], Bw=[1, 0, 0], Cz=[0, 1, 0], uncertain={"A": [term]})
    assert not periodic.check(plant, [[gain, 0, 0]], parameters=parameters)


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize(("n", "dt", "decades"), [(6, 1e-3, 0), (10, 0.1, 0), (4, 1e-3, [3, -1, 2, -2])])
def test_z_feels_w_at_once_in_a_sampled_chain(n, dt, decades, both_ways):
    e, T = np.eye(n), np.ones(n) * 10.0 ** np.array(decades)
    A = np.eye(n, k=-1) - e + both_ways * (np.eye(n, k=1) - e)
    plant = periodic.sample(gd.Plant(A=A * T[:, None] / T, Bu=e[1] * T, Bw=e[0] * T, Cz=e[-1] / T), dt)
    verdict = periodic.decouple(plant).verdict
    assert verdict != "solvable" if both_ways else verdict == "unsolvable"
    assert not periodic.check(plant, -(plant.Cz[0] @ plant.A[0]) / (plant.Cz[0] @ plant.Bu[0]))


@pytest.mark.parametrize("period", [1, 5])
@pytest.mark.parametrize(("dt", "coupling"), [(1e-4, 1e-6), (1e-6, 1e-4)])
def test_a_leak_is_weighed_against_the_motion_of_a_finely_sampled_plant(dt, coupling, period):
    now = np.linalg.qr(np.random.default_rng(0).standard_normal((period, 3, 3)))[0]
    then = np.roll(now, -1, axis=0)

    def plant(coupling, driven):
        A = np.eye(3) + dt * np.array([[-1, coupling, 0], [0, -2, 0], [1, 1, 0]])
        return periodic.Plant(then @ A @ now.mT, dt * then[..., [driven]], dt * then[..., [1]], now.mT[:, :1])

    assert periodic.decouple(plant(coupling, driven=2)).verdict != "solvable"
    assert "of the open loop's: it is 1" in str(periodic.check(plant(coupling, driven=2), np.zeros((1, 3))))
    assert periodic.check(plant(0, driven=2), np.zeros((1, 3)))
    assert periodic.check(plant(1, driven=0), -now.mT[:, 1:2])
    assert not periodic.check(plant(1, driven=0), (coupling - 1) * now.mT[:, 1:2])


@pytest.mark.parametrize(
    ("name", "matrices"),
    [
        ("Bu", {"Bu": [[[c], [0]] for c in COSINE]}),
        ("Bu", {"Bu": [[[c], [1]] for c in COSINE]}),
        ("Bu", {"Bu": [COSINE[1], 1]}),
        ("Cy", {"Bu": [1, 0], "Cy": [[[0, c]] for c in COSINE]}),
    ],
)
def test_gains_may_not_amplify_the_rounding_errors_of_zeros(name, matrices):
    using = "static" if name == "Cy" else "state"
    design = periodic.decouple(periodic.Plant(**LAGS, **matrices), using)
    assert design.verdict == "undecided"
    assert f"entries of {name}" in design.reason
    typed = {key: np.round(value, 12) for key, value in matrices.items()}
    assert periodic.decouple(periodic.Plant(**LAGS, **typed), using).verdict == "unsolvable"


@pytest.mark.parametrize("sizes", [[1, 1e-17], np.exp(-5.0 * np.arange(9))])
def test_a_weak_actuator_that_is_typed_or_fades_gradually_is_real(sizes):
    design = periodic.decouple(periodic.Plant(**LAGS, Bu=[[[size], [0]] for size in sizes]))
    assert design.controller.D[-1][0, 1] == pytest.approx(-1 / sizes[-1])


def test_a_disturbance_that_is_off_but_for_rounding_needs_no_gain():
    sine = np.sin(np.pi / 2 * np.arange(4))
    Bw, Bu = [[[0], [s]] for s in sine], [[[c], [0]] for c in COSINE]
    plant = periodic.Plant(A=[[0.5, 1], [0, 0]], Bu=Bu, Bw=Bw, Cz=[1, 0])
    assert np.abs(periodic.decouple(plant).controller.D).max() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_units_that_change_with_the_step_make_no_rounding_errors(seed):
    random = np.random.default_rng(seed)
    plant = planted(random, n=4, period=2)
    units, identity = np.pi * 10.0 ** random.uniform(-7, 7, (2, 4, 1)), np.eye(4)
    plant = transformed({name: terms(plant, name) for name in NAMES}, identity * units, identity / units)
    assert periodic.decouple(plant).verdict == "solvable"
