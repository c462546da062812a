"""Print a result, save it if asked, and leave with its exit status."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NoReturn

import click

from geodec import io
from geodec.api.assessment import assessed_unasked
from geodec.model.assessment import Assessment
from geodec.model.design import Verdict
from geodec.model.formatting import paragraph
from geodec.report.text.assessments import summary

EXIT_STATUS = {Verdict.SOLVABLE: 0, Verdict.UNSOLVABLE: 1, Verdict.UNDECIDED: 3}
BAD_INPUT = 2
FAILED = 4
INTERRUPTED = 130


def show(result: object, as_json: bool, **more: object) -> None:
    """Print a result as text, or as JSON with `more` keys."""
    click.echo(json.dumps(more | io.encode(result), allow_nan=False) if as_json else str(result))


def finish(
    result: Any, as_json: bool, output: str | None = None, heading: str | None = None, plant: object = None
) -> NoReturn:
    """End a command whose `result` has a verdict. With the `plant` that it is for, a design is assessed too."""
    if output is not None:
        if getattr(result, "controller", True) is None and Path(output).suffix.lower() != ".json":
            click.echo("geodec: there is no controller, so nothing was written", err=True)
        else:
            io.save(result, output)
    if heading is not None and not as_json:
        click.echo(f"{heading}\n")
    found = assessed_unasked(plant, result)
    if as_json and found is not None:
        show(result, as_json, assessment=io.encode(found) if isinstance(found, Assessment) else None)
    else:
        show(result, as_json)
        if found is not None:
            click.echo(
                f"\n{summary(found, result.notes) if isinstance(found, Assessment) else paragraph(found)}"
            )
    raise click.exceptions.Exit(EXIT_STATUS[result.verdict])
