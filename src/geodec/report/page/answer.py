"""The page's answer: the verdict, the survey, the conditions and the controller."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from typing import Any

from geodec import periodic
from geodec.io import json_file
from geodec.model import formatting
from geodec.model.arrays import count
from geodec.model.design import Condition, Design, Verdict
from geodec.model.region import Region
from geodec.model.results import AlmostDesign
from geodec.model.system import gain_size
from geodec.model.wiring import TITLES
from geodec.periodic.model import PRINTED_STEPS
from geodec.report.page import markup
from geodec.report.page.findings import Findings
from geodec.report.page.markup import Content, Html, badge, tag

_READS = {"state": "x", "full_information": "x and w", "feedforward": "w", "static": "y", "dynamic": "y"}
_LARGEST_DOWNLOAD = 100_000
"""The number of entries up to which the page carries the controller as a file."""


def verdict(found: Findings) -> Html:
    """Return the answer in a few sentences."""
    plant, survey = found.plant, found.survey
    w, z = (formatting.listing(names, 4) for names in (plant.disturbances, plant.regulated))
    can = {Verdict.SOLVABLE: "can", Verdict.UNSOLVABLE: "cannot", Verdict.UNDECIDED: "may or may not"}
    claim = f"The disturbance {can[survey.verdict]} be kept out of the regulated output"
    if survey.region is None:
        claim += "; stability was not asked."
    else:
        claim += (
            " with a stable loop."
            if survey.region == Region()
            else f" with poles in a region: {survey.region}."
        )
    ways = [TITLES[using] for using, design in survey.designs.items() if design.controller is not None]
    nearly = [TITLES[using] for using, design in survey.almost.items() if design.verdict == Verdict.SOLVABLE]
    rows: dict[str, Content] = {"Disturbance": w, "Output": z, "Exactly, by": ", ".join(ways)}
    if not ways:
        hardest = next(design for design in _best_informed_first(found) if design.verdict == survey.verdict)
        rows["Why"] = hardest.reason
    rows["Almost, by"] = ", ".join(nearly)
    if found.advice is not None and found.advice.suggestions:
        rows["To solve it" if not ways else "Also"] = (
            f"For {TITLES[found.advice.design.using]}: {found.advice.suggestions[0]}"
        )
    return tag(
        f"div.verdict.{survey.verdict}",
        tag("p.word", survey.verdict.capitalize()),
        tag("p.claim", claim),
        markup.facts(rows),
        id="verdict",
    )


def _best_informed_first(found: Findings) -> list[Design[Any]]:
    return sorted(found.survey.designs.values(), key=lambda design: design.using != "full_information")


def survey(found: Findings) -> Iterator[Content]:
    """Yield all designs side by side."""
    overview = found.survey
    rows: list[list[Content]] = []
    for using, design in overview.designs.items():
        law, nearly = design.controller, overview.almost.get(using)
        rows.append(
            [
                tag("a", TITLES[using].capitalize(), href=f"#why-{using}"),
                _READS[using],
                badge(design.verdict),
                badge(nearly.verdict) if nearly else "",
                "" if law is None else str(law.order),
                "" if law is None else f"{gain_size(law):.3g}",
            ]
        )
    head = ["Design", "Reads", "Exactly", "Almost", "Order", "Gain"]
    used = [index for index in range(len(head)) if any(row[index] for row in rows)]
    yield markup.table([head[i] for i in used], ([row[i] for i in used] for row in rows), "survey")
    legend = (
        "Solvable: a controller has passed an independent closed-loop check. Unsolvable: a necessary "
        "condition fails. Undecided: neither could be shown."
    )
    if overview.almost:
        legend += (
            " Almost: whether stabilising controllers can make the gain from w to z as small as one likes."
        )
    yield markup.notes([legend, *overview.notes])


def reasons(found: Findings) -> Iterator[Content]:
    """Yield each design's reason, with its conditions a click away."""
    designs = [(f"why-{using}", TITLES[using].capitalize(), d) for using, d in found.survey.designs.items()]
    designs += [(f"why-almost-{u}", f"Almost, by {TITLES[u]}", d) for u, d in found.survey.almost.items()]
    opened = found.design if found.design in found.survey.designs.values() else _best_informed_first(found)[0]
    for anchor, title, design in designs:
        gap = f"; the closest decision had a gap of {design.gap:.2g}" if math.isfinite(design.gap) else ""
        decided = (
            f"Decided in {'exact' if design.arithmetic == 'exact' else 'floating-point'} arithmetic{gap}."
        )
        failing = sum(condition.holds is False for condition in design.conditions)
        details = tag(
            "details",
            tag(
                "summary", count(len(design.conditions), "condition"), f", {failing} failing" * bool(failing)
            ),
            _conditions(design.conditions),
            markup.notes([" ".join([decided, *design.notes])]),
            **({"open": ""} if design is opened else {}),
        )
        yield tag(
            "article",
            tag("h3", title, " ", badge(design.verdict)),
            tag("p", design.reason),
            details,
            id=anchor,
        )


def _conditions(conditions: tuple[Condition, ...]) -> Html:
    items = []
    for condition in conditions:
        margin = f" (margin {condition.margin + 0.0:.3g})" if math.isfinite(condition.margin) else ""
        witness = tag("p.witness", condition.witness.text) if condition.witness else None
        state = badge({True: "holds", False: "fails", None: "open"}[condition.holds])
        items.append(tag("li", state, tag("div", condition.statement, tag("span.quiet", margin), witness)))
    return tag("ul.conditions", items)


def featured(found: Findings) -> str:
    """Say which design the plots and the controller's section show."""
    design = found.design
    title = ("periodic " if isinstance(found.plant, periodic.Plant) else "") + TITLES[design.using]
    if design.controller is None:
        return f"There is no controller for {title}, so only the open loop is shown."
    if found.suggestion is not None:
        added = formatting.listing([*found.suggestion.sensors, *found.suggestion.actuators])
        return f"Shown: {title} of a changed plant, with the suggested hardware added ({added})."
    if isinstance(design, AlmostDesign):
        return f"Shown: {title} that does not decouple exactly, but holds the H∞ norm at {design.norm:.3g}."
    return f"Shown: {title}, which decouples exactly."


def controller(found: Findings) -> Iterator[Content]:
    """Yield the featured controller, and its check."""
    design, law = found.design, found.design.controller
    if law is None or design.check is None:
        return
    is_periodic, reads = isinstance(law, periodic.System), _READS[design.using].replace("x and w", "[x; w]")
    step = "[k]" if is_periodic else ""
    if law.order:
        form = f"ξ{'(k+1)' if law.dt else chr(0x2032)} = A ξ + B {reads},  u = C ξ + D {reads}"
    else:
        form = f"u = D{step} {reads}"
    modes, listed = "multipliers" if is_periodic else "poles", design._lists_modes()
    yield tag("p", featured(found))
    yield markup.facts(
        {
            "Law": [tag("span.formula", form), tag("span.quiet", " (with a plus sign)")],
            "Order": str(law.order) if law.order else "0, a gain",
            f"Fixed {modes}": formatting.modes(design.fixed_modes) if listed else None,
            f"Free {modes}": ", ".join(
                f"{n} {group.replace('_', ' ')}" for group, n in design.free_poles.items() if n
            ),
            f"Closed-loop {modes}": formatting.modes(design.check.poles),
        }
    )
    if is_periodic:
        for k, gain in enumerate(law.D[:PRINTED_STEPS]):
            yield markup.matrix(f"D[{k}]", gain, law.outputs, law.inputs)
        if law.period > PRINTED_STEPS:
            yield markup.notes(
                [f"The gains of {count(law.period - PRINTED_STEPS, 'more step')} are not listed."]
            )
    else:
        yield markup.matrix("A", law.A, law.states, law.states)
        yield markup.matrix("B", law.B, law.states, law.inputs)
        yield markup.matrix("C", law.C, law.outputs, law.states)
        yield markup.matrix("D", law.D, law.outputs, law.inputs)
    yield tag("p.note", "These numbers are rounded, and decoupling needs all their digits. ", _download(law))
    yield tag("h3", "Closed-loop check")
    yield _conditions(design.check.conditions)
    if not design.check.stable:
        yield tag("p.warning", "This closed loop is not stable. Stability was not asked.")


def _download(law: Any) -> Content:
    entries = getattr(law, "period", 1) * (law.order + len(law.inputs)) * (law.order + len(law.outputs))
    if entries > _LARGEST_DOWNLOAD:
        return "This controller is too large to embed: save it with geodec design or geodec.save."
    stream = io.BytesIO()
    json_file.write(law, stream, "controller")
    address = markup.data_address("application/json", stream.getvalue())
    return tag(
        "a.download", "Save the controller in full, as JSON.", href=address, download="controller.json"
    )
