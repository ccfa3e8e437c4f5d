"""Tables with periods running down: long (one observation a row) and wide (one series a column)."""

import logging
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import InputError
from .axes import REMARKS, SERIES, VINTAGE, Axis, find_column, read_dates, read_periods
from .grids import Grid
from .numbers import Cell, has_digit, is_missing, is_number, is_word, parse_numbers
from .observations import Figures
from .options import ReadOptions
from .periods import folded, is_period, month_number

_log = logging.getLogger(__name__)
_VALUE = ("value", "obs_value", "values", "valor", "valeur", "wert")
_DATING = (*VINTAGE, "realtime_end_date", "realtime_end", "year", "quarter", "month")


def read_plain(grid: Grid, axis: Axis, options: ReadOptions) -> Figures:
    """A long table if it has a column of names and one of values, and otherwise a wide one."""
    keys = grid.keys(axis.header)
    others = [c for c, key in enumerate(keys) if c != axis.column and key not in (*_DATING, *REMARKS)]
    series, value = find_column(keys, SERIES), find_column(keys, _VALUE)
    if series is None and len(others) == 2 and len(set(axis.labels)) < len(axis.labels):
        series = next((c for c in others if all(is_word(grid.rows[r][c]) for r in axis.rows)), None)
    if series is None:
        return read_wide(grid, axis, options)
    names = [grid.text(r, series) for r in axis.rows]
    named = any(map(is_word, names))
    if value is None and named and len(others) == 2:
        value = next(c for c in others if c != series)
    numbers_rows = keys[series] == "id" and not named and len(set(names)) == len(names)
    if value is None or value == series or numbers_rows:
        return read_wide(grid, axis, options)
    for c in others:
        if c not in (series, value) and keys[c] and any(has_digit(grid.rows[r][c]) for r in axis.rows):
            _log.warning("%s: ignored the column '%s'.", grid.where, grid.text(axis.header, c))
    return read_long(grid, axis, names, value, options)


def read_wide(grid: Grid, axis: Axis, options: ReadOptions, names: Sequence[str] | None = None) -> Figures:
    """One series a column. ``names``, one for each column of the grid, replaces the header."""
    names, keys = names or grid.texts(axis.header), grid.keys(axis.header)
    columns, cells = [], []
    for c, name in enumerate(names):
        column = [grid.rows[r][c] for r in axis.rows]
        if c == axis.column or keys[c] in _DATING or _is_remark(keys[c], column, c):
            continue
        if name:
            columns.append(c)
            cells += column
        elif stray := [r for r, cell in zip(axis.rows, column, strict=True) if not is_missing(cell)]:
            raise _unnamed(grid, stray[0], c)
    headings = [folded(names[c]) for c in columns]
    dated = sum(bool(is_period(x) or month_number(x) or re.fullmatch("q[1-4]", x)) for x in headings)
    if dated > max(1, len(headings) / 2) or all(map(is_period, headings)):
        raise InputError(
            f"{grid.place(axis.header)}: the header names no series of numbers. Give each series a column "
            "under its name, or use the columns series, period, value and vintage."
        )
    height = len(axis.rows)

    def place(i: int) -> str:
        return grid.place(axis.rows[i % height], columns[i // height])

    periods, period = read_periods(grid, axis, options.day_first)
    values = parse_numbers(cells, place, options.decimal, grid.usual_decimal)
    vintage = read_dates(grid, axis.rows, find_column(keys, VINTAGE), options.day_first)
    series, down = np.divmod(np.arange(len(values)), height)
    named = [names[c] for c in columns]
    return Figures("wide", named, series, periods, period[down], values, place, vintage[down])


def read_long(grid: Grid, axis: Axis, names: list[str], value: int, options: ReadOptions) -> Figures:
    """One observation a row, of the series that ``names`` gives for that row."""
    keys = grid.keys(axis.header)
    periods, period = read_periods(grid, axis, options.day_first)
    if "" in names:
        raise InputError(f"{grid.place(axis.rows[names.index('')])}: the series has no name. Fill it in.")
    if not keys[-1] and (stray := [r for r in axis.rows if has_digit(grid.rows[r][-1])]):
        raise _unnamed(grid, stray[0], len(keys) - 1)

    def place(i: int) -> str:
        return grid.place(axis.rows[i], value)

    cells = [grid.rows[r][value] for r in axis.rows]
    values = parse_numbers(cells, place, options.decimal, grid.usual_decimal)
    vintage = read_dates(grid, axis.rows, find_column(keys, VINTAGE), options.day_first)
    series, distinct = pd.factorize(np.array(names, object))
    return Figures("long", list(distinct), series, periods, period, values, place, vintage)


def _unnamed(grid: Grid, row: int, column: int) -> InputError:
    return InputError(
        f"{grid.place(row, column)}: '{grid.text(row, column)[:60]}' stands under no heading. Name the "
        "column, or put quotation marks around numbers that hold the separator."
    )


def _is_remark(key: str, cells: list[Cell], column: int) -> bool:
    """A column of words, or the row numbers that pandas and R write first."""
    if key in REMARKS and not any(map(is_number, cells)):
        return True
    if column == 0 and not key:
        return all(str(cell).removesuffix(".0").isdigit() for cell in cells)
    return not any(map(has_digit, cells)) and any(map(is_word, cells))
