"""Periodic designs, against exact answers, planted gains, simulation and the time-invariant designs."""

import numpy as np
import pytest
from support import cases, judge
from support.periodic import DISGUISES, cyclic, planted, rotated, textbook_answer, works

import geodec as gd
from geodec import periodic
from geodec.examples import multirate_drive

SWAP = {"A": [[0, 1], [1, 0]], "Bu": [0, 1], "Bw": [1, 0], "Cz": [0, 1], "Cy": [1, 0]}


@cases.needs_cases
@pytest.mark.slow
@pytest.mark.parametrize("disguise", DISGUISES)
def test_the_collection(disguise):
    random = np.random.default_rng(0)
    for case in cases.read("periodic"):
        plant = DISGUISES[disguise](periodic.Plant(**case["plant"]), random)
        for using, solvable in case["expected"]["solvable"].items():
            design = periodic.decouple(plant, using)
            assert design.verdict == ("solvable" if solvable else "unsolvable"), (case["name"], using)
            assert not solvable or works(plant, design)


@cases.needs_cases
@pytest.mark.slow
def test_period_one_agrees_with_the_time_invariant_designs():
    plants = [gd.Plant(**case["plant"]) for case in cases.read("compleib")]
    plants = [plant for plant in plants if plant.dt and not (plant.Dzu.any() or plant.Dzw.any())]
    assert len(plants) > 30
    for plant in plants:
        same = periodic.Plant(plant.A, plant.Bu, plant.Bw, plant.Cz, plant.Cy, dt=plant.dt)
        questions = [("state", False), ("state", True), ("static", False)]
        for using, stable in questions[: 2 if plant.Dyw.any() or plant.Dyu.any() else 3]:
            design, other = (
                periodic.decouple(same, using, stable=stable),
                gd.decouple(plant, using, stable=stable),
            )
            assert design.verdict == other.verdict != "undecided"
            if design.controller:
                assert judge.works(plant, gd.System.gain(design.controller.D[0], plant.dt), using, stable)
                assert not stable or judge.same_modes(design.fixed_modes, other.fixed_modes)


@pytest.mark.parametrize("seed", range(30))
def test_state_feedback_is_decided_in_any_coordinates(seed):
    random = np.random.default_rng(seed)
    original = planted(random, spoiled=True)
    solvable = textbook_answer(original)[1]
    for disguise in DISGUISES.values():
        plant = disguise(original, random)
        design = periodic.decouple(plant)
        assert design.verdict == ("solvable" if solvable else "unsolvable")
        assert works(plant, design) if solvable else design.step in range(plant.period)


@pytest.mark.parametrize("disguise", cases.first_and_slow(DISGUISES))
@pytest.mark.parametrize(
    ("using", "stable"), cases.first_and_slow([("state", True), ("static", True), ("static", False)], quick=2)
)
def test_planted_gains_are_matched(using, stable, disguise):
    for seed in range(100, 108):
        random = np.random.default_rng(seed)
        plant = DISGUISES[disguise](planted(random, stable=stable, uncertain=seed % 2), random)
        design = periodic.decouple(plant, using, stable=stable)
        assert design.verdict == "solvable", seed
        assert works(plant, design)
        assert any("nominal" in note for note in design.notes) == bool(stable and plant.uncertain)


@pytest.mark.parametrize("seed", range(12))
def test_stability_agrees_with_the_cyclic_system(seed):
    plant = planted(np.random.default_rng(seed), n=3, period=2 + seed % 2, uncertain=False)
    same = gd.Plant(
        A=cyclic(plant.A, 1), Bu=cyclic(plant.Bu, 1), Bw=cyclic(plant.Bw, 1), Cz=cyclic(plant.Cz, 0), dt=True
    )
    wanted = gd.decouple(same, stable=True).verdict
    for arithmetic in ("exact", "float"):
        assert periodic.decouple(plant, stable=True, arithmetic=arithmetic).verdict == wanted


def test_a_long_period_in_floating_point():
    random = np.random.default_rng(3)
    plant = rotated(planted(random, n=4, period=150, stable=True), random)
    design = periodic.decouple(plant, stable=True)
    assert design.verdict == "solvable"
    assert np.abs(periodic.multipliers(periodic.closed_loop(plant, design))).max() < 1


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize(
    ("name", "term"),
    [("A", [[0, 0], [1, 0]]), ("Bu", [[0], [1]]), ("Bw", [[0], [1]]), ("Cz", [[1, 0]]), ("Cy", [[1, 0]])],
)
def test_a_no_names_the_parameter_and_the_step(name, term, arithmetic):
    spoiler = np.eye(9)[6][:, None, None] * term
    plant = periodic.Plant(**SWAP, uncertain={"A": [np.diag([1, 0])]} | {name: [0 * spoiler, spoiler]})
    design = periodic.decouple(plant, "static", arithmetic=arithmetic)
    assert (design.verdict, design.culprit, design.step) == ("unsolvable", f'uncertain["{name}"][1]', 6)
    assert f'uncertain["{name}"][1] spoils it at step 6' in design.reason


def test_a_gain_that_z_forces_can_be_the_obstacle():
    # w -> x1 -> x2 = z forces u = -x1, and that drives x3, which reaches z where y cannot tell.
    A = [[0, 0, 0], [1, 0, 1], [0, 0, 0]]
    plant = periodic.Plant(A=A, Bu=[0, 1, 1], Bw=[1, 0, 0], Cz=[0, 1, 0], Cy=[1, 0, 0])
    assert periodic.decouple(plant, "state").verdict == "solvable"
    design = periodic.decouple(plant, "static")
    assert [(c.name, c.holds) for c in design.conditions] == [
        ("contained", True),
        ("nested", True),
        ("consistent", False),
    ]


def test_a_gain_that_only_nonlinear_equations_fix_is_found():
    # At period 3, w passes the gains of steps 1 and 2 in turn, and meets a second path with the factor -2.
    A, Bu, Bw, Cz, Cy = (np.zeros((3, *shape)) for shape in ((2, 2), (2, 1), (2, 1), (1, 2), (1, 2)))
    Bw[0], Cz[0], A[1:, 1, 1], Bu[1:, 0], Cy[1:, 0, 0] = [[1], [1]], [[1, -2]], 1, 1, 1
    design = periodic.decouple(periodic.Plant(A, Bu, Bw, Cz, Cy), "static")
    assert design.controller.D[1] * design.controller.D[2] == pytest.approx(2)


def cancelling_paths():
    """Two paths from w to z, with the gains a(k) and -a(k + 1): they cancel only if a is constant."""
    A, term = np.zeros((2, 4, 4))
    A[2, 0] = A[3, 1] = term[1, 0] = 1
    term[3, 2] = -1
    return periodic.Plant(A=A, Bu=np.zeros(4), Bw=np.eye(4)[0], Cz=np.eye(4)[3], uncertain={"A": [term]})


@pytest.mark.parametrize("disguise", DISGUISES)
def test_constant_parameters_can_be_solvable_where_varying_ones_are_not(disguise):
    plant = DISGUISES[disguise](cancelling_paths(), np.random.default_rng(0))
    assert periodic.decouple(plant).verdict == "unsolvable"
    design = periodic.decouple(plant, parameters="constant")
    assert design.verdict == "solvable"
    assert works(plant, design)
    assert periodic.check(plant, design)
    assert not periodic.check(plant, design, parameters="varying")


def test_constant_parameters_are_refused_by_a_value_or_by_several():
    deaf = periodic.Plant(**SWAP | {"A": np.zeros((2, 2)), "Bu": [1, 0]}, uncertain={"A": [[[0, 0], [1, 0]]]})
    assert "No gain exists for the parameter values" in periodic.decouple(deaf, parameters="constant").reason
    design = periodic.decouple(periodic.Plant(**SWAP, uncertain={"Bu": [[0, 1]]}), parameters="constant")
    assert (design.verdict, design.culprit, design.step) == ("unsolvable", 'uncertain["Bu"][0]', 0)
    assert "No one gain" in design.reason


def test_constant_parameters_of_the_disturbance_count_like_varying_ones():
    terms = {"A": [np.diag([1, 0])], "Bw": [np.eye(5)[3][:, None, None] * [[0], [1]]]}
    design = periodic.decouple(periodic.Plant(**SWAP, uncertain=terms), parameters="constant")
    assert (design.verdict, design.culprit, design.step) == ("unsolvable", 'uncertain["Bw"][0]', 3)


@pytest.mark.parametrize("seed", range(14, 26))
def test_constant_parameters_are_never_harder(seed):
    plant = planted(np.random.default_rng(seed), spoiled=True)
    design = periodic.decouple(plant, parameters="constant")
    assert works(plant, design) if design.controller else not textbook_answer(plant)[1]
    assert design.verdict != "undecided"


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize(("second", "verdict"), [(0.4, "solvable"), (0.5, "unsolvable"), (0.6, "unsolvable")])
def test_a_cancelled_zero_must_be_strictly_stable(second, verdict, arithmetic):
    plant = periodic.Plant(**SWAP | {"A": [[[2, 1], [1, 3]], [[second, 1], [1, 3]]]})
    design = periodic.decouple(plant, stable=True, arithmetic=arithmetic)
    assert design.verdict == verdict
    assert design.fixed_modes == pytest.approx([2 * second])


def test_a_zero_that_hides_w_from_y_must_be_stable():
    plant = periodic.Plant(**SWAP | {"A": [[0.5, 0], [1, 3]], "Cy": [1, 1]})  # w to y has a zero at 2
    assert periodic.decouple(plant, "state", stable=True).verdict == "solvable"
    design = periodic.decouple(plant, "static", stable=True)
    assert (design.verdict, design.conditions[-1].name) == ("unsolvable", "hidden_zeros_stable")
    assert design.conditions[-1].witness.modes == pytest.approx([2])


def test_a_forced_loop_that_is_unstable_is_a_proof():
    plant = planted(np.random.default_rng(65), n=3, period=2, uncertain=False)
    design = periodic.decouple(plant, "static", stable=True)
    assert (design.verdict, design.conditions[-1].name) == ("unsolvable", "forced_loop_stable")
    assert judge.same_modes(design.fixed_modes, periodic.decouple(plant, "static").check.poles)


def test_rounding_errors_of_zeros_are_not_structure():
    angles = np.pi * np.arange(1, 5)[:, None, None]
    Bw = np.concatenate([np.cos(angles) / 3, np.sin(angles)], axis=1)
    assert periodic.decouple(periodic.Plant(**SWAP | {"Bw": Bw})).verdict == "solvable"


def test_tol_admits_inaccurate_data():
    plant = periodic.Plant(A=[[0.5, 0.1], [0.2, 0.3]], Bu=[1, 0], Bw=[1, 1], Cz=[1, -1.0000000004])
    assert "set tol" in periodic.decouple(plant).notes[0]
    design = periodic.decouple(plant, tol=1e-8)
    assert design.verdict == "solvable"
    assert periodic.check(plant, design)


def test_the_multirate_drive(tmp_path):
    design = periodic.decouple(multirate_drive(), "static", stable=True)
    assert works(multirate_drive(), design)
    # The command is the mean shaft torque over the two steps for which it is held.
    assert design.controller.D[0] @ [0, 1, 0] == pytest.approx(1)
    assert periodic.decouple(multirate_drive(3)).verdict == "unsolvable"
    refusal = periodic.decouple(multirate_drive(uncertain_shaft=True))
    assert refusal.culprit == 'uncertain["A"][2]'
    for result in (design, refusal):
        gd.save(result, tmp_path / "design.json")
        assert gd.load(tmp_path / "design.json") == result


@pytest.mark.parametrize("missing", ["Bu", "Bw", "Cz"])
@pytest.mark.parametrize("arithmetic", ["exact", "float"])
def test_a_plant_may_lack_a_signal(missing, arithmetic):
    plant = periodic.Plant(**SWAP | {"A": [[0, 0.5], [0.5, 0]], missing: []})
    for using in ("state", "static"):
        design = periodic.decouple(plant, using, stable=True, arithmetic=arithmetic)
        assert design.verdict == ("unsolvable" if missing == "Bu" else "solvable")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"using": "dynamic"}, "using must be one of state, static"),
        ({"using": "static"}, "has no Cy"),
        ({"parameters": "slow"}, "parameters must be"),
        ({"stable": gd.Region(decay=1)}, "stable must be True or False"),
        ({"arithmetic": "exact", "tol": 1e-9}, "tol has no meaning"),
        ({"plant": gd.Plant(**SWAP)}, "expected a geodec.periodic.Plant"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(gd.InputError, match=message):
        periodic.decouple(**{"plant": periodic.Plant(**SWAP | {"Cy": None})} | arguments)
