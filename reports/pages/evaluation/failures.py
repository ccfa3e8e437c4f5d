"""What failed at an evaluation's origins, and what a round would have found there."""

from collections.abc import Callable, Iterator

import pandas as pd

from ....runs.tables import evaluation as schemas
from ...blocks import Block, Fold, Table, Text
from ...wording import span
from ..view import RunView


def origin_findings(results: RunView) -> Iterator[Block]:
    """Every stop, and the rest gathered by subject, since most recur from one origin to the next."""
    findings = results.table(schemas.ORIGIN_FINDINGS)
    is_stop = findings["severity"] == "stop"
    stops, others = findings[is_stop], findings[~is_stop]
    if len(stops):
        yield Text(
            "A round would have stopped on these. The evaluation went on, and its scores include them."
        )
        rows = [(span(same["origin"]), *key) for key, same in stops.groupby(["subject", "text"], sort=False)]
        data = pd.DataFrame(rows, columns=["Origins", "Subject", "Reason"])
        yield Table("origin_stops", "What a round would have stopped on", data)
    if len(others):
        rows = [
            (
                severity.capitalize(),
                subject,
                same["origin"].nunique(),
                span(same["origin"]),
                same["text"].iloc[-1],
            )
            for (severity, subject), same in others.groupby(["severity", "subject"], sort=False)
        ]
        data = pd.DataFrame(rows, columns=["Kind", "Subject", "Origins", "Between", "The latest"])
        title = "What a round would have warned of or noted"
        yield Fold(title, (Table("origin_warnings", title, data),), bulky=True)


def failures(results: RunView, describe_model: Callable[[str], str]) -> Iterator[Block]:
    if (listed := results.table(schemas.FAILURES)).empty:
        yield Text("No model failed at any origin.")
        return
    listed = listed.assign(
        model=listed["model"].map(describe_model),
        variable=listed["variable"].map(results.describe_series),
    )
    rows = [
        (model, target, len(failed), span(failed["origin"]), failed["message"].iloc[0])
        for (model, target), failed in listed.groupby(["model", "variable"], sort=False)
    ]
    columns = ["Forecast", "Series", "Origins", "Between", "First reason"]
    yield Table("failures", "What failed", pd.DataFrame(rows, columns=columns))
    every = listed.set_axis(["Forecast", "Series", "Origin", "Reason"], axis=1)
    yield Fold("Every failure", (Table("every_failure", "Every failure", every),), bulky=True)
