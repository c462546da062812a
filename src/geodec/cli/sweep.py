"""geodec sweep."""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from geodec import io
from geodec.api.arguments import as_plant
from geodec.api.design import decouple
from geodec.api.survey import survey
from geodec.cli.options import arithmetic_options, json_option, stability_options, using_option
from geodec.cli.reading import read_plant, reading_options
from geodec.cli.results import BAD_INPUT, EXIT_STATUS, FAILED, show
from geodec.cli.running import jobs_option, processes, progress_display
from geodec.io import Options
from geodec.model import formatting
from geodec.model.region import Region
from geodec.model.survey import Survey
from geodec.parallel import Failure, Runner


def _job(options: Options, using: str | None, arguments: dict[str, Any], file: str) -> Any:
    plant = as_plant(read_plant(file, options))
    return survey(plant, **arguments) if using is None else decouple(plant, using, **arguments)


def _summary(result: Any) -> list[str]:
    if isinstance(result, Failure):
        return ["error", str(result) if result.unexpected else result.message]
    designs = result.designs if isinstance(result, Survey) else {result.using: result}
    return [result.verdict, ", ".join(using for using in designs if designs[using].controller is not None)]


@click.command()
@click.argument("files", nargs=-1, required=True)
@using_option()
@stability_options
@arithmetic_options
@jobs_option
@json_option
@reading_options
def sweep(
    files: tuple[str, ...],
    using: str | None,
    stable: bool | Region | None,
    jobs: int,
    as_json: bool,
    options: Options,
    **precision: Any,
) -> None:
    """Design for many plants, with a line for each.

    A file that cannot be read does not stop the others. The exit status is 4 if a worker died or a
    job failed unexpectedly, else 2 if a file cannot be used, else 3 if any plant is undecided, else 1 if any
    is unsolvable, else 0.
    """
    job = partial(_job, options, using, {"stable": stable is None or stable, **precision})
    with progress_display() as progress, processes(jobs) as executor:
        results: list[Any] = Runner(executor, progress).sweep(job, files, "Plants")
    if as_json:
        entries = [{"file": file, **io.encode(result)} for file, result in zip(files, results, strict=True)]
        show({"results": entries}, as_json)
    else:
        rows = [[file, *_summary(result)] for file, result in zip(files, results, strict=True)]
        click.echo(formatting.table([["file", "verdict", "by"], *rows], "<<<", indent=""))
    if failures := [result for result in results if isinstance(result, Failure)]:
        raise click.exceptions.Exit(FAILED if any(each.unexpected for each in failures) else BAD_INPUT)
    raise click.exceptions.Exit(max(EXIT_STATUS[result.verdict] for result in results))
