"""Fuzz one of the file readers, guided by coverage. Whatever the bytes are, only InputError may come of them.

    pip install atheris
    python fuzz/readers.py FORMAT [libFuzzer's flags, such as -max_total_time=600] [an input to run again]

A failing input is left in the current folder as crash-*, timeout-* or oom-*. Make a test of it.
"""

import gzip
import importlib
import os
import resource
import signal
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["geodec.io"]):
    import geodec as gd
    from geodec.io import limits
    from geodec.io.matlab import child, mat73  # noqa: F401

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import files, matlab

SECONDS_PER_INPUT = 10
MEGABYTES = 2048

VALUES = files.MATRICES | {"dt": 0.1}
SCRIPT = """
m = 2; k = [1 2]; A = [0 1; -k(1)/m -k(2)/m]; B = [0; 1/m]; C = eye(2); % a comment
for i = 1:3, x(i) = i; end
G = ss(A, B, C, 0, 'InputDelay', 0.5); G.InputName = {'force'}; H = tf({1, [1 2]}, {[1 1], [1 2 3]}, 0.1);
"""
LOOSE_SCRIPT = """
function f
D = 3; Ts = 0.1; A = [0 1; -2 -D]; B = [0; 1]; C = [1 0]; E = [-1; -2]; K = [4 2]; t = 0:Ts:1; results
function g, x = lqr(A', C', 1, 1); end
end
"""


def written(name, values=VALUES):
    with tempfile.TemporaryDirectory() as folder:
        return files.written(Path(folder), name, values).read_bytes()


def mat_seeds(name):
    import numpy as np
    import scipy.sparse

    plain = VALUES | {"A": scipy.sparse.csc_array(VALUES["A"]), "name": "car", "z": np.array([[1j]])}
    names = ("gas", "brake") if name == "v73.mat" else np.array(["gas", "brake"], object)
    nested = {"model": plain | {"controls": names}, "K": np.ones((1, 2, 2))}
    return [written(name, values) for values in ([plain] if name == "v4.mat" else [plain, nested])]


def matlab_objects():
    with tempfile.TemporaryDirectory() as folder:
        return [
            matlab.write_objects(Path(folder, "o.mat"), G=each).read_bytes()
            for each in matlab.matlab_models()
        ]


def octave_texts():
    models = [{"G": each} for each in matlab.OCTAVE_MODELS]
    return [matlab.EVERY_OCTAVE_TYPE, *(matlab.octave_text(**values) for values in (VALUES, *models))]


# Each format's suffix, and what makes its seeds.
FORMATS = {
    "mat4": (".mat", lambda: mat_seeds("v4.mat")),
    "mat5": (".mat", lambda: [*mat_seeds("v6.mat"), *mat_seeds("v7.mat")]),
    "mat73": (".mat", lambda: mat_seeds("v73.mat")),
    "objects": (".mat", matlab_objects),
    "octave": (".mat", octave_texts),
    "gzip": (".mat", lambda: [gzip.compress(seed) for seed in octave_texts()]),
    "npz": (".npz", lambda: [written("plant.npz")]),
    "xlsx": (".xlsx", lambda: [written("plant.xlsx")]),
    "json": (".json", lambda: [written("plant.json")]),
    "script": (".m", lambda: [written("plant.m"), SCRIPT.encode(), LOOSE_SCRIPT.encode()]),
    "csv": (".csv", lambda: [files.csv_text(VALUES["A"], *marks).encode() for marks in (",.", ";,")]),
}


def read_without_new_interpreter(module, path, failure, *arguments):
    """Stand in for `child.read`, which takes a second to start and hides its coverage.

    The library may crash, as it may in a child, so a fork tries first. If that succeeds, this process does the same.
    """
    reader = importlib.import_module(f"geodec.io.matlab.{module}")
    if not (fork := os.fork()):
        try:
            for number in (signal.SIGALRM, signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE):
                signal.signal(number, signal.SIG_DFL)
            resource.setrlimit(resource.RLIMIT_DATA, (MEGABYTES * 2**19,) * 2)
            signal.alarm(1)
            reader.read(str(path), *arguments)
            os._exit(0)
        finally:
            os._exit(1)
    if os.waitpid(fork, 0)[1]:
        raise gd.InputError(failure)
    return reader.read(str(path), *arguments)


def read_in_every_way(path):
    sampled = gd.io.Options(disturbances=0, regulated=0, sample=0.1)
    with suppress(gd.InputError):
        if gd.io.read(path)[1].dead_times:
            gd.io.read(path, sampled)
    with suppress(gd.InputError):
        gd.load_controller(path)


def main(name, *flags):
    suffix, seeds = FORMATS[name]
    warnings.simplefilter("ignore")
    child.read = read_without_new_interpreter
    # The real limits allow gigabytes. Under these, whatever takes much time or memory has escaped a limit.
    limits.FILE_BYTES, limits.MATRIX_ENTRIES, limits.FILE_ENTRIES = 2**22, 10**5, 10**6
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (MEGABYTES * 2**20,) * 2)
    with tempfile.TemporaryDirectory() as folder:
        corpus, path = Path(folder, "corpus"), Path(folder, "input" + suffix)
        corpus.mkdir()
        for number, seed in enumerate(seeds()):
            (corpus / str(number)).write_bytes(seed)

        def try_input(data):
            path.write_bytes(data)
            read_in_every_way(path)

        caps = [f"-timeout={SECONDS_PER_INPUT}", f"-rss_limit_mb={MEGABYTES}", "-max_total_time=60"]
        inputs = [str(corpus)] if all(flag.startswith("-") for flag in flags) else []
        atheris.Setup([sys.argv[0], *caps, *flags, *inputs], try_input)
        atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in FORMATS:
        sys.exit(f"{__doc__}\nFORMAT is one of {', '.join(FORMATS)}.")
    main(*sys.argv[1:])
