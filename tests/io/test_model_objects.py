"""From a model object's properties to a system or a plant, with its dead times."""

from contextlib import suppress

import numpy as np
import pytest
from click.testing import CliRunner

import geodec as gd
from geodec.cli import main
from geodec.io import Log, Options, reading
from geodec.io.assembly import objects
from geodec.io.matlab import layouts
from geodec.io.variables import ModelObject, Scope, Unreadable

LAGS = {
    "A": np.diag([-1.0, -0.5]),
    "B": np.array([[1.0, 2], [3, 4]]),
    "C": np.array([[1.0, 0], [0, 2]]),
    "D": np.array([[0.0, 1], [0, 0]]),
}
DELAYS = {"InputDelay": np.array([[2.0], [0]]), "OutputDelay": 1, "IODelay": np.array([[0.0, 3], [1, 0]])}
TOTALS = np.array([[3, 4], [4, 1]])
CHANNELS = {"disturbances": 1, "regulated": 0, "measurements": [0, 1]}


def read(properties, **flags):
    options, log = Options(**flags), Log()
    system = objects.system(Scope(ModelObject(properties), "G."), options, log)
    return reading.adjusted(system, options, log), log


def table(*rows):
    return [[np.array(entry, ndmin=2) for entry in row] for row in rows]


def test_a_transfer_matrix_with_a_common_denominator():
    tops = table([[1], [1, 0]], [[0], [2, 0, 0]])
    system, _ = read({"Numerator": tops, "Denominator": np.array([1, 3, 2]), "InputName": ["a", ""]})
    np.testing.assert_allclose(system(2), np.array([[1, 2], [0, 8]]) / 12, atol=1e-15)
    assert system.inputs == ("a", "u2")


def test_powers_of_the_delay_operator():
    filter_ = {"Numerator": np.array([1, 2]), "Denominator": np.array([1, 0.5, 0.25]), "Ts": 0.1}
    np.testing.assert_allclose(read(filter_)[0](2), 4 / 5.25)
    np.testing.assert_allclose(read(filter_ | {"Variable": "z^-1"})[0](2), 8 / 5.25)


def test_zeros_poles_and_gains():
    roots = {"Z": table([[], [-2, -3]]), "P": table([[-1 + 1j, -1 - 1j], [-4]]), "K": np.array([[5, 2]])}
    np.testing.assert_allclose(read(roots)[0](1), [[1, 2 * 12 / 5]])


@pytest.mark.parametrize("Ts", [0.1, -1])
def test_discrete_dead_times_become_states(Ts):
    system, log = read(LAGS | DELAYS | {"Ts": Ts})
    np.testing.assert_allclose(system(1.5j), gd.System(**LAGS)(1.5j) * 1.5j**-TOTALS, atol=1e-14)
    assert (system.dt, log.doubts) == (True if Ts < 0 else Ts, [])


def test_continuous_dead_times_are_sampled_or_doubted():
    properties = LAGS | DELAYS | {"Ts": 0}
    bare, log = read(properties, **CHANNELS)
    [doubt] = log.doubts
    assert "G.InputDelay, G.OutputDelay, G.IODelay" in doubt and "--sample T" in doubt

    plant, log = read(properties, **CHANNELS, sample=0.4)
    expected = bare.sampled(0.4, TOTALS)
    for path in ("uz", "wz", "uy", "wy"):
        np.testing.assert_allclose(plant.path(*path)(1.5j), expected.path(*path)(1.5j), atol=1e-14)
    assert not log.doubts


def test_dead_times_follow_their_signals():
    names = {"InputName": ["flow", "load"], "OutputName": ["level", "flow"]}
    properties = LAGS | names | {"Ts": 0, "InputDelay": np.array([1, 0]), "OutputDelay": np.array([5, 2])}
    plant, _ = read(properties, controls="load", regulated="flow", sample=1)
    bare, _ = read(LAGS | names, controls="load", regulated="flow")
    assert plant == bare.sampled(1, {"w:flow": 1, "z:flow": 2})


@pytest.mark.parametrize(("Ts", "sample"), [(0, 1), (1, None)])
def test_the_users_dead_times_replace_those_of_the_file(Ts, sample):
    plant, log = read(LAGS | DELAYS | {"Ts": Ts}, **CHANNELS, sample=sample, delays={"u1": 2})
    assert plant == read(LAGS | {"Ts": Ts}, **CHANNELS)[0].sampled(1, {"u1": 2})
    assert any("take the place of those in G.InputDelay" in note for note in log.notes)


def test_load_samples_a_file(tmp_path):
    (path := tmp_path / "lag.m").write_text("G = ss(-1, [1 2], 1, 0, 'InputDelay', [0.25 0]);")
    with pytest.warns(gd.io.ReadingWarning, match="sample=T"):
        bare = gd.load(path, disturbances=1)
    assert gd.load(path, disturbances=1, sample=0.1) == bare.sampled(0.1, {"u1": 0.25})
    assert gd.load(path, disturbances=1, sample=0.1, delays={"y1": 1}) == bare.sampled(0.1, {"y1": 1})


@pytest.mark.parametrize(("flags", "status"), [([], 3), (["--delay", "u1=0"], 0)])
def test_discretize_checks_the_loop_with_the_dead_times_of_the_file(tmp_path, flags, status):
    (tmp_path / "lag.m").write_text("G = ss(-1, [1 2], 1, 0, 'InputDelay', [1 0]);")
    (tmp_path / "gain.m").write_text("K = -5;")
    files = [str(tmp_path / name) for name in ("lag.m", "gain.m")]
    command = ["discretize", *files, "--disturbances", "1", "--using", "state", "--sample", "0.1", *flags]
    assert CliRunner().invoke(main, command).exit_code == status


def test_units_reach_the_plant_and_another_unit_of_time_is_a_doubt():
    units = {"InputUnit": ["N", ""], "OutputUnit": ["m", "V"], "StateUnit": ["a", "b", "c"]}
    plant, log = read(LAGS | units | {"TimeUnit": "seconds"}, disturbances=1, regulated=0)
    assert (plant.units, log.doubts) == ({"u1": "N", "y1": "m"}, [])
    assert "G.TimeUnit is minutes" in read(LAGS | {"TimeUnit": "minutes"})[1].doubts[0]


def test_a_warning_of_the_realisation_is_a_doubt(recwarn):
    poles = np.exp(-1e-5 * np.arange(1, 8))
    _, log = read({"Numerator": 1, "Denominator": np.poly(poles), "Ts": 1e-5})
    assert "sampled so finely" in log.doubts[0] and not recwarn


@pytest.mark.parametrize(
    ("properties", "flags", "message"),
    [
        (LAGS | {"InternalDelay": np.ones((1, 1))}, {}, "InternalDelay is not empty.*absorbDelay"),
        (LAGS | {"Ts": 0, "InputDelay": 2}, {"dt": 0.1}, "--dt changes the time domain"),
        (LAGS | {"Ts": 1, "InputDelay": 0.5}, {}, "only whole steps"),
        ({"A": 1, "B": np.ones(500), "C": np.ones((500, 1)), "IODelay": 1}, {}, "more than 200,000"),
        (LAGS | {"InputDelay": -1}, {}, "negative dead time"),
        (LAGS | {"IODelay": np.ones((1, 4))}, {}, "G.IODelay must be one number, or"),
        (LAGS | {"InputDelay": Unreadable("is unknown")}, {"sample": 1}, "G.InputDelay is unknown"),
        (LAGS | {"B": np.zeros((2, 5001))}, {}, "G.B is 2 x 5001; the limit"),
        ({"Numerator": table([[1], [1]])[0], "Denominator": 1}, {}, "for each output and each input"),
        ({"Numerator": np.eye(2), "Denominator": 1}, {}, "must have a vector"),
        ({"Numerator": 1, "Denominator": table([[1], [1]])}, {}, "differ in size"),
        ({"Z": 1, "P": 2, "K": np.ones(2)}, {}, "one gain for each entry"),
        ({"Numerator": 1, "Denominator": np.ones(151)}, {}, "more than 150 coefficients"),
        ({"Numerator": table(*[[[1]] * 50] * 50), "Denominator": 1}, {}, "more than 2,000 coefficients"),
    ],
)
def test_refusals_name_their_cause(properties, flags, message):
    with pytest.raises(gd.InputError, match=message):
        read(properties, **flags)


ODD_VALUES = [
    *(np.zeros((0, 0)), np.ones((2, 3)), np.ones((2, 1, 1)), np.array([[1j]]), np.array([[np.nan]])),
    *(
        np.array([[True]]),
        np.array([[1e300]]),
        "text",
        [],
        [[]],
        ["a", np.ones((1, 1))],
        {},
        Unreadable("is odd"),
    ),
]


def spoilt(fields):
    """Yield copies of nested fields in which one field is missing or has an odd value."""
    for name, value in fields.items():
        yield {key: item for key, item in fields.items() if key != name}
        for odd in (*ODD_VALUES, *(spoilt(value) if isinstance(value, dict) else ())):
            yield fields | {name: odd}


@pytest.mark.slow
@pytest.mark.parametrize("cls", ["ss", "tf", "zpk"])
def test_odd_fields_give_only_input_errors(cls):
    one = np.ones((1, 1))
    data = {
        field: one if len(field) == 1 and field not in "zp" else [one]
        for field in layouts.MATLAB_DATA[cls].values()
    }
    data |= {
        "Ts": one,
        "StateName": ["x"],
        "Delay": {"Input": one, "Output": one, "IO": one, "Internal": one[:0]},
    }
    labels = dict.fromkeys(layouts.MATLAB_LABELS, "text")
    parent = {"tsam": one, "inname": ["u"], "outname": ["y"]}
    models = [
        *(
            layouts.from_matlab(cls, each)
            for each in spoilt({"Data_": data, "IOSize_": np.ones((1, 2))} | labels)
        ),
        *(
            layouts.from_octave(cls, each)
            for each in spoilt({key: data[key] for key in data if key.islower()} | {"lti": parent})
        ),
    ]
    read_count = 0
    for model in models:
        with suppress(gd.InputError):
            read_count += isinstance(model, ModelObject) and bool(read(model))
    assert 0 < read_count < len(models)
