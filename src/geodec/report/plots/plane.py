"""Zeros and poles in the complex plane, over the region that the poles must keep to."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from geodec.linalg.tolerances import SENSITIVE_MODES
from geodec.model.arrays import LARGEST_ENTRY, NEGLIGIBLE, Array, ComplexArray
from geodec.model.region import Domain, Region
from geodec.report.plots import canvas
from geodec.report.roots import Roots

SIZE = (5.4, 4.9)

_KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "open": ("open-loop {}", {"marker": "+", "color": canvas.GREY, "markersize": 12}),
    "control": ("zeros, u → z", {"marker": "o", "color": canvas.INK, "markersize": 11}),
    "measurement": ("zeros, w → y", {"marker": "D", "color": canvas.PURPLE, "markersize": 9}),
    "fixed": ("fixed {}", {"marker": "s", "color": canvas.VERMILION, "markersize": 5, "fillstyle": "full"}),
    "free": ("free {}", {"marker": "x", "color": canvas.BLUE, "markersize": 7, "markeredgewidth": 1.7}),
    "closed": (
        "closed-loop {}",
        {"marker": "x", "color": canvas.BLUE, "markersize": 7, "markeredgewidth": 1.7},
    ),
}
_SPREAD = 60
"""Points whose distances from the origin differ by more than this factor get logarithmic axes."""


@dataclass(frozen=True)
class _Scale:
    """Linear within `width` of `center`, and logarithmic beyond. Without a width, linear throughout."""

    center: float = 0.0
    width: float | None = None

    def forward(self, values: Any) -> Array:
        return values if self.width is None else np.arcsinh((values - self.center) / self.width)

    def inverse(self, values: Any) -> Array:
        return (
            values if self.width is None else self.center + self.width * np.sinh(np.clip(values, -700, 700))
        )

    def limits(self, values: Array) -> Array:
        """Return limits around `values`, with a margin on the drawn scale."""
        low, high = self.forward(np.array([values.min(), values.max()]))
        margin = 0.09 * (high - low)
        return self.inverse(np.array([low - margin, high + margin]))

    def label(self, text: str) -> str:
        return text if self.width is None else f"{text} (logarithmic away from {self.center:g})"

    def apply(self, axis: Axis, name: str, limits: Array) -> None:
        if self.width is not None:
            getattr(axis.axes, f"set_{name}scale")("function", functions=(self.forward, self.inverse))
            axis.set_major_locator(ticker.FixedLocator(self._ticks(limits)))
        axis.set_major_formatter(ticker.FuncFormatter(canvas.tick_label))
        axis.axes.set(**{f"{name}lim": tuple(limits)})

    def _ticks(self, limits: Array) -> list[float]:
        """Return the centre, and powers of ten on both sides as far apart as their labels need."""
        assert self.width is not None
        room = float(np.diff(self.forward(limits))[0]) / 8.5
        stride = math.ceil(room / math.log(10))
        first = math.ceil(math.log10(self.width * math.sinh(room)) / stride) * stride
        powers = 10.0 ** np.arange(first, math.log10(np.abs(limits - self.center).max()) + 1, stride)
        ticks = [side * p + self.center * (p <= 1) for side in (-1, 1) for p in powers]
        return sorted(tick for tick in [self.center, *ticks] if limits[0] <= tick <= limits[1])


def _scales(points: ComplexArray, discrete: bool) -> tuple[_Scale, _Scale]:
    """Choose the scales of both axes. Slow modes crowd at 0 in the s-plane, and at 1 in the z-plane."""
    distances = np.abs(points - discrete)
    farthest = distances.max(initial=2.0 if discrete else 0.0)
    apart = distances > NEGLIGIBLE * (1.0 if discrete else farthest)
    points, distances = points[apart], distances[apart]
    if discrete:
        if np.sum(distances < 2 / _SPREAD) > 1:
            return _Scale(1.0, distances.min() / 2), _Scale(0.0, distances.min() / 2)
        return (_Scale(0.0, 0.5),) * 2 if farthest > 5 else (_Scale(),) * 2

    def scale(parts: Array, noise: float, spread: float) -> _Scale:
        sizes = np.abs(parts)[np.abs(parts) > noise * distances]
        return _Scale(0.0, sizes.min() / 2) if sizes.size and sizes.max() > spread * sizes.min() else _Scale()

    across = scale(points.real, NEGLIGIBLE, _SPREAD)
    up = scale(points.imag, SENSITIVE_MODES, 10 if across.width else _SPREAD)
    return across, up if np.any(np.abs(points.imag) > SENSITIVE_MODES * distances) else across


def _outline(domain: Domain) -> ComplexArray:
    """Return points that must be in view for the region to be recognised."""
    region, compass = domain.region, np.array([1, 1j, -1, -1j])
    if domain.dt:
        return compass
    disc = [] if region.radius is None else region.center + region.radius * compass
    return np.array([0, domain.edge, *(point for point in disc if point.real <= 0)], dtype=complex)


def draw(axes: Axes, roots: Roots) -> None:
    """Draw the map."""
    domain, discrete = roots.domain, bool(roots.domain.dt)
    shown = {kind: values[np.abs(values) < LARGEST_ENTRY] for kind, values in roots.points.items()}
    points = np.concatenate([np.zeros(0, dtype=complex), *shown.values()])
    everything = np.concatenate([points, _outline(domain)])
    across, up = _scales(points if discrete else everything, discrete)
    size = float(np.abs(everything).max()) or 1.0
    x = across.limits(
        everything.real if np.ptp(everything.real) > NEGLIGIBLE * size else np.array([-size, size])
    )
    least = 10 * up.width if up.width else 0.0 if across.width else float(np.ptp(x)) / 4
    top = max(np.abs(everything.imag).max(), least)
    y = up.limits(np.array([-top, top]))
    across.apply(axes.xaxis, "x", x)
    up.apply(axes.yaxis, "y", y)
    if discrete and across.width is None:
        axes.set_aspect("equal")

    grid = [
        s.inverse(np.linspace(s.forward(ends[0]), s.forward(ends[1]), 301))
        for s, ends in ((across, x), (up, y))
    ]
    _shade(axes, domain, *grid)
    for kind, values in shown.items():
        label, style = _KINDS[kind]
        hidden = len(roots.points[kind]) - len(values)
        label = label.format(roots.noun) + (f" ({hidden} too large to show)" if hidden else "")
        style = {"fillstyle": "none", "markeredgewidth": 1.1, **style}
        if len(points) > 80:
            style |= {key: 0.6 * style[key] for key in ("markersize", "markeredgewidth")}
        axes.plot(values.real, values.imag, linestyle="none", label=label, zorder=3, **style)
    if len(points) <= 80:
        _count_repeats(axes, shown)
    title = "Multipliers" if roots.noun == "multipliers" else f"Poles and zeros in the {'sz'[discrete]}-plane"
    canvas.dress(axes, title, across.label("real part"), up.label("imaginary part"))
    canvas.legend(axes, 3 if domain.plain and roots.noun == "poles" else 2)


def _shade(axes: Axes, domain: Domain, x: Array, y: Array) -> None:
    """Fill the region. Where it is not the whole stable set, the edge of that is dashed."""
    plane = x + 1j * y[:, None]
    depth = domain.depth(plane)
    if depth.max() > 0 > depth.min():
        axes.contourf(x, y, depth, [0, 2 * depth.max()], colors=[canvas.INSIDE], zorder=0)
        axes.contour(x, y, depth, [0], colors=[canvas.GREEN], linewidths=0.9, zorder=1)
    label = "stable region" if domain.plain else "required region"
    axes.fill([], [], facecolor=canvas.INSIDE, edgecolor=canvas.GREEN, linewidth=0.9, label=label)
    if not domain.plain:
        stable = Domain(Region(), domain.dt).depth(plane)
        axes.contour(x, y, stable, [0], colors=[canvas.GREY], linewidths=0.9, linestyles="--", zorder=1)
        axes.plot([], [], "--", color=canvas.GREY, linewidth=0.9, label="limit of stability")


def _count_repeats(axes: Axes, shown: dict[str, ComplexArray]) -> None:
    """Write beside a marker how many of its kind lie under it, each kind in a corner of its own."""
    corners = {"open": (-9, -13), "control": (-9, 8), "measurement": (0, 11), "fixed": (9, 8)}
    for kind, values in shown.items():
        places = (axes.transData - axes.transAxes).transform(np.column_stack([values.real, values.imag]))
        drawn = places @ [1, 1j]
        while drawn.size:
            same = np.abs(drawn - drawn[0]) < 0.003
            if same.sum() > 1:
                axes.annotate(
                    str(same.sum()),
                    (values[0].real, values[0].imag),
                    corners.get(kind, (9, -13)),
                    textcoords="offset points",
                    ha="center",
                    fontsize=8,
                    color=_KINDS[kind][1]["color"],
                )
            drawn, values = drawn[~same], values[~same]
