"""MATLAB scripts mean what they mean in MATLAB, or are refused."""

import numpy as np
import pytest

import geodec as gd
from geodec.io.matlab.scripts import expressions

REST = "\nB = 1; C = 1;"


@pytest.fixture
def script(tmp_path):
    def write(text):
        (tmp_path / "script.m").write_text(text, "utf-8")
        return tmp_path / "script.m"

    return write


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("K = [1 -2]", [[1, -2]]),
        ("K = [1 - 2, 1-2, 1 + -2 +3]", [[-1, -1, -1, 3]]),
        ("K = [1, 2 % first; row's end\n  3 4;\n];", [[1, 2], [3, 4]]),
        ("K = [1 ... the rest\n -2; 3, ...\n 4]", [[1, -2], [3, 4]]),
        ("K = [1...\n2]", [[1, 2]]),
        ("K = [1/3 -2/5 1e-3 .5 5. 1D2 \u22121]", [[1 / 3, -0.4, 0.001, 0.5, 5, 100, -1]]),
        ("K = [1 2]'; % it's a column", [[1], [2]]),
        ("a = [1 2]; K = [a' a.' -a']", [[1, 1, -1], [2, 2, -2]]),
        ("a = 2; K = [a (3) a*(1 -3)]", [[2, 3, -4]]),
        ("K = [eye(2) zeros(2, 1); ones([1 3])]", [[1, 0, 0], [0, 1, 0], [1, 1, 1]]),
        ("K = [-2^2, 2^-1, 2^3^2, 1./[2 4], 2.^[1 2]]", [[-4, 0.5, 64, 0.5, 0.25, 2, 4]]),
        ("M = [2 0; 0 4]; K = [M\\[2; 2], ([2 2]/M)', inv(M)*[2; 2]]", [[1, 1, 1], [0.5, 0.5, 0.5]]),
        ("K = [1 1; 0 1]^3 + diag([1 2]) + diag(5, -1)", [[2, 3], [5, 3]]),
        ("K = blkdiag(1, kron([1 2], 2))", [[1, 0, 0], [0, 2, 4]]),
        ("K = zeros(2); K(1, 2) = 5; K(end, :) = [1; 2]; K(1, 3) = 7", [[0, 5, 7], [1, 2, 0]]),
        ("M = [1 2 3; 4 5 6]; v = 1:2:5; K = [M(2, 2:end) v(end) size(M, 1)]", [[5, 6, 5, 2]]),
        ("K = [1 2]; M = K; M(1) = 9;", [[1, 2]]),
        ("p.m = 4; p.k = sqrt(p.m) * cos(pi); K = [[], p.k]", [[-2]]),
        ("K = 1\n%{\nK = 2\n%{\n%}\nK = 3\n%}\n# K = 4", [[1]]),
        ("clear all; close all; clc\nK = 1, K = 2; disp('K = 3; %'); K", [[2]]),
        ("function K = gain()\n  K = 1;\nend\nfunction K = other()\n  K = 2;\nend", [[1]]),
        ("K = eye(2); K = K([true true], :)", [[1, 0], [0, 1]]),
        ("v = [4 5 6]; m = logical([1 0 1])'; K = [v(m) v(true(1, 2)) v(+true(1, 2))]", [[4, 6, 4, 5, 4, 4]]),
        ("K = [4 5 6]; K([false true]) = 0; K(1) = true + true", [[2, 0, 6]]),
        (
            "X = ones(2, 3); [r, c] = size(X); [~, d] = size(X); K = horzcat(r, c, d, numel(eye(3)))",
            [[2, 3, 3, 9]],
        ),
        ("K = vertcat(sind(90), cosd(90), atan(0), rad2deg(pi))", [[1], [0], [0], [180]]),
        ("G = ss(1, 2, 3, 4); K = [G.a G.B G.ts]", [[1, 2, 0]]),
        ("K = 1; f = @(x) x + 1; [V, L] = eig(K); P = lyap(K, 1); bode(P)", [[1]]),
    ],
)
def test_values(script, text, expected):
    assert np.array_equal(gd.load_controller(script(text), variable="K").D, expected)


def test_a_model_with_names(script):
    text = """
        m = 2; k = 8;
        car.A = [0 1; -k/m 0]; car.Bu = [0; 1/m]; car.Bw = [0 1]'; car.Cz = [1 0]; car.Dzu = [];
        car.states = {'height', 'it''s speed'}'; car.controls = ["force"]; car.name = ['quarter ' 'car'];
        car.units = struct('force', 'N'); car.Ts = 0;
    """
    names = {"states": ["height", "it's speed"], "controls": ["force"], "units": {"force": "N"}}
    assert gd.load(script(text)) == gd.Plant(
        [[0, 1], [-4, 0]], [0, 0.5], [0, 1], [1, 0], name="quarter car", **names
    )


@pytest.mark.parametrize(
    "text", ["A = {1, 2}", "A{1} = 1; A{2} = 2", "A = 1; A(:,:,2) = 2", "A = cat(3, 1, 2)"]
)
def test_periodic_matrices(script, text):
    assert gd.load(script(text + REST)) == gd.periodic.System([[[1]], [[2]]], 1, 1)


def test_the_sample_time_belongs_to_the_matrices(script):
    assert gd.load(script("G = ss(2, 1, 1, 0, 0.5, 'InputName', {'w'})")) == gd.System(
        2, 1, 1, 0, 0.5, inputs=["w"]
    )
    assert gd.load(script("A = 2;" + REST + "G = ss(A, B, C, 0, 0.5);")).dt == 0.5
    assert gd.load(script("A = 2; Ts = 0.5;" + REST + "G = ss(A, B, C, 0); Gd = c2d(G, Ts);")).dt == 0
    assert gd.load(script("A = 2; Ts = 0.5;" + REST + "[Phi, Gamma] = c2d(A, B, Ts);")).dt == 0
    path = script("A = 2; Ts = 0.5;" + REST + "bode(c2d(K, Ts));")
    with pytest.raises(gd.InputError, match=r"Ts may belong to another.*--dt"):
        gd.load(path)
    assert gd.load(path, dt=0).dt == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\nA = [1 2; 3]", "A cannot be read from line 3: row 2 has length 1"),
        ("A = [1,,2]", "not understood"),
        ("A = [1 2", "line 1 lacks a closing ]"),
        ("A = 1)", "closes nothing"),
        ("A = 1 + 2i", "complex"),
        ("A = 1/0", "infinite"),
        ("A = 1; A = expm(A)", "uses expm"),
        ("M = rand(2); A = M + 1", "uses M, which cannot be read from line 1: it uses rand"),
        ("A = 1; A += 1", "not understood"),
        ("A = 1; A(A > 0) = 2", "not understood"),
        ("A = 1; [A, X] = balance(A)", "several results"),
        ("A = 1; clear A", "needs A|no state matrix"),
        ("A = 1; A(1, :) = []", "differ in size"),
        ("A = 1\nfor k = 1:3\n A = 2 * A\nend", "line 3.*loop.*never run"),
        ("A = 1; if (A == 1) A = 2; end", "never run"),
        ("A = 1; run parameters", "never run"),
        ("A = 1; load('other.mat')", "never run"),
        ("A = 1; eval('A = 2')", "never run"),
        ("m = [true true]; m(1) = 2; A = m(1)", "mixes numbers and truth values"),
        ("A = zeros(1e6)", "1000000 x 1000000; the limit"),
        ("A = 1; A(1e6, 1e6) = 1", "the limit"),
        ("A = 1:1e12", "the limit"),
        ("A = zeros(2000)^1e9", "multiplications"),
        ("A = zeros(5000);" * 9, "entries in all"),
        ("s.a = 1;" + "s.a = s; s.b = s;" * 15, "the limit"),
        ("A = " + "(" * 500, "nested more than"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals(script, text, message):
    with pytest.raises(gd.InputError, match=message):
        gd.load(script(text + REST))


def test_nothing_is_run(script, tmp_path):
    path = script(f"A = 1; dt = 0; mkdir('{tmp_path / 'ran'}');" + REST)
    system, log = gd.io.read(path)
    assert system == gd.System(1, 1, 1)
    assert "skipped statements" in log.notes[0]
    assert not (tmp_path / "ran").exists()


def test_plain_rows_are_read_in_bulk(script, monkeypatch):
    monkeypatch.setattr(expressions, "TERMS", 300)
    assert gd.load_controller(script("K = [" + ("-1.5e0 " * 50 + "... \n 2;\n") * 50 + "]")).D.shape == (
        50,
        51,
    )
    with pytest.raises(gd.InputError, match="over 300 statements"):
        gd.load_controller(script("K = [" + "1/2 " * 200 + "]"))


@pytest.mark.parametrize("text", ["run x;" * 20, "clear x* y*;" * 10, "f(" + "g(1), " * 300 + ")"])
def test_what_is_not_evaluated_counts_towards_the_limit(script, monkeypatch, text):
    monkeypatch.setattr(expressions, "TERMS", 300)
    with pytest.raises(gd.InputError, match="over 300 statements"):
        gd.load(script("".join(f"v{i} = 1;" for i in range(20)) + text))


def test_any_edit_gives_a_value_or_an_input_error(script):
    text = "p.a=[1 2;3 4]';K=[p.a(end,:) -1./2^2;ones(1,size(p.a,2)) 1:1];c={'a',\"b\"};K(1,2)=diag(3,0);"
    random, refused = np.random.default_rng(3), 0
    for _ in range(1000):
        characters = list(text)
        for place in random.integers(len(text), size=2):
            characters[place] = random.choice(
                [*"[](){}:;,.'\"=-^\\ \n019Kp", "", "end", "[]", "1e999", "cat"]
            )
        try:
            gd.load_controller(script("".join(characters)))
        except gd.InputError:
            refused += 1
    assert 100 < refused < 1000


@pytest.mark.parametrize(
    "text",
    [
        "x = a '; K = 2; y = a ';",
        "x = (a + 1) '; K = 2; y = [a a] ';",
        "x = abs(a '); K = 2; y = abs(a ');",
        "x = [abs(a ') 1]; K = 2; y = a ';",
        "x = a ...\n '; K = 2; y = a ';",
        "x = \"s\"'; K = 2; y = a';",
        "a * a '; K = 2; y = a ';",
        "if a ' > 0, end, K = 2; y = a ';",
        "for k = a ', end, K = 2; y = a ';",
        "if a, else x = a '; end, K = 2; y = a ';",
        "K = 2 * a '; % it's 2",
    ],
)
def test_a_quote_after_a_value_and_a_space_is_a_transpose(script, text):
    assert gd.load_controller(script("a = 1; K = 1;\n" + text), variable="K").D == 2


@pytest.mark.parametrize(
    "text",
    [
        "disp '; K = 2; '",
        "legend a '; K = 2; ' '; K = 3; '",
        "x = [a '; K = 2; )']; y = {a '; K = 2; )'};",
        "f = @(x) '; K = 2; ';",
        "switch '; K = 2; ', case '; K = 2; ', otherwise disp '; K = 2; ', end",
        "if (a) disp '; K = 2; ', elseif a disp '; K = 2; ', end",
    ],
)
def test_a_quote_in_a_command_or_a_list_starts_a_string(script, text):
    assert gd.load_controller(script("a = 1; K = 1;\n" + text), variable="K").D == 1


@pytest.mark.parametrize(
    ("text", "matrices"),
    [
        ("[A, B, C, D] = tf2ss([2 4], [2 6 8])", ([[-3, -4], [1, 0]], [1, 0], [1, 2], 0)),
        ("b = [0 0 4 2]; a = [0 2 6]; [a b c d] = tf2ss(b, a)", (-3, 1, -5, 2)),
        ("[A, B, C, ~] = tf2ss([0 1; 1 0], [1; 3; 4])", ([[-3, -4], [1, 0]], [1, 0], [[0, 1], [1, 0]], 0)),
        ("[F, G, H, J] = tf2ss(1, [1 2]); P = ss(F, G, H, J, 0.5)", (-2, 1, 1, 0, 0.5)),
    ],
)
def test_tf2ss_gives_the_controller_form(script, text, matrices):
    assert gd.io.read(script(text))[0] == gd.System(*matrices)


@pytest.mark.parametrize(
    "call",
    ["([1 2 3], [1 2])", "(1, 2)", "(1, [0 0])", "(1, eye(2))", "([], [1 2])", "(G)", "(1, [1 2]) + 1", ""],
)
def test_tf2ss_of_anything_else_spoils_its_results(script, call):
    with pytest.raises(gd.InputError, match="A cannot be read from line 2"):
        gd.load(script(f"A = 1; B = 1; C = 1;\n[A, B, C, D] = tf2ss{call}"))


def test_tf2ss_beside_a_transfer_function(script):
    assert gd.io.read(script("G = tf(1, [1 1]); [Af, Bf, Cf, Df] = tf2ss(1, [1 2 3]);"))[0].order == 1
    path = script("G = tf(1, [1 0.5 0], 0.1); [A, B, C, D] = tf2ss(1, [1 0.5 0]);")
    with pytest.raises(gd.InputError, match=r"G is discrete.*--dt"):
        gd.load(path)
    assert gd.io.read(path, gd.io.Options(dt=0.1))[0].dt == 0.1
