"""Choose the months from which to forecast, and read what each of them may see."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from ...messages.errors import InputError, listing
from ...messages.findings import note
from ...project.folder import Project
from ...project.inputs.dataset import Dataset, codes_to_read
from ...tasks.stage import stage
from ..origin import compacted
from ..scope import Span
from .inputs import for_any_month
from .origin import MonthlyOrigin
from .releases import Releases

DEFAULT_ORIGINS = 120
FEWEST_MONTHS = 72  # of headline's history, before a default first origin


@dataclass(frozen=True)
class MonthlyOrigins:
    jobs: list[MonthlyOrigin]
    backdated: list[bool]
    deliveries: pd.DataFrame  # the files behind all their vintages


@stage("vintages", cached=False)
def read_origins(project: Project, data: Dataset, releases: Releases, span: Span) -> MonthlyOrigins:
    cutoffs, given = _cutoffs(releases, span, data.as_of), for_any_month(project)
    codes = codes_to_read(project, data.wanted)
    vintages = project.location.warehouse.read_many(codes, list(cutoffs.values()), data.vintage.pin)
    jobs = [
        MonthlyOrigin(given, month, cutoff, compacted(vintage))
        for (month, cutoff), vintage in zip(cutoffs.items(), vintages, strict=True)
    ]
    deliveries = pd.concat([data.vintage.deliveries, *(job.vintage.deliveries for job in jobs)])
    backdated = [bool(job.vintage.backdated) for job in jobs]
    return MonthlyOrigins(jobs, backdated, deliveries.drop_duplicates(["origin", "sha256"]))


def _cutoffs(releases: Releases, span: Span, today: date) -> dict[pd.Period, date]:
    """By default ten years, to the last published month."""
    published = list(releases.days)
    last = min(span[1] or published[-1], published[-1])
    first = span[0] or max(last - DEFAULT_ORIGINS + 1, min(published[0] + FEWEST_MONTHS, last))
    every = releases.cutoffs(today)
    cutoffs = {month: day for month, day in every.items() if first <= month <= last}
    if not cutoffs:
        raise InputError(
            f"The vintages of '{releases.series}' allow origins from {min(every)} to {max(every)}. Choose among "
            "those, ingest more vintages, or set backdate = true on its source before the first ingest."
        )
    if passed := [str(month) for month in pd.period_range(first, last) if month not in cutoffs]:
        note(
            f"Series '{releases.series}'",
            f"These months are no origins, since no vintage ends in them: {listing(passed, 6)}.",
        )
    return cutoffs
