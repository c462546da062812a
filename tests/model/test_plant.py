import numpy as np
import pytest
import scipy.signal

import geodec as gd

GOOD = {"A": [[0, 1], [0, 0]], "Bu": [0, 1], "Bw": [1, 0], "Cz": [1, 0]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": [[1, 2]]}, "A is 1 x 2 but must be square"),
        ({"Bu": [1, 2, 3]}, "Bu is 1 x 3 but must have 2 rows, one per state"),
        ({"Cy": [[1], [2]]}, "Cy is 2 x 1 but must have 2 columns"),
        ({"Dzu": [[1, 2]]}, "Dzu is 1 x 2 but must be 1 x 1, to match Cz and Bu"),
        ({"Dyw": [[1]]}, "Dyw is 1 x 1 but must be 0 x 1"),
        ({"A": [[0, np.nan], [0, 0]]}, "A has a NaN in row 1, column 2"),
        ({"Bw": [np.inf, 0]}, "Bw has an infinite entry"),
        ({"Cz": [1j, 0]}, "Cz has a complex entry"),
        ({"Cz": ["1", 0]}, "Cz has an entry that is not a real number: '1'"),
        ({"Bu": [None, 1]}, "Bu has an entry that is not a real number: None"),
        ({"A": [[1, 2], [3]]}, "A has rows of different lengths"),
        ({"A": np.zeros((2, 2, 2))}, "A has 3 dimensions"),
        ({"dt": -1}, "dt must be"),
        ({"states": ["a"]}, "states has 1 name for 2 signals"),
        ({"states": ["a", "a"]}, "'a' twice"),
        ({"units": {"speed": "m/s"}}, "no signal"),
    ],
)
def test_bad_input_names_the_matrix_and_the_cause(change, message):
    with pytest.raises(gd.InputError, match=message):
        gd.Plant(**GOOD | change)


def test_a_plant_is_immutable_and_owns_its_data():
    A = np.eye(2)
    plant = gd.Plant(**GOOD | {"A": A})
    A[0, 0] = 5
    assert plant.A[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        plant.A[0, 0] = 5
    with pytest.raises(AttributeError):
        plant.dt = 1


def test_selecting_replacing_and_transposing():
    plant = gd.examples.half_car()
    part = plant.select(disturbances=["road_rear"], regulated=[1])
    assert (part.disturbances, part.regulated) == (("road_rear",), ("body_pitch",))
    assert part.Bw.tolist() == plant.Bw[:, [1]].tolist() and "road_front" not in part.units
    assert plant.replace(Cy=np.eye(8)).measurements[7] == "y8"
    assert plant.dual().dual() == plant != part


def test_simulation_matches_scipy():
    system, u = gd.System([[0, 1], [-4, -1]], [0, 1], [1, 0], 0.5), np.sin(np.arange(50.0))
    expected = scipy.signal.lsim(
        (system.A, system.B, system.C, system.D), u, 0.1 * np.arange(50), interp=False
    )[1]
    assert system.simulate(u, step=0.1)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "arguments", [{"decay": -1}, {"damping": 1}, {"radius": 0}, {"center": 1}, {"decay": "1"}]
)
def test_bad_regions(arguments):
    with pytest.raises(gd.InputError, match="region"):
        gd.Region(**arguments)


def test_a_region_is_open():
    assert gd.Region(decay=1).contains([-2, -1, 0]).tolist() == [True, False, False]
    assert gd.Region(damping=0.5).contains([0, 0.5, -0.5, 0.9j, 1], dt=1).tolist() == [
        True,
        True,
        False,
        False,
        False,
    ]


def test_choosing_channels_of_a_periodic_plant_cuts_its_uncertain_terms_and_units():
    plant = gd.periodic.Plant(
        [[[1]], [[2]]], [[3, 4]], 1, 1, uncertain={"Bu": [[[[5, 6]], [[7, 8]]]]}, units={"u1": "V", "u2": "A"}
    )
    expected = gd.periodic.Plant(
        plant.A, 4, 1, 1, uncertain={"Bu": [[[[6]], [[8]]]]}, controls=["u2"], units={"u2": "A"}
    )
    assert gd.plant_from(plant, controls="u2") == expected
