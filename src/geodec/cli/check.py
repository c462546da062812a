"""geodec check."""

from __future__ import annotations

from typing import Any

import click

from geodec import io, periodic
from geodec.api.loops import check as check_loop
from geodec.cli import periodic as periodic_commands
from geodec.cli.common import json_option
from geodec.cli.options import stability_options
from geodec.cli.reading import read_controller, read_plant, reading_options
from geodec.cli.results import echo_json
from geodec.errors import InputError
from geodec.io import Options
from geodec.model import wiring
from geodec.model.plant import Plant
from geodec.model.region import Region
from geodec.model.system import System


@click.command()
@click.argument("plant_file", metavar="PLANT")
@click.argument("controller_file", metavar="CONTROLLER")
@click.option(
    "--using",
    type=click.Choice(list(wiring.CONNECTIONS)),
    help="What the controller reads. A saved design knows; otherwise its names or its size may tell.",
)
@stability_options
@click.option("--gamma", type=float, metavar="G", help="Test for an H-infinity norm below G instead.")
@periodic_commands.parameters_option
@json_option
@reading_options
def check(
    plant_file: str,
    controller_file: str,
    using: str | None,
    stable: bool | Region | None,
    gamma: float | None,
    parameters: str | None,
    as_json: bool,
    options: Options,
) -> None:
    """Judge a controller, which acts as u = +K(input).

    Exit status: 0 if the closed loop passes, 1 if it fails.
    """
    model = read_plant(plant_file, options)
    controller: Any = read_controller(controller_file, model, options)
    if isinstance(model, periodic.Plant):
        if gamma is not None:
            raise click.UsageError("--gamma does not go with a periodic plant")
        result = periodic_commands.check(model, controller, using, stable, parameters)
    else:
        periodic_commands.refuse_parameters(parameters)
        if using is None and isinstance(controller, System):
            using = _connection(model, controller)
            click.echo(f"{controller_file}: taken as {wiring.CONNECTIONS[using].title}", err=True)
        result = check_loop(model, controller, using, stable=stable, gamma=gamma)
    if as_json:
        echo_json({"passed": result.passed, **io.encode(result)})
    else:
        click.echo(str(result))
    raise click.exceptions.Exit(0 if result else 1)


def _connection(plant: Plant, controller: System) -> str:
    """Tell what a controller reads from the names of its inputs, or else from their number."""
    usings = ["state", "full_information", "feedforward", *["dynamic"] * bool(plant.measurements)]
    names = {using: wiring.connection(using).input_names(plant) for using in usings}
    fitting = [using for using in usings if names[using] == controller.inputs]
    fitting = fitting or [using for using in usings if len(names[using]) == len(controller.inputs)]
    if len(fitting) != 1:
        sizes = ", ".join(f"{len(names[using])} for {using}" for using in fitting or usings)
        raise InputError(f"the controller has {len(controller.inputs)} inputs ({sizes}); choose with --using")
    return fitting[0]
