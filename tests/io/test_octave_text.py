"""Octave's default format, plain and zipped."""

import gzip

import numpy as np
import pytest
from support.cases import FOLDER, needs_cases
from support.files import MATRICES, PLANT
from support.matlab import (
    EVERY_OCTAVE_TYPE,
    OCTAVE_MODELS,
    OCTAVE_TYPES,
    OctaveObject,
    cell,
    column,
    octave_model,
    octave_text,
    octave_variable,
    polynomials,
)

import geodec as gd
from geodec.io import limits
from geodec.io.matlab import octave_text as reader
from geodec.io.variables import Unreadable

TIMED = MATRICES | {"dt": 0.1}


@pytest.fixture
def load(tmp_path):
    def load(data, **options):
        (tmp_path / "plant.mat").write_bytes(data)
        return gd.load(tmp_path / "plant.mat", **options)

    return load


def state_space(a):
    return octave_model("ss", [""], [""], a=a, b=1, c=1, d=0, e=np.zeros((0, 0)))


def test_what_a_session_leaves_behind_is_not_the_model(load):
    s = octave_model("tf", [""], [""], num=polynomials([[[1, 0]]]), den=polynomials([[[1]]]))
    G = octave_model("tf", [""], [""], num=polynomials([[[1]]]), den=polynomials([[[1, 2]]]))
    assert load(octave_text(G=G, s=s, ans=state_space(-7))).A == -2
    assert load(octave_text(ans=state_space(-7), G=state_space(-7), W=G)).A == -7


def test_a_closed_loop_yields_to_the_matrices_whose_b_it_has(load):
    values = {"A": [[0, 1], [-2, -3]], "B": [[0], [1]], "C": [[1, 0]], "Ts": 0}
    loop = octave_model(
        "ss", [""], [""], a=[[0, 1], [-6, -5]], b=values["B"], c=values["C"], d=0, e=np.eye(2)
    )
    with pytest.warns(gd.io.ReadingWarning, match="A is taken for the model, and not sys"):
        assert load(octave_text(**values, sys=loop)).A.tolist() == values["A"]


def test_every_type_of_value():
    found = reader.parse(EVERY_OCTAVE_TYPE, None)
    for value, (text, expected) in zip(found.values(), OCTAVE_TYPES.items(), strict=True):
        if expected is None:
            assert isinstance(value, Unreadable), text
        elif isinstance(value, np.ndarray):
            assert np.array_equal(value, expected, equal_nan=True), text
        else:
            assert value == expected, text


@pytest.mark.parametrize("packed", [bytes, gzip.compress, lambda data: data.replace(b"\n", b"\r\n")])
def test_a_struct_with_names_and_units(load, packed):
    model = MATRICES | {"controls": column("gas", "\u03b4"), "units": cell([["gas", "N"], ["w1", "m"]])}
    plant = load(packed(octave_text(Ts=0.1, data={"model": model})))
    assert plant == PLANT.replace(controls=["gas", "\u03b4"], units={"gas": "N", "w1": "m"})


def test_a_file_without_its_first_line_and_in_another_encoding(load):
    data = octave_text(**TIMED, name="caf_").partition(b"\n")[2].replace(b"caf_", b"caf\xe9")
    with pytest.raises(gd.InputError, match="--encoding"):
        load(data)
    assert load(data, encoding="cp1252").name == "caf\u00e9"


def test_the_objects_of_the_control_package(load):
    descriptor, row = (load(octave_text(G=each)) for each in OCTAVE_MODELS)
    names = {"inputs": ["force"], "states": ["p", "v"]}
    assert descriptor == gd.System([[1, 2], [3, 4]], [0, 1], [1, 0], 0, 0.1, E=[[2, 0], [0, 1]], **names)
    np.testing.assert_allclose(row(1), [[1 / 2, 3 / 6]])

    lags = {"num": polynomials([[[1]], [[3]]]), "den": polynomials([[[1, 1]], [[1, 2]]])}
    upright = load(octave_text(s={"G": octave_model("tf", [""], ["a", "b"], -1, **lags)}))
    np.testing.assert_allclose(upright(1), [[1 / 2], [1]])
    assert upright.dt is True

    gain = octave_model("tf", [""], [""], -2, num=polynomials([[[2]]]), den=polynomials([[[1]]]))
    assert load(octave_text(G=gain)) == gd.System.gain(2)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (OctaveObject("frd", {"H": 1}), "G is a MATLAB frd object.*only a frequency response"),
        (OctaveObject("ss", {"a": 1}), "laid out in an unknown way"),
        (OctaveObject("ss", OCTAVE_MODELS[0].fields | {"indelay": 1}), "laid out in an unknown way"),
        (cell([OCTAVE_MODELS]), "G is a cell array of models"),
    ],
)
def test_objects_that_are_refused(load, value, message):
    with pytest.raises(gd.InputError, match=message):
        load(octave_text(G=value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("matrix|# rows: 1|# columns: 2| 1", "from line 5 on, it should have 2 numbers"),
        ("matrix|# rows: 1|# columns: 2| 1 2 3", "should have 2 numbers"),
        ("matrix|# rows: 1|# columns: 1| one", "not a number"),
        ("matrix|# rows: -1|# columns: 1| 1", "impossible size"),
        ("matrix|# ndims: 3| 1 1| 1", "impossible size"),
        ("matrix|# columns: 1| 1", "should have '# rows'"),
        ("matrix|# ndims: 2", "cut short"),
        ("string|# elements: 1|# length: 2|abc", "stated length"),
        ("string|# elements: 1|# length: 99|abc", "stated length"),
        ("string|# elements: 999999999", "more than 200,000"),
        ("sparse matrix|# nnz: 2|# rows: 1|# columns: 1|1 1 1|1 1 1", "more entries than places"),
        ("sparse matrix|# nnz: 1|# rows: 1|# columns: 1|0 1 1", "damaged"),
        ("struct|# length: 1|# name: a|# type: scalar|1", "a field should be a cell array"),
        ("cell|# rows: 1|# columns: 1|# name: x|# type: " * 40, "nested more than 32"),
        ("object", "A has Octave's type 'object'"),
        ("diagonal matrix|# rows: 1000000|# columns: 1000000|1", "A is 1000000 x 1000000; the limit"),
        ("sparse matrix|# nnz: 0|# rows: 1000000|# columns: 1000000", "A is 1000000 x 1000000; the limit"),
        ("permutation matrix|# size: 1000000|# orient: c|1", "A is 1000000 x 1000000; the limit"),
        ("range|# base, limit, increment|1 1e12 1", "A is 1 x 10+\\d+; the limit"),
        ("range|# base, limit, increment|1 Inf 1", "A is a range without an end"),
    ],
)
def test_damage_and_huge_sizes(load, text, message):
    rest = octave_text(**{name: value for name, value in TIMED.items() if name != "A"})
    with pytest.raises(gd.InputError, match=message):
        load(octave_variable("A", text) + rest.partition(b"\n")[2] * ("limit" in text + message))


def test_a_file_that_ends_within_a_number(load):
    with pytest.raises(gd.InputError, match="cut short"):
        load(octave_text(**MATRICES, dt=0.125).rstrip()[:-1])


def test_limits_on_the_whole_file(load, monkeypatch):
    monkeypatch.setattr(limits, "FILE_ENTRIES", 1000)
    with pytest.raises(gd.InputError, match="more than 1,000 entries"):
        load(octave_variable("t", "range|# base, limit, increment|1 600 1") * 2)
    monkeypatch.setattr(limits, "FILE_BYTES", 2**21)
    with pytest.raises(gd.InputError, match=r"unpacked part of the file takes 3 MiB"):
        load(gzip.compress(bytes(2**23), 1))
    with pytest.raises(gd.InputError, match="gzip file, or it is damaged"):
        load(gzip.compress(octave_text(**TIMED))[:-9])


@needs_cases
@pytest.mark.parametrize("name", ["octave_text.mat", "octave_zip.mat"])
def test_the_files_of_the_collection(name):
    plant, log = gd.io.read(FOLDER / "faults" / "files" / name)
    assert (plant, log.doubts) == (gd.Plant([[-1, 1], [1, -2]], [1, 0], [1, 0], [0, 1]), [])
