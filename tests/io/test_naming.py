"""Every format and naming gives the same plant, and a doubt stops the reading."""

import numpy as np
import pytest
import scipy.io
from support import cases
from support.files import MATRICES, PLANT, WRITERS, written

import geodec as gd
from geodec.io import Options, ReadingWarning, read

NAMES = {
    "geodec": "A Bu Bw Cz Cy Dzu Dzw Dyw",
    "H-infinity": "A B2 B1 C1 C2 D12 D11 D21",
    "COMPleib": "A B B1 C1 C D12 D11 D21",
    "Chen": "A B E C2 C1 D2 D22 D1",
}
A, Bu, Bw, Cz, Cy = (np.array(MATRICES[name]) for name in ("A", "Bu", "Bw", "Cz", "Cy"))
WHOLE = {
    "A": A,
    "B": np.hstack([Bw, Bu]),
    "C": np.vstack([Cz, Cy]),
    "D": np.block([[PLANT.Dzw, PLANT.Dzu], [PLANT.Dyw, PLANT.Dyu]]),
    "dt": 0.1,
}


def renamed(naming):
    return dict(zip(NAMES[naming].split(), MATRICES.values(), strict=True)) | {"dt": 0.1}


@pytest.fixture
def load(tmp_path):
    return lambda values, **options: gd.load(written(tmp_path, "v7.mat", {"dt": 0.1} | values), **options)


@pytest.mark.parametrize("naming", NAMES)
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_and_naming_gives_the_same_plant(tmp_path, name, naming):
    plant, log = read(written(tmp_path, name, renamed(naming)))
    assert plant == PLANT
    assert any(naming in note for note in log.notes)
    assert not log.doubts


@pytest.mark.parametrize("name", ["plant.json", "v7.mat", "plant.m", "folder"])
def test_channels_make_a_plant_of_a_plain_system(tmp_path, name):
    path = written(tmp_path, name, WHOLE)
    assert gd.load(path) == gd.System(**WHOLE)
    plant = gd.load(path, disturbances=0, regulated="y1", measurements=[1, "y3"])
    assert plant == PLANT.replace(
        controls=["u2", "u3"], disturbances=["u1"], regulated=["y1"], measurements=["y2", "y3"]
    )


def test_channels_select_within_a_full_plant(load):
    assert load(MATRICES, controls=["u2"], measurements=[0]) == PLANT.select(controls=[1], measurements=[0])
    with pytest.raises(gd.InputError, match=r"controls: 2 is none of u1, u2 \(indices count from 0"):
        load(MATRICES, controls=[2])
    with pytest.raises(gd.InputError, match="--regulated"):
        load(WHOLE, controls=[2])


@pytest.mark.parametrize("letter", "EH")
def test_a_disturbance_matrix_beside_abc(load, letter):
    assert load({"A": A, "B": Bu, "C": Cz, letter: Bw, "D": 0}) == gd.Plant(A, Bu, Bw, Cz, dt=0.1)


def test_a_square_e_may_be_a_descriptor_system(load):
    values = {"A": A, "B": Bu, "C": Cz, "E": np.eye(3)}
    with pytest.raises(gd.InputError, match=r"descriptor.*--naming abce"):
        load(values)
    assert np.array_equal(load(values, naming="abce").Bw, np.eye(3))


@pytest.mark.parametrize("inputs", [("B", "E"), ("Bu", "Bw"), ("B", "B1")])
def test_ambiguous_outputs_name_the_flag_that_settles_them(load, inputs):
    values = {"A": A, inputs[0]: Bu, inputs[1]: Bw, "C1": Cz, "C2": Cy}
    with pytest.raises(gd.InputError, match=r"C1 and C2 are ambiguous.*--naming hinf.*--naming chen"):
        load(values)
    assert load(values, naming="hinf") == gd.Plant(A, Bu, Bw, Cz, Cy, dt=0.1)
    assert load(values, naming="chen") == gd.Plant(A, Bu, Bw, Cy, Cz, dt=0.1)


def test_mixed_conventions_stop_the_reading(load):
    values = renamed("H-infinity") | WHOLE
    with pytest.raises(gd.InputError, match=r"mix conventions.*--naming hinf"):
        load(values)
    with pytest.warns(ReadingWarning, match="ignored B, C, D"):
        assert load(values, naming="hinf") == PLANT
    with pytest.raises(gd.InputError, match="mix conventions"):
        load({"A": A, "B": Bu, "C": Cy, "E": Bw, "H": Cz})


@pytest.mark.parametrize("naming", ["A=F, Bu=G,Bw=L,Cz=H", {"A": "F", "Bu": "G", "Bw": "L", "Cz": "H"}])
def test_any_names_can_be_given_as_pairs(load, naming):
    assert load({"F": A, "G": Bu, "L": Bw, "H": Cz}, naming=naming) == gd.Plant(A, Bu, Bw, Cz, dt=0.1)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"A": A, "Bu": Bu, "Cz": Cz}, {}, "needs Bw; the file has dt, A, Bu, Cz"),
        ({"M": A}, {}, "no state matrix A"),
        (MATRICES, {"naming": "zhou"}, "naming must be"),
        (MATRICES, {"naming": "Bu=G"}, "no variable 'G'"),
        (MATRICES, {"naming": "Bq=Bu"}, "'Bq' is none of"),
        (MATRICES, {"variable": "P"}, "no variable 'P'"),
        (MATRICES, {"dt": -2}, "dt must be"),
        (MATRICES, {"encoding": "rot13"}, "not a known text encoding"),
        (MATRICES | {"Ts": 0.2}, {}, "dt = 0.1 and Ts = 0.2.*--dt"),
        (renamed("COMPleib") | {"B1": Bw[:2]}, {}, "Bw is 2 x 1 but must have 3 rows.*Bw is B1"),
        (MATRICES | {"A": A * np.nan}, {}, "A has a NaN"),
        (MATRICES | {"A": A * 1j}, {}, "A has a complex entry"),
        (MATRICES | {"Bu": "text"}, {}, "Bu has an entry that is not a real number"),
        (MATRICES | {"Bu": {"field": 1}}, {}, "Bu has an entry that is not a real number"),
    ],
)
def test_bad_input_is_named(load, values, options, message):
    with pytest.raises(gd.InputError, match=message):
        load(values, **options)


@pytest.mark.parametrize("change", [str.lower, str.upper, lambda name: name[0] + "_" + name[1:]])
def test_spelling_of_names_does_not_matter(tmp_path, change):
    values = {change(name): value for name, value in renamed("geodec").items()}
    assert gd.load(written(tmp_path, "v7.mat", values)) == PLANT


def test_small_scalars_beside_capital_matrices_are_parameters(load):
    values = {"A": A, "B": Bu, "C": Cz, "E": Bw, "a": 2.0, "c1": 0.3, "c2": 0.4, "h": 0.01}
    assert load(values) == gd.Plant(A, Bu, Bw, Cz, dt=0.1)


def test_a_misspelt_matrix_is_never_silently_zero(load, tmp_path):
    with pytest.warns(ReadingWarning, match="ignored Duz"):
        load(MATRICES | {"Duz": [[1, 1]]})
    for key in ("Duz", "control"):
        with pytest.raises(gd.InputError, match=key):
            gd.load(written(tmp_path, "plant.json", MATRICES | {key: [[1, 1]]}))


def test_the_time_domain_is_told(tmp_path):
    path = written(tmp_path, "v7.mat", MATRICES)
    with pytest.warns(ReadingWarning, match="continuous time is assumed"):
        assert gd.load(path).dt == 0
    assert not read(path, Options(dt=0))[1].doubts
    assert gd.load(written(tmp_path, "v7.mat", MATRICES | {"Ts": -1})).dt is True

    plant, log = read(written(tmp_path, "plant.json", MATRICES))
    assert plant.dt == 0 and not log.doubts
    assert "continuous time is assumed" in log.notes[-1]
    assert read(written(tmp_path, "plant.json", MATRICES | {"discrete": True}))[1].doubts

    plant, log = read(written(tmp_path, "plant.json", MATRICES | {"dt": 0.1}), Options(dt=0.5))
    assert plant.dt == 0.5
    assert "the file says discrete time, dt = 0.1" in log.notes[-1]


@pytest.mark.parametrize("name", ["plant.json", "v7.mat", "plant.npz", "plant.m", "plant.xlsx", "folder"])
def test_scalars_and_zero_feedthrough(tmp_path, name):
    values = {"A": -1, "Bu": [1, 2.5], "Bw": 3, "Cz": 4, "Dzu": 0, "Dzw": [], "dt": 0}
    assert gd.load(written(tmp_path, name, values)) == gd.Plant(-1, [[1, 2.5]], 3, 4)


@cases.needs_cases
@pytest.mark.filterwarnings("error::geodec.io.ReadingWarning")
def test_compleib_loads_with_no_options():
    paths = sorted((cases.FOLDER / "mat").glob("*.mat"))
    assert paths
    for path in paths:
        peer = scipy.io.loadmat(path)
        matrices = (peer[name] for name in ("A", "B", "B1", "C1", "C"))
        assert gd.load(path) == gd.Plant(*matrices, Dzw=peer["D11"], Dzu=peer["D12"], Dyw=peer["D21"])
