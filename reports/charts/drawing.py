"""A chart as a matplotlib figure or as PNG, for notebooks and summaries. Pages need only ``svg``."""

import io
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from ..blocks import Chart
from ..colours import INK, Paint
from ..wording import legible
from .layout import DOT, MUTED, NOTCH, PENS, SHADE, Layout, Stroke, lay_out
from .scales import FONT, length, shortened
from .vector import svg

__all__ = ["figure", "png", "svg"]

_INCH = 72
_STYLE: dict[Any, Any] = {
    "font.size": FONT,
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": MUTED,
    "hatch.linewidth": 0.9,
    "savefig.bbox": None,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.grid": False,
}
_lock = threading.RLock()  # matplotlib's settings and fonts belong to the whole process


def figure(chart: Chart) -> Figure:
    """The chart with its title, unit, legend, note and source."""
    with _styled():
        layout = lay_out(chart, least_width=7.5 * _INCH)
        entries = chart.legend()
        width, height = (side / _INCH for side in layout.size)
        labels = [shortened(label, 60) for label, _, _ in entries]
        across = max(1, int((width - 0.4) / (0.55 + max(map(length, labels), default=0) / _INCH)))
        texts = (legible(chart.note), legible(chart.source))
        footer = [line for text in texts for line in textwrap.wrap(text, int(width / 0.062))]
        legend_top = 0.15 + 0.15 * len(footer) + 0.215 * -(-len(entries) // across)
        total = height + legend_top + 0.65
        result = _plotted(layout, below=legend_top * _INCH, above=0.65 * _INCH)
        left = 0.15 / width
        title = shortened(chart.title, int(width / 0.1))
        result.text(left, 1 - 0.3 / total, title, size=12, weight="bold", color=INK.colour)
        result.text(left, 1 - 0.52 / total, legible(chart.unit))
        result.text(left, 0.08 / total, "\n".join(footer), size=8, va="bottom")
        if entries:
            handles = [_handle(mark, paint) for _, mark, paint in entries]
            corner = (left, legend_top / total)
            options: dict[str, Any] = {
                "frameon": False,
                "borderaxespad": 0,
                "columnspacing": 1.2,
                "fontsize": 9,
            }
            result.legend(handles, labels, loc="upper left", bbox_to_anchor=corner, ncols=across, **options)
        return result


def png(chart: Chart, dpi: int = 130) -> bytes:
    """``figure`` as an image."""
    with _styled():
        figure(chart).savefig(buffer := io.BytesIO(), format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with _lock, matplotlib.rc_context(_STYLE):
        yield


def _plotted(layout: Layout, below: float, above: float) -> Figure:
    """With room below and above, in points. The axes are in the data's units, so a user can draw on them."""
    (width, height), (left, top, right, bottom) = layout.size, layout.frame
    total = height + below + above
    result = Figure((width / _INCH, total / _INCH))
    box = (left / width, (below + height - bottom) / total, (right - left) / width, (bottom - top) / total)
    axes = result.add_axes(box, xlim=layout.across, ylim=layout.up)
    axes.set_axis_off()
    axes.set_title("", y=1)  # a title placed by hand is not measured against the ticks
    if layout.shade:
        axes.axvspan(*layout.shade, color=SHADE, linewidth=0, zorder=0)
    ends, colours = [rule[:2] for rule in layout.rules], [rule.colour for rule in layout.rules]
    axes.add_collection(LineCollection(ends, colors=colours, linewidths=0.6, zorder=1, clip_on=False), False)
    for area in layout.areas:
        axes.add_collection(PolyCollection(list(area.polygons), zorder=2, **_fill(area.paint)), autolim=False)
    for stroke in layout.strokes:
        axes.add_line(_line(stroke))
    # These keep to the frame's edges when a user changes the limits.
    along = axes.get_xaxis_transform()
    beside = axes.get_yaxis_transform()
    notches = [[(place, 0), (place, -NOTCH / (bottom - top))] for place in layout.notches]
    style: dict[str, Any] = {"colors": MUTED, "linewidths": 0.6, "clip_on": False}
    axes.add_collection(LineCollection(notches, transform=along, **style), autolim=False)
    for text, (x, y), (aside, up), align, size in layout.captions:
        x, y, edge = (0, y, beside) if aside else (x, layout.up.index(y), along)
        shifted = edge + ScaledTranslation(aside / _INCH, up / _INCH, result.dpi_scale_trans)
        axes.text(x, y, text, ha=align, size=size, transform=shifted)
    return result


def _line(stroke: Stroke) -> Line2D:
    pen, dotted = stroke.pen, stroke.dotted
    style: dict[str, Any] = {"linewidth": pen.width, "zorder": pen.layer, "solid_capstyle": "round"}
    if pen.dashes and pen.width:
        style["dashes"] = pen.dashes
    if dotted.any() or not pen.width:
        style |= {"marker": "o", "markersize": 2 * DOT, "markeredgewidth": 0}
        style["markevery"] = dotted.tolist() if pen.width else None
    return Line2D(
        *stroke.points.T, color=stroke.paint.colour, alpha=stroke.opacity, label=stroke.name, **style
    )


def _fill(paint: Paint) -> dict[str, Any]:
    hatch, edge = ("/////", "white") if paint.hatched else (None, "none")
    return {"facecolor": paint.colour, "edgecolor": edge, "linewidth": 0, "hatch": hatch}


def _handle(mark: str, paint: Paint) -> Line2D | Patch:
    return _line(Stroke("", np.empty((0, 2)), mark, paint)) if mark in PENS else Patch(**_fill(paint))
