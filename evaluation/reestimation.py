"""Estimate the structural model again every so many origins, on what was known at each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from ..messages import findings
from ..messages.errors import RoundcastError, listing
from ..models.structural.estimate.estimation import estimate
from ..models.structural.estimate.options import EstimationOptions
from ..models.timeseries.suite import Suite
from ..project.folder import Project
from ..project.inputs.history import gather_history
from ..runs.tables.evaluation import ESTIMATES_BY_ORIGIN, ESTIMATIONS
from ..runs.tables.schema import Tables
from ..warehouse.history import Vintage
from .in_sample import WholeSample
from .origin import Fitted, Origin, inputs_at


@dataclass(frozen=True)
class Reestimated:
    fitted: Fitted
    table: pd.DataFrame | None = None  # parameter, mode, std, note
    sample: tuple[str, str] = ("", "")
    notices: Sequence[str] = ()


@dataclass(frozen=True)
class Reestimation:
    """A job: the mode at one origin."""

    project: Project
    options: EstimationOptions
    origin: pd.Period
    as_of: date
    data: Vintage | WholeSample

    def __call__(self) -> Reestimated:
        try:
            with findings.gathered():  # the origin's own job reports what is found in its data
                inputs = inputs_at(self.project, self.origin, self.as_of, self.data)
                given = gather_history(self.project, inputs, None)
                result = estimate(self.project.model_reader(), given.data, given.tunes, self.options)
        except (RoundcastError, ArithmeticError, LookupError, ValueError) as error:
            why = str(error) if isinstance(error, RoundcastError) else f"{type(error).__name__}: {error}"
            return Reestimated(Fitted(self.origin, {}, why))
        table, (first, last) = result.table[["parameter", "mode", "std", "note"]], result.sample
        fitted = Fitted(self.origin, dict(result.values))
        return Reestimated(fitted, table, (str(first), str(last)), tuple(result.notices))

    def report(self, result: Reestimated) -> str:
        return f"{self.origin}, failed" if result.fitted.failure else str(self.origin)


def reestimations(jobs: Sequence[Origin], options: EstimationOptions, every: int) -> list[Reestimation]:
    """At the first origin, and then by the calendar, so that a longer span meets the same ones again."""
    # Without the suite in their keys, a change to it leaves the estimations cached.
    project = jobs[0].project.with_settings(suite=Suite())
    options = options.model_copy(update={"draws": 0})
    return [
        Reestimation(project, options, job.origin, job.as_of, job.data)
        for job in jobs
        if job is jobs[0] or is_due(job.origin, every)
    ]


def is_due(origin: pd.Period, every: int) -> bool:
    return (4 * origin.year + origin.quarter - 1) % every == 0


def with_estimates(jobs: Sequence[Origin], estimations: Sequence[Reestimated]) -> list[Origin]:
    """Each origin takes the latest estimation up to it, even one that failed."""
    return [
        replace(
            job,
            fitted=[
                estimation.fitted for estimation in estimations if estimation.fitted.origin <= job.origin
            ][-1],
        )
        for job in jobs
    ]


def estimation_record(estimations: Sequence[Reestimated]) -> Tables:
    """Also reports the estimations that failed, and the estimator's notices."""
    if not estimations:
        return Tables()
    if failed := [estimation.fitted for estimation in estimations if estimation.fitted.failure]:
        findings.warn(
            "The structural model",
            f"Its estimation failed in {listing([str(fitted.origin) for fitted in failed])}, so it has no forecast "
            f"from then until the next estimate. {failed[0].failure}",
        )
    if noted := [estimation for estimation in estimations if estimation.notices]:
        latest = f"In {noted[-1].fitted.origin}: {' '.join(noted[-1].notices)}"
        findings.note(
            "The structural model",
            f"{len(noted)} of its {len(estimations)} estimations have notices. {latest}",
        )
    runs, rows = [], []
    for estimation in estimations:
        origin = str(estimation.fitted.origin)
        runs.append((origin, *estimation.sample, estimation.fitted.failure, " ".join(estimation.notices)))
        if estimation.table is not None:
            rows += [(origin, *row) for row in estimation.table.itertuples(index=False)]
    return Tables.of(
        {ESTIMATIONS: ESTIMATIONS.rows(runs), ESTIMATES_BY_ORIGIN: ESTIMATES_BY_ORIGIN.rows(rows)}
    )
