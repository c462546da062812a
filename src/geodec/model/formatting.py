"""Numbers, poles, directions and tables as plain text."""

from __future__ import annotations

import functools
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodec.model.arrays import NEGLIGIBLE, Array, SampleTime, rounded

WIDTH = 100
_UNBREAKABLE = re.compile(r" \+/- | \(\d+ times\)| \[|\((margin|residual) |dt = ")


def printable(text: str) -> str:
    """Escape control characters, so that a name from a file cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def number(value: float) -> str:
    return f"{value + 0.0:.5g}"


def mode(value: complex) -> str:
    """Write a real pole, or a complex pole together with its conjugate."""
    if value.imag == 0:
        return number(value.real)
    return f"{number(value.real)} +/- {number(abs(value.imag))}j"


def modes(values: ArrayLike, most: int = 12) -> str:
    """List poles or zeros from right to left, with conjugates paired and repeats counted."""
    upper = [value for value in np.sort_complex(np.ravel(values))[::-1] if value.imag >= 0]
    tally = Counter(mode(value) for value in upper)
    items = [text if times == 1 else f"{text} ({times} times)" for text, times in tally.items()]
    return listing(items, most) or "none"


def listing(items: Iterable[str], most: int = 12) -> str:
    """Join `items` with commas, leaving off all but the first `most`."""
    items = list(items)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def combination(vector: Array, names: Sequence[str], most: int = 5) -> str:
    """Write a direction as a sum of named signals, scaled so that its largest weight is 1."""
    weights = vector / vector[np.argmax(np.abs(vector))]
    ranked = [int(i) for i in np.argsort(-np.abs(weights), kind="stable") if abs(weights[i]) > NEGLIGIBLE]
    text = names[ranked[0]]
    for index in ranked[1:most]:
        size = f"{abs(weights[index]):.3g}"
        text += f" {'-' if weights[index] < 0 else '+'} {'' if size == '1' else size + ' '}{names[index]}"
    return text + (" + ..." if len(ranked) > most else "")


def polynomial(coefficients: Iterable[Any]) -> str:
    """Write a polynomial in d, whose ascending coefficients are rationals, with those rounded."""
    parts = []
    for power, value in enumerate(coefficients):
        variable = "" if power == 0 else "d" if power == 1 else f"d^{power}"
        size = "" if variable and abs(value) == 1 else number(rounded(abs(value)))
        if value:
            parts.append(f"{'-' if value < 0 else '+'} {f'{size} {variable}'.strip()}")
    written = " ".join(parts) or "+ 0"
    return written[2:] if written[0] == "+" else "-" + written[2:]


def time_domain(dt: SampleTime) -> str:
    if dt is True:
        return "discrete time"
    return f"discrete time, dt = {dt:g}" if dt else "continuous time"


def paragraph(text: str, first: str = "", rest: str | None = None) -> str:
    """Wrap `text`, with the prefix `first` on its first line and an indent as wide on the others."""
    indent = " " * len(first) if rest is None else rest
    # A number stays on one line with its imaginary part, its multiplicity, its unit and its label.
    glued = _UNBREAKABLE.sub(lambda match: match[0].replace(" ", "\0"), printable(text))
    wrapped = textwrap.fill(
        glued, WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )
    return wrapped.replace("\0", " ")


def table(rows: Sequence[Sequence[str]], align: str, indent: str = "  ") -> str:
    """Lay out cells in columns; `align` holds "<" or ">" for each."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True))
        for row in cells
    )
    return "\n".join((indent + line).rstrip() for line in lines)


def sizes(values: Mapping[str, float], form: str = "") -> str:
    """List named numbers, as in "a 2, b 0"."""
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())


@functools.singledispatch
def render(thing: object) -> str:
    """Return the text of a model or a result. `geodec.report.text` registers one for each kind."""
    return repr(thing)


class InNotebook(NamedTuple):
    """Asks `render` for the HTML that shows `thing` in a notebook."""

    thing: object


class Printable:
    """Base of the models and results that have a text."""

    def __str__(self) -> str:
        return render(self)

    def _repr_html_(self) -> str:
        return render(InNotebook(self))
