"""What the monthly model says of a basket's items."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class ItemForecast:
    """Frames have a column for each item in the basket, and hold 100 times the log change.

    Their months run from the first that any of them lacks. An item's change is ``season + passed + underlying``.
    """

    season: pd.DataFrame  # a row for each calendar month, from 1 to 12
    passed: Mapping[str, pd.DataFrame]  # by the driver's series
    underlying: pd.DataFrame
    std: pd.Series  # of each item's error a month ahead
    drivers: (
        pd.DataFrame
    )  # 100 times the log of each driver: two years of data, then the path behind ``passed``
    responses: Mapping[str, np.ndarray]  # by driver, (lags from 0, items): to 1 more in one month's change
    spread: pd.Series  # by month: the standard deviation of the error in headline's y/y rate, in points

    @property
    def changes(self) -> pd.DataFrame:
        months = self.underlying.index
        return self.season.loc[months.month].set_axis(months) + sum(self.passed.values(), self.underlying)

    def effect_of(self, driver: str, moved: pd.Series) -> pd.DataFrame:
        """What the items' changes gain if the driver's path is higher by ``moved``, in 100 times the log, by month."""
        months, responses = self.underlying.index, self.responses[driver]
        steps = moved.reindex(self.drivers.index, fill_value=0.0).diff().fillna(0.0)
        lagged = np.column_stack(
            [steps.reindex(months - lag, fill_value=0.0) for lag in range(len(responses))]
        )
        return pd.DataFrame(lagged @ responses, months, self.underlying.columns)
