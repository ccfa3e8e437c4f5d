"""The price tree of one vintage, with the weights that were known then."""

from datetime import date

import pandas as pd

from ...messages.errors import InputError, located
from ...models.components import Component, PriceTree
from ...models.components.baskets import Baskets
from ...models.preparation import Prepared
from ...models.prices.basket import Basket
from ..location import SETTINGS
from ..settings import Settings

HEADLINE = "headline"


def price_tree(
    settings: Settings, prepared: Prepared, observations: pd.DataFrame, as_of: date
) -> PriceTree | None:
    """``observations`` are those known on ``as_of``."""
    if not (components := settings.components):
        return None
    rows = observations[observations["series"].isin(weight_codes(settings))]
    known = set(rows["series"])
    for name, node in components.items():
        if node.weight_series and node.weight_series not in known:
            raise InputError(
                f"{SETTINGS}, components.{name}: there are no weights '{node.weight_series}' as of {as_of}. "
                "Ingest them, or correct the name: 'roundcast data list' shows those stored. If they were "
                "ingested after that day, they need a vintage column, or backdate = true in their [[source]] "
                "before the first ingest."
            )
    unadjusted = prepared.unadjusted.filter(items=[node.series or "" for node in components.values()])
    with located(SETTINGS):
        return PriceTree(components, unadjusted, settings.basket, rows)


def basket_of(
    settings: Settings, tree: PriceTree | None, prepared: Prepared, origin: pd.Period
) -> Basket | None:
    """None if the prices come only by quarter. Without a tree, headline is the only item."""
    components = tree.components if tree else headline_alone(settings)
    series = {name: node.series for name, node in components.items() if node.series}
    if not series or not all(name in prepared.unadjusted for name in series.values()):
        return None
    published = prepared.unadjusted.loc[: origin.asfreq("M", "end")]
    levels = pd.DataFrame({name: published[column] for name, column in series.items()})
    weights = (
        tree.baskets
        if tree
        else Baskets(pd.DataFrame(100.0, pd.PeriodIndex([origin.asfreq("Y")]), list(series)))
    )
    return Basket(components, levels, weights)


def headline_alone(settings: Settings) -> dict[str, Component]:
    """For a project without a tree: the price index that the monthly forecast sets, if there is only one."""
    entries = [entry for entry in settings.set_by_months.values() if entry.transform in ("qoq", "yoy")]
    return (
        {HEADLINE: Component(series=entries[0].series, description="Headline")} if len(entries) == 1 else {}
    )


def weight_codes(settings: Settings) -> list[str]:
    """The warehouse's series that hold weights."""
    return sorted({node.weight_series for node in settings.components.values() if node.weight_series})
