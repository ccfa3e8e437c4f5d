"""Files that start later than the stored history, and state their periods on another base.

The warehouse keeps both as they were delivered. It only says by what factor they differ where they overlap.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from .statements import Dating, groups

_FEWEST, _MOST = 4, 12  # periods of overlap that give the factor
_SMALLEST = 0.003  # log difference that counts as another base


class Overlap(NamedTuple):
    """From ``first`` on, the file of that ``vintage`` multiplied a series by ``factor``. All are ordinals."""

    series: int
    vintage: int
    first: int
    factor: float


class Rebasing(NamedTuple):
    """The ``periods`` of a series that are still on an older base, and the ``factor`` that brings them to the new."""

    series: str
    periods: tuple[str, ...]
    factor: float


def overlaps(db: DuckDBPyConnection, rows: np.ndarray, ids: list[int], pin: int) -> Iterator[Overlap]:
    """Find where a file put a series on another base. ``rows`` are the changes, by period and vintage.

    A file with vintages of its own may list only what changed, so where it starts says nothing.
    """
    query = """
        SELECT series, vintage - DATE '1970-01-01', min(first_period) AS first
        FROM coverage JOIN deliveries ON id = delivery
        WHERE series IN (SELECT unnest(?)) AND ingest <= ? AND default_vintage IS NOT NULL AND dating <> ?
        GROUP BY series, vintage QUALIFY first > min(first) OVER (PARTITION BY series) ORDER BY ALL
    """
    windows = db.execute(query, [ids, pin, int(Dating.BACKDATED)]).fetchall()
    if not windows:
        return
    revises = (rows["series"][1:] == rows["series"][:-1]) & (rows["period"][1:] == rows["period"][:-1])
    revises &= (rows["value"][1:] > 0) & (rows["value"][:-1] > 0)
    later, earlier = rows[1:][revises], rows[:-1][revises]
    by_series = groups(later["series"])
    for series, vintage, first in windows:
        of_series = by_series.get(series, slice(0))
        chosen = later["vintage"][of_series] == vintage
        ratios = np.log(later["value"][of_series][chosen] / earlier["value"][of_series][chosen])[:_MOST]
        if len(ratios) < _FEWEST or later["period"][of_series][chosen][0] != first:
            continue
        shift = np.median(ratios)
        if abs(shift) > _SMALLEST and np.abs(ratios - shift).max() < abs(shift) / 3:
            yield Overlap(series, vintage, first, float(np.exp(ratios.mean())))
