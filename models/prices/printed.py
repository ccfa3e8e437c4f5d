"""Every component's months at once, as the office has printed them or will."""

import numpy as np
import pandas as pd

from .months import FORECAST, PUBLISHED, STATUSES, Months


def membership(months: Months) -> np.ndarray:
    """(items, components): 1 where the item lies under the component."""
    return months.basket.members(months.basket.components).astype(float)


def counting(months: Months) -> np.ndarray:
    """(periods, components): whether any of the component's items has a weight and a price."""
    return months.quantities @ membership(months) > 0


def printed_levels(months: Months) -> pd.DataFrame:
    """The office's indices, and after them the forecast. A node of which it has none starts from 100."""
    names, counts = list(months.basket.components), counting(months)
    chained = np.exp(np.column_stack([months.steps(name) for name in names]).cumsum(axis=0) / 100)
    published = months.basket.levels.reindex(index=months.periods, columns=names).to_numpy(float)
    is_out = ~np.isnan(published)
    bases = pd.DataFrame(published / chained).ffill().to_numpy()
    bases = np.where(is_out.any(axis=0), bases, 100 / chained[counts.argmax(axis=0), np.arange(len(names))])
    levels = np.where(is_out, published, np.where(counts, bases * chained, np.nan))
    return pd.DataFrame(levels, months.periods, names)


def statuses(months: Months) -> np.ndarray:
    """(periods, components), as positions in ``STATUSES``."""
    columns = dict(zip(months.basket.items, months.status.T, strict=True))
    columns |= {node: _of_node(months, node) for node in months.basket.nodes}
    return np.column_stack([columns[name] for name in months.basket.components])


def _of_node(months: Months, node: str) -> np.ndarray:
    """A month is announced or tuned only if none of the node's items but the regulated ones is merely forecast."""
    items = months.basket.market_items(node)
    published, forecast = STATUSES.index(PUBLISHED), STATUSES.index(FORECAST)
    least_sure = months.status[:, items].max(axis=1, initial=published)
    # Its items may all be out before its own index is.
    to_come = np.where((least_sure == published) & items.any(), forecast, least_sure)
    return np.where(months.is_published(node), published, to_come)
