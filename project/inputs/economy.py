"""The first half of every forecast: a prepared vintage, cut at the origin, and the forecasts that need no judgment."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from ...errors import located
from ...models.components import PriceTree
from ...models.known import Known
from ...models.near_term.outlook import Outlook, forecast_months
from ...models.preparation import Prepared, SeriesOptions
from ..folder import ProjectFiles
from ..location import SETTINGS
from .basket import price_tree
from .bindings import known_at
from .dataset import Dataset


@dataclass(frozen=True)
class Economy:
    """One vintage, prepared for a forecast from ``known.origin``."""

    project: ProjectFiles
    series: Mapping[str, SeriesOptions]
    prepared: Prepared
    known: Known
    tree: PriceTree | None

    def levels(self, outlook: Outlook) -> pd.DataFrame:
        """Quarterly levels to T, the near-term forecast completing any whose last months are still to come."""
        last = self.known.origin - 1
        levels = self.known.quarterly.reindex(pd.period_range(self.known.quarterly.index[0], last))
        return levels.fillna(outlook.quarterly.filter(items=list(levels)).reindex(levels.index))

    @property
    def unfinished(self) -> dict[str, int]:
        """By series of the price tree: how many quarters up to T are not wholly published."""
        names = [node.series for node in self.tree.components.values()] if self.tree else []
        ends = {
            name: own.last_valid_index() for name, own in self.known.quarterly.filter(items=names).items()
        }
        last = self.known.origin - 1
        return {str(name): (last - end).n for name, end in ends.items() if end is not None and end < last}


def take_quarters(project: ProjectFiles, data: Dataset, prepared: Prepared, origin: pd.Period) -> Economy:
    """The quarters before ``origin``, and the months that are published of it."""
    known = known_at(
        origin, prepared, data.series, project.panel, data.vintage.transforms, project.settings.factors
    )
    tree = price_tree(project.settings, prepared, data.vintage.observations, data.as_of)
    return Economy(project, data.series, prepared, known, tree)


def take_latest_quarters(
    project: ProjectFiles, data: Dataset, prepared: Prepared, since: pd.Period
) -> Economy:
    """History moves on from a round only as far as the data do, so a quarter without releases keeps its judgment."""
    observed = prepared.quarterly.filter(items={b.series for b in project.settings.model.observe.values()})
    last = min(observed.last_valid_index(), pd.Period(data.as_of, "Q") - 1)
    return take_quarters(project, data, prepared, max(last + 1, since))


def forecast_near_term(economy: Economy, forecast: Callable[..., Outlook] = forecast_months) -> Outlook:
    """The monthly forecast of the price tree and of the near term's series. ``forecast`` may be a stage."""
    settings = economy.project.settings
    targets = [entry.series for entry in settings.set_by_months.values()]
    with located(SETTINGS):
        return forecast(economy.known, targets, economy.tree, settings.monthly, economy.series)
