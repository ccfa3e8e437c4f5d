"""The panel's legend: a CSV file with a row for each series, in place of a hundred ``[series]`` tables."""

import csv
import io
from collections.abc import Mapping
from typing import Any

from ...messages.errors import InputError
from ...models.preparation import SeriesOptions
from ..files import validate


def read_legend(text: str, source: str, defaults: Mapping[str, Any]) -> dict[str, tuple[SeriesOptions, str]]:
    """Each series' options and sector. The columns are ``series``, ``sector`` and any series setting."""
    result: dict[str, tuple[SeriesOptions, str]] = {}
    header: list[str] = []
    for number, cells in _rows(text, source):
        if not header:
            header = [cell.lower() for cell in cells] if "series" in map(str.lower, cells) else []
            continue
        where = f"{source}, line {number}"
        row = {key: cell for key, cell in zip(header, cells, strict=False) if key and cell}
        name, sector = row.pop("series", ""), row.pop("sector", "all")
        if any(cells[len(header) :]) or not name:
            raise InputError(
                f"{where}: this row does not fit the header. Give it a series, and one cell a column."
            )
        if name in result:
            raise InputError(f"{where}: '{name}' is listed twice. Keep one row.")
        result[name] = validate({**defaults, **row}, where, SeriesOptions), sector
    if not result:
        raise InputError(
            f"{source}: no series are listed. Write a header with a 'series' column, then a row for each."
        )
    return result


def _rows(text: str, source: str) -> list[tuple[int, list[str]]]:
    delimiter = max(",;\t|", key=lambda mark: sum(mark in line for line in text.splitlines()))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}. Save it as plain CSV.") from None
    return [(n, cells) for n, cells in rows if any(cells) and not cells[0].startswith(("#", "sep="))]
