"""The generalised invariants, against the paper's recursion in integers and against their definitions."""

import numpy as np
import pytest
from support import cases
from support.periodic import DISGUISES, cyclic, from_terms, planted, terms, textbook_answer

import geodec as gd
from geodec import periodic
from geodec.periodic import subspaces


def dims(spaces):
    return [space.dim for space in spaces]


def transposed(plant):
    swapped = {"A": "A", "Bu": "Cy", "Bw": "Cz", "Cz": "Bw", "Cy": "Bu"}
    return from_terms({name: terms(plant, other)[:, ::-1].mT for name, other in swapped.items()})


@cases.needs_cases
@pytest.mark.parametrize("disguise", DISGUISES)
def test_dimensions_of_the_collection(disguise):
    random = np.random.default_rng(0)
    for case in cases.read("periodic"):
        plant = DISGUISES[disguise](periodic.Plant(**case["plant"]), random)
        assert dims(periodic.v_star(plant)) == case["expected"]["dim_v_star"], case["name"]


@pytest.mark.parametrize("seed", range(20))
def test_v_star_is_the_papers_fixed_point(seed):
    random = np.random.default_rng(seed)
    plant = planted(random, spoiled=True)
    exact, floating = (periodic.v_star(plant, arithmetic=name) for name in ("exact", "float"))
    assert dims(exact) == textbook_answer(plant)[0]
    assert exact == floating
    assert (exact[0].arithmetic, floating[0].arithmetic) == ("exact", "float")
    for disguise in DISGUISES.values():
        assert dims(periodic.v_star(disguise(plant, random))) == dims(exact)


@pytest.mark.parametrize("seed", range(10))
def test_s_star_is_dual_to_v_star(seed):
    plant = planted(np.random.default_rng(seed), spoiled=True)
    wanted = textbook_answer(transposed(plant))[0]
    assert dims(periodic.s_star(plant)) == [plant.order - wanted[-k] for k in range(plant.period)]


@pytest.mark.parametrize("period", [7, 400])
def test_the_recursion_outlasts_the_papers_bound(period):
    plant = periodic.Plant(A=1, Bu=0, Bw=0, Cz=np.eye(period, 1)[:, :, None])
    assert dims(periodic.v_star(plant)) == [0] * period


def assert_invariant(plant, spaces, loop, random):
    """Draw parameters, and test the definition."""
    for k, now in enumerate(spaces):
        A, B, C = (
            np.tensordot(np.r_[1, random.standard_normal(len(stack) - 1)], stack[:, k], 1)
            for stack in (terms(plant, name) for name in ("A", "Bu", "Cy"))
        )
        then = spaces[(k + 1) % plant.period]
        assert np.abs(then.perp.basis.T @ loop(k, A, B, C) @ now.basis).max(initial=0) < 1e-8


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize("seed", range(10))
def test_the_three_gains_meet_their_definitions(seed, arithmetic):
    random = np.random.default_rng(seed)
    plant = planted(random)
    largest, smallest = (find(plant, arithmetic=arithmetic) for find in (periodic.v_star, periodic.s_star))
    F, G = subspaces.friend(plant, largest), subspaces.output_injection(plant, smallest)
    assert_invariant(plant, largest, lambda k, A, B, C: A + B @ F[k], random)
    assert_invariant(plant, smallest, lambda k, A, B, C: A + G[k] @ C, random)
    for spaces in (largest, smallest):
        both = subspaces.is_controlled_invariant(plant, spaces) & subspaces.is_conditioned_invariant(
            plant, spaces
        )
        assert subspaces.is_output_feedback_invariant(plant, spaces) == both
        if both:
            H = subspaces.output_feedback(plant, spaces)
            assert_invariant(plant, spaces, lambda k, A, B, C, H=H: A + B @ H[k] @ C, random)
        else:
            with pytest.raises(gd.InputError, match="no output feedback makes"):
                subspaces.output_feedback(plant, spaces)


@pytest.mark.parametrize("seed", range(6))
def test_extreme_elements_for_given_bounds(seed):
    plant = planted(np.random.default_rng(seed), spoiled=True)
    within = [gd.kernel(np.vstack(step)) for step in terms(plant, "Cz").swapaxes(0, 1)]
    around = [gd.image(np.hstack(step)) for step in np.roll(terms(plant, "Bw").swapaxes(0, 1), 1, axis=0)]
    largest = subspaces.largest_controlled_invariant(plant, within)
    assert largest == periodic.v_star(plant)
    assert subspaces.smallest_conditioned_invariant(plant, around) == periodic.s_star(plant)
    assert subspaces.is_controlled_invariant(plant, within) == (list(largest) == within)


def test_an_uncertain_actuator_or_sensor_cannot_cancel():
    matrices = {"A": [[0, 1], [1, 0]], "Bu": [0, 1], "Bw": [1, 0], "Cz": [0, 1], "Cy": [1, 0]}
    line = gd.image([1, 0])
    tests = subspaces.is_controlled_invariant, subspaces.is_conditioned_invariant
    for name, wanted in (("Bw", [True, True]), ("Bu", [False, True]), ("Cy", [True, False])):
        plant = periodic.Plant(**matrices, uncertain={name: [matrices[name]]})
        assert [test(plant, line) for test in tests] == wanted


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
@pytest.mark.parametrize("seed", range(12))
def test_reachability_and_observability_are_those_of_the_lifted_system(seed, arithmetic):
    random = np.random.default_rng(seed)
    now = random.integers(0 if seed % 4 == 0 else 1, 5, random.integers(2, 5))

    def sparse(shapes):
        return [random.integers(-2, 3, shape) * (random.random(shape) < 0.5) for shape in shapes]

    then = np.roll(now, -1)
    system = periodic.System(
        *map(sparse, (zip(then, now, strict=True), [(n, 1) for n in then], [(1, n) for n in now]))
    )
    reached, hidden = (
        find(system, arithmetic=arithmetic) for find in (periodic.reachable, periodic.unobservable)
    )
    for k in np.flatnonzero(now):
        lifted = periodic.lift(system, k)
        powers = [np.linalg.matrix_power(lifted.A, i) for i in range(now[k])]
        assert reached[k] == gd.image(np.hstack([power @ lifted.B for power in powers]))
        assert hidden[k] == gd.kernel(np.vstack([lifted.C @ power for power in powers]))


@pytest.mark.parametrize("seed", range(5))
def test_v_star_stacks_up_to_that_of_the_cyclic_system(seed):
    plant = planted(np.random.default_rng(seed), uncertain=False, spoiled=True)
    system = gd.System(cyclic(plant.A, 1), cyclic(plant.Bu, 1), cyclic(plant.Cz, 0), dt=True)
    assert gd.structure(system).v_star.dim == sum(dims(periodic.v_star(plant)))


def test_structure_prints_runs_of_like_steps(tmp_path):
    system = periodic.System(A=[[[0]]] + [[[0.5]]] * 5, B=np.eye(6)[2][:, None, None], C=1)
    found = periodic.structure(system)
    assert found.dimensions == {"states": (1,) * 6, "reachable": (1, 0, 0, 1, 1, 1), "unobservable": (0,) * 6}
    assert "1 to 2" in str(found)
    gd.save(found, tmp_path / "structure.json")
    assert gd.load(tmp_path / "structure.json") == found


@pytest.mark.parametrize(
    ("spaces", "message"),
    [
        ([gd.image([1, 0])] * 3, "period 2, but 3 subspaces"),
        ([gd.image([1, 0]), np.eye(2)], "Subspace at step 1"),
        ([gd.image([1, 0]), gd.image([1, 0, 0])], r"step 1 lies in R\^3"),
    ],
)
def test_bad_subspaces_name_the_step(spaces, message):
    plant = periodic.Plant(A=[np.eye(2)] * 2, Bu=[0, 1], Bw=[1, 0], Cz=[0, 1])
    with pytest.raises(gd.InputError, match=message):
        subspaces.friend(plant, spaces)
