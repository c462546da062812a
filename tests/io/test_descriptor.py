"""A mass matrix is never dropped: the model without it is another model."""

import json

import numpy as np
import pytest
import scipy.signal
import scipy.sparse
from support.files import MATRICES, PLANT, WRITERS, written

import geodec as gd
from geodec.io import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error::geodec.io.ReadingWarning")

MASS = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 2]])
A, Bu, Bw, Cz, Cy = (np.array(MATRICES[name]) for name in ("A", "Bu", "Bw", "Cz", "Cy"))
OWN = MATRICES | {"dt": 0.1}
HINF = {"A": A, "B1": Bw, "B2": Bu, "C1": Cz, "C2": Cy, "dt": 0.1}
PLAIN = {"A": A, "B": Bu, "C": Cz, "dt": 0.1}
SCRIPT = "Ts = 0; K = [2 -1; -1 2]; Bu = [1; 0]; Bw = [0; 1]; Cz = [1 0];\n"


def refused(name):
    return pytest.raises(gd.InputError, match=rf"\b{name} may be the mass matrix of a descriptor system")


@pytest.fixture
def load(tmp_path):
    return lambda values, **options: gd.load(written(tmp_path, "v7.mat", values), **options)


@pytest.fixture
def run(tmp_path):
    def load_script(text):
        (tmp_path / "plant.m").write_text(SCRIPT + text)
        return gd.load(tmp_path / "plant.m")

    return load_script


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_refuses_all_but_the_identity(tmp_path, name):
    with refused("E"):
        gd.load(written(tmp_path, name, OWN | {"E": MASS}))
    assert gd.load(written(tmp_path, name, OWN | {"E": np.eye(3)})) == PLANT


@pytest.mark.parametrize("name", ["e", "M", "E0", "Mass", "mass_matrix", "MassMatrix", "Emat", "descriptor"])
def test_other_names(load, name):
    with refused(name):
        load(OWN | {name: MASS})


@pytest.mark.parametrize(
    ("values", "options", "name"),
    [
        (HINF | {"E": MASS}, {}, "E"),
        (HINF | {"E": MASS}, {"naming": "hinf"}, "E"),
        (PLAIN | {"E": MASS}, {"naming": "abcd"}, "E"),
        (PLAIN | {"M": MASS}, {}, "M"),
        (PLAIN | {"E": Bw, "M": MASS}, {}, "M"),
        ({"plant": OWN | {"E": MASS}}, {}, "plant.E"),
        (OWN | {"sys": {"A": A, "E": MASS}}, {}, "sys.E"),
        (OWN | {"E": scipy.sparse.csc_array(MASS)}, {}, "E"),
        (OWN | {"E": np.diag([1, 1, 0])}, {}, "E"),
        (OWN | {"E": np.dstack([np.eye(3), MASS])}, {}, "E"),
        ({"Ap": A, "Ep": MASS, "Bu": Bu, "Bw": Bw, "Cz": Cz}, {"naming": "A=Ap"}, "Ep"),
        ({"A": -1, "Bu": 1, "Bw": 1, "Cz": 1, "E": 2}, {}, "E"),
    ],
)
def test_other_layouts(load, values, options, name):
    with refused(name):
        load(values, **options)


def test_what_is_no_mass_matrix(load):
    assert load(OWN | {"E": np.zeros((0, 0)), "M": np.ones((2, 2)), "Q": MASS, "mass": 3.0}) == PLANT
    assert load(OWN | {"other": {"A": 2 * A, "E": MASS}}) == PLANT
    assert load(HINF | {"E": np.eye(3)}) == load(HINF)
    assert load({"A": -1, "Bu": 1, "Bw": 1, "Cz": 1, "dt": 0, "M": 2, "e": 3}) == gd.Plant(-1, 1, 1, 1)


def test_a_mass_matrix_that_cannot_be_read(tmp_path):
    with refused("E"):
        gd.load(written(tmp_path, "plant.npz", OWN | {"E": scipy.sparse.csc_matrix(MASS)}))


def test_a_mass_matrix_added_to_a_saved_plant(tmp_path):
    (tmp_path / "plant.json").write_text(json.dumps(gd.io.encode(PLANT) | {"E": MASS.tolist()}))
    with refused("E"):
        gd.load(tmp_path / "plant.json")


@pytest.mark.parametrize(
    ("values", "options", "flag", "settled"),
    [
        ({"B": Bu, "C1": Cy, "C2": Cz, "D2": 0}, {}, "--naming chen", "chen"),
        ({"B": Bu, "C1": Cz, "C2": Cy}, {"naming": "hinf"}, "Bw=NAME", "Bw=E,Cz=C1,Cy=C2"),
    ],
)
def test_a_square_e_that_may_be_the_disturbance_matrix(load, values, options, flag, settled):
    values = values | {"A": A, "E": MASS, "dt": 0}
    with pytest.warns(ReadingWarning, match=f"descriptor.*{flag}"):
        assert load(values, **options) == load(values, naming=settled) == gd.Plant(A, Bu, MASS, Cz, Cy)
    load(values, naming=settled)
    load(values | {"E": np.eye(3)}, **options)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("E = [2 0; 0 3]; A = -K - 0.1*E;", "E"),
        ("M = [2 0; 0 3]; A = -K; solved = M\\A;", "M"),
        ("M = [2 0; 0 3]; A = -M\\K; A = -K;", "M"),
        ("E = [2 1; 1 3]; A = -K./E;", "E"),
        ("A = -K; E = sparse([2 0; 0 3]);", "E"),
        ("A = -K; E = eig(A); E = [2 0; 0 3];", "E"),
        ("A = -K; J = [2 0; 0 3]; sys = dss(A, Bu, Cz, 0, J);", "sys.E"),
    ],
)
def test_a_script_with_a_mass_matrix(run, text, name):
    with refused(name):
        run(text)


@pytest.mark.parametrize(
    "text",
    [
        "M = [2 0; 0 4]; A = -M \\ K;",
        "E = [2 0; 0 4]; A = -K; A = inv(E)*A;",
        "M = [2 0; 0 4]; Mi = M^-1; A = -Mi*K; A(1, 1) = -1;",
        "A = [-1 0.5; 0.25 -0.5]; E = eig(A); M = ctrb(A, Bu);",
        "A = [-1 0.5; 0.25 -0.5]; [n, m] = size(Bu); e = norm(A);",
        "A = [-1 0.5; 0.25 -0.5]; [F, S, E] = lqr(A, Bu, K, 1);",
    ],
)
def test_a_script_whose_model_is_solved_for_the_derivative(run, text):
    assert run(text).A.tolist() == [[-1, 0.5], [0.25, -0.5]]


def test_an_m_that_a_is_computed_from_may_be_either(run):
    with pytest.warns(ReadingWarning, match="M is taken for a step in computing A"):
        run("M = [2 0; 0 3]; A = -K - 0.1*M;")


def test_an_m_of_unknown_size_is_not_dropped_in_silence(run):
    with pytest.warns(ReadingWarning, match="ignored M"):
        run("A = -K; M = sparse(K);")


def test_a_controller(tmp_path):
    def load(values):
        return gd.load_controller(written(tmp_path, "v7.mat", values))

    suffixed = {"Ak": A, "Bk": Bu, "Ck": Cz, "dt": 0.1}
    for values, name in ((PLAIN, "E"), (PLAIN, "M"), (suffixed, "Ek")):
        with refused(name):
            load(values | {name: MASS})
    assert load(suffixed | {"M": MASS}) == load(PLAIN)
