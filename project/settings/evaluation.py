"""The ``[evaluation]`` table."""

from typing import Literal

from pydantic import Field, field_validator

from ...options import Options
from ...warehouse.readers import ReadOptions
from ..files import Quarter


class Outside(ReadOptions):
    """Someone else's forecasts: the SPF's workbook, or a table of series, period, vintage and value."""

    path: str = Field(min_length=1)  #: The file of forecasts, from the project's folder.
    series: dict[str, str] = {}  #: Your name for each series, with the file's where it differs.
    units: Literal["annualised", "log", "level"] = "annualised"  #: How the file states growth.


class EvaluationSettings(Options):
    first: Quarter | None = None  #: The first origin; by default up to ten years before the last.
    last: Quarter | None = None  #: The last origin; by default the latest that the data allow.
    targets: tuple[str, ...] = ()  #: Series to score beside the suite's targets.
    outturn: int | Literal["first", "latest"] = "latest"  #: Which release counts as the outturn.
    random_walk: str = "random_walk"  #: The suite's model that serves as the random walk benchmark.
    ar: str = "ar"  #: The suite's model that serves as the AR benchmark.
    outside: dict[str, Outside] = {}  #: Someone else's forecasts, to score beside yours.
    workers: int | None = Field(None, ge=1, le=1024)  #: Local processes; by default one a core.
    dask: str = ""  #: The address of a Dask scheduler, such as "tcp://scheduler:8786".

    @field_validator("outturn", mode="before")
    @classmethod
    def _is_a_release(cls, value: object) -> object:
        if value not in ("first", "latest") and not (type(value) is int and value >= 1):
            raise ValueError('write "first", "latest", or the number of a release, such as 3.')
        return value
