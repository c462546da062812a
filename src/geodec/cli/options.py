"""The flags that several commands share: stability, poles and arithmetic."""

from __future__ import annotations

import functools
from typing import Any, cast

import click

from geodec.cli.common import Command
from geodec.model.region import Region

_REGION_FLAGS = (
    click.option(
        "--stable/--no-stable", default=None, help="Whether the loop must be stable (yes, unless periodic)."
    ),
    click.option("--decay", type=float, metavar="RATE", help="Ask for modes that die out faster than this."),
    click.option("--damping", type=float, metavar="RATIO", help="Ask for damping ratios above this."),
    click.option("--radius", type=float, metavar="R", help="Ask for poles in a disc of this radius."),
    click.option("--center", type=float, metavar="C", help="The centre of that disc (0)."),
)


def stability_options(command: Command) -> Command:
    """Add the region's flags to a command, which receives `stable`: a Region, a bool, or None for no flag."""

    @functools.wraps(command)
    def gathered(*arguments: Any, stable: bool | None, **values: Any) -> Any:
        given = {name: values.pop(name) for name in ("decay", "damping", "radius", "center")}
        given = {name: value for name, value in given.items() if value is not None}
        if given and stable is False:
            raise click.UsageError(f"--{next(iter(given))} contradicts --no-stable")
        return command(*arguments, stable=Region(**given) if given else stable, **values)

    for flag in reversed(_REGION_FLAGS):
        gathered = flag(gathered)
    return cast(Command, gathered)


def arithmetic_options(command: Command) -> Command:
    """Add --arithmetic and --tol."""
    choice = click.Choice(["auto", "exact", "float"])
    command = click.option("--tol", type=float, help="The relative accuracy of the data (1e-13).")(command)
    return click.option("--arithmetic", type=choice, default="auto", help="How to decide (auto).")(command)


def _poles(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    groups: dict[str, list[complex]] = {}
    for value in values:
        group, _, listed = value.rpartition("=")
        try:
            poles = [complex(item.replace(" ", "").replace("i", "j")) for item in listed.split(",") if item]
        except ValueError:
            raise click.BadParameter(f"write poles like -1,-2+3j,-2-3j; not {listed!r:.40}") from None
        groups.setdefault(group, []).extend(poles)
    if "" in groups and len(groups) > 1:
        raise click.BadParameter("give either one list, or a list for each group")
    return groups.get("", groups) if groups else None


poles_option = click.option(
    "--poles",
    multiple=True,
    callback=_poles,
    metavar="LIST",
    help="The free poles, as in --poles=-1,-2+3j,-2-3j; or repeated with a group, as in --poles internal=-1.",
)

output_option = click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="Save the result: whole as .json, or its controller as .mat, .npz or .c.",
)
