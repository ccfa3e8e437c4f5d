"""The tables in HTML and in Excel's XML of 2003, which many sites serve under the name of a workbook."""

import re
from contextlib import suppress
from html import unescape
from html.parser import HTMLParser

from .grids import Grid, check_cells, grid_of
from .percents import as_shown, is_percent_format

_WIDEST = 1000  # columns that one cell may span or skip
_NUMBER_FORMAT = re.compile(
    r'<Style ss:ID="([^"]*)"(?:(?!</?Style\b).)*<NumberFormat ss:Format="([^"]*)"', re.DOTALL
)


def markup_grids(text: str, where: str) -> list[Grid]:
    """A grid for each table. Nothing is fetched, and tables within tables are read one after another."""
    formats = _NUMBER_FORMAT.findall(text)
    percents = {style for style, code in formats if code == "Percent" or is_percent_format(unescape(code))}
    parser = _Tables(where, percents)
    parser.feed(text)
    tables = [rows for rows in parser.tables if len(rows) > 1]
    return [
        grid_of(f"{where}, table {n}", list(enumerate(rows, 1)), sheet=f"table {n}")
        for n, rows in enumerate(tables, 1)
    ]


class _Tables(HTMLParser):
    def __init__(self, where: str, percent_styles: set[str]) -> None:
        super().__init__()
        self.where, self.tables, self.count = where, list[list[list[str]]](), 0
        self.covered: dict[int, int] = {}  # by column: the last row that a cell above reaches
        self.cell: int | None = None
        self.hidden = False
        self.percent_styles, self.percent = percent_styles, False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        sizes = {
            name: min(int(value), _WIDEST)
            for name, value in attrs
            if value and value.isdecimal() and len(value) < 9
        }
        self.hidden |= tag in ("sup", "script", "style")
        if tag == "table":
            self.tables.append([])
            self.covered, self.cell = {}, None
        elif tag in ("tr", "row") and self.tables:
            self.tables[-1].append([])
            self.cell = None
        elif tag in ("td", "th", "cell") and self.tables and (rows := self.tables[-1]):
            column = max(len(rows[-1]), sizes.get("ss:index", 1) - 1)
            while self.covered.get(column, 0) >= len(rows):
                column += 1
            end = column + max(sizes.get("colspan", 1 + sizes.get("ss:mergeacross", 0)), 1)
            self.covered |= dict.fromkeys(range(column, end), len(rows) + sizes.get("rowspan", 1) - 1)
            self.count += end - len(rows[-1])
            check_cells(self.count, self.where)
            rows[-1] += [""] * (end - len(rows[-1]))
            self.cell, self.percent = column, dict(attrs).get("ss:styleid") in self.percent_styles
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self.hidden &= tag not in ("sup", "script", "style")
        self.cell = None if tag in ("td", "th", "cell", "table") else self.cell

    def handle_data(self, data: str) -> None:
        if self.cell is not None and not self.hidden:
            with suppress(ValueError):
                data = repr(as_shown(float(data))) if self.percent else data
            self.tables[-1][-1][self.cell] += data.replace("\n", " ")
