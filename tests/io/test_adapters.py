"""python-control and SciPy models, in both directions."""

import subprocess
import sys

import control
import numpy as np
import pytest
import scipy.signal
from support.files import PLANT

import geodec as gd
from geodec.io import as_system
from geodec.model import wiring

POINT = 0.3 + 1.1j
RANDOM = np.random.default_rng(0)
s = control.tf("s")


def test_a_state_space_keeps_its_names_and_sample_time():
    model = control.ss(
        -1, [[1, 2, 3]], [[4], [5]], 0, 0.5, inputs=["a", "b", "c"], outputs=["p", "q"], states="v"
    )
    plant = gd.plant_from(model, disturbances="b", regulated="q", measurements=[0, "q"])
    names = {"controls": ["a", "c"], "disturbances": ["b"], "regulated": ["q"], "measurements": ["p", "q"]}
    assert plant == gd.Plant(-1, [1, 3], 2, 5, [4, 5], dt=0.5, states=["v"], **names)
    assert gd.to_control(plant).output_labels == ["q_", "p", "q"]


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({}, "choose disturbances .or controls. among the inputs u1, u2"),
        ({"controls": [0, 1]}, "none is left as a disturbance"),
        ({"controls": "force"}, "'force' is none of u1, u2"),
        ({"controls": 0.5}, "0.5 is none of"),
    ],
)
def test_bad_channels(channels, message):
    with pytest.raises(gd.InputError, match=message):
        gd.plant_from((-1, [1, 2], 1), **channels)


@pytest.mark.parametrize(
    ("model", "order"),
    [
        (control.tf(2, 1), 0),
        ((s + 3) / (s + 1), 1),
        ((s - 1) / (s - 1) / (s + 2), 1),
        ((s + 1.0001) / (s + 1) / (s + 2), 2),
        (1 / (s + 1e-4) / (s + 1) / (s + 1e4), 3),
        (1 / (s + 1) ** 10, 10),
        (control.tf([[[1], [2]]], [[[1, -1], [1, 1, -2]]]), 2),
        (control.tf([[[1], [0]], [[1], [1]]], [[[1, 0], [1]], [[1, 0.4, 0.03], [1, 0.1]]]), 3),
    ],
)
def test_transfer_functions_get_minimal_realisations(model, order):
    system = as_system(model)
    assert system.order == order
    np.testing.assert_allclose(system(POINT), model(POINT, squeeze=False), rtol=1e-9, atol=1e-14)


def test_rounded_common_poles_are_merged():
    for _ in range(10):
        model = control.ss(*(RANDOM.normal(size=shape) for shape in ((4, 4), (4, 3), (2, 4), (2, 3))))
        system = as_system(control.tf(model))
        assert system.order == 4
        np.testing.assert_allclose(system(POINT), model(POINT), rtol=1e-7)


def test_scipy_models():
    expected = gd.System(0.5, 1, 2, 0, dt=0.1)
    assert as_system(scipy.signal.dlti([2], [1, -0.5], dt=0.1)) == expected
    assert as_system(scipy.signal.ZerosPolesGain([], [0.5], 2, dt=0.1)) == expected
    assert as_system(scipy.signal.lti([3], [2])) == gd.System.gain(1.5)
    for system in (expected, gd.System(-1, [1, 2], 3), gd.System.gain([[1, 2]], True)):
        assert as_system(gd.to_scipy(system)) == system
        assert as_system(gd.to_control(system)) == system


@pytest.mark.parametrize(("model", "message"), [(PLANT, "plant.path"), ("plant.mat", "not a str")])
def test_what_is_no_system(model, message):
    with pytest.raises(gd.InputError, match=message):
        as_system(model)


@pytest.mark.parametrize("using", wiring.CONNECTIONS)
def test_interconnect_closes_the_same_loop(using):
    plant = PLANT.replace(A=PLANT.A / 1000, states=["x.1", "b", "z1"])
    inputs = wiring.connection(using).input_names(plant)
    order = 2 if using in ("feedforward", "dynamic") else 0
    shapes = (order, order), (order, len(inputs)), (2, order), (2, len(inputs))
    matrices = (RANDOM.normal(size=shape) / 9 for shape in shapes)
    controller = gd.System(*matrices, plant.dt, inputs=inputs, outputs=plant.controls)
    design = gd.Design(
        verdict=gd.Verdict.SOLVABLE, using=using, region=None, reason="", controller=controller
    )

    parts = [gd.to_control(plant, using=using), gd.to_control(design)]
    loop = control.interconnect(parts, inplist="w1", outlist=parts[0].output_labels[0], check_unused=False)
    w = RANDOM.normal(size=10)
    response = control.forced_response(loop, np.arange(10) * plant.dt, w)
    np.testing.assert_allclose(response.outputs, wiring.close(plant, controller, using).simulate(w)[:, 0])


def test_a_missing_extra_is_named(monkeypatch, tmp_path):
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3".ljust(512) + b"\x89HDF\r\n\x1a\n")
    (tmp_path / "book.xlsx").touch()
    for module, extra, call in (
        ("control", "control", lambda: gd.to_control(PLANT)),
        ("h5py", "mat73", lambda: gd.load(tmp_path / "new.mat")),
        ("openpyxl", "xlsx", lambda: gd.load(tmp_path / "book.xlsx")),
    ):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(gd.MissingExtraError, match=rf"geodec\[{extra}\]"):
            call()


def test_importing_geodec_loads_no_extra():
    code = "import sys, geodec; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"control", "matplotlib", "h5py", "openpyxl", "scipy.signal"} & set(loaded.split())
