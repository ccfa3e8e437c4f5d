"""What a project says about the holidays, regressors and events that move a series."""

import re
from datetime import date
from typing import Literal, Self

import pandas as pd
from pydantic import Field, field_validator, model_validator

from ...validation.options import Label, Options
from .calendars import key_of

_PERIOD = re.compile(r"[12][0-9]{3}(-0[1-9]|-1[0-2]|Q[1-4])")
_WINDOWS = {"easter": (-8, -1), "orthodox_easter": (-8, -1), "ramadan": (0, 29)}
_OTHER_WINDOW = (-7, 7)


class Holiday(Options):
    """A holiday that moves between months."""

    name: str = Field(min_length=1)  #: Such as "easter" or "ramadan", or a holiday of the series' country.
    #: The first day of its effect, counted from the holiday.
    first: int | None = Field(None, ge=-120, le=120)
    last: int | None = Field(None, ge=-120, le=120)  #: The last day of its effect.
    dates: tuple[date, ...] = ()  #: Its date in every year, for a holiday that the calendars lack.

    def window(self) -> tuple[int, int]:
        first, last = _WINDOWS.get(key_of(self.name), _OTHER_WINDOW)
        return first if self.first is None else self.first, last if self.last is None else self.last

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, given: object) -> object:
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        first, last = self.window()
        if first > last:
            raise ValueError(
                f"its effect would run from day {first} back to day {last}. Set both first and last."
            )
        return self


class Regressor(Options):
    """A series of the user's that explains part of this one."""

    series: str  #: The [series] table that holds it.
    #: Whether its effect leaves the adjusted series, or is only kept out of the seasonal.
    remove: bool = True

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, given: object) -> object:
        return {"series": given} if isinstance(given, str) else given


class Event(Options):
    """An outlier or a break at a known date."""

    kind: Literal["outlier", "level_shift", "temporary", "ramp"]
    period: str  #: The first month or quarter that it affects.
    end: str | None = None  #: The last period of a ramp, of a run of outliers, or of a shift that is undone.
    reason: Label = ""  #: What happened, for the report.

    def months(self) -> tuple[int, int]:
        """The ordinals of its first and last months."""
        first, last = pd.Period(self.period), pd.Period(self.end or self.period)
        return first.asfreq("M", "start").ordinal, last.asfreq("M", "end").ordinal

    @field_validator("period", "end", mode="before")
    @classmethod
    def _is_a_period(cls, period: object) -> str | None:
        if period is None:
            return None
        if not _PERIOD.fullmatch(text := str(period).strip().upper()):
            raise ValueError('write a month or a quarter, in quotes: "2019-10" or "2019Q4"')
        return text

    @model_validator(mode="after")
    def _ends_as_its_kind_does(self) -> Self:
        if self.kind == "ramp" and not self.end:
            raise ValueError("a ramp needs an end, the period in which the new level is reached")
        if self.kind == "temporary" and self.end:
            raise ValueError('a temporary change fades by itself: drop end, or set kind = "level_shift"')
        first, last = self.months()
        if last < first:
            raise ValueError(f"it ends in {self.end}, before it starts in {self.period}. Swap them.")
        return self
