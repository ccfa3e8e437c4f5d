"""What was known at a cutoff: the input of the factors, the suite, the near term and the components."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..messages.errors import InputError, suggest
from .factor_options import USUAL_FACTORS, FactorOptions
from .preparation.quotes import Quotes

LOG_CODES = (4, 5, 6)  # the FRED-MD transforms that take logs


@dataclass(frozen=True)
class Known:
    """The data known at an origin: seasonally adjusted levels, a column a series, with ragged edges.

    ``quarterly`` holds every series, in whole quarters before the origin. ``monthly`` holds the monthly
    ones, and may reach into the origin's quarter. Both have a ``PeriodIndex`` without holes.
    """

    origin: pd.Period  # the first quarter to forecast
    quarterly: pd.DataFrame
    monthly: pd.DataFrame
    transforms: Mapping[str, int] = field(default_factory=dict)  # FRED-MD codes 1 to 7; by default 5
    panel: Mapping[str, str] = field(default_factory=dict)  # the factor panel: series -> sector
    trend_cycle: pd.DataFrame = field(default_factory=pd.DataFrame)  # monthly, of the adjusted series
    factors: FactorOptions = USUAL_FACTORS  # how the panel's factors are extracted
    quotes: Mapping[str, Quotes] = field(default_factory=dict)  # the part months of daily and weekly series

    def trimmed(self) -> "Known":
        """A copy without the quarters from the origin on, or the months after the origin's quarter."""

        def before(frame: pd.DataFrame, quarter: pd.Period) -> pd.DataFrame:
            return frame[frame.index.asfreq("Q") < quarter] if len(frame) else frame.copy()

        return replace(
            self,
            quarterly=before(self.quarterly, self.origin),
            monthly=before(self.monthly, self.origin + 1),
            trend_cycle=before(self.trend_cycle, self.origin + 1),
            transforms=dict(self.transforms),
            panel=dict(self.panel),
            quotes={
                name: quotes.until(self.origin.asfreq("M", "end")) for name, quotes in self.quotes.items()
            },
        )

    def levels(self, series: str) -> pd.Series:
        """The series in every quarter up to the one before the origin, NaN where it is not known."""
        if series not in self.quarterly.columns:
            raise InputError(
                f"There is no series '{series}' at {self.origin}. {suggest(series, self.quarterly.columns)}"
            )
        first = self.quarterly.index.min() if len(self.quarterly) else self.origin
        quarters = pd.period_range(min(first, self.origin - 1), self.origin - 1, freq="Q")
        return self.quarterly[series].reindex(quarters).astype(float)

    def in_logs(self, series: str) -> bool:
        """Whether the series' transform takes logs, so that its rate is a log change and not its level."""
        return self.transforms.get(series, 5) in LOG_CODES

    def rate(self, series: str) -> pd.Series:
        """The quarterly rate as ``Density`` defines it, on the quarters of ``levels``."""
        levels = self.levels(series)
        if not self.in_logs(series):
            return levels
        return 400 * logs_of(levels, f"Series '{series}'").diff()


def logs_of(levels: pd.Series, subject: str) -> pd.Series:
    """Natural logarithms, or an error about ``subject`` if a level is not positive."""
    if (bad := levels[levels <= 0]).size:
        raise InputError(
            f"{subject} is {bad.iloc[0]:g} in {bad.index[0]}, so it has no logarithm. "
            "Correct the value, or give the series a transform without logs (1, 2 or 3)."
        )
    return np.log(levels)
