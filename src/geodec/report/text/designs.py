"""The text of a design of any kind, and of its conditions and its check."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from geodec.model import periodic
from geodec.model.arrays import count
from geodec.model.design import Check, Condition, Design, Verdict
from geodec.model.formatting import listing, mode, modes, number, paragraph, polynomial, render
from geodec.model.region import Region
from geodec.model.results import (
    NORMS,
    AlmostDesign,
    AttenuationDesign,
    FeedforwardDesign,
    ObserverDesign,
    RegulatorDesign,
)
from geodec.model.static import StaticDesign
from geodec.model.system import System
from geodec.model.wiring import connection
from geodec.report.text.models import labelled_matrix


@render.register
def _condition(condition: Condition) -> str:
    mark = {True: "holds", False: "FAILS", None: "open"}[condition.holds]
    lines = [paragraph(f"{condition.statement} {margin(condition)}".rstrip(), f"  {mark:<7}")]
    if condition.witness:
        lines.append(paragraph(condition.witness.text, " " * 9))
    return "\n".join(lines)


def margin(condition: Condition) -> str:
    if not math.isfinite(condition.margin):
        return ""
    if condition.holds and condition.margin <= 0:  # an inclusion has no room to spare, and needs none
        return f"(residual {0.0 - condition.margin:.2g})"
    return f"(margin {condition.margin + 0.0:.3g})"


@render.register
def _check(check: Check) -> str:
    headline = f"Closed-loop check: {'PASSED' if check else 'FAILED'}"
    return "\n".join([headline, *map(str, check.conditions), paragraph(modes(check.poles), "  poles: ")])


@render.register(Design)
def _design(design: Design[Any]) -> str:
    sections = [f"{_title(design)}: {design.verdict.upper()}\n{paragraph(design.reason)}"]
    if isinstance(design, AttenuationDesign):
        sections.append("\n".join(_attenuation(design)))
    if isinstance(design, RegulatorDesign):
        sections.append("\n".join(_regulation(design)))
    if design.conditions:
        sections.append("\n".join(["Conditions", *map(str, design.conditions)]))
    if lists_modes(design):
        sections.append(paragraph(modes(design.fixed_modes), "Fixed modes: "))
    if any(design.free_poles.values()):
        groups = ", ".join(f"{size} {group}" for group, size in design.free_poles.items())
        sections[-1] += "\n" + paragraph(groups, "Free poles:  ")
    sections.append("\n".join(_details(design)))
    if isinstance(design, ObserverDesign) and design.observer is not None and _has_textbook_form(design):
        sections.append("\n".join(_textbook_form(design, design.observer)))
    elif design.controller is not None:
        sections.append(f"{controller_heading(design, design.controller)}\n{design.controller}")
    if design.check is not None:
        sections.append(str(design.check))
    sections.append("\n".join([arithmetic(design), *(paragraph(note, "Note: ") for note in design.notes)]))
    return "\n\n".join(filter(None, sections))


def attenuation_figures(design: AttenuationDesign[Any]) -> dict[str, str]:
    """Return the figures of a least-norm design that has a controller, by their labels."""
    figures = {
        "Norm reached": _norm(design.norm or 0.0),
        "Lower bound": _norm(design.lower_bound),
        "Open loop": _norm(math.inf if design.open_loop_norm is None else design.open_loop_norm),
        "Effort": _efforts(design),
        "Sensor noise": listing([f"{name} {number(level)}" for name, level in design.noise.items()]),
    }
    return {label: text for label, text in figures.items() if text}


def _efforts(design: AttenuationDesign[Any] | RegulatorDesign) -> str:
    limits = {name: f" (at most {number(limit)})" for name, limit in design.effort_limits.items()}
    return listing(
        [f"{name} {_norm(effort)}{limits.get(name, '')}" for name, effort in design.efforts.items()]
    )


def _regulation(design: RegulatorDesign) -> Iterator[str]:
    sharing: dict[tuple[float, ...], list[str]] = {}
    for name, frequencies in design.frequencies.items():
        sharing.setdefault(frequencies, []).append(name)
    signals = [
        f"{listing([number(each) for each in group])} in {listing(names)}" for group, names in sharing.items()
    ]
    yield paragraph("; ".join(signals), "Angular frequencies: ")
    if design.controller is not None:
        survives = "yes, any model error that leaves the loop stable keeps the rejection."
        yield paragraph(survives if design.robust else f"no. {design.remedy}", "Robust: ")
        if design.efforts:
            yield paragraph(_efforts(design), "Effort: ")


def _norm(value: float) -> str:
    return number(value) if math.isfinite(value) else "infinite"


def _attenuation(design: AttenuationDesign[Any]) -> Iterator[str]:
    if design.controller is not None:
        yield from (
            paragraph(text, f"{label + ':':<14}") for label, text in attenuation_figures(design).items()
        )
    if design.limit is not None:
        yield paragraph(design.limit.text)


def _has_textbook_form(design: ObserverDesign) -> bool:
    """The textbooks' letters are for a plant without E."""
    conditions = design.check.conditions if design.check else ()
    return design.is_full_order and all(each.name != "descriptor" for each in conditions)


def _textbook_form(design: ObserverDesign, observer: System) -> Iterator[str]:
    states, estimates, y = observer.states, observer.outputs, design.measurements
    letters: dict[str, tuple[Sequence[str], Sequence[str]]] = {
        "F": (states, states),
        "T": (states, [f"x{k + 1}" for k in range(observer.order)]),
        "K": (states, y),
    }
    if not np.array_equal(observer.C, np.eye(observer.order)):
        letters["M"] = estimates, states
    letters["H"] = estimates, y
    yield controller_heading(design, observer)
    estimate = f"{'M ' * ('M' in letters)}c + H (y - Dyu u){' + Dzu u' * (design.estimates is None)}"
    yield f"  c' = F c + T Bu u + K (y - Dyu u),  estimate = {estimate}"
    for letter, (rows, columns) in letters.items():
        yield f"  {letter} =\n{labelled_matrix(getattr(design, letter), rows, columns, '    ')}"


def _title(design: Design[Any]) -> str:
    """Name the problem."""
    asked = "with stability" if design.region == Region() else f"with poles in a region ({design.region})"
    asked = asked if design.region else "stability not asked"
    match design:
        case ObserverDesign():
            return f"{'Full-order unknown' if design.is_full_order else 'Unknown'}-input observer, {asked}"
        case RegulatorDesign():
            return f"Regulation by {connection(design.using).title}, {asked}"
        case periodic.Assignment():
            return "Invariant polynomial assignment by periodic output feedback"
        case AlmostDesign():
            bound = "" if design.gamma is None else f", to a norm below {design.gamma:g}"
            return f"Almost decoupling by {connection(design.using).title}, with stability{bound}"
        case AttenuationDesign():
            return f"Least {NORMS[design.criterion]} norm by {connection(design.using).title}, {asked}"
        case periodic.Design():
            asked = f"{design.parameters} parameters, {'with nominal stability' if design.region else asked}"
            return f"Decoupling by periodic {connection(design.using).title}, {asked}"
    return f"Decoupling by {connection(design.using).title}, {asked}"


def lists_modes(design: Design[Any]) -> bool:
    """Tell whether the fixed modes were worked out, so that an empty list means that there are none."""
    if isinstance(design, AlmostDesign | AttenuationDesign | RegulatorDesign):
        return False
    if isinstance(design, periodic.Design) and design.region is None:
        return False
    return bool(design.verdict == Verdict.SOLVABLE and design.conditions) or bool(design.fixed_modes.size)


def arithmetic(design: Design[Any]) -> str:
    gap = f"; the closest decision had a gap of {design.gap:.2g}" if math.isfinite(design.gap) else ""
    return f"Decided in {'exact' if design.arithmetic == 'exact' else 'floating-point'} arithmetic{gap}."


def controller_heading(design: Design[Any], controller: Any) -> str:
    form = f"of order {controller.order}" if controller.order else "a gain"
    match design:
        case ObserverDesign():
            return f"Observer (of order {controller.order})"
        case periodic.Design() | AttenuationDesign(controller=periodic.System(order=0)):
            form = "a gain for each step"
        case periodic.Assignment() if controller.order:
            form = f"states at each step: {listing(map(str, controller.orders))}"
    return f"Controller ({form}; it acts with a plus sign)"


def _details(design: Design[Any]) -> Iterator[str]:
    """Yield the lines that a kind of design adds."""
    match design:
        case FeedforwardDesign() if design.inner_feedback is not None:
            yield f"Inner state feedback (its output adds to the controller's)\n{design.inner_feedback}"
        case AlmostDesign():
            figures = {
                "Lower bound": design.lower_bound or None,
                "Norm reached": design.norm,
                "Gain": design.gain,
            }
            yield from (f"{label + ':':<14}{number(x)}" for label, x in figures.items() if x is not None)
            if design.slowest_pole is not None:
                yield f"Slowest pole: {mode(design.slowest_pole)}"
        case StaticDesign():
            yield from _static_details(design)
        case periodic.Assignment():
            yield "Wanted invariant polynomials, in d = 1/z"
            yield from [paragraph(polynomial(s), "  ", "    ") for s in design.polynomials] or [
                "  none (deadbeat)"
            ]
            if design.exact is not None:
                yield "\n" + paragraph(
                    f"Rounding the controller to floats moves the multipliers by {design.shift:.2g}, "
                    f"and the coefficients of det(I - d E) by {design.coefficient_error:.2g}."
                )
                yield paragraph(modes(design.multipliers), "  multipliers: ")


def _static_details(design: StaticDesign) -> Iterator[str]:
    if design.irreducible is not None:
        steps = (f"{s.order_before} -> {s.order_after} states ({s.side} side)" for s in design.reduction)
        yield paragraph(", ".join(steps) or "nothing to remove", "Reduction:   ")
    if design.solutions is not None:
        size = design.solutions.dim
        yield "Solutions:   " + (
            f"an affine set of dimension {size}" if size else "exactly one gain decouples"
        )
    if design.equations is not None:
        texts, gains = design.equations.polynomials, len(design.equations.directions)
        yield f"Equations:   {count(len(texts), 'polynomial')} in {count(gains, 'gain')}"
        yield from (paragraph(f"0 = {text}", "  ", "      ") for text in texts[:6] if len(text) < 200)
    if design.best_gain is not None and design.irreducible is not None:
        yield "Best gain found (it fails the check)"
        yield labelled_matrix(design.best_gain, design.irreducible.controls, design.irreducible.measurements)
