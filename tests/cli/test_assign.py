import json

import pytest
from click.testing import CliRunner
from support.invariants import assert_assigned

import geodec as gd
from geodec import io
from geodec.cli import main

MATRICES = {"A": [[[0, 1], [-0.5, 1.5]], [[1, 0.5], [0.25, 2]]], "B": [[0], [1]], "C": [[1, 0]]}
SYSTEM = gd.periodic.System(**MATRICES)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*flags, content=MATRICES):
        (tmp_path / "plant.json").write_text(json.dumps(content))
        return CliRunner().invoke(main, ["assign", "plant.json", *flags])

    return invoke


def test_a_saved_design_loads_equal_with_its_exact_controller(run):
    result = run("-p", "1,-0.75,1/8", "-p", "1,-0.5", "-o", "design.json")
    assert (result.exit_code, "SOLVABLE" in result.stdout) == (0, True)
    design = io.load("design.json")
    assert design == gd.periodic.assign_invariant_polynomials(SYSTEM, [[1, -0.75, 0.125], [1, -0.5]])
    assert_assigned(SYSTEM, design.exact, [[1, -0.75, 0.125], [1, -0.5]])


@pytest.mark.parametrize("name", ["k.json", "k.mat", "k.npz"])
def test_a_controller_whose_size_varies_survives_every_format(run, name):
    delayed = {"A": [[[2]], [[1]], [[1]]], "B": [[[0]], [[1]], [[0]]], "C": [[[1]], [[0]], [[0]]]}
    assert run("--deadbeat", "-o", name, content=delayed).exit_code == 0
    controller = gd.periodic.assign_multipliers(gd.periodic.System(**delayed), "deadbeat").controller
    assert controller.orders == (0, 1, 0)
    assert io.load_controller(name) == controller


def test_the_target_may_come_from_the_flags_or_the_file(run):
    by_flag = run("--json", "-m", "0.2+0.1j,0.2-0.1j")
    by_file = run("--json", content=MATRICES | {"polynomials": [[1, -0.4, 0.05]]})
    assert json.loads(by_flag.stdout) == json.loads(by_file.stdout)
    assert json.loads(by_flag.stdout)["verdict"] == "solvable"


def test_a_plant_is_controlled_from_u_to_y(run):
    plant = {"A": MATRICES["A"], "Bu": MATRICES["B"], "Cy": MATRICES["C"], "Bw": [1, 1], "Cz": [0, 1]}
    assert run("--deadbeat", content=plant).stdout == run("--deadbeat").stdout


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["-p", "1,-0.5"] * 3, 1, "UNSOLVABLE"),
        ([], 2, "exactly one target"),
        (["--deadbeat", "-m", "0.5"], 2, "exactly one target"),
        (["-p", "1,x"], 2, "'x' is not a number"),
        (["-p", "0,1"], 2, "zero constant term"),
    ],
)
def test_exit_statuses(run, flags, status, message):
    result = run(*flags)
    assert (result.exit_code, message in result.output) == (status, True)
