"""geodec analyze."""

from __future__ import annotations

from typing import Any

import click

from geodec import periodic
from geodec.cli.common import json_option
from geodec.cli.options import arithmetic_options
from geodec.cli.reading import read_model, reading_options
from geodec.cli.results import echo_json
from geodec.io import Options, encode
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
    if isinstance(model, periodic.Plant | periodic.System):
        result: object = periodic.structure(model, **precision)
    else:
        result = analysis(model, **precision)
    if as_json:
        echo_json(encode(result))
    else:
        click.echo(str(result))
