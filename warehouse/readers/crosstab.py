"""Tables with years down and months or quarters across, or the other way round."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .figures import Figures
from .grids import Grid
from .headings import dated_heading, repeats_header, sections, title_of
from .numbers import is_missing, is_number, is_word
from .options import ReadOptions
from .parts import check_calendar_year, counting_letter, hold_parts, is_part, within
from .periods import is_year, parse_periods, year_of
from .values import read_values
from .words import is_annual

_NEAR = 20  # rows under the header in which the other half of the periods must show


class _Cross(NamedTuple):
    header: int
    stub: int  # the column that completes the header's periods
    years_down: bool
    letter: str = ""


def read_crosstab(grid: Grid, options: ReadOptions) -> Figures | None:
    """The figures, or None if the table is of another kind."""
    if (cross := next(_crossings(grid), None)) is None:
        return None
    header, stub, years_down, letter = cross

    def fits(text: str, year: bool) -> bool:
        return is_year(text) if year else is_part(text) or is_annual(text) or bool(letter and text.isdigit())

    stems, headings = zip(*map(dated_heading, grid.texts(header)), strict=True)
    columns = [c for c in range(stub + 1, len(headings)) if fits(headings[c], not years_down)]
    below = [r for r in range(header + 1, len(grid.rows)) if not repeats_header(grid, r, header, stub + 1)]
    figured = [r for r in below if any(is_number(grid.rows[r][c]) for c in columns)]
    # A row inside the table stays even with a bad label, so that it is reported.
    dated = [r for r in below if fits(grid.text(r, stub), years_down)]
    rows = sorted({*dated, *(r for r in figured if dated[0] < r < dated[-1])})
    for r in sorted(set(figured) - set(rows)):
        grid.skip(grid.text(r, stub), r)
    for c in sorted(set(range(stub + 1, len(headings))) - set(columns)):
        if any(is_number(grid.rows[r][c]) for r in rows):
            grid.left_out.append(f"the column '{grid.text(header, c)}'")

    def label(r: int, c: int) -> str:
        year, part = (grid.text(r, stub), headings[c])[:: 1 if years_down else -1]
        return within(year_of(year) or year, part, letter)

    def place(i: int) -> str:
        return grid.place(*cells[i])

    cells = [(r, c) for r in rows for c in columns] if years_down else [(r, c) for c in columns for r in rows]
    labels = [label(r, c) for r, c in cells]
    for end in range(min(12, len(columns if years_down else rows))):
        check_calendar_year(labels[: end + 1], place, end)
    period, distinct = pd.factorize(np.array(labels, object))
    periods = parse_periods(list(distinct), lambda i: place(labels.index(distinct[i])), None)

    named = [c for c in range(columns[0]) if c != stub and any(is_word(grid.rows[r][c]) for r in rows)]
    title, above = title_of(grid, header), zip(*sections(grid, rows, header, stub + 1), strict=True)
    section = dict(zip(rows, above, strict=True))
    entries = [
        (".".join(filter(None, [*(grid.text(r, n) for n in named), stems[c]])), section[r]) for r, c in cells
    ]
    series, pairs = pd.factorize(pd.Series(entries))
    values = read_values(grid, [grid.rows[r][c] for r, c in cells], series, place, options)
    names = [name or title for name, _ in pairs]
    qualifiers = [*zip(*(qualifier for _, qualifier in pairs), strict=True)]
    layout = "years down, periods across" if years_down else "years across, periods down"
    return Figures(layout, names, series, periods, period, values, place, qualifiers=qualifiers)


def _crossings(grid: Grid) -> Iterator[_Cross]:
    for header in grid.head():
        texts, near = grid.texts(header)[:200], range(header + 1, min(header + _NEAR, len(grid.rows)))
        for stub in range(min(6, len(texts) - 2)):
            across = texts[stub + 1 :]
            if is_part(texts[stub]) or is_year(texts[stub]) or all(map(is_missing, across[:2])):
                continue
            down = [grid.text(r, stub) for r in near]
            if any(map(is_year, down[:3])):
                letter = counting_letter(across[:12])
                if letter or (sum(map(is_part, across[:6])) > 2 and hold_parts(across)):
                    yield _Cross(header, stub, True, letter)
            elif any(map(is_part, down[:4])) or down[:1] in (["1"], ["01"]):
                counts_months = counting_letter(down[:12]) == "M" and re.match(r"(?i)m", texts[stub])
                letter = "M" if counts_months else ""
                years = {dating for _, dating in map(dated_heading, across[:4]) if is_year(dating)}
                if len(years) > 1 and (letter or hold_parts(down)):
                    yield _Cross(header, stub, False, letter)
