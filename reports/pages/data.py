"""The data behind a run: how fresh they are, and how they were prepared."""

from collections.abc import Iterator

import pandas as pd

from ...runs.tables.data import DIAGNOSTICS, EFFECTS, FLAGS, FRESHNESS
from ..blocks import Block, Fold, Section, Table, Text, where
from ..wording import counted, listed, span
from .view import RunView

_UNFINISHED = "unfinished quarter"
_FRESHNESS = {
    "description": "Series",
    "code": "Code",
    "credit": "Source",
    "last_period": "Latest period",
    "vintage": "Vintage",
    "age_days": "Age, days",
    "status": "Status",
}


def section(results: RunView) -> Section:
    freshness = results.table(FRESHNESS)
    flagged, required = freshness[freshness["status"] != "ok"], freshness["required"]
    verdict = (
        f"{counted(len(flagged), 'is', 'are')} flagged below" if len(flagged) else "none is missing or stale"
    )
    pseudo = int(freshness["pseudo_real_time"].sum())
    text = f"Of the {len(freshness)} series that went through the gates, {verdict}."
    if pseudo:
        which = "All are" if pseudo == len(freshness) else f"Of them all, {counted(pseudo, 'is', 'are')}"
        text += f" {which} in pseudo real time: their vintage dates come from publication lags."
    blocks: list[Block] = [Text(text), *_by_stl(results)]
    others = _freshness("freshness_other", "Series that a round can do without", freshness[~required])
    blocks += [
        *_freshness("freshness", "The series that the forecast needs", freshness[required]),
        Fold("The other series", others, bulky=True),
        Fold("Gaps and unfinished quarters", tuple(_flags(results))),
        Fold("Seasonal adjustment", (*_diagnostics(results), *_effects(results))),
    ]
    return Section("The data", blocks)


def _by_stl(results: RunView) -> Iterator[Text]:
    if names := [
        results.describe_series(name) for name in results.table(DIAGNOSTICS, method="stl")["series"]
    ]:
        which = listed(names) if len(names) <= 3 else f"{len(names)} series, listed under seasonal adjustment"
        yield Text(f"Adjusted by STL, not by X-13: {which}.")


def _freshness(name: str, title: str, rows: pd.DataFrame) -> list[Table]:
    data = rows.assign(status=rows["status"].replace({"ok": "fresh"}).str.capitalize())
    data = data[list(_FRESHNESS)].rename(columns=_FRESHNESS)
    note = "Age runs from the end of the latest period to the cutoff."
    flagged = where(rows["status"] != "ok")
    return [Table(name, title, data, digits=0, flagged=flagged, note=note)] if len(rows) else []


def _flags(results: RunView) -> Iterator[Table]:
    """Series that share a flag share a row, the required ones named first."""
    if not results.has(FLAGS):
        return
    flags = results.table(FLAGS)
    required = set(results.table(FRESHNESS, required=True)["series"])
    spans = flags.groupby(["note", "series"], sort=False)["period"].agg(
        lambda periods: (
            listed(list(periods), 4) if len(periods) < 5 else f"{len(periods)} from {span(periods)}"
        )
    )
    rows = []
    for (note, periods), flagged in spans.reset_index().groupby(["note", "period"]):
        names = map(results.describe_series, sorted(flagged["series"], key=lambda name: name not in required))
        rows.append((periods, note[:1].upper() + note[1:], listed(list(names))))
    unfinished = flags["note"].str.startswith(_UNFINISHED).any()
    note = "An unfinished quarter is never averaged as if it were whole." if unfinished else ""
    data = pd.DataFrame(rows, columns=["Period", "Flag", "Series"])
    yield Table("flags", "Periods that were filled in, held back or flagged", data, note=note)


def _diagnostics(results: RunView) -> Iterator[Table]:
    if not results.has(DIAGNOSTICS):
        return
    rows = results.table(DIAGNOSTICS)
    data = pd.DataFrame({"Series": rows["series"].map(results.describe_series)})
    data["Method"] = rows["method"].replace({"x13": "X-13", "stl": "STL"})
    data[["ARIMA", "M7", "Q", "QS p-value"]] = rows[["arima", "m7", "q", "qs_pvalue"]]
    data["Outliers"] = rows["outliers"].str.split().str.len().where(rows["method"] == "x13").astype("Int64")
    if (rows["note"] != "").any():
        data["Note"] = rows["note"]
    poor = (rows["m7"] > 1) | (rows["q"] > 1) | (rows["qs_pvalue"] < 0.01)
    note = "Rows are marked where M7 or Q is above 1, or where the QS test finds seasonality left at the 1% level."
    yield Table("adjustment", "Diagnostics", data, flagged=where(poor), note=note)


def _effects(results: RunView) -> Iterator[Table]:
    if not results.has(EFFECTS):
        return
    rows = results.table(EFFECTS)
    data = pd.DataFrame({"Series": rows["series"].map(results.describe_series), "Effect": rows["effect"]})
    data[["Size", "Standard error"]] = rows[["value", "std_error"]]
    data["Unit"] = rows["percent"].map({True: "%", False: "The series' own"})
    data["Adjusted series"] = rows["removed"].map({True: "Excludes it", False: "Includes it"})
    if (rows["reason"] != "").any():
        data["Reason"] = rows["reason"]
    weak = where(rows["value"].abs() < 2 * rows["std_error"])
    note = "Rows are marked where the size is within two standard errors of zero. Such an effect is still applied."
    yield Table("adjustment_effects", "Calendar effects and events", data, digits=3, flagged=weak, note=note)
