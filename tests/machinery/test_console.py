"""The command line on narrow consoles, full disks and closed pipes, and when something unforeseen happens."""

import errno
import io
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

import geodec as gd
from geodec.cli import main, running

sweep_module = sys.modules["geodec.cli.sweep"]
MATRICES = [[-1, 1, 0], [0, -2, 1], [0, 0, -3]], [0, 1, 0], [0, 0, 1], [1, 0, 0], [0, 0, 1]
NAMES = {"states": ["θ", "水", "\U0001d714"], "controls": ["é"], "disturbances": ["ж"], "regulated": ["ζ"]}
PLANT = gd.Plant(*MATRICES, **NAMES, measurements=["η"], units={"θ": "°"}, name="Müller 水")
ENCODINGS = ["cp1252", "cp437", "ascii"]
COMMANDS = [
    "design 水.json",
    "design 水.json --using state -o 水.m",
    "attenuate 水.json --using state --sample 0.1 -o k水.c",
    "attenuate 水.json",
    "regulate 水.json --hz 0",
    "discretize 水.json k.json --sample 0.1",
    "assess 水.json k.json",
    "analyze 水.json",
    "check 水.json k.json",
    "observe 水.json --estimate z",
    "advise 水.json",
    "sweep 水.json 火.json",
    "assign periodic.json --multipliers 0.5",
    "design 火.json",
    "design 水.json --using 火",
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gd.save(PLANT, "水.json")
    gd.save(gd.decouple(PLANT, "dynamic"), "k.json")
    gd.save(gd.periodic.System([[[1]], [[2]]], [[1]], [[1]], name="水", inputs=["θ"]), "periodic.json")
    return tmp_path


def run_in(encoding, arguments, monkeypatch):
    """Return the status and the output of a command whose streams are set up as Python would for that encoding."""
    for name, errors in (("stdout", "strict"), ("stderr", "backslashreplace")):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding, errors))
    with pytest.raises(SystemExit) as caught:
        main(arguments)
    return caught.value.code, sys.stdout.buffer.getvalue()


def test_a_name_that_the_console_lacks_is_escaped(folder, monkeypatch):
    status, output = run_in("cp1252", ["design", "水.json", "--using", "state"], monkeypatch)
    assert status == 0 and "\\u03b8" in output.decode("cp1252") and "é" in output.decode("cp1252")


@pytest.mark.slow
@pytest.mark.parametrize("command", [*COMMANDS, "--help", *(f"{name} --help" for name in main.commands)])
def test_every_command_in_every_encoding(command, folder, monkeypatch):
    for arguments in (command.split(), [*command.split(), "--json"])[: 1 if "--help" in command else 2]:
        wanted, _ = run_in("utf-8", arguments, monkeypatch)
        assert wanted == (2 if "火" in command else 0)
        for encoding in ENCODINGS:
            status, output = run_in(encoding, arguments, monkeypatch)
            assert status == wanted
            if "--json" in arguments and not status:
                assert json.loads(output.decode("ascii"))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_progress_bar_in_every_encoding(encoding, monkeypatch):
    class Terminal(io.TextIOWrapper):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(running, "_QUIET", 0)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal(io.BytesIO(), encoding))
    with running.progress_display() as progress:
        progress("Plants", 1, 2)
    assert b"Plants" in terminal.buffer.getvalue()


def test_progress_without_standard_error(monkeypatch):
    monkeypatch.setattr(running, "_QUIET", 0)
    monkeypatch.setattr(sys, "stderr", None)
    with pytest.raises(SystemExit, match="0"):
        main(["sweep", "example:half_car", "--using", "full_information"])


def geodec(*arguments, settings=None, **streams):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [sys.executable, "-m", "geodec", *arguments]
    return subprocess.run(command, env=environment | (settings or {}), timeout=120, **streams)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [*COMMANDS[1:3], "sweep 水.json 水.json --jobs 2", "report nameless水.json -o 水.html"]
)
def test_the_c_locale(command, folder):
    gd.save(PLANT.replace(name=""), "nameless水.json")
    settings = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    # Python then warns of every text file that is opened without an encoding.
    settings |= {"PYTHONWARNDEFAULTENCODING": "1", "PYTHONWARNINGS": "always::EncodingWarning"}
    ended = geodec(*command.split(), settings=settings)
    assert ended.returncode == 0, ended.stderr
    assert not [
        line for line in ended.stderr.splitlines() if b"EncodingWarning" in line and b"/geodec/" in line
    ]


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["examples"], ["--help"], ["design", "--help"]])
def test_output_that_cannot_be_written(arguments):
    with open("/dev/full", "wb") as full:
        ended = geodec(*arguments, stdout=full)
        assert (ended.returncode, ended.stderr) == (4, b"geodec: error: [Errno 28] No space left on device\n")
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        ended = geodec(*arguments, stdout=closed)
        assert (ended.returncode, ended.stderr) == (4, b"")


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("arguments", "status"), [(["design", "absent.json"], 2), (["design", "--absent"], 4)]
)
def test_errors_that_cannot_be_written(arguments, status):
    with open("/dev/full", "wb") as full:
        assert geodec(*arguments, stderr=full).returncode == status


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (KeyError("slip"), "failed unexpectedly"),
        (EOFError(), "failed unexpectedly"),
        (MemoryError(), "does not fit in memory"),
        (gd.ExecutionError("a worker died"), "a worker died"),
        (OSError(errno.ENOSPC, "No space left"), "No space left"),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), ""),
    ],
    ids=repr,
)
def test_a_failure_is_no_verdict(error, said, monkeypatch):
    monkeypatch.setattr(gd.examples, "load", raising(error))
    result = CliRunner().invoke(main, ["examples", "half_car"])
    assert result.exit_code == 4 and said in result.stderr
    assert ("Traceback" in result.stderr) == (said == "failed unexpectedly")


def test_a_full_disk_is_not_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", raising(OSError(errno.ENOSPC, "No space left")))
    for name, status in (("car.json", 4), ("absent/car.json", 2)):
        assert (
            CliRunner().invoke(main, ["examples", "half_car", "-o", str(tmp_path / name)]).exit_code == status
        )


def test_a_sweep_prints_what_has_finished(folder, monkeypatch):
    steps = iter([gd.decouple, raising(MemoryError())])
    monkeypatch.setattr(sweep_module, "decouple", lambda *given, **named: next(steps)(*given, **named))
    result = CliRunner().invoke(main, ["sweep", "水.json", "水.json", "absent.json", "--using", "state"])
    assert result.exit_code == 4
    assert [line.split()[1:3] for line in result.stdout.splitlines()[1:3]] == [
        ["solvable", "state"],
        ["error", "MemoryError"],
    ]


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 256)])
def test_windows_gets_no_more_workers_than_it_allows(platform, size, monkeypatch):
    monkeypatch.setattr(running, "ProcessPoolExecutor", lambda size, *rest: ThreadPoolExecutor(size))
    monkeypatch.setattr(sys, "platform", platform)
    with running.processes(256) as pool:
        assert pool._max_workers == size
