"""Outside forecasts, such as a survey's or the bank's published ones, as rates by origin and horizon."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..messages.errors import InputError, suggest
from ..project.settings.evaluation import Outside
from ..warehouse.readers import DataTable, read_file

_SURVEY_COLUMNS = range(1, 7)  # 1 is the quarter before the survey, and 2 its own


def read_outside(name: str, source: Outside, root: Path, in_logs: Mapping[str, bool]) -> pd.DataFrame:
    """The rows of the table ``outside``. ``in_logs`` says which targets' rates take logs."""
    table = read_file(root / Path(source.path).expanduser(), source)
    rows = _by_origin(table, source.path, source.units)
    present = set(rows["series"])
    wanted = source.series or {target: target for target in in_logs if target in present}
    for theirs in wanted.values() or in_logs:
        if theirs not in present:
            raise InputError(
                f"{source.path} has no forecasts of '{theirs}'. Pair our names with the file's in "
                f"evaluation.outside.{name}.series. {suggest(theirs, present)}"
            )
    frames = []
    for target, theirs in wanted.items():
        stated = rows[rows["series"] == theirs]
        if stated["period"].str.fullmatch(r"\d{4}").all():
            measure, steps = "year", stated["period"].astype(int) - stated["vintage"].dt.year
        elif stated["period"].str.fullmatch(r"\d{4}Q[1-4]").all():
            measure = "annual" if source.units == "yoy" and in_logs[target] else "quarter"
            steps = (
                pd.PeriodIndex(stated["period"], freq="Q").asi8
                - pd.PeriodIndex(stated["origin"], freq="Q").asi8
            )
        else:
            raise InputError(
                f"{source.path}: the periods of '{theirs}' are not quarters or years. Write them like 2026Q3 or 2026."
            )
        stated = stated.assign(horizon=steps + 1 + stated["ahead"])
        paths = stated.pivot(index="origin", columns="horizon", values="value")
        paths = paths.reindex(columns=pd.RangeIndex(paths.columns.max() + 1, name="horizon"))
        if in_logs[target]:
            paths = _growth(paths, source, theirs, measure)
        points = paths.iloc[:, 1:].stack().dropna().rename("point").reset_index()
        if points.empty:
            raise InputError(
                f"{source.path}: '{theirs}' gives no rate from the quarter of its vintage on. Date each forecast "
                "by the day it was made, and start levels in the period before."
            )
        closed = points["origin"].map(_closing_days(stated.groupby("origin")["vintage"].max(), source))
        frames.append(points.assign(model=name, variable=target, measure=measure, closed=closed))
    return pd.concat(frames, ignore_index=True).assign(sha256=table.sha256)


def _by_origin(table: DataTable, path: str, units: str) -> pd.DataFrame:
    """series, origin, value, for the quarter that is ``ahead`` of ``period``. A quarter's last forecast counts."""
    rows = table.observations.dropna(subset="value").astype({"series": str, "period": str}).assign(ahead=0)
    if rows["vintage"].hasnans:
        raise InputError(
            f"{path}: a forecast needs the day on which it was made. Give the file the columns series, period, "
            "vintage and value."
        )
    if "SPF" in table.layout:
        if units == "yoy":
            raise InputError(f'{path}: the survey gives no rates on a year earlier. Remove units = "yoy".')
        rows = rows[rows["series"].str[-1].isin(list(map(str, _SURVEY_COLUMNS)))]
        rows = rows.assign(ahead=rows["series"].str[-1].astype(int) - 2, series=rows["series"].str[:-1])
    rows = rows.assign(origin=rows["vintage"].dt.to_period("Q").astype(str))
    return rows[rows["vintage"] == rows.groupby(["series", "origin"])["vintage"].transform("max")]


def _closing_days(made: pd.Series, source: Outside) -> pd.Series:
    """The last day whose data each forecast could use. It is never after the day on which it was made."""
    if source.cutoff_day:
        days = made.dt.to_period("Q").dt.start_time + pd.Timedelta(days=source.cutoff_day - 1)
        made = days.where(days < made, made)
    return (made - pd.Timedelta(days=source.closed_days_before)).dt.strftime("%Y-%m-%d")


def _growth(paths: pd.DataFrame, source: Outside, series: str, measure: str) -> pd.DataFrame:
    """A quarter's rate is 400 times the log change. Annual rates and years are in percent."""
    if source.units == "log":
        return paths if measure == "quarter" else 100 * np.expm1(paths / 100)
    positive = paths if source.units == "level" else 1 + paths / 100
    if (bad := (positive <= 0).any(axis=1)).any():
        raise InputError(
            f"{source.path}: a forecast of '{series}' from {bad.idxmax()} has no logarithm as "
            f'units = "{source.units}". Correct the value or the units.'
        )
    if source.units != "level":
        return 100 * np.log(positive) if measure == "quarter" else paths
    change = np.log(positive).diff(axis=1)
    return 400 * change if measure == "quarter" else 100 * np.expm1(change)
