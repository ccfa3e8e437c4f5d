"""Between rounds: how far the news is from the projection, and which scenario it is nearest."""

import pandas as pd

from .schema import COMPONENT, PERIOD, VARIABLE, Schema, number, text

_TELLING = 0.02  # standard deviations by which a scenario must be nearer to the news than the next
DEVIATIONS = Schema(
    "deviations",
    "The news against the round",
    VARIABLE,
    PERIOD,
    text("status", "released, or near-term forecast"),
    number("expected", "By the round, as printed"),
    number("actual", "Today, as printed"),
    number("deviation", "Actual less expected"),
    number("deviation_sd", "The same in standard deviations of the round's forecast error"),
)
NEAREST = Schema(
    "nearest",
    "How far the news is from each path, the nearest first",
    text("scenario", "Its name, or baseline"),
    number("distance", "Root mean square, in standard deviations"),
)
_MONTH = text("month", "Such as 2026-08")
MONTHLY_RELEASES = Schema(
    "monthly_releases",
    "Each month that has been published since the round: of an item or a node as the office prints it, and of any "
    "other series with a monthly forecast seasonally adjusted",
    COMPONENT,
    _MONTH,
    number("expected", "By the round, with its judgment, % m/m; empty for an item that it did not have"),
    number("actual", "Today, % m/m"),
)
MONTHLY_SURPRISES = Schema(
    "monthly_surprises",
    "Headline's surprise by item. A month's contributions add up to its actual less its expected change",
    text("component", "The item, if the part has one"),
    _MONTH,
    text(
        "part",
        "An item's month as `released` or `revised`, a change of `weights`, `aggregation` (headline less its "
        "items), or `pending` while headline is out and some items are not",
    ),
    number("contribution", "Points of headline's change in that month"),
    number("effect", "Points of headline's y/y rate in its latest published month"),
)


def nearest_scenario(distances: pd.DataFrame) -> str | None:
    """The scenario, or the baseline, that the news is nearest to. None while it does not tell two of them apart."""
    ranked = distances.dropna().sort_values("distance")
    if len(ranked) < 2 or ranked["distance"].iloc[1] - ranked["distance"].iloc[0] < _TELLING:
        return None
    return str(ranked["scenario"].iloc[0])
