"""geodec advise."""

from __future__ import annotations

from typing import Any

import click
from click.core import ParameterSource

from geodec.advice.question import USINGS
from geodec.api import advice
from geodec.api.arguments import as_plant
from geodec.cli.options import (
    arithmetic_options,
    json_option,
    names,
    output_option,
    stability_options,
    using_option,
)
from geodec.cli.reading import read_plant, reading_options
from geodec.cli.results import finish
from geodec.cli.running import jobs_option, processes, progress_display, time_limit_option
from geodec.io import Options
from geodec.model.region import Region


def _names(ctx: click.Context, param: click.Parameter, value: str | None) -> list[str] | None:
    return None if value is None else names(value)


@click.command()
@click.argument("file")
@using_option("The design to advise on (dynamic; without Cy, state).", USINGS)
@click.option(
    "--sensors", callback=_names, metavar="LIST", help="States and disturbances that could be measured (all)."
)
@click.option(
    "--actuators",
    callback=_names,
    metavar="LIST",
    help="States that an actuator could push (all; positions, delays and filters last).",
)
@stability_options
@arithmetic_options
@time_limit_option
@jobs_option
@json_option
@output_option("Save the advice, with its designs, as .json.")
@reading_options
def advise(
    file: str,
    stable: bool | Region | None,
    jobs: int,
    as_json: bool,
    output: str | None,
    options: Options,
    **arguments: Any,
) -> None:
    """Say what the present hardware can do, and what would make the problem solvable.

    Candidates are names joined by commas; an empty list means none. The exit status is the verdict on
    the plant as it stands. A --time-limit is for all of the advice; without one, each search gets the default.
    """
    if click.get_current_context().get_parameter_source("time_limit") is ParameterSource.DEFAULT:
        del arguments["time_limit"]
    plant = as_plant(read_plant(file, options))
    with progress_display() as progress, processes(jobs) as executor:
        result = advice.advise(
            plant, stable=stable is None or stable, executor=executor, progress=progress, **arguments
        )
    finish(result, as_json, output)
