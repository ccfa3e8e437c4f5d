"""What a run's price indices were made of, quarter by quarter, read from the tables that it stores."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..models.components.news import FORECAST, PUBLISHED, Leaf, Makeup, Months
from ..models.components.tables import laspeyres
from ..models.components.tree import AGGREGATION
from ..models.judgment.tunes import Tune
from ..models.near_term.parts import Added, quarter_parts
from ..models.preparation.frequency import month_weights
from ..models.structural.project.forecast import Projection
from ..project.folder import Project
from ..runs.tables.components import COMPONENT_NODES, COMPONENT_TREE, COMPONENT_WITHIN, COMPONENTS, log_rates
from ..runs.tables.monthly import MONTHLY, MONTHLY_ITEMS
from ..runs.tables.near_term import NEAR_TERM, NEAR_TERM_MONTHS, NEAR_TERM_PARTS
from ..runs.tables.schema import Tables

NEAR_TERM_TABLES = (NEAR_TERM, NEAR_TERM_MONTHS, NEAR_TERM_PARTS)
SPLIT_TABLES = (
    COMPONENTS,
    COMPONENT_NODES,
    COMPONENT_TREE,
    COMPONENT_WITHIN,
    MONTHLY,
    MONTHLY_ITEMS,
)  # that are read back
_TRANSFORMS = ("qoq", "yoy", "log")
_ROUNDING = 1e-9


class Measured(NamedTuple):
    """How a variable of the model follows an index."""

    series: str
    transform: str


@dataclass(frozen=True)
class Prices:
    """A forecast by month and by component, and what its settings say of those."""

    months: Tables = field(default_factory=Tables)
    components: Tables = field(default_factory=Tables)
    observed: Mapping[str, Measured] = field(default_factory=dict)  # by variable
    monthly: Mapping[str, Measured] = field(default_factory=dict)  # those that the monthly forecast sets
    aggregates: Mapping[str, str] = field(default_factory=dict)  # by series: how its months make a quarter

    @cached_property
    def tables(self) -> Tables:
        return self.months | self.components


def prices_of(project: Project, months: Tables, components: Tables) -> Prices:
    settings = project.settings
    observed, forecast = (
        {
            name: Measured(binding.series, binding.transform)
            for name, binding in bound.items()
            if binding.transform in _TRANSFORMS
        }
        for bound in (settings.model.observe, settings.set_by_months)
    )
    aggregates = {name: options.aggregate for name, options in project.series.items()}
    return Prices(months, components, observed, forecast, aggregates)


class Indices:
    """One run's price indices. ``paths`` are its forecast as stored."""

    def __init__(self, prices: Prices, run: Projection, paths: pd.DataFrame) -> None:
        self.prices, self.run, self.paths = prices, run, paths
        self.tree = prices.tables[COMPONENT_TREE].set_index("component")
        self._months: dict[tuple[str, pd.Period], Months | None] = {}

    @cached_property
    def rates(self) -> pd.DataFrame:
        return log_rates(self.prices.tables)

    @cached_property
    def pins(self) -> dict[str, Tune]:
        """By series: the tunes that the monthly forecast gave to T+1."""
        monthly, first = self.prices.monthly, self.run.first
        near_term = (tune for tune in self.run.tunes if tune.layer == "near_term" and tune.period == first)
        return {monthly[tune.name].series: tune for tune in near_term if tune.name in monthly}

    def node_of(self, series: str) -> str | None:
        return next(iter(self.tree.index[self.tree["series"] == series]), None)

    def under(self, node: str) -> list[str]:
        """The node and all below it, parents first."""
        return [
            node,
            *(n for child in self.tree.index[self.tree["parent"] == node] for n in self.under(child)),
        ]

    def leaves_of(self, node: str) -> list[str]:
        parents = set(self.tree["parent"])
        return [name for name in self.under(node) if name not in parents]

    def figure(self, variable: str, quarter: pd.Period) -> float:
        """As observed, or else as the run estimated it."""
        value = self.run.history.data.get(variable, {}).get(quarter, np.nan)
        return float(self.paths.get(variable, {}).get(quarter, np.nan) if np.isnan(value) else value)

    def by_leaf(self, series: str, quarter: pd.Period) -> Makeup | None:
        """None unless the run has that index in its tree, and the leaves behind its figure for the quarter."""
        if (node := self.node_of(series)) is None or quarter not in self.rates.index:
            return None
        leaves, names, rates = self.leaves_of(node), self.tree["series"], self.rates.loc[quarter]
        if quarter == self.run.first and any(names[name] in self.pins for name in self.under(node)):
            return self._from_months(node)
        rows = self._within.get((node, str(quarter)))
        if rows is not None:
            values, weights = rows["value"], rows["weight"]
        elif leaves == [node]:
            values, weights = {node: rates[node], AGGREGATION: 0.0}, {node: 1.0}
        else:
            return None
        past = quarter < self.run.first
        by_name = {
            leaf: Leaf(
                values[leaf], weights[leaf], self._behind(names[leaf], quarter, rates[leaf]) if past else None
            )
            for leaf in leaves
        }
        return Makeup(rates[node], by_name, values[AGGREGATION])

    def as_a_whole(self, variable: str, bound: Measured, quarter: pd.Period) -> Makeup | None:
        """An index as its own only component."""
        series, name = bound.series, self.node_of(bound.series) or bound.series
        pin = self.pins.get(series) if quarter == self.run.first else None
        if (pin or quarter < self.run.first) and (months := self.months(series, quarter)):
            rate, announced = months.points.sum(), sum(part.value for part in pin.parts) if pin else 0.0
            return Makeup(rate + announced, {name: Leaf(rate, 1.0, months)}, 0.0, {name: announced})
        rate = self.figure(variable, quarter)
        if bound.transform == "log":
            rate = 4 * (rate - self.figure(variable, quarter - 1))
        return None if bound.transform == "yoy" or np.isnan(rate) else Makeup(rate, {name: Leaf(rate, 1.0)})

    def months(self, series: str, quarter: pd.Period) -> Months | None:
        """None if the monthly forecast does not cover that series and quarter."""
        if (series, quarter) not in self._months:
            self._months[series, quarter] = self._read_months(series, quarter)
        return self._months[series, quarter]

    @cached_property
    def changes(self) -> dict[str, pd.DataFrame]:
        """By series: each month's percent change ``value``, and whether it is ``published``."""
        rows = self.prices.tables[NEAR_TERM_MONTHS].set_index("period")
        return {str(series): months for series, months in rows.groupby("series")}

    @cached_property
    def _quarterly(self) -> dict[object, float]:
        rows = self.prices.tables[NEAR_TERM].set_index(["series", "period"])
        return dict(100 * np.log1p(rows["value"] / 100))

    @cached_property
    def _within(self) -> dict[object, pd.DataFrame]:
        rows = self.prices.tables[COMPONENT_WITHIN]
        recent = rows[rows["period"] >= str(self.run.first - 12)]
        return dict(iter(recent.set_index("component").groupby(["node", "period"])))

    def _from_months(self, node: str) -> Makeup | None:
        """T+1, where the leaves under a tune of the monthly forecast have that forecast's rates."""
        quarter, names, shares = self.run.first, self.tree["series"], self.tree["share"]
        months: dict[str, Months | None] = {}
        announced: dict[str, float] = {}
        for name in self.under(node):
            if names[name] in self.pins and self.leaves_of(name)[0] not in months:
                months |= {leaf: self.months(names[leaf], quarter) for leaf in self.leaves_of(name)}
                for part in self.pins[names[name]].parts:
                    value = part.value * shares[name] / shares[node]
                    announced[part.component] = announced.get(part.component, 0.0) + value
        if not all(months.values()):
            return None
        leaves, rates = self.leaves_of(node), self.rates.loc[[quarter]].copy()
        rates[node] -= sum(announced.values())
        if names[node] in self.pins:
            months[node] = self.months(names[node], quarter)
        for name, monthly in months.items():
            rates[name] = monthly.points.sum() if monthly else np.nan
        weights, missed = laspeyres(shares[leaves].to_frame(quarter).T, rates[leaves], rates[node])
        weight, rate = weights.iloc[0], rates.iloc[0]
        by_name = {leaf: Leaf(weight[leaf] * rate[leaf], weight[leaf], months.get(leaf)) for leaf in leaves}
        return Makeup(rate[node] + sum(announced.values()), by_name, missed.iloc[0], announced)

    def _behind(self, series: str, quarter: pd.Period, rate: float) -> Months | None:
        """The months, if they are what gave the quarter its ``rate``."""
        months = self.months(series, quarter)
        return months if months and abs(months.points.sum() - rate) < _ROUNDING else None

    def _read_months(self, series: str, quarter: pd.Period) -> Months | None:
        span = pd.period_range(end=quarter.asfreq("M", "end"), periods=6)
        labels = span[1:].astype(str)
        if series not in self.changes or (rows := self.changes[series].reindex(labels))["value"].hasnans:
            return None
        change = 100 * np.log1p(rows["value"] / 100)
        levels = pd.Series(np.exp(np.r_[0, change.cumsum()] / 100), span)
        # A month's reach is what a driver adds that moves that month alone, by one percent.
        alone = Added(pd.Series(0.0, span[1:]), pd.DataFrame(np.eye(5), span[1:], labels), True)
        weights = _weights(quarter, self.prices.aggregates.get(series, "mean"))
        parts = quarter_parts(levels, alone, weights, quarter)
        reach = pd.Series({part.driver: part.value for part in parts if part.driver})
        points, published = reach * change, tuple(labels[rows["published"].to_numpy(bool)])
        if not abs(points.sum() - self._quarterly.get((series, str(quarter)), np.nan)) < _ROUNDING:
            return None  # its quarters are not made of these months alone, as with a mean over days
        stored = self.prices.tables[NEAR_TERM_PARTS]
        stored = stored[(stored["series"] == series) & (stored["period"] == str(quarter))]
        ahead = {(row.part, row.driver): row.value for row in stored.itertuples() if row.part != PUBLISHED}
        if not ahead and len(published) < len(labels):
            ahead = {(FORECAST, ""): points.drop(list(published)).sum()}
        return Months(reach, change, published, ahead)


@cache
def _weights(quarter: pd.Period, aggregate: str) -> np.ndarray:
    return np.r_[month_weights(quarter - 1, aggregate), month_weights(quarter, aggregate)]
