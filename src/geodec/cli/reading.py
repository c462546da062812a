"""The flags that say how a file is read, and the notes on how it was."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

import click

from geodec import examples
from geodec.cli.options import flags, names
from geodec.errors import InputError
from geodec.io import reading
from geodec.io.assembly import channels
from geodec.io.assembly.naming import NAMINGS
from geodec.io.options import Log, Options
from geodec.model import periodic, wiring
from geodec.model.arrays import SampleTime
from geodec.model.design import Design
from geodec.model.formatting import printable
from geodec.model.periodic import AnyPlant, AnySystem
from geodec.model.sampling.delays import Delays

EXAMPLE = "example:"


def _signals(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[str] | None:
    return names(",".join(values)) if values else None


def _sample_time(ctx: click.Context, param: click.Parameter, value: str | None) -> SampleTime | None:
    if value is None:
        return None
    try:
        return True if value.lower() in ("true", "-1") else float(value)
    except ValueError:
        raise click.BadParameter("give 0, a positive number or 'true'") from None


def _delays(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> dict[Any, float] | None:
    """Read NAME=TIME for a signal, and OUTPUT,INPUT=TIME for an entry."""
    delays: dict[Any, float] = {}
    for value in values:
        signals, _, time = value.rpartition("=")
        key = tuple(names(signals))
        if len(key) not in (1, 2) or "=" in signals:
            raise click.BadParameter(
                f"write NAME=TIME or OUTPUT,INPUT=TIME, each after its own flag; not {value!r:.40}"
            )
        if (signal := key if len(key) == 2 else key[0]) in delays:
            raise click.BadParameter(f"{signals!r:.40} is given twice")
        delays[signal] = click.FLOAT(time, param, ctx)
    return delays or None


def _preview(
    ctx: click.Context, param: click.Parameter, values: tuple[str, ...]
) -> int | dict[str, int] | None:
    """Read STEPS for all disturbances, or NAME=STEPS for some."""
    items = [value.rpartition("=") for value in values]
    steps = {name.strip(): click.INT(text, param, ctx) for name, _, text in items}
    if len(steps) < len(items) or ("" in steps and len(steps) > 1):
        raise click.BadParameter("give one number for all disturbances, or NAME=STEPS once for each of some")
    return steps.get("", steps) if steps else None


def _channel_flag(name: str, what: str) -> Any:
    return click.option(name, multiple=True, callback=_signals, metavar="LIST", help=what)


def _gather_options(values: dict[str, Any]) -> None:
    """Give the command one argument, `options`, for all reading flags."""
    values["options"] = Options(
        **{field.name: values.pop(field.name) for field in dataclasses.fields(Options)}
    )


reading_options = flags(
    click.option(
        "--naming",
        metavar="NAME",
        help=f"The convention for the matrices' names: {', '.join(NAMINGS)}, or pairs like Bu=G,Bw=L,Cz=H. "
        "Add descriptor if E is a mass matrix, E=M if M is, or E=none if nothing is.",
    ),
    click.option(
        "--variable",
        metavar="NAME",
        help="Which of several models: an object, a struct, or a state matrix such as A_lon.",
    ),
    click.option(
        "--dt",
        callback=_sample_time,
        metavar="T",
        help="The sample time, in place of the file's: 0 is continuous time, 'true' an unstated period.",
    ),
    _channel_flag(
        "--controls",
        "The inputs that are controls: names, or indices that count from 0, joined by commas. Unnamed "
        "signals count from 1, so index 0 is u1. In a full plant, these four flags keep only the "
        "signals given.",
    ),
    _channel_flag(
        "--disturbances", "The inputs that are disturbances; by default all that are not controls."
    ),
    _channel_flag("--regulated", "The outputs that must not feel the disturbances."),
    _channel_flag("--measurements", "The outputs that are measured."),
    click.option(
        "--sample", type=float, metavar="T", help="Sample the continuous plant, with a zero-order hold."
    ),
    click.option(
        "--delay",
        "delays",
        multiple=True,
        callback=_delays,
        metavar="NAME=TIME",
        help="The dead time of a signal, or with OUTPUT,INPUT=TIME of one entry. Repeat the flag for others.",
    ),
    click.option(
        "--preview",
        multiple=True,
        callback=_preview,
        metavar="STEPS",
        help="Let the controller know the disturbances this many steps early, or with NAME=STEPS one of them.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="The encoding of text that is not UTF-8, such as cp1252."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of CSV files."),
    gather=_gather_options,
)


def read_model(
    source: str, options: Options, keys: Iterable[str] = ()
) -> tuple[AnyPlant | AnySystem, dict[str, Any]]:
    """Return the plant or the plain system in a file or in `example:NAME`, and say how it was read.

    With it comes what a JSON file states beside the model under any of `keys`.
    """
    stated: dict[str, Any] = {}
    if source.startswith(EXAMPLE):
        model = reading.adjusted(examples.load(source.removeprefix(EXAMPLE)), options, log := Log())
    else:
        model, log, stated = reading.read_beside(source, options, keys)
    return _as_model(source, model, log), stated


def read_plant(source: str, options: Options) -> AnyPlant:
    """Like `read_model`, but a plain system is an error that names the flags which make it a plant."""
    return _as_plant(source, read_model(source, options)[0])


def read_unsampled_plant(source: str, options: Options) -> tuple[AnyPlant, Delays]:
    """Like `read_plant`, for a command that does the sampling. The dead times are the user's or the file's."""
    if source.startswith(EXAMPLE):
        return read_plant(source, dataclasses.replace(options, sample=None, delays=None)), options.delays
    model, log, delays = reading.read_unsampled(source, options)
    return _as_plant(source, _as_model(source, model, log)), delays


def _as_model(source: str, thing: Any, log: Log) -> AnyPlant | AnySystem:
    if not isinstance(thing, AnyPlant | AnySystem):
        raise InputError(f"{source}: this is a saved {type(thing).__name__}, not a plant")
    _tell(source, log)
    return thing


def _as_plant(source: str, model: AnyPlant | AnySystem) -> AnyPlant:
    if isinstance(model, AnySystem):
        raise InputError(f"{source} holds a plain A, B, C, D; {channels.request(model)}")
    return model


def read_controller(source: str, plant: AnyPlant, options: Options) -> AnySystem | Design[Any]:
    """Return a file's controller for `plant`, whose sample time serves if the file states none.

    A saved design comes back whole, because it also knows how its controller is connected.
    """
    text_options = Options(encoding=options.encoding, decimal=options.decimal)
    controller, log = reading.read_controller(source, text_options, assumed_dt=plant.dt)
    _tell(source, log)
    return controller


def _tell(source: str, log: Log) -> None:
    for note in log.notes:
        click.echo(printable(f"{source}: {note}"), err=True)


def guess_connection(plant: AnyPlant, controller: AnySystem | Design[Any], source: str) -> str | None:
    """Return None for a design, which knows what it reads. For a bare controller, guess that, and say so."""
    if isinstance(controller, Design):
        return None
    using = _guessed(plant, controller)
    click.echo(printable(f"{source}: taken as {wiring.connection(using).title}"), err=True)
    return using


def _guessed(plant: AnyPlant, controller: AnySystem) -> str:
    """Tell what a controller reads from the names of its inputs, or else from their number."""
    names = {
        each.name: each.input_names(plant)
        for each in wiring.CONNECTIONS.values()
        if each.suits(plant)
        and not each.gain_only
        and not (each.knows_w and isinstance(plant, periodic.Plant))
    }
    fitting = [using for using in names if names[using] == controller.inputs]
    if not fitting and controller.inputs == plant.states:  # a state may have the name of a disturbance
        return wiring.STATE.name
    fitting = fitting or [using for using in names if len(names[using]) == len(controller.inputs)]
    if len(fitting) != 1:
        sizes = ", ".join(f"{len(names[using])} for {using}" for using in fitting or names)
        raise InputError(f"the controller has {len(controller.inputs)} inputs ({sizes}); choose with --using")
    return fitting[0]
