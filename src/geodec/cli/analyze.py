"""geodec analyze."""

from __future__ import annotations

from typing import Any

import click

from geodec import periodic
from geodec.cli.options import arithmetic_options, json_option
from geodec.cli.reading import read_model, reading_options
from geodec.cli.results import show
from geodec.io import Options
from geodec.report.analysis import analysis


@click.command()
@click.argument("file")
@arithmetic_options
@json_option
@reading_options
def analyze(file: str, as_json: bool, options: Options, **precision: Any) -> None:
    """Show poles, zeros, invariant subspaces and indices.

    FILE holds a plant, or a plain system A, B, C, D. Either may be periodic.
    """
    model, _ = read_model(file, options)
    work: Any = periodic.structure if isinstance(model, periodic.Plant | periodic.System) else analysis
    show(work(model, **precision), as_json)
