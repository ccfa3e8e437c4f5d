"""The items behind a price index, and how their months add up to it.

With ``q`` the quantities in force, an item's share in the change into month ``t``, and a node's change, are

    s[i, t] = q[i, t] P[i, t-1] / (sum over j of q[j, t] P[j, t-1])
    I[t] / I[t-1] = (sum over its items of s[i, t] P[i, t] / P[i, t-1]) / (sum of their s[i, t])

An item counts only in the months in which it has a weight and a price.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..components.baskets import Baskets
from ..components.options import Component

MONTHS_UNPRICED = 3  # by which an item may trail the others before it counts as ended


@dataclass(frozen=True)
class Basket:
    """The leaves of ``components`` are the items. A headline without children is its own only item.

    Frames have a row a month and a column a component. ``levels`` are as published, without seasonal adjustment.
    """

    components: Mapping[str, Component]
    levels: (
        pd.DataFrame
    )  # of the items, and of the nodes that have an index of their own; NaN outside their lives
    weights: Baskets  # zero for an item that is not in a set
    announced: pd.DataFrame = field(
        default_factory=pd.DataFrame
    )  # percent changes of items in months to come

    @cached_property
    def root(self) -> str:
        return next(name for name, component in self.components.items() if component.parent is None)

    @cached_property
    def items(self) -> tuple[str, ...]:
        parents = {component.parent for component in self.components.values()}
        return tuple(name for name in self.components if name not in parents)

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """The components that have children."""
        items = set(self.items)
        return tuple(name for name in self.components if name not in items)

    @cached_property
    def under(self) -> dict[str, np.ndarray]:
        """For each component, which of the items lie under it. An item lies under itself."""
        masks = {name: np.zeros(len(self.items), bool) for name in self.components}
        for column, item in enumerate(self.items):
            for name in self.lineage(item):
                masks[name][column] = True
        return masks

    @cached_property
    def regulated(self) -> np.ndarray:
        return np.array([self.components[item].regulated for item in self.items])

    @cached_property
    def in_basket(self) -> np.ndarray:
        """Which items have a weight in the months to come, and a recent price. The others are not forecast."""
        months = pd.PeriodIndex([self.last_published + 1])
        recent = self.levels[list(self.items)].dropna(how="all").tail(MONTHS_UNPRICED + 1)
        return (self.quantities(months)[0] > 0) & recent.notna().any().to_numpy()

    @cached_property
    def last_published(self) -> pd.Period:
        """Headline's last month."""
        return self.levels[self.root].last_valid_index()

    def lineage(self, name: str) -> list[str]:
        """The component, its parent, and so on up to headline."""
        line = [name]
        while parent := self.components[line[-1]].parent:
            line.append(parent)
        return line

    def members(self, names: Iterable[str]) -> np.ndarray:
        """(items, names): whether the item lies under the component."""
        return np.column_stack([self.under[name] for name in names])

    def market_items(self, name: str) -> np.ndarray:
        """Which items under a component are not regulated. If there are none, all of its items."""
        items = self.under[name] & self.in_basket
        return items & ~self.regulated if (items & ~self.regulated).any() else items

    def quantities(self, months: pd.PeriodIndex) -> np.ndarray:
        """(months, items). Only the sets of weights whose base month has been published count."""
        prices = self.levels[list(self.items)]
        published = prices.dropna(how="all").index
        sets = self.weights.based_in(published)
        bases = sets.bases
        if sets.weights.empty:  # the nearest set stands in, at the latest prices
            nearest = np.abs(self.weights.bases.asi8 - published[-1].ordinal).argmin()
            sets, bases = Baskets(self.weights.weights.iloc[[nearest]]), published[-1:]
        # An item that lacks its base month is valued at its nearest price.
        base_prices = prices.ffill().bfill().reindex(bases).to_numpy()
        return np.nan_to_num(sets.weights[list(self.items)].to_numpy() / base_prices)[sets.in_force(months)]
