"""One published series as the tests for slips see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

# An index is read in logs. So is an item, one price in a basket, which may jump by more. A regulated one may
# jump by more still. A level, such as a rate in percent, is read as it is.
Nature = Literal["index", "item", "regulated", "level"]

_PER_YEAR = {"D": 260, "M": 12, "Q": 4}
_NOT_POSITIVE = -10_000.0  # in place of 100 log: further from any figure than a slip of units could take it


@dataclass(frozen=True)
class SeriesFigures:
    """``ordinals`` are pandas' own, in rising order. With ``changes``, values are percent changes of the index."""

    frequency: str  # D, M or Q
    ordinals: np.ndarray
    values: np.ndarray
    nature: Nature
    changes: bool = False

    @property
    def per_year(self) -> int:
        return _PER_YEAR[self.frequency]

    @cached_property
    def path(self) -> np.ndarray:
        """A level itself, or 100 times the log of an index."""
        if self.nature == "level":
            return self.values
        positive = 1 + self.values / 100 if self.changes else self.values
        logs = np.where(positive > 0, 100 * np.log(np.where(positive > 0, positive, 1)), _NOT_POSITIVE)
        return logs.cumsum() if self.changes else logs

    @cached_property
    def not_positive(self) -> np.ndarray:
        """The positions at which an index has no logarithm."""
        return np.flatnonzero((self.values <= 0) & (self.nature != "level" and not self.changes))

    @cached_property
    def steps(self) -> np.ndarray:
        """The path's change since the figure before. The first is NaN."""
        return np.diff(self.path, prepend=np.nan)

    @cached_property
    def days(self) -> np.ndarray:
        """The first day of each period."""
        if self.frequency == "D":
            return self.ordinals.astype("datetime64[D]")
        months = self.ordinals * (12 // self.per_year)
        return months.astype("datetime64[M]").astype("datetime64[D]")

    def period(self, position: int) -> str:
        """As the warehouse spells it."""
        ordinal = int(self.ordinals[position])
        if self.frequency == "Q":
            return f"{1970 + ordinal // 4:04}Q{ordinal % 4 + 1}"
        return str(np.datetime64(ordinal, self.frequency))  # type: ignore[call-overload]

    def shared_with(self, other: "SeriesFigures") -> tuple[np.ndarray, np.ndarray]:
        """The positions, here and there, of the periods that both have."""
        if self.frequency != other.frequency:
            return np.zeros(0, int), np.zeros(0, int)
        _, here, there = np.intersect1d(
            self.ordinals, other.ordinals, assume_unique=True, return_indices=True
        )
        return here, there
