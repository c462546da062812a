"""All designs for one plant, side by side."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

from geodec.model import formatting
from geodec.model.arrays import Record
from geodec.model.design import Design, Verdict
from geodec.model.region import Region
from geodec.model.system import gain_size


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Survey(Record):
    """Designs by their `using` value: ``survey["state"]``.

    Attributes
    ----------
    verdict
        "solvable" if any design decouples exactly, else "undecided" if any is, else "unsolvable".
    plant
        A description of the plant.
    designs
        The exact designs. Those that read y are absent if the plant has no Cy.
    almost
        The verdicts on almost decoupling, for the exact designs with stability that fail.
    """

    verdict: Verdict
    plant: str
    region: Region | None
    designs: dict[str, Design]
    almost: dict[str, Design] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, plant: object, region: Region | None, designs: Mapping[str, Design[Any]], **more: Any
    ) -> Survey:
        """Gather designs, and work out their joint verdict."""
        verdicts = {design.verdict for design in designs.values()}
        verdict = next(v for v in (Verdict.SOLVABLE, Verdict.UNDECIDED, Verdict.UNSOLVABLE) if v in verdicts)
        return cls(verdict=verdict, plant=str(plant), region=region, designs=dict(designs), **more)

    def __getitem__(self, using: str) -> Design:
        return self.designs[using]

    def __iter__(self) -> Iterator[str]:
        return iter(self.designs)

    def _table(self) -> list[list[str]]:
        rows = [["using", "verdict", "order", "gain", "almost"]]
        for using, design in self.designs.items():
            order = gain = ""
            if (controller := design.controller) is not None:
                order, gain = str(controller.order), f"{gain_size(controller):.3g}"
            almost = self.almost[using].verdict if using in self.almost else ""
            rows.append([using, design.verdict, order, gain, almost])
        used = [any(column[1:]) for column in zip(*rows, strict=True)]
        return [list(compress(row, used)) for row in rows]

    def _reasons(self) -> Iterator[tuple[str, str]]:
        """Yield each reason for a design's failure once, with the designs that share it."""
        failed = {using: design.reason for using, design in self.designs.items() if design.controller is None}
        for reason in dict.fromkeys(failed.values()):
            yield ", ".join(using for using in failed if failed[using] == reason), reason

    def _headline(self) -> str:
        asked = "stability not asked" if self.region is None else f"poles {self.region}"
        return f"Decoupling, {'with stability' if self.region == Region() else asked}: {self.verdict.upper()}"

    def __repr__(self) -> str:
        return f"<Survey: {', '.join(f'{using} {design.verdict}' for using, design in self.designs.items())}>"

    def __str__(self) -> str:
        table = self._table()
        align = "".join(">" if title in ("order", "gain") else "<" for title in table[0])
        sections = [self.plant, f"{self._headline()}\n{formatting.table(table, align)}"]
        sections += [f"{names}:\n{formatting.paragraph(reason, '  ')}" for names, reason in self._reasons()]
        sections += [formatting.paragraph(note, "Note: ") for note in self.notes]
        return "\n\n".join(sections)

    def _repr_html_(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            return "".join(f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in cells)

        head, *body = self._table()
        rows = "".join(
            f"<tr>{cells}</tr>" for cells in (row("th", head), *(row("td", line) for line in body))
        )
        remarks = [*self._reasons(), *(("Note", note) for note in self.notes)]
        items = "".join(
            f"<li><strong>{html.escape(who)}:</strong> {html.escape(text)}</li>" for who, text in remarks
        )
        title = f"<strong>{html.escape(self._headline())}</strong>"
        return f"<pre>{html.escape(self.plant)}</pre><p>{title}</p><table>{rows}</table><ul>{items}</ul>"
