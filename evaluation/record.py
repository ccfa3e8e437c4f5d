"""The tables of what an evaluation forecast, on which data, and what failed."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..messages.findings import report
from ..models.scoring.outturns import Rates
from ..models.timeseries.suite import COMBINATION
from ..project.folder import Project
from ..project.settings import (
    UNJUDGED_ROUND,
    Shown,
    evaluated_suite,
)
from ..runs.tables import evaluation as schemas
from ..runs.tables.forecast import VARIABLES
from ..runs.tables.frames import long
from ..runs.tables.schema import Tables
from .caveats import caveats
from .combination import point_table
from .failures import ALL
from .origin import OriginResult
from .origins import Origins
from .rounds import Effects, PublishedRound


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
        schemas.POINTS: point_table(forecasts),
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
