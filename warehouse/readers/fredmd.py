"""FRED-MD and FRED-QD (McCracken and Ng): wide tables with transformation codes, one file a vintage."""

import re
import struct
from dataclasses import replace

import numpy as np
from pydantic_core import from_json

from ...messages.errors import InputError
from .axes import Axis
from .figures import NO_VINTAGE, Figures
from .grids import Grid
from .layouts import read_wide
from .options import ReadOptions
from .periods import MONTH, QUARTER, Periods, parse_periods

_CODES = {str(code): code for code in range(1, 8)}
_EMPTY = re.compile(",(?=,)")
_VINTAGE = re.compile(
    r"(?<!\d)(?<!to[-_ ])((?:19|20)\d\d)(?:-rev-|[-_m])(0?[1-9]|1[0-2])(?:[-_]([0-3]\d))?(?!\d)"
)


def read_fred_md(grid: Grid, axis: Axis, name: str, options: ReadOptions) -> Figures | None:
    """A file in any state, such as one that a spreadsheet has saved again."""
    above = range(axis.header + 1, axis.rows[0])
    codes = next((r for r in above if grid.keys(r)[axis.column].rstrip(":") == "transform"), None)
    if codes is None and grid.keys(axis.header)[axis.column] != "sasdate":
        return None
    figures = read_wide(grid, axis, options)
    transforms = {}
    for column, series in enumerate(grid.texts(axis.header)):
        if codes is not None and series in figures.names and (code := grid.text(codes, column)):
            digit = re.sub(r"([.,]0*)?(e\+?0+)?$", "", code.lower())
            if digit not in _CODES:
                raise InputError(f"{grid.place(codes, column)}: '{code}' is not a code. Use 1 to 7.")
            transforms[series] = _CODES[digit]
    return _dated(replace(figures, transforms=transforms), name)


def read_published_fred_md(text: str, where: str, name: str) -> Figures | None:
    """The same result, quickly, for a monthly file just as published. None for any other text."""
    if not text.startswith("sasdate,") or '"' in text or "\n" not in text:
        return None
    header, codes, *lines = text.split("\n")
    names = [series.strip() for series in header.split(",")[1:]]
    corner, *transforms = codes.split(",")
    if corner != "Transform:" or len(transforms) != len(names) or not set(transforms) <= set(_CODES):
        return None
    numbers = [number for number, line in enumerate(lines, 3) if line.strip(",")]
    pack = struct.Struct(f"{len(names)}d").pack_into
    values, labels = np.empty((len(numbers), len(names))), []
    try:
        for i, number in enumerate(numbers):
            label, _, row = _EMPTY.sub(",NaN", lines[number - 3] + ",").partition(",")
            labels.append(label)
            # Bracketed, a row is JSON, whose parser rounds exactly as float() does in half of NumPy's
            # time. The quick parser in pandas does not round exactly. "u" and "s" bar true and false.
            if "u" in row or "s" in row:
                return None
            pack(values.data, i * values.strides[0], *from_json(f"[{row[:-1]}]"))
        periods = parse_periods(labels, str, day_first=None)
    except (ValueError, OverflowError, struct.error, InputError):
        return None
    if not values.size or np.isinf(values).any() or not all(names):
        return None
    height = len(numbers)

    def place(i: int) -> str:
        return f"{where}, line {numbers[i % height]}, column {i // height + 2}"

    series, period = np.indices((len(names), height), np.int32).reshape(2, -1)
    coded = {one: _CODES[code] for one, code in zip(names, transforms, strict=True)}
    figures = Figures("wide", names, series, periods, period, values.T.ravel(), place, transforms=coded)
    return _dated(figures, name)


def _dated(figures: Figures, name: str) -> Figures:
    """Give all series the sheet's frequency, and the vintage in the file's name."""
    months = figures.periods.start.astype("datetime64[M]").astype(int)
    quarterly = len(months) > 1 and len(set((months % 3).tolist())) == 1
    kind = np.maximum(figures.periods.kind, QUARTER if quarterly else MONTH)
    vintage = NO_VINTAGE
    if match := _VINTAGE.search(name.lower()):
        month = np.datetime64(f"{match[1]}-{int(match[2]):02}")
        vintage = (month + 1).astype("datetime64[D]") - 1
        if match[3]:
            vintage = min(vintage, month.astype("datetime64[D]") + int(match[3]) - 1)
        if (later := figures.first_after(vintage)) is not None:
            raise InputError(
                f"{figures.place(later)}: the file's name gives the vintage {vintage}, but this value "
                "is for a later period. Name the file after the month in which it was published."
            )
    layout, periods = "FRED-QD" if quarterly else "FRED-MD", Periods(kind, figures.periods.start)
    dated = replace(figures, vintage=vintage, stamped=bool(match))
    return replace(dated, layout=layout, periods=periods, stated=True, whole=True)
