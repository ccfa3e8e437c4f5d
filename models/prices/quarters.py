"""A quarter's y/y rates and contributions, from its months.

With ``I`` headline's index and ``c`` an item's contribution to a month's y/y rate, the quarter's is

    (sum of I[m-12] c[m]) / (sum of I[m-12]),   over its three months m

so that the items' add up to the change in the quarter's mean index.
"""

import numpy as np
import pandas as pd

from ..components.official import AnnualRates
from ..components.tree import AGGREGATION, PriceTree
from .months import Months


def annual_rates_by_month(months: Months, tree: PriceTree) -> AnnualRates:
    """For the components of the quarterly ``tree``. The first year has none."""
    basket = months.basket
    levels = pd.DataFrame({name: months.quarterly(name) for name in tree.components})
    by_item = months.contributions().to_numpy()
    under = basket.members(tree.leaves)
    monthly = np.column_stack([by_item[:, :-1] @ under, by_item[:, -1]])
    base = pd.Series(months.levels(basket.root)).shift(12).to_numpy().reshape(-1, 3, 1)
    quarterly = (monthly.reshape(len(base), 3, -1) * base).sum(axis=1) / base.sum(axis=1)
    contributions = pd.DataFrame(quarterly, months.quarters, [*tree.leaves, AGGREGATION])
    costs = ((months.quantities * months.prices) @ under).reshape(len(base), 3, -1).sum(axis=1)
    shares = pd.DataFrame(costs, months.quarters, list(tree.leaves))
    return AnnualRates(100 * levels.pct_change(4), contributions, shares.div(shares.sum(axis=1), axis=0))
