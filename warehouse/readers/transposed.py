"""Tables with periods running across and one series a row, Eurostat's TSV among them."""

import re

import numpy as np

from ...errors import InputError
from .axes import REMARKS, SERIES, VINTAGE, find_column, read_dates
from .grids import Grid
from .numbers import has_digit, is_missing, is_number, parse_numbers
from .observations import Figures
from .options import ReadOptions
from .periods import is_period, parse_periods

_FLAGS = re.compile(r" *(?<=[\d: ])[A-Za-z@|]+$")  # as in "3.2 d" and ": @C"


def read_transposed(grid: Grid, options: ReadOptions) -> Figures | None:
    """The figures, or None if no row holds periods."""
    header = _find_header(grid)
    if header is None:
        return None
    headings, keys = grid.texts(header), grid.keys(header)
    below = range(header + 1, len(grid.rows))
    leading = next(c for c, heading in enumerate(headings) if is_period(heading))
    # A heading with a digit above numbers is a misspelt period, to be reported rather than taken for a name.
    while leading > 1 and has_digit(headings[leading - 1]):
        if not any(is_number(grid.rows[r][leading - 1]) for r in below):
            break
        leading -= 1
    eurostat = keys[0].endswith(("\\time_period", "\\time"))
    filled = {r: [cell for cell in grid.rows[r][leading:] if cell != ""] for r in below}
    rows = [r for r in below if any(has_digit(cell) or is_missing(cell) for cell in filled[r])]
    if not rows:
        return None
    for r in rows:
        if grid.rows[r][:leading] == grid.rows[header][:leading] and is_period(grid.text(r, leading)):
            raise InputError(f"{grid.place(r)}: a second table starts here. Give it its own sheet or file.")
    unremarked = (c for c in range(leading, len(keys)) if keys[c] not in REMARKS)
    columns = [c for c in unremarked if any(has_digit(grid.rows[r][c]) for r in [header, *rows])]
    names = _names(grid, rows, keys[:leading])

    def place(i: int) -> str:
        return grid.place(rows[i // len(columns)], columns[i % len(columns)])

    cells = [grid.rows[r][c] for r in rows for c in columns]
    if eurostat:
        names = [name.replace(",", ".") for name in names]
        cells = [_FLAGS.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
    labels = [headings[c] for c in columns]
    periods = parse_periods(labels, lambda i: grid.place(header, columns[i]), options.day_first)
    values = parse_numbers(cells, place, options.decimal, grid.usual_decimal)
    series, period = np.divmod(np.arange(len(values)), len(columns))
    vintage = read_dates(grid, rows, find_column(keys[:leading], VINTAGE), options.day_first)[series]
    layout = "Eurostat TSV" if eurostat else "transposed"
    return Figures(layout, names, series, periods, period, values, place, vintage, stated=eurostat)


def _find_header(grid: Grid) -> int | None:
    """The first row with about as many periods as any, after a cell that is none."""
    counts = [0 if is_period(grid.text(r, 0)) else sum(map(is_period, grid.texts(r))) for r in grid.head()]
    header = next((r for r, count in enumerate(counts) if count > 1 and 2 * count >= max(counts)), None)
    if header is None and counts[0] == 1 and is_period(grid.texts(0)[-1]):
        return 0
    return header


def _names(grid: Grid, rows: list[int], keys: list[str]) -> list[str]:
    """The column headed as the series' name, or else all the leading columns joined by dots."""
    named = find_column(keys, SERIES)
    parts = [c for c, key in enumerate(keys) if key not in (*VINTAGE, *REMARKS)] if named is None else [named]
    names = [".".join(filter(None, (grid.text(r, c) for c in parts or [0]))) for r in rows]
    if "" in names:
        raise InputError(f"{grid.place(rows[names.index('')])}: the series has no name. Fill it in.")
    return names
