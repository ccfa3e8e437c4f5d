"""The projection by CPI component."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ...messages.findings import note, warn
from ...models.components import PriceTree, split
from ...models.components.forecasts import Settled, as_estimated, projected_rates
from ...models.components.official import AnnualRates, as_published
from ...models.judgment.tunes import Tunes
from ...models.structural.project.forecast import Projection
from ...project.inputs.bindings import driver_paths
from ...project.judgment.drivers import Drivers
from .frames import long
from .schema import COMPONENT, PERIOD, SERIES, VALUE, Column, Schema, Tables, number, text

_YOY, _QOQ = (
    number("yoy", "Its own change, % y/y, without seasonal adjustment"),
    number("qoq", "Its own change, % q/q annualised"),
)
_TO_YOY = number("contribution", "Percentage points of the y/y rate")
_TO_QOQ = number("qoq_contribution", "Percentage points of the annualised q/q rate")
_RATES = (COMPONENT, PERIOD, _YOY, _TO_YOY, _QOQ, _TO_QOQ)
_TERM = text("determinant", "A term of its equation")
COMPONENTS = Schema("components", "Headline by leaf. With `aggregation` they add up to `total`", *_RATES)
COMPONENT_NODES = Schema("component_nodes", "The same for the inner nodes", *_RATES)
COMPONENT_SOURCES = Schema(
    "component_sources",
    "Headline by what moves it",
    text("source", "explained, regulated, tuned, redistributed, residual, aggregation or seasonal"),
    PERIOD,
    _TO_YOY,
    _TO_QOQ,
)
COMPONENT_DETERMINANTS = Schema(
    "component_determinants", "Each leaf's own rate by its terms", COMPONENT, _TERM, PERIOD, _TO_YOY, _TO_QOQ
)
COMPONENT_BOTTOM_UP = Schema(
    "component_bottom_up", "The paths before tunes and redistribution", COMPONENT, PERIOD, _YOY, _QOQ
)
COMPONENT_COEFFICIENTS = Schema(
    "component_coefficients",
    "The leaves' equations, in annualised log rates",
    COMPONENT,
    _TERM,
    number("value", "The coefficient"),
    number("std_error", "Its standard error"),
    text("status", "Whether it is estimated, fixed or at its bound"),
)
COMPONENT_FIT = Schema(
    "component_fit",
    "How well those equations fit",
    COMPONENT,
    text("first", "The sample's first quarter"),
    text("last", "Its last"),
    Column("n", int, "Quarters"),
    number("r2", "The share of variance explained"),
    number("std", "Of the residual, annualised points"),
)
COMPONENT_TREE = Schema(
    "component_tree",
    "The price tree",
    COMPONENT,
    text("parent", "Empty for headline"),
    number("share", "% of headline over the forecast"),
    text("description", "In words"),
    SERIES,
    Column("regulated", bool, "Whether its price is set by decree"),
)
COMPONENT_DRIVERS = Schema(
    "component_drivers", "The drivers' paths", text("driver", "Its name"), PERIOD, VALUE
)


def split_into_components(
    run: Projection,
    tree: PriceTree | None,
    named: Drivers,
    levels: pd.DataFrame,
    tunes: Tunes,
    unfinished: Mapping[str, int],
    settled: Settled | None,
    official: AnnualRates | None,
) -> Tables:
    """Estimate each leaf's equation on this vintage, and find the paths that add up to the projected headline."""
    if tree is None:
        return Tables()
    # Where there are months, the tunes on components are in what those have settled.
    on_components = () if settled else tunes.components
    for tune in () if settled else (*on_components, *tunes.drivers):
        if tune.period < run.first:
            raise InputError(
                f"{tune.label}: {tune.period} is history. Start the tune in {run.first} or later."
            )
    indices = levels[list(dict.fromkeys(node.series for node in tree.components.values() if node.series))]
    indices = as_estimated(tree, indices, run.paths, unfinished)
    drivers = driver_paths(tree, named, levels, run.paths, tunes.drivers)
    result = split(
        tree,
        indices,
        drivers,
        projected_rates(tree, run.paths.loc[run.first :]),
        on_components,
        None,
        settled,
    )
    if official:
        result = as_published(result, tree, official)
    for remark in tree.notes(indices):
        note("The components", remark)
    for remark in result.notes:  # that a tune does not do what its author will expect
        warn("The components", remark)
    nodes = [(name, tree.components[name]) for name in result.shares["component"]]
    filled = {
        COMPONENTS: result.components,
        COMPONENT_NODES: result.nodes,
        COMPONENT_SOURCES: result.sources,
        COMPONENT_DETERMINANTS: result.determinants,
        COMPONENT_BOTTOM_UP: result.bottom_up,
        COMPONENT_COEFFICIENTS: result.coefficients,
        COMPONENT_FIT: result.fit,
        COMPONENT_TREE: result.shares.assign(
            description=[node.description or name for name, node in nodes],
            series=[node.series or name for name, node in nodes],
            regulated=[node.regulated for _, node in nodes],
        ),
        COMPONENT_DRIVERS: long(drivers.loc[run.first - 4 :], "driver"),
    }
    return Tables.of(filled)


def log_rates(tables: Tables) -> pd.DataFrame:
    """A run's annualised log rates, quarters by components."""
    rows = pd.concat([tables[COMPONENTS], tables[COMPONENT_NODES]]).drop_duplicates(
        ["component", "period"], keep="last"
    )
    rates = 100 * np.log1p(rows.pivot(index="period", columns="component", values="qoq") / 100)
    return rates.set_axis(pd.PeriodIndex(rates.index, freq="Q"))
