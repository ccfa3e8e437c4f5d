"""The price tree: a chained Laspeyres index.

A set of weights ``w`` holds at the prices of its base, period ``b``. It fixes a basket, so a leaf's share
moves with its price ``P``:

    s[i, t] = w[i] P[i, t-1] / P[i, b], scaled to sum to one
    I[t] / I[t-1] = sum of s[i, t] P[i, t] / P[i, t-1]

Only baskets whose base is in the data are used.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...messages.errors import InputError, suggest
from . import weights
from .baskets import Baskets
from .options import BasketOptions, Component

TOTAL, AGGREGATION = "total", "aggregation"


@dataclass(init=False, eq=False)
class PriceTree:
    """``levels`` are monthly or quarterly, on a PeriodIndex, with columns named by series or by component.

    Weights refer to their base month's prices as published. Given those in ``unadjusted`` (monthly), the basket
    is exact. Otherwise the period of ``levels`` with that month in it stands for them.

    ``observations`` (series, period, value) hold each ``weight_series``. Without them only its shape is known.
    Leaves that are groups of items have their weights ``summed`` already.
    """

    components: dict[str, Component]
    unadjusted: pd.DataFrame
    given: Baskets | None

    def __init__(
        self,
        components: Mapping[str, Component],
        unadjusted: pd.DataFrame | None = None,
        basket: BasketOptions | None = None,
        observations: pd.DataFrame | None = None,
        summed: Baskets | None = None,
    ) -> None:
        self.components = dict(components)
        self.unadjusted = pd.DataFrame() if unadjusted is None else unadjusted
        self.root = _only_root(components)
        self.children = {name: _children(name, components) for name in components}
        self.leaves = tuple(name for name in components if not self.children[name])
        self.inner = tuple(name for name in components if self.children[name])
        self.regulated = tuple(name for name in self.leaves if components[name].regulated)
        terms = [term for component in components.values() for term in component.determinants]
        self.drivers = tuple(dict.fromkeys(term.name for term in terms if term.name not in components))
        self.longest_lag = max([1, *(term.lag for term in terms)])
        self._lineage = {name: _lineage(name, components) for name in components}
        self.weight_series = {
            name: node.weight_series for name, node in components.items() if node.weight_series
        }
        self.published_weights = bool(self.weight_series or summed)
        for name in components:
            self._check(name, weighted=summed is not None)
        leaves = {leaf: components[leaf] for leaf in self.leaves}
        basket = basket or BasketOptions()
        self.given = summed if self.published_weights else weights.typed(leaves, basket)
        if self.given is None and observations is not None:
            self.given = weights.published(leaves, self.weight_series.get(self.root), observations, basket)

    @property
    def baskets(self) -> Baskets:
        assert self.given, "the tree was made without the observations of its weights"
        return self.given

    def lineage(self, name: str) -> tuple[str, ...]:
        """The component, its parent, and so on up to the root."""
        return self._lineage[name]

    def leaves_of(self, node: str) -> list[str]:
        """The leaves under a node at any depth, or the node itself if it is one."""
        return [leaf for leaf in self.leaves if node in self._lineage[leaf]]

    def aggregate(self, levels: pd.DataFrame) -> pd.DataFrame:
        """Every component's index over the periods that all leaves share. Inner nodes start at 100."""
        prices = self._prices(levels)
        shares = self._shares(prices).iloc[:-1]
        growth = (prices / prices.shift()).iloc[1:]
        for node in self.inner:
            leaf_shares = shares[self.leaves_of(node)]
            links = (leaf_shares * growth[leaf_shares.columns]).sum(axis=1) / leaf_shares.sum(axis=1)
            prices[node] = 100 * np.cumprod([1, *links.fillna(1.0)])
        return prices[list(self.components)]

    def shares(self, levels: pd.DataFrame) -> pd.DataFrame:
        """Each leaf's share in headline's change into a period, up to the period after the data."""
        return self._shares(self._prices(levels))

    def share(self, leaf: str, node: str, levels: pd.DataFrame, period: pd.Period) -> float:
        """The part of ``leaf`` in ``node``: zero if outside it, and held fixed beyond the data."""
        shares = self.shares(levels)
        row = shares.loc[min(max(period.asfreq(shares.index.freq), shares.index[0]), shares.index[-1])]
        inside = [name for name in self.leaves_of(leaf) if node in self._lineage[name]]
        return float(row[inside].sum() / row[self.leaves_of(node)].sum())

    def notes(self, levels: pd.DataFrame) -> tuple[str, ...]:
        """What a reader should know of the weights behind results on these data."""
        index = self._prices(levels).index
        if len(self.baskets.based_in(index).weights):
            return ()
        period = self._nearest(index)
        return (
            f"No weights have their base in the data to {index[-1]}. Those of {period} stand in, as they are.",
        )

    def column(self, name: str, levels: pd.DataFrame) -> pd.Series:
        """A component's own published levels."""
        series = self.components[name].series or name
        key = series if series in levels else name
        if key not in levels or levels[key].isna().all():
            raise InputError(
                f"component '{name}': there are no data for its series '{series}'. Ingest them and give them "
                f"a [series] table. {suggest(series, levels.dropna(axis=1, how='all').columns)}"
            )
        values = levels[key].reindex(pd.period_range(levels.index.min(), levels.index.max()))
        if len(bad := values[values <= 0]):
            raise InputError(
                f"component '{name}': '{series}' is {bad.iloc[0]:g} in {bad.index[0]}, so it is no index. "
                "If it is published as percent changes, set rates = true in its [series] table."
            )
        return values

    def _prices(self, levels: pd.DataFrame) -> pd.DataFrame:
        prices = last_stretch(pd.DataFrame({leaf: self.column(leaf, levels) for leaf in self.leaves}))
        if len(prices) < 2:
            raise InputError("The components' series share fewer than two periods. Ingest a common history.")
        return prices

    def _nearest(self, index: pd.PeriodIndex) -> pd.Period:
        return min(self.baskets.weights.index, key=lambda period: abs(period.year - index[-1].year))

    def _shares(self, prices: pd.DataFrame) -> pd.DataFrame:
        baskets = self.baskets.based_in(prices.index)
        months = baskets.bases
        if baskets.weights.empty:
            baskets = Baskets(self.baskets.weights.loc[[self._nearest(prices.index)]])
            months = prices.index[-1:].asfreq("M")
        series = [self.components[leaf].series for leaf in self.leaves]
        published = self.unadjusted.reindex(index=months, columns=series).to_numpy(float)
        base_prices = np.where(np.isnan(published), prices.loc[months.asfreq(prices.index.freq)], published)
        quantities = baskets.weights.to_numpy() / base_prices
        periods = prices.index + 1
        spending = quantities[baskets.in_force(periods)] * prices.to_numpy()
        return pd.DataFrame(spending / spending.sum(axis=1, keepdims=True), periods, list(self.leaves))

    def _check(self, name: str, weighted: bool) -> None:
        component, place = self.components[name], f"component '{name}'"
        if name == AGGREGATION or (name == TOTAL and name != self.root):
            raise InputError(f"{place}: that name is kept for a row of the results. Rename the component.")
        if not component.series and (name == self.root or name in self.leaves):
            raise InputError(f'{place} has no data. Name its price index: series = "...".')
        if name in self.inner:
            if component.announced_series:
                raise InputError(
                    f"{place} has components under it. Move its announced_series to one of them."
                )
            has_weights = component.weights or (component.weight_series and name != self.root)
            if has_weights or component.regulated or component.determinants or component.constant is not None:
                raise InputError(
                    f"{place} is the weighted mean of {', '.join(self.children[name])}. Move its weights, "
                    "determinants, constant or regulated = true to its leaves."
                )
        elif name == self.root:
            raise InputError(f'{place} has no components under it. Add some with parent = "{name}".')
        elif not weighted and self.weight_series and not component.weight_series:
            raise InputError(
                f"{place} has no weight_series, though '{next(iter(self.weight_series))}' does. "
                "Take every leaf's weights from a series, or none."
            )
        elif not (weighted or component.weights or component.weight_series):
            raise InputError(
                f"{place} has no weights. Add them in percent, weights = {{ 2025 = 13.7 }}, "
                'or name their series, weight_series = "...".'
            )
        for term in component.determinants:
            if not term.lag and term.name in self._lineage[name]:
                raise InputError(f"{place} would explain itself through '{term.name}'. Set lag = 1 or more.")


def last_stretch(table: pd.DataFrame) -> pd.DataFrame:
    """The last unbroken run of rows without a missing value."""
    whole = table.notna().all(axis=1)
    breaks = (~whole).cumsum()
    return table[whole & (breaks == breaks[whole].max())]


def _only_root(components: Mapping[str, Component]) -> str:
    roots = [name for name, component in components.items() if component.parent is None]
    if len(roots) != 1:
        raise InputError(
            f"The price tree has {len(roots)} components without a parent ({', '.join(roots) or 'none'}). "
            "Leave out the parent of headline, and of headline only."
        )
    return roots[0]


def _children(parent: str, components: Mapping[str, Component]) -> tuple[str, ...]:
    return tuple(name for name, component in components.items() if component.parent == parent)


def _lineage(name: str, components: Mapping[str, Component]) -> tuple[str, ...]:
    line = [name]
    while (parent := components[line[-1]].parent) is not None:
        if parent not in components:
            raise InputError(
                f"component '{line[-1]}': its parent '{parent}' does not exist. {suggest(parent, components)}"
            )
        if parent in line:
            raise InputError(
                f"components {' -> '.join([*line, parent])} are their own ancestors. Correct a parent."
            )
        line.append(parent)
    return tuple(line)
