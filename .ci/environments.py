"""Describe the two extreme environments in which the tests run.

environments.py newest    prints the newest Python on this machine, if it is newer than the running one
environments.py oldest    prints a Python of the oldest version that geodec supports, if there is one
environments.py pins      prints each run-time dependency and extra, pinned at its declared lower bound
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
PROBE = "import sys, ensurepip; print(sys.implementation.name, *sys.version_info)"


def pythons():
    """Return the final releases of CPython on the search path and in pyenv, by version."""
    paths = [Path(sys.executable)]
    paths += [path for folder in os.get_exec_path() for path in Path(folder).glob("python3.*[0-9]")]
    if shutil.which("pyenv"):
        root = subprocess.run(["pyenv", "root"], capture_output=True, text=True, check=True).stdout.strip()
        paths += Path(root).glob("versions/3.*[0-9]/bin/python")
    found = {}
    for path in filter(shutil.which, paths):
        answer = subprocess.run([path, "-c", PROBE], capture_output=True, text=True).stdout
        if version := re.match(r"cpython (\d+) (\d+) (\d+) final", answer):
            found.setdefault(tuple(map(int, version.groups())), path)
    return dict(sorted(found.items()))


def newest():
    return [path for version, path in pythons().items() if version[:2] > sys.version_info[:2]][-1:]


def oldest():
    wanted = tuple(map(int, PROJECT["requires-python"].removeprefix(">=").split(".")))
    return [path for version, path in pythons().items() if version[:2] == wanted][-1:]


def pins():
    extras = PROJECT["optional-dependencies"]
    [names] = re.findall(r"\[(.*)\]", extras["all"][0])
    requirements = PROJECT["dependencies"] + [each for name in names.split(",") for each in extras[name]]
    if unbounded := [each for each in requirements if ">=" not in each]:
        sys.exit(f"no lower bound is declared for {', '.join(unbounded)}")
    return [each.replace(">=", "==") for each in requirements]


if __name__ == "__main__":
    for line in {"newest": newest, "oldest": oldest, "pins": pins}[sys.argv[1]]():
        print(line)
