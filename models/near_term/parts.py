"""A quarter's rate, split into its published months, what each driver adds, and the continuation.

A quarter's level ``Q`` is a weighted sum of its months' levels ``P``. So ``Q[t] - Q[t-1]`` is the sum of five
monthly changes, each times a weight ``c``: 1/3, 2/3, 1, 2/3 and 1/3 for a mean. The logarithmic mean
``L(a, b) = (a - b) / ln(a / b)`` turns that into log changes ``x`` exactly (Ang 2005):

    ln(Q[t] / Q[t-1]) = sum over m of c[m] L(P[m], P[m-1]) / L(Q[t], Q[t-1]) x[m]
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..log_mean import log_mean

PUBLISHED, DRIVER, CONTINUATION = "published", "driver", "continuation"


class RatePart(NamedTuple):
    part: str
    driver: str  # empty unless the part is a driver's
    value: float  # points of the annualised log rate
    share: float  # of the rate, that these months decide; a driver has none


class Added(NamedTuple):
    """What makes up each forecast month's change: in ``100 log``, or in the series' units if not ``in_logs``."""

    continuation: pd.Series
    drivers: pd.DataFrame  # the same months, a column a driver
    in_logs: bool


def quarter_parts(levels: pd.Series, added: Added, weights: np.ndarray, quarter: pd.Period) -> list[RatePart]:
    """The parts of ``400 ln(Q[t] / Q[t-1])``, or none if it does not exist. ``weights`` (6,) make the quarters."""
    months = pd.period_range(end=quarter.asfreq("M", "end"), periods=6)
    level = levels.reindex(months).to_numpy()
    if not (level > 0).all():
        return []
    before, after = weights[:3], weights[3:]
    c = np.cumsum(np.r_[before, -after])[:-1]
    # The points of the rate that one percent in each of the five months makes.
    reach = 4 * c * log_mean(level[1:], level[:-1]) / log_mean(after @ level[3:], before @ level[:3])
    ahead = months[1:].isin(added.continuation.index)
    per_unit = reach if added.in_logs else 100 * reach / log_mean(level[1:], level[:-1])

    def total(changes: pd.Series) -> float:
        return float(per_unit @ changes.reindex(months[1:], fill_value=0.0).to_numpy())

    published = float(reach[~ahead] @ (100 * np.diff(np.log(level)))[~ahead])
    return [
        RatePart(PUBLISHED, "", published, reach[~ahead].sum() / reach.sum()),
        *(
            RatePart(DRIVER, str(name), total(contribution), 0.0)
            for name, contribution in added.drivers.items()
        ),
        RatePart(CONTINUATION, "", total(added.continuation), reach[ahead].sum() / reach.sum()),
    ]
