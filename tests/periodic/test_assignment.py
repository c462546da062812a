import re
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq_poly
from support import cases
from support.invariants import (
    assert_assigned,
    closed_loop,
    determinant,
    hankel_ranks,
    monodromy,
    random_system,
    to_fractions,
    with_roots,
)

import geodec as gd
from geodec.designs.assignment import denominators, search
from geodec.designs.assignment.equation import DiophantineEquation
from geodec.designs.assignment.targets import read_polynomials
from geodec.geometry.periodic.realization import Realization
from geodec.linalg.exact import RATIONALS
from geodec.periodic import System, assign_invariant_polynomials, assign_multipliers, parameterize
from geodec.verify import assignment as verify

PLANT = System([[[0, 1], [-0.5, 1.5]], [[1, 0.5], [0.25, 2]]], [0, 1], [1, 0])
HALF = with_roots(0.5)

pytestmark = pytest.mark.filterwarnings("ignore:rounding the controller")


def minimal_plant(rng, period, n, inputs, outputs, **options):
    """Draw until the plant is minimal. A singular A needs a second input or output only if n is 1."""
    while True:
        plant = random_system(rng, [n] * period, inputs, outputs, **options)
        if hankel_ranks(plant, inputs, outputs) == plant.orders:
            return plant


def random_chain(rng, most, degree):
    roots = rng.choice([-0.5, -0.2, 0.1, 0.25, 0.5, 0.6], degree).tolist()
    chain = [roots] if roots else []
    while chain and len(chain) < most and rng.random() < 0.4:
        chain.append(chain[-1][: rng.integers(1, 3)])
    return [with_roots(*roots) for roots in chain]


def assert_solved(plant, design, polynomials):
    assert design.verdict == "solvable"
    assert_assigned(plant, design.exact, polynomials)
    assert hankel_ranks(design.exact, len(plant.outputs), len(plant.inputs)) == design.controller.orders


@pytest.mark.parametrize("seed", cases.first_and_slow(range(200), quick=30))
def test_random_plants_get_exactly_the_wanted_polynomials(seed):
    rng = np.random.default_rng(seed)
    period, n, m, p = rng.integers(1, [5, 6, 3, 3]).tolist()
    plant = minimal_plant(rng, period, n, m, p, singular=seed % 3 == 0)
    polynomials = random_chain(rng, period * min(m, p), rng.integers(n + 1))
    design = assign_invariant_polynomials(plant, polynomials)
    assert_solved(plant, design, polynomials)
    if len(polynomials) < 2:
        assert design.controller.order <= n


@pytest.mark.parametrize("seed", range(30))
def test_the_rounded_controller_is_accurate(seed):
    rng = np.random.default_rng(seed)
    period, n, m, p = rng.integers([2, 1, 1, 1], [4, 4, 3, 3]).tolist()
    plant, roots = minimal_plant(rng, period, n, m, p), rng.integers(-9, 10, n) / 10
    design = assign_multipliers(plant, roots)
    found = determinant(monodromy(closed_loop(plant, design.controller)))
    wanted = np.pad(with_roots(*roots), (0, len(found) - n - 1))
    assert np.abs(found - wanted).max() < 1e-5
    assert design.coefficient_error == pytest.approx(
        np.abs(found - wanted).max() / np.abs(wanted).max(), abs=0
    )


@pytest.mark.parametrize("seed", range(15))
def test_feedthrough_and_varying_sizes(seed):
    rng = np.random.default_rng(seed)
    orders = [(2, 3, 2), (1, 2), (0, 1, 1), (2,), (0, 0)][seed % 5]
    plant = random_system(rng, orders, 1 + seed % 2, 1 + seed % 3 // 2, feedthrough=True)
    polynomials = random_chain(rng, len(orders), seed % 4)
    assert_solved(plant, assign_invariant_polynomials(plant, polynomials), polynomials)


def test_equal_roots_with_different_jordan_structure():
    ranks = []
    for polynomials in ([with_roots(0.5, 0.5)], [HALF, HALF]):
        design = assign_invariant_polynomials(PLANT, polynomials)
        assert_solved(PLANT, design, polynomials)
        E = to_fractions(monodromy(closed_loop(PLANT, design.controller)).tolist()).astype(float)
        ranks.append(len(E) - np.linalg.matrix_rank(E - np.eye(len(E)) / 2, tol=1e-9))
    assert ranks == [1, 2]


@pytest.mark.parametrize(
    "plant",
    [
        System([[[2]], [[1]], [[1]]], [[[1]], [[0]], [[0]]], [[[0]], [[0]], [[1]]]),
        System([np.eye(2)] * 2, [[1, 1], [0, 0]], np.eye(2)[[0, 0]]),
        System(np.zeros((3, 1, 1)), 0, 0),
    ],
)
def test_the_full_count_is_reached_whatever_the_rank_of_the_plant(plant):
    plant = gd.periodic.minimal(plant)
    polynomials = [HALF] * (plant.period * len(plant.inputs))
    assert_solved(plant, assign_invariant_polynomials(plant, polynomials), polynomials)
    design = assign_invariant_polynomials(plant, [*polynomials, HALF])
    assert (design.verdict, design.controller) == ("unsolvable", None)
    assert "min(period * inputs, period * outputs)" in design.reason


def test_the_shortcut():
    design = assign_multipliers(PLANT, [0.2 + 0.1j, 0, Fraction(1, 3), 0.2 - 0.1j])
    assert_solved(PLANT, design, [np.convolve([1, Fraction(-2, 5), Fraction(1, 20)], [1, Fraction(-1, 3)])])
    for deadbeat in ("deadbeat", [], [0, 0]):
        assert_solved(PLANT, assign_multipliers(PLANT, deadbeat), [])


def test_a_plant_that_meets_the_target_is_left_alone():
    controller = assign_invariant_polynomials(PLANT, gd.periodic.invariant_polynomials(PLANT)).controller
    assert (controller.order, np.any(controller.D)) == (0, False)


def test_a_multirate_plant_gets_a_small_controller():
    plant = gd.periodic.sample(gd.System([[0, 1], [1, 0]], [0, 1], [1, 0]), 0.1, hold=2, measure=3)
    design = assign_multipliers(plant, [0.3, 0.5])
    assert_solved(plant, design, [with_roots(0.3, 0.5)])
    assert design.controller.order <= 2


def test_units_and_scaled_polynomials_do_not_matter():
    plant = System(PLANT.A, [0, 1e-7], [1e9, 0])
    computed = np.poly([0.3, 0.6])
    design = assign_invariant_polynomials(plant, [2 * computed, [5, -1.5], [3]])
    assert_solved(plant, design, [with_roots(0.3, 0.6), with_roots(0.3)])


class TestPlantsThatAreNotMinimal:
    plant = System([np.diag([2, 0.5, 1]), np.diag([1, 0.6, 0])], [1, 0, 0], [1, 1, 0])

    def test_a_missing_fixed_mode_is_unsolvable(self):
        design = assign_invariant_polynomials(self.plant, [HALF])
        assert design.verdict == "unsolvable"
        assert "not reachable at steps 0, 1 and not observable at steps 0, 1" in design.reason
        assert design.fixed_modes.tolist() == [0.3, 0]

    @pytest.mark.parametrize("roots", [[(0.3,)], [(0.3, 0.5), (0.5,)], [(0.3, 0.3)]])
    def test_a_target_with_the_fixed_modes_is_solved(self, roots):
        polynomials = [with_roots(*each) for each in roots]
        assert_solved(self.plant, assign_invariant_polynomials(self.plant, polynomials), polynomials)

    def test_an_error_in_the_last_digit_does_not_lose_a_fixed_mode(self):
        design = assign_invariant_polynomials(self.plant, [np.poly([0.3, 0.6])])
        assert_solved(self.plant, design, [with_roots(0.3, 0.6)])

    def test_fixed_modes_can_lift_the_count(self):
        plant = System([np.diag([2, 0.5]), np.eye(2)], [1, 0], [1, 0])
        assert_solved(plant, assign_invariant_polynomials(plant, [HALF] * 3), [HALF] * 3)
        assert assign_invariant_polynomials(plant, [HALF] * 4).verdict == "unsolvable"
        assert assign_invariant_polynomials(plant, [with_roots(0.5, 0.5)]).verdict == "undecided"

    def test_irrational_fixed_modes_can_be_asked_for_in_floats(self):
        plant = System([[2, 0, 0], [0, 0, 1], [0, 0.5, 0]], [1, 0, 0], [1, 1, 0])
        design = assign_multipliers(plant, [0.5**0.5, -(0.5**0.5)])
        assert_solved(plant, design, [[1, 0, -0.5]])


@pytest.mark.parametrize("seed", range(4))
def test_structure_that_holds_only_up_to_rounding_needs_no_huge_gain(seed):
    rng = np.random.default_rng(seed)
    plant = random_system(rng, (3, 3), 1, 1)
    plant = System([rng.normal(size=(3, 1)) @ rng.normal(size=(1, 3)), plant.A[1]], plant.B, plant.C)
    design = assign_multipliers(plant, [0.5, 0.25])
    assert_solved(plant, design, [with_roots(0.5, 0.25)])
    found = determinant(monodromy(closed_loop(plant, design.controller)))
    assert np.abs(np.polynomial.polynomial.polysub(found.astype(float), [1, -0.75, 0.125])).max() < 1e-9


def test_rounding_that_matters_is_reported():
    with pytest.warns(RuntimeWarning, match="moves the multipliers far"):
        design = assign_multipliers(System(np.diag([0.1, 0.7, 1.3]), [1, 1, 1], [1, 1, 1]), [0.95] * 7)
    assert design.verdict == "solvable"
    assert np.abs(design.multipliers - 0.95).max() == pytest.approx(design.shift)
    assert "Warning" in str(design)

    twins = System(np.diag([2, 2 + 1e-15, 2 - 1e-15]), [1, 1, 1], [1, 1, 1])
    design = assign_multipliers(twins, [0.5])
    assert (design.verdict, design.controller) == ("undecided", None)
    assert_assigned(twins, design.exact, [HALF])


@pytest.mark.parametrize(
    ("polynomials", "message"),
    [
        ([HALF, [1, -0.25]], "polynomial 2, 1 - 0.25 d, does not divide polynomial 1"),
        ([HALF, with_roots(0.5, 0.5)], "polynomial 2"),
        ([HALF, [0, 1]], "polynomial 2 has a zero constant term"),
        ([[1, float("nan")]], "polynomial 1 has an entry that is not a finite real number"),
        ([[]], "polynomial 1 must be a flat list"),
        ([1, -0.5], "list of lists"),
        ([[1] * 1000, [1, 2]], "degree 999"),
        ([[1] * 17] * 2, "degree 32"),
        ([[1e-200, 1]], "beyond 1e+100 times its constant term"),
    ],
)
def test_bad_polynomials(polynomials, message):
    with pytest.raises(gd.InputError, match=re.escape(message)):
        assign_invariant_polynomials(PLANT, polynomials)


@pytest.mark.parametrize(
    ("plant", "multipliers", "message"),
    [
        (PLANT, [0.5j], "needs its complex conjugate"),
        (PLANT, [np.inf], "not a finite"),
        (PLANT, [0.5j] * 31, "degree 31"),
        (PLANT, [0.5j, complex(np.nan, 1)], "not a finite"),
        (System(np.ones((66, 1, 1)), 1, 1), [0.5] * 3, "degree is 73"),
        (System(np.ones((100, 1, 1)), 1, 1), "fast", "degree is 104"),
        (System(np.ones((30, 1, 1)), 1, 1), [Fraction(1, 10**200)], "numbers of 200 digits"),
        (PLANT, "fast", "list of numbers"),
        (gd.System(1, 1, 1), [0.5], "sample it"),
        (System(1, np.zeros((1, 0)), 1), [0.5], "at least one input"),
        (System(np.ones((100, 1, 1)), 1, 1), [0.5], "the limit is 72"),
        (System(np.full((30, 1, 1), 1e-300), 1, 1), [0.5], "digits"),
    ],
)
def test_bad_problems(plant, multipliers, message):
    with pytest.raises(gd.InputError, match=message):
        assign_multipliers(plant, multipliers)


@pytest.mark.parametrize("side", ["left", "right"])
class TestParameterization:
    plant = random_system(np.random.default_rng(0), (2, 2), 1, 2)
    polynomials = (with_roots(0.5, 0.25), HALF)

    def test_every_t_solves_the_equation(self, side):
        family = parameterize(self.plant, self.polynomials, side)
        assert family.A @ family.Bbar == family.B @ family.Abar
        delayed = np.random.default_rng(1).integers(-3, 4, (2, 2, 4)) * [[[0]], [[1]]]
        for T in (family.T, family.T + delayed, gd.periodic.PolynomialMatrix(delayed)):
            P, Q = family.fraction(T)
            if side == "left":
                assert (P, Q) == (family.F @ family.G + T @ family.B, family.F @ family.H + T @ family.A)
                assert P @ family.Abar - Q @ family.Bbar == family.F
            else:
                assert (
                    family.G @ family.F + family.Bbar @ T,
                    family.H @ family.F + family.Abar @ T,
                ) == (P, Q)
                assert family.A @ P - family.B @ Q == family.F
            design = family.design(T)
            assert_solved(self.plant, design, self.polynomials)
            assert np.allclose(
                gd.periodic.lift(design.controller)(10.0), gd.periodic.TransferMatrix(P, Q, 2, side)(0.1)
            )

    def test_the_papers_diagonal_denominator(self, side):
        size = 2 if side == "left" else 4
        F = np.array([np.diag([a, b, c, c][:size]) for a, b, c in [(2, 1, 1), (-1.5, -0.5, 0), (0.25, 0, 0)]])
        family = parameterize(self.plant, self.polynomials, side, F=F)
        assert np.array_equal(family.F.coefficients, F)
        assert_solved(self.plant, family.design(), self.polynomials)
        with pytest.raises(gd.InputError, match="F must have exactly"):
            parameterize(self.plant, self.polynomials, side, F=F[:2])

    def test_an_inadmissible_t_is_named(self, side):
        family = parameterize(self.plant, self.polynomials, side)
        with pytest.raises(gd.InputError, match=f"not {side} coprime"):
            family.design(np.zeros((2, 4)))
        with pytest.raises(gd.InputError, match="breaks causality"):
            family.design(family.T + np.eye(2, 4, k=3))
        with pytest.raises(gd.InputError, match="T is 2 x 2 but must be 2 x 4"):
            family.design(np.eye(2))


class TestGuards:
    def test_a_controller_that_fails_the_exact_check_is_never_returned(self, monkeypatch):
        family = parameterize(PLANT, [HALF])
        monkeypatch.setattr(verify, "has_invariant_polynomials", lambda *_: False)
        design = assign_multipliers(PLANT, [0.5])
        assert (design.verdict, design.exact) == ("undecided", None)
        with pytest.raises(gd.AccuracyError, match="failed the exact check"):
            family.design()

    @pytest.mark.parametrize(
        ("wanted", "found", "error", "outcome"),
        [
            (0.5, 0.5, 0, "quiet"),
            (0.5, 0.5, 1e-5, "warned"),
            (0.5, 0.55, 0, "warned"),
            (0.5, 0.5, 0.02, "withheld"),
            (0.9999, 1.00001, 0, "withheld"),
            (1 - 1e-16, 1.00001, 0, "quiet"),
        ],
    )
    def test_the_effect_of_rounding_decides(self, monkeypatch, wanted, found, error, outcome):
        effect = verify.RoundingEffect(np.array([found]), np.array([wanted]), error)
        monkeypatch.setattr(verify, "rounding", lambda *_: effect)
        design = parameterize(PLANT, [HALF]).design()
        assert outcome == ("withheld" if design.controller is None else "warned" if design.notes else "quiet")

    def test_a_controller_beyond_floats_stays_exact(self):
        design = assign_multipliers(System(2, 1e-80, 1e-80), [0.5])
        assert (design.verdict, design.controller) == ("undecided", None)
        assert design.exact is not None

    def test_running_out_of_budget_is_undecided(self, monkeypatch):
        def exhausted(*_):
            raise gd.BudgetError("too long")

        monkeypatch.setattr(DiophantineEquation, "solve", exhausted)
        assert "too long. Try data with fewer digits" in assign_multipliers(PLANT, [0.5]).reason

    def test_the_search_ends_at_its_budget(self, monkeypatch):
        checked = []
        monkeypatch.setattr(search, "BUDGET", 0)
        monkeypatch.setattr(verify, "has_invariant_polynomials", lambda *loop: checked.append(loop))
        assign_multipliers(PLANT, [0.5])
        assert len(checked) == 1

    def test_what_cannot_be_parameterized(self, monkeypatch):
        with pytest.raises(gd.InputError, match=r"periodic\.minimal"):
            parameterize(System(np.diag([2, 0.5]), [1, 0], [1, 0]), [HALF])
        with pytest.raises(gd.InputError, match="no controller to parameterize"):
            parameterize(PLANT, [HALF] * 3)
        with pytest.raises(gd.InputError, match="F must have exactly"):
            parameterize(PLANT, [], F=np.diag([1, 0]))
        family = parameterize(PLANT, [HALF])
        for degree, message in ((25, "the limit is 40"), (31, "T has degree 31")):
            with pytest.raises(gd.InputError, match=message):
                family.design(np.ones((degree + 1, 2, 2)))
        monkeypatch.setattr(DiophantineEquation, "admissible", lambda *_: None)
        with pytest.raises(gd.AccuracyError, match="no admissible T"):
            parameterize(PLANT, [HALF])

    @pytest.mark.parametrize(
        ("plant", "polynomials"),
        [
            (System([np.diag([2, 3])] * 2, np.eye(2), [1, 1]), [HALF]),
            (System(np.eye(2) / 2, np.eye(2), np.eye(2)), [with_roots(0.5, 0.5)]),
            (System(np.diag([0.5, 2]), [1, 1], [1, 1]), [with_roots(0.5, 0.5)]),
            (
                System(
                    [[[0, 0], [-1, -1]], [[-1, -1], [2, 1]]],
                    [[[2, 1], [1, 2]], np.ones((2, 2))],
                    [[[2, 0]], [[2, 1]]],
                ),
                [HALF],
            ),
        ],
        ids=["one input is too few", "other Jordan blocks", "a factor cancels", "an idle input as memory"],
    )
    def test_every_controller_that_the_search_offers_is_right(self, plant, polynomials):
        exact, target = Realization.of(plant), read_polynomials(polynomials, fmpq_poly([1]))
        sparse = [solution.controller for solution in search._sparse(exact, target, "left")]
        for controller in (*search.controllers(exact, target), *sparse):
            assert_assigned(plant, controller.in_fractions(), polynomials)

    def test_a_solution_with_a_common_factor_is_repaired(self):
        equation, target = DiophantineEquation(Realization.of(PLANT), "left"), [fmpq_poly([2, -1]) / 2]
        reducible = gd.periodic.PolynomialMatrix([np.eye(2), np.diag([-0.5, 0])]) @ equation.bezout()
        assert_assigned(PLANT, equation.admissible(reducible, target)[1].in_fractions(), [HALF])

    def test_hopeless_and_costly_equations_are_not_solved(self, monkeypatch):
        asked = []
        monkeypatch.setattr(search, "MOST_UNKNOWNS", 0)
        monkeypatch.setattr(
            search, "solutions", lambda equation, *_: asked.append(equation.extra_memory) or ()
        )
        assign_invariant_polynomials(PLANT, [HALF, HALF])
        assert asked == [0, 0]  # every input on each side, with the shortest memory
        asked.clear()
        plant = System([np.diag([2, 0.5]), np.eye(2)], [1, 0], [1, 0])
        assign_invariant_polynomials(plant, [with_roots(0.5, 0.5), HALF, HALF])
        assert asked == [0, 0]  # the fixed mode cannot be taken out of the largest block

    def test_the_tuning_steps_around_singular_and_overflowing_windows(self):
        equation = DiophantineEquation(Realization.of(PLANT), "left")
        windows = denominators._Windows(equation, np.zeros(2), 2)
        cost = denominators._ControllerCost(equation, windows, np.diag([0.5, 0.25]))
        with np.errstate(all="ignore"):
            for rows in (np.zeros(4), np.array([1e200, 1, 1e-200, 2e-200])):
                assert cost.of_rows(rows)[0] == np.inf
                assert not cost.of_rows(rows)[1].any()
            overflowing = denominators._ControllerCost(equation, windows, np.diag([np.inf, 1]))
        assert np.array_equal(overflowing.basis, np.eye(4))
        assert windows.values(RATIONALS.identity(2), np.ones((2, 2))) is None
