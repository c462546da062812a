"""geodec design, and geodec observe."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click

from geodec import periodic
from geodec.api.almost import almost_decouple
from geodec.api.arguments import as_plant
from geodec.api.design import decouple
from geodec.api.observer import observer
from geodec.api.survey import survey
from geodec.cli.options import (
    arithmetic_options,
    frequency_options,
    json_option,
    output_option,
    parameters_option,
    poles_option,
    refuse_misfits,
    stability_options,
    using_option,
)
from geodec.cli.reading import read_plant, reading_options
from geodec.cli.results import finish
from geodec.cli.running import progress_display, time_limit_option
from geodec.io import Options
from geodec.model.region import Region
from geodec.model.wiring import usual_feedback


@click.command()
@click.argument("file")
@using_option()
@stability_options
@poles_option
@click.option("--inner-feedback", is_flag=True, help="For feedforward: stabilise by state feedback first.")
@click.option("--almost", is_flag=True, help="Ask whether the H-infinity norm can be made arbitrarily small.")
@click.option(
    "--gamma", type=float, metavar="G", help="With --almost: find a controller with a norm below G."
)
@parameters_option
@arithmetic_options
@time_limit_option
@json_option
@output_option()
@reading_options
def design(
    file: str,
    using: str | None,
    stable: bool | Region | None,
    poles: Any,
    inner_feedback: bool,
    almost: bool,
    gamma: float | None,
    parameters: str | None,
    time_limit: float,
    as_json: bool,
    output: str | None,
    options: Options,
    **precision: Any,
) -> None:
    """Keep the disturbance out of the regulated output.

    FILE holds the plant; example:NAME is one that `geodec examples` lists.
    """
    plant = read_plant(file, options)
    refuse_misfits(isinstance(plant, periodic.Plant), stable, parameters)
    almost = almost or gamma is not None
    tuned = poles is not None or inner_feedback
    if isinstance(plant, periodic.Plant):
        if tuned or almost:
            raise click.UsageError("--poles, --inner-feedback and --almost do not go with a periodic plant")
        asked = {"stable": bool(stable), "parameters": parameters or "varying", **precision}
        answer = (
            periodic.survey(plant, **asked) if using is None else periodic.decouple(plant, using, **asked)
        )
        finish(answer, as_json, output)
    stable = stable is None or stable
    if almost and (tuned or stable is not True):
        raise click.UsageError(
            "--almost asks for plain stability: it takes no region, poles or inner feedback"
        )
    if tuned and using is None:
        raise click.UsageError("--poles and --inner-feedback need --using")
    with progress_display() as progress:
        searching = {"time_limit": time_limit, "progress": progress, **precision}
        if almost:
            using = using or usual_feedback(plant).name
            result: Any = almost_decouple(plant, using, gamma, **searching)
        elif using is not None:
            result = decouple(
                plant, using, stable=stable, poles=poles, inner_feedback=inner_feedback, **searching
            )
        else:
            result = survey(plant, stable=stable, progress=progress, **precision)
    finish(result, as_json, output, heading=None if using is None else str(plant), plant=plant)


@click.command()
@click.argument("file")
@click.option("--estimate", default="x", metavar="WHAT", help="x (the default), z, w, or names with commas.")
@click.option(
    "--order",
    type=click.Choice(["reduced", "full"]),
    help="The fewest states, or as many as the plant has. The default is reduced, unless --poles fits only full.",
)
@frequency_options
@stability_options
@poles_option
@arithmetic_options
@json_option
@output_option()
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
    """Estimate the state, whatever the disturbance does.

    FILE needs no regulated output. If it names no measurements, its outputs are taken for them.
    A disturbance with --frequencies or --hz is taken to be made of those, and is estimated too.
    """
    if options.channels and options.regulated is None:
        options = replace(options, regulated=slice(None))
    plant = as_plant(read_plant(file, options), needs=())
    wanted = estimate if estimate in ("x", "z", "w") else [name.strip() for name in estimate.split(",")]
    finish(observer(plant, wanted, stable=True if stable is None else stable, **arguments), as_json, output)
