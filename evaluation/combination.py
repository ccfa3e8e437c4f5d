"""The suite's combination at each origin, weighted by the errors of the origins before it."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..messages.errors import InputError
from ..models.timeseries.suite import COMBINATION, Suite, SuiteResult, with_combination
from ..runs.tables import evaluation as schemas
from .origin import Origin, OriginResult


def with_weights(jobs: Sequence[Origin], forecasts: Sequence[OriginResult], suite: Suite) -> list[Origin]:
    """The jobs again, now knowing the earlier forecasts from which the combination takes its weights."""
    points = point_table(forecasts)
    return [replace(job, points=_earlier(points, suite, job.origin)) for job in jobs]


def combine_origins(forecasts: Sequence[OriginResult], suite: Suite) -> list[OriginResult]:
    """Add the combination. Each origin measures the earlier ones' errors on its own vintage."""
    if not any(forecast.densities for forecast in forecasts):
        reason = next(iter(forecasts[-1].failures.values()))
        raise InputError(f"No model gave a forecast from any origin. In {forecasts[-1].origin}: {reason}")
    points, result = point_table(forecasts), []
    for forecast in forecasts:
        forecast = replace(forecast, densities=dict(forecast.densities), failures=dict(forecast.failures))
        if forecast.known and suite.combine:
            with forecast.attempt(COMBINATION):
                members = SuiteResult(forecast.densities, {})
                earlier = _earlier(points, suite, forecast.origin)
                forecast.densities = with_combination(members, forecast.known, suite, earlier).densities
                for target in suite.targets:
                    if (COMBINATION, target) not in forecast.densities:
                        forecast.failures[COMBINATION, target] = "All of its models failed."
        result.append(forecast)
    return result


def point_table(forecasts: Sequence[OriginResult]) -> pd.DataFrame:
    return schemas.POINTS.rows(
        (model, target, str(forecast.origin), horizon, point)
        for forecast in forecasts
        for (model, target), density in forecast.densities.items()
        for horizon, point in enumerate(density.point, start=1)
    )


def _earlier(points: pd.DataFrame, suite: Suite, origin: pd.Period) -> pd.DataFrame:
    """What the combination's members forecast before ``origin``."""
    kept = points["model"].isin(suite.combine or ()) & (points["origin"] < str(origin))
    return points[kept].reset_index(drop=True)
