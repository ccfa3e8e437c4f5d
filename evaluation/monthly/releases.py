"""When each of headline's months came out, and what its y/y rate turned out to be."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ...messages.errors import InputError, located
from ...messages.findings import gathered
from ...models.preparation import SeriesOptions, adjust_all
from ...models.scoring.monthly import annual_rates
from ...project.folder import Project
from ...project.inputs.dataset import Dataset, codes
from ...project.inputs.mending import linked
from ...project.location import SETTINGS
from ...tasks.stage import stage
from ...warehouse.history import Vintage
from ..releases import as_published
from .scope import headline_of

CUTOFF_DAY = 25


@dataclass(frozen=True)
class Releases:
    """Of headline's ``series``. ``days`` has the day of each published month's first figure, in their order."""

    series: str
    options: Mapping[str, SeriesOptions]  # of that series and those that it derives from, without adjustment
    days: Mapping[pd.Period, date]

    def cutoffs(self, today: date) -> dict[pd.Period, date]:
        """For each month that was once the last published, the day nearest to day 25 of the next on which it was."""
        cutoffs, latest = {}, today
        for month, released in reversed(list(self.days.items())):
            if released <= latest:
                usual = (month + 1).start_time.date().replace(day=CUTOFF_DAY)
                cutoffs[month] = min(max(usual, released), latest)
                latest = released - timedelta(1)
        return dict(sorted(cutoffs.items()))


@stage("release days", cached=False)
def headline_releases(project: Project, data: Dataset) -> Releases:
    series = str(headline_of(project).series)
    options, days = as_published(data.wanted, series), dict[pd.Period, date]()
    for code in codes(options):
        figures = project.location.warehouse.releases(code, data.vintage.pin).dropna(subset="value")
        figures = figures[figures["period"].str.fullmatch(r"\d{4}-\d\d")]
        for period, vintage in figures.groupby("period")["vintage"].min().items():
            month = pd.Period(period, "M")
            days[month] = max(vintage.date(), days.get(month, date.min))
    days = {month: day for month, day in sorted(days.items()) if day <= data.as_of}
    if not days:
        raise InputError(
            f"'{series}' has no monthly figures. Ingest them, or run 'roundcast evaluate' without --monthly."
        )
    return Releases(series, options, days)


@stage("outturns", cached=False)
def monthly_outturns(
    project: Project, data: Dataset, releases: Releases, months: pd.PeriodIndex
) -> pd.Series:
    """The office's y/y percent, each from one vintage. A month that it never published has none."""
    chosen, warehouse, pin = project.settings.evaluation.outturn, project.location.warehouse, data.vintage.pin
    published = [month for month in months if month in releases.days and month - 12 in releases.days]
    read = codes(releases.options)
    judged_on = dict.fromkeys(published, data.as_of)
    if chosen != "latest":
        later = 0 if chosen == "first" else chosen - 1
        dates = {day for code in read for day in warehouse.vintage_dates(code, pin) if day <= data.as_of}
        days = sorted(dates | set(releases.days.values()))
        positions = {month: bisect_left(days, releases.days[month]) + later for month in published}
        judged_on = {month: days[position] for month, position in positions.items() if position < len(days)}
    days = sorted(set(judged_on.values()))
    vintages = zip(days, warehouse.read_many(read, days, pin), strict=True)
    rates = {day: _rates(project, releases, vintage, day) for day, vintage in vintages}
    outturns = {month: rates[day].get(month, np.nan) for month, day in judged_on.items()}
    return pd.Series([outturns.get(month, np.nan) for month in months], months, float, releases.series)


def _rates(project: Project, releases: Releases, vintage: Vintage, as_of: date) -> pd.Series:
    rows = linked(project, releases.options, vintage)[0].observations[["series", "period", "value"]]
    with gathered(), located(SETTINGS):
        return annual_rates(adjust_all(rows, releases.options, as_of).unadjusted[releases.series])
