"""geodec assign: place the multipliers of a periodic loop, with their Jordan structure."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import click

from geodec import periodic
from geodec.cli.options import json_option, output_option
from geodec.cli.reading import read_model, reading_options
from geodec.cli.results import finish
from geodec.errors import InputError
from geodec.io.options import Options
from geodec.model.periodic import AnyPlant

DESIGNS: dict[str, Callable[[Any, Any], periodic.Assignment]] = {
    "polynomials": periodic.assign_invariant_polynomials,
    "multipliers": periodic.assign_multipliers,
}


@click.command()
@click.argument("file")
@click.option(
    "-p",
    "--polynomial",
    "polynomials",
    multiple=True,
    metavar="LIST",
    help="One invariant polynomial, as coefficients that ascend in d = 1/z, such as 1,-0.75,1/8. "
    "Repeat the flag for more; each must divide the one before it.",
)
@click.option("-m", "--multipliers", metavar="LIST", help="The multipliers, such as 0.5,0.2+0.1j,0.2-0.1j.")
@click.option("--deadbeat", is_flag=True, help="Put every multiplier at zero.")
@output_option("Save the design (.json) or its controller (.mat, .npz).")
@json_option
@reading_options
def assign(
    file: str,
    polynomials: tuple[str, ...],
    multipliers: str | None,
    deadbeat: bool,
    output: str | None,
    as_json: bool,
    options: Options,
) -> None:
    """Assign the invariant polynomials of a periodic loop by output feedback.

    FILE holds a periodic system A, B, C, or a plant, whose nominal path from u to y is used. The target
    comes from the flags, or else from the key "polynomials" or "multipliers" of a JSON file.
    """
    targets: list[tuple[str, Any]] = [("multipliers", "deadbeat")] if deadbeat else []
    if polynomials:
        targets.append(("polynomials", [_numbers("--polynomial", item) for item in polynomials]))
    if multipliers is not None:
        targets.append(("multipliers", _numbers("--multipliers", multipliers)))
    model, stated = read_model(file, options, DESIGNS)
    targets = targets or list(stated.items())
    if len(targets) != 1:
        raise InputError("give exactly one target: --polynomial, --multipliers or --deadbeat")
    if not model.dt:
        raise InputError(f"{file} is in continuous time; sample it, or give --dt if it is discrete")
    [(kind, target)] = targets
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the design's text has them
        design = DESIGNS[kind](model.path("u", "y") if isinstance(model, AnyPlant) else model, target)
    finish(design, as_json, output)


def _numbers(flag: str, text: str) -> list[Fraction | complex]:
    values: list[Fraction | complex] = []
    for item in re.findall(r"[^\s,\[\]]+", text):
        try:
            values.append(Fraction(item) if "/" in item else complex(re.sub("i$", "j", item)))
        except (ValueError, ZeroDivisionError):
            raise InputError(f"{flag}: {item!r:.40} is not a number") from None
    return values
