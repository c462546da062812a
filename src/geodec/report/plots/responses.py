"""The open and the closed loop, in time and in frequency."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geodec import periodic
from geodec.model.arrays import Array
from geodec.report.loops import Comparison, LoopView, PeriodicLoopView
from geodec.report.plots import canvas
from geodec.report.responses import Curve, Panel, Responses

MOST_PANELS = 6
_DECADES = 9


def sheet(
    responses: Responses,
    panels_of: Callable[[int], list[Panel]],
    draw: Callable[[Axes, Comparison, Panel], None],
    axes: object,
) -> Figure:
    """Draw as many panels as there are `axes`, or for None on a new figure."""
    given = None if axes is None else canvas.given_axes(axes)
    panels = panels_of(len(given) if given else MOST_PANELS)
    places = given or canvas.new_axes(len(panels), (6.0, 3.7) if len(panels) == 1 else canvas.PANEL)
    for place, panel in zip(places, panels, strict=False):
        draw(place, responses.loops, panel)
    figure = canvas.figure_of(places[0])
    if given is None and (selection := responses.selection(MOST_PANELS)):
        figure.suptitle(selection, fontsize=9, color=canvas.GREY)
    return figure


def _curves(loops: Comparison, panel: Panel) -> Iterator[tuple[Curve, dict[str, Any]]]:
    """Yield each curve with its style. Dashes tell the loops apart without colour too."""

    def label(name: str, loop: LoopView, curve: Curve) -> str:
        size = np.nanmax(np.abs(curve.values), initial=0.0)
        zero = [f"zero to {size:.0e}" if size else "zero"] if curve.negligible else []
        flat = not curve.negligible and size < 0.02 * np.nanmax(np.abs(panel.open.values), initial=0.0)
        remarks = ", ".join(["unstable"] * bool(loop.growth) + zero + [f"peak {size:.2g}"] * bool(flat))
        return f"{name} ({remarks})" if remarks else name

    style = {"color": canvas.VERMILION, "linewidth": 1.4, "zorder": 3}
    dashes = "-" if panel.closed is None else (0, (5, 1.2))
    yield panel.open, style | {"label": label("open loop", loops.open, panel.open), "linestyle": dashes}
    if loops.closed is not None and panel.closed is not None:
        text = label("closed loop", loops.closed, panel.closed)
        yield panel.closed, {"color": canvas.BLUE, "linewidth": 2.0, "zorder": 2.5, "label": text}


def step(axes: Axes, loops: Comparison, panel: Panel) -> None:
    """Draw one channel's response to a unit step."""
    assert panel.channel is not None
    plant, times = loops.plant, panel.abscissa
    held = "steps-post" if plant.dt and len(times) <= 200 else "default"
    sampled = np.ones(len(times), dtype=bool)
    dots: dict[str, Any] = {}
    if isinstance(plant, periodic.Plant) and plant.period > 1:
        # A line through an output that jumps within each period would be a smear. Where its row of Cz is
        # zero, it is not sampled at all.
        exists = np.array([Cz[loops.open.rows[panel.channel[0]]].any() for Cz in plant.Cz])
        sampled = np.resize(exists | ~exists.any(), len(times))
        dots = {"linestyle": "none", "marker": ".", "markersize": 7 if sampled.sum() <= 80 else 4}
    for curve, style in _curves(loops, panel):
        axes.plot(times[sampled], curve.values[sampled], drawstyle=held, **(style | dots))
    axes.set_xlim(0, times[-1])
    if panel.silent:
        axes.set_ylim(-1, 1)
    elif loops.open.growth and panel.closed is not None and not panel.closed.negligible:
        # Let a runaway open loop leave the frame, or it would flatten the closed loop into a false zero.
        reach = 4 * np.nanmax(np.abs(panel.closed.values), initial=0.0)
        low, high = axes.get_ylim()
        if reach and max(-low, high) > 5 * reach:
            axes.set_ylim(-reach if low < 0 else low, reach if high > 0 else high)
    if plant.dt is True:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(canvas.tick_label))
    output, source = (canvas.signal(name, plant.units) for name in loops.names(panel.channel))
    canvas.dress(axes, f"Unit step in {source}", "step" if plant.dt is True else "time", output)
    canvas.legend(axes)


def gain(axes: Axes, loops: Comparison, panel: Panel) -> None:
    """Draw gains against frequency. A gain of zero has no logarithm, so it runs along the bottom."""
    curves = list(_curves(loops, panel))
    low, high = _range([curve.values for curve, _ in curves if not curve.negligible])
    zero = any(curve.negligible for curve, _ in curves)
    floor = low / max(3, (high / low) ** 0.15)
    for curve, style in curves:
        values = (
            np.full_like(curve.values, floor) if curve.negligible else np.maximum(curve.values, floor / 1e3)
        )
        axes.plot(panel.abscissa, values, **style)
    margin = max(1.3, (high / low) ** 0.05)
    canvas.logarithmic(axes.xaxis, panel.abscissa[0], panel.abscissa[-1])
    canvas.logarithmic(axes.yaxis, (floor if zero else low) / margin, high * margin)
    if zero:
        shown = len(curves) > sum(curve.negligible for curve, _ in curves)
        ticks = [tick for tick in axes.get_yticks() if shown and low / margin <= tick <= high * margin]
        axes.set_yticks([floor, *ticks], ["0", *map(canvas.tick_label, ticks)])
        axes.yaxis.set_minor_locator(ticker.NullLocator())
        if shown:
            _break_axis(axes, float(np.sqrt(floor * low / margin)))
    plant, measure = loops.plant, "RMS gain" if isinstance(loops.open, PeriodicLoopView) else "gain"
    if panel.channel is None:
        title, measure = "All channels together", f"largest {measure}"
    else:
        output, source = loops.names(panel.channel)
        ends = canvas.shortened(source), canvas.shortened(output)
        title = (" → " if len("".join(ends)) < 36 else "\n→ ").join(ends)
        if plant.units.get(output) and plant.units.get(source):
            measure += (
                f" [{canvas.shortened(plant.units[output])} per {canvas.shortened(plant.units[source])}]"
            )
    canvas.dress(axes, title, f"frequency [rad per {'step' if plant.dt is True else 'unit time'}]", measure)
    canvas.legend(axes)


def _range(curves: list[Array]) -> tuple[float, float]:
    """Return limits that show every curve's peak, and its tails down to some decades below."""
    peaks = [float(curve.max()) for curve in curves if curve.max() > 0]
    if not peaks:
        return 0.1, 10.0
    low = max(min(float(curve.min()) for curve in curves), min(max(peaks) / 10**_DECADES, min(peaks) / 100))
    return min(low, max(peaks) / 3), max(peaks)


def _break_axis(axes: Axes, height: float) -> None:
    """Mark that the axis jumps from its last decade to zero."""
    where = axes.get_yaxis_transform()
    mark: dict[str, Any] = {
        "ha": "center",
        "va": "center",
        "bbox": {"facecolor": "white", "edgecolor": "none", "pad": 0},
    }
    axes.text(0, height, "≈", transform=where, fontsize=10, color=canvas.GREY, **mark)
