"""A run's months, with the labels and the groups under which a report shows them."""

from functools import cached_property

import pandas as pd

from ...models.components.tree import AGGREGATION
from ...models.prices.months import PUBLISHED
from ...runs.tables.monthly import EARLIER_MONTHLY, MONTHLY, MONTHLY_ITEMS, headline_of
from ...runs.tables.schema import Schema
from ..blocks import distinct
from ..wording import in_words
from .view import RunView

AHEAD = 15  # months in the table
MOST_GROUPS = 15  # under headline. With more, the items are grouped by their kind
POINTS = "Percentage points of the y/y rate"
_KINDS = {"utility": "Utilities", "": "Items of no kind"}


class MonthView:
    """The run must hold the table ``monthly``. Months are text, which sorts as they do."""

    def __init__(self, results: RunView) -> None:
        self.results = results
        self.described = results.table(MONTHLY_ITEMS).set_index("component")
        self.root = headline_of(results.tables)
        self.items = list(self.described.index[self.described["item"]])
        self.has_items = self.items != [self.root]
        self.last = str(results.table(MONTHLY, component=self.root, status=PUBLISHED)["period"].max())

    def month(self, offset: int) -> str:
        """Counted from headline's last published month."""
        return str(pd.Period(self.last) + offset)

    def headline(self, column: str, schema: Schema = MONTHLY) -> pd.Series:
        return self.results.series(schema, column, component=self.root)

    def grid(self, column: str, schema: Schema = MONTHLY) -> pd.DataFrame:
        """Months by components."""
        return self.results.grid(schema, "component", column)

    @cached_property
    def labels(self) -> dict[str, str]:
        """A node and its only item often have one description, so only items, and only nodes, are told apart."""
        labels = {AGGREGATION: "Aggregation"}
        for _, rows in self.described.groupby("item"):
            words = (in_words(text) if text == name else text for name, text in rows["description"].items())
            labels |= dict(zip(rows.index, distinct(words), strict=True))
        return labels

    @property
    def title(self) -> str:
        return self.labels[self.root]

    @cached_property
    def groups(self) -> pd.Series:
        """The label of each item's group: the node under headline above it, or its kind if those are too many."""
        parents, top = self.described["parent"].to_dict(), {}
        for item in self.items:
            top[item] = item
            while parents[top[item]] not in (self.root, ""):
                top[item] = parents[top[item]]
        kinds = self.described.loc[self.items, "kind"]
        if not 1 < len(set(top.values())) <= MOST_GROUPS and kinds.nunique() > 1:
            return kinds.map(lambda kind: _KINDS.get(kind) or in_words(kind))
        return pd.Series(top).map(self.labels)

    def by_group(self, by_component: pd.DataFrame) -> pd.DataFrame:
        """The items' columns summed by group, and then the aggregation."""
        sums = by_component.reindex(columns=self.items).T.groupby(self.groups, sort=False).sum().T
        if AGGREGATION in by_component:
            sums[distinct([*sums, "Aggregation"])[-1]] = by_component[AGGREGATION]
        return sums

    @cached_property
    def changes(self) -> pd.DataFrame:
        """Each component's contribution less that in the run beside this one, in the months that both have."""
        new, old = (self.grid("contribution", schema) for schema in (MONTHLY, EARLIER_MONTHLY))
        return new.sub(old, fill_value=0.0).loc[new.index.intersection(old.index)].fillna(0.0)

    @cached_property
    def source(self) -> str:
        series = [node.series for node in self.results.tree.values() if node.series]
        return self.results.source(series or None)


def short(month: str) -> str:
    """Such as Jul 2026."""
    return pd.Period(month).strftime("%b %Y")
