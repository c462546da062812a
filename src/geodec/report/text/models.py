"""The text of plants and systems, time-invariant or periodic, and of their structure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from geodec.model import periodic
from geodec.model.arrays import Array, count
from geodec.model.coordinates import SpecialCoordinateBasis
from geodec.model.design import CLEAR
from geodec.model.formatting import WIDTH, listing, modes, number, paragraph, printable, render, sizes, table
from geodec.model.periodic import AnyPlant, AnySystem, steps_of
from geodec.model.plant import SIGNALS, Plant
from geodec.model.system import System

PRINTED_STEPS = 8
_PRINTED_RUNS = 24


@render.register
def _plant(plant: Plant) -> str:
    heading = [plant.name, f"  {plant._summary()}"] if plant.name else [f"Plant: {plant._summary()}"]
    lines = [printable(line) for line in heading]
    for group, letter in SIGNALS.items():
        labels = with_units(plant, group)
        if labels != [f"{letter}{index + 1}" for index in range(len(labels))]:
            lines.append(paragraph(listing(labels), f"  {letter}: "))
    return "\n".join(lines)


@render.register
def _periodic_plant(plant: periodic.Plant) -> str:
    return paragraph(f"{plant.name or 'Periodic plant'}: {plant._summary()}", rest="  ")


def with_units(plant: AnyPlant, group: str) -> list[str]:
    """Return the names of a group of signals, each with its unit if it has one."""
    return [
        f"{name} [{plant.units[name]}]" if name in plant.units else name for name in getattr(plant, group)
    ]


@render.register
def _system(system: System | periodic.System) -> str:
    if isinstance(system, System) and system.order == 0:
        return labelled_matrix(system.D, system.outputs, system.inputs)
    lines = []
    for name, array, rows, columns in matrices(system):
        lines += [f"  {name} =", labelled_matrix(array, rows, columns, "    ")]
    if unlisted := unlisted_steps(system):
        lines.append(f"  and {unlisted}")
    return "\n".join(lines)


def matrices(system: AnySystem) -> Iterator[tuple[str, Array, Sequence[str], Sequence[str]]]:
    """Yield the matrices to list, each with its name and those of its rows and columns."""
    for k, (A, B, C, D) in enumerate(steps_of(system)[:PRINTED_STEPS]):
        then, now = (system.states[:size] for size in A.shape)
        if isinstance(system, System) and system.E is not None:
            then = tuple(f"equation {row + 1}" for row in range(len(A)))
            yield "E", system.E, then, now
        for name, array, rows, columns in (
            ("A", A, then, now),
            ("B", B, then, system.inputs),
            ("C", C, system.outputs, now),
            ("D", D, system.outputs, system.inputs),
        ):
            if isinstance(system, System):
                yield name, array, rows, columns
            elif array.size or name == "D":
                yield f"{name}[{k}]", array, rows, columns


def unlisted_steps(system: AnySystem) -> str:
    """Say how many steps `matrices` leaves out, if any."""
    more = len(steps_of(system)) - PRINTED_STEPS
    return count(more, "more step") if more > 0 else ""


@render.register
def _coordinates(basis: SpecialCoordinateBasis) -> str:
    rows = [[group, sizes(getattr(basis, group))] for group in ("states", "inputs", "outputs")]
    rows.append(["chains", listing(map(str, basis.chains)) or "none"])
    rows.append(["condition numbers", sizes(basis.condition_numbers, ".2g")])
    return f"Special coordinate basis\n{table(rows, '<<')}"


@render.register
def _periodic_structure(found: periodic.Structure) -> str:
    rows = list(zip(*found.dimensions.values(), strict=True))
    starts = [k for k in range(found.period) if k == 0 or rows[k] != rows[k - 1]]
    runs = [
        [f"{first}" if stop == first + 1 else f"{first} to {stop - 1}", *map(str, rows[first])]
        for first, stop in zip(starts, [*starts[1:], found.period], strict=True)
    ]
    header = ["step", *({"v_star": "V*", "s_star": "S*"}.get(name, name) for name in found.dimensions)]
    lines = [
        "Dimensions at each step",
        table([header, *runs[:_PRINTED_RUNS]], ">" * len(header)),
    ]
    if len(runs) > _PRINTED_RUNS:
        lines.append(f"  and so on from step {starts[_PRINTED_RUNS]}")
    gap = f", closest gap {found.gap:.2g}" if math.isfinite(found.gap) else ""
    lines.append(paragraph(modes(found.multipliers), "Multipliers: "))
    lines.append(f"Arithmetic:  {found.arithmetic}{gap}")
    if found.gap < CLEAR:
        lines.append(
            "Note: A rank decision was close. Exact arithmetic, or a tol that fits the data, may differ."
        )
    return "\n".join(lines)


def labelled_matrix(array: Array, rows: Sequence[str], columns: Sequence[str], indent: str = "  ") -> str:
    """Print a matrix with named rows and columns, in as many panels as the width needs."""
    if array.size == 0 or max(array.shape) > 40:
        return f"{indent}({array.shape[0]} x {array.shape[1]} matrix)"
    room = WIDTH - len(indent) - max(map(len, rows))
    panels: list[list[list[str]]] = [[]]
    used = 0
    for name, values in zip(columns, array.T, strict=True):
        column = [name, *map(number, values)]
        width = max(map(len, column)) + 2
        if panels[-1] and used + width > room:
            panels.append([])
            used = 0
        panels[-1].append(column)
        used += width
    return "\n\n".join(
        table(list(zip(["", *rows], *panel, strict=True)), "<" + ">" * len(panel), indent) for panel in panels
    )
