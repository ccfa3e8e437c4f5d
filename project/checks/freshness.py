"""Is each series there at the cutoff, and is its next figure overdue?"""

from collections.abc import Collection, Mapping
from datetime import date

import numpy as np
import pandas as pd

from ...messages.errors import listing, suggest
from ...messages.findings import note, stop, warn
from ...models.preparation import SeriesOptions
from ..inputs.lags import DEFAULT_LAG_DAYS
from ..location import SETTINGS

_NO_DATA = "Supply its data. 'roundcast check' says what is missing."
_PERIOD_DAYS = {"D": 7, "M": 31, "Q": 92, "Y": 366}  # a week for daily data, which skip holidays
_COLUMNS = [
    "series",
    "code",
    "description",
    "required",
    "last_period",
    "vintage",
    "age_days",
    "status",
    "note",
]


def freshness(
    observations: pd.DataFrame, series: Mapping[str, SeriesOptions], required: Collection[str], as_of: date
) -> pd.DataFrame:
    """A row for each published series. ``status`` is ok, missing or stale."""
    latest = observations.groupby("series").agg(period=("period", "last"), vintage=("vintage", "max"))
    rows = []
    for name, options in series.items():
        if options.inputs():
            continue
        code = options.code or name
        row = [name, code, options.description or name, name in required]
        if code not in latest.index:
            cure = (
                f"Ingest it, or correct its code. {suggest(code, latest.index)}" if len(latest) else _NO_DATA
            )
            cure = cure if name in required else "It is optional, and left out."
            rows.append([*row, "", "", np.nan, "missing", f"has no observations as of {as_of}. {cure}"])
            continue
        last = pd.Period(latest.at[code, "period"])
        age = (as_of - last.end_time.date()).days
        rows.append(
            [*row, str(last), str(latest.at[code, "vintage"])[:10], age, *_status(last, age, options)]
        )
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"required": bool, "age_days": float})


def report_freshness(table: pd.DataFrame, stopping: Collection[str]) -> None:
    """A required series with a ``stopping`` status is a stop."""
    needed, optional = table[table["required"]], table[~table["required"]]
    if "missing" in stopping and len(needed) and (table["status"] == "missing").all():
        stop(
            SETTINGS,
            "none of its series has any observation at this cutoff.",
            "Ingest the data, or choose a later round or --as-of. 'roundcast check' says what the data allow.",
        )
        return
    for row in needed[needed["status"] != "ok"].itertuples():
        place, text = f"{SETTINGS}, series.{row.series}", f"'{row.code}' {row.note}"
        if row.status not in stopping:
            warn(place, text)
        elif row.status == "stale":
            cure = 'Ingest newer data, choose an earlier --as-of, or set stale = "warn" under [gates].'
            stop(place, text, cure)
        else:
            stop(place, text, "")
    for status, rows in optional[optional["status"] != "ok"].groupby("status"):
        names = [f"{r.code} (to {r.last_period})" if r.last_period else r.code for r in rows.itertuples()]
        note("Optional series", f"These are {status}: {listing(names, 8)}.")


def _status(last: pd.Period, age: int, options: SeriesOptions) -> tuple[str, str]:
    frequency = last.freqstr[0]
    allowed = options.max_age_days
    if allowed is None and options.carry_forward:
        return "ok", ""
    if allowed is None:
        # The next figure is due a period and a lag after the last one. Up to a month's delay is forgiven.
        lag = DEFAULT_LAG_DAYS[frequency] if options.lag_days is None else options.lag_days
        allowed = _PERIOD_DAYS[frequency] + lag + min(_PERIOD_DAYS[frequency], 31)
    text = f"is stale: it ends in {last}, {age} days before the cutoff (max_age_days is {allowed})."
    return ("stale", text) if age > allowed else ("ok", "")
