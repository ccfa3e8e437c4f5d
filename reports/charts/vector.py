"""A chart as SVG, with the values that the page's ``pointer.js`` shows. The page's style sets the font."""

import json
from collections.abc import Iterator
from hashlib import sha256
from html import escape

import numpy as np

from ..blocks import Chart
from ..colours import INK, Paint
from ..wording import legible
from .layout import DOT, MUTED, NOTCH, SHADE, Area, Caption, Layout, Stroke, lay_out, stretches
from .scales import written

_ANCHORS = {"left": "", "center": ' text-anchor="middle"', "right": ' text-anchor="end"'}
_FAR = 1e5  # browsers draw nothing of a line that goes much further out of the frame


def svg(chart: Chart) -> str:
    """The plot alone, to stand inside a page that sets the title and legend around it."""
    layout = lay_out(chart)
    values = json.dumps(
        _readout(chart, layout, _Sheet(layout, "")), ensure_ascii=False, separators=(",", ":")
    )
    quoted = escape(values, quote=False).replace("'", "&#39;")
    return (
        f'<svg viewBox="0 0 {layout.size[0]:g} {layout.size[1]:g}" role="img" tabindex="0" '
        f"aria-label=\"{escape(legible(chart.title))}\" data-values='{quoted}'>{plot(chart, layout)}</svg>"
    )


def plot(chart: Chart, layout: Layout) -> str:
    """The elements that draw it."""
    sheet = _Sheet(layout, "c" + sha256(legible(chart.name).encode()).hexdigest()[:10])
    left, top, right, bottom = layout.frame
    strokes = sorted(layout.strokes, key=lambda stroke: stroke.pen.layer)
    marks = "".join([*map(sheet.area, layout.areas), *map(sheet.stroke, strokes)])
    if chart.limits:
        box = f'x="{left:.1f}" y="{top:.1f}" width="{right - left:.1f}" height="{bottom - top:.1f}"'
        marks = (
            f'<clipPath id="{sheet.id}"><rect {box}/></clipPath><g clip-path="url(#{sheet.id})">{marks}</g>'
        )
    captions = "".join(map(sheet.caption, layout.captions))
    return f'{"".join(sheet.ground())}<g class="marks" fill="none">{marks}</g>{captions}'


class _Sheet:
    """Turns a layout's places into points from the top left corner, and its shapes into elements."""

    def __init__(self, layout: Layout, id: str) -> None:
        self.layout, self.id, self._patterns = layout, id, 0
        left, top, right, bottom = layout.frame
        self.origin = np.array([layout.across[0], layout.up[0]])
        self.corner = np.array([left, bottom])
        self.slope = np.array([right - left, top - bottom]) / ([layout.across[1], layout.up[1]] - self.origin)

    def at(self, places: object) -> np.ndarray:
        return np.maximum(np.minimum((places - self.origin) * self.slope + self.corner, _FAR), -_FAR)

    def ground(self) -> Iterator[str]:
        layout = self.layout
        if layout.shade:
            (left, bottom), (right, top) = self.at(np.array([layout.shade, layout.up]).T)
            yield f'<path class="shade" fill="{SHADE}" d="M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}z"/>'
        for colour in dict.fromkeys(rule.colour for rule in layout.rules):
            ends = self.at([rule[:2] for rule in layout.rules if rule.colour == colour])
            yield f'<path stroke="{colour}" stroke-width=".6" d="{_each("M%.1f %.1f %.1f %.1f", ends)}"/>'
        if layout.notches:
            path = _each(f"M%.1f %.1fv{NOTCH}", self.at([(place, layout.up[0]) for place in layout.notches]))
            yield f'<path stroke="{MUTED}" stroke-width=".6" d="{path}"/>'

    def area(self, area: Area) -> str:
        if isinstance(area.polygons, np.ndarray):
            corners = self.at(area.polygons[:, ::2]).reshape(-1, 4).round(1)
            seen = corners[(corners[:, :2] != corners[:, 2:]).all(axis=1)]
            path = _each("M%.1f %.1fH%.1fV%.1fH%.1fz", seen[:, [0, 1, 2, 3, 0]])
        else:
            path = "".join(f"{_through(self.at(polygon))}z" for polygon in area.polygons)
        if not area.paint.hatched:
            return f'<path fill="{area.paint.colour}" d="{path}"/>'
        self._patterns += 1
        name = f"{self.id}-{self._patterns}"
        tile = 'width="3.4" height="3.4"'
        return (
            f'<pattern id="{name}" {tile} patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
            f'<rect {tile} fill="{area.paint.colour}"/><rect width=".9" height="3.4" fill="#fff"/>'
            f'</pattern><path fill="url(#{name})" d="{path}"/>'
        )

    def stroke(self, stroke: Stroke) -> str:
        """A dot is a line of no length with round ends."""
        points = self.at(stroke.points)
        pen = stroke.pen
        colour = stroke.paint.colour
        parts = stretches(np.isfinite(points[:, 0] + points[:, 1]))
        result = ""
        if pen.width:
            path = "".join(_through(points[stretch]) for stretch in parts if stretch.stop - stretch.start > 1)
            dashes = " ".join(f"{dash * pen.width:.3g}" for dash in pen.dashes)
            style = f' stroke-dasharray="{dashes}"' if dashes else ' stroke-linecap="round"'
            style += "" if stroke.paint.hatched else f' class="of-{stroke.mark}"'
            style += f' opacity="{stroke.opacity}"' if stroke.opacity < 1 else ""
            result = f'<path stroke="{colour}" stroke-width="{pen.width}"{style} d="{path}"/>'
        if not pen.width or any(stretch.stop - stretch.start == 1 for stretch in parts):
            path = _each("M%.1f %.1fh0", points[stroke.dotted])
            result += f'<path stroke="{colour}" stroke-width="{2 * DOT}" stroke-linecap="round" d="{path}"/>'
        return result

    def caption(self, caption: Caption) -> str:
        x, y = self.at(caption.place).tolist()
        place = f'x="{x + caption.shift[0]:.1f}" y="{y - caption.shift[1]:.1f}"'
        return f"<text {place}{_ANCHORS[caption.align]}>{escape(caption.text, quote=False)}</text>"


def _readout(chart: Chart, layout: Layout, sheet: _Sheet) -> dict[str, object]:
    """Each series is a label, a mark, a colour, whether it is hatched, its first row and its values as text."""
    rows = chart.axis == "rows"
    digits = layout.scale.digits
    series = []
    for label, mark, paint, edges in _told(chart, layout.columns):
        values = np.array(edges)
        if parts := stretches(np.isfinite(values.sum(axis=0))):
            first = parts[0].start
            texts = [""] * (parts[-1].stop - first)
            for stretch in parts:
                told = ([written(value, digits) for value in edge] for edge in values[:, stretch].tolist())
                texts[stretch.start - first : stretch.stop - first] = map(
                    " to ".join, zip(*told, strict=True)
                )
            series.append(
                [legible(str(label)), mark, paint.colour, int(paint.hatched), first, "|".join(texts)]
            )
    return {
        "rows": rows,
        "frame": [round(side, 1) for side in layout.frame],
        "ends": layout.scale.ends,
        "places": sheet.at(layout.index.places[:, None])[:, int(rows)].round(1).tolist(),
        "names": [legible(name) for name in layout.index.names],
        "series": series,
    }


def _told(chart: Chart, columns: dict[str, np.ndarray]) -> Iterator[tuple[str, str, Paint, list[np.ndarray]]]:
    """What the legend names, thin lines other than a zero line, and the sum of a stack that draws none."""
    drawn = chart.drawn()
    for column, mark, paint in drawn:
        if mark != "thin" or columns[column].any():
            yield column, mark, paint, [columns[column]]
    stacked = np.array([columns[column] for column, mark, _ in drawn if mark == "stack"])
    if len(stacked) > 1 and all(mark != "total" for _, mark, _ in drawn):
        yield (
            "Total",
            "sum",
            INK,
            [np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))],
        )
    for band in chart.bands:
        if band.label:
            lower, upper = columns[band.lower], columns[band.upper]
            yield band.label, "edge" if band.outline else "band", band.paint, [lower, upper]


def _through(points: np.ndarray) -> str:
    return "M" + _each("%.1f %.1f ", points)[:-1]


def _each(form: str, items: np.ndarray) -> str:
    return (form * len(items)) % tuple(items.ravel().tolist())
