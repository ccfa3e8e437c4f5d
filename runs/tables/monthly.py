"""Prices by month and by item, as the office will print them."""

import numpy as np
import pandas as pd

from ...models.components.tree import AGGREGATION
from ...models.prices.months import FORECAST, PUBLISHED, STATUSES, Months
from .schema import COMPONENT, Column, Schema, Tables, number, text

MONTHS_BACK = 36  # of history
MONTHLY = Schema(
    "monthly",
    "Each item and node, without seasonal adjustment. The items' contributions and `aggregation` add up to headline",
    COMPONENT,
    text("period", "Such as 2026-07"),
    number("level", "The index; from 100 where the office publishes none"),
    number("mom", "% on the month before"),
    number("yoy", "% on a year before"),
    number("contribution", "Points of headline's y/y rate"),
    text("status", "published, announced, tuned or forecast"),
)
MONTHLY_ITEMS = Schema(
    "monthly_items",
    "What the components of `monthly` are",
    COMPONENT,
    text("parent", "Empty for headline"),
    text("description", "In words"),
    text("kind", "An item's, if it has one"),
    Column("item", bool, "False for a node above items"),
    Column("regulated", bool, "Whether its price is set by decree"),
    number("share", "% of headline in the first month to come"),
)


def monthly_tables(months: Months, last: pd.Period) -> Tables:
    """To the month ``last``."""
    basket = months.basket
    shown = (months.periods > basket.last_published - MONTHS_BACK) & (months.periods <= last)
    names = list(basket.components)
    levels = pd.DataFrame({name: months.levels(name) for name in names}, months.periods)
    exists = np.column_stack([months.quantities[:, basket.under[name]].any(axis=1) for name in names])
    by_item = months.contributions()
    contributions = by_item.iloc[:, :-1].to_numpy() @ np.column_stack([basket.under[name] for name in names])
    contributions[:, names.index(basket.root)] += by_item[AGGREGATION].to_numpy()
    first_prices = basket.levels.reindex(index=months.periods, columns=names).ffill().notna()
    levels = levels.where(first_prices | ~levels.columns.isin(basket.levels.columns))
    columns = {
        "level": levels.where(exists),
        "mom": 100 * levels.pct_change().where(exists),
        "yoy": 100 * levels.pct_change(12).where(exists),
        "contribution": contributions,
        "status": np.column_stack([_statuses(months, name) for name in names]),
    }
    kept = (shown[:, None] & (exists | (np.nan_to_num(contributions) != 0))).T.ravel()
    rows = pd.MultiIndex.from_product([names, months.periods.astype(str)], names=["component", "period"])
    table = pd.DataFrame({name: np.asarray(values).T.ravel() for name, values in columns.items()}, rows)[kept]
    table = table.reset_index()
    headline = table[table["component"] == basket.root]
    missed = headline.assign(
        component=AGGREGATION, contribution=by_item[AGGREGATION].to_numpy()[shown][-len(headline) :]
    )
    if basket.nodes:
        table = pd.concat([table, missed.assign(level=np.nan, mom=np.nan, yoy=np.nan)])
    return Tables.of({MONTHLY: table, MONTHLY_ITEMS: _described(months)})


def _statuses(months: Months, name: str) -> np.ndarray:
    """A node's month is announced or tuned only if none of its items but the regulated ones is merely forecast."""
    basket = months.basket
    items = basket.under[name] & basket.in_basket
    if (items & ~basket.regulated).any():
        items &= ~basket.regulated
    least_sure = months.status[:, items].max(axis=1, initial=0)
    least_sure[least_sure == STATUSES.index(PUBLISHED)] = STATUSES.index(
        FORECAST
    )  # the node's own index is not out
    return np.where(months.is_published(name), PUBLISHED, np.array(STATUSES)[least_sure])


def _described(months: Months) -> pd.DataFrame:
    basket, items = months.basket, set(months.basket.items)
    shares = 100 * months.shares(basket.root)[months.periods.get_loc(basket.last_published + 1)]
    return MONTHLY_ITEMS.rows(
        (
            name,
            node.parent or "",
            node.description or name,
            node.kind or "",
            name in items,
            node.regulated,
            shares @ basket.under[name],
        )
        for name, node in basket.components.items()
    )
