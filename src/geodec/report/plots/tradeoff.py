"""The controller's gain against gamma."""

from __future__ import annotations

from matplotlib.axes import Axes

from geodec.model.wiring import connection
from geodec.report.plots import canvas
from geodec.report.tradeoff import Tradeoff

SIZE = (5.4, 3.8)
_GAMMA = "\N{GREEK SMALL LETTER GAMMA}"


def draw(axes: Axes, found: Tradeoff) -> None:
    """Draw a point for each checked controller, and shade the norms that are proved out of reach."""
    gammas = [design.gamma or 0.0 for design in found.designs]
    gains = [design.gain or 0.0 for design in found.designs]
    bound = found.verdict.lower_bound
    if span := [*gammas, *found.missed]:
        low, high = min(span), max(*span, bound)
        low = min(low, bound) if bound > low / 100 else low
        margin = max(1.05, (high / low) ** 0.08)
        canvas.logarithmic(axes.xaxis, low / margin, high * margin)
        if bound >= low:
            label = f"out of reach: below {bound:.3g}"
            axes.axvspan(low / margin, bound, color=canvas.OUTSIDE, zorder=0, label=label)
    else:
        axes.set_xticks([])
    if gains:
        label = "decouples exactly" if found.exact else "checked controller"
        axes.plot(gammas, gains, "o-", color=canvas.BLUE, linewidth=1.6, markersize=5, label=label)
        if min(gains) > 0:
            margin = max(1.2, (max(gains) / min(gains)) ** 0.08)
            canvas.logarithmic(axes.yaxis, min(gains) / margin, max(gains) * margin)
    else:
        axes.set_yticks([])
        canvas.remark(axes, "The time limit ran out" if found.timed_out else "No controller was found")
    if missed := [gamma for gamma in found.missed if gamma > bound]:
        where = axes.get_xaxis_transform()
        axes.plot(
            missed, [0.04] * len(missed), "x", transform=where, color=canvas.VERMILION, label="none found"
        )
    title = f"By {connection(found.verdict.using).title}" + (
        ",\nuntil the time limit ran out" if gains and found.timed_out else ""
    )
    canvas.dress(axes, title, f"{_GAMMA}, the bound on the H∞ norm from w to z", "controller gain")
    if axes.get_legend_handles_labels()[0]:
        canvas.legend(axes)
