import subprocess
import sys

import numpy as np
import pytest
from flint import fmpq_mpoly_ctx
from hypothesis import given
from hypothesis import strategies as st
from support import judge, planted

import geodec as gd
from geodec.budget import Budget
from geodec.designs.static import reals
from geodec.model.static import ReductionStep


def sum_and_product(total, product):
    """A plant that only K = diag(a, b) with a + b = total and a b = product decouples.

    With d for a delay: y1 = d^2 w + d u2, y2 = w, z = u1 + d^2 u2 - (product d + total d^2) w.
    """
    return gd.Plant(
        A=np.diag([1, 0, 1], k=-1),
        Bu=[[0, 0], [0, 0], [0, 1], [0, 0]],
        Bw=[1, 0, 0, 0],
        Cz=[-product, -total, 0, 1],
        Cy=[[0, 1, 1, 0], [0, 0, 0, 0]],
        Dzu=[1, 0],
        Dyw=[0, 1],
        dt=1,
    )


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
def test_isolated_irrational_solutions(arithmetic):
    design = gd.decouple(sum_and_product(0, -2), "static", arithmetic=arithmetic)
    assert np.abs(design.controller.D) == pytest.approx(np.sqrt(2) * np.eye(2), abs=1e-10)
    assert design.solutions is None

    # The exposed polynomials vanish at that gain, and not at another.
    equations = design.equations
    directions = equations.directions.reshape(len(equations.directions), -1).T
    for gain, vanishes in ((design.controller.D, True), (np.diag([1.0, -1.0]), False)):
        point = np.linalg.lstsq(directions, (gain - equations.offset).ravel())[0]
        names = {f"t{index + 1}": value for index, value in enumerate(point)}
        values = [eval(text.replace("^", "**"), names) for text in equations.polynomials]
        assert (np.abs(values).max() < 1e-9) == vanishes


def test_only_complex_solutions_are_proved_unsolvable():
    plant = sum_and_product(0, 1)
    K, point = np.diag([1j, -1j]), 2.0
    closed = (
        plant.A + plant.Bu @ K @ plant.Cy,
        plant.Bw + plant.Bu @ K @ plant.Dyw,
        plant.Cz + plant.Dzu @ K @ plant.Cy,
    )
    assert judge.peak(*closed, 0, np.array([point, 3j])) < 1e-15
    assert gd.decouple(plant, "dynamic").verdict == "solvable"
    design = gd.decouple(plant, "static", stable=False)
    assert design.verdict == "unsolvable"
    assert [condition.name for condition in design.conditions if not condition.holds] == ["real_solution"]
    assert "z3" in design.reason


def test_a_failed_search_is_no_proof(monkeypatch):
    in_floats = gd.decouple(sum_and_product(0, 1), "static", arithmetic="float", time_limit=2)
    monkeypatch.setattr(reals, "available", lambda: False)
    without_z3 = gd.decouple(sum_and_product(0, 1), "static", time_limit=2)
    for design, hint in ((in_floats, "exact arithmetic"), (without_z3, "geodec[z3]")):
        assert (design.verdict, design.controller) == ("undecided", None)
        assert hint in design.reason
        assert design.best_gain.shape == (2, 2)
        assert "Best gain" in str(design)


def test_z3_finds_what_the_search_misses(monkeypatch):
    monkeypatch.setattr("geodec.designs.static.search.GainSearch.gains", lambda self, seeds: iter(()))
    design = gd.decouple(sum_and_product(1, -1), "static")
    assert np.sort(design.controller.D.diagonal()) == pytest.approx([(1 - 5**0.5) / 2, (1 + 5**0.5) / 2])


def test_z3_is_killed_when_its_time_is_up(monkeypatch):
    children, start = [], subprocess.Popen
    monkeypatch.setattr(reals, "_CHILD", "import time; time.sleep(600)")
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[-1])
    t = fmpq_mpoly_ctx.get(("s", "t1"), "deglex").gens()[1]
    assert reals.decide(["t1"], [t * t + 1], [], Budget(0.3)).status == "unknown"
    assert children[0].returncode is not None


def undisturbed(A, Bu, Cy, dt=0):
    return gd.Plant(A, Bu, np.zeros(len(A)), np.ones(len(A)), Cy, dt=dt)


@pytest.mark.parametrize(
    ("plant", "region", "verdict"),
    [
        (undisturbed([[0, 1], [0, 0]], [0, 1], [1, 0]), True, "unsolvable"),  # s^2 - k
        (undisturbed([[0, 1], [0, -1]], [0, 1], [1, 0]), True, "solvable"),  # s^2 + s - k
        (undisturbed([[0, 1], [0, -1]], [0, 1], [1, 0]), gd.Region(decay=0.4), "solvable"),
        (undisturbed([[0, 1], [0, -1]], [0, 1], [1, 0]), gd.Region(decay=0.5), "unsolvable"),
        (undisturbed([[0, 1], [0, 1.9]], [0, 1], [1, 0], dt=1), True, "solvable"),  # z^2 - 1.9 z - k
        pytest.param(
            undisturbed([[0, 1], [0, 2]], [0, 1], [1, 0], dt=1), True, "unsolvable", marks=pytest.mark.slow
        ),
    ],
)
def test_stabilisation_by_one_gain(plant, region, verdict):
    assert gd.decouple(plant, "static", stable=region).verdict == verdict


@given(st.lists(st.integers(-3, 6), min_size=2, max_size=7), st.booleans())
def test_the_stability_polynomials_agree_with_the_roots(coefficients, discrete):
    from geodec.designs.measured import DirectGains
    from geodec.designs.static.equations import SymbolicGain
    from geodec.engine.data import Numerics
    from geodec.engine.problem import plant_data
    from geodec.model.region import domain_of

    n, random = len(coefficients), np.random.default_rng(len(coefficients))
    wanted = np.poly(np.array(coefficients) / (-5.3 if discrete else -1) - (0 if discrete else 0.5))
    A = np.eye(n, k=1)
    A[-1] = -np.round(wanted[:0:-1], 6)
    plant = undisturbed(A, np.eye(n)[-1], np.eye(n)[0], int(discrete))
    geometry = plant_data(plant, Numerics("exact")).exact().geometry
    symbolic = SymbolicGain(DirectGains.between(geometry, geometry.v_m.space, geometry.v_m.space))
    polynomials = symbolic.stability(geometry, domain_of(True, int(discrete)))
    for t in random.integers(-3, 4, 5).tolist():
        gain = symbolic.floats[0] + t * symbolic.floats[1][0]
        closed = geometry.A.to_float() + geometry.Bu.to_float() @ gain @ geometry.Cy.to_float()
        poles = np.linalg.eigvals(closed)
        depth = (1 - np.abs(poles) if discrete else -poles.real).min()
        if abs(depth) > 1e-3:
            assert all(p(0, t) > 0 for p in polynomials) == (depth > 0)


def test_a_unique_gain_that_is_unstable():
    # Only u = -y keeps x2 out of x1, and it leaves x1' = x1.
    plant = gd.Plant([[2, 1], [0, -1]], [1, 0], [0, 1], [1, 0], [1, 1])
    free = gd.decouple(plant, "static", stable=False)
    assert (free.solutions.dim, free.controller.D.tolist()) == (0, [[-1]])
    design = gd.decouple(plant, "static")
    assert design.verdict == "unsolvable"
    assert design.fixed_modes[-1] == design.conditions[-1].witness.modes[0] == 1


def test_a_gain_cannot_replace_memory():
    plant = gd.examples.heated_rod(5).replace(Cy=np.eye(5)[0])
    design = gd.decouple(plant, "static")
    assert (design.verdict, design.conditions[-1].name) == ("unsolvable", "gain_exists")
    assert design.reduction[0] == ReductionStep("control", 5, 2)
    assert gd.decouple(plant, "dynamic").verdict == "solvable"


@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from(["exact", "float"]))
def test_planted_gains(seed, feedthrough, with_Dyu, arithmetic):
    random = np.random.default_rng(seed)
    plant, gain = planted.around_a_gain(random, 5, 2, 3, seed % 2, p=2, feedthrough=feedthrough)
    inner = gain
    if with_Dyu:
        plant = plant.replace(Dyu=planted.integers(random, 3, 2) / 7.3)
        gain = np.linalg.solve(np.eye(2) + gain @ plant.Dyu, gain)
    design = gd.decouple(plant, "static", stable=False, arithmetic=arithmetic)
    assert judge.works(plant, design.controller, "static", stable=False)
    core = design.irreducible
    assert gd.check(core, inner, "static", stable=False)
    if (solutions := design.solutions) is not None:
        assert gain in solutions
        assert gain + 1e-3 * random.standard_normal(gain.shape) not in solutions or solutions.dim == gain.size
        member = solutions.member(random.standard_normal(solutions.dim))
        assert judge.works(plant, gd.System.gain(member), "static", stable=False)
        flat = solutions.basis.reshape(solutions.dim, gain.size)
        assert flat @ flat.T == pytest.approx(np.eye(solutions.dim))
        assert flat @ solutions.particular.ravel() == pytest.approx(np.zeros(solutions.dim), abs=1e-9)
        assert pytest.approx(solutions.least_norm, abs=1e-9) == design.controller.D


def test_the_search_reports_progress():
    calls = []
    gd.decouple(sum_and_product(0, -2), "static", progress=lambda *call: calls.append(call))
    assert calls[0][:2] == ("Searching for a gain", 0)


def test_an_interrupt_stops_the_command_cleanly(tmp_path):
    import signal

    gd.save(sum_and_product(0, 1), tmp_path / "plant.json")
    endless = "import geodec.designs.static.search as s; s._STARTS = 10**7; s.CONVERGED = 0"
    script = f"{endless}; from geodec.cli import main; main()"
    arguments = ["design", "plant.json", "--using", "static", "--no-stable", "--time-limit", "600"]
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as command:
        assert any("Searching for a gain" in line for line in command.stderr)
        command.send_signal(signal.SIGINT)
        assert command.stderr.read().strip() == "geodec: interrupted"
    assert command.returncode == 130
