"""Forecasts beside what happened."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from .density_scores import score_density
from .measures import MEASURES, PAST, measured

_SCORES = ("log_score", "crps", "pit")


@dataclass(frozen=True)
class Rates:
    """A target's quarterly rates as they stood on a day. ``unadjusted`` are those before our seasonal adjustment."""

    as_of: date
    values: pd.Series
    in_logs: bool
    unadjusted: pd.Series


Outturns = dict[str, dict[pd.Period, Rates]]  # by target and quarter: the vintage that judges it
ByMeasure = Mapping[str, np.ndarray]


def actual_rates(outturns: Outturns, target: str, origin: pd.Period, horizon: int) -> ByMeasure:
    """Each measure by horizon. A figure comes wholly from the vintage that judges its last quarter.

    Annual rates and years come from the series as published, so they are the office's own figures.
    """
    actual = {measure: np.full(horizon, np.nan) for measure in MEASURES}
    quarters, read = pd.period_range(origin - PAST, periods=PAST + horizon), None
    for step in range(horizon):
        if not (rates := outturns[target].get(quarter := origin + step)):
            continue
        if rates is not read:
            read, both = rates, (rates.values, rates.unadjusted)
            paths = (series.reindex(quarters).to_numpy() for series in both)
            ours, theirs = (measured(x[None, PAST:], x[:PAST], origin, rates.in_logs) for x in paths)
        for measure in ("quarter", "average"):
            actual[measure][step] = ours[measure][0, step]
        if rates.in_logs:
            actual["annual"][step] = theirs["annual"][0, step]
        if quarter.quarter == 4:
            actual["year"][step // 4] = theirs["year"][0, step // 4]
    return actual


def scored_cases(points: ByMeasure, draws: ByMeasure, actual: ByMeasure) -> Iterator[tuple]:
    """``horizon, point, measure, outturn, log_score, crps, pit`` for one forecast, against ``actual_rates``.

    ``points`` are (horizons,) and ``draws`` (draws, horizons). Where draws are lacking, so are their scores.
    """
    for measure, point in points.items():
        for step in np.flatnonzero(np.isfinite(point)):
            outturn, scores = actual[measure][step], {}
            if measure in draws and np.isfinite(step_draws := draws[measure][:, step]).all():
                scores = score_density(point[step], step_draws, outturn)
            yield step + 1, point[step], measure, outturn, *(scores.get(name, np.nan) for name in _SCORES)
