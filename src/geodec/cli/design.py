"""geodec design, and geodec observe."""

from __future__ import annotations

from typing import Any

import click

from geodec import periodic
from geodec.api.arguments import as_plant
from geodec.api.design import decouple, observer
from geodec.api.survey import survey
from geodec.cli import periodic as periodic_commands
from geodec.cli.common import json_option
from geodec.cli.options import arithmetic_options, output_option, poles_option, stability_options
from geodec.cli.reading import read_plant, reading_options
from geodec.cli.results import finish
from geodec.io import Options
from geodec.model.region import Region
from geodec.model.wiring import TITLES


@click.command()
@click.argument("file")
@click.option("--using", type=click.Choice(list(TITLES)), help="What the controller reads. Without it: all.")
@stability_options
@poles_option
@click.option("--inner-feedback", is_flag=True, help="For feedforward: stabilise by state feedback first.")
@periodic_commands.parameters_option
@arithmetic_options
@json_option
@output_option
@reading_options
def design(
    file: str,
    using: str | None,
    stable: bool | Region | None,
    poles: Any,
    inner_feedback: bool,
    parameters: str | None,
    as_json: bool,
    output: str | None,
    options: Options,
    **precision: Any,
) -> None:
    """Keep the disturbance out of the regulated output.

    FILE holds the plant; example:NAME is one that `geodec examples` lists.
    """
    plant = read_plant(file, options)
    if isinstance(plant, periodic.Plant):
        if poles is not None or inner_feedback:
            raise click.UsageError("--poles and --inner-feedback do not go with a periodic plant")
        finish(periodic_commands.design(plant, using, stable, parameters, **precision), as_json, output)
    periodic_commands.refuse_parameters(parameters)
    stable = True if stable is None else stable
    if using is None:
        if poles is not None or inner_feedback:
            raise click.UsageError("--poles and --inner-feedback need --using")
        finish(survey(plant, stable=stable, **precision), as_json, output)
    result = decouple(plant, using, stable=stable, poles=poles, inner_feedback=inner_feedback, **precision)
    if not as_json:
        click.echo(f"{plant}\n")
    finish(result, as_json, output)


@click.command()
@click.argument("file")
@click.option(
    "--estimate", default="x", metavar="WHAT", help="x (the default), z, or state names with commas."
)
@stability_options
@poles_option
@arithmetic_options
@json_option
@output_option
@reading_options
def observe(
    file: str,
    estimate: str,
    stable: bool | Region | None,
    as_json: bool,
    output: str | None,
    options: Options,
    **arguments: Any,
) -> None:
    """Estimate the state, whatever the disturbance does."""
    plant = as_plant(read_plant(file, options))
    wanted = estimate if estimate in ("x", "z") else [name.strip() for name in estimate.split(",")]
    finish(observer(plant, wanted, stable=True if stable is None else stable, **arguments), as_json, output)
