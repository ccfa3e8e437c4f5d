"""Whether we knew more than an outside forecaster: our cutoffs against the days on which their data closed."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ..messages.findings import Finding
from ..project.location import SETTINGS
from ..runs.tables.evaluation import ORIGINS, OUTSIDE, ROUNDS
from ..runs.tables.schema import Tables


def head_starts(tables: Tables) -> pd.DataFrame:
    """``model, origin, closed, as_of, days, round_days``. Days are those by which our cutoff is later.

    ``round_days`` are the published round's, where there is one.
    """
    theirs = tables[OUTSIDE].dropna(subset="closed")
    rows = theirs.groupby(["model", "origin"], as_index=False)["closed"].min()
    ours, rounds = (dict(tables[schema][["origin", "as_of"]].to_numpy()) for schema in (ORIGINS, ROUNDS))
    rows["as_of"] = rows["origin"].map(ours)
    closed = pd.to_datetime(rows["closed"])
    for column, cutoffs in (("days", ours), ("round_days", rounds)):
        rows[column] = (pd.to_datetime(rows["origin"].map(cutoffs)) - closed).dt.days
    return rows


def late_cutoffs(tables: Tables, actual_paths: bool) -> Iterator[Finding]:
    """A warning for each outside forecast that closed before we did. With ``actual_paths`` we see today's data."""
    for name, rows in head_starts(tables).groupby("model"):
        warning = partial(Finding, "warning", f"{SETTINGS}, evaluation.outside.{name}")
        if actual_paths:
            yield warning(
                f"In sample we see today's data, and '{name}' did not. The comparison with it flatters us."
            )
            continue
        if (rows["days"] > 0).any():
            starts = pd.PeriodIndex(rows["origin"], freq="Q").start_time
            day = (pd.DatetimeIndex(rows["closed"]) - starts).days.min() + 1
            cure = f"For a fair one, set round.cutoff_day to {day} or less."
            yield warning(
                f"Our cutoff is later than the closing day of '{name}' {_how_often(rows['days'], 'origins')}. We may "
                "have seen data that they had not, so the comparison flatters us.",
                cure
                if day > 0
                else "Some of theirs closed before the quarter began, which no cutoff can match.",
            )
        if (rows["round_days"] > 0).any():
            often = _how_often(rows["round_days"].dropna(), "rounds")
            yield warning(f"The published rounds closed later than '{name}' {often}, which flatters them.")


def _how_often(days: pd.Series, things: str) -> str:
    most = int(days.max())
    unit = "day" if most == 1 else "days"
    return f"in {(days > 0).sum()} of {len(days)} {things}, by up to {most} {unit}"
