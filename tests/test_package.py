"""The package as a whole: its layers, its imports, and what a user gets from installing it."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    "errors version",
    "budget",
    "parallel",
    "model",
    "linalg",
    "geometry verify",
    "engine",
    "designs",
    "advice",
    "io examples",
    "api",
    "subspaces periodic",
    "report",
    "plot",
    "cli",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "geodec":
            if node.module == "geodec.model.periodic.plant":  # plain data, which the checks need
                continue
            yield from node.module.split(".")[1:2] or [
                alias.name for alias in node.names if alias.name in LEVEL
            ]


def test_imports_point_one_way():
    source = ROOT / "src" / "geodec"
    for path in source.rglob("*.py"):
        own = path.relative_to(source).parts[0].removesuffix(".py")
        if not own.startswith("__"):
            assert [name for name in imported(path) if name != own and LEVEL[name] >= LEVEL[own]] == [], path


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def test_importing_loads_no_extra():
    extras = {"matplotlib", "control", "z3", "h5py", "openpyxl", "slycot", "scipy.signal", "scipy.optimize"}
    extras.add("scipy.sparse")
    assert extras.isdisjoint(run(sys.executable, "-c", "import sys, geodec.cli; print(*sys.modules)").split())


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout(route, tmp_path):
    source, target, pip = tmp_path / "source", tmp_path / "installed", (sys.executable, "-m", "pip")
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("*.egg-info", "__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    offline = "--no-deps", "--no-build-isolation", "--no-index"
    if route == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("geodec-*.whl")
    else:
        for step in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
            run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", *step, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--no-compile", "--target", target, package)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(target)}}
    assert str(target) in run(sys.executable, "-c", "import geodec; print(geodec.__file__)", **outside)
    script = sys.executable, target / "bin" / "geodec"
    assert "SOLVABLE" in run(*script, "design", "example:half_car", "--using", "full_information", **outside)
    shipped = {path.relative_to(target) for path in (target / "geodec").rglob("*") if path.is_file()}
    wanted = {
        path.relative_to(source / "src") for path in (source / "src" / "geodec").rglob("*") if path.is_file()
    }
    assert wanted <= shipped
