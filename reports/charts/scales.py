"""Where a chart's ticks go, and what they say. Lengths are in points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from unicodedata import east_asian_width

import numpy as np
import pandas as pd

from ..wording import MINUS, legible, number

FONT = 9.5
_FLAT = 0.01  # a flatter line must not be magnified into its rounding errors
_LONG = 1e15  # from here on a number is written with an exponent


@dataclass(frozen=True)
class ValueAxis:
    ends: tuple[float, float]
    ticks: dict[float, str]
    digits: int  # for a value read off the chart


@dataclass(frozen=True)
class IndexAxis:
    """``places`` and ``names`` have an item for each row of the data."""

    places: np.ndarray
    names: Sequence[str]
    ticks: dict[float, str]
    forecast: float | None = None  # the place of its first period

    @property
    def ends(self) -> tuple[float, float]:
        return -0.6, self.places.max(initial=0) + 0.6


def value_axis(values: np.ndarray, limits: tuple[float, float] | None) -> ValueAxis:
    """The axis that spans the values. One that lies just past the last tick does not add another."""
    known = values[np.isfinite(values)]
    if limits is None or not np.isfinite(limits).all():
        limits = (known.min(), known.max()) if len(known) else (0, 1)
    low, high = (round(float(end), 9) for end in limits)
    if high - low < (least := max(_FLAT, 1e-5 * abs(high))):
        low, high = low - least, high + least
    step, ticks = _round_numbers(low, high, 7, (1, 2, 5, 10))
    ticks = {tick: label for tick, label in ticks.items() if low - 0.75 * step < tick < high + 0.75 * step}
    ends = (min(*ticks, low - 0.04 * step), max(*ticks, high + 0.04 * step))
    size = np.abs(known).max(initial=0)
    finest = -_power(min(step, size) if size > 1e-7 else step)
    return ValueAxis(ends, ticks, max(2, finest + 1) if step < 100 else max(0, finest + 3))


def time_axis(labels: list[str], forecast_from: str, width: float) -> IndexAxis:
    ordinals = np.array([_period(label).ordinal for label in labels])
    first, last = (_period(labels[row]) for row in (ordinals.argmin(), ordinals.argmax()))
    ahead = _period(forecast_from).asfreq(first.freq, "start").ordinal if forecast_from else None
    forecast = None if ahead is None else ahead - first.ordinal
    return IndexAxis(ordinals - first.ordinal, labels, _time_ticks(str(first), str(last), width), forecast)


def number_axis(values: np.ndarray) -> IndexAxis:
    """Rising values as places from 0 to 100, with round numbers among them as ticks."""
    low, high = float(values[0]), float(values[-1])
    if low == high:
        return IndexAxis(np.zeros(len(values)), [f"{low:g}"] * len(values), {0: f"{low:g}"})
    step, ticks = _round_numbers(low, high, 6, (1, 2, 4, 5, 10))
    scale = 100 / (high - low)
    digits = max(0, 2 - _power(step)) if (values % 1).any() else 0
    placed = {(tick - low) * scale: label for tick, label in ticks.items()}
    inside = {place: label for place, label in placed.items() if -0.5 < place < 100.5}
    return IndexAxis((values - low) * scale, [written(value, digits) for value in values.tolist()], inside)


def label_axis(labels: list[str], width: float, rows: bool) -> IndexAxis:
    """Down the side every label shows. Along the bottom, as many as have room."""
    short = [fitted(label, (0.45 if rows else 0.25) * width) for label in labels]
    step = 1 if rows else int(len(labels) * (6 + max(map(length, short), default=0)) / (width - 50)) + 1
    return IndexAxis(np.arange(len(labels)), labels, dict(list(enumerate(short))[::step]))


def written(value: float, digits: int) -> str:
    if not abs(value) >= _LONG:
        return number(value, digits)
    return f"{value:.7g}".replace("-", MINUS).replace("+", "")


def length(text: str) -> float:
    """About the length of a text in the widest of the usual fonts, since the reader's browser picks one."""
    return FONT * sum(map(_letter, text))


def fitted(text: str, room: float) -> str:
    letters = min(len(text), int(room))
    while length(short := shortened(text, letters)) > room:
        letters -= 1
    return short


def shortened(text: str, letters: int) -> str:
    text = " ".join(legible(text).split())
    return text if len(text) <= letters else text[: letters - 1] + "…"


def _round_numbers(
    low: float, high: float, most: int, steps: Sequence[int]
) -> tuple[float, dict[float, str]]:
    """The least round step that cuts the range into ``most`` parts or fewer, and its multiples that cover it."""
    least = (high - low) / most
    sizes = (n * 10.0 ** _power(least) for n in steps)
    step = next(size for size in sizes if size >= least * (1 - 1e-9))
    ticks = (n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1))
    return step, {tick: written(tick, max(0, -_power(step))) for tick in ticks}


def _power(size: float) -> int:
    return math.floor(math.log10(size) + 1e-9)


@lru_cache(4096)
def _period(label: str) -> pd.Period:
    return pd.Period(label)


@lru_cache(256)
def _time_ticks(first: str, last: str, width: float) -> dict[float, str]:
    """Years at their first period, or the periods themselves where there are few."""
    every = pd.period_range(_period(first), _period(last))
    room = int(width / 46.8)
    years = every.year.to_numpy()
    starts = np.flatnonzero(np.diff(years, prepend=(every[0] - 1).year)).tolist()
    if len(starts) < 3 or len(every) <= room:
        most = min(room, int(width / max(57.6, length(first) + 14)))
        return {place: str(every[place]) for place in range(0, len(every), -(-len(every) // most))}
    step = next(n for n in (1, 2, 5, 10, 20, 50, 100, 2000) if len(starts) <= n * (room + 1))
    return {place: str(years[place]) for place in starts if years[place] % step == 0}


@lru_cache(1024)
def _letter(letter: str) -> float:
    if letter in "mwMW%@…" or east_asian_width(letter) in "WF":
        return 1.0
    if letter in " .,:;'()/-fijlrtI":
        return 0.35
    return 0.75 if letter.isupper() or letter == MINUS else 0.63
