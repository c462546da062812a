import re

import numpy as np
import pytest
from support.cases import needs_cases, read

import geodec as gd
from geodec.periodic import Plant, System

I2 = np.eye(2)
PLANT = {"A": [I2, 2 * I2, 3 * I2], "Bu": [1, 0], "Bw": [0, 1], "Cz": [1, 1]}


def test_a_matrix_given_once_is_constant():
    system = System([I2, 2 * I2], [1, 0], [[0, 1]])
    assert (system.period, system.orders) == (2, (2, 2))
    assert system == System([I2, 2 * I2], [[[1], [0]]] * 2, [[[0, 1]]] * 2, np.zeros((2, 1, 1)))
    assert not system.B[1].flags.writeable


@pytest.mark.parametrize("orders", [(2, 1, 3), (0, 2), (1, 0, 0), (0, 0), (0,)])
def test_varying_sizes_survive_plain_lists(orders):
    rng = np.random.default_rng(0)
    then = np.roll(orders, -1)
    system = System(
        [rng.normal(size=shape) for shape in zip(then, orders, strict=True)],
        [rng.normal(size=(n, 2)) for n in then],
        [rng.normal(size=(3, n)) for n in orders],
        rng.normal(size=(len(orders), 3, 2)),
    )
    assert system.orders == orders
    assert System(*([m.tolist() for m in getattr(system, name)] for name in "ABCD")) == system
    assert "D[0]" in str(system)


def test_simulation_follows_the_steps():
    system = System([[[2]], [[3]]], 1, [[[1]], [[10]]], 0.5)
    assert system.simulate([1, 0, 0], x0=1, start=1).ravel().tolist() == [10.5, 4, 80]
    assert System.gain([[[2]], [[3]]]).simulate([1, 1, 1]).ravel().tolist() == [2, 3, 2]


def test_uncertain_terms_are_periodic_and_comparable():
    plant = Plant(**PLANT, uncertain={"A": [I2, [I2, -I2, I2]], "Bw": []})
    assert list(plant.uncertain) == ["A"]
    assert np.array_equal(plant.uncertain["A"], [[I2, I2, I2], [I2, -I2, I2]])
    assert plant == Plant(**PLANT, uncertain=plant.uncertain)
    assert plant != Plant(**PLANT, uncertain={"A": [I2, I2]})
    assert plant.Cy[2].shape == (0, 2)
    assert plant.path("w", "z").inputs == ("w1",)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Bu": [[[1], [0]]] * 2}, "Bu has no matrix for step 2"),
        ({"Bw": [I2, I2, np.ones((2, 3))]}, "Bw at step 2 is 2 x 3 but must be 2 x 2"),
        ({"A": [I2, np.eye(3), I2]}, "A at step 1 is 3 x 3"),
        ({"A": [I2, I2, I2 * np.nan]}, "A at step 2 has a NaN"),
        ({"uncertain": {"A": [I2, [I2, I2, np.eye(3)]]}}, 'uncertain["A"][1] at step 2 is 3 x 3'),
        ({"uncertain": {"A": [[I2, I2]]}}, 'uncertain["A"][0] has no matrix for step 2'),
        ({"uncertain": {"B": [I2]}}, "uncertain names 'B'"),
        ({"uncertain": {"Cy": [I2]}}, "the plant has no Cy"),
        ({"dt": 0}, "discrete time"),
    ],
)
def test_plant_errors_name_the_matrix_and_the_step(changes, message):
    with pytest.raises(gd.InputError, match=re.escape(message)):
        Plant(**PLANT | changes)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        (([np.ones((1, 2)), I2], 1, 1), "A at step 1 is 2 x 2 but must be 2 x 1"),
        (([np.ones((1, 2)), np.ones((2, 1))], 1, [1, 1]), "B at step 1 is 1 x 1"),
        (([0.5, 2.0], 1, 1), "A is a flat list"),
        ((I2, I2, I2, [I2, np.eye(3)]), "D at step 1 is 3 x 3"),
    ],
)
def test_system_errors_name_the_matrix_and_the_step(matrices, message):
    with pytest.raises(gd.InputError, match=re.escape(message)):
        System(*matrices)


@needs_cases
def test_the_collection_loads():
    for case in read("periodic"):
        assert Plant(**case["plant"]).period == len(case["expected"]["dim_v_star"])
