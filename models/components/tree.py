"""The price tree: a chained Laspeyres index.

A year's weights ``w`` hold at the end of the year before, period ``b``. They fix a basket, so a leaf's share
moves with its price ``P``:

    s[i, t] = w[i] P[i, t-1] / P[i, b], scaled to sum to one
    I[t] / I[t-1] = sum of s[i, t] P[i, t] / P[i, t-1]

A year without weights takes the nearest basket whose base is in the data.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError, suggest
from .options import Component

TOTAL, AGGREGATION = "total", "aggregation"


@dataclass(init=False, eq=False)
class PriceTree:
    """``levels`` are monthly or quarterly, on a PeriodIndex, with columns named by series or by component.

    Weights refer to December's prices as published. Given those in ``unadjusted`` (monthly), the basket is
    exact. Otherwise the year's last period in ``levels`` stands for them.
    """

    components: dict[str, Component]
    unadjusted: pd.DataFrame

    def __init__(self, components: Mapping[str, Component], unadjusted: pd.DataFrame | None = None) -> None:
        self.components = dict(components)
        self.unadjusted = pd.DataFrame() if unadjusted is None else unadjusted
        self.root = _only_root(components)
        self.children = {n: tuple(c for c in components if components[c].parent == n) for n in components}
        self.leaves = tuple(name for name in components if not self.children[name])
        self.inner = tuple(name for name in components if self.children[name])
        self.regulated = tuple(name for name in self.leaves if components[name].regulated)
        terms = [term for found in components.values() for term in found.determinants]
        self.drivers = tuple(dict.fromkeys(term.name for term in terms if term.name not in components))
        self.longest_lag = max([1, *(term.lag for term in terms)])
        self._lineage = {name: _lineage(name, components) for name in components}
        for name in components:
            self._check(name)
        self._weights = _weights({leaf: components[leaf] for leaf in self.leaves})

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
            own = shares[self.leaves_of(node)]
            links = (own * growth[own.columns]).sum(axis=1) / own.sum(axis=1)
            prices[node] = 100 * np.cumprod([1, *links])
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
        year = self._nearest_year(index)
        note = (
            f"No weights have their base in the data to {index[-1]}. Those of {year} stand in, as they are."
        )
        return () if self._bases(index) else (note,)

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

    def _bases(self, index: pd.PeriodIndex) -> dict[int, pd.Period]:
        ends = {year: pd.Period(year=year - 1, month=12, freq=index.freq) for year in self._weights.index}
        return {year: end for year, end in ends.items() if index[0] <= end <= index[-1]}

    def _nearest_year(self, index: pd.PeriodIndex) -> int:
        return min(self._weights.index, key=lambda year: abs(year - index[-1].year))

    def _shares(self, prices: pd.DataFrame) -> pd.DataFrame:
        bases = self._bases(prices.index) or {self._nearest_year(prices.index): prices.index[-1]}
        decembers = [base.asfreq("M") for base in bases.values()]
        series = [self.components[leaf].series for leaf in self.leaves]
        published = self.unadjusted.reindex(index=decembers, columns=series).to_numpy(float)
        base_prices = np.where(np.isnan(published), prices.loc[list(bases.values())], published)
        baskets = self._weights.loc[list(bases)].to_numpy() / base_prices
        periods = prices.index + 1
        nearest = np.abs(periods.year.to_numpy()[:, None] - list(bases)).argmin(axis=1)
        spending = baskets[nearest] * prices.to_numpy()
        return pd.DataFrame(spending / spending.sum(axis=1, keepdims=True), periods, list(self.leaves))

    def _check(self, name: str) -> None:
        found, place = self.components[name], f"component '{name}'"
        if name == AGGREGATION or (name == TOTAL and name != self.root):
            raise InputError(f"{place}: that name is kept for a row of the results. Rename the component.")
        if not found.series and (name == self.root or name in self.leaves):
            raise InputError(f'{place} has no data. Name its price index: series = "...".')
        if name in self.inner:
            if found.weights or found.regulated or found.determinants or found.constant is not None:
                raise InputError(
                    f"{place} is the weighted mean of {', '.join(self.children[name])}. Move its weights, "
                    "determinants, constant or regulated = true to its leaves."
                )
        elif name == self.root:
            raise InputError(f'{place} has no components under it. Add some with parent = "{name}".')
        elif not found.weights:
            raise InputError(f"{place} has no weights. Add them in percent: weights = {{ 2025 = 13.7 }}.")
        for term in found.determinants:
            if not term.lag and term.name in self._lineage[name]:
                raise InputError(f"{place} would explain itself through '{term.name}'. Set lag = 1 or more.")


def last_stretch(table: pd.DataFrame) -> pd.DataFrame:
    """The last unbroken run of rows without a missing value."""
    whole = table.notna().all(axis=1)
    breaks = (~whole).cumsum()
    return table[whole & (breaks == breaks[whole].max())]


def _only_root(components: Mapping[str, Component]) -> str:
    roots = [name for name, found in components.items() if found.parent is None]
    if len(roots) != 1:
        raise InputError(
            f"The price tree has {len(roots)} components without a parent ({', '.join(roots) or 'none'}). "
            "Leave out the parent of headline, and of headline only."
        )
    return roots[0]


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


def _weights(leaves: Mapping[str, Component]) -> pd.DataFrame:
    """(years, leaves), in percent."""
    weights = pd.DataFrame({name: leaf.weights for name, leaf in leaves.items()}).sort_index()
    rounding = min(0.05 * len(leaves), 0.5) + 1e-9  # each weight may be rounded to one decimal
    for year, row in weights.iterrows():
        if not 1900 <= year <= 2200:
            raise InputError(f"component '{row.idxmax()}': {year} is not a year. Write it with four digits.")
        if row.hasnans:
            raise InputError(
                f"component '{row.isna().idxmax()}' has no weight for {year}, though others do. "
                "Give every leaf the same years."
            )
        if abs(row.sum() - 100) > rounding:
            raise InputError(
                f"The components' weights for {year} sum to {row.sum():g}. "
                "Give each leaf's weight in percent of headline, so that they sum to 100."
            )
    return weights
