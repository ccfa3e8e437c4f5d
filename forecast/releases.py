"""Release day: the months that have come out since a round, against what that round stored for them."""

import pandas as pd

from ..models.prices.basket import Basket
from ..models.prices.months import PUBLISHED
from ..models.prices.surprises import MonthlyChanges, surprises
from ..runs.tables.monitor import MONTHLY_RELEASES, MONTHLY_SURPRISES
from ..runs.tables.monthly import MONTHLY, MONTHLY_ITEMS, MONTHLY_SHARES, earlier_monthly, headline_of
from ..runs.tables.near_term import NEAR_TERM_MONTHS
from ..runs.tables.schema import Tables

EXPECTATIONS = (MONTHLY, MONTHLY_ITEMS, MONTHLY_SHARES, NEAR_TERM_MONTHS)  # what is read of the round


def release_tables(then: Tables, today: Tables, basket: Basket | None) -> Tables:
    """A monthly series that has a forecast outside the basket is only set against that."""
    by_series = _released(_by_series(then), _by_series(today))
    if basket is None or MONTHLY_SHARES not in then:
        return Tables.of({MONTHLY_RELEASES: by_series})
    in_basket = by_series["component"].isin([node.series for node in basket.components.values()])
    by_component = _released(_by_component(then), _by_component(today))
    filled = {
        MONTHLY_RELEASES: pd.concat([by_component, by_series[~in_basket]]),
        MONTHLY_SURPRISES: surprises(_changes(then), _changes(today), headline_of(today)),
    }
    return Tables.of(filled) | earlier_monthly(then)


def _by_component(tables: Tables) -> pd.DataFrame:
    rows = tables[MONTHLY].dropna(subset="mom")
    return rows.assign(published=rows["status"] == PUBLISHED)[["component", "period", "mom", "published"]]


def _by_series(tables: Tables) -> pd.DataFrame:
    rows = tables[NEAR_TERM_MONTHS].rename(columns={"series": "component", "value": "mom"})
    return rows[["component", "period", "mom", "published"]]


def _released(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """An item that has joined the basket has no expectation."""
    rows = new[new["published"]].merge(old, "left", ["component", "period"], suffixes=("", "_then"))
    to_come = old.loc[~old["published"], "period"]
    is_new = rows["published_then"].eq(False) | (rows["published_then"].isna() & rows["period"].isin(to_come))
    names = {"component": "component", "period": "month", "mom_then": "expected", "mom": "actual"}
    return rows.loc[is_new, list(names)].rename(columns=names)


def _changes(tables: Tables) -> MonthlyChanges:
    rows = _by_component(tables).set_index(["period", "component"])
    shares = tables[MONTHLY_SHARES].set_index(["period", "component"])["value"] / 100
    return MonthlyChanges(
        rows["mom"].unstack(), rows["published"].unstack(fill_value=False), shares.unstack()
    )
