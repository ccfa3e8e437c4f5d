"""What a project says about one series."""

import re
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, field_validator, model_validator

from ...validation.options import Label, Moves, Options
from .calendars import holiday_dates, require_country
from .effect_options import Event, Holiday, Regressor

_ORDERS = r"\(\s*([0-4])[\s,]+([0-2])[\s,]+([0-4])\s*\)"
_ARIMA = re.compile(rf"{_ORDERS}\s*{_ORDERS}")
_START = re.compile(r"[12][0-9]{3}(-0[1-9]|-1[0-2]|Q[1-4])?")


class SeriesOptions(Options):
    """One ``[series.NAME]`` table: a warehouse series, or one derived from other tables."""

    code: str | None = None  #: The series' name in the warehouse, if it is not NAME.
    geometric: dict[str, float] = {}  #: Other series and their powers, whose product this one is.
    weighted_sum: dict[str, float] = {}  #: Other series and their weights, whose sum this one is.
    #: Other series to join, oldest first, each scaled to the newest over a year of overlap.
    splice: tuple[str, ...] = ()

    start: str | None = None  #: The year, quarter or month before which data are ignored.
    #: Whether values are percent changes on the period before, to be chained into an index.
    rates: bool = False
    carry_forward: bool = False  #: Whether a value holds until the next one, as a policy rate does.
    aggregate: Literal["mean", "sum", "last"] = "mean"  #: How days become months, and months quarters.

    adjust: Literal["none", "x13", "stl"] = "none"  #: The method of seasonal adjustment.
    #: Whether seasonality multiplies the series or, if it can be zero or negative, adds to it.
    decomposition: Literal["log", "additive"] = "log"
    arima: str = "(0 1 1)(0 1 1)"  #: X-13's ARIMA orders, or "auto" to let it choose them.
    #: Whether X-13 searches for outliers and level shifts, and STL down-weights outliers.
    outliers: bool = True
    #: Whether to remove the effect of the number of working days, or that of each day of the week.
    trading_days: Literal["none", "working_days", "each_day"] = "none"
    #: The ISO code, like "BR" or "DE-BY", whose weekend and public holidays apply.
    country: str | None = None
    holidays: tuple[Holiday, ...] = ()  #: Moving holidays whose effects are removed. A bare name will do.
    regressors: tuple[Regressor, ...] = ()  #: Other series whose effects are estimated. A bare name will do.
    #: Breaks at known dates, such as a change of VAT.
    #: Each has a `kind`: "outlier", "level_shift", "temporary" or "ramp".
    events: tuple[Event, ...] = ()

    description: Label = ""  #: The series' label in reports.
    lag_days: int | None = None  #: Days from a period's end to its release.
    #: Days from the last period's end to the cutoff beyond which the series is stale.
    max_age_days: Annotated[int | None, Moves.FINDINGS] = Field(None, ge=0)
    #: The FRED-MD code that says how factors and time-series models log and difference the series.
    transform: int | None = Field(None, ge=1, le=7)
    credit: Label = ""  #: Who made the data, for reports.

    def inputs(self) -> tuple[str, ...]:
        """The series that this one derives from; none if it comes from the warehouse."""
        return (*self.geometric, *self.weighted_sum, *self.splice)

    def since_start(self, values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
        return values[values.index.end_time >= pd.Period(self.start).start_time] if self.start else values

    @field_validator("arima")
    @classmethod
    def _only_orders(cls, text: str) -> str:
        """Rebuild the model from its six digits, so that nothing else can reach an X-13 spec."""
        if text == "auto":
            return text
        if not (orders := _ARIMA.fullmatch(text.strip())):
            raise ValueError('write "auto" or orders like "(0 1 1)(0 1 1)": up to 4 lags and 2 differences')
        return "({} {} {})({} {} {})".format(*orders.groups())

    @field_validator("start", mode="before")
    @classmethod
    def _is_a_period(cls, start: object) -> str | None:
        if start is None:
            return None
        if not _START.fullmatch(text := str(start).strip().upper()):
            raise ValueError('write a year, a quarter or a month: "1990", "1990Q1" or "1990-01"')
        return text

    @field_validator("country")
    @classmethod
    def _has_a_calendar(cls, country: str | None) -> str | None:
        if country is None:
            return None
        code, dash, region = country.strip().partition("-")
        require_country(spelt := f"{code.upper()}{dash}{region}")
        return spelt

    @field_validator("holidays", "regressors", mode="before")
    @classmethod
    def _from_a_cell(cls, given: object) -> object:
        """A legend's cell cannot hold a list, so semicolons part the names."""
        return (
            [name.strip() for name in given.split(";") if name.strip()] if isinstance(given, str) else given
        )

    @model_validator(mode="after")
    def _effects_can_apply(self) -> Self:
        asked = [key for key in ("holidays", "regressors", "events") if getattr(self, key)]
        if self.trading_days != "none":
            asked.append("trading_days")
        if asked and self.adjust == "none":
            raise ValueError(f'only seasonal adjustment uses {" and ".join(asked)}: set adjust = "x13"')
        if self.country and self.trading_days == "none" and not self.holidays:
            raise ValueError("country has no effect by itself: set trading_days or holidays too")
        for holiday in self.holidays:
            if not holiday.dates:
                holiday_dates(holiday.name, self.country)
        return self

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        origins = [key for key in ("code", "geometric", "weighted_sum", "splice") if getattr(self, key)]
        if len(origins) > 1:
            raise ValueError(f"{' and '.join(origins)} each say where the series comes from: keep one")
        if len(self.splice) == 1:
            raise ValueError("splice needs two or more series, oldest first")
        if self.inputs() and (self.rates or self.carry_forward):
            raise ValueError("rates and carry_forward describe published data: set them on the inputs")
        if self.rates and (self.carry_forward or self.aggregate == "sum"):
            raise ValueError("an index chained from rates is neither carried forward nor summed: drop one")
        return self
