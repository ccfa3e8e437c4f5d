"""All that a run stores of its reconciled months."""

from ..models.judgment.tunes import Tunes
from ..models.near_term.outlook import PriceOutlook
from ..models.prices.months import Months
from ..models.prices.printed import printed_levels
from ..models.prices.sources import points_by_source
from ..models.structural.project.forecast import Projection
from ..project.settings import Settings
from ..runs.tables.fan import INFLATION_TARGET, target_table
from ..runs.tables.monthly import monthly_tables, shown_months
from ..runs.tables.monthly_headline import band_table, source_tables, underlying_table
from ..runs.tables.schema import Tables
from ..runs.tables.tunes import monthly_judgment_table
from .judged_months import judged_months


def month_tables(
    settings: Settings, prices: PriceOutlook, tunes: Tunes, months: Months, projection: Projection
) -> Tables:
    """``months`` are those of ``prices`` under ``tunes``, reconciled to the projection."""
    root, levels = months.basket.root, printed_levels(months)
    shown = shown_months(months, prices.last_shown.asfreq("M", "end"))
    to_come = months.periods[shown & ~months.is_published(root)]
    points = points_by_source(prices.items, prices.months, _group_by_group(settings, prices, tunes), months)
    target = target_table(projection, settings.report)[INFLATION_TARGET].set_index("period")["value"]
    return (
        monthly_tables(months, levels, shown)
        | band_table(levels[root], prices.items.spread.reindex(to_come))
        | source_tables(months, levels[root], points, shown)
        | underlying_table(months, levels, target, shown)
        | monthly_judgment_table(prices.months, tunes.components)
    )


def _group_by_group(settings: Settings, prices: PriceOutlook, tunes: Tunes) -> dict[str, Months]:
    """The months after each group of tunes has been added to those before it."""
    groups = list(dict.fromkeys(tune.group for tune in (*tunes.drivers, *tunes.components)))
    judged = {}
    for count, group in enumerate(groups, start=1):
        components = tuple(tune for tune in tunes.components if tune.group in groups[:count])
        drivers = tuple(tune for tune in tunes.drivers if tune.group in groups[:count])
        judged[group] = judged_months(settings, prices, Tunes((), components, drivers))
    return judged
