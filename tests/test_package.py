"""The package as a whole: its layers, its imports, and what a user gets from installing it."""

import ast
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from support import cases

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ROOT / "src" / "geodec"
MODULES = {path.relative_to(SOURCE): ast.parse(path.read_text()) for path in sorted(SOURCE.rglob("*.py"))}


def layers():
    """Read the table of docs/architecture.md, so that the page and the code cannot differ."""
    table = (ROOT / "docs" / "architecture.md").read_text().partition("## Layers")[2].partition("\n## ")[0]
    rows = [line.split("|")[1] for line in table.splitlines() if line.startswith("| `")]
    return {name: -level for level, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}


def nodes(kind, *, outside=()):
    """Yield each node of that kind, with its module and the module's layer."""
    for path, tree in MODULES.items():
        layer = path.parts[0].removesuffix(".py")
        if layer not in outside:
            yield from ((node, path, layer) for node in ast.walk(tree) if isinstance(node, kind))


def imports():
    """Yield each module, its layer and a layer that it imports."""
    for node, path, layer in nodes(ast.Import | ast.ImportFrom, outside=("__init__", "__main__")):
        assert not getattr(node, "level", 0), path
        for alias in node.names:
            package, *rest = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
            if package == "geodec" and rest[0] != layer:
                yield path, layer, rest[0]


def test_imports_point_one_way():
    level = layers()
    assert set(level) == {path.parts[0].removesuffix(".py") for path in MODULES} - {"__init__", "__main__"}
    assert [(path, other) for path, own, other in imports() if level[other] >= level[own]] == []


def test_the_check_shares_no_code_with_the_synthesis():
    assert {other for _, own, other in imports() if own == "verify"} <= {"model", "errors"}


def test_only_public_names_stand_for_two_classes():
    names = Counter(node.name.lstrip("_") for node, _, _ in nodes(ast.ClassDef))
    assert {name for name, times in names.items() if times > 1} == {"Design", "Plant", "Structure", "System"}


def test_no_module_compares_the_names_of_designs():
    for node, path, _ in nodes(ast.Compare):
        assert not {
            getattr(part, "value", None) for part in ast.walk(node) if isinstance(part, ast.Constant)
        } & {*("state", "full_information", "feedforward", "static", "dynamic")}, path


def test_small_thresholds_have_one_home():
    homes = {"linalg/tolerances.py", "verify/limits.py", "model/arrays.py"}
    found = {
        path.as_posix()
        for node, path, _ in nodes(ast.Constant, outside=("examples",))
        if isinstance(node.value, float) and 0 < node.value < 1e-3
    }
    names = Counter(
        name
        for home in homes
        for name in re.findall(r"\b[A-Z_]{3,}\b(?=[A-Z_, ]* = )", (SOURCE / home).read_text())
    )
    assert max(names.values()) == 1
    # The default of a public argument, and a weight that a search tries.
    assert found - homes == {"model/static.py", "designs/periodic/stabilize.py"}


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def test_importing_loads_no_extra():
    extras = {"matplotlib", "control", "z3", "h5py", "openpyxl", "slycot", "scipy.signal", "scipy.optimize"}
    loaded, by_scipy = (
        set(run(sys.executable, "-c", f"import sys, {module}; print(*sys.modules)").split())
        for module in ("geodec.cli", "scipy.linalg")
    )
    assert {*extras, "scipy.sparse", "scipy.special"} & (loaded - by_scipy) == set()


@pytest.mark.parametrize("route", cases.first_and_slow(["wheel", "git"]))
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
