"""CSV folders and workbooks give the clean file's result, or a message that names the cause."""

import datetime

import numpy as np
import pytest
from support.files import MATRICES, PLANT, csv_text, write_folder, write_sheets, write_texts

import geodec as gd

TIMED = MATRICES | {"dt": 0.1}
GAIN = [[0.5, -1], [2, 30]]


@pytest.fixture
def gain(tmp_path):
    def load(content, **options):
        path = tmp_path / ("K.csv" if isinstance(content, str) else "K.xlsx")
        if isinstance(content, str):
            path.write_text(content, "utf-8")
        else:
            write_sheets(path, {"K": content})
        return gd.load_controller(path, **options).D.tolist()

    return load


@pytest.mark.parametrize("dialect", [";,", ";.", "\t,", "\t.", " .", " ,", "|."])
def test_dialects(tmp_path, dialect):
    write_folder(tmp_path, TIMED, delimiter=dialect[0], decimal=dialect[1])
    assert gd.load(tmp_path) == PLANT


@pytest.mark.parametrize(
    "content",
    [
        "Gain, exported 2024\n\ne1,e2\n0.5,-1\n2,30\n\n",
        "Version 1.2\n0,5;-1\n2;30",
        "# from savetxt, 2\n5.0e-01, -1.0e+00\n2.0e+00, 3.0e+01",
        ",x1,x2\nu1,0.5,-1\nu2,2,30",
        ",x1,x2\n0,0.5,-1\n1,2,30",
        ",0,1\n0,0.5,-1\n1,2,30",
        '"","V1","V2"\n"1",0.5,-1\n"2",2,30',
        "sep=;\n0,5;-1;\n2;30;\n;;\n",
        '"0,5",-1\n2,30',
        ",,\n,0.5,-1,\n,2,30,",
        "1/2,\u22121\r\r\n+2,3D1\r\r\n",
        "0.5, -1;\n2, 30;",
        "u1  0.5  -1\nu2    2  30",
        [["Gain"], [], [None, "x1", "x2"], ["u1", 0.5, -1], ["u2", 2, 30]],
        [[], [None, "0,5", " -1 "], [None, "2", "30.0"]],
    ],
)
def test_layouts(gain, content):
    assert gain(content) == GAIN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.5,,1\n1,2,3", "blank cell in row 1, column 2"),
        ("0.5,1,2\n1,2", "blank cell in row 2, column 3"),
        ("0.5,1\n1,2,3", "more entries in row 2"),
        (",5,1\n1,2,3", "more entries in row 2"),
        ("x2,x1\n0.5,1", "another order than their numbers"),
        ("u1,u2,u3\n0.5,1,", "more labels in row 1"),
        ("0.5,1\n1,k", "'k' in row 2, column 2"),
        ("k,0.5\n1,2", "both text and numbers in column 1"),
        ("#REF!,#REF!\n0.5,1", "'#REF!' in row 1"),
        ("NaN,0.5\nNaN,1", "'NaN' in row 1"),
        ("-k/m,0.5", "'-k/m'"),
        ("50%,0.5", "'50%'"),
        ("1_000,0.5", "'1_000'"),
        ("1.234,5;2,5", "thousands separators"),
        ("0.5,1\nsource: a book", "in row 2, column 1"),
        ("1,5\n2,5", "two ways.*--decimal"),
        ("1.234;2", "two ways.*--decimal"),
        ('"1,234",2', "two ways.*--decimal"),
        ("0.5," * 6000, "the limit is 5000"),
        ("1\n" * 30000, "the limit is 5000"),
        ([[1, datetime.datetime(2024, 1, 2)]], "a date or a time in row 1, column 2"),
        ([[1, 2], ["=A1", "=B1"]], "formula with no stored value in row 2"),
        ([[1, "1,234"]], "--decimal"),
        ([[1, True]], "'True'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(gain, content, message):
    with pytest.raises(gd.InputError, match=f"K .*{message}"):
        gain(content)


def test_the_decimal_option_settles_a_doubt(gain):
    assert gain("1,5\n2,5", decimal=",") == [[1.5], [2.5]]
    assert gain("1,5\n2,5", decimal=".") == [[1, 5], [2, 5]]
    assert gain([["1,234"]], decimal=",") == [[1.234]]


@pytest.mark.parametrize(("A", "expected"), [("0,1\n0,0", [[1, 5], [2, 5]]), ("0;1\n0;0", [[1.5], [2.5]])])
def test_a_comma_follows_the_rest_of_the_folder(tmp_path, A, expected):
    write_texts(tmp_path, {"A": A, "B": "1,5\n2,5", "C": "1\n0", "dt": "0"})
    system = gd.load(tmp_path)
    assert system.B.tolist() == expected
    assert system.C.tolist() == [[1, 0]]


def test_a_blank_row_inside_a_matrix_is_told(gain):
    with pytest.warns(gd.io.ReadingWarning, match="skipped row 2 of K"):
        assert gain("0.5\n\n1\n2") == [[0.5], [1], [2]]


def test_labels_must_keep_one_order(tmp_path):
    write_texts(tmp_path, {"A": "gap,speed\n0,1\n0,0", "B": "speed,1\ngap,0", "C": "1\n0"})
    with pytest.raises(gd.InputError, match="B lists speed, gap in another order than A"):
        gd.load(tmp_path)


def test_a_short_row_is_not_taken_for_decimal_commas(tmp_path):
    write_texts(tmp_path, {"A": "0,1\n0,0", "B": "1,5\n2", "C": "1\n0"})
    with pytest.raises(gd.InputError, match="B has a blank cell in row 2"):
        gd.load(tmp_path)


def test_names_and_other_files_in_a_folder(tmp_path):
    write_folder(tmp_path, MATRICES)
    others = {"log": "1,2\nx", "._A": b"\0\5\26\7", "Dyu": "", "Bw": csv_text(np.ravel(MATRICES["Bw"]))}
    labels = {"Ts": "Ts,0.1", "controls": "left wheel\nright wheel", "units": "z1,m/s\nx1,1/s", "name": "rig"}
    write_texts(tmp_path, others | labels)
    expected = {"controls": ["left wheel", "right wheel"], "units": {"z1": "m/s", "x1": "1/s"}, "name": "rig"}
    assert gd.load(tmp_path) == PLANT.replace(**expected)


def test_names_and_other_sheets_in_a_workbook(tmp_path):
    sheets = MATRICES | {
        "dt": [[True]],
        "States": [["a", "b", "c"]],
        "Notes": [["1.", 2], ["x"]],
        "Sheet1": [],
    }
    write_sheets(tmp_path / "plant.xlsx", sheets)
    assert gd.load(tmp_path / "plant.xlsx") == PLANT.replace(dt=True, states=["a", "b", "c"])


def test_an_empty_folder(tmp_path):
    with pytest.raises(gd.InputError, match="no CSV files"):
        gd.load(tmp_path)
