"""MATLAB's model objects in .mat files. Only the aircraft was written by MATLAB; mat-io writes the other files."""

import importlib
import importlib.util
import sys

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support.cases import FOLDER, needs_cases
from support.files import write_mat73
from support.matlab import EMPTY, cell, column, matlab_model, matlab_models, opaque, struct, write_objects

import geodec as gd
from geodec.io import limits
from geodec.io.matlab import child

needs_mat_io = pytest.mark.skipif(not importlib.util.find_spec("matio"), reason="needs geodec[matlab]")
FAULTS = FOLDER / "faults" / "files"
LAG = {"a": -1.0, "b": 1.0, "c": 1.0, "d": 0.0, "e": EMPTY}


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Return a path for a file, whose readers run in this process, since a child takes a second to start."""

    def read(module, path, failure, *arguments):
        return importlib.import_module(f"geodec.io.matlab.{module}").read(str(path), *arguments)

    monkeypatch.setattr(child, "read", read)
    return tmp_path / "models.mat"


@needs_cases
@needs_mat_io
def test_an_aircraft_that_matlab_saved():
    system, log = gd.io.read(FAULTS / "aircraft_ss_objects.mat", gd.io.Options(variable="G_LongMod"))
    assert system.states == ("u", "w", "q", "theta", "Ze", "omega")
    assert (system.inputs, len(system.outputs), system.dt, log.doubts) == (("elevador",), 2, 0, [])
    # The pitch angle is the integral of the pitch rate, which a transposed A would not show.
    np.testing.assert_allclose(system.A[3], [0, 0, 1, 0, 0, 0], atol=1e-4)


@needs_cases
def test_an_empty_struct_beside_a_model(path):
    system, log = gd.io.read(FAULTS / "v73_empty_struct.mat")
    assert (system, log.doubts) == (gd.System([[0, 1], [-2, -3]], [0, 1], [1, 0]), [])


@needs_mat_io
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_each_class_loose_and_in_a_struct(path, version):
    ss, tf, zpk = matlab_models()
    write_objects(path, version, G=ss, data={"inner": {"H": tf}}, Z=zpk)
    with pytest.warns(gd.io.ReadingWarning, match="G is taken"):
        system = gd.load(path)
    np.testing.assert_allclose(system(2), [[1 / 1.5 / 4, 2 / 1.5]])
    assert (system.dt, system.inputs) == (0.1, ("gas", "slope"))

    lags = gd.Plant([[-1, 0], [0, -3]], [1, 0], [0, 1], [1, 2]).sampled(0.1, [[0.25, 1]])
    plant = gd.load(path, variable="data.inner.H", disturbances="slope", sample=0.1)
    for source in "uw":
        np.testing.assert_allclose(plant.path(source)(2), lags.path(source)(2))
    np.testing.assert_allclose(gd.load_controller(path, variable="Z")(1), 3 * 3 / 5)


@needs_mat_io
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_descriptor_model_with_strings_and_units(path, version):
    def strings(*items):
        return np.array(items, np.dtypes.StringDType())[:, None]

    A, E = [[1, 2], [3, 4]], [[1, 2], [0, 0]]
    data = {
        "a": A,
        "b": [[0, 1], [1, 0]],
        "c": [[1, 0]],
        "d": [[0, 0]],
        "e": scipy.sparse.csc_array(E, dtype=float),
    }
    labels = {"InputName_": strings("", "\u03b4"), "OutputName_": strings("lift"), "OutputUnit_": column("N")}
    model = matlab_model("ss", (1, 2), -1.0, None, labels, **data, StateName=column("p", "v"))
    names = {"states": ["p", "v"], "disturbances": ["\u03b4"], "regulated": ["lift"], "units": {"lift": "N"}}
    plant = gd.load(write_objects(path, version, G=model), disturbances=1)
    assert plant == gd.Plant(A, [0, 1], [1, 0], [1, 0], dt=True, E=E, **names)


@needs_mat_io
@pytest.mark.parametrize("size", [(2, 1), (1, 2), (2, 2)])
def test_the_entries_of_a_transfer_matrix_keep_their_places(path, size):
    gains = np.arange(1.0, 1 + np.prod(size)).reshape(size)
    tops, bottoms = (
        [[entry(k) for k in row] for row in gains] for entry in (lambda k: [0, k], lambda k: [1, k])
    )
    system = gd.load(write_objects(path, G=matlab_model("tf", size, num=cell(tops), den=cell(bottoms))))
    np.testing.assert_allclose(system(1), gains / (1 + gains))


def array_of_models():
    """mat-io cannot write an array of objects inside another, so this has the empty array."""
    inner = opaque("ltipack.ssdata")
    inner.properties = (0, 1)
    return opaque("ss", Data_=inner, IOSize_=np.ones((1, 2)))


@needs_mat_io
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (array_of_models, r"G is an array of models.*sys\(:,:,1\)"),
        (lambda: column(matlab_model("ss", (1, 1), **LAG)), "G is a cell array of models"),
        (lambda: opaque("uss", Data_=1.0), r"G is a MATLAB uss object.*ss\(sys\).*nominal"),
        (lambda: opaque("frd", Data_=1.0), "only a frequency response"),
        (lambda: opaque("ss", a=1.0), r"laid out in an unknown way.*ssdata\(G\)"),
        (lambda: matlab_model("ss", (1, 1), EMPTY, **LAG), "unknown way"),
        (lambda: matlab_model("ss", (1, 1), 0.0, {"State": 1}, **LAG), "unknown way"),
        (lambda: matlab_model("ss", (1, 1), 0.0, {"Internal": 1}, **LAG), "G.InternalDelay is not empty"),
        (
            lambda: matlab_model("ss", (1, 1), **LAG | {"a": scipy.sparse.csc_array((10**6, 10**3))}),
            "G.A is 1000000 x 1000; the limit",
        ),
    ],
)
def test_refusals_name_their_cause(path, make, message):
    with pytest.raises(gd.InputError, match=message):
        gd.load(write_objects(path, G=make()))


@needs_mat_io
@pytest.mark.parametrize(
    ("limit", "message"), [("NESTING", "nested more than 1"), ("FILE_ENTRIES", "1 entries")]
)
def test_the_limits_hold_inside_an_object(path, monkeypatch, limit, message):
    write_objects(path, G=matlab_model("ss", (1, 1), **LAG))
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(gd.InputError, match=message):
        child.read("mat_io", path, "", [["G"]])


@needs_mat_io
def test_mat_io_is_kept_from_following_links(path, tmp_path):
    write_mat73(tmp_path / "other.mat", {"x": 1.0})
    write_objects(path, "v7.3", s={"G": matlab_model("ss", (1, 1), **LAG)})
    with h5py.File(path, "a") as file:
        file["s/x"] = h5py.ExternalLink(tmp_path / "other.mat", "x")
    with pytest.raises(gd.InputError, match=r"s\.G is a MATLAB ss object, but the file has links"):
        gd.load(path)


def test_mat_io_is_needed_only_for_an_object(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matio", None)
    loose = {"A": -np.eye(2), "B": [[1], [0]], "C": [1, 0], "Ts": 0}
    write_mat73(path, loose | {"G": 1}, lambda file: file["G"].attrs.create("MATLAB_class", b"ss"))
    with pytest.warns(gd.io.ReadingWarning, match="and not G"):
        assert gd.load(path).order == 2
    with pytest.raises(
        gd.MissingExtraError, match=r"G is a MATLAB ss.*mat-io.*geodec\[matlab\].*ssdata\(G\)"
    ):
        gd.load(path, variable="G")


def test_an_object_of_the_old_kind(path):
    scipy.io.savemat(path, {"G": scipy.io.matlab.MatlabObject(struct({"a": 1.0}), "ss")})
    with pytest.raises(gd.InputError, match=r"Octave's -v7 or from an old MATLAB.*-text"):
        gd.load(path)
