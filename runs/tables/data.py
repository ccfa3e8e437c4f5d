"""The data behind a run: how fresh they are, and how they were adjusted."""

import pandas as pd

from ...models.preparation import Prepared
from ...project.checks.freshness import freshness
from ...project.folder import Project
from ...project.inputs.dataset import Dataset, required_series
from .frames import long
from .schema import PERIOD, SERIES, Column, Schema, Tables, number, text

FRESHNESS = Schema(
    "freshness",
    "Each published series at the cutoff, as the data gates found it",
    SERIES,
    text("code", "Its name in the warehouse"),
    text("description", "From the settings"),
    Column("required", bool, "Whether a round needs it"),
    text("last_period", "Its latest period"),
    text("vintage", "The day of its latest change"),
    number("age_days", "Days from the end of that period to the cutoff"),
    text("status", "ok, missing or stale"),
    text("note", "What is wrong"),
    Column("pseudo_real_time", bool, "Whether publication lags stand in for its vintages"),
    text("credit", "Its publisher"),
)
ADJUSTMENT = Schema(
    "adjustment",
    "The seasonal decomposition of each adjusted series",
    SERIES,
    PERIOD,
    number(
        "value",
        "In the series' units; a seasonal factor, which includes calendar effects, is a ratio under logs",
    ),
    text("part", "unadjusted, adjusted, trend_cycle or seasonal"),
)
DIAGNOSTICS = Schema(
    "diagnostics",
    "How each series was adjusted, and how well",
    SERIES,
    text("method", "x13 or stl"),
    text("note", "Why STL stood in"),
    text("arima", "The orders used"),
    number("m7", "X-13's M7; above 1 is poor"),
    number("q", "X-13's Q; above 1 is poor"),
    number("qs", "The QS test of seasonality left"),
    number("qs_pvalue", "Its p-value"),
    text("outliers", "As X-13 names them"),
)
EFFECTS = Schema(
    "adjustment_effects",
    "The calendar effects, regressors and events that seasonal adjustment estimated",
    SERIES,
    text("effect", "Such as working days, or level shift 2019-10"),
    number("value", "Its size: for one day more, a whole holiday or event, or one unit of a regressor"),
    number("std_error", "Of that size"),
    Column("percent", bool, "Whether sizes are in 100 times the log, or else in the series' units"),
    Column("removed", bool, "Whether it is taken out of the adjusted series"),
    text("reason", "An event's, from the settings"),
)
FLAGS = Schema(
    "flags",
    "Filled gaps, unfinished quarters and negative adjusted values",
    SERIES,
    PERIOD,
    text("note", "What was done or found"),
)


def preparation_tables(prepared: Prepared) -> Tables:
    adjusted, by_quarter = list(prepared.seasonal), list(prepared.quarterly_seasonal)
    parts = {
        "unadjusted": [prepared.unadjusted[adjusted]],
        "adjusted": [prepared.monthly[adjusted], prepared.quarterly[by_quarter]],
        "trend_cycle": [prepared.trend_cycle[adjusted], prepared.quarterly_trend_cycle[by_quarter]],
        "seasonal": [prepared.seasonal, prepared.quarterly_seasonal],
    }
    frames = [long(frame, "series").assign(part=part) for part, both in parts.items() for frame in both]
    filled = {ADJUSTMENT: pd.concat(frames), DIAGNOSTICS: prepared.diagnostics, FLAGS: prepared.flags}
    return Tables.of(filled | {EFFECTS: prepared.effects})


def freshness_table(project: Project, data: Dataset) -> Tables:
    table = freshness(data.vintage.observations, data.wanted, required_series(project), data.as_of)
    table["pseudo_real_time"] = table["code"].isin(data.vintage.backdated)
    return Tables.of({FRESHNESS: table.assign(credit=[data.wanted[name].credit for name in table["series"]])})
