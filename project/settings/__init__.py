"""``roundcast.toml``: all that a project says about its country, data and models."""

from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, StrictFloat, field_validator

from ... import limits
from ...models.components import Component
from ...models.factors import FactorOptions
from ...models.near_term.monthly import MonthlyGap
from ...models.preparation import SeriesOptions, Transform
from ...models.timeseries.direct import DirectAR
from ...models.timeseries.naive import RandomWalk
from ...models.timeseries.suite import COMBINATION, Suite
from ...options import Options
from ...warehouse.sources import Source
from ..files import Quarter
from .evaluation import EvaluationSettings

Style = Literal["as_is", "percent_change", "level"]
OWN_METHODS = ("monthly", "latest")  # of the near term, beside the suite's models
OWN_FORECASTS = (
    COMBINATION,
    "near_term",
    "structural",
    "components",
)  # which an evaluation scores beside those
BENCHMARKS = {"random_walk": RandomWalk(), "ar": DirectAR()}


class RoundSettings(Options):
    horizon: int = Field(8, ge=1, le=limits.HORIZON)
    cutoff_day: int = Field(46, ge=1, le=92)  # day of the quarter; 46 is the 15th of its second month


class Schedule(Options):
    """Cron lines for the service. An empty one switches that schedule off."""

    round: str = "0 7 16 2,5,8,11 *"
    ingest: str = "0 6 * * *"
    timezone: str = "UTC"
    evaluate: bool = True  # after each scheduled round
    notify: str = ""  # a Prefect notification block, as "type/name"

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"'{name}' is not a time zone. Write one like Europe/Prague.") from None
        return name


class Gates(Options):
    stale: Literal["stop", "warn"] = "stop"
    revision: float = Field(5.0, gt=0)  # in standard deviations of the series' own changes

    @property
    def stopping(self) -> tuple[str, ...]:
        """What may not be wrong with a series that a round needs."""
        return ("missing", "stale") if self.stale == "stop" else ("missing",)


class PanelSettings(Options):
    legend: str | None = None  # a table with a row for each series
    series: dict[str, str] = {}  # further [series] tables, each with its sector
    start: str | None = None
    credit: str = ""


class Binding(Options):
    """A prepared series in the units of a model."""

    series: str
    transform: Transform = "level"
    smoothing: float = Field(1600.0, gt=0)  # of hp_gap
    window: int = Field(20, ge=2)  # of average_gap


class Observed(Binding):
    optional: bool = False  # the filter does without it where it is missing or stale


class ModelSettings(Options):
    file: str = "model.mod"
    start: Quarter | None = None
    parameters: dict[str, StrictFloat] = {}
    observe: dict[str, Observed] = Field(min_length=1)
    exogenous: dict[str, str] = {}  # variables that take outlooks, each with its shock


class NearTerm(Binding):
    """The first-quarter tune of one model variable."""

    shock: str
    method: str = "monthly"  # "monthly", "latest" (the last month stays), or a model of the suite
    std: float = Field(0.0, ge=0)
    group: str = "Near-term forecast"


class Shown(Options):
    print: Style = "as_is"
    unit: str = ""
    description: str = ""


class Report(Options):
    inflation: str
    rate: str
    target: float | str | None = None  # in printed percent, or a variable of the model
    band: float = Field(0.0, ge=0)
    fan: Literal["model", "errors"] = "model"
    table: tuple[str, ...] = ()
    charts: dict[str, tuple[str, ...]] = {}  # trends and gaps: a title and its variables
    variables: dict[str, Shown] = {}

    @property
    def headline(self) -> tuple[str, ...]:
        """The forecast table's rows."""
        return tuple(dict.fromkeys([self.inflation, *self.table, self.rate]))

    def style(self, variable: str) -> Style:
        return self.variables.get(variable, Shown()).print


class Reporting(NamedTuple):
    """All that a decomposition needs of the settings, and so all of them that its cache key holds."""

    report: Report
    groups: dict[str, str]  # by variable or shock
    exogenous: dict[str, str]


class Settings(Options):
    name: str = "Roundcast"
    round: RoundSettings = RoundSettings()
    schedule: Schedule = Schedule()
    gates: Gates = Gates()
    source: tuple[Source, ...] = ()
    series: dict[str, SeriesOptions]
    panel: PanelSettings = PanelSettings()
    factors: FactorOptions = FactorOptions()
    model: ModelSettings
    groups: dict[str, tuple[str, ...]] = {}
    monthly: dict[str, MonthlyGap] = {}  # by series; the defaults serve for those not named
    near_term: dict[str, NearTerm] = {}
    components: dict[str, Component] = {}
    drivers: dict[str, Binding] = {}
    suite: Suite = Suite()
    evaluation: EvaluationSettings = EvaluationSettings()
    report: Report

    @property
    def group_of(self) -> dict[str, str]:
        return {name: group for group, names in self.groups.items() for name in names}

    @property
    def reporting(self) -> Reporting:
        return Reporting(self.report, self.group_of, self.model.exogenous)


def evaluated_suite(settings: Settings) -> Suite:
    """The project's suite on every target, with any benchmark that it lacks. Those stay out of the combination."""
    suite, chosen = settings.suite, settings.evaluation
    observed = settings.model.observe.values()
    indices = [binding.series for binding in observed if binding.transform in ("log", "qoq", "yoy")]
    targets = [*suite.targets, *chosen.targets] or indices or [binding.series for binding in observed]
    added = {name: model for name, model in BENCHMARKS.items() if getattr(chosen, name) not in suite.models}
    return suite.model_copy(
        update={
            "targets": tuple(dict.fromkeys(targets)),
            "models": added | suite.models,
            "combine": tuple(suite.models) if suite.combine is None else suite.combine,
        }
    )
