"""Between rounds: how far the news is from the projection, and which scenario it is nearest."""

import pandas as pd

from .schema import PERIOD, VARIABLE, Schema, number, text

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


def nearest_scenario(distances: pd.DataFrame) -> str | None:
    """The scenario, or the baseline, that the news is nearest to. None while it does not tell two of them apart."""
    ranked = distances.dropna().sort_values("distance")
    if len(ranked) < 2 or ranked["distance"].iloc[1] - ranked["distance"].iloc[0] < _TELLING:
        return None
    return str(ranked["scenario"].iloc[0])
