"""What `geodec design`, `analyze` and `check` do with a periodic model."""

from __future__ import annotations

from typing import Any

import click

from geodec import periodic
from geodec.errors import InputError
from geodec.model import wiring
from geodec.model.design import Check, Design
from geodec.model.region import Region
from geodec.model.survey import Survey

parameters_option = click.option(
    "--parameters",
    type=click.Choice(["varying", "constant"]),
    help="For a periodic plant: whether its uncertain parameters may change at every step (varying).",
)


def refuse_parameters(parameters: str | None) -> None:
    """Reject the flag for a plant that is not periodic."""
    if parameters is not None:
        raise click.UsageError("--parameters goes with periodic plants only")


def design(
    plant: periodic.Plant,
    using: str | None,
    stable: bool | Region | None,
    parameters: str | None,
    **precision: Any,
) -> periodic.Design | Survey:
    """Return one design, or without `using` both side by side."""
    asked: dict[str, Any] = {
        "stable": bool(_plain(stable)),
        "parameters": parameters or "varying",
        **precision,
    }
    return periodic.survey(plant, **asked) if using is None else periodic.decouple(plant, using, **asked)


def check(
    plant: periodic.Plant, controller: Any, using: str | None, stable: bool | Region | None, parameters: Any
) -> Check:
    """Judge a controller. Without `using`, its inputs' names or their number say what it reads."""
    if using is None and not isinstance(controller, Design):
        names = {"state": plant.states, "dynamic": plant.measurements}
        fitting = [using for using in names if names[using] == controller.inputs]
        fitting = fitting or [using for using in names if len(names[using]) == len(controller.inputs)]
        if len(fitting) > 1:
            raise InputError("the controller could read the state or the measurement; choose with --using")
        using = fitting[0] if fitting else "state"
        click.echo(f"the controller is taken as {wiring.CONNECTIONS[using].title}", err=True)
    return periodic.check(plant, controller, using, stable=_plain(stable), parameters=parameters)


def _plain(stable: bool | Region | None) -> bool | None:
    if isinstance(stable, Region):
        raise click.UsageError("a periodic plant takes --stable, but no region for its poles")
    return stable
