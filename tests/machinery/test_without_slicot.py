"""Intel Macs have no ctrlsys. These tests hide it, and compare with what it gives."""

import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement

import geodec as gd
from geodec.linalg import periodic_qz, slicot
from geodec.verify.norm import hinf_norm
from geodec.verify.response import Dynamics


@pytest.fixture
def hide(monkeypatch):
    return lambda: monkeypatch.setitem(sys.modules, "ctrlsys", None)


def test_only_intel_macs_install_without_it():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))[
        "project"
    ]
    (marker,) = (each.marker for each in map(Requirement, project["dependencies"]) if each.name == "ctrlsys")
    machines = [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64"), ("win32", "AMD64")]
    needed = [marker.evaluate({"sys_platform": system, "platform_machine": cpu}) for system, cpu in machines]
    assert needed == [False, True, True, True]


@pytest.mark.parametrize("inputs", [1, 2, 6])
@pytest.mark.parametrize("poles", [[-1, -2, -3, -4, -1 + 1j, -1 - 1j], [-1] * 6, [-1 + 2j, -1 - 2j] * 3])
def test_poles_are_placed(hide, inputs, poles):
    hide()
    random = np.random.default_rng(inputs)
    # With a full set of inputs and A = 0, a complex pole has real eigenvectors, which will not do.
    A, B = (np.zeros((6, 6)), np.eye(6)) if inputs == 6 else (random.normal(size=(6, k)) for k in (6, inputs))
    gain = slicot.assign_poles(A, B, np.array(poles, complex))
    assert np.poly(A + B @ gain) == pytest.approx(np.poly(poles), rel=1e-7)


def test_a_mode_out_of_reach_gives_no_gain(hide):
    hide()
    assert slicot.assign_poles(np.eye(1), np.zeros((1, 1)), np.array([-1 + 0j])) is None


@pytest.mark.parametrize("dt", [0, 1])
def test_norms_agree(hide, dt):
    random, loops = np.random.default_rng(dt), []
    for n in (1, 2, 5, 12, 30):
        A = random.normal(size=(n, n))
        poles = np.linalg.eigvals(A)
        A = A / (1.001 * np.abs(poles).max()) if dt else A - (poles.real.max() + 1e-3) * np.eye(n)
        loops.append(gd.System(A, *(random.normal(size=shape) for shape in ((n, 2), (3, n), (3, 2))), dt))
    wanted = [hinf_norm(loop, Dynamics(loop.A)).gain for loop in loops]
    hide()
    assert [hinf_norm(loop, Dynamics(loop.A)).gain for loop in loops] == pytest.approx(wanted, rel=1e-6)


def test_margins_are_never_overstated(hide):
    random = np.random.default_rng(0)
    plant = gd.Plant(-np.eye(3), random.normal(size=(3, 3)), np.ones(3), np.eye(3))
    gain = 0.1 * random.normal(size=(3, 3))
    best = gd.assess(plant, gain, "state").input_margins.together.disk
    hide()
    assert 0.8 * best < gd.assess(plant, gain, "state").input_margins.together.disk <= best * (1 + 1e-6)


def rotations(period, size):
    return list(np.linalg.qr(np.random.default_rng(0).normal(size=(period, size, size)))[0])


@pytest.mark.parametrize(("period", "size"), [(2, 3), (7, 6), (100, 5)])
def test_multipliers_agree(hide, period, size):
    cases = rotations(period, size), list(np.random.default_rng(1).normal(size=(period, size, size)))
    wanted = [periodic_qz.product_eigenvalues(factors) for factors in cases]
    hide()
    for factors, values in zip(cases, wanted, strict=True):
        found = periodic_qz.product_eigenvalues(factors)
        assert np.abs(found[:, None] / values - 1).min(axis=0).max() < 1e-8


def test_multipliers_that_cannot_be_confirmed_name_the_missing_library(hide, monkeypatch):
    hide()
    monkeypatch.setattr(periodic_qz, "_by_the_product", lambda given: (np.triu(given), given))
    plant = gd.periodic.Plant(rotations(2, 3), np.ones(3), np.ones(3), np.zeros((1, 3)))
    with pytest.raises(gd.ExecutionError, match="ctrlsys, which is not installed"):
        gd.periodic.multipliers(plant)
