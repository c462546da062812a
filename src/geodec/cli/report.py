"""geodec report."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from geodec.cli.options import arithmetic_options, parameters_option, stability_options, using_option
from geodec.cli.reading import read_plant, reading_options
from geodec.cli.results import EXIT_STATUS
from geodec.cli.running import progress_display, time_limit_option
from geodec.io import Options
from geodec.io.extras import missing
from geodec.model.formatting import printable
from geodec.report.page.document import write_report


@click.command()
@click.argument("file")
@click.option("-o", "--output", default="report.html", metavar="OUT", help="The page to write (report.html).")
@using_option("The design whose controller the page shows.")
@click.option("--title", metavar="TEXT", help="The page's heading (the plant's name, or the file's).")
@stability_options
@parameters_option
@arithmetic_options
@time_limit_option
@reading_options
def report(file: str, output: str, title: str | None, options: Options, **arguments: Any) -> None:
    """Write a web page with the survey, plots, controller and advice.

    The page is one file that needs no network. The exit status is that of the survey.
    """
    plant = read_plant(file, options)
    with progress_display() as progress:
        heading = title or plant.name or Path(file).name
        survey = write_report(plant, output, title=heading, progress=progress, **arguments)
    click.echo(str(survey))
    click.echo(printable(f"geodec: wrote {output}"), err=True)
    if note := missing("matplotlib", "plot", "drawing the page's plots"):
        click.echo(f"geodec: {note}", err=True)
    raise click.exceptions.Exit(EXIT_STATUS[survey.verdict])
