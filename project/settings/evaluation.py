"""The ``[evaluation]`` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...validation.options import Described, Label, Moves, Options
from ...warehouse.readers import ReadOptions
from ..files import Quarter


class Outside(ReadOptions, Described):
    """Someone else's forecasts: the SPF's workbook, or a table of series, period, vintage and value."""

    path: str = Field(min_length=1)  #: The file of forecasts, from the project's folder.
    series: dict[str, str] = {}  #: Your name for each series, with the file's where it differs.
    #: How the file states growth: in percent at an annual rate, on a year earlier, in logs, or as levels.
    units: Literal["annualised", "yoy", "log", "level"] = "annualised"
    #: The day of the quarter on which their data closed, if not the day in the column vintage.
    cutoff_day: int | None = Field(None, ge=1, le=92)
    #: Or how many days before the day in the column vintage their data closed.
    closed_days_before: int = Field(0, ge=0, le=366)

    @model_validator(mode="after")
    def _closes_once(self) -> Self:
        if self.cutoff_day and self.closed_days_before:
            raise ValueError("cutoff_day and closed_days_before both say when their data closed. Keep one.")
        return self


class EvaluationSettings(Options):
    #: The first origin; by default up to ten years before the last.
    first: Annotated[Quarter | None, Moves.NOTHING] = None
    #: The last origin; by default the latest that the data allow.
    last: Annotated[Quarter | None, Moves.NOTHING] = None
    targets: tuple[str, ...] = ()  #: Series to score beside the suite's targets.
    #: Which release counts as the outturn.
    outturn: Annotated[int | Literal["first", "latest"], Moves.NOTHING] = "latest"
    random_walk: str = "random_walk"  #: The suite's model that serves as the random walk benchmark.
    ar: str = "ar"  #: The suite's model that serves as the AR benchmark.
    #: Someone else's forecasts, to score beside yours.
    outside: Annotated[dict[str, Outside], Moves.NOTHING] = {}
    #: Estimate the structural model again every so many origins, on the data known then; 0 never does.
    #: By default every 8, if adopted estimates have seen what is forecast.
    reestimate: Annotated[int | None, Moves.NOTHING] = Field(None, ge=0, le=400)
    #: Local processes; by default one a core.
    workers: Annotated[int | None, Moves.NOTHING] = Field(None, ge=1, le=1024)
    dask: Label = ""  #: The address of a Dask scheduler, such as "tcp://scheduler:8786".

    @field_validator("outturn", mode="before")
    @classmethod
    def _is_a_release(cls, value: object) -> object:
        if value not in ("first", "latest") and not (type(value) is int and value >= 1):
            raise ValueError('write "first", "latest", or the number of a release, such as 3.')
        return value
