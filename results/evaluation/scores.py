"""Combine the forecasts of each origin, and score them all against the outturns."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from ...errors import InputError
from ...models.evaluation.outturns import MEASURES, Outturns, Rates, actual_rates, scored_cases
from ...models.evaluation.table import score_table
from ...models.timeseries.suite import COMBINATION, Suite, SuiteResult, with_combination
from ...project.folder import ProjectFiles
from ...project.settings import Shown
from ...project.settings.evaluation import EvaluationSettings
from ..forecast import VARIABLES
from ..frames import long
from ..schema import Tables
from . import schemas
from .inputs import Origins
from .origin import ALL, Origin, OriginResult

log = logging.getLogger("roundcast")


def with_weights(jobs: Sequence[Origin], forecasts: Sequence[OriginResult], suite: Suite) -> list[Origin]:
    """The jobs again, now knowing the earlier forecasts from which the combination takes its weights."""
    points = _points(forecasts)
    return [replace(job, points=_earlier(points, suite, job.origin)) for job in jobs]


def combine_origins(forecasts: Sequence[OriginResult], suite: Suite) -> list[OriginResult]:
    """Add the combination. Each origin measures the earlier ones' errors on its own vintage."""
    if not any(found.densities for found in forecasts):
        reason = next(iter(forecasts[-1].failures.values()))
        raise InputError(f"No model gave a forecast from any origin. In {forecasts[-1].origin}: {reason}")
    points, result = _points(forecasts), []
    for found in forecasts:
        found = replace(found, densities=dict(found.densities), failures=dict(found.failures))
        if found.known and suite.combine:
            with found.attempt(COMBINATION):
                members, earlier = SuiteResult(found.densities, {}), _earlier(points, suite, found.origin)
                found.densities = with_combination(members, found.known, suite, earlier).densities
                for target in suite.targets:
                    if (COMBINATION, target) not in found.densities:
                        found.failures[COMBINATION, target] = "All of its models failed."
        result.append(found)
    return result


def score(
    forecasts: Sequence[OriginResult],
    outside: Tables,
    outturns: Outturns,
    chosen: EvaluationSettings,
    mode: str,
) -> Tables:
    """Score each quarter's own rate, and the average rate from the origin to it."""
    paths: list[tuple[str, str, pd.Period, np.ndarray, np.ndarray | None]] = [
        (model, target, found.origin, density.point, density.draws)
        for found in forecasts
        for (model, target), density in found.densities.items()
    ]
    for (model, target, origin), own in outside[schemas.OUTSIDE].groupby(["model", "variable", "origin"]):
        point = own.set_index("horizon")["point"].reindex(range(1, own["horizon"].max() + 1))
        paths.append((model, target, pd.Period(origin, "Q"), point.to_numpy(), None))
    actual = cache(partial(actual_rates, outturns, horizon=max(len(point) for *_, point, _ in paths)))
    cases = schemas.CASES.rows(
        (model, target, str(origin), *case)
        for model, target, origin, point, draws in paths
        for case in scored_cases(point, draws, actual(target, origin))
    )
    scores = {}
    for measure, schema in zip(MEASURES, (schemas.SCORES, schemas.SCORES_AVERAGE), strict=True):
        table = score_table(cases[cases["measure"] == measure], chosen.random_walk, chosen.ar)
        scores[schema] = table.assign(mode=mode)
    released = schemas.OUTTURNS.rows(
        (target, str(quarter), rates.values[quarter], str(rates.as_of))
        for target, by_quarter in outturns.items()
        for quarter, rates in by_quarter.items()
    )
    return Tables.of(scores | {schemas.CASES: cases, schemas.OUTTURNS: released})


def forecast_record(
    project: ProjectFiles,
    forecasts: Sequence[OriginResult],
    origins: Origins,
    outside: Tables,
    latest: Mapping[str, Rates],
) -> Tables:
    """What was forecast, on which data, and what failed."""
    failures, weights, hairs, history = [], [], [], pd.DataFrame()
    for found in forecasts:
        origin = str(found.origin)
        failures += [(model, target, origin, message) for (model, target), message in found.failures.items()]
        for (model, target), density in found.densities.items():
            if model == COMBINATION:
                shares = density.details["weights"].stack().items()
                weights += [(member, target, origin, horizon, share) for (horizon, member), share in shares]
        if found.paths is not None:
            history = found.paths.loc[: found.origin - 1]
            for name, path in found.paths.loc[found.origin :].items():
                hairs += [(name, origin, str(q), h, x) for h, (q, x) in enumerate(path.items(), start=1)]
    cutoffs = zip(origins.jobs, origins.backdated, strict=True)
    filled = {
        schemas.POINTS: _points(forecasts),
        schemas.WEIGHTS: schemas.WEIGHTS.rows(weights),
        schemas.HAIRS: schemas.HAIRS.rows(hairs),
        schemas.HISTORY: long(history),
        schemas.FAILURES: schemas.FAILURES.rows(failures),
        schemas.ORIGINS: schemas.ORIGINS.rows(
            (str(job.origin), str(job.as_of), pseudo) for job, pseudo in cutoffs
        ),
        schemas.OUTSIDE: outside[schemas.OUTSIDE],
        VARIABLES: _described(project, latest),
    }
    for model, own in filled[schemas.FAILURES].groupby("model", sort=False):
        who, count = "Every model" if model == ALL else f"'{model}'", own["origin"].nunique()
        first, reason = own[["origin", "message"]].iloc[0]
        log.warning("%s failed at %d of the origins, first in %s: %s", who, count, first, reason)
    return Tables.of(filled)


def _described(project: ProjectFiles, latest: Mapping[str, Rates]) -> pd.DataFrame:
    report, model, rows = project.settings.report, project.model(), []
    for name, rates in latest.items():
        unit = "% annualised, in logs" if rates.in_logs else ""
        rows.append((name, project.series[name].description or name, unit, "target"))
    for name in report.headline:
        shown = report.variables.get(name, Shown())
        rows.append((name, shown.description or model.describe(name), shown.unit, "model"))
    return pd.DataFrame(rows, columns=["variable", "description", "unit", "role"])


def _points(forecasts: Sequence[OriginResult]) -> pd.DataFrame:
    return schemas.POINTS.rows(
        (model, target, str(found.origin), horizon, point)
        for found in forecasts
        for (model, target), density in found.densities.items()
        for horizon, point in enumerate(density.point, start=1)
    )


def _earlier(points: pd.DataFrame, suite: Suite, origin: pd.Period) -> pd.DataFrame:
    """What the combination's members forecast before ``origin``."""
    kept = points["model"].isin(suite.combine or ()) & (points["origin"] < str(origin))
    return points[kept].reset_index(drop=True)
