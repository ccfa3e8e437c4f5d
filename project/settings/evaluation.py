"""The ``[evaluation]`` table."""

from typing import Literal

from pydantic import Field, field_validator

from ...options import Options
from ...warehouse.readers import ReadOptions
from ..files import Quarter


class Outside(ReadOptions):
    """Someone else's forecasts: the SPF's workbook, or a table of series, period, vintage and value."""

    path: str = Field(min_length=1)
    series: dict[str, str] = {}  # our name -> the file's; by default the same
    units: Literal["annualised", "log", "level"] = "annualised"  # of a series whose rate takes logs


class EvaluationSettings(Options):
    first: Quarter | None = None
    last: Quarter | None = None
    targets: tuple[str, ...] = ()  # beside the suite's
    outturn: int | Literal["first", "latest"] = "latest"
    random_walk: str = "random_walk"
    ar: str = "ar"
    outside: dict[str, Outside] = {}
    workers: int | None = Field(None, ge=1, le=1024)  # by default one a core
    dask: str = ""  # a scheduler's address

    @field_validator("outturn", mode="before")
    @classmethod
    def _is_a_release(cls, value: object) -> object:
        if value not in ("first", "latest") and not (type(value) is int and value >= 1):
            raise ValueError('write "first", "latest", or the number of a release, such as 3.')
        return value
