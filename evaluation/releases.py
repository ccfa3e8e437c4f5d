"""What happened: each target's rates within one vintage, prepared as the project prepares them."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from ..messages.errors import located
from ..messages.findings import gathered
from ..models.known import Known
from ..models.preparation import SeriesOptions, adjust_all
from ..models.scoring.outturns import Outturns, Rates
from ..project.folder import Project
from ..project.inputs.bindings import known_at
from ..project.inputs.dataset import Dataset, available, codes, with_inputs
from ..project.location import SETTINGS
from ..warehouse.history import Vintage
from .origins import Origins

Case = tuple[str, pd.Period]  # a target and a quarter


@dataclass(frozen=True)
class Release:
    """A job: one target, and the series that it derives from, as of one day."""

    target: str
    series: Mapping[str, SeriesOptions]
    observations: pd.DataFrame
    transforms: Mapping[str, int]
    as_of: date

    def __call__(self) -> Rates:
        known = plain = self._known(self.series)
        if any(options.adjust != "none" for options in self.series.values()):
            plain = self._known(as_published(self.series, self.target))
        rates, unadjusted = (version.rate(self.target).dropna() for version in (known, plain))
        return Rates(self.as_of, rates, known.in_logs(self.target), unadjusted)

    def _known(self, series: Mapping[str, SeriesOptions]) -> Known:
        with gathered(), located(SETTINGS):  # the origins report how their data were adjusted
            prepared = adjust_all(self.observations, series, self.as_of)
        return known_at(pd.Period(self.as_of, "Q") + 1, prepared, series, {}, self.transforms)

    def report(self, _: Rates) -> str:
        return f"{self.target} as of {self.as_of}"


def latest_rates(data: Dataset, targets: Sequence[str]) -> dict[str, Rates]:
    """The targets as they stand today."""
    return {target: _release(target, _family(data, target), data.vintage, data.as_of)() for target in targets}


def find_releases(
    project: Project, data: Dataset, latest: Mapping[str, Rates], origins: Origins
) -> tuple[list[Case], list[Release]]:
    """The first release is the first vintage with the whole quarter. Each later one counts, revised or not."""
    warehouse, pin = project.location.warehouse, data.vintage.pin
    releases = {}
    chosen = project.settings.evaluation.outturn
    number = chosen if isinstance(chosen, int) else 1
    for target, rates in latest.items():
        series = _family(data, target)
        # A regressor's vintage is no release of the target.
        unadjusted = as_published(series, target)
        dates = {day for code in codes(unadjusted) for day in warehouse.vintage_dates(code, pin)}
        dates |= {
            day.date() for code in codes(unadjusted) for day in warehouse.releases(code, pin)["vintage"]
        }
        days = sorted(day for day in dates if day <= rates.as_of)
        for quarter in _scored(project, origins, rates):
            for index in range(bisect_left(days, quarter.end_time.date()), len(days) - number + 1):
                vintage = warehouse.read(codes(series), days[index], pin)
                quick = _release(target, unadjusted, vintage, days[index])
                if target in available(series, vintage, ()) and quarter in quick().values.index:
                    day = days[index + number - 1]
                    vintage = vintage if number == 1 else warehouse.read(codes(series), day, pin)
                    releases[target, quarter] = _release(target, series, vintage, day)
                    break
    return list(releases), list(releases.values())


def latest_outturns(project: Project, latest: Mapping[str, Rates], origins: Origins) -> Outturns:
    """Today's vintage judges every quarter."""
    return {name: dict.fromkeys(_scored(project, origins, rates), rates) for name, rates in latest.items()}


def released_outturns(
    latest: Mapping[str, Rates], cases: Sequence[Case], results: Sequence[Rates]
) -> Outturns:
    """A quarter whose release is still to come has no outturn."""
    released = [
        (*case, rates) for case, rates in zip(cases, results, strict=True) if case[1] in rates.values.index
    ]
    return {
        target: {quarter: rates for name, quarter, rates in released if name == target} for target in latest
    }


def _scored(project: Project, origins: Origins, rates: Rates) -> pd.PeriodIndex:
    first, last = origins.quarters[[0, -1]]
    return pd.period_range(first, last + project.settings.suite.horizon - 1).intersection(rates.values.index)


def _release(target: str, series: Mapping[str, SeriesOptions], vintage: Vintage, as_of: date) -> Release:
    rows = vintage.observations[vintage.observations["series"].isin(codes(series))]
    transforms = {name: code for name, code in vintage.transforms.items() if name in codes(series)}
    series = available(series, vintage, with_inputs(series, [target]))
    return Release(
        target, series, rows[["series", "period", "value"]].reset_index(drop=True), transforms, as_of
    )


def as_published(series: Mapping[str, SeriesOptions], target: str) -> dict[str, SeriesOptions]:
    """The target and the series that it derives from, as they are published."""
    parts = sorted(with_inputs(series, [target]))
    return {name: series[name].model_copy(update={"adjust": "none"}) for name in parts}


def _family(data: Dataset, target: str) -> dict[str, SeriesOptions]:
    """The target, the series that it derives from, and the regressors that adjust any of them."""
    names: set[str] = set()
    wanted = {target}
    while wanted - names:
        names = with_inputs(data.wanted, wanted)
        wanted = names | {regressor.series for name in names for regressor in data.wanted[name].regressors}
    return {name: data.wanted[name] for name in sorted(names)}
