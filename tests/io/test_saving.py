"""What is saved comes back equal, and a damaged file gets a message."""

import copy
import json
import math
import os
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
from flint import fmpq
from support.files import MATRICES, PLANT, written

import geodec as gd
from geodec.io import codec, encode, kinds
from geodec.io.writers import saving
from geodec.model.arrays import Array, Record
from geodec.model.results import FeedforwardDesign

RANDOM = np.random.default_rng(0)
NAMED = PLANT.replace(
    A=RANDOM.normal(size=(3, 3)),
    states=["\u03b8", "speed ", "\U0001f680"],
    controls=["left", "right"],
    units={"\u03b8": "\u00b0", "left": ""},
    name="a plant",
)
CONTROLLER = gd.System([[0.5, 1 / 3], [0, 0.1]], [[1], [2]], [[3, 4]], [[5]], dt=True, inputs=["road"])
VARYING = gd.periodic.System(
    [np.ones((2, 0)), np.ones((1, 2)), np.ones((0, 1))],
    [np.ones((2, 1)), np.ones((1, 1)), np.ones((0, 1))],
    [np.ones((1, 0)), np.ones((1, 2)), np.ones((1, 1))],
)
PERIODIC = gd.periodic.Plant(
    *(RANDOM.normal(size=(2, *shape)) for shape in ((3, 3), (3, 2), (3, 1), (1, 3))),
    uncertain={"A": RANDOM.normal(size=(2, 2, 3, 3)), "Cz": RANDOM.normal(size=(1, 2, 1, 3))},
    dt=0.5,
)
MODELS = {
    "named": NAMED,
    "no sensors": gd.Plant(-1, 1, 1, 1),
    "no states": gd.Plant([], np.zeros((0, 2)), np.zeros((0, 1)), np.zeros((1, 0)), Dzu=[[1, 2]]),
    "system": CONTROLLER,
    "gain": gd.System.gain([[1, 2, 3]], 0.25),
    "empty gain": gd.System.gain(np.zeros((0, 3))),
    "varying": VARYING,
    "periodic gain": gd.periodic.System.gain([[[1, 2]], [[3, 4]]]),
    "periodic": PERIODIC,
}
CONDITIONS = (
    gd.Condition("first", "It holds.", True, math.inf),
    gd.Condition("second", "It fails.", None, -0.5, gd.Witness("w1", np.ones(1), ("w1",), np.array([2j]))),
)
DESIGN = gd.Design(
    verdict=gd.Verdict.SOLVABLE,
    using="feedforward",
    region=gd.Region(decay=0.5, radius=2),
    reason="Because.",
    controller=CONTROLLER,
    conditions=CONDITIONS,
    fixed_modes=np.array([-1 + 2j, -1 - 2j]),
    free_poles={"inner": 2},
    check=gd.Check(True, True, 1e-17, np.array([0.5, 0.25]), CONDITIONS[:1]),
    notes=("A note.",),
)
REFUSAL = gd.Design(verdict=gd.Verdict.UNSOLVABLE, using="state", region=None, reason="No.")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
@pytest.mark.parametrize("name", MODELS)
def test_models_round_trip(tmp_path, name, suffix):
    gd.save(MODELS[name], tmp_path / f"model{suffix}")
    loaded = gd.load(tmp_path / f"model{suffix}")
    assert loaded == MODELS[name]
    assert (loaded.dt is True) == (MODELS[name].dt is True)


@pytest.mark.parametrize("result", [DESIGN, REFUSAL, DESIGN.check])
def test_results_round_trip_as_strict_json(tmp_path, result):
    gd.save(result, tmp_path / "result.JSON")
    assert gd.load(tmp_path / "result.JSON") == result
    data = json.loads((tmp_path / "result.JSON").read_text(), parse_constant=pytest.fail)
    assert data == {"format_version": 1} | encode(result)


def test_json_does_not_depend_on_how_numpy_spells_its_types(tmp_path):
    script = """
import sys, typing, numpy, numpy.typing, typing_extensions
T = typing.TypeVar("T")
numpy.typing.NDArray = typing_extensions.TypeAliasType("NDArray", numpy.ndarray[typing.Any, T], type_params=(T,))
import geodec as gd
gd.save(gd.load(sys.argv[1]), sys.argv[1])
"""
    gd.save(DESIGN, path := tmp_path / "design.json")
    before = path.read_text()
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert path.read_text() == before


def test_every_kind_of_design_can_be_saved():
    assert set(gd.Design.__subclasses__()) <= set(kinds.KINDS.values())


def test_an_inner_feedback_is_exported_with_the_feedforward_unit(tmp_path):
    fields = {"verdict": gd.Verdict.SOLVABLE, "using": "feedforward", "region": None, "reason": ""}
    design = FeedforwardDesign(**fields, controller=CONTROLLER, inner_feedback=gd.System.gain([[7, 8]], True))
    for name in ("law.json", "law.mat"):
        gd.save(design, tmp_path / name)
        assert gd.load_controller(tmp_path / name).D.tolist() == [[7, 8, 5]]
    assert gd.load(tmp_path / "law.json") == design


def test_encoded_keys_are_flat():
    data = encode(DESIGN)
    assert data["verdict"] == "solvable"
    assert data["controller"]["B"] == [[1], [2]]
    assert data["fixed_modes"] == [[-1, 2], [-1, -2]]
    assert data["check"]["poles"] == [[0.5, 0], [0.25, 0]]
    assert data["gap"] == "inf"


@dataclass(frozen=True, eq=False)
class Extended(Record):
    exact: tuple[Fraction, fmpq]
    curve: Array
    designs: dict[str, gd.Design]
    later: complex = 1j


def test_a_new_kind_takes_one_line(monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "extended", Extended)
    thing = Extended((Fraction(-1, 3), fmpq(10**5000, 7)), np.array([1.0, np.inf]), {"state": DESIGN})
    data = json.loads(json.dumps(encode(thing), allow_nan=False))
    assert data["exact"][0] == "-1/3"
    assert codec.decode(data) == thing
    del data["later"]
    assert codec.decode(data | {"from_a_later_release": 1}) == thing


def places(data, path=()):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield (*path, key)
        if isinstance(data[key], dict | list):
            yield from places(data[key], (*path, key))


@pytest.mark.parametrize("thing", [DESIGN, NAMED, MODELS["periodic gain"]], ids=["design", "plant", "gain"])
def test_any_damaged_value_gives_an_input_error_or_a_printable_result(tmp_path, thing):
    saved, refused = {"format_version": 1} | encode(thing), 0
    for *parents, key in places(saved):
        for junk in (None, "junk", -1, [], [[1], [1, 2]], {"kind": ["plant"]}, [[[[1, 2]]]], 10**400, ...):
            data = holder = copy.deepcopy(saved)
            for parent in parents:
                holder = holder[parent]
            holder[key] = junk
            if junk is ...:
                del holder[key]
            try:
                assert str(codec.decode(data))
            except gd.InputError:
                refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "format version 3.*upgrade"),
        ({"kind": "os.system"}, "kind is 'os.system'"),
        ({"Duz": [[1]]}, "'Duz' is not a field"),
        ({"Cy": [], "empty_shapes": {"Cy": [0, 10**9]}}, "no valid empty shape"),
    ],
)
def test_saved_files_are_checked(tmp_path, change, message):
    (tmp_path / "plant.json").write_text(json.dumps({"format_version": 1} | encode(PLANT) | change))
    with pytest.raises(gd.InputError, match=message):
        gd.load(tmp_path / "plant.json")


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
def test_a_saved_design_gives_its_controller(tmp_path, suffix):
    gd.save(DESIGN, tmp_path / f"design{suffix}")
    assert gd.load_controller(tmp_path / f"design{suffix}") == CONTROLLER
    gd.save(VARYING, tmp_path / f"periodic{suffix}")
    assert gd.load_controller(tmp_path / f"periodic{suffix}") == VARYING
    gd.save(REFUSAL, tmp_path / "refusal.json")
    with pytest.raises(gd.InputError, match=r"refusal\.json: the design has no controller"):
        gd.load_controller(tmp_path / "refusal.json")
    gd.save(PLANT, tmp_path / f"plant{suffix}")
    with pytest.raises(gd.InputError, match="controller"):
        gd.load_controller(tmp_path / f"plant{suffix}")


def test_other_programs_read_a_saved_controller(tmp_path):
    gd.save(DESIGN, tmp_path / "k.mat")
    gd.save(DESIGN, tmp_path / "k.npz")
    matlab = scipy.io.loadmat(tmp_path / "k.mat")
    assert np.array_equal(matlab["A"], CONTROLLER.A) and matlab["Ts"] == -1
    with np.load(tmp_path / "k.npz") as archive:
        assert np.array_equal(archive["B"], CONTROLLER.B) and list(archive["inputs"]) == ["road"]


@pytest.mark.parametrize("name", ["plant.json", "v7.mat", "plant.npz", "plant.m", "plant.xlsx", "folder"])
def test_a_users_own_controller(tmp_path, name):
    column = [[1.5], [2.5]]
    assert gd.load_controller(written(tmp_path, name, {"F": column, "dt": 0.5})) == gd.System.gain(
        column, 0.5
    )


def test_forms_of_a_users_controller(tmp_path):
    def load(values, **options):
        return gd.load_controller(written(tmp_path, "v7.mat", values), **options)

    lag = gd.System(-1, 2, 3, 4)
    assert load({"Ak": -1, "Bk": 2, "Ck": 3, "Dk": 4}, dt=0) == lag
    assert load({"gain": [[1, 2]]}) == load({"D": [[1, 2]], "note": "x"}) == gd.System.gain([[1, 2]])
    assert load(MATRICES | {"K": 7}) == gd.System.gain(7)
    assert load({"A": 1, "B": 1, "C": 1, "E": 1, "K": 7}) == gd.System.gain(7)
    both = {"A": -1, "B": 2, "C": 3, "K": 7}
    with pytest.raises(gd.InputError, match=r"could be \(A, B, C\) or \(K\)"):
        load(both)
    assert load(both, variable="K") == gd.System.gain(7)
    with pytest.warns(gd.io.ReadingWarning, match="continuous time is assumed"):
        assert load({"a": -1, "b": 2, "c": 3, "d": 4}) == lag


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(thing, stream):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "old.mat"
    path.write_bytes(b"old")
    with pytest.raises(gd.InputError, match="no controller; its verdict is unsolvable"):
        gd.save(REFUSAL, path)
    monkeypatch.setattr(saving, "_write_mat", full_disk)
    with pytest.raises(gd.InputError, match="No space left"):
        gd.save(PLANT, path)
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_saving_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real.json", tmp_path / "link.json"
    real.touch(0o600)
    link.symlink_to(real)
    gd.save(PLANT, link)
    assert link.is_symlink() and gd.load(real) == PLANT
    assert real.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("thing", "name", "message"),
    [
        (PLANT, "plant.pkl", "must end in one of"),
        (PLANT, "absent/plant.json", "cannot write"),
        (np.eye(2), "matrix.json", "cannot be saved"),
        ("plant.json", PLANT, "expected the path of a file"),
    ],
)
def test_bad_requests_to_save(tmp_path, thing, name, message):
    with pytest.raises(gd.InputError, match=message):
        gd.save(thing, tmp_path / name if isinstance(name, str) else name)
