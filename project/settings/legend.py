"""The panel's legend: a CSV file with a row for each series, in place of a hundred ``[series]`` tables."""

from collections.abc import Mapping
from typing import Any

from ...models.preparation import SeriesOptions
from ..files import validate
from .rows import named_rows


def read_legend(text: str, source: str, defaults: Mapping[str, Any]) -> dict[str, tuple[SeriesOptions, str]]:
    """Each series' options and sector. The columns are ``series``, ``sector`` and any series setting."""
    result: dict[str, tuple[SeriesOptions, str]] = {}
    for where, row in named_rows(text, source):
        name, sector = row.pop("series"), row.pop("sector", "all")
        result[name] = validate({**defaults, **row}, where, SeriesOptions), sector
    return result
