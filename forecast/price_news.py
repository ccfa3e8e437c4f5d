"""The terms of releases and near-term forecasts, split by component and by what is known of its months."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..models.components.news import Makeup, Piece, news_in
from ..models.structural.explain.comparison import Comparison
from ..models.structural.explain.contributions import Contributions
from ..models.structural.explain.inputs import Move
from ..runs.tables.price_news import LEVEL, MONTHLY_RELEASES, RESTATED
from .forecast import Forecast
from .prices import Indices, Measured

_ROUNDING = 1e-11


def split_news(
    comparison: Comparison, before: Forecast, after: Forecast, by_month: bool
) -> tuple[Contributions, list[Piece]]:
    """A term and a piece for each part of each move that can be split."""
    runs = sorted((before, after), key=lambda forecast: forecast.projection.first)  # as the moves are
    old, new = (Indices(forecast.prices, forecast.projection, forecast.paths) for forecast in runs)
    causes, pieces, terms = [], [], []
    for move in comparison.moves:
        sizes: dict[Piece, float] = defaultdict(float)
        for piece, size in _pieces(move, old, new):
            sizes[piece if by_month else piece._replace(month="")] += size
        for piece, size in sizes.items():
            if abs(size) > _ROUNDING:
                causes.append(move.cause)
                pieces.append(piece)
                terms.append(size * move.response)
    values = np.reshape(terms, (len(terms), *comparison.values.shape[1:]))
    return Contributions(tuple(causes), comparison.periods, comparison.variables, values), pieces


def monthly_releases(before: Forecast, after: Forecast) -> pd.DataFrame:
    """A month's expectation is the monthly forecast where the projection took that, else its quarter's even pace."""
    old, new = (Indices(forecast.prices, forecast.projection, forecast.paths) for forecast in (before, after))
    bound = {measured.series: (variable, measured) for variable, measured in new.prices.monthly.items()}
    rows = []
    for series, changes in new.changes.items():
        if series not in old.changes:
            continue
        name, known = new.node_of(series) or series, old.changes[series]
        above = [pinned for pinned in old.pins if (node := old.node_of(pinned)) and name in old.under(node)]
        below = [
            pinned for pinned in old.pins if name in old.tree.index and old.node_of(pinned) in old.under(name)
        ]
        last_pinned = old.run.first if series in old.pins or above or below else old.run.first - 1
        for month in changes.index[changes["published"]].difference(known.index[known["published"]]):
            if (quarter := pd.Period(month).asfreq("Q")) <= last_pinned:
                expected = known["value"].get(month, np.nan)
            elif name in old.tree.index:
                expected = 100 * np.expm1(old.rates[name].get(quarter, np.nan) / 1200)
            else:
                whole = old.as_a_whole(*bound[series], quarter) if series in bound else None
                expected = 100 * np.expm1(whole.rate / 1200) if whole else np.nan
            rows.append((name, month, expected, changes["value"][month]))
    return MONTHLY_RELEASES.rows(rows)


def _pieces(move: Move, old: Indices, new: Indices) -> Iterator[tuple[Piece, float]]:
    """By the tree where both runs have its leaves, else the index as a whole, else not at all."""
    variable, quarter = move.cause.input, pd.Period(move.cause.input_period)
    bound = (new.prices.observed if move.cause.kind == "release" else new.prices.monthly).get(variable)
    if bound is None:
        return
    quarters = _quarters_in(bound, quarter, old)
    ways: list[Callable[[Indices, pd.Period], Makeup | None]] = [lambda run, q: run.by_leaf(bound.series, q)]
    if any(measured.series == bound.series for measured in new.prices.monthly.values()):
        ways.append(lambda run, q: run.as_a_whole(variable, bound, q))
    for way in ways:
        before, after = (list(filter(None, map(partial(way, run), quarters))) for run in (old, new))
        if len(before) == len(after) == len(quarters):
            break
    else:
        return

    apart: dict[str, float] = defaultdict(float)
    for part in move.apart:
        apart[part.component if part.component in before[-1].leaves else next(iter(before[-1].leaves))] += (
            part.value
        )
    scale = 1.0 if bound.transform == "qoq" else 0.25
    for was, now in zip(before, after, strict=True):
        yield from ((piece, scale * size) for piece, size in news_in(was, now, apart))
    bases = [run.figure(variable, quarters[0] - 1) if bound.transform == "log" else 0.0 for run in (old, new)]
    yield Piece("", LEVEL), bases[1] - bases[0]
    # Each run's own figure for the input, against the value that the comparison had to take for it.
    stated_old = bases[0] + scale * sum(makeup.rate for makeup in before)
    stated_new = bases[1] + scale * sum(makeup.rate - sum(makeup.announced.values()) for makeup in after)
    yield Piece("", RESTATED), (stated_old - move.old) - (stated_new - move.new)


def _quarters_in(bound: Measured, quarter: pd.Period, old: Indices) -> pd.PeriodIndex:
    """Those whose rates make up the variable. A level cumulates from the last quarter that Old had seen."""
    if bound.transform != "log":
        return pd.period_range(end=quarter, periods=4 if bound.transform == "yoy" else 1)
    names = [name for name, measured in old.prices.observed.items() if measured.series == bound.series]
    seen = old.run.history.data.filter(items=names).loc[: quarter - 1].last_valid_index()
    return pd.period_range(min(old.run.first, quarter) if seen is None else seen + 1, quarter)
