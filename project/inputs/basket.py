"""The price tree of one vintage, with the weights that were known then."""

from datetime import date

import pandas as pd

from ...messages.errors import InputError, located
from ...models.components import PriceTree
from ...models.preparation import Prepared
from ..location import SETTINGS
from ..settings import Settings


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


def weight_codes(settings: Settings) -> list[str]:
    """The warehouse's series that hold weights."""
    return sorted({node.weight_series for node in settings.components.values() if node.weight_series})
