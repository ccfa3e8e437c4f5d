"""The tables of the news in prices, by component and by month."""

from .forecast import CAUSE, EFFECT, HEADING
from .schema import COMPONENT, Schema, number, text

LEVEL, RESTATED = "level", "restated"  # parts that belong to no component
AGAINST = text(
    "against", "What Old is: previous, evaluation (six quarters ago), baseline or other, as with --against"
)
CAUSE_PARTS = Schema(
    "cause_parts",
    "Releases and near-term forecasts of price indices, split further. Each one's rows add up to its row in `causes`",
    *CAUSE,
    text("input_period", "The input's quarter"),
    text(
        "component", "A leaf, `aggregation`, or a series outside the tree; empty for `level` and `restated`"
    ),
    text("part", "published, revised, weights, driver, continuation, forecast, announced, level or restated"),
    text("driver", "The driver's series"),
    text("month", "Of a published or revised part, unless the runs are six quarters apart"),
    *EFFECT,
    HEADING,
    AGAINST,
)
MONTHLY_RELEASES = Schema(
    "monthly_releases",
    "Each month that has been published since the round. Its effect is in `cause_parts`",
    COMPONENT,
    text("month", "Such as 2026-08"),
    number("expected", "By the round, % m/m"),
    number("actual", "Today, % m/m"),
)
