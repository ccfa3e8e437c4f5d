"""A basket's months under the tunes on its items, nodes and drivers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..models.judgment.tunes import Tune, Tunes
from ..models.near_term.outlook import PriceOutlook
from ..models.prices.months import Months
from ..models.prices.tuning import driver_moves, tuned, with_drivers
from ..project.settings import Settings


def judged_months(
    settings: Settings, prices: PriceOutlook, tunes: Tunes, untuned: Months | None = None
) -> Months:
    """``untuned`` stand in for the monthly model's own months."""
    months = with_drivers(untuned or prices.months, prices.items, _moves(settings, prices, tunes.drivers))
    return tuned(months, tunes.components)


def driver_series(settings: Settings, name: str) -> tuple[tuple[str, ...], bool]:
    """The series that a tune on this driver moves, and whether its values are annualised rates rather than levels."""
    if binding := settings.drivers.get(name):
        moved = (binding.series,) if binding.transform in ("log", "level", "qoq") else ()
        return moved, binding.transform == "qoq"
    return settings.basket.drivers.by_role.get(name, (name,)), False


def _moves(settings: Settings, prices: PriceOutlook, tunes: Sequence[Tune]) -> dict[str, pd.Series]:
    by_series: dict[str, list[tuple[Tune, bool]]] = {}
    paths = prices.items.drivers
    for tune in tunes:
        names, is_rate = driver_series(settings, tune.name)
        binding = settings.drivers.get(tune.name)
        if binding and binding.transform == "level" and not tune.relative:
            tune = replace(tune, value=100 * float(np.log(tune.value)))
        for name in filter(paths.__contains__, names):
            by_series.setdefault(name, []).append((tune, is_rate))
    last_known = prices.months.basket.last_published
    return {name: driver_moves(paths[name], last_known, moving) for name, moving in by_series.items()}
