"""The components' y/y rates and contributions as the office has them, without seasonal adjustment."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .percent import percent_changes, percent_parts
from .tables import Split, laspeyres
from .tree import AGGREGATION, TOTAL, PriceTree

SEASONAL = "seasonal"  # the office's y/y rate less the adjusted one, among the sources and the determinants


class AnnualRates(NamedTuple):
    """Percent y/y, by quarter."""

    rates: pd.DataFrame  # of every component
    contributions: pd.DataFrame  # to headline's, of the leaves and of ``aggregation``
    # The leaves' shares of headline at each quarter's prices, if the figures reach into the forecast.
    shares: pd.DataFrame | None = None


def annual_rates_by_quarter(tree: PriceTree, levels: pd.DataFrame) -> AnnualRates:
    """From unadjusted quarterly ``levels``, by series."""
    indices = tree.aggregate(levels)
    for name, node in tree.components.items():
        if node.series:
            indices[name] = levels[node.series]
    rates = 400 * np.log(indices).diff().dropna()
    leaves, headline = list(tree.leaves), rates[tree.root]
    weights, missed = laspeyres(tree.shares(levels).loc[rates.index, leaves], rates[leaves], headline)
    parts = (weights * rates[leaves]).assign(**{AGGREGATION: missed})
    return AnnualRates(percent_changes(rates)["yoy"], percent_parts(parts, headline)["contribution"])


def as_published(split: Split, tree: PriceTree, official: AnnualRates) -> Split:
    """``split`` with the ``official`` figures in each quarter that has them. The q/q rates stay adjusted."""
    if official.shares is not None:
        official = _carried_on(official, official.shares, split)
    by_leaf = official.contributions.dropna()
    rates = official.rates.reindex(by_leaf.index)
    rates = rates.assign(**{TOTAL: rates[tree.root]})
    sums = {node: by_leaf[tree.leaves_of(node)].sum(axis=1) for node in tree.inner}
    contributions = pd.concat([by_leaf, pd.DataFrame(sums | {TOTAL: rates[TOTAL]})], axis=1)

    def restated(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(
            yoy=_at_rows(rates, rows, "yoy"), contribution=_at_rows(contributions, rows, "contribution")
        )

    components = restated(split.components)
    wedges = split.components[["component", "period"]].assign(
        contribution=components["yoy"] - split.components["yoy"], qoq_contribution=0.0
    )
    wedges = wedges[wedges["contribution"].abs().groupby(wedges["component"]).transform("max") > 1e-9]
    of_headline = wedges[wedges["component"] == TOTAL].drop(columns="component").assign(source=SEASONAL)
    of_leaves = wedges[wedges["component"] != TOTAL].assign(determinant=SEASONAL)
    return replace(
        split,
        components=components,
        nodes=restated(split.nodes),
        sources=pd.concat([split.sources, of_headline], ignore_index=True),
        determinants=pd.concat([split.determinants, of_leaves], ignore_index=True),
    )


def _carried_on(official: AnnualRates, shares: pd.DataFrame, split: Split) -> AnnualRates:
    """In later quarters a leaf contributes its y/y rate times its share a year before, as it does by month.

    Aggregation is headline's rate less that of the leaves' own index.
    """
    rates = split.components.pivot(index="period", columns="component", values="yoy")
    rates = rates.set_axis(pd.PeriodIndex(rates.index, freq="Q"))
    shares, contributions = shares.copy(), official.contributions.copy()
    for quarter in rates.index[rates.index > contributions.index[-1]]:
        before = shares.loc[quarter - 4]
        points = before * rates.loc[quarter, shares.columns]
        shares.loc[quarter] = (100 * before + points) / (100 + points.sum())
        contributions.loc[quarter] = {**points, AGGREGATION: rates.loc[quarter, TOTAL] - points.sum()}
    return official._replace(contributions=contributions)


def _at_rows(figures: pd.DataFrame, rows: pd.DataFrame, column: str) -> pd.Series:
    """The figure for each row's period and component, or else what the row has in ``column``."""
    cells = figures.set_axis(figures.index.astype(str)).stack()
    wanted = pd.MultiIndex.from_frame(rows[["period", "component"]])
    return pd.Series(cells.reindex(wanted).to_numpy(), rows.index).fillna(rows[column])
