"""Each rule of the policy, on scripted witnesses, and then on plants that need it."""

import numpy as np
import pytest
import scipy.linalg

import geodec as gd
from geodec import periodic
from geodec.engine import policy
from geodec.engine.attempt import Task
from geodec.engine.data import Numerics, SystemData
from geodec.engine.findings import Finding, Stage
from geodec.linalg.exact import Modular, Rational

TYPED, DENSE = np.array([[1.0, 2], [0, 3]]), np.pi * np.array([[1.0, 2], [5, 3]])
COMPUTED, LARGE_TYPED = np.pi * TYPED, np.eye(120)
SPURIOUS = np.pi * np.array([[1, 1, 1], [1e-17, 1, 1], [1, 1, 1]])
WITH_A_TINY_ENTRY = np.pi * np.array([[1, 1, 1], [1e-11, 1, 1], [1, 1, 1]])
SAMPLED = scipy.linalg.expm(1e-4 * (np.eye(5, k=1) + np.eye(5, k=-1)))

OPINIONS = {
    "no": (False, 1e3, -1.0),
    "sure no": (False, 1e9, -1.0),
    "narrow no": (False, 1e3, -1e-10),
    "boundary": (False, 1e3, 0.0),
    "open": (False, 1.0, -1.0),
    "holds": (True, 1e3, 0.0),
    "controller": (True, 1e3, 0.0),
}


def witness_of(data, matrix):
    if isinstance(matrix.arithmetic, Modular | Rational):
        name = "modular" if isinstance(matrix.arithmetic, Modular) else "exact"
    else:
        name = {None: "float", 1e-9: "coarse", 1e-11: "medium"}.get(data.numerics.tol, "fine")
    return name if data.arrays["A"] is not SPURIOUS else f"literal {name}"


def stages(opinion):
    if opinion == "too dear":
        raise gd.BudgetError
    holds, gap, margin = OPINIONS[opinion]
    yield Stage([Finding(gd.Condition("c", "", holds, margin, None if holds else gd.Witness("no")), gap)])
    if opinion == "controller":
        yield Stage(candidates=[{"controller": gd.System.gain(1)}])


class Response:
    def __init__(self, view):
        self.view = view

    def confirms(self, failed):
        return {"confirms": True, "contradicts": False, "controller": False}.get(self.view)

    def direct_candidates(self):
        return []

    def candidates(self):
        return [{"controller": gd.System.gain(1)}] if self.view == "controller" else []


def verdict(array, said, surplus=0):
    """Decide with these opinions, by witness. A witness that is not named agrees with floating point."""

    def opinion(name):
        fallback = "literal float" if name.startswith("literal") else "float"
        return said.get(name, said.get(fallback, said["float"]))

    task = Task(
        blank=gd.Design(verdict=gd.Verdict.UNDECIDED, using="state", region=None, reason=""),
        method=lambda name: stages(opinion(name)),
        degeneracy=lambda name: [(0 if "modular" in name else surplus,)],
        verify=lambda design: gd.Check(True, True, 0.0, np.zeros(0), ()),
        second_opinion=lambda name: Response(said.get("response")),
    )
    data = SystemData(array, len(array), Numerics(), witness_of, discrete=array is SAMPLED)
    return policy.decide(task, data).verdict


@pytest.mark.parametrize(
    ("array", "said", "surplus", "expected"),
    [
        # A checked controller is the answer, whoever finds it.
        (TYPED, {"exact": "holds", "float": "controller"}, 0, "solvable"),
        (TYPED, {"exact": "holds", "float": "no", "response": "controller"}, 0, "solvable"),
        (COMPUTED, {"float": "sure no", "exact": "controller"}, -1, "solvable"),
        (COMPUTED, {"float": "open", "exact": "controller"}, 1, "solvable"),
        (SAMPLED, {"float": "no", "exact": "controller"}, 1, "solvable"),
        (DENSE, {"float": "no", "response": "controller"}, 0, "solvable"),
        (DENSE, {"float": "holds", "response": "controller"}, 0, "solvable"),
        (DENSE, {"float": "no", "coarse": "controller"}, 0, "solvable"),
        (DENSE, {"float": "narrow no", "medium": "controller"}, 0, "solvable"),
        (DENSE, {"float": "open", "fine": "controller"}, 0, "solvable"),
        # Exact arithmetic decides typed data.
        (TYPED, {"exact": "no", "float": "controller"}, 0, "unsolvable"),
        (TYPED, {"exact": "holds", "float": "sure no", "response": "confirms"}, 0, "undecided"),
        (LARGE_TYPED, {"float": "open", "exact": "no"}, 0, "unsolvable"),
        (LARGE_TYPED, {"float": "no", "exact": "holds", "coarse": "holds"}, 0, "unsolvable"),
        (LARGE_TYPED, {"float": "sure no", "exact": "holds"}, -1, "undecided"),
        (LARGE_TYPED, {"float": "sure no", "exact": "too dear"}, -1, "undecided"),
        (LARGE_TYPED, {"float": "sure no", "exact": "too dear"}, 1, "undecided"),
        # On computed data it can withdraw a "no", but proves one only for a finely sampled model.
        (COMPUTED, {"float": "open", "exact": "no"}, 0, "undecided"),
        (COMPUTED, {"float": "holds", "exact": "no"}, 1, "undecided"),
        (COMPUTED, {"float": "sure no", "exact": "holds"}, -1, "undecided"),
        (COMPUTED, {"float": "sure no", "exact": "too dear"}, -1, "undecided"),
        (COMPUTED, {"float": "sure no", "exact": "too dear"}, 1, "unsolvable"),
        (COMPUTED, {"float": "boundary", "exact": "holds"}, -1, "unsolvable"),
        (SAMPLED, {"float": "open", "exact": "no"}, 1, "unsolvable"),
        (SAMPLED, {"float": "holds", "exact": "no"}, 1, "undecided"),
        # A doubtful "no" is cross-examined.
        (DENSE, {"float": "no"}, 0, "unsolvable"),
        (DENSE, {"float": "no", "coarse": "holds"}, 0, "undecided"),
        (DENSE, {"float": "no", "response": "contradicts"}, 0, "undecided"),
        (DENSE, {"float": "no", "response": "confirms", "coarse": "holds"}, 0, "unsolvable"),
        (DENSE, {"float": "sure no", "response": "contradicts"}, 0, "unsolvable"),
        (WITH_A_TINY_ENTRY, {"float": "sure no", "response": "contradicts"}, 0, "undecided"),
        (DENSE, {"float": "narrow no"}, 0, "unsolvable"),
        (DENSE, {"float": "narrow no", "coarse": "open"}, 0, "undecided"),
        (DENSE, {"float": "open"}, 0, "undecided"),
        (DENSE, {"float": "open", "response": "confirms"}, 0, "unsolvable"),
        (DENSE, {"float": "open", "medium": "no"}, 0, "unsolvable"),
        # The rounding errors of zeros are zeros.
        (COMPUTED, {"float": "no", "exact": "controller"}, 1, "unsolvable"),
        (SPURIOUS, {"float": "controller", "literal float": "sure no"}, 0, "solvable"),
        (SPURIOUS, {"float": "sure no", "literal float": "holds"}, 0, "unsolvable"),
        (SPURIOUS, {"float": "sure no", "literal float": "controller"}, 0, "undecided"),
        (SPURIOUS, {"float": "holds", "literal float": "controller"}, 0, "solvable"),
    ],
)
def test_witnesses_are_weighed(array, said, surplus, expected):
    assert verdict(array, said, surplus) == expected


@pytest.mark.parametrize(
    ("array", "found", "trusted", "note"),
    [
        (TYPED, {}, "exact", ""),
        (LARGE_TYPED, {}, "float", ""),
        (LARGE_TYPED, {"float": (1e3, 1)}, "exact", ""),
        (LARGE_TYPED, {"float": (1e3, 1), "exact": None}, "float", "other dimensions"),
        (LARGE_TYPED, {"float": (1, 0), "exact": None}, "float", "confirms"),
        (COMPUTED, {"float": (1e3, -1)}, "exact", ""),
        (COMPUTED, {"float": (1e3, 1)}, "float", "within rounding"),
        (COMPUTED, {"float": (1, 0)}, "float", ""),
        (COMPUTED, {"float": (1, -1)}, "exact", "digits as given"),
        (COMPUTED, {"float": (1, 1)}, "float", "within rounding"),
        (DENSE, {"float": (1, 1)}, "float", ""),
        (SAMPLED, {"float": (1, 1)}, "exact", ""),
        (SPURIOUS, {}, "float", ""),
    ],
)
def test_a_structure_comes_from_the_reading_that_deserves_most_trust(array, found, trusted, note):
    """`found` has the gap and the degeneracy that a witness reports, or None if that would be too dear."""

    def function(name):
        if (result := found.get(name, (1e3, 0))) is None:
            raise gd.BudgetError
        return name, *result

    data = SystemData(array, len(array), Numerics(), witness_of, discrete=array is SAMPLED)
    (name, _, _), notes = policy.compute(data, function, lambda each: each[1], lambda each: [(each[2],)])
    assert name == trusted
    assert note in notes[0] if note else notes == ()


def test_floating_point_alone_may_not_refuse_a_large_typed_plant():
    """u reaches z at once, through an entry that floating point drops. Taken at face value, it can cancel w."""
    A, unit = scipy.linalg.block_diag([[0.5, 1], [0.25, 0.2]], 0.5 * np.eye(110)), np.eye(112)
    plant = gd.Plant(A, unit[1] + 1e-40 * unit[0], unit[1], unit[0], dt=1)
    assert gd.decouple(plant, stable=False, arithmetic="float").verdict == "unsolvable"
    assert gd.decouple(plant, stable=False).verdict != "unsolvable"


def test_floating_point_alone_may_not_refuse_a_long_typed_period():
    """The difference of two gains that floating point takes for equal lets u reach z at once."""
    A = [[0.5, 0, 1], [0, 0.5, 0], [0.25, 0.25, 0.2]]
    plant = periodic.Plant(
        [A] * 120, Bu=[0.999999999998, 0.999999999999, 1], Bw=[0, 0, 1], Cz=[1, -0.999999999999, 0]
    )
    assert periodic.decouple(plant, arithmetic="float").verdict == "unsolvable"
    assert periodic.decouple(plant).verdict != "unsolvable"


def one_stage(stage, verify=None):
    blank = gd.Design(verdict=gd.Verdict.UNDECIDED, using="state", region=None, reason="")
    return Task(blank, lambda reading: [stage], lambda reading: [()], verify).attempt(None)


def test_a_controller_that_fails_its_check_is_no_answer():
    failed = gd.Check(
        False, True, 1.0, np.zeros(0), (gd.Condition("c", "", False, -1.0, gd.Witness("It leaks.")),)
    )
    design = one_stage(Stage(candidates=[{"controller": gd.System.gain(1)}]), lambda design: failed)
    assert (design.verdict, design.controller) == ("undecided", None)
    assert "It leaks" in design.reason


@pytest.mark.parametrize(("gap", "expected"), [(1e3, "solvable"), (1.0, "undecided")])
def test_conditions_alone_say_yes_only_if_they_are_clear(gap, expected):
    assert one_stage(Stage([Finding(gd.Condition("c", "", True, 0.0), gap)])).verdict == expected


def data_of(array, order=None, discrete=False):
    return SystemData(np.array(array), order or len(array), Numerics(), witness_of, discrete=discrete)


def test_only_the_terms_of_an_exponential_count_as_finely_sampled():
    assert data_of(SAMPLED, discrete=True).is_finely_sampled
    assert not data_of(SAMPLED).is_finely_sampled
    sizes = 10.0 ** -np.arange(0, 15, 3)
    assert not data_of(np.eye(5) + np.pi / 100 * np.outer(sizes, sizes), discrete=True).is_finely_sampled


def test_tiny_entries_are_real_if_they_are_typed_or_if_units_explain_them():
    assert data_of(SPURIOUS).without_spurious_entries is not None
    assert data_of(SPURIOUS / np.pi).without_spurious_entries is None
    assert data_of(np.pi * np.array([[1, 1e-15, 0], [0, 1, 1], [0, 0, 1]])).without_spurious_entries is None


def test_a_structure_is_that_of_the_data_without_their_rounding_errors():
    found, _ = policy.compute(data_of(SPURIOUS), lambda name: name, lambda name: 1e3)
    assert found == "float"


def test_a_typed_plant_too_large_for_the_prime_is_cross_examined():
    assert verdict(np.eye(201), {"float": "no", "coarse": "holds"}) == "undecided"


def test_exact_arithmetic_may_say_yes_where_floating_point_is_not_clear():
    blank = gd.Design(verdict=gd.Verdict.UNDECIDED, using="state", region=None, reason="")
    task = Task(blank, lambda name: stages("holds" if name == "exact" else "open"), lambda name: [(0,)])
    assert policy.decide(task, data_of(COMPUTED)).verdict == "solvable"
