"""The commands on periodic plants."""

import json

import pytest
from click.testing import CliRunner

import geodec as gd
from geodec.cli import main
from geodec.examples import multirate_drive

DRIVE = "example:multirate_drive"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("suffix", [".json", ".mat"])
def test_a_saved_design_passes_on_its_plant_and_fails_on_another(tmp_path, suffix):
    gains, other = tmp_path / f"gains{suffix}", tmp_path / "other.json"
    assert run("design", DRIVE, "--using", "static", "--stable", "-o", gains).exit_code == 0
    assert run("check", DRIVE, gains, "--stable").exit_code == 0
    gd.save(multirate_drive(uncertain_shaft=True), other)
    result = run("check", other, gains, "--parameters", "constant", "--json")
    assert (result.exit_code, json.loads(result.stdout)["passed"]) == (1, False)


def test_a_no_names_its_cause(tmp_path):
    gd.save(multirate_drive(uncertain_shaft=True), tmp_path / "plant.json")
    result = run("design", tmp_path / "plant.json", "--using", "state", "--parameters", "constant", "--json")
    answer = json.loads(result.stdout)
    assert result.exit_code == 1
    assert (answer["verdict"], answer["culprit"], answer["step"]) == ("unsolvable", 'uncertain["A"][2]', 0)


def test_the_survey_and_the_analysis():
    survey = run("design", DRIVE, "--stable")
    assert survey.exit_code == 0
    assert all(word in survey.stdout for word in ("state", "static", "nominal"))
    assert json.loads(run("analyze", DRIVE, "--json").stdout)["dimensions"]["v_star"] == [3, 3]
    assert "Multipliers" in run("analyze", DRIVE).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((DRIVE, "--using", "dynamic"), "one of state, static"),
        ((DRIVE, "--decay", "1"), "no region"),
        ((DRIVE, "--using", "state", "--poles", "0.5"), "do not go with a periodic plant"),
        (("example:half_car", "--parameters", "constant"), "periodic plants only"),
    ],
)
def test_flags_that_do_not_fit(arguments, message):
    result = run("design", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((DRIVE, "--gamma", "1"), "--gamma does not go with a periodic plant"),
        ((DRIVE, "--decay", "1"), "no region"),
        (("example:half_car", "--parameters", "constant"), "periodic plants only"),
    ],
)
def test_flags_that_do_not_fit_a_check(tmp_path, arguments, message):
    gd.save(gd.periodic.System.gain([[0, 0, 0, 0]]), tmp_path / "gain.json")
    result = run("check", arguments[0], tmp_path / "gain.json", *arguments[1:])
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_bare_gain_is_connected_by_its_size(tmp_path):
    for size, message in (
        (4, "taken as state feedback"),
        (3, "taken as dynamic"),
        (5, "choose with --using"),
    ):
        gd.save(gd.periodic.System.gain([[0] * size]), tmp_path / "gain.json")
        assert message in run("check", DRIVE, tmp_path / "gain.json").stderr
