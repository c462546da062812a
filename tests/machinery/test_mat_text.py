"""Names outside ASCII in .mat files and scripts, on their way to Octave and back."""

import io
import shutil
import struct
import subprocess
import zlib

import numpy as np
import pytest
import scipy.io

import geodec as gd
from geodec.io.matlab import mat4, mat5
from geodec.io.writers import mat5 as writer

OMEGA = "\U0001d714"
NAMES = ["θ₁", f"{OMEGA}x"]
PLANT = gd.Plant(
    [[-1, 1], [0, -2]],
    [1, 0],
    [0, 1],
    [1, 0],
    states=NAMES,
    controls=["é"],
    units={"é": "°C"},
    name="Müller 水",
)


def written(**variables):
    stream = io.BytesIO()
    writer.write(variables, stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("text", "element"),
    [
        ("abc", "1000 0300 61626300"),
        ("θ₁", "1100 0400 b8038120"),
        (f"{OMEGA}x", "12000000 08000000 14d70100 78000000"),
    ],
)
def test_the_bytes_of_a_name(text, element):
    array = zlib.decompress(written(s=text)[136:])
    assert struct.unpack_from("<2i", array, 32) == (1, len(text))
    assert array[48:] == bytes.fromhex(element)


def test_scipy_reads_the_same_as_from_its_own_file():
    plain = {"A": np.arange(6.0).reshape(2, 3), "none": np.zeros((0, 2)), "dt": True, "version": 1, "Ts": 0.5}
    ours = written(**plain, names=(*NAMES, "x"), terms={"Bu": (np.eye(2), np.ones((1, 2)))})
    cells = np.array([*NAMES, "x"], object), np.array([np.eye(2), np.ones((1, 2))], object)
    scipy.io.savemat(theirs := io.BytesIO(), plain | {"names": cells[0], "terms": {"Bu": cells[1]}})
    found, wanted = (scipy.io.loadmat(io.BytesIO(data)) for data in (ours, theirs.getvalue()))
    del found["__header__"], wanted["__header__"]
    assert repr(found) == repr(wanted)
    assert scipy.io.whosmat(io.BytesIO(ours)) == scipy.io.whosmat(io.BytesIO(theirs.getvalue()))
    assert mat5.parse(theirs.getvalue())["names"] == [*NAMES, "x"]  # as in the files of earlier releases


def test_a_variable_too_large_for_the_format(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_LARGEST_ELEMENT", 30)
    with pytest.raises(gd.InputError, match="under 4 GB"):
        gd.save(PLANT, tmp_path / "plant.mat")


def test_a_name_that_is_not_unicode(tmp_path):
    with pytest.raises(gd.InputError, match="not valid Unicode"):
        gd.save(PLANT.replace(name="caf\udce9"), tmp_path / "plant.mat")


def test_octave_counts_the_bytes_of_a_char_matrix():
    """Octave 7.3 wrote these bytes for char('θa', 'bθ')."""
    header = "0e000000 38000000 06000000 08000000 04000000 01000000 05000000 08000000 02000000 03000000"
    data = bytes.fromhex(f"{header} 01000100 64000000 10000000 06000000 ce62b8ce61b80000")
    assert mat5.parse(written() + data) == {"d": ["θa", "bθ"]}


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_text_in_version_4(encoding):
    codes = "été".encode(encoding)
    assert mat4.parse(struct.pack("<5I", 51, 1, len(codes), 0, 2) + b"s\0" + codes) == {"s": "été"}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pytest.mark.parametrize(("name", "opening"), [("plant.mat", "load plant.mat"), ("plant.m", "plant")])
def test_a_trip_through_octave(tmp_path, name, opening):
    gd.save(PLANT, tmp_path / name)
    forms = ("v6", "v7", "text")
    script = [
        f"{opening}; printf('%s|', states{{:}}, name, units{{:}});",
        *(f"save -{form} {form}.mat;" for form in forms),
        "states = char(states); save -v7 rows.mat; save -v4 old.mat A Bu Bw Cz Ts states;",
    ]
    command = ["octave-cli", "--norc", "--no-history", "--quiet", "--eval", " ".join(script)]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, timeout=60).stdout
    assert shown.decode().split("|") == [*NAMES, PLANT.name, "é", "°C", ""]
    for form in (*forms, "rows"):
        assert gd.load(tmp_path / f"{form}.mat") == PLANT
    assert gd.load(tmp_path / "old.mat").states == PLANT.states
