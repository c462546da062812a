"""What every command shares: exit statuses, the common options, and how results are printed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import click

from geodec.model.design import Verdict

Command = TypeVar("Command", bound=Callable[..., Any])

EXIT_STATUS = {Verdict.SOLVABLE: 0, Verdict.UNSOLVABLE: 1, Verdict.UNDECIDED: 3}
BAD_INPUT = 2
INTERRUPTED = 130

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of text.")
