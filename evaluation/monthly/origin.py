"""The forecasts of headline from one month. They are made from the job alone, so any worker can make them."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from ...messages.errors import InputError, located
from ...messages.findings import Finding, gathered
from ...models.known import Known
from ...models.near_term.items import forecast_items
from ...models.near_term.outlook import MONTHS_AHEAD
from ...models.prices.basket import Basket
from ...models.prices.months import Months
from ...models.scoring.monthly import DIRECT, ITEMS, NO_CHANGE, annual_rates
from ...project.folder import Project
from ...project.inputs.basket_alone import basket_inputs
from ...project.location import SETTINGS
from ...warehouse.history import Vintage
from ..failures import ALL, Failures, attempting
from ..origin import expanded
from .inputs import without_items


@dataclass
class MonthlyResult:
    """By model: headline's y/y percent in each month ahead, and the standard deviation of its error."""

    points: dict[str, np.ndarray] = field(default_factory=dict)
    spreads: dict[str, np.ndarray] = field(default_factory=dict)
    failures: Failures = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True)
class MonthlyOrigin:
    """A job, all of which is its cache key. ``origin`` is headline's last month on the day ``as_of``."""

    project: Project
    origin: pd.Period
    as_of: date
    vintage: Vintage

    def __call__(self) -> MonthlyResult:
        result, vintage = MonthlyResult(), expanded(self.vintage)
        with gathered() as findings, attempting(result.failures, ALL):
            known, headline = basket_inputs(without_items(self.project), vintage, self.as_of)
            result.points[NO_CHANGE] = np.full(MONTHS_AHEAD, self._latest_rate(headline))
            with attempting(result.failures, DIRECT):
                result.points[DIRECT], result.spreads[DIRECT] = forecast_headline(
                    self.project, known, headline
                )
            with attempting(result.failures, ITEMS):
                known, basket = basket_inputs(self.project, vintage, self.as_of)
                if len(self.project.components) > 1 and not basket.nodes:
                    raise InputError(f"The items have no weights or no prices as of {self.as_of}.")
                result.points[ITEMS], result.spreads[ITEMS] = forecast_headline(self.project, known, basket)
        result.findings += dict.fromkeys(findings)
        return result

    def report(self, result: MonthlyResult) -> str:
        failed = ", ".join(model for model, _ in result.failures)
        return f"{self.origin}, failed: {failed}" if failed else str(self.origin)

    def _latest_rate(self, basket: Basket) -> float:
        if basket.last_published != self.origin:
            raise InputError(f"Headline ends in {basket.last_published} as of {self.as_of}.")
        rate = annual_rates(basket.levels[basket.root])[self.origin]
        if not np.isfinite(rate):
            raise InputError(
                f"Headline has no y/y rate by {self.origin}. Start later, or ingest more history."
            )
        return rate


def forecast_headline(project: Project, known: Known, basket: Basket) -> tuple[np.ndarray, np.ndarray]:
    """Its y/y percent in each month ahead, and the standard deviation of that."""
    settings, ahead = project.settings, pd.period_range(basket.last_published + 1, periods=MONTHS_AHEAD)
    with located(SETTINGS):
        items = forecast_items(
            known, basket, settings.basket.drivers, settings.monthly_models, _year_end(ahead[-1])
        )
    points = headline_rates(basket, items.changes, ahead)
    if not np.isfinite(points).all():
        raise InputError("The forecast is not finite.")
    return points, items.spread.reindex(ahead).to_numpy()


def headline_rates(basket: Basket, changes: pd.DataFrame, ahead: pd.PeriodIndex) -> np.ndarray:
    """Its y/y percent in the months ``ahead``, if the items have these ``changes``."""
    periods = pd.period_range(_year_end(ahead[0] - 25) + 1, _year_end(ahead[-1]))
    levels = pd.Series(Months.of(basket, changes, periods).levels(basket.root), periods)
    return annual_rates(levels)[ahead].to_numpy()


def _year_end(month: pd.Period) -> pd.Period:
    return month.asfreq("Y").asfreq("M", "end")
