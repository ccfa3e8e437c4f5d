"""Periods and dates as the warehouse counts them: years, quarters, months or days since the start of 1970."""

import re
from datetime import date
from functools import lru_cache

import numpy as np

FREQUENCIES = ("annual", "quarterly", "monthly", "daily")
LETTERS = {"annual": "Y", "quarterly": "Q", "monthly": "M", "daily": "D"}  # pandas' own
_SPELLINGS = (r"\d{4}", r"\d{4}Q[1-4]", r"\d{4}-\d\d", r"\d{4}-\d\d-\d\d")
_MONTHS = {"annual": 12, "quarterly": 3, "monthly": 1}
_UNITS = {"annual": "datetime64[Y]", "monthly": "datetime64[M]", "daily": "datetime64[D]"}


@lru_cache(maxsize=2**16)
def parse(period: str) -> tuple[int, int]:
    """The period's place in ``FREQUENCIES``, and its ordinal."""
    for frequency, spelling in enumerate(_SPELLINGS):
        if re.fullmatch(spelling, period):
            if "Q" in period:
                return frequency, 4 * (int(period[:4]) - 1970) + int(period[5]) - 1
            return frequency, int(np.datetime64(period).astype(np.int64))
    raise ValueError(f"'{period}' is not a period")


def spell(ordinals: np.ndarray, frequency: str) -> np.ndarray:
    """The periods' text, as an array of objects."""
    distinct, where = np.unique(ordinals, return_inverse=True)
    if frequency == "quarterly":
        return np.array([f"{1970 + n // 4:04}Q{n % 4 + 1}" for n in distinct], dtype=object)[where]
    return distinct.astype(_UNITS[frequency]).astype(str).astype(object)[where]


def last_days(ordinals: np.ndarray, frequency: str) -> np.ndarray:
    if frequency == "daily":
        return ordinals
    next_month = ((ordinals + 1) * _MONTHS[frequency]).astype("datetime64[M]")
    return next_month.astype("datetime64[D]").astype(int) - 1


def day(when: date) -> int:
    return when.toordinal() - date(1970, 1, 1).toordinal()


def dates(days: np.ndarray) -> np.ndarray:
    """Day ordinals as ``datetime64[s]``."""
    return (days.astype(np.int64) * 86400).astype("datetime64[s]")
