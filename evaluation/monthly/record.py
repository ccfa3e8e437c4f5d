"""The tables of a monthly evaluation: each forecast beside its outturn, the scores, and what failed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ...messages.findings import report
from ...models.scoring.monthly import MODELS, monthly_scores
from ...runs.tables import evaluation as schemas
from ...runs.tables.schema import Tables
from ...tasks.stage import stage
from ..caveats import failed_origins, found_at_origins
from .origin import MonthlyResult
from .origins import MonthlyOrigins


@stage("scores", cached=False)
def monthly_record(origins: MonthlyOrigins, results: Sequence[MonthlyResult], outturns: pd.Series) -> Tables:
    """``outturns`` are by month, and named for headline's series."""
    by_origin = {job.origin: result for job, result in zip(origins.jobs, results, strict=True)}
    if not any(result.points for result in results):
        reason = next(iter(results[-1].failures.values()))
        raise InputError(f"No model gave a forecast from any origin. In {origins.jobs[-1].origin}: {reason}")
    cases = _cases(by_origin, outturns)
    cutoffs = zip(origins.jobs, origins.backdated, strict=True)
    filled = {
        schemas.CASES_MONTHLY: cases.drop(columns="std"),
        schemas.SPREADS_MONTHLY: cases.drop(columns=["point", "outturn"]).dropna(subset="std"),
        schemas.SCORES_MONTHLY: monthly_scores(cases),
        schemas.ORIGINS: schemas.ORIGINS.rows(
            (str(job.origin), str(job.as_of), pseudo) for job, pseudo in cutoffs
        ),
        schemas.FAILURES: schemas.FAILURES.rows(
            (model, outturns.name, str(origin), message)
            for origin, result in by_origin.items()
            for (model, _), message in result.failures.items()
        ),
        schemas.ORIGIN_FINDINGS: schemas.ORIGIN_FINDINGS.rows(
            (str(origin), finding.severity, finding.subject, finding.text)
            for origin, result in by_origin.items()
            for finding in result.findings
        ),
    }
    record = Tables.of(filled)
    report(*failed_origins(record), *found_at_origins(record, len(results)))
    return record


def _cases(by_origin: dict[pd.Period, MonthlyResult], outturns: pd.Series) -> pd.DataFrame:
    rows, came = [], outturns.to_dict()
    for model in MODELS:
        for origin, result in by_origin.items():
            for step, point in enumerate(result.points.get(model, ())):
                std = result.spreads[model][step] if model in result.spreads else np.nan
                rows.append(
                    (model, outturns.name, str(origin), step + 1, point, came[origin + step + 1], std)
                )
    return pd.DataFrame(rows, columns=["model", "variable", "origin", "horizon", "point", "outturn", "std"])
