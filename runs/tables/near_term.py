"""The monthly forecast by series, seasonally adjusted. A basket's series follow its judged and reconciled months."""

import pandas as pd

from ...models.known import Known
from ...models.near_term.outlook import Outlook
from .frames import long
from .schema import PERIOD, SERIES, Column, Schema, Tables, number, text

_YOY = number("yoy", "% y/y")
_QOQ = number("value", "% q/q, annualised")
NEAR_TERM = Schema(
    "near_term",
    "The monthly forecast by quarter, seasonally adjusted. For prices it is the forecast of `monthly`",
    SERIES,
    PERIOD,
    _QOQ,
    _YOY,
)
NEAR_TERM_MONTHS = Schema(
    "near_term_months",
    "The same by month, with the last two years of data",
    SERIES,
    PERIOD,
    number("value", "% m/m"),
    _YOY,
    Column("published", bool, "False for a forecast"),
)
NEAR_TERM_PARTS = Schema(
    "near_term_parts",
    "What makes up the monthly forecast's rate for the round's quarter, and for an unfinished one before it",
    SERIES,
    PERIOD,
    text(
        "part",
        "`published` months, what a `driver` adds, the `continuation` (all else in the months to come), "
        "or the `season` taken out",
    ),
    text("driver", "The driver's series, if the part is one"),
    number("value", "Points of the annualised log rate, to which the parts add up"),
    number("share", "The share of the rate that the part's months decide. A driver has none"),
)


def near_term_tables(known: Known, outlook: Outlook) -> Tables:
    if outlook.monthly.empty:
        return Tables()

    def changes(levels: pd.DataFrame, per_year: int, power: int) -> pd.DataFrame:
        recent = levels.index.asfreq("Q") >= known.origin - 8
        change = 100 * ((levels / levels.shift()) ** power - 1)
        annual = long(100 * levels.pct_change(per_year)[recent], "series").rename(columns={"value": "yoy"})
        return long(change[recent], "series").merge(annual, how="left")

    months = changes(outlook.monthly, 12, 1)
    published = long(known.monthly.filter(items=list(outlook.monthly)).tail(36), "series")
    last = published.groupby("series")["period"].max()
    months["published"] = months["period"] <= months["series"].map(last).fillna(last.min())
    quarters = changes(outlook.quarterly, 4, 4)
    return Tables.of({NEAR_TERM_MONTHS: months, NEAR_TERM: quarters, NEAR_TERM_PARTS: outlook.parts})
