"""What regulated prices add to a node, beyond their season and their usual rate."""

import numpy as np
import pandas as pd

from .months import Months, quarterly_rates


def one_offs(months: Months, season: pd.DataFrame) -> dict[tuple[str, str], pd.Series]:
    """By the nearest projected node and the shock that carries them: points of its annualised log rate, by quarter.

    That is the node's rate less the one that it would have, had each month moved those items only as usual.
    """
    basket, carried = months.basket, dict[tuple[str, str], list[int]]()
    for column, item in enumerate(basket.items):
        leaf = basket.components[item]
        projected = [name for name in basket.lineage(item) if basket.components[name].variable]
        if leaf.shock and projected and not leaf.variable:
            carried.setdefault((projected[0], leaf.shock), []).append(column)
    if not carried:
        return {}
    constants = np.array([basket.components[item].constant or 0.0 for item in basket.items])
    usual = (
        season.reindex(months.periods.month, columns=basket.items, fill_value=0.0).to_numpy() + constants / 12
    )
    added = {}
    for (node, shock), columns in carried.items():
        shares = months.shares(node)[:, columns]
        beyond = (shares * (np.exp(months.changes[:, columns] / 100) - np.exp(usual[:, columns] / 100))).sum(
            axis=1
        )
        steps = months.steps(node)
        without = 100 * np.log(np.exp(steps / 100) - beyond)
        added[node, shock] = pd.Series(quarterly_rates(steps) - quarterly_rates(without), months.quarters)
    return added
