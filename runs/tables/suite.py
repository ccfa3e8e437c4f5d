"""The model suite's forecasts in a round."""

import numpy as np
import pandas as pd

from ...messages.findings import warn
from ...models.density import Density, four_quarter_rates
from ...models.known import Known
from ...models.timeseries.spikes import CLIPPED_COLUMNS, clipped_in
from ...models.timeseries.suite import SuiteResult
from ...project.location import SETTINGS
from ...project.printing import printed
from ...project.settings import Style
from .schema import MODEL, PERIOD, TARGET, Column, Schema, Tables, number, text

OUTTURN = "data"  # in place of a model, for the past
SUITE = Schema(
    "suite",
    f"Each model's forecast with its 70% band. The model `{OUTTURN}` is the past",
    PERIOD,
    number("value", "% q/q annualised, or the level of a series without logs"),
    number("lower70", "The band's lower end"),
    number("upper70", "Its upper end"),
    number("yoy", "% y/y"),
    number("yoy_lower70", "Its band's lower end"),
    number("yoy_upper70", "Its upper end"),
    MODEL,
    TARGET,
)
SUITE_DETAILS = Schema(
    "suite_details",
    "The cells of what a model says of itself, such as weights and probabilities",
    text("row", "The cell's row"),
    text("column", "Its column"),
    number("value", "In the detail's units"),
    MODEL,
    TARGET,
    text("detail", "The detail's name"),
)
CLIPPED_VALUE = (
    text("series", "The series or factor that was clipped"),
    PERIOD,
    number("value", "Its rate: 400 times the log change, or the level of a series without logs"),
    number("used", "What the model was estimated on instead"),
    Column("starts_forecast", bool, "Whether the forecast starts from the value all the same"),
)
SUITE_CLIPPED = Schema(
    "suite_clipped", "Each value that a model clipped as a spike", MODEL, TARGET, *CLIPPED_VALUE
)
SUITE_FAILURES = Schema("suite_failures", "The models that failed", MODEL, TARGET, text("message", "Why"))


def suite_tables(result: SuiteResult, known: Known) -> Tables:
    for (model, target), message in result.failures.items():
        warn(
            f"{SETTINGS}, suite.models.{model}",
            f"It failed on '{target}', so the suite goes without it. {message}",
        )
    rows, details, clipped = [], [], []
    for (model, target), density in result.densities.items():
        rows.append(_summary(density, known, target).assign(model=model, variable=target))
        clipped += [(model, target, *row) for row in clipped_in(density)]
        for name, frame in density.details.items():
            if list(frame) == CLIPPED_COLUMNS:
                continue
            cells = frame.select_dtypes("number").rename(index=str, columns=str).stack().astype(float)
            table = cells.rename_axis(["row", "column"]).rename("value").reset_index()
            details.append(table.assign(model=model, variable=target, detail=str(name)))
    for target in dict.fromkeys(target for _, target in result.densities):
        rate = known.rate(target).dropna()
        past = pd.DataFrame({"value": rate, "yoy": rate.rolling(4).mean()})
        past = printed(past, "percent_change") if known.in_logs(target) else past.assign(yoy=np.nan)
        rows.append(past.assign(period=rate.index.astype(str), model=OUTTURN, variable=target)[-20:])
    failures = SUITE_FAILURES.rows((*key, message) for key, message in result.failures.items())
    filled = {key: pd.concat(frames) for key, frames in ((SUITE, rows), (SUITE_DETAILS, details)) if frames}
    return Tables.of({SUITE_FAILURES: failures, SUITE_CLIPPED: SUITE_CLIPPED.rows(clipped)} | filled)


def _summary(density: Density, known: Known, target: str) -> pd.DataFrame:
    style: Style = "percent_change" if known.in_logs(target) else "as_is"
    annual = four_quarter_rates(density, known.rate(target).to_numpy())
    columns = {"period": pd.period_range(known.origin, periods=len(density.point)).astype(str)}
    for name, prefix, rates in (("value", "", density), ("yoy", "yoy_", annual)):
        paths = printed(np.vstack([rates.point, np.quantile(rates.draws, [0.15, 0.85], axis=0)]), style)
        if prefix and style == "as_is":
            paths *= np.nan
        columns |= dict(zip((name, f"{prefix}lower70", f"{prefix}upper70"), paths, strict=True))
    return pd.DataFrame(columns)
