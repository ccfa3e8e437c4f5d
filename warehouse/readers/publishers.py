"""Wide tables that carry their own vintages: ALFRED, the Philadelphia Fed, and the World Bank."""

import re
from dataclasses import replace

import numpy as np

from ...messages import findings
from ...messages.errors import InputError
from .axes import Axis, find_column, read_dates
from .figures import Figures
from .grids import Grid
from .layouts import read_plain, read_wide
from .options import ReadOptions
from .periods import full_year, parse_periods

_ALFRED = re.compile(r"(.+)_((?:19|20)\d\d[01]\d[0-3]\d)")
_PHILADELPHIA = re.compile(r"([A-Z][A-Z0-9_]*?)(\d\d)(?:Q([1-4])|M(1[0-2]|[1-9]))", re.IGNORECASE | re.ASCII)
_UPDATED = re.compile(r"updated (on|as of) *:? *", re.IGNORECASE)
_SURVEYED = re.compile(
    r"(N|P|R)GDP(10)?|CPROF|(UN)?EMP|INDPROD|HOUSING|TBILL|(BAA|T)?BOND|(CORE)?(CPI|PCE)(5YR|10|F5)?|UBAR"
    r"|R(CONSUM|NRESIN|RESINV|FEDGOV|SLGOV|CBI|EXPORT)|(PROD|STOCK|BOND|BILL)10|(SPR|RR[123])_\w+"
)


def read_published(grid: Grid, axis: Axis, options: ReadOptions) -> Figures | None:
    """The figures, if the table is in one of these publishers' layouts."""
    keys = grid.keys(axis.header)
    names = [name for c, name in enumerate(grid.texts(axis.header)) if name and c != axis.column]
    if is_pink_sheet(grid):
        return _pink_sheet(grid, axis, options)
    if (end := find_column(keys, ("realtime_end_date", "realtime_end"))) is not None:
        return _alfred_long(grid, axis, end, options)
    if names and all(map(_ALFRED.fullmatch, names)):
        return _alfred_wide(read_wide(grid, axis, options))
    if names and all(map(_PHILADELPHIA.fullmatch, names)):
        return _philadelphia(read_wide(grid, axis, options), grid, axis)
    if keys[:2] == ["year", "quarter"] and _is_survey([name.upper() for name in names[1:]], grid.sheet):
        figures = read_wide(grid, axis, options)
        vintage = _middle(figures.periods.start.astype("datetime64[M]") + 1)[figures.period]
        return replace(figures, layout="SPF", vintage=vintage)
    if keys[0] == "variables_->" or re.fullmatch(r"__\w+__", keys[0]):
        return _iris(grid, axis, options)
    return None


def is_pink_sheet(grid: Grid) -> bool:
    """Whether this is a sheet of the World Bank's commodity prices."""
    return bool(grid.rows) and grid.text(0, 0).lower().startswith("world bank commodity price data")


def _pink_sheet(grid: Grid, axis: Axis, options: ReadOptions) -> Figures:
    """Names, which every edition has, rather than codes. Footnote stars come and go, so they are dropped."""
    above = range(axis.rows[0])
    columns = zip(*map(grid.texts, above), strict=True)
    names = [next(filter(None, column), "").rstrip("* ") for column in columns]
    figures = replace(read_wide(grid, axis, options, names), layout="World Bank commodity prices")
    row = next((r for r in above if _UPDATED.match(grid.text(r, 0))), None)
    if row is None:
        return figures
    day = _UPDATED.sub("", grid.text(row, 0))
    updated = parse_periods([day], lambda _: grid.place(row), options.day_first)
    return replace(figures, vintage=updated.start[0], stamped=True)


def _alfred_long(grid: Grid, axis: Axis, end_column: int, options: ReadOptions) -> Figures:
    """A value that ends without a successor was withdrawn on the next day."""
    figures = read_plain(grid, axis, options)
    ends = read_dates(grid, axis.rows, end_column, options.day_first)
    ends = np.resize(ends, len(figures.value))
    # A download clips the ends to its window, so the last one shows no withdrawal unless some value is open.
    closed = np.flatnonzero(ends < ends.max() if not np.isnat(ends).any() else ~np.isnat(ends))
    rows = np.concatenate([np.arange(len(ends)), closed])
    vintage = np.concatenate([np.broadcast_to(figures.vintage, ends.shape), ends[closed] + 1])
    value = np.concatenate([figures.value, np.full(len(closed), np.nan)])
    return replace(figures.take(rows, vintage, value), layout="ALFRED long")


def _alfred_wide(figures: Figures) -> Figures:
    names, stamps = zip(*(name.rsplit("_", 1) for name in figures.names), strict=True)
    height = len(figures.value) // len(names)
    days = parse_periods(stamps, lambda i: figures.place(i * height), None).start
    return replace(figures, layout="ALFRED wide", names=names, vintage=days[figures.series], whole=True)


def _philadelphia(figures: Figures, grid: Grid, axis: Axis) -> Figures | None:
    matches = [match for name in figures.names if (match := _PHILADELPHIA.fullmatch(name))]
    names = [match[1].upper() for match in matches]
    # Names such as EURIBOR12M1 fit the pattern by chance; a real-time file has one series in many vintages.
    if len(set(names)) > 1 or (len(names) == 1 and ":" not in axis.labels[0]):
        return None
    months = [f"{full_year(int(m[2]))}-{int(m[4] or 3 * int(m[3]) - 1):02}" for m in matches]
    vintage = _middle(np.array(months, "datetime64[M]"))[figures.series]
    if (early := figures.first_after(vintage)) is not None:
        raise InputError(
            f"{figures.place(early)}: the heading reads as the vintage of {vintage[early]}, but this "
            f"value is for a later period. Correct it, or rename the columns in {grid.place(axis.header)}."
        )
    findings.note(grid.where, "It gives no release days, so each vintage is dated in the middle of a month.")
    return replace(figures, layout="Philadelphia Fed real-time", names=names, vintage=vintage, whole=True)


def _is_survey(names: list[str], sheet: str | None) -> bool:
    """A survey sheet holds one variable at numbered horizons, or one long-run figure named as the sheet."""
    if len(names) == 1:
        long_run = names[0].endswith(("10", "5YR", "F5", "UBAR"))
        return long_run and names[0] == (sheet or "").upper() and bool(_SURVEYED.fullmatch(names[0]))
    stems = {re.sub(r"_?[1-6A-D]$", "", name) for name in names}
    return len(names) > 2 and len(stems) == 1 and bool(_SURVEYED.fullmatch(stems.pop()))


def _middle(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[D]") + 14


def _iris(grid: Grid, axis: Axis, options: ReadOptions) -> Figures:
    for column, key in enumerate(grid.keys(axis.header)[1:], 1):
        if re.fullmatch(r"__\w+__", key) and key != "__eof__":
            raise InputError(
                f"{grid.place(axis.header, column)}: a block of another frequency starts here. "
                "Export each frequency to its own file."
            )
    return replace(read_wide(grid, axis, options), layout="IRIS databank")
