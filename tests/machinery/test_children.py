"""Child processes, libraries and disks: their failures are named as such, and no process is left behind."""

import errno
import importlib.util
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from flint import fmpq_mpoly_ctx
from support.files import written

import geodec as gd
from geodec import children
from geodec.budget import Budget
from geodec.designs.static import reals
from geodec.io import disk
from geodec.io.matlab import child

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
VALUES = {"A": -1.0, "Bu": 1.0, "Bw": 1.0, "Cz": 1.0, "Ts": 0.0}
PLANT = gd.Plant(-1, 1, 1, 1)
T = fmpq_mpoly_ctx.get(("s", "t1"), "deglex").gens()[1]


def test_a_slow_child_gets_all_of_a_long_request(monkeypatch):
    monkeypatch.setattr(children, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(children, "_PRELUDE", "import time; time.sleep(0.1)" + children._PRELUDE)
    assert children.run("print(len(request), end='')", bytes(10**6), 20)[:2] == (0, b"1000000")


def test_a_child_finds_the_modules_of_its_parent_and_takes_any_time_limit(tmp_path, monkeypatch):
    (tmp_path / "added.py").touch()
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    assert children.run("import added", b"", 1e300).status == 0


@pytest.mark.slow
def test_z3_gets_all_of_a_long_question(monkeypatch):
    monkeypatch.setattr(children, "_PRELUDE", "import time; time.sleep(1)" + children._PRELUDE)
    assert reals.decide(["t1"], [T * T + 1] * 5000, [], Budget(30)).status == "unsat"


@pytest.mark.parametrize(
    ("code", "said"),
    [
        pytest.param("os.kill(os.getpid(), 9)", "failed to run (it was ended by signal 9)", marks=posix),
        ("raise ImportError('no libz3')", "failed to run (ImportError: no libz3)"),
        ("pass", "failed to run (it gave no answer)"),
        ("""print('["unknown", [], "out of memory"]')""", "z3 gave up (out of memory)"),
        ("""print('["unknown", [], "timeout"]')""", "z3 ran out of time"),
    ],
)
def test_why_z3_has_no_answer(code, said, monkeypatch):
    monkeypatch.setattr(reals, "_CHILD", code)
    answer = reals.decide(["t1"], [T * T + 1], [], Budget(30))
    assert answer.status == "unknown" and answer.obstacle.endswith(said)


@pytest.mark.slow
def test_z3_is_heard_among_what_else_its_process_prints(monkeypatch):
    monkeypatch.setattr(reals, "_CHILD", f"print('welcome', end=''){reals._CHILD}print('goodbye')")
    assert reals.decide(["t1"], [T * T + 1], [], Budget(30)).status == "unsat"


def test_a_design_says_that_z3_did_not_start(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such program")
    monkeypatch.setattr("geodec.designs.static.search.GainSearch.gains", lambda self, seeds: iter(()))
    design = gd.decouple(gd.Plant([[0, 1], [0, 0]], [0, 1], [0, 0], [1, 0], [1, 0]), "static")
    assert design.verdict == "undecided"
    assert "cannot start a process" in design.reason and "out of time" not in design.reason


@pytest.fixture
def library(tmp_path, monkeypatch):
    """Return a function that puts a module with this code in the place of a library."""

    def install(name, code):
        (tmp_path / f"{name}.py").write_text(code, encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, name, raising=False)

    return install


def on_opening(action):
    return f"import os, time\ndef File(*arguments, **options):\n    {action}"


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "error", "said"),
    [
        ("raise ImportError('no DLL')", gd.ExecutionError, "fails to load: ImportError: no DLL"),
        (on_opening("os.kill(os.getpid(), 9)"), gd.ExecutionError, "ended by signal 9"),
        (on_opening("import absent"), gd.ExecutionError, "No module named 'absent'"),
        (on_opening("raise MemoryError"), gd.InputError, "within the limit of"),
        (on_opening("time.sleep(600)"), gd.InputError, "reading it took over"),
        ("print('noise', end='')\n" + on_opening("raise OSError"), gd.InputError, "probably damaged"),
    ],
    ids=["no library", "killed", "late import", "memory", "time", "damage"],
)
def test_why_a_mat_file_was_not_read(code, error, said, tmp_path, library, monkeypatch):
    path = written(tmp_path, "v73.mat", VALUES)
    library("h5py", code)
    monkeypatch.setattr("geodec.io.limits.CHILD_SECONDS", 10 if "sleep" in code else 60)
    with pytest.raises(error, match=said) as caught:
        gd.load(path)
    assert type(caught.value) is error and ("damaged" in str(caught.value)) == ("damaged" in said)


@pytest.mark.skipif(not importlib.util.find_spec("matio"), reason="needs geodec[matlab]")
def test_a_mat_io_that_fails_to_load_spoils_only_the_objects(tmp_path, monkeypatch):
    from support.matlab import EMPTY, matlab_model, write_objects

    model = matlab_model("ss", (1, 1), a=-1.0, b=1.0, c=1.0, d=0.0, e=EMPTY)
    write_objects(path := tmp_path / "both.mat", G=model, K=2.0)
    monkeypatch.setattr(child, "_CODE", "raise ImportError('no DLL')")
    with pytest.raises(gd.ExecutionError, match=r"mat-io, which reads .* fails to load"):
        gd.load(path)
    assert gd.load_controller(path, variable="K").D == 2


@pytest.mark.parametrize(
    "code", ["raise ValueError('no DLL')", "def load_workbook(*a, **k):\n    raise ImportError('no DLL')"]
)
def test_an_openpyxl_that_fails_to_load(code, tmp_path, library):
    path = written(tmp_path, "plant.xlsx", VALUES)
    library("openpyxl", code)
    with pytest.raises(gd.ExecutionError, match="fails to load: no DLL") as caught:
        gd.load(path)
    assert isinstance(caught.value, ImportError)


def failing(number, **more):
    def fail(*arguments, **options):
        error = OSError(number, os.strerror(number))
        vars(error).update(more)
        raise error

    return fail


def test_a_faulty_disk_is_not_a_damaged_file(tmp_path, monkeypatch):
    gd.save(PLANT, path := tmp_path / "plant.npz")
    monkeypatch.setattr("zipfile.ZipFile", failing(errno.EIO))
    with pytest.raises(gd.ExecutionError, match="cannot read"):
        gd.load(path)


@pytest.mark.parametrize(
    ("refusals", "code", "is_written"), [(2, 32, True), (99, 5, False), (1, None, False)]
)
def test_a_file_that_windows_has_open(refusals, code, is_written, tmp_path, monkeypatch):
    steps = iter([failing(errno.EACCES, winerror=code)] * refusals + [os.replace])
    monkeypatch.setattr(disk, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(os, "replace", lambda *paths: next(steps)(*paths))
    if is_written:
        gd.save(PLANT, tmp_path / "plant.json")
    else:
        with pytest.raises(gd.InputError, match="cannot write"):
            gd.save(PLANT, tmp_path / "plant.json")
    assert os.listdir(tmp_path) == ["plant.json"] * is_written


def survivors(code, started, sent=signal.SIGKILL if os.name == "posix" else None):
    """Run a program, end it once it has written `started` lines, and return its descendants that stay."""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        try:
            assert all(parent.stdout.readline() for _ in range(started))
            family = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.send_signal(sent)
    assert family
    deadline = time.monotonic() + 30
    while (family := list(filter(is_running, family))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for process in family:
        process.kill()
    return family


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@posix
@pytest.mark.slow
@pytest.mark.parametrize("sent", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_their_parent(sent):
    code = """
from geodec.cli.running import processes
with processes(2) as pool:
    list(pool.map(exec, ["import time; print(flush=True); time.sleep(600)"] * 2))
"""
    assert survivors(code, 2, getattr(signal, sent)) == []


@posix
@pytest.mark.slow
def test_a_pool_ends_by_sigterm_without_a_word():
    code = """
from geodec.cli.failures import reported
from geodec.cli.running import processes
from geodec.parallel import Runner
with reported(), processes(2) as pool:
    Runner(pool).sweep(exec, ["import time; print(flush=True); time.sleep(600)"] * 5, "Plants")
"""
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", code], stdout=pipe, stderr=pipe) as parent:
        try:
            assert parent.stdout.readline() and parent.stdout.readline()
        finally:
            parent.terminate()
        assert (parent.communicate(timeout=60)[1], parent.returncode) == (b"", -signal.SIGTERM)


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("work", "seconds"),
    [("import time; time.sleep(600)", 600), ("import re; re.match('(a*)*b', 'a' * 99)", 3)],
)
def test_a_child_ends_with_its_parent(work, seconds):
    """The second child holds the interpreter's lock, as a compiled library may."""
    waiting = "lambda elapsed: elapsed > 1 and print(flush=True)"
    assert (
        survivors(f"from geodec import children; children.run({work!r}, b'', {seconds}, None, {waiting})", 1)
        == []
    )
