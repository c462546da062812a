"""Each example does what its docstring says, for the physical reason that it gives."""

import numpy as np
import pytest
from support import judge

import geodec as gd


def test_the_half_car_leaves_the_wheel_hop():
    design = gd.decouple(gd.examples.half_car(), "full_information")
    assert judge.same_modes(design.fixed_modes, [*np.roots([40, 150, 200e3])] * 2)
    assert gd.decouple(gd.examples.half_car(tyre_damping=0), "full_information").verdict == "unsolvable"


def test_the_half_car_follows_a_steady_road():
    plant = gd.examples.half_car()
    assert plant.path("w", "z")(0) @ [1, 1] == pytest.approx([1, 0], abs=1e-12)


@pytest.mark.parametrize("split", [0.2, 0.4, 0.5, 0.6, 0.9])
def test_the_tanks_have_an_unstable_zero_below_one_half(split):
    plant = gd.examples.four_tanks(split)
    drain = -plant.A[2, 2]
    design = gd.decouple(plant)
    assert judge.same_modes(design.fixed_modes, drain * (-1 + np.array([1, -1]) * (1 - split) / split))
    assert design.verdict == ("solvable" if split > 0.5 else "unsolvable")


@pytest.mark.parametrize("cells", [20, 80])
def test_the_rod_needs_a_unit_of_order_two(cells):
    assert gd.decouple(gd.examples.heated_rod(cells), "feedforward").controller.order == 2


def test_the_stage_has_a_double_zero_at_minus_one():
    plant = gd.examples.sampled_stage()
    assert gd.zeros(plant.path("u", "z")).tolist() == [-1, -1]


def test_names_and_loading():
    for name, summary in gd.examples.names().items():
        assert summary and gd.examples.load(name).units
    with pytest.raises(gd.InputError, match="half_car"):
        gd.examples.load("bicycle")
