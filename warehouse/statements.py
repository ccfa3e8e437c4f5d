"""What a table states, as spans: consecutive periods of one series in one vintage."""

import hashlib
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from ..messages.errors import InputError
from . import ordinals
from .readers.table import DataTable

UNDATED = np.iinfo(np.int32).max

_EXTENT = [("series", "i4"), ("vintage", "i4"), ("first_period", "i4"), ("last_period", "i4")]
_FINGERPRINTED = [*_EXTENT, ("whole", "?"), ("dating", "i1"), ("delivery", "i4")]  # stored hashes rest on it
# A whole span also says that the series has no figure after it and, unless it is rolling, none before it.
SPAN = np.dtype([*_FINGERPRINTED, ("rolling", "?")])


class Dating(IntEnum):
    """How a span's vintage was decided."""

    IMPLIED = 0  # a backdated file, on the day it was read; an update on that day may replace it
    GIVEN = 1
    BACKDATED = 2


@dataclass(frozen=True)
class Statements:
    """``spans["series"]`` indexes ``names``. ``values`` runs through the periods of each span in turn."""

    names: list[str]
    frequencies: dict[int, str]  # of the series that have rows
    spans: np.ndarray
    values: np.ndarray

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.names, self.frequencies)).encode())
        digest.update(self.spans[[name for name, _ in _FINGERPRINTED]].astype(_FINGERPRINTED).tobytes())
        digest.update(self.values.data)
        return digest.hexdigest()


def state(table: DataTable) -> Statements:
    """The spans of a table that has rows. Rows without a vintage are ``UNDATED``."""
    rows = table.observations
    names, periods = (rows[column].astype("category").array for column in ("series", "period"))
    frequency_of, ordinal_of = np.array([ordinals.parse(text) for text in periods.categories.tolist()]).T
    series, period = names.codes, ordinal_of.astype(np.int32).take(periods.codes)
    stamps = rows["vintage"].to_numpy("datetime64[s]")
    vintage = np.where(np.isnat(stamps), UNDATED, stamps.view(np.int64) // 86400)
    value = rows["value"].to_numpy(float)

    frequency = frequency_of.astype(np.int8).take(periods.codes)
    by_series = np.full(len(names.categories), -1, np.int8)
    by_series[series] = frequency
    if (mixed := np.flatnonzero(by_series.take(series) != frequency)).size:
        raise InputError(
            f"{table.origin}: series '{names[mixed[0]]}' mixes frequencies. Give each frequency its own name."
        )

    key = (series.astype(np.int64) << 46) + (np.minimum(vintage, 2**22) << 22) + period
    if not (key[1:] > key[:-1]).all():
        order = np.argsort(key, kind="stable")
        series, vintage, period, value = series[order], vintage[order], period[order], value[order]
    breaks = (series[1:] != series[:-1]) | (vintage[1:] != vintage[:-1])
    step = np.diff(period)
    if (twice := np.flatnonzero(~breaks & (step == 0))).size:
        name = names.categories[series[twice[0]]]
        raise InputError(f"{table.origin}: series '{name}' has a period twice in one vintage. Keep one.")
    starts = np.flatnonzero(np.r_[True, breaks if table.whole else breaks | (step > 1)])
    counts = np.diff(starts, append=len(period))

    spans = np.zeros(len(starts), SPAN)
    spans["series"], spans["vintage"] = series[starts], vintage[starts]
    spans["first_period"], spans["last_period"] = period[starts], period[starts + counts - 1]
    spans["whole"], spans["rolling"], spans["dating"] = table.whole, table.rolling, Dating.GIVEN
    sizes = lengths(spans)
    values = np.full(sizes.sum(), np.nan)
    values[np.repeat(sizes.cumsum() - sizes - spans["first_period"], counts) + period] = value
    frequencies = {
        code: ordinals.FREQUENCIES[kind] for code, kind in enumerate(by_series.tolist()) if kind >= 0
    }
    return Statements(names.categories.tolist(), frequencies, spans, values)


def lengths(spans: np.ndarray) -> np.ndarray:
    return (spans["last_period"] - spans["first_period"] + 1).astype(np.int64)


def ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """``arange(start, start + size)`` for each pair, end to end."""
    positions = np.repeat(starts - (sizes.cumsum() - sizes), sizes)
    positions += np.arange(len(positions))
    return positions


def groups(codes: np.ndarray) -> dict[int, slice]:
    """Where each code lies in a sorted array."""
    edges = np.flatnonzero(np.diff(codes, prepend=-1, append=-1)).tolist()
    return {int(codes[start]): slice(start, end) for start, end in pairwise(edges)}
