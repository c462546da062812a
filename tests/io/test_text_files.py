"""Encodings and line ends in every text format, and JSON written by hand."""

import json

import pytest
from support.files import MATRICES, PLANT, written

import geodec as gd

TIMED = MATRICES | {"dt": 0.1}


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["plant.json", "plant.m", "folder"])
def test_encodings_and_line_ends(tmp_path, name, encoding, newline):
    path = written(tmp_path, name, TIMED)
    for file in path.iterdir() if path.is_dir() else [path]:
        file.write_bytes(file.read_text().replace("\n", newline).encode(encoding))
    assert gd.load(path) == PLANT


def test_a_code_page_is_asked_for_only_where_it_matters(tmp_path):
    path = written(tmp_path, "plant.m", TIMED)
    script = path.read_text()
    path.write_text("% Gr\u00f6\u00dfe\n" + script, "cp1252")
    assert gd.load(path) == PLANT
    path.write_text("name = 'Gr\u00f6\u00dfe'\n" + script, "cp1252")
    with pytest.raises(gd.InputError, match=r"name is not UTF-8.*--encoding"):
        gd.load(path)
    assert gd.load(path, encoding="cp1252").name == "Gr\u00f6\u00dfe"


def test_a_wrapped_plant(tmp_path):
    (tmp_path / "case.json").write_text(json.dumps({"name": "case", "plant": TIMED, "expected": {"A": 1}}))
    assert gd.load(tmp_path / "case.json") == PLANT


def test_an_uncertain_key_makes_a_periodic_plant(tmp_path):
    arguments = {"A": [[1]], "Bu": [[1]], "Bw": [[2]], "Cz": [[3]], "uncertain": {"A": [[[[1]], [[2]]]]}}
    (tmp_path / "plant.json").write_text(json.dumps(arguments))
    assert gd.load(tmp_path / "plant.json") == gd.periodic.Plant(**arguments)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ('{"A": [[1,]]}', "not valid JSON.*line 1, column 1[01]"),
        ('{"A": 1, "A": 2}', "'A' appears twice"),
        ("[" * 100_000, "nested more than"),
        ('{"A": ' + "[" * 99 + "]" * 99 + ', "B": 1, "C": 1}', "nested more than"),
        ('{"A": ' + "1" * 5000 + "}", "too many digits"),
        ('{"A": NaN, "B": 1, "C": 1}', "A has a NaN"),
        ('{"A": [["1"]], "B": 1, "C": 1}', "not a real number"),
        ('{"A": [[1, 2], [3]], "B": 1, "C": 1}', "rows of different lengths"),
        ('{"A": null, "B": 1, "C": 1}', "A has an entry that is not a real number"),
        ('{"A": 1, "B": 1, "C": 1, "dt": "fast"}', "dt must be"),
        ("42", "no state matrix A"),
        ("\0\0\0\1binary", "binary file"),
    ],
    ids=lambda value: value[:20].encode("unicode_escape").decode(),
)
def test_bad_json(tmp_path, text, message):
    (tmp_path / "plant.json").write_text(text)
    with pytest.raises(gd.InputError, match=f"plant.json: .*{message}"):
        gd.load(tmp_path / "plant.json")
