"""A chart as an SVG file that stands alone, with its title, unit, legend, note and source."""

import textwrap
from html import escape

from ..blocks import Chart
from ..colours import INK, Paint
from ..wording import legible
from .layout import MUTED, lay_out
from .scales import FONT, length, shortened
from .vector import plot

_WIDTH, _MARGIN, _HEAD, _LINE = 540, 11, 46, 14  # points
_PIXELS = 1.8  # to a point
_FILLED = ("stack", "bar", "band", "dots")
_DASHES = {"dashed": "4 2", "edge": "1 2"}


def picture(chart: Chart) -> str:
    layout = lay_out(chart, least_width=_WIDTH)
    width, height = layout.size
    title = shortened(chart.title, int(width / 7.2))
    parts = [
        _text(_MARGIN, 22, title, f'font-size="12" font-weight="bold" fill="{INK.colour}"'),
        _text(_MARGIN, 37, chart.unit),
        f'<g transform="translate(0 {_HEAD})">{plot(chart, layout)}</g>',
    ]
    x, y = float(_MARGIN), _HEAD + height + _LINE
    for label, mark, paint in chart.legend():
        label = shortened(label, 60)
        room = 36 + length(label)
        if x > _MARGIN and x + room > width:
            x, y = _MARGIN, y + _LINE
        parts += [_swatch(x, y - 3, mark, paint), _text(x + 22, y, label)]
        x += room
    for text in (chart.note, chart.source):
        for line in textwrap.wrap(text, int(width / 4.5)):
            y += _LINE
            parts.append(_text(_MARGIN, y, line, 'font-size="8"'))
    total = y + _MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width * _PIXELS:.0f}" height="{total * _PIXELS:.0f}" '
        f'viewBox="0 0 {width:g} {total:g}" font-family="sans-serif" font-size="{FONT}" fill="{MUTED}" '
        f'stroke-linejoin="round"><rect width="100%" height="100%" fill="#fff"/>{"".join(parts)}</svg>'
    )


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(legible(text), quote=False)}</text>'


def _swatch(x: float, y: float, mark: str, paint: Paint) -> str:
    thickness = 8 if mark in _FILLED else 2.5 if mark == "bold" else 1.4
    dashes = "2.5 1" if paint.hatched else _DASHES.get(mark, "none")
    pen = f'stroke="{paint.colour}" stroke-width="{thickness}" stroke-dasharray="{dashes}"'
    return f'<path d="M{x:.1f} {y:.1f}h18" {pen}/>'
