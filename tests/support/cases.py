"""The public problem collection, which lives outside the project. Tests skip where it is absent."""

import json
import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("GEODEC_CASES", Path(__file__).resolve().parents[3] / "shared" / "cases"))

needs_cases = pytest.mark.skipif(not FOLDER.is_dir(), reason="no problem collection; set GEODEC_CASES")


def first_and_slow(values, quick=1):
    """Return the values of a parameter, of which all but the `quick` first ones belong to the slow tests."""
    rows = enumerate(value if isinstance(value, tuple) else (value,) for value in values)
    return [pytest.param(*row, marks=[pytest.mark.slow] * (index >= quick)) for index, row in rows]


def read(name):
    """Return the problems of one .jsonl file, or none if the collection is absent."""
    path = FOLDER / f"{name}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
