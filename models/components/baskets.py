"""Which basket is in force when.

A set of weights ``w`` holds at the prices of one month, its base ``b``. It fixes the quantities
``q[i] = w[i] / P[i, b]``, which are in force from the month after. Weights by year take their base from the link:

    december   December of the year before
    january    January, so that they serve from February to the next January
    double     January too, but the office changes baskets in December already. For want of its weights for
               that one month, the year's quantities serve from January on

Weights by month or quarter say themselves when they come into force.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...messages.findings import Finding
from .options import Link


@dataclass(frozen=True)
class Baskets:
    """``weights`` are (sets, leaves) in percent of headline, by year or else by their first month in force."""

    weights: pd.DataFrame
    link: Link = "december"
    findings: tuple[Finding, ...] = ()

    @property
    def by_year(self) -> bool:
        return self.weights.index.freqstr != "M"

    @property
    def bases(self) -> pd.PeriodIndex:
        """The month at whose prices each set holds."""
        opening = self.weights.index.asfreq("M", "start")
        return opening if self.by_year and self.link != "december" else opening - 1

    def based_in(self, periods: pd.PeriodIndex) -> "Baskets":
        """Only the sets whose base lies within these periods."""
        bases = self.bases.asfreq(periods.freq)
        return Baskets(self.weights[(periods[0] <= bases) & (bases <= periods[-1])], self.link)

    def in_force(self, periods: pd.PeriodIndex) -> np.ndarray:
        """The position of each period's set. A quarter has that of its middle month.

        A year without weights takes the nearest year's, and all before the first set take that one.
        """
        bases = self.bases
        starts = bases.asi8 + 1
        if self.link == "double":
            starts -= (bases.month == 1) & ~(bases - 1).isin(bases)
        if self.by_year:
            starts[1:] -= 12 * ((np.diff(bases.year) - 1) // 2)
        months = (periods.asfreq("M", "start").asi8 + periods.asfreq("M", "end").asi8) // 2
        return np.maximum(np.searchsorted(starts, months, side="right") - 1, 0)

    def overdue(self, month: pd.Period) -> bool:
        """Whether an office that links every year would have used a later set by ``month``."""
        last = self.bases[-1]
        if self.link == "double":
            return bool(month > last + (1 if last.month == 12 else 11))
        return self.by_year and bool(month > last + 12)
