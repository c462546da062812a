"""Print a result, save it if asked, and leave with its exit status."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NoReturn

import click

from geodec import io
from geodec.cli.common import EXIT_STATUS


def echo_json(data: object) -> None:
    click.echo(json.dumps(data, allow_nan=False))


def finish(result: Any, as_json: bool, output: str | None = None, heading: str | None = None) -> NoReturn:
    """End a command whose `result` has a verdict."""
    if output is not None:
        if getattr(result, "controller", True) is None and Path(output).suffix.lower() != ".json":
            click.echo("geodec: there is no controller, so nothing was written", err=True)
        else:
            io.save(result, output)
    if as_json:
        echo_json(io.encode(result))
    else:
        click.echo(str(result) if heading is None else f"{heading}\n\n{result}")
    raise click.exceptions.Exit(EXIT_STATUS[result.verdict])
