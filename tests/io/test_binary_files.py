"""MAT and NumPy files as people have them, damaged ones, and the limits."""

import io
import os
import struct
import sys
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support.files import MATRICES, PLANT, write_mat73, written

import geodec as gd
from geodec.io import Log, Options, limits
from geodec.io.matlab import mat73, mat_file, storage

TIMED = MATRICES | {"dt": 0.1}
PEER_FILES = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"


def cell(*items):
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return array


def element(code, body):
    return struct.pack("<II", code, len(body)) + body + bytes(-len(body) % 8)


def variable(cls, *parts):
    return element(14, element(6, struct.pack("<II", cls, 0)) + b"".join(parts))


def append(path, data):
    path.write_bytes(path.read_bytes() + data)


@pytest.mark.parametrize("name", ["v4.mat", "v7.mat", "v73.mat"])
def test_sparse_integer_and_empty_matrices(tmp_path, name):
    values = TIMED | {"A": scipy.sparse.csc_array(PLANT.A), "Bw": np.array([[1], [-2], [3]], np.int16)}
    plant = gd.load(written(tmp_path, name, values | {"Dyu": np.zeros((0, 0))}))
    assert plant == PLANT.replace(Bw=[1, -2, 3])


@pytest.mark.parametrize(("name", "as_cell"), [("v7.mat", cell), ("v73.mat", lambda *items: items)])
def test_a_struct_with_names(tmp_path, name, as_cell):
    model = MATRICES | {"controls": as_cell("gas", "\u03b4"), "name": "car", "units": {"gas": "N"}}
    plant = gd.load(written(tmp_path, name, {"Ts": 0.1, "data": {"model": model}, "t": np.arange(5.0)}))
    assert plant == PLANT.replace(controls=["gas", "\u03b4"], name="car", units={"gas": "N"})


def test_several_structs_need_a_choice(tmp_path):
    path = written(tmp_path, "v7.mat", {"slow": TIMED, "fast": MATRICES | {"dt": 0.01}})
    with pytest.raises(gd.InputError, match=r"several models \(slow, fast\).*--variable"):
        gd.load(path)
    assert gd.load(path, variable="fast").dt == 0.01


def test_blank_and_padded_names(tmp_path):
    values = {"A": -1, "B": [[1, 2]], "C": [[1], [2]], "E": np.zeros((0, 0)), "Ts": 0}
    system = gd.load(
        written(tmp_path, "v7.mat", values | {"InputName": cell("", "w"), "outputs": ["z", "yy"]})
    )
    assert (system.inputs, system.outputs) == (("u1", "w"), ("z", "yy"))


def test_periodic_plants(tmp_path):
    random = np.random.default_rng(1)
    steps = {"A": random.normal(size=(3, 3, 3)), "Bu": random.normal(size=(3, 3, 2))}
    constant = {"Bw": PLANT.Bw, "Cz": PLANT.Cz}
    expected = gd.periodic.Plant(**steps, **constant)
    pages = {name: np.moveaxis(value, 0, -1) for name, value in steps.items()}
    cells = {name: cell(*value) for name, value in steps.items()}
    for name, values in [("v7.mat", pages), ("v73.mat", pages), ("v7.mat", cells), ("plant.npz", steps)]:
        assert gd.load(written(tmp_path, name, values | constant)) == expected
    path = written(tmp_path, "plant.json", steps | constant)
    assert np.array_equal(gd.load(path, controls=1).Bu, steps["Bu"][:, :, 1:])
    with pytest.raises(gd.InputError, match="Dzw is not zero"):
        gd.load(written(tmp_path, "plant.json", steps | constant | {"Dzw": 1}))

    path = written(tmp_path, "plant.json", {"A": steps["A"], "B": steps["Bu"], "C": PLANT.Cz})
    assert gd.load(path) == gd.periodic.System(steps["A"], steps["Bu"], PLANT.Cz)
    assert np.array_equal(gd.load(path, disturbances="u1").Bw, steps["Bu"][:, :, :1])


def test_an_object_that_cannot_be_read_does_no_harm_beside_a_plant(tmp_path):
    objects = [
        variable(17, *(element(1, text) for text in (name, b"MCOS", cls)), element(14, b""))
        for name, cls in ((b"G", b"uss"), (b"states", b"string"))
    ]
    append(path := written(tmp_path, "v6.mat", TIMED), b"".join(objects))
    plant, log = gd.io.read(path)
    assert plant == PLANT and "A is taken for the model, and not G" in log.doubts[0]


@pytest.mark.skipif(not PEER_FILES.is_dir(), reason="SciPy is installed without its test data")
def test_files_from_matlab_itself_read_as_in_scipy():
    kinds = ("double", "matrix", "complex", "minus", "multi", "sparse", "3dmatrix", "string_", "unicode")
    paths = [path for kind in kinds for path in PEER_FILES.glob(f"test{kind}*.mat")]
    assert paths
    for path in paths:
        peer = scipy.io.loadmat(path)
        for name, value in mat_file.read(path, Options(), Log()).items():
            expected = peer[name].toarray() if scipy.sparse.issparse(peer[name]) else peer[name]
            expected = np.moveaxis(expected, 2, 0) if expected.ndim == 3 else expected
            assert np.array_equal([value] if isinstance(value, str) else value, expected), path.name


@pytest.mark.filterwarnings("ignore::geodec.io.ReadingWarning")
@pytest.mark.parametrize("name", ["v4.mat", "v6.mat", "v7.mat", "plant.npz", "plant.xlsx"])
def test_damage_gives_an_input_error(tmp_path, name):
    values = TIMED | {"A": scipy.sparse.csc_array(PLANT.A)} if name.endswith(".mat") else TIMED
    if name in ("v6.mat", "v7.mat"):
        values = {"model": values | {"controls": cell("a", "b")}}
    path = written(tmp_path, name, values)
    clean, random, refused = path.read_bytes(), np.random.default_rng(2), 0
    trials = 30 if name.endswith(".xlsx") else 300
    for trial in range(trials):
        data = bytearray(clean)
        for place in random.integers(len(data), size=3):
            data[place] = random.choice([0, 1, 14, 127, 255])
        path.write_bytes(data[: random.integers(len(data))] if trial % 5 == 0 else data)
        try:
            gd.load(path)
        except gd.InputError:
            refused += 1
    assert refused > trials // 3


def test_a_damaged_hdf5_file(tmp_path, monkeypatch):
    path = written(tmp_path, "v73.mat", TIMED)
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(gd.InputError, match="damaged"):
        gd.load(path)
    monkeypatch.setattr(limits, "CHILD_SECONDS", 0)
    with pytest.raises(gd.ExecutionError, match="fails to load: its time ran out"):
        gd.load(path)


def test_structs_without_fields_or_elements_in_hdf5(tmp_path):
    def add_structs(file):
        for name, size in (("opts", [1, 1]), ("none", [0, 0])):
            file[name] = np.array(size, "u8")
            file[name].attrs.update(MATLAB_class=np.bytes_("struct"), MATLAB_empty=1)

    write_mat73(tmp_path / "new.mat", {}, add_structs)
    assert mat73.read(str(tmp_path / "new.mat")) == {"opts": {}, "none": storage.STRUCT_ARRAY}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_child_cannot_fill_the_memory(tmp_path, monkeypatch):
    write_mat73(
        path := tmp_path / "new.mat", TIMED, lambda file: file.create_dataset("t", (5000, 5000), "f8")
    )
    monkeypatch.setattr(limits, "CHILD_BYTES", 150 * 2**20)
    with pytest.raises(gd.InputError, match="the HDF5 library cannot read it"):
        gd.load(path)


def test_hdf5_links_are_not_followed(tmp_path):
    other = written(tmp_path, "v73.mat", TIMED)
    rest = {name: value for name, value in TIMED.items() if name != "A"}
    write_mat73(tmp_path / "link.mat", rest, lambda file: file.update(A=h5py.ExternalLink(other, "A")))
    with pytest.raises(gd.InputError, match="A is a link to data elsewhere"):
        gd.load(tmp_path / "link.mat")


def test_tiny_files_that_declare_huge_matrices(tmp_path):
    rest = {name: value for name, value in TIMED.items() if name != "A"}
    paths = [written(tmp_path, name, rest) for name in ("v6.mat", "plant.npz")]
    append(paths[0], variable(6, element(5, struct.pack("<ii", 10**6, 10**6)), element(1, b"A")))
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    with zipfile.ZipFile(paths[1], "a") as archive:
        archive.writestr("A.npy", header.getvalue())
    paths += [written(tmp_path, "v4.mat", rest | {"A": scipy.sparse.coo_array((10**6, 10**6))})]
    paths += [tmp_path / "v73.mat"]
    write_mat73(paths[-1], rest, lambda file: file.create_dataset("A", (10**6, 10**6), "f8", chunks=(9, 9)))
    for path in paths:
        with pytest.raises(gd.InputError, match="A is 1000000 x 1000000; the limit is 5000"):
            gd.load(path)


def test_a_huge_variable_that_is_not_needed_does_no_harm(tmp_path):
    assert gd.load(written(tmp_path, "v7.mat", TIMED | {"mesh": scipy.sparse.eye(20000).tocsc()})) == PLANT


def test_limits_on_order_nesting_and_size(tmp_path, monkeypatch):
    with pytest.raises(gd.InputError, match="Bu is 3 x 5001; the limit is 5000"):
        gd.load(written(tmp_path, "v7.mat", TIMED | {"Bu": np.zeros((3, 5001))}))
    with pytest.raises(gd.InputError, match="more than 200,000 variables, cells or steps"):
        gd.load(written(tmp_path, "plant.npz", {"A": np.zeros((10**6, 1, 1), bool), "B": 1, "C": 1}))
    nested = TIMED
    for _ in range(40):
        nested = {"inner": nested}
    with pytest.raises(gd.InputError, match="nested more than 32"):
        gd.load(written(tmp_path, "v7.mat", nested))
    padded = gd.Plant(np.zeros((99, 99)), np.zeros(99), np.zeros(99), np.zeros(99))
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    for name, what in (("big.json", "the file"), ("big.mat", "the unpacked"), ("big.npz", "the unpacked")):
        gd.save(padded, tmp_path / name)
        with pytest.raises(gd.InputError, match=f"{what}.* the limit is"):
            gd.load(tmp_path / name)


def test_pickles_are_never_loaded(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(gd.InputError, match="A holds pickled objects"):
        gd.load(written(tmp_path, "plant.npz", TIMED | {"A": np.array([MakesFolder()])}))
    assert not (tmp_path / "ran").exists()


def test_a_numpy_header_of_huge_length_takes_no_memory(tmp_path):
    (tmp_path / "gain.npy").write_bytes(b"\x93NUMPY\2\0\xff\xff\xff\xff{")
    tracemalloc.start()
    try:
        with pytest.raises(gd.InputError, match="damaged"):
            gd.load_controller(tmp_path / "gain.npy")
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_a_lone_array_is_a_gain(tmp_path):
    np.save(tmp_path / "gain.npy", [[1, 2]])
    assert gd.load_controller(tmp_path / "gain.npy") == gd.System.gain([[1, 2]])


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("absent.mat", None, "cannot read .*absent.mat"),
        ("plant.xls", b"", "must end in one of"),
        ("empty.mat", b"", "the file is empty"),
        ("ascii.mat", b" 1.0 2.0\n", "not a binary MAT file.*-v7"),
        ("octave.mat", b"Octave-1-L\0\1\0\0\0", "Octave's -binary format.*-text"),
        ("octave.mat", b"\x89HDF\r\n\x1a\n\0", "Octave's -hdf5.*-text"),
        ("text.npz", b"hello", "not a NumPy file"),
        ("text.xlsx", b"hello", "not a workbook"),
    ],
)
def test_files_that_are_something_else(tmp_path, name, data, message):
    if data is not None:
        (tmp_path / name).write_bytes(data)
    with pytest.raises(gd.InputError, match=message):
        gd.load(tmp_path / name)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe.json")
    with pytest.raises(gd.InputError, match="not a regular file"):
        gd.load(tmp_path / "pipe.json")
