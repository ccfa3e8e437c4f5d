"""Outside forecasts, such as a survey's or the bank's published ones, as rates by origin and horizon."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError, suggest
from ...warehouse.readers import DataTable, read_file
from ..settings.evaluation import Outside

_SURVEY_COLUMNS = range(1, 7)  # 1 is the quarter before the survey, and 2 its own


def read_outside(name: str, source: Outside, root: Path, in_logs: Mapping[str, bool]) -> pd.DataFrame:
    """``origin, horizon, point, model, variable, sha256``. ``in_logs`` says which targets' rates take logs."""
    table = read_file(root / Path(source.path).expanduser(), source)
    rows = _by_origin(table, source.path)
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
        own = rows[rows["series"] == theirs]
        if not own["period"].str.fullmatch(r"\d{4}Q[1-4]").all():
            raise InputError(
                f"{source.path}: the periods of '{theirs}' are not quarters. Write them like 2026Q3."
            )
        steps = pd.PeriodIndex(own["period"], freq="Q").asi8 - pd.PeriodIndex(own["origin"], freq="Q").asi8
        own = own.assign(horizon=steps + 1 + own["ahead"])
        paths = own.pivot(index="origin", columns="horizon", values="value")
        paths = paths.reindex(columns=pd.RangeIndex(paths.columns.max() + 1, name="horizon"))
        if in_logs[target]:
            paths = _log_rates(paths, source, theirs)
        points = paths.iloc[:, 1:].stack().dropna().rename("point").reset_index()
        if points.empty:
            raise InputError(
                f"{source.path}: '{theirs}' gives no rate from the quarter of its vintage on. Date each forecast "
                "by the day it was made, and start levels in the quarter before."
            )
        frames.append(points.assign(model=name, variable=target))
    return pd.concat(frames, ignore_index=True).assign(sha256=table.sha256)


def _by_origin(table: DataTable, path: str) -> pd.DataFrame:
    """series, origin, value, for the quarter that is ``ahead`` of ``period``. A quarter's last forecast counts."""
    rows = table.observations.dropna(subset="value").astype({"series": str, "period": str}).assign(ahead=0)
    if rows["vintage"].hasnans:
        raise InputError(
            f"{path}: a forecast needs the day on which it was made. Give the file the columns series, period, "
            "vintage and value."
        )
    if "SPF" in table.layout:
        rows = rows[rows["series"].str[-1].isin(list(map(str, _SURVEY_COLUMNS)))]
        rows = rows.assign(ahead=rows["series"].str[-1].astype(int) - 2, series=rows["series"].str[:-1])
    rows = rows.assign(origin=rows["vintage"].dt.to_period("Q").astype(str))
    return rows[rows["vintage"] == rows.groupby(["series", "origin"])["vintage"].transform("max")]


def _log_rates(paths: pd.DataFrame, source: Outside, series: str) -> pd.DataFrame:
    if source.units == "log":
        return paths
    positive = paths if source.units == "level" else 1 + paths / 100
    if (bad := (positive <= 0).any(axis=1)).any():
        raise InputError(
            f"{source.path}: a forecast of '{series}' from {bad.idxmax()} has no logarithm as "
            f'units = "{source.units}". Correct the value or the units.'
        )
    return 400 * np.log(positive).diff(axis=1) if source.units == "level" else 100 * np.log(positive)
