"""The forecast by calendar year, and what the last published round had for the same years.

For a rate of change of a level X, a year's figure is the change in the year's average level,

    100 (sum of X over the year's quarters / the same for the year before - 1),

which is what statistical offices print. It is near the mean of the four y/y rates, but not equal to it.
For prices, X is the index without seasonal adjustment.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...project.settings import Settings
from .forecast import FORECAST, PUBLISHED, VARIABLES
from .frames import wide
from .schema import VARIABLE, Column, Schema, Tables, number, text

MOST_YEARS = 6
_SAME = 1e-6  # points, between a rate and the change in its level
_FIGURES = (
    VARIABLE,
    Column("year", int, "A calendar year"),
    number("average", "As printed: the year's figure"),
    number("fourth_quarter", "As printed: that of its last quarter"),
)
YEARS = Schema(
    "calendar_years",
    "The forecast table's variables in the last year of history, and in each later one that the forecast fills",
    *_FIGURES,
    text("method", "level: the change in the year's average level; mean: the mean of its four quarters"),
)
EARLIER_YEARS = Schema(
    "calendar_years_before",
    "The same as the last published round had them, under this round's names",
    *_FIGURES,
    text("match", "same or renamed; or without figures, unit if that has changed, and absent"),
    text("was", "Its description then if it was renamed, or its unit then"),
)


class Printed(NamedTuple):
    """A round as it was printed. ``tables`` need hold only ``READ``."""

    settings: Settings
    quarter: pd.Period
    tables: Tables


READ = (YEARS, FORECAST, PUBLISHED, VARIABLES)


def by_year(
    printed: Printed, series: pd.DataFrame | None = None, indices: pd.DataFrame | None = None
) -> pd.DataFrame:
    """From the round's paths. ``series`` are the quarterly data, and ``indices`` the unadjusted prices."""
    paths, shown = wide(printed.tables[FORECAST]), wide(printed.tables[PUBLISHED])
    first = printed.quarter.year - 1
    years = range(first, min((shown.index[-1] + 1).year, first + MOST_YEARS))
    return year_rows(
        printed.settings,
        shown.reindex(columns=printed.settings.report.headline),
        paths,
        years,
        series,
        indices,
    )


def year_rows(
    settings: Settings,
    shown: pd.DataFrame,
    paths: pd.DataFrame,
    years: range,
    series: pd.DataFrame | None,
    indices: pd.DataFrame | None,
) -> pd.DataFrame:
    """For each variable of ``shown``, which is as printed. ``paths`` are all the model's, in its units."""
    quarters = pd.period_range(f"{years[0] - 1}Q1", f"{years[-1]}Q4", freq="Q")
    paths, rows = paths.reindex(quarters), list[tuple]()
    data, prices = (
        (pd.DataFrame() if frame is None else frame).reindex(quarters) for frame in (series, indices)
    )
    for name in shown:
        path = shown[name].reindex(quarters).to_numpy()
        growth = _growth_of_level(name, path, paths, data, prices, settings)
        quarterly = path[4:].reshape(-1, 4)
        average, method = (quarterly.mean(axis=1), "mean") if growth is None else (growth, "level")
        rows += [(name, *figures, method) for figures in zip(years, average, quarterly[:, 3], strict=True)]
    return YEARS.rows(rows)


def as_before(years: pd.DataFrame, new: Printed, old: Printed) -> pd.DataFrame:
    """The figures of ``old`` for the rows of ``years``, where they mean the same."""
    figures = old.tables[YEARS].set_index(["variable", "year"])[["average", "fourth_quarter"]]
    now, then = (printed.tables[VARIABLES].set_index("variable") for printed in (new, old))
    rows = []
    for name, year in zip(years["variable"], years["year"], strict=True):
        match, was, values = "absent", "", [np.nan, np.nan]
        if former := _former_name(name, new, old):
            if _measure(name, new, now) != _measure(former, old, then):
                match, was = "unit", then.loc[former, "unit"]
            else:
                match, was = ("same", "") if former == name else ("renamed", then.loc[former, "description"])
                values = list(figures.loc[former, year]) if (former, year) in figures.index else values
        rows.append((name, year, *values, match, was))
    return EARLIER_YEARS.rows(rows)


def _measure(name: str, printed: Printed, variables: pd.DataFrame) -> tuple[str, str]:
    return "".join(variables.loc[name, "unit"].lower().split()), printed.settings.report.style(name)


def _former_name(name: str, new: Printed, old: Printed) -> str | None:
    """A row of the old table: that of this name, or one whose name has gone and that has this description or role."""
    today, before = new.settings.report, old.settings.report
    if name in before.headline:
        return name
    now, then = (printed.tables[VARIABLES].set_index("variable")["description"] for printed in (new, old))
    gone = [former for former in before.headline if former not in now.index and name not in then.index]
    alike = [former for former in gone if then[former] == now[name]]
    role = {today.inflation: before.inflation, today.rate: before.rate}.get(name)
    if len(alike) == 1:
        return alike[0]
    return role if role in gone else None


def _growth_of_level(
    name: str,
    path: np.ndarray,
    paths: pd.DataFrame,
    data: pd.DataFrame,
    prices: pd.DataFrame,
    settings: Settings,
) -> np.ndarray | None:
    """For each year but the first, if the printed ``path`` is the rate of change of a level that is known."""
    style = settings.report.style(name)
    if style == "level" or name == settings.report.rate:
        return None
    with np.errstate(all="ignore"):
        forms = {"percent": 100 * np.log1p(path / 100)} | ({"log": path} if style == "as_is" else {})
        for form, rate in forms.items():
            bound = form == ("log" if style == "as_is" else "percent")  # the form that bindings give
            for level in chain(
                _official_levels(rate, prices), _levels(name, rate, paths, data, settings, bound)
            ):
                if np.isfinite(level).all():
                    sums = np.exp((level - level[0]) / 100).reshape(-1, 4).sum(axis=1)
                    ratios = sums[1:] / sums[:-1]
                    return 100 * (np.log(ratios) if form == "log" else ratios - 1)
    return None


def _official_levels(rate: np.ndarray, prices: pd.DataFrame) -> Iterator[np.ndarray]:
    """Each unadjusted index of which ``rate`` is the y/y change as far as it is published, carried on by that rate."""
    for logs in 100 * np.log(prices.to_numpy(float)).T:
        gaps = np.abs(logs[4:] - logs[:-4] - rate[4:])[np.isfinite(logs[4:])]
        if len(gaps) and gaps.max() < _SAME:
            yield _carried_on(logs[:4], rate)


def _carried_on(first_year: np.ndarray, rate: np.ndarray) -> np.ndarray:
    return np.vstack([first_year, rate[4:].reshape(-1, 4)]).cumsum(axis=0).ravel()


def _levels(
    name: str, rate: np.ndarray, paths: pd.DataFrame, data: pd.DataFrame, settings: Settings, bound: bool
) -> Iterator[np.ndarray]:
    """Each level, in ``100 * log``, of which ``rate`` is the y/y change or the annualised quarterly one.

    The model's own identities show in its paths, whatever its language and its names.
    """
    report, bindings = settings.report, {**settings.near_term, **settings.model.observe}
    unit = report.variables[name].unit if name in report.variables else ""
    is_growth = name == report.inflation or report.style(name) == "percent_change" or "y/y" in unit
    logs = {variable for variable, binding in bindings.items() if binding.transform == "log"}
    logs |= {variable for variable in report.variables if report.style(variable) == "level"}
    values = paths.to_numpy() if is_growth else paths.filter(items=sorted(logs)).to_numpy()
    candidates = [values]
    if is_growth:  # levels as they stand, and those that quarterly rates add up to
        rates = np.hstack([values / 4, values, 25 * np.log1p(values / 100), 100 * np.log(values)])
        candidates += [100 * values, 100 * np.log(values), rates.cumsum(axis=0)]
    levels = np.hstack(candidates)
    if np.ptp(rate[4:]) > _SAME:  # any steady growth would pass for the level of a constant
        yield from levels.T[np.abs(levels[4:] - levels[:-4] - rate[4:, None]).max(axis=0) < _SAME]
        if is_growth or unit.startswith("%"):
            uncumulated = np.hstack(candidates[:3])
            yield from uncumulated.T[
                np.abs(4 * np.diff(uncumulated, axis=0) - rate[1:, None]).max(axis=0) < _SAME
            ]
    binding = bindings.get(name) if bound else None
    if binding and binding.transform == "qoq":
        yield np.r_[0, rate[1:].cumsum() / 4]
    if binding and binding.transform == "yoy" and binding.series in data:
        yield _carried_on(100 * np.log(data[binding.series].to_numpy()[:4]), rate)
