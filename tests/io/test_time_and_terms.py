"""A sample time or an uncertain term that could mean two things is never read silently."""

import json

import control
import numpy as np
import pytest
import scipy.io

import geodec as gd

A = "A = [-1 1; 0 -2];"
REST = "Bu = [1; 0]; Bw = [0; 1]; Cz = [1 0];"
MATRICES = {"A": [[-1, 1], [0, -2]], "Bu": [[1], [0]], "Bw": [[0], [1]], "Cz": [[1, 0]]}
TERM = [[1, 0], [0, 0]]


@pytest.fixture
def script(tmp_path):
    def write(text):
        (tmp_path / "script.m").write_text(REST + text, "utf-8")
        return tmp_path / "script.m"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "Ts = 0.1; t = 0:Ts:10;",
        "Ts = 0.1; Ad = expm(A*Ts);",
        "Ts = 0.1; Ad = A'*Ts*A';",
        "dt = 0.1; [K, S] = lqrd(A, Bu, eye(2), 1, dt);",
        "Ts = 0.1; lsim(G, u, 0:Ts:1)",
        "p.Ts = 0.1; Ts = p.Ts; t = 0:p.Ts:1; t = 0:Ts:1;",
        "Ts = 0.1; Ad = A*Ts; Ts = 0.2;",
        "Ts = 0.1; A = A*Ts; A = -eye(2);",
    ],
)
def test_a_sample_time_with_another_use_is_doubted(script, text):
    with pytest.raises(gd.InputError, match=r"may belong to another.*line 1 uses it.*--dt"):
        gd.load(script(A + text))
    assert gd.load(script(A + text), dt=0).dt == 0


@pytest.mark.parametrize(
    "text",
    [
        "Ts = 0.1; disp(Ts); note = 'Ts is in seconds';",
        "Ts = 0.1; M = Ts*A; A = eye(2) + M; t = 0:Ts:1;",
        "Ts = 0.1; Bu(1) = Ts; Bu(2) = 0; t = 0:Ts:1;",
        "p.Ts = 0.1; Ts = p.Ts; A(1, 2) = Ts; t = 0:Ts:1;",
        "Ts = 0.1; G = ss(A, Bu, Cz, 0, Ts); t = 0:Ts:1;",
    ],
)
@pytest.mark.filterwarnings("ignore:.*M is taken for a step")
def test_the_sample_time_of_the_matrices_is_kept(script, text):
    assert gd.load(script(A + text)).dt == 0.1


def test_each_struct_is_judged_by_its_own_matrices(script):
    path = script("Ts = 0.1; c.A = -1; c.B = 1; c.C = 1; d = c; d.A = 1 + Ts*c.A;")
    assert gd.load(path, variable="d").dt == 0.1
    with pytest.raises(gd.InputError, match="may belong to another"):
        gd.load(path, variable="c")


def test_assumed_discrete_time_is_said(tmp_path):
    path = tmp_path / "plant.json"
    path.write_text(json.dumps(MATRICES | {"uncertain": {"A": TERM}}))
    with pytest.warns(gd.io.ReadingWarning, match="discrete time is assumed"):
        assert gd.load(path) == gd.periodic.Plant(**MATRICES, uncertain={"A": [TERM]})
    path.write_text(json.dumps(MATRICES | {"A": [TERM, TERM]}))
    _, log = gd.io.read(path)
    assert "discrete time is assumed" in log.notes[-1]
    assert not log.doubts


@pytest.mark.parametrize(
    "text", ["uncertain.A = cat(3, A, A);", "T = A; T(:, :, 2) = A; uncertain = struct('A', T);"]
)
def test_pages_of_terms_are_refused(script, text):
    with pytest.raises(gd.InputError, match=r"parameters or steps.*\{T1, T2\}.*\{cat\(3, T1, T2\)\}"):
        gd.load(script(A + text))


@pytest.mark.parametrize(
    ("terms", "parameters", "period"), [("A", 1, 1), ("{A, A}", 2, 1), ("{cat(3, A, A)}", 1, 2)]
)
def test_terms_in_a_script(script, terms, parameters, period):
    plant = gd.load(script(f"{A} Ts = 1; uncertain.A = {terms};"))
    assert (len(plant.uncertain["A"]), plant.period) == (parameters, period)


def test_terms_in_a_mat_file(tmp_path):
    path = tmp_path / "plant.mat"
    scipy.io.savemat(path, MATRICES | {"Ts": 1, "uncertain": {"A": TERM}})
    assert gd.load(path) == gd.periodic.Plant(**MATRICES, uncertain={"A": [TERM]}, dt=1)
    for uncertain, message in (
        ({"A": np.ones((2, 2, 2))}, "has pages"),
        ({"Bu": np.eye(2)}, "must be 2 x 1"),
    ):
        scipy.io.savemat(path, MATRICES | {"Ts": 1, "uncertain": uncertain})
        with pytest.raises(gd.InputError, match=message):
            gd.load(path)


@pytest.mark.parametrize(("function", "argument"), [("sample", 0.1), ("assign_multipliers", [0.5])])
def test_periodic_functions_say_how_to_convert_a_model(function, argument):
    with pytest.raises(gd.InputError, match=r"not a python-control StateSpace; .*geodec\.io\.as_system"):
        getattr(gd.periodic, function)(control.ss(-1, 1, 1, 0), argument)
