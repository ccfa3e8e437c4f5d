"""The near-term forecast of a price tree and of single series, by month and by quarter."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ..components import PriceTree
from ..known import Known
from ..preparation import SeriesOptions
from ..preparation.frequency import month_weights, to_quarters
from ..preparation.quotes import aggregate_of, continued
from .monthly import MonthlyGap, explained_months
from .parts import Added, RatePart, quarter_parts

QUARTERS = 4  # shown beside the projection, of which only the first becomes a tune
NEEDS_MONTHS = "Delete its entry, or set method to a model of the suite."
PART_COLUMNS = ["series", "period", *RatePart._fields]


@dataclass(frozen=True)
class Outlook:
    """Levels by series, published and then forecast. A node of the tree without a series goes by its name."""

    monthly: pd.DataFrame
    quarterly: pd.DataFrame
    # Of the unfinished quarters to the origin, for the series that have a model of their own.
    parts: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=PART_COLUMNS))
    # For each sum of leaves, the daily and weekly series that their forecasts read.
    quoted: Mapping[str, list[str]] = field(default_factory=dict)


def forecast_months(
    known: Known,
    targets: list[str],
    tree: PriceTree | None,
    models: Mapping[str, MonthlyGap],
    series: Mapping[str, SeriesOptions],
) -> Outlook:
    """Forecast the price tree's leaves and add them up. Any other target is forecast on its own."""
    components = tree.components if tree else {}
    names = {name: component.series or name for name, component in components.items()}
    if tree is None or not all(names[leaf] in known.monthly for leaf in tree.leaves):
        tree, names = None, {}
    leaves = [names[leaf] for leaf in tree.leaves] if tree else []
    for name in targets:
        if name not in known.monthly:
            raise InputError(f"near_term: '{name}' is not monthly. {NEEDS_MONTHS}")
    direct = dict.fromkeys([*leaves, *(name for name in targets if name not in names.values())])
    if not direct:
        return Outlook(known.monthly.iloc[:, :0], known.quarterly.iloc[:, :0])
    monthly, added = explained_months(
        known, {name: models.get(name, MonthlyGap()) for name in direct}, QUARTERS
    )
    quoted = {}
    for node, built in tree.aggregate(monthly)[list(tree.inner)].items() if tree else ():
        monthly[names[node]] = _extended(known.monthly.get(components[node].series), built)
        below = [
            models[names[leaf]] for leaf in (tree.leaves_of(node) if tree else ()) if names[leaf] in models
        ]
        quoted[names[node]] = [name for model in below for name in model.inputs() if name in known.quotes]
    aggregates = {n: aggregate_of(series.get(n, SeriesOptions()), known.quotes.get(n)) for n in monthly}
    quarterly = {name: _quarters(monthly[name], aggregates[name]) for name in monthly}
    return Outlook(monthly, pd.DataFrame(quarterly), _parts(known.origin, monthly, added, aggregates), quoted)


def unchanged(known: Known, name: str, options: SeriesOptions) -> pd.Series:
    """Quarterly levels to the origin, if the latest published month or quote stays as it is."""
    quotes = known.quotes.get(name)
    months = continued(known.monthly[name], quotes, known.origin.asfreq("M", "end"))
    return _quarters(months, aggregate_of(options, quotes))


def _parts(
    origin: pd.Period, monthly: pd.DataFrame, added: Mapping[str, Added], aggregates: Mapping[str, str]
) -> pd.DataFrame:
    rows = []
    for name, additions in added.items():
        for quarter in pd.period_range(min([origin, *additions.continuation.index.asfreq("Q")]), origin):
            weights = np.r_[
                month_weights(quarter - 1, aggregates[name]), month_weights(quarter, aggregates[name])
            ]
            rows += [
                (name, str(quarter), *part)
                for part in quarter_parts(monthly[name], additions, weights, quarter)
            ]
    return pd.DataFrame(rows, columns=PART_COLUMNS)


def _extended(published: pd.Series | None, built: pd.Series) -> pd.Series:
    """A node's own index as far as it is published, then growing with the sum of its leaves."""
    if published is None:
        return built
    last = published.last_valid_index()
    return published.combine_first(built * published[last] / built[last]) if last in built.index else built


def _quarters(monthly: pd.Series, aggregate: str) -> pd.Series:
    span = monthly.loc[monthly.first_valid_index() : monthly.last_valid_index()]
    return to_quarters(span, aggregate)
