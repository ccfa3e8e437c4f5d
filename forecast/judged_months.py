"""A basket's months under the tunes on its items, nodes and drivers."""

from ..models.judgment.tunes import Tunes
from ..models.near_term.outlook import PriceOutlook
from ..models.prices.months import Months
from ..models.prices.tuning import tuned, with_drivers
from ..project.settings import Settings
from .price_drivers import tuned_moves


def judged_months(
    settings: Settings, prices: PriceOutlook, tunes: Tunes, untuned: Months | None = None
) -> Months:
    """``untuned`` stand in for the monthly model's own months."""
    months = with_drivers(untuned or prices.months, prices.items, tuned_moves(settings, prices, tunes))
    return tuned(months, tunes.components)
