"""SDMX-CSV, versions 1 and 2, and the ECB's csvdata. A series is named by its dotted key."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...messages import findings
from ...messages.errors import InputError
from .axes import Axis, find_column, read_dates
from .figures import Figures
from .grids import Grid
from .layouts import read_long
from .options import ReadOptions
from .periods import DAY

_NOT_DIMENSIONS = {
    *("", "dataflow", "last_update", "structure", "structure_id", "structure_name", "action"),
    *("key", "series_key", "obs_key", "valid_from", "valid_to"),
}


def read_sdmx(grid: Grid, axis: Axis, options: ReadOptions) -> Figures | None:
    """The figures, if the header is that of an SDMX message."""
    keys = [re.split(r"[:\[]", key)[0] for key in grid.keys(axis.header)]
    if not {"time_period", "obs_value"} <= set(keys) or "series" in keys:
        return None
    if keys.index("obs_value") < keys.index("time_period"):
        raise InputError(
            f"{grid.place(axis.header)}: the order of the columns no longer shows which ones name a series. "
            "Put the dimensions first, then TIME_PERIOD, then OBS_VALUE."
        )
    dimensions = [c for c in range(keys.index("time_period")) if keys[c] not in _NOT_DIMENSIONS]
    if "structure_name" in keys:  # each column of codes is then followed by one of names
        dimensions = dimensions[::2]
    if "key" in keys:
        dimensions = [keys.index("key")]
    if not dimensions:
        return None
    names = [".".join(_code(grid.text(r, c)) for c in dimensions) for r in axis.rows]
    if "unit_mult" in keys:
        _check_multipliers(grid, axis.rows, names, keys.index("unit_mult"))
    figures = read_long(grid, axis, names, [keys.index("obs_value")], options)
    # A spreadsheet turns 2024-01 into a date, so dates are taken for days only if the file says so.
    frequencies = {_code(grid.text(r, keys.index("freq"))) for r in axis.rows} if "freq" in keys else {""}
    stated = frequencies <= {"D", "B", "W", "Daily", "Weekly"} or not (figures.periods.kind == DAY).any()
    figures = replace(figures, layout="SDMX-CSV", stated=stated)
    if (updated := find_column(keys, ["last_update"])) is not None:
        day_first = options.day_first is not False
        figures = replace(figures, vintage=read_dates(grid, axis.rows, updated, day_first), stamped=True)
    return _with_history(figures, grid, axis.rows, keys, options)


def _check_multipliers(grid: Grid, rows: list[int], names: list[str], column: int) -> None:
    """Values are stored as written, which is sound only while a series keeps one multiplier."""
    powers: dict[str, str] = {}
    for row, name in zip(rows, names, strict=True):
        if (power := _code(grid.text(row, column))) and powers.setdefault(name, power) != power:
            raise InputError(
                f"{grid.place(row, column)}: '{name}' has UNIT_MULT {power} here and {powers[name]} above. "
                "Bring its values to one unit, or choose one with where."
            )
    if scaled := [name for name, power in powers.items() if power != "0"]:
        findings.note(grid.where, f"Values are stored as written, without the UNIT_MULT of '{scaled[0]}'.")


def _code(cell: str) -> str:
    """The code in ``CP00: All items``. A bare label stays whole."""
    match = re.match(r"([A-Z0-9_@$-]+):", cell)
    return match[1] if match else cell


def _with_history(
    figures: Figures, grid: Grid, rows: list[int], keys: list[str], options: ReadOptions
) -> Figures:
    """Date each revision by VALID_FROM and each deletion by VALID_TO. The last event of a day stands."""
    action, start, end = (find_column(keys, [key]) for key in ("action", "valid_from", "valid_to"))
    actions = [] if action is None else [grid.text(r, action).lower() for r in range(len(grid.rows))]
    deletions = {r for r, word in enumerate(actions) if word in ("d", "delete")}
    if undated := deletions.difference(rows):
        raise InputError(f"{grid.place(min(undated))}: the deletion names no period. Download the full data.")
    deleted = np.isin(rows, list(deletions))
    figures = replace(figures, value=np.where(deleted, np.nan, figures.value))
    if start is None:
        return figures
    starts, ends = (read_dates(grid, rows, column, options.day_first) for column in (start, end))
    ended = deleted & ~np.isnat(ends)
    vintage = np.where(ended, ends, starts)
    if np.isnat(vintage).any() and not np.isnat(vintage).all():
        row = rows[int(np.isnat(vintage).argmax())]
        raise InputError(f"{grid.place(row, start)}: the revision has no date. Download the history again.")
    stamps = [grid.text(r, end if e and end is not None else start) for r, e in zip(rows, ended, strict=True)]
    events = pd.DataFrame({"series": figures.series, "period": figures.period, "day": vintage})
    # A deletion and its replacement can share a time stamp, and then the replacement stands.
    events["moment"] = 2 * np.unique(stamps, return_inverse=True)[1] + ~deleted
    latest = events.groupby(["series", "period", "day"], dropna=False)["moment"].transform("max")
    kept = np.flatnonzero(events["moment"] == latest)
    return replace(figures.take(kept, vintage[kept], figures.value[kept]), stamped=False)
