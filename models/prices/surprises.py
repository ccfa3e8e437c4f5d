"""Published months against what a round had for them.

With ``e`` and ``a`` the expected and actual percent changes, ``s`` the items' shares, and ``m`` the expected mean of
the items, headline's surprise in a month is

    sum of s_new (a - e)  +  sum of (s_new - s_old) (e - m)  +  the change in (headline less its items)

that is the items' own surprises, the weights, and the aggregation. An item that is new to the basket is measured
against ``m``. One that is not out yet stands as it was expected.
"""

from typing import NamedTuple

import pandas as pd

from ..components.tree import AGGREGATION
from ..log_mean import log_mean

RELEASED, REVISED, WEIGHTS, PENDING = "released", "revised", "weights", "pending"
_NOTHING = 1e-9


class MonthlyChanges(NamedTuple):
    """One run's months. Frames have a row a month and a column a component."""

    percents: pd.DataFrame  # on the month before
    published: pd.DataFrame
    shares: pd.DataFrame  # of the items in headline's change, adding up to one

    def over(self, months: pd.Index, components: pd.Index, items: pd.Index) -> "MonthlyChanges":
        return MonthlyChanges(
            self.percents.reindex(index=months, columns=components),
            self.published.reindex(index=months, columns=components, fill_value=False),
            self.shares.reindex(index=months, columns=items).fillna(0.0),
        )


def surprises(old: MonthlyChanges, new: MonthlyChanges, root: str) -> pd.DataFrame:
    """``component, month, part, contribution, effect``, for the months that are new or have been revised.

    ``contribution`` is in points of headline's change in that month. ``effect`` is in points of its y/y rate in its
    latest published month, so revisions count only from a year before that.
    """
    latest = new.published.index[new.published[root]][-1]
    year = new.percents.loc[:latest].index[-12:]
    months = old.percents.index.intersection(new.percents.index)
    months = months[(months >= year[0]) | ~old.published[root][months].to_numpy()]
    components = new.percents.columns.union(old.percents.columns, sort=False)
    items = new.shares.columns.union(old.shares.columns, sort=False)
    old, new = (run.over(months, components, items) for run in (old, new))

    mean = (old.shares * old.percents[items]).sum(axis=1)
    expected = old.percents[items].where(old.shares > 0, mean, axis=0)
    counts = new.shares > 0
    is_out = new.published[items] & counts
    actual = new.percents[items].where(is_out, expected)
    by_item = new.shares * (actual - expected)
    was_out = old.published[items].where(old.shares > 0, old.published[root], axis=0)

    headline_out, waiting = new.published[root], (counts & ~is_out).any(axis=1)
    weights = ((new.shares - old.shares) * expected.sub(mean, axis=0)).sum(axis=1)
    beyond_items = (new.percents[root] - (new.shares * actual).sum(axis=1)) - (old.percents[root] - mean)
    parts = {
        RELEASED: by_item.where(is_out & ~was_out),
        REVISED: _noticeable(by_item.where(is_out & was_out)),
        WEIGHTS: _noticeable(weights.where(headline_out).to_frame("")),
        AGGREGATION: _noticeable(beyond_items.where(headline_out & ~waiting).to_frame("")),
        PENDING: beyond_items.where(headline_out & waiting).to_frame(""),
    }
    stacked = {part: frame.stack().dropna() for part, frame in parts.items()}
    rows = pd.concat(stacked, names=["part", "month", "component"]).rename("contribution").reset_index()
    reach = _reach(old.percents[root], new.percents[root], year)
    return rows.assign(effect=rows["contribution"] * reach[rows["month"]].to_numpy())


def _noticeable(points: pd.DataFrame) -> pd.DataFrame:
    return points.where(points.abs() > _NOTHING)


def _reach(old: pd.Series, new: pd.Series, year: pd.Index) -> pd.Series:
    """The points of the y/y rate at the end of ``year`` that one point of surprise in each month makes."""
    before, after = (1 + percents.reindex(year).to_numpy() / 100 for percents in (old, new))
    over_the_year = log_mean(after.prod(keepdims=True), before.prod(keepdims=True))
    return pd.Series(over_the_year / log_mean(after, before), year).reindex(new.index, fill_value=0.0)
