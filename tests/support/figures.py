"""The figures that the manual claims."""

from pathlib import Path

from support import disguises

PAGE = Path(__file__).resolve().parents[2] / "docs" / "figures.md"


def claimed(label, disguise):
    """Return the number of right answers in the row that starts with `label`."""
    row = next(line for line in PAGE.read_text().splitlines() if line.startswith(f"| {label}"))
    return dict(zip(disguises.OF_THE_STATE, map(int, row.split("|")[3:-1]), strict=True))[disguise]


def least_norms(criterion, form):
    """Return the number of plants that come near the least norm known, and of those with a tight bound."""
    label = {"hinf": "H-infinity", "h2": "H2"}[criterion] + ", " + {"plain": "as published"}.get(form, form)
    row = next(line for line in PAGE.read_text().splitlines() if line.startswith(f"| {label}"))
    return tuple(map(int, row.split("|")[3:5]))


def descriptors(form):
    """Return the number of right answers on the collection, rewritten as descriptor plants."""
    row = next(line for line in PAGE.read_text().splitlines() if line.startswith(f"| {form}:"))
    return int(row.split("|")[2])
