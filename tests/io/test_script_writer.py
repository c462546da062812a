"""A written MATLAB script reads back as the same model, and dead times in a file do not pass unnoticed."""

import numpy as np
import pytest
from support.files import written

import geodec as gd

RANDOM = np.random.default_rng(0)
MODELS = {
    "plant": gd.examples.wood_berry(),
    "no sensors": gd.Plant(
        -1e-20, 1, -1, 1 / 3, name="It's 100% \u03b4; [", states=["a'b"], units={"a'b": "m/s"}
    ),
    "system": gd.System(RANDOM.normal(size=(3, 3)), [1, -2, 3], [[1, 0, -1e22]], dt=True),
    "gain": gd.System.gain([[1, -2]], dt=0.5),
    "periodic": gd.periodic.System([np.eye(2), -np.eye(2)], [[1], [2]], [[1, 2]]),
    "uncertain": gd.periodic.Plant([[[0.5]], [[2]]], 1, 1, 1, uncertain={"A": [[[1]], [[[2]], [[3]]]]}),
    "one term": gd.periodic.Plant([[[0.5]], [[2]]], 1, 1, 1, uncertain={"A": [[[[2]], [[3]]]]}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MODELS)
def test_a_script_reads_back_exactly(tmp_path, name):
    gd.save(MODELS[name], tmp_path / "model.m")
    assert gd.load(tmp_path / "model.m") == MODELS[name]


def test_a_design_is_written_as_its_controller(tmp_path):
    design = gd.decouple(gd.examples.four_tanks(0.7))
    gd.save(design, tmp_path / "k.m")
    assert gd.load_controller(tmp_path / "k.m") == design.controller


def test_a_name_cannot_break_out_of_its_string(tmp_path):
    with pytest.raises(gd.InputError, match="MATLAB string"):
        gd.save(gd.System(0, 1, 1, inputs=["a\nexit"]), tmp_path / "k.m")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "where"),
    [
        ("InputDelay = [0 2];", "InputDelay"),
        ("sys = ss(A, B, C, 0, 'OutputDelay', 2);", "sys.OutputDelay"),
        ("sys = ss(A, B, C, 0); sys.ioDelay = unknown(1);", "sys.IODelay"),
        ("sys = ss(A, B, C, 0); set(sys, 'inputdelay', 2);", "sys.InputDelay"),
        ("sys = ss(A, B, C, 0); delay = 2;", "delay"),
        ("sys = ss(A, B, C, 0, 'InputDelay', [0 0]);", None),
    ],
)
def test_dead_times_in_a_file_are_pointed_out(tmp_path, line, where):
    (path := tmp_path / "plant.m").write_text(f"A = -1; B = [1 2]; C = 1; Ts = 0;\n{line}")
    doubts = gd.io.read(path)[1].doubts
    assert [f"in {where} are" in each and "--delay" in each for each in doubts] == [True] * bool(where)
    assert not gd.io.read(path, gd.io.Options(disturbances=1, sample=1, delays={"u1": 2}))[1].doubts


def test_a_mat_file_warns_of_its_dead_times(tmp_path):
    path = written(tmp_path, "v7.mat", {"sys": {"A": -1, "B": 1, "C": 1, "Ts": 0, "InputDelay": 0.3}})
    with pytest.warns(gd.io.ReadingWarning, match=r"sys.InputDelay .* plant.sampled"):
        gd.load(path)
