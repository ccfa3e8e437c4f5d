"""Where the periods run down a grid, which row heads them, and which rows are notes."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError
from .grids import Grid
from .numbers import is_missing, is_number, is_word
from .observations import NO_VINTAGE
from .periods import DAY, Periods, folded, is_period, parse_periods

_log = logging.getLogger(__name__)

# Headings, in order of preference.
_PERIOD = (
    *("period", "time_period", "date", "observation_date", "period_start_date", "sasdate", "ref_date"),
    *("variables_->", "time", "dates", "data", "fecha", "datum", "periodo", "periode"),
    *("quarter", "month", "year"),
)
SERIES = ("series", "series_id", "variable", "code", "id", "serie", "series_name", "indicator", "name")
VINTAGE = (
    *("vintage", "vintage_date", "realtime_start_date", "realtime_start"),
    *("release_date", "published", "as_of"),
)
REMARKS = (
    *("note", "notes", "comment", "comments", "description", "source", "flag", "status"),
    *("unit", "units", "__eof__"),
)

_ANNOTATION = re.compile(r"[#*]|(sources?|notes?|units?|descriptions?|comments?|class|updated)\b|.*(:|->)$")
_FOOTER = re.compile(r"(total|sum|average|mean)$|(\D\S* ){2}|[^\d]+:")
_CODE_ROWS = ("transform:", "transform", "factors")


@dataclass(frozen=True)
class Axis:
    """Positions in a grid."""

    header: int
    column: int
    rows: list[int]  # those that hold data
    labels: list[str]  # the period in each of them


def find_axis(grid: Grid) -> Axis | None:
    """The column of periods: one headed as such, or else the first. None if there is neither."""
    for header in grid.head():
        if sum(cell != "" for cell in grid.rows[header]) < 2:
            continue
        keys = [re.sub("^time_period:.*", "time_period", key) for key in grid.keys(header)]
        for column in (keys.index(name) for name in _PERIOD if name in keys):
            near = range(header + 1, min(header + 12, len(grid.rows)))
            labels = _labels(grid, keys, column, near)
            first = next((r for r, label in zip(near, labels, strict=True) if is_period(label)), None)
            # A title such as "Period, 2020 to 2024" gives way to a header below it.
            if first is None or any(grid.keys(r)[column] in _PERIOD for r in range(header + 1, first)):
                continue
            if keys.count(keys[column]) > 1:
                raise InputError(
                    f"{grid.place(header)}: two columns are headed '{grid.text(header, column)}'. "
                    "Put tables that stand side by side in separate sheets or files."
                )
            return _axis(grid, header, column, _labels(grid, keys, column, range(len(grid.rows))))
    labels = [grid.text(r, 0) for r in range(len(grid.rows))]
    with_data = (r for r in grid.head() if is_period(labels[r]) and any(map(is_number, grid.rows[r][1:])))
    if (first := next(with_data, None)) is None:
        return None
    while first and is_period(labels[first - 1]):
        first -= 1
    return _axis(grid, _header_above(grid, first), 0, labels)


def read_periods(grid: Grid, axis: Axis, day_first: bool | None) -> tuple[Periods, np.ndarray]:
    """The distinct periods, and each row's position among them."""
    period, distinct = pd.factorize(np.array(axis.labels, object))

    def place(i: int) -> str:
        return grid.place(axis.rows[axis.labels.index(distinct[i])], axis.column)

    return parse_periods(list(distinct), place, day_first), period


def read_dates(grid: Grid, rows: Sequence[int], column: int | None, day_first: bool | None) -> np.ndarray:
    """A column of vintage dates (n,), NaT where there is none. A month or a quarter counts at its end."""
    if column is None:
        return np.full(len(rows), NO_VINTAGE)
    texts = [grid.text(r, column) for r in rows]
    distinct = [text for text in dict.fromkeys(texts) if not is_missing(text) and "9999" not in text[:10]]

    def place(i: int) -> str:
        return grid.place(rows[texts.index(distinct[i])], column)

    dates = parse_periods(_from_serials(distinct), place, day_first, regular=False)
    ends = dates.start.astype("datetime64[M]") + np.array([0, 1, 3, 12])[dates.kind]
    days = np.where(dates.kind == DAY, dates.start, ends.astype("datetime64[D]") - 1)
    return np.append(days, NO_VINTAGE)[pd.Index(distinct, dtype=object).get_indexer(texts)]


def find_column(keys: Sequence[str], names: Collection[str]) -> int | None:
    """The column under the first of these headings that occurs."""
    return next((keys.index(name) for name in names if name in keys), None)


def _labels(grid: Grid, keys: list[str], column: int, rows: range) -> list[str]:
    """Each row's period, joined with its year where that has a column of its own."""
    labels = [grid.text(r, column) for r in rows]
    if "year" not in keys or keys[column] not in ("quarter", "month", "period"):
        return _from_serials(labels)
    letter, year = {"quarter": "Q", "month": "M"}.get(keys[column], ""), keys.index("year")
    return [
        x if is_period(x) or not x else f"{grid.text(r, year)} {letter if x.isdigit() else ''}{x}"
        for r, x in zip(rows, labels, strict=True)
    ]


def _from_serials(labels: list[str]) -> list[str]:
    """Spell out Excel's day numbers, unless they could be years with a quarter, as in 20241."""
    serials = {label for label in set(labels) if re.fullmatch(r"[1-6][0-9]{4}", label)}
    if all(re.fullmatch(r"(19|20)\d\d[1-4]", label) for label in serials):
        return labels
    return [str(np.datetime64("1899-12-30") + int(x)) if x in serials else x for x in labels]


def _header_above(grid: Grid, first: int) -> int:
    """Of the rows above the data, the first full one in the nearest block: names precede units and codes."""
    words = {r: sum(map(is_word, grid.rows[r][1:])) for r in range(first)}
    unannotated = {r: n for r, n in words.items() if not _ANNOTATION.match(folded(grid.text(r, 0)))}
    if any(unannotated.values()):
        words = unannotated
    if not any(words.values()):
        if first and not re.search(r"\d", grid.text(first - 1, 0)):
            return first - 1
        raise InputError(
            f"{grid.place(first)}: there is no header above the data. Add a row of series names."
        )
    full = [r for r, count in words.items() if count == max(words.values())]
    header, lines = full[-1], grid.lines
    while header - 1 in full and lines[header - 1] == lines[header] - 1 and not grid.text(header, 0):
        header -= 1
    return header


def _axis(grid: Grid, header: int, column: int, labels: list[str]) -> Axis:
    """Tell data from notes. A row with figures but a bad period stays, so that it is reported."""
    dated = [r for r in range(header + 1, len(labels)) if is_period(labels[r])]
    if not dated:
        raise InputError(f"{grid.place(header)}: the periods below are unclear. Write 2024Q1 or 2024-01-31.")
    rows = set(dated)
    for r in sorted(set(range(header + 1, len(labels))) - rows):
        lead = folded(labels[r] or grid.text(r, 0))
        if lead in _CODE_ROWS or grid.text(r, 0).startswith("#") or grid.rows[r] == grid.rows[header]:
            continue
        others = [cell for c, cell in enumerate(grid.rows[r]) if c != column and not is_missing(cell)]
        inside, figures = dated[0] < r < dated[-1], any(map(is_number, others))
        note = _ANNOTATION.match(lead) or (not inside and _FOOTER.match(lead))
        if note and not is_period(lead.strip("*: ")):
            if figures:
                _log.warning("%s: skipped '%s' as a note.", grid.place(r), lead[:60])
        elif figures or (inside and any(x != "" for c, x in enumerate(grid.rows[r]) if c not in (0, column))):
            rows.add(r)
    kept = sorted(rows)
    return Axis(header, column, kept, [labels[r] for r in kept])
