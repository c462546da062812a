"""geodec discretize."""

from __future__ import annotations

import click

from geodec.api.arguments import as_plant
from geodec.api.discretization import discretize as carry_over
from geodec.cli.options import json_option, output_option, using_option
from geodec.cli.reading import guess_connection, read_controller, read_unsampled_plant, reading_options
from geodec.cli.results import finish
from geodec.io import Options
from geodec.model.sampled_design import METHODS


@click.command()
@click.argument("plant_file", metavar="PLANT")
@click.argument("controller_file", metavar="CONTROLLER")
@using_option("What the controller reads. A saved design knows; otherwise its names or its size may tell.")
@click.option(
    "--method",
    type=click.Choice(["auto", *METHODS]),
    default="auto",
    help="The map (auto: the best of them).",
)
@json_option
@output_option("Save the result: whole as .json, or its controller as .c, .h, .m, .mat or .npz.")
@reading_options
def discretize(
    plant_file: str,
    controller_file: str,
    using: str | None,
    method: str,
    as_json: bool,
    output: str | None,
    options: Options,
) -> None:
    """Carry a continuous design over to a sample time.

    Takes the sample time from --sample and any dead times from --delay or from a model object, checks the loop on
    the sampled plant, and reports the leak that is left. Exit status: 0 if that loop is stable, 3 if not.
    """
    if options.sample is None:
        raise click.UsageError(
            "give the sample time with --sample T (--dt only says what the plant's file holds)"
        )
    if options.preview is not None:
        raise click.UsageError("a continuous design cannot use --preview; design with --sample and --preview")
    model, delays = read_unsampled_plant(plant_file, options)
    plant = as_plant(model)
    controller = read_controller(controller_file, plant, options)
    using = using or guess_connection(plant, controller, controller_file)
    result = carry_over(plant, controller, options.sample, delays=delays, method=method, using=using)
    finish(result, as_json, output, heading=str(result.plant), plant=result.plant)
