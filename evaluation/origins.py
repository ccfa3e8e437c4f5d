"""Choose an evaluation's origins, and read what each of them may see."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import pandas as pd

from ..messages.errors import InputError
from ..models.scoring.origins import choose_origins
from ..models.scoring.outturns import Rates
from ..project.adopted import seen_beyond
from ..project.folder import Project
from ..project.inputs.dataset import Dataset, codes_to_read, required_series, wanted_series
from ..project.settings import evaluated_suite
from ..runs.tables.evaluation import IN_SAMPLE, OUTSIDE
from ..runs.tables.schema import Tables
from ..tasks.stage import stage
from ..warehouse.history import Vintage
from .in_sample import WholeSample
from .origin import Origin, compacted
from .outside import read_outside
from .scope import Span


@dataclass(frozen=True)
class Origins:
    jobs: list[Origin]
    backdated: list[bool]
    deliveries: pd.DataFrame  # the files behind all their vintages

    @property
    def quarters(self) -> pd.PeriodIndex:
        return pd.PeriodIndex([job.origin for job in self.jobs])

    @property
    def actual_paths(self) -> bool:
        """Whether they see today's data, and how what is exogenous turned out."""
        return isinstance(self.jobs[0].data, WholeSample)

    @property
    def seen_by_estimates(self) -> dict[str, pd.Period]:
        """The adopted estimates that they use and that were made on later data, with each sample's end."""
        return seen_beyond(self.jobs[0].project, self.jobs[0].origin)

    @property
    def mode(self) -> str:
        if self.actual_paths or self.seen_by_estimates:
            return IN_SAMPLE
        return real_time_mode(self.backdated)


def real_time_mode(backdated: Iterable[bool]) -> str:
    return "pseudo real time" if any(backdated) else "real time"


def wanted_origins(project: Project, latest: Mapping[str, Rates], span: Span, as_of: date) -> pd.PeriodIndex:
    targets = {name: latest[name] for name in evaluated_suite(project.settings).targets}
    return choose_origins(*span, targets, as_of)


@stage("vintages", cached=False)
def read_origins(
    project: Project, data: Dataset, latest: Mapping[str, Rates], span: Span, whole_sample: WholeSample | None
) -> Origins:
    """The vintage at each origin's cutoff. With no first origin stated, those before the data begin are skipped."""
    origins, today = wanted_origins(project, latest, span, data.as_of), data.vintage
    if whole_sample:
        jobs = _jobs(project, ((origin, data.as_of, whole_sample, None) for origin in origins))
        return Origins(jobs, [bool(today.backdated)] * len(jobs), today.deliveries)
    series = wanted_series(project, origins[0])
    needed = set(codes_to_read(project, {name: series[name] for name in required_series(project)}))
    cutoffs = [min(project.cutoff(origin), data.as_of) for origin in (origins[0] - 1, *origins)]
    vintages = project.location.warehouse.read_many(codes_to_read(project, series), cutoffs, today.pin)
    usable: list[tuple[pd.Period, date, Vintage, Vintage]] = []
    pairs = pairwise(map(compacted, vintages))
    for origin, cutoff, (earlier, vintage) in zip(origins, cutoffs[1:], pairs, strict=True):
        absent = needed - set(vintage.observations["series"].unique())
        if usable or span[0] or not absent:
            usable.append((origin, cutoff, vintage, earlier))
    if not usable:
        raise InputError(
            f"No vintage of '{min(absent)}' is as old as {cutoffs[-1]}, the cutoff of {origins[-1]}. Ingest older "
            "vintages, set backdate = true on its source before the first ingest, or use --in-sample."
        )
    deliveries = pd.concat([today.deliveries, *(vintage.deliveries for _, _, vintage, _ in usable)])
    return Origins(
        _jobs(project, usable), [bool(vintage.backdated) for _, _, vintage, _ in usable], deliveries
    )


@stage("outside forecasts", cached=False)
def outside_forecasts(project: Project, latest: Mapping[str, Rates], origins: Origins) -> Tables:
    """Read the outside forecasts of these origins, to the suite's horizon."""
    settings = project.settings
    in_logs = {target: latest[target].in_logs for target in evaluated_suite(settings).targets}
    root, sources = project.location.root, settings.evaluation.outside.items()
    table = pd.concat(
        [OUTSIDE.rows(), *(read_outside(name, source, root, in_logs) for name, source in sources)]
    )
    to_years_end = 4 * table["horizon"] + 1 - pd.PeriodIndex(table["origin"], freq="Q").quarter.to_numpy()
    quarters = table["horizon"].where(table["measure"] != "year", to_years_end)
    within = table["origin"].isin(origins.quarters.astype(str)) & (quarters <= settings.suite.horizon)
    return Tables.of({OUTSIDE: table[within]})


def _jobs(
    project: Project, data: Iterable[tuple[pd.Period, date, Vintage | WholeSample, Vintage | None]]
) -> list[Origin]:
    """A job is given only what a forecast reads, so a new source or a longer span recomputes nothing."""
    given = project.for_any_origin()
    return [Origin(given, *seen) for seen in data]
