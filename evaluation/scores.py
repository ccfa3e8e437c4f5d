"""Combine the forecasts of each origin, and score them all against the outturns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ..messages.errors import InputError
from ..messages.findings import report
from ..models.scoring.outturns import Outturns, Rates
from ..models.scoring.pairs import head_to_head
from ..models.scoring.table import score_table
from ..models.timeseries.suite import COMBINATION, Suite, SuiteResult, with_combination
from ..project.folder import Project
from ..project.settings import (
    OWN_FORECASTS,
    PUBLISHED_ROUND,
    TOP_DOWN,
    UNJUDGED_ROUND,
    Shown,
    evaluated_suite,
)
from ..runs.tables import evaluation as schemas
from ..runs.tables.forecast import VARIABLES
from ..runs.tables.frames import long
from ..runs.tables.schema import Tables
from .cases import all_cases
from .caveats import caveats
from .origin import ALL, Origin, OriginResult
from .origins import Origins
from .rounds import Effects, PublishedRound


def with_weights(jobs: Sequence[Origin], forecasts: Sequence[OriginResult], suite: Suite) -> list[Origin]:
    """The jobs again, now knowing the earlier forecasts from which the combination takes its weights."""
    points = _points(forecasts)
    return [replace(job, points=_earlier(points, suite, job.origin)) for job in jobs]


def combine_origins(forecasts: Sequence[OriginResult], suite: Suite) -> list[OriginResult]:
    """Add the combination. Each origin measures the earlier ones' errors on its own vintage."""
    if not any(forecast.densities for forecast in forecasts):
        reason = next(iter(forecasts[-1].failures.values()))
        raise InputError(f"No model gave a forecast from any origin. In {forecasts[-1].origin}: {reason}")
    points, result = _points(forecasts), []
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


def score(
    project: Project,
    forecasts: Sequence[OriginResult],
    outside: Tables,
    rounds: Sequence[PublishedRound],
    effects: Effects,
    outturns: Outturns,
    latest: Mapping[str, Rates],
    mode: str,
) -> Tables:
    """Score the targets in each measure against the benchmarks, and each pair of rivals against each other."""
    chosen, suite = project.settings.evaluation, evaluated_suite(project.settings)
    cases = all_cases(forecasts, outside[schemas.OUTSIDE], rounds, effects, outturns, latest, suite.horizon)
    # Top-down, a node that the structural model projects is that model's forecast over again.
    projected = cases["variable"].isin(
        [node.series for node in project.settings.components.values() if node.variable]
    )
    ranked = cases[cases["variable"].isin(suite.targets) & ~(projected & (cases["model"] == TOP_DOWN))]
    scores = {}
    for measure, schema in schemas.SCORES_BY_MEASURE.items():
        table = score_table(ranked[ranked["measure"] == measure], chosen.random_walk, chosen.ar, measure)
        scores[schema] = table.assign(mode=mode)
    pairs = [(ours, theirs) for theirs in chosen.outside for ours in (*OWN_FORECASTS, PUBLISHED_ROUND)]
    pairs += [(TOP_DOWN, "components"), (TOP_DOWN, "near_term"), (PUBLISHED_ROUND, UNJUDGED_ROUND)]
    scores[schemas.HEAD_TO_HEAD] = head_to_head(cases, pairs)
    released = schemas.OUTTURNS.rows(
        (target, str(quarter), rates.values[quarter], str(rates.as_of))
        for target, by_quarter in outturns.items()
        for quarter, rates in by_quarter.items()
    )
    return Tables.of(scores | {schemas.CASES: cases, schemas.OUTTURNS: released})


def forecast_record(
    project: Project,
    forecasts: Sequence[OriginResult],
    origins: Origins,
    outside: Tables,
    rounds: Sequence[PublishedRound],
    effects: Effects,
    latest: Mapping[str, Rates],
) -> Tables:
    """What was forecast, on which data, and what failed."""
    failures, weights, hairs = [], [], []
    history = pd.DataFrame()
    for forecast in forecasts:
        origin = str(forecast.origin)
        failures += [
            (model, target, origin, message) for (model, target), message in forecast.failures.items()
        ]
        for (model, target), density in forecast.densities.items():
            if model == COMBINATION:
                shares = density.details["weights"].stack().items()
                weights += [(member, target, origin, horizon, share) for (horizon, member), share in shares]
        if forecast.paths is not None:
            history = forecast.paths.loc[: forecast.origin - 1]
            for name, path in forecast.paths.loc[forecast.origin :].items():
                hairs += [(name, origin, str(q), h, x) for h, (q, x) in enumerate(path.items(), start=1)]
    for published in rounds:
        if published.run in effects and (reason := effects[published.run].failure):
            failures.append((UNJUDGED_ROUND, ALL, str(published.quarter), reason))
    cutoffs = zip(origins.jobs, origins.backdated, strict=True)
    filled = {
        schemas.POINTS: _points(forecasts),
        schemas.WEIGHTS: schemas.WEIGHTS.rows(weights),
        schemas.CLIPPED: schemas.CLIPPED.rows(row for forecast in forecasts for row in forecast.clipped),
        schemas.HAIRS: schemas.HAIRS.rows(hairs),
        schemas.HISTORY: long(history),
        schemas.FAILURES: schemas.FAILURES.rows(failures),
        schemas.ORIGINS: schemas.ORIGINS.rows(
            (str(job.origin), str(job.as_of), pseudo) for job, pseudo in cutoffs
        ),
        schemas.ORIGIN_FINDINGS: schemas.ORIGIN_FINDINGS.rows(
            (str(result.origin), finding.severity, finding.subject, finding.text)
            for result in forecasts
            for finding in result.findings
        ),
        schemas.OUTSIDE: outside[schemas.OUTSIDE],
        schemas.ROUNDS: schemas.ROUNDS.rows(
            (str(r.quarter), r.run, r.as_of, r.run in effects) for r in rounds
        ),
        VARIABLES: _described(project, latest),
    }
    record = Tables.of(filled)
    report(*caveats(project, record, origins))
    return record


def _described(project: Project, latest: Mapping[str, Rates]) -> pd.DataFrame:
    report, model, rows = project.settings.report, project.model(), []
    targets, nodes = evaluated_suite(project.settings).targets, project.settings.components.values()
    for name, rates in latest.items():
        unit = "% annualised, in logs" if rates.in_logs else ""
        labels = [
            project.series[name].description,
            *(node.description for node in nodes if node.series == name),
        ]
        rows.append(
            (name, next(filter(None, labels), name), unit, "target" if name in targets else "component")
        )
    for name in report.headline:
        shown = report.variables.get(name, Shown())
        rows.append((name, shown.description or model.describe(name), shown.unit, "model"))
    return pd.DataFrame(rows, columns=["variable", "description", "unit", "role"])


def _points(forecasts: Sequence[OriginResult]) -> pd.DataFrame:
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
