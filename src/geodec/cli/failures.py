"""Turn whatever goes wrong in a command into a message, and an exit status that is not a verdict's."""

from __future__ import annotations

import errno
import io
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from geodec.cli.results import BAD_INPUT, EXIT_STATUS, FAILED, INTERRUPTED
from geodec.errors import AccuracyError, BudgetError, ExecutionError, GeodecError
from geodec.model.design import Verdict
from geodec.model.formatting import printable


def escape_unencodable_output() -> None:
    """Write a character that the output's encoding lacks as an escape, as standard error always does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def reported() -> Iterator[None]:
    """Raise Click's `Exit` in place of any error. Left to Click or Python, most would end with status 1."""
    try:
        yield
    except (click.exceptions.Exit, click.UsageError):
        raise
    except (Exception, KeyboardInterrupt) as error:
        message, status = _described(error)
        with suppress(OSError):
            if message:
                click.echo(message, err=True)
        drop_unwritable_output()
        raise click.exceptions.Exit(status) from error


def _described(error: BaseException) -> tuple[str, int]:
    def line(text: str) -> str:
        return f"geodec: {printable(text)}"

    match error:
        case KeyboardInterrupt():
            return line("interrupted"), INTERRUPTED
        case BudgetError() | AccuracyError():
            return line(f"undecided: {error}"), EXIT_STATUS[Verdict.UNDECIDED]
        case GeodecError():
            return line(f"error: {error}"), FAILED if isinstance(error, ExecutionError) else BAD_INPUT
        case MemoryError():
            return line("error: the problem does not fit in memory"), FAILED
        case OSError(errno=errno.EPIPE):  # The reader has seen enough, as `head` does.
            return "", FAILED
        case OSError():
            return line(f"error: {error}"), FAILED
    details = "".join(traceback.format_exception(error)).splitlines()
    verdict = line("error: the command failed unexpectedly, which says nothing about the plant")
    return "\n".join([*map(printable, details), verdict]), FAILED


def drop_unwritable_output() -> None:
    """Discard what a stream cannot take. Python would try again as it exits, and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
