"""What a reader or a source hands to the warehouse."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd


class Blank(NamedTuple):
    """A period with an empty cell in a finer calendar, such as a quarter of GDP in a monthly sheet."""

    series: str
    period: str
    certain: bool  # false if the rows end before the one in which the figure would stand


@dataclass(frozen=True)
class DataTable:
    """Observations in long form, from one file or download.

    ``observations`` has the columns ``series`` and ``period`` (categorical text; periods are spelled
    ``2026``, ``2026Q3``, ``2026-07`` or ``2026-07-15``), ``vintage`` (``datetime64[s]``, NaT where the file
    gives none) and ``value``. A NaN value says that the vintage has no figure for that period, which
    withdraws an earlier one. No (series, period, vintage) occurs twice.
    """

    observations: pd.DataFrame
    origin: str  # the file's path or the address, without any key
    sha256: str  # of the bytes read
    layout: str
    whole: bool = False  # each vintage restates its series in full, so a period without a row is withdrawn
    transforms: Mapping[str, int] = field(default_factory=dict)  # FRED-MD codes, where the file has them
    rolling: bool = False  # whole only from its first period on: the publisher drops old periods as they age
    left_out: tuple[str, ...] = ()  # what the reader passed over without a finding
    blanks: tuple[Blank, ...] = ()  # they withdraw a stored figure, unless a row gives that period one
    stamped: bool = (
        False  # the vintage is the day of the file's last update, and not of each figure's release
    )
