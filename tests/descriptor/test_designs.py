"""Every design on descriptor plants, judged on the user's own equations."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from support import cases, descriptors, figures, judge

import geodec as gd
from geodec.api import posing
from geodec.cli import main
from geodec.verify.descriptor import Connected, same_loop

CIRCUIT = gd.examples.supply_filter()


def rewritten(plant, form="high index"):
    return descriptors.FORMS[form](plant, np.random.default_rng(1))


def leak(plant, controller, using, points=(0.1 + 0.7j, 3j, 40j)):
    """Solve the equations of the plant and the controller together, and compare z with the open loop's."""
    (n, q), worst = plant.Bw.shape, 0.0
    Cv, Dvu, Dvw = {
        "state": (np.eye(n), 0, np.zeros((n, q))),
        "full_information": (np.eye(n + q, n), 0, np.eye(n + q, q, -n)),
        "feedforward": (np.zeros((q, n)), 0, np.eye(q)),
    }.get(using, (plant.Cy, plant.Dyu, plant.Dyw))
    for s in points:
        K = controller(s)
        own = np.eye(len(K)) - (K @ Dvu if np.any(Dvu) else 0)
        x_u = np.linalg.solve(
            np.block([[s * plant.E - plant.A, -plant.Bu], [-K @ Cv, own]]), np.vstack([plant.Bw, K @ Dvw])
        )
        z = np.hstack([plant.Cz, plant.Dzu]) @ x_u + plant.Dzw
        worst = max(worst, np.abs(z).max() / (np.abs(plant.path("w", "z")(s)).max() + 1e-3))
    return worst


@cases.needs_cases
@pytest.mark.parametrize("form", [pytest.param(form, marks=pytest.mark.slow) for form in descriptors.FORMS])
def test_the_collection_keeps_its_verdicts(form):
    tally = descriptors.graded(form)
    assert tally["wrong"] == 0 and tally["right"] >= figures.descriptors(form)


@cases.needs_cases
def test_a_part_of_the_collection_keeps_its_verdicts():
    assert set(descriptors.graded("computed", every=8)) == {"right"}


def test_the_filter_takes_away_the_current_of_the_line():
    for using in ("feedforward", "dynamic"):
        design, s = gd.decouple(CIRCUIT, using), 2e4j
        assert design.controller(s) == pytest.approx(-1 / (0.5 + 1 / (1 / (1e-3 * s) + 2e-9 * s)))
        assert design.arithmetic == "exact" and design.check.conditions[-1].name == "descriptor"
        assert gd.check(CIRCUIT, design).conditions[-1].holds


@pytest.mark.parametrize("form", descriptors.FORMS)
@pytest.mark.parametrize("using", ["state", "full_information"])
def test_a_gain_acts_on_the_users_variables(form, using):
    plant = rewritten(gd.examples.four_tanks(0.7), form)
    design = gd.decouple(plant, using)
    assert design.controller.inputs[: plant.order] == plant.states
    assert leak(plant, design.controller, using) < 1e-9
    assert gd.check(plant, design) and gd.check(plant, design.controller.D, using)
    assert judge.same_modes(gd.closed_loop(plant, design).poles(), design.check.poles)


@pytest.mark.slow
def test_state_feedback_against_all_gains_on_small_plants():
    """Where w enters the constraints, a gain exists exactly if a controller that measures all variables does."""
    verdicts = Counter()
    for seed in range(120):
        random = np.random.default_rng(seed)

        def part(*shape, random=random):
            return random.integers(-2, 3, shape) * (random.random(shape) < 0.5)

        A = part(5, 5)
        A[3:, 3:] = np.eye(2)
        plant = gd.Plant(A, part(5, 2), part(5, 2), part(1, 5), np.eye(5), E=np.diag([1, 2, 3, 0, 0]))
        design, measured = (gd.decouple(plant, using, stable=False) for using in ("state", "dynamic"))
        assert design.verdict == measured.verdict and design.using == "state", seed
        if design.controller is not None:
            assert design.controller.order == 0 and leak(plant, design.controller, "state") < 1e-9, seed
        verdicts[design.verdict, gd.decouple(plant.state_space(), stable=False).verdict] += 1
    assert verdicts["solvable", "unsolvable"] > 10 and verdicts["unsolvable", "unsolvable"] > 10


def test_an_algebraic_variable_that_shows_w_serves_every_design():
    assert gd.decouple(CIRCUIT.state_space()).verdict == "unsolvable"
    design = gd.decouple(CIRCUIT, poles=[-3000])
    assert "v1" in design.notes[0] and leak(CIRCUIT, design.controller, "state") < 1e-9
    assert judge.includes_modes(design.check.poles, [-3000]) and gd.check(CIRCUIT, design)
    # Here z has a direct term from w, which only a controller that reads w can cancel.
    plant = gd.Plant(-np.eye(2), [1, 0], [0, 1], [[0, 1], [1, 0]], Dzu=[1, 0], E=np.diag([2, 0])).select(
        regulated=[0]
    )
    plant = plant.replace(Cz=[1, 1], Bu=[0.5, 0])
    assert gd.attenuate(plant.state_space(), "state").lower_bound > 0.9
    for design in (gd.attenuate(plant), gd.almost_decouple(plant, "state", 1e-3), gd.advise(plant).design):
        assert design.using == "state" and leak(plant, design.controller, "state") < 2e-3
    assert gd.survey(plant)["state"].verdict == "solvable"


def test_a_state_that_w_moves_at_once_is_read_without_w():
    # x1 = w holds a capacitor's voltage, and x2 shares charge with it: (x2 - x1)' = -x2 + u.
    E, A = [[0, 0], [-1, 1]], [[1, 0], [0, -1]]
    plant = gd.Plant(A, [0, 1], [-1, 0], [-1, 1], E=E)
    design = gd.decouple(plant, "full_information", poles=[-4])
    assert leak(plant, design.controller, "full_information") < 1e-12
    # Here the shared charge is a state with index 2: x1' = x3, 0 = x1 - w, x2' = x3 - x2 + u.
    plant = gd.Plant(
        [[0, 0, 1], [0, -1, 1], [1, 0, 0]], [0, 1, 0], [0, 0, -1], [-1, 1, 0], E=np.diag([1, 1, 0])
    )
    design = gd.decouple(plant, "full_information", poles=[-4])
    assert leak(plant, design.controller, "full_information") < 1e-12


def test_a_users_gain_may_read_algebraic_variables_but_no_derivative():
    gain = np.array([[-2.0, 2, 0, 0, 0]])
    assert gd.check(CIRCUIT, gain) and not gd.check(CIRCUIT, 0.9 * gain)
    with pytest.raises(gd.InputError, match="derivative"):
        gd.check(CIRCUIT, np.eye(1, 5, 4))
    with pytest.raises(gd.InputError, match="needs 5 and 1"):
        gd.check(CIRCUIT, np.eye(1, 3))


def test_the_other_designs_agree_with_the_ordinary_plant(tmp_path):
    tanks = gd.examples.four_tanks()
    plant = rewritten(tanks)
    for using in ("state", "dynamic"):
        best = gd.attenuate(plant, using)
        assert best.norm == pytest.approx(gd.attenuate(tanks, using).norm, rel=0.02) and gd.check(plant, best)
        regulator = gd.regulate(plant, using=using)
        assert leak(plant, regulator.controller, using, [1e-9j]) < 1e-4 and gd.check(plant, regulator)
        assert (
            gd.assess(plant, regulator).stable and gd.robustness(plant, regulator, samples=2).stable[0] == 1
        )
        assert gd.check(plant, gd.discretize(plant, regulator, 0.1))
    assert [each.holds for each in gd.scb_conditions(plant)] == [
        each.holds for each in gd.scb_conditions(tanks)
    ]
    assert gd.subspaces.self_bounded(plant).dim == gd.subspaces.self_bounded(tanks).dim
    assert gd.subspaces.self_hidden(plant).dim == gd.subspaces.self_hidden(tanks).dim
    assert judge.same_modes(gd.bilinear(plant)[0].path().poles(), gd.bilinear(tanks)[0].path().poles())
    squared, F, _ = gd.square_down(plant.select(regulated=[0]))
    assert F.shape == (2, plant.order) and gd.structure(squared.path()).left_invertible


def test_inner_feedback_reads_the_variables():
    plant = gd.Plant([[1, 1], [0, -1]], [0, 1], [0, 1], [1, 0], E=np.diag([2, 0]))
    design = gd.decouple(plant, "feedforward", inner_feedback=True)
    assert design.inner_feedback.inputs == plant.states and gd.check(plant, design)


def test_candidates_are_given_in_the_plants_own_terms():
    # The second equation is the first state's, scaled; z is that state.
    plant = gd.Plant([[0, -1], [-3, 0]], [1, 0], [0, 3], [1, 0], [0, 1], E=[[0, 1], [3, 0]])
    advice = gd.advise(plant, "full_information", actuators={"near": [0, 1], "far": [1, 0]})
    assert advice.suggestions[0].actuators == ("near",)
    blind = CIRCUIT.replace(Cy=np.eye(5)[[2]], measurements=["v_load_meter"])
    assert gd.advise(blind, sensors=["v1", "v3"], actuators=[]).suggestions[0].sensors == ("v1",)
    with pytest.raises(gd.InputError, match="direct path"):
        gd.advise(CIRCUIT, actuators={"source": [0, 0, 0, 0, 1]})


def test_plots_reports_and_commands(tmp_path):
    design = gd.decouple(CIRCUIT)
    for draw in (gd.plot.step_response, gd.plot.frequency_response, gd.plot.pole_map):
        assert draw(CIRCUIT, design).axes
    gd.save(CIRCUIT, tmp_path / "plant.json")
    gd.save(design, tmp_path / "design.json")
    assert gd.load(tmp_path / "plant.json") == CIRCUIT and gd.load(tmp_path / "design.json") == design
    assert '"format_version": 2' in (tmp_path / "plant.json").read_text()
    assert '"format_version": 1' in (tmp_path / "design.json").read_text()
    assert (
        CliRunner()
        .invoke(main, ["check", *(str(tmp_path / f"{n}.json") for n in ("plant", "design"))])
        .exit_code
        == 0
    )
    gd.save(CIRCUIT.replace(Cz=np.eye(5)[[4]]), tmp_path / "improper.json")
    run = CliRunner().invoke(main, ["analyze", str(tmp_path / "improper.json")])
    assert run.exit_code == 0 and "not proper" in run.output and "invariant zeros" in run.output


def test_exact_arithmetic_decides_on_the_fractions_themselves():
    # z' feels w through 1/3 + 1/7 - 10/21, which is zero, though not in floats.
    plant = gd.Plant(np.diag([-1, -2, -5]), [1, 0, 0], [1, 1, 10], [1, 1, -1], E=np.diag([3, 7, 21]))
    assert gd.decouple(plant.state_space(), stable=False, arithmetic="exact").verdict != "solvable"
    for arithmetic in ("auto", "exact"):
        design = gd.decouple(plant, stable=False, arithmetic=arithmetic)
        assert (design.verdict, design.arithmetic) == ("solvable", "exact")
    barely = plant.replace(Bw=[1, 1, 10.0000000001])
    assert gd.decouple(barely, stable=False).verdict == "unsolvable"


@cases.needs_cases
@pytest.mark.parametrize(("index", "key"), [(17, "feedforward+stable"), (96, "feedforward+stable")])
def test_an_ill_conditioned_mass_matrix_proves_no_obstacle(index, key):
    case, random = cases.read("compleib")[index], np.random.default_rng(index)
    plant = gd.Plant(**case["plant"])
    left, right = (descriptors.BASES["rotated"](plant.order, random) for _ in "lr")
    E = left * np.geomspace(1, 1e-11, plant.order) @ right
    design = gd.decouple(descriptors.transformed(plant, E, np.eye(plant.order)), "feedforward")
    assert case["expected"]["solvable"][key] and design.verdict == "undecided"
    assert "nearly singular" in design.notes[0]


def test_a_doubtful_rank_proves_nothing():
    plant = gd.Plant(np.diag([-np.pi, -3]), [0, 0], [1, 0], [0, 1], E=[[1, 1], [1, 1 + 3e-13]])
    assert gd.decouple(plant).verdict == "undecided"
    assert gd.decouple(plant, tol=1e-9).verdict == "unsolvable"


def test_the_last_check_sees_a_wrong_response_and_a_missing_pole():
    plant, idle = (
        gd.Plant(np.diag([-1, 2]), [1, 0], [1, 0], [1, 0], [1, 0], E=np.diag([2, 1])),
        gd.System.gain(0),
    )
    given, form = Connected(plant, idle, "static"), plant.state_space()
    assert same_loop(given, Connected(form, idle, "static")).holds
    assert not same_loop(given, Connected(form.replace(Bw=1.0001 * form.Bw), idle, "static")).holds
    assert not same_loop(given, Connected(gd.Plant(-0.5, 0.5, 0.5, 1, 1), idle, "static")).holds


def test_a_faulty_elimination_cannot_say_solvable(monkeypatch):
    honest = posing.plant_form
    monkeypatch.setattr(
        posing, "plant_form", lambda plant, numerics: honest(replace(plant, E=1.01 * plant.E), numerics)
    )
    design = gd.decouple(CIRCUIT, "feedforward")
    assert design.verdict == "undecided" and design.controller is None and "own E and A" in design.reason


@pytest.mark.parametrize("order", ["reduced", "full"])
def test_an_observer_estimates_algebraic_variables_too(order):
    plant = CIRCUIT.replace(Cz=None, Cy=np.eye(5)[[0, 2]])
    names, s = ["v1", "v2", "i_choke"], 3e3j
    design = gd.observer(plant, names, order=order)
    x = np.linalg.solve(s * plant.E - plant.A, np.hstack([plant.Bu, plant.Bw]))
    assert design.observer(s) @ np.vstack([[1, 0], plant.Cy @ x]) == pytest.approx(x[[0, 1, 3]], abs=1e-9)
    assert design.tracks.shape[1] == 5 and gd.check(plant, design).conditions[-1].name == "descriptor"
    assert gd.check(plant, design) and not gd.check(plant.replace(E=1.01 * plant.E), design)
    with pytest.raises(gd.InputError, match="ripple to i_supply"):
        gd.observer(plant)
    assert gd.check(plant, gd.observer(plant, frequencies=[0], order=order))


def test_a_candidate_sensor_is_read_on_the_states_of_the_plant():
    A = [[-4, 0, 0, -1], [1, -7, 0, 3], [2, 0, -4, 0], [1, -3, 0, 0]]
    plant = gd.Plant(
        A, [0, 0, -2, 0], [-3, 1, 0, 0], [0, 0, -3, 0], np.zeros(4), Dzu=1, E=np.diag([3, 3, 2, 0])
    )
    fitted = plant.replace(Cy=[np.zeros(4), [-3, -2, 3, 0]])
    assert fitted.state_space().states == plant.state_space().states
    [found] = gd.advise(plant, sensors={"new": fitted.Cy[1]}, actuators=[]).suggestions
    assert gd.check(fitted, found.design.controller, "dynamic")


@pytest.mark.parametrize("Cy", [None, [[0, 1], [1, 0]]])
def test_a_sampled_gain_still_reads_its_algebraic_variable(Cy):
    plant = gd.Plant(-np.eye(2), [1, 0], [1, 1], [1, 0], Cy, E=np.diag([1, 0]))
    sampled = gd.discretize(plant, gd.decouple(plant), 0.01)
    assert sampled.controller.inputs == ("x2",) and gd.check(plant, sampled)
    assert gd.closed_loop(plant, sampled)(1) == 0


def test_a_loop_that_w_never_reaches_passes():
    # Both arms of a bridge have the time constant 1/7 s, so their difference feels nothing of the source.
    A = [[-0.7, 0, 0.7], [0, -2.1, 2.1], [0, 0, -1]]
    bridge = gd.Plant(A, [1, 0, 0], [0, 0, 1], [1, -1, 0], E=np.diag([0.1, 0.3, 0]))
    mixing = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]])
    assert gd.check(descriptors.transformed(bridge, mixing, mixing.T), 0, "feedforward")


def test_a_coarse_tol_deletes_no_small_component():
    plant = gd.Plant([[-np.pi * 1e-6, 1], [-1, -1]], [1, 0], [1, 0], [1, 0], E=np.diag([1e-16, 1e-3]))
    assert gd.decouple(plant, "feedforward", tol=1e-6).notes == gd.decouple(plant, "feedforward").notes
    assert len(gd.zeros(gd.System(plant.A, [], [], E=plant.E), tol=1e-3)) == 2


def test_errors_say_what_is_not_proper():
    with pytest.raises(gd.InputError, match=r"ripple to i_supply.*estimate="):
        gd.observer(CIRCUIT)
    with pytest.raises(gd.InputError, match=r"^the controller: .* not proper"):
        gd.check(CIRCUIT, gd.System(np.eye(2), [0, 1], [1, 0], E=np.eye(2, k=1)), "dynamic")
    assert "T Bu" not in str(gd.observer(CIRCUIT, "v3", order="full"))
