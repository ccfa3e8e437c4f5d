"""A chart as shapes, for either back end to draw. Places are in the data's units, and lengths in points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..blocks import Chart
from ..colours import Paint
from ..wording import legible
from .scales import FONT, IndexAxis, ValueAxis, label_axis, length, number_axis, time_axis, value_axis

MUTED, RULE, SHADE = "#56616d", "#dde1e6", "#f0f2f5"
DOT, NOTCH = 2.6, 3.2  # a dot's radius, and a notch's length
_ABOVE, _BELOW, _RIGHT = 14.4, 21.6, 16.0  # the margins around the frame
_BAR = 0.76


class Pen(NamedTuple):
    width: float
    layer: int  # a higher one lies on top
    dashes: tuple[float, ...] = ()  # in widths


PENS = {
    "thin": Pen(0.8, 3),
    "target": Pen(1.1, 4),
    "edge": Pen(1.0, 4, (1, 2)),
    "halo": Pen(3.2, 5),
    "line": Pen(1.7, 5),
    "bold": Pen(2.3, 6),
    "total": Pen(1.8, 6),
    "dashed": Pen(1.7, 7, (3, 1.6)),
    "dots": Pen(0, 8),
}


class Stroke(NamedTuple):
    """A line through ``points`` (n by 2), which breaks where one is missing."""

    name: str
    points: np.ndarray
    mark: str
    paint: Paint
    opacity: float = 1.0

    @property
    def pen(self) -> Pen:
        return PENS[self.mark]._replace(dashes=(1, 1.2)) if self.paint.hatched else PENS[self.mark]

    @property
    def dotted(self) -> np.ndarray:
        """Which points get a dot: those that no line would show."""
        known = np.isfinite(self.points).all(axis=1)
        if self.mark == "dots":
            return known
        padded = np.concatenate([[False], known, [False]])
        return known & ~padded[:-2] & ~padded[2:] & (self.mark not in ("thin", "halo"))


class Area(NamedTuple):
    """Polygons (each n by 2) of one paint. Bars come as one array, with four corners each."""

    polygons: list[np.ndarray] | np.ndarray
    paint: Paint


class Rule(NamedTuple):
    start: tuple[float, float]
    end: tuple[float, float]
    colour: str


class Caption(NamedTuple):
    """A text whose baseline is ``shift`` to the right of and above ``place``."""

    text: str
    place: tuple[float, float]
    shift: tuple[float, float]
    align: Literal["left", "center", "right"]
    size: float = FONT


@dataclass(frozen=True)
class Layout:
    """From back to front: shade, rules, areas, strokes by their layers, and captions."""

    size: tuple[float, float]
    frame: tuple[float, float, float, float]  # left, top, right and bottom, from the top left corner
    across: tuple[float, float]  # the places at the frame's left and right
    up: tuple[float, float]  # and at its bottom and top
    index: IndexAxis
    scale: ValueAxis
    columns: dict[str, np.ndarray]  # the data, with whatever is infinite as missing
    shade: tuple[float, float] | None
    rules: list[Rule]
    notches: list[float]  # below the frame
    areas: list[Area]
    strokes: list[Stroke]
    captions: list[Caption]


def size_of(chart: Chart) -> tuple[float, float]:
    height: float = 259 if chart.wide else 194
    if chart.axis == "rows":
        height = 32 + 14.4 * max(len(chart.data), 4)
    return 749 if chart.wide else 360, height


def lay_out(chart: Chart, least_width: float = 0) -> Layout:
    width, height = size_of(chart)
    width = max(width, least_width)
    rows = chart.axis == "rows"
    values = chart.data.to_numpy(float, na_value=np.nan)
    columns = dict(zip(chart.data, np.where(np.abs(values) < 1e300, values, np.nan).T, strict=True))
    index = _index_axis(chart, width)
    areas = [*_bands(chart, columns, index.places), *_bars(chart, columns, index.places)]
    strokes = list(_strokes(chart, columns, index.places))
    reach = [np.reshape(corners, (-1, 2)) for area in areas for corners in _arrays(area)]
    reach += [stroke.points for stroke in strokes]
    scale = value_axis(np.concatenate([np.empty((0, 2)), *reach])[:, 1], chart.limits)

    first, last = index.ends
    rules = [Rule((first, tick), (last, tick), RULE if tick else MUTED) for tick in scale.ticks]
    across, up, below, beside = index.ends, scale.ends, index.ticks, scale.ticks
    if rows:
        across = scale.ends
        up = (last, first)
        below = scale.ticks
        beside = index.ticks
        rules = [Rule(rule.start[::-1], rule.end[::-1], rule.colour) for rule in rules]
        areas = [area._replace(polygons=_turned(area)) for area in areas]
        strokes = [stroke._replace(points=stroke.points[:, ::-1]) for stroke in strokes]
    overhang = max(map(length, below.values()), default=0) / 2
    left = max(31, overhang, 7 + max(map(length, beside.values()), default=0))
    right = width - (max(_RIGHT, overhang) if chart.axis != "time" else _RIGHT)
    if rows:  # long numbers would run into each other
        below = dict(list(below.items())[:: int(len(below) * (2 * overhang + 4) / (right - left)) + 1])
    captions = [Caption(text, (place, up[0]), (0, -14.4), "center") for place, text in below.items()]
    captions += [Caption(text, (across[0], place), (-5, -3.2), "right") for place, text in beside.items()]
    notches = list(below) if chart.axis == "time" else []
    shade = None
    if index.forecast is not None and (start := max(index.forecast - 0.5, first)) < last - 0.5:
        shade = (start, last)
        roomy = (last - start) / (last - first) * width > 65
        corner = (start if roomy else last, up[1])
        captions.append(Caption("Forecast", corner, (0, 3.5), "left" if roomy else "right", 8.5))
    frame = (left, _ABOVE, right, height - _BELOW)
    return Layout(
        (width, height),
        frame,
        across,
        up,
        index,
        scale,
        columns,
        shade,
        rules,
        notches,
        areas,
        strokes,
        captions,
    )


def stretches(known: np.ndarray) -> list[slice]:
    """The unbroken stretches of true values."""
    padded = np.concatenate([[False], known, [False]])
    turns = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(map(slice, turns[::2], turns[1::2]))


def _index_axis(chart: Chart, width: float) -> IndexAxis:
    labels = [str(label) for label in chart.data.index.tolist()]
    if labels and chart.axis == "time":
        return time_axis(labels, chart.forecast_from, width)
    if labels and chart.axis == "numbers":
        return number_axis(chart.data.index.to_numpy(float))
    return label_axis(labels, width, chart.axis == "rows")


def _bands(chart: Chart, columns: dict[str, np.ndarray], x: np.ndarray) -> Iterator[Area]:
    """Where a band is known for one row alone, it is as wide as a bar."""
    for band in chart.bands:
        if not band.outline:
            lower = columns[band.lower]
            upper = columns[band.upper]
            polygons = []
            for stretch in stretches(np.isfinite(lower + upper)):
                places, low, high = x[stretch], lower[stretch], upper[stretch]
                if len(places) == 1:
                    places = places + np.array([-0.5, 0.5]) * _BAR
                    low = low.repeat(2)
                    high = high.repeat(2)
                polygons.append(np.concatenate([(places, low), (places[::-1], high[::-1])], axis=1).T)
            yield Area(polygons, band.paint)


def _bars(chart: Chart, columns: dict[str, np.ndarray], x: np.ndarray) -> Iterator[Area]:
    """Positive values pile up from zero, and negative ones down."""
    bars = [entry for entry in chart.drawn() if entry[1] in ("stack", "bar")]
    beside = [column for column, mark, _ in bars if mark == "bar"]
    top, bottom = np.zeros(len(x)), np.zeros(len(x))
    for column, mark, paint in bars:
        values = np.where(np.isnan(columns[column]), 0, columns[column])
        if mark == "stack":
            base = np.where(values >= 0, top, bottom)
            width = _BAR
            left = x - _BAR / 2
            top, bottom = top + np.maximum(values, 0), bottom + np.minimum(values, 0)
        else:
            base = np.zeros(len(x))
            width = _BAR / len(beside)
            left = x - _BAR / 2 + width * beside.index(column)
        right, end = left + width, base + values
        corners = np.array([(left, base), (right, base), (right, end), (left, end)])
        yield Area(corners.transpose(2, 0, 1)[values != 0], paint)


def _strokes(chart: Chart, columns: dict[str, np.ndarray], x: np.ndarray) -> Iterator[Stroke]:
    for band in chart.bands:
        if band.outline:
            for edge in (band.lower, band.upper):
                yield Stroke("", np.array([x, columns[edge]]).T, "edge", band.paint)
    for column, mark, paint in chart.drawn():
        if mark in PENS:
            points = np.array([x, columns[column]]).T
            if mark == "total":  # a white edge keeps it in sight over dark bars
                yield Stroke("", points, "halo", Paint("#ffffff"), 0.7)
            yield Stroke(legible(str(column)), points, mark, paint)


def _arrays(area: Area) -> list[np.ndarray]:
    return [area.polygons] if isinstance(area.polygons, np.ndarray) else area.polygons


def _turned(area: Area) -> list[np.ndarray] | np.ndarray:
    if isinstance(area.polygons, np.ndarray):
        return area.polygons[..., ::-1]
    return [polygon[:, ::-1] for polygon in area.polygons]
