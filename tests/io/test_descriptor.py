"""A mass matrix is read or asked about, and never dropped: the model without it is another model."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse
from support.files import MATRICES, PLANT, WRITERS, written

import geodec as gd
from geodec.io import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error::geodec.io.ReadingWarning")

MASS = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 0]])
A, Bu, Bw, Cz, Cy = (np.array(MATRICES[name]) for name in ("A", "Bu", "Bw", "Cz", "Cy"))
OWN = MATRICES | {"dt": 0.1}
HINF = {"A": A, "B1": Bw, "B2": Bu, "C1": Cz, "C2": Cy, "dt": 0.1}
PLAIN = {"A": A, "B": Bu, "C": Cz, "dt": 0.1}
SCRIPT = "Ts = 0; K = [2 -1; -1 2]; Bu = [1; 0]; Bw = [0; 1]; Cz = [1 0];\n"
DESCRIPTOR_PLANT = PLANT.replace(E=MASS)
DESCRIPTOR_SYSTEM = gd.System(**PLAIN, E=MASS)


def asked(name, flags=""):
    return pytest.raises(gd.InputError, match=rf"\b{name} may be the mass matrix of a descriptor.*{flags}")


@pytest.fixture
def load(tmp_path):
    return lambda values, **options: gd.load(written(tmp_path, "v7.mat", values), **options)


@pytest.fixture
def run(tmp_path):
    def load_script(text, start=SCRIPT, **options):
        (tmp_path / "plant.m").write_text(start + text)
        return gd.load(tmp_path / "plant.m", **options)

    return load_script


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_reads_e(tmp_path, name):
    assert gd.load(written(tmp_path, name, OWN | {"E": MASS})) == DESCRIPTOR_PLANT


@pytest.mark.parametrize("name", ["plant.json", "v7.mat", "plant.npz", "plant.m", "plant.xlsx", "folder"])
def test_a_system_or_a_controller_with_e(tmp_path, name):
    path = written(tmp_path, name, PLAIN | {"E": MASS})
    assert gd.load(path, naming="descriptor") == gd.load_controller(path) == DESCRIPTOR_SYSTEM


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz", ".m"])
@pytest.mark.parametrize(
    "model", [DESCRIPTOR_PLANT, DESCRIPTOR_SYSTEM, gd.System(-1, 1, 1, E=2), gd.Plant(-1, 1, 1, 1, E=0)]
)
def test_a_saved_model_reads_back(tmp_path, model, suffix):
    gd.save(model, path := tmp_path / f"model{suffix}")
    assert gd.load(path) == model
    if isinstance(model, gd.System):
        assert gd.load_controller(path) == model
    if suffix == ".m":
        assert "= dss(A, " in path.read_text() and ", E, Ts);" in path.read_text()


@pytest.mark.parametrize("name", ["e", "M", "E0", "Mass", "mass_matrix", "MassMatrix", "Emat", "descriptor"])
def test_another_name_is_a_question(load, name):
    with asked(name, f"--naming E={name}.*--naming E=none"):
        load(OWN | {name: MASS})
    assert load(OWN | {name: MASS}, naming=f"E={name}") == DESCRIPTOR_PLANT
    assert load(OWN | {name: MASS}, naming="E=none") == load(OWN | {name: MASS}, naming={"E": None}) == PLANT


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (HINF | {"E": MASS}, {}),
        (HINF | {"E": MASS}, {"naming": "hinf"}),
        (HINF | {"J": MASS}, {"naming": "hinf,E=J"}),
        (PLAIN | {"E": MASS}, {"naming": "abcd"}),
        (PLAIN | {"E": MASS, "Bw": Bw}, {}),
        (PLAIN | {"E": MASS, "H": Bw}, {}),
        (PLAIN | {"E": Bw, "M": MASS}, {"naming": "E=M"}),
        ({"plant": OWN | {"E": MASS}}, {}),
        (OWN | {"sys": {"A": A, "E": MASS}}, {}),
        (OWN | {"E": scipy.sparse.csc_array(MASS)}, {}),
        ({"Ap": A, "Ep": MASS, "Bu": Bu, "Bw": Bw, "Cz": Cz, "dt": 0}, {"naming": "A=Ap"}),
        ({"Ap": A, "Ep": MASS, "Bp": Bu, "Cp": Cz, "dt": 0}, {"naming": "descriptor"}),
        ({"a": A, "e": MASS, "b": Bu, "c": Cz, "dt": 0}, {"naming": "descriptor"}),
    ],
)
def test_other_layouts(load, values, options):
    assert np.array_equal(load(values, **options).E, MASS)


def test_a_square_e_beside_abc_could_be_either(load):
    with pytest.raises(gd.InputError, match=r"--naming descriptor.*--naming abce"):
        load(PLAIN | {"E": MASS})
    assert load(PLAIN | {"E": MASS}, naming="abce") == gd.Plant(A, Bu, MASS, Cz, dt=0.1)


def test_the_question_keeps_the_flag_that_was_given(load):
    with asked("M", "--naming hinf,E=M.*--naming hinf,E=none"):
        load(HINF | {"M": MASS}, naming="hinf")


def test_two_mass_matrices(load):
    with asked("sys.E"):
        load(OWN | {"E": 2 * MASS, "sys": {"A": A, "E": MASS}})
    with pytest.warns(ReadingWarning, match="M is ignored"):
        assert load(OWN | {"E": MASS, "M": 2 * MASS}) == DESCRIPTOR_PLANT


def test_what_is_no_mass_matrix(load):
    assert load(OWN | {"E": np.zeros((0, 0)), "M": np.ones((2, 2)), "Q": MASS, "mass": 3.0}) == PLANT
    assert load(OWN | {"other": {"A": 2 * A, "E": MASS}}) == PLANT
    assert load(OWN | {"E": np.eye(3)}) == PLANT
    assert load(HINF | {"E": np.eye(3)}) == load(HINF)
    assert load({"A": -1, "Bu": 1, "Bw": 1, "Cz": 1, "dt": 0, "M": 2, "e": 3}) == gd.Plant(-1, 1, 1, 1)


def test_a_mass_matrix_that_cannot_be_read(tmp_path, run):
    with asked("E", "pickled"):
        gd.load(written(tmp_path, "plant.npz", OWN | {"E": scipy.sparse.csc_matrix(MASS)}))
    with asked("E", "uses sparse.*E=none"):
        run("A = -K; E = sparse([2 0; 0 3]);")
    with asked("dss", "E=NAME"):
        run("A = -K; sys = dss(A, Bu, Cz, 0, sparse(K));")
    with pytest.warns(ReadingWarning, match="ignored M"):
        run("A = -K; M = sparse(K);")


@pytest.mark.parametrize("change", [{"A": np.dstack([A, A]), "E": MASS}, {"E": np.dstack([np.eye(3), MASS])}])
def test_a_periodic_model_has_no_mass_matrix(load, change):
    with pytest.raises(gd.InputError, match=r"periodic model cannot have a mass matrix.*E=none"):
        load({"A": A, "Bu": Bu, "Bw": Bw, "Cz": Cz, "dt": 1} | change)


@pytest.mark.parametrize(
    ("values", "options", "flag", "settled"),
    [
        ({"B": Bu, "C1": Cy, "C2": Cz, "D2": 0}, {}, "--naming chen", "chen"),
        ({"B": Bu, "C1": Cz, "C2": Cy}, {"naming": "hinf"}, "--naming hinf,Bw=E", "hinf,Bw=E"),
    ],
)
def test_a_square_e_that_may_be_the_disturbance_matrix(load, values, options, flag, settled):
    values = values | {"A": A, "E": MASS, "dt": 0}
    with pytest.warns(ReadingWarning, match=f"descriptor.*{flag}"):
        assert load(values, **options) == load(values, naming=settled) == gd.Plant(A, Bu, MASS, Cz, Cy)
    load(values, naming=settled)
    load(values | {"E": np.eye(3)}, **options)


@pytest.mark.parametrize(
    "text",
    [
        "E = [2 1; 1 3]; A = -K - 0.1*E;",
        "E = [2 1; 1 3]; A = -K./E;",
        "A = -K; E = eig(A); E = [2 1; 1 3];",
        "A = -K; J = [2 1; 1 3]; sys = dss(A, Bu, Cz, 0, J);",
    ],
)
def test_a_script_with_a_mass_matrix(run, text):
    plant = run(text)
    assert isinstance(plant, gd.Plant) and plant.E.tolist() == [[2, 1], [1, 3]]


def test_dss_says_which_e_is_meant(run):
    start = "A = -eye(2); B = [1; 0]; C = [0 1]; E = [2 1; 1 3];"
    system = gd.System(-np.eye(2), [1, 0], [0, 1], E=[[2, 1], [1, 3]])
    assert run("G = dss(A, B, C, 0, E, 0.5)", start) == dataclasses.replace(system, dt=0.5)
    assert run("G = ss(A, B, C, 0); G.e = E;", start) == system
    with pytest.raises(gd.InputError, match="E is square"):
        run("G = ss(A, B, C, 0)", start)
    with pytest.warns(ReadingWarning, match="M is not in the object.*--naming E=M"):
        run("M = E; clear E; G = ss(A, B, C, 0)", start)


@pytest.mark.parametrize("text", ["A = -K; solved = M\\A;", "A = -M\\K; A = -K;"])
def test_a_script_with_an_m_that_is_not_in_a(run, text):
    with asked("M"):
        run("M = [2 0; 0 3];" + text)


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
    plant = run(text)
    assert plant.A.tolist() == [[-1, 0.5], [0.25, -0.5]] and plant.E is None


def test_an_m_that_a_is_computed_from_may_be_either(run):
    with pytest.warns(ReadingWarning, match="M is taken for a step in computing A.*--naming E=M"):
        run("M = [2 0; 0 3]; A = -K - 0.1*M;")


def test_a_controller(tmp_path):
    def load(values):
        return gd.load_controller(written(tmp_path, "v7.mat", values))

    suffixed = {"Ak": A, "Bk": Bu, "Ck": Cz, "dt": 0.1}
    assert load(suffixed | {"Ek": MASS}) == DESCRIPTOR_SYSTEM
    with asked("M", "name it E"):
        load(PLAIN | {"M": MASS})
    assert load(suffixed | {"M": MASS}) == load(PLAIN)
