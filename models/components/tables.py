"""Split a projection of headline inflation into components (Unevska Andonova, NBRM), as tidy tables.

A leaf contributes its weight times its log rate. Over history the weight makes that exactly its part of the
Laspeyres index; over the forecast it is the leaf's latest share, and regulated prices are repriced exactly.
``aggregation`` is headline less the tree's own index over history, and the inner nodes' aggregation shocks
over the forecast.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import exprel

from ..judgment.tunes import Tune
from .equations import Estimates, regressors
from .forecasts import Settled, TopDown, top_down
from .generated import Generated, generate
from .percent import percent_changes, percent_parts
from .tree import AGGREGATION, TOTAL, PriceTree, last_stretch

HISTORY_QUARTERS = 48


@dataclass(frozen=True)
class Split:
    """Percent changes, q/q annualised, with periods as text. ``contribution`` is to y/y."""

    components: pd.DataFrame  # component, period, yoy, contribution, qoq, qoq_contribution
    nodes: pd.DataFrame  # the same for inner nodes, which contribute what their leaves do
    sources: pd.DataFrame  # source, period, contribution, qoq_contribution: parts of headline
    determinants: pd.DataFrame  # component, determinant, period, contribution, qoq_contribution: of that leaf
    bottom_up: pd.DataFrame  # component, period, yoy, qoq: the forecast before tunes and redistribution
    coefficients: pd.DataFrame  # see ``Estimates``
    fit: pd.DataFrame
    shares: pd.DataFrame  # component, parent, share: percent of headline over the forecast
    notes: tuple[str, ...]


def split(
    tree: PriceTree,
    levels: pd.DataFrame,
    drivers: pd.DataFrame,
    projected: pd.DataFrame,
    judgment: Sequence[Tune] = (),
    coefficients: Estimates | None = None,
    settled: Settled | None = None,
) -> Split:
    """``levels`` are quarterly, by series, to T. ``drivers`` run on over the forecast.

    ``projected`` holds the structural model's annualised log rates from T+1, by component, the root included.
    """
    generated = generate(tree, levels, drivers, coefficients)
    forecast = top_down(generated, drivers, projected, judgment, settled)
    data = pd.concat([generated.past, forecast.paths])
    terms = {leaf: _terms(generated, forecast, data, leaf) for leaf in tree.leaves}
    rates = data[list(tree.components)]
    usable = last_stretch(pd.concat([rates, *terms.values()], axis=1))
    rates = rates.loc[usable.index[-(HISTORY_QUARTERS + 3 + len(projected)) :]]
    terms = {leaf: table.loc[rates.index] for leaf, table in terms.items()}
    headline = rates[tree.root]

    weights, by_leaf = _weights_and_parts(generated, forecast, levels, rates)
    by_node = pd.DataFrame({node: by_leaf[tree.leaves_of(node)].sum(axis=1) for node in tree.inner})
    by_source = _sources(tree, forecast, weights, terms).assign(**{AGGREGATION: by_leaf[AGGREGATION]})
    by_leaf = by_leaf.assign(**{TOTAL: headline})
    unjudged = pd.concat([generated.past.iloc[-3:], forecast.bottom_up])[list(tree.components)]
    determinants = {leaf: _tidy("determinant", percent_parts(terms[leaf], rates[leaf])) for leaf in terms}
    parents = [component.parent or "" for component in tree.components.values()]
    shares = pd.DataFrame({"parent": parents, "share": 100 * generated.shares})
    return Split(
        components=_with_own_changes(by_leaf, rates.assign(**{TOTAL: headline}), headline),
        nodes=_with_own_changes(by_node, rates, headline),
        sources=_tidy("source", percent_parts(by_source, headline)),
        determinants=pd.concat(determinants, names=["component"]).reset_index(0).reset_index(drop=True),
        bottom_up=_tidy("component", percent_changes(unjudged)),
        coefficients=generated.estimates.coefficients,
        fit=generated.estimates.fit,
        shares=shares.reset_index(names="component"),
        notes=forecast.notes,
    )


def _terms(generated: Generated, forecast: TopDown, data: pd.DataFrame, leaf: str) -> pd.DataFrame:
    """A leaf's rate by the terms of its equation. Over the forecast the residual is the smoother's shock."""
    component = generated.tree.components[leaf]
    if component.regulated:
        return data[leaf].to_frame("regulated")
    terms = regressors(component, data) * generated.estimates.of(leaf)
    unexplained = (data[leaf] - terms.sum(axis=1)).loc[generated.past.index]
    return terms.assign(residual=pd.concat([unexplained, forecast.shocks[leaf]]))


def _weights_and_parts(
    generated: Generated, forecast: TopDown, levels: pd.DataFrame, rates: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The leaves' weights, and headline's log rate by leaf and aggregation."""
    tree, shares = generated.tree, generated.shares
    leaves, inner = tree.leaves_of(tree.root), list(tree.inner)
    past = rates.drop(forecast.paths.index)
    before, missed = laspeyres(tree.shares(levels).loc[past.index, leaves], past[leaves], past[tree.root])
    after = pd.DataFrame(np.tile(shares[leaves], (len(forecast.paths), 1)), forecast.paths.index, leaves)
    weights = pd.concat([before, after])
    parts = (weights * rates[leaves]).add(forecast.repriced[tree.root].reindex_like(weights).fillna(0.0))
    return weights, parts.assign(**{AGGREGATION: pd.concat([missed, forecast.shocks[inner] @ shares[inner]])})


def laspeyres(shares: pd.DataFrame, leaves: pd.DataFrame, node: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """The weights that make the leaves' log rates their parts of a node's, and what their index misses of it."""
    to_log = 1 / exprel(node / 400)  # takes a part of the node's percent change to its log change
    shares = shares.div(shares.sum(axis=1), axis=0)
    rebuilt = 400 * (shares * np.expm1(leaves / 400)).sum(axis=1)
    return (shares * exprel(leaves / 400)).mul(to_log, axis=0), node - rebuilt * to_log


def _sources(
    tree: PriceTree, forecast: TopDown, weights: pd.DataFrame, terms: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Headline's log rate by source.

    History is explained one quarter ahead and leaves a ``residual``. The forecast is explained from T.
    """
    past = weights.index.difference(forecast.paths.index)
    parts = pd.DataFrame(0.0, weights.index, ["explained", "regulated", "tuned", "redistributed", "residual"])
    for leaf, by_term in terms.items():
        if leaf in tree.regulated:
            by_source = by_term
        else:
            history = by_term.loc[past]
            explained = pd.concat([history.drop(columns="residual").sum(axis=1), forecast.bottom_up[leaf]])
            ahead = {"tuned": forecast.tuned[leaf], "redistributed": forecast.redistributed[leaf]}
            by_source = pd.DataFrame({"explained": explained, **ahead, "residual": history["residual"]})
        parts[by_source.columns] += by_source.fillna(0.0).mul(weights[leaf], axis=0)
    parts.loc[forecast.paths.index, "regulated"] += forecast.repriced[tree.root].sum(axis=1)
    return parts


def _with_own_changes(parts: pd.DataFrame, rates: pd.DataFrame, headline: pd.Series) -> pd.DataFrame:
    changes = percent_changes(rates.reindex(columns=parts.columns))
    table = _tidy("component", changes | percent_parts(parts, headline))
    return table[["component", "period", "yoy", "contribution", "qoq", "qoq_contribution"]]


def _tidy(key: str, columns: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack tables of one shape, without the three quarters that only the first y/y change needs."""
    first = next(iter(columns.values()))
    rows = pd.MultiIndex.from_product([first.columns, first.index[3:].astype(str)], names=[key, "period"])
    stacked = {name: table.to_numpy()[3:].T.ravel() for name, table in columns.items()}
    return pd.DataFrame(stacked, rows).reset_index()
