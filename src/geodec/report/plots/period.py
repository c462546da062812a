"""The dimensions of a periodic model's subspaces, step by step."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from geodec import periodic
from geodec.report.plots import canvas

SIZE = (5.4, 3.5)

# Dimensions often coincide, so each line is thinner than the one that it may cover.
_LINES = {
    "v_star": ("V*", canvas.BLUE, 5.0, "-"),
    "s_star": ("S*", canvas.VERMILION, 2.2, "-"),
    "reachable": ("reachable", canvas.BLUE, 5.0, "-"),
    "unobservable": ("unobservable", canvas.VERMILION, 2.2, "-"),
    "states": ("all states", canvas.INK, 1.0, "--"),
}


def draw(axes: Axes, structure: periodic.Structure) -> None:
    """Draw V* and S* for a plant, and the reachable and unobservable subspaces for a system."""
    dimensions, edges = structure.dimensions, np.arange(structure.period + 1) - 0.5
    pair = ("v_star", "s_star") if "v_star" in dimensions else ("reachable", "unobservable")
    thinning = 1.0 if structure.period <= 60 else 0.4
    for name in (*pair, "states"):
        label, color, width, dashes = _LINES[name]
        style: dict[str, Any] = {"color": color, "linewidth": max(1.0, thinning * width), "linestyle": dashes}
        axes.stairs(dimensions[name], edges, baseline=None, label=label, **style)
    most = max(*dimensions["states"], 1)
    margin = 0.015 * structure.period
    axes.set(xlim=(edges[0] - margin, edges[-1] + margin), ylim=(-0.06 * most, 1.08 * most))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    canvas.dress(axes, "Subspaces over one period", "step", "dimension")
    canvas.legend(axes, 3)
