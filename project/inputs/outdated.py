"""How the data of a stored round differ from those that a round would see now."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from zoneinfo import ZoneInfo

import pandas as pd

from ...messages.errors import RoundcastError, listing
from ...models.preparation import SeriesOptions
from ...validation.options import Moves, at_defaults
from ...warehouse.history import Vintage
from ...warehouse.register import Entry
from ...warehouse.sources.waiting import waiting_files
from ..folder import Project
from ..location import SETTINGS
from .dataset import codes_to_read, wanted_series

_NAMED = 5


def outdated(run: Entry, then: Project, now: Project) -> list[str]:
    """A clause for each reason. ``then`` are the run's files. Services are not asked."""
    assert run.as_of is not None and run.pin is not None
    quarter, deliveries = pd.Period(run.name, "Q"), now.location.warehouse.deliveries()
    cutoff, reasons = now.cutoff(quarter), list[str]()
    if cutoff != run.as_of and not cutoff_was_given(run, then, now):
        reasons.append(f"a round would now close its data on {cutoff}, not {run.as_of}")
    reasons += [
        f"the run saw ingest {number}, which is withdrawn ({decision.reason})"
        for number, decision in run.withdrawn_ingests.items()
    ]
    later = deliveries.loc[(deliveries["ingest"] > run.pin) & deliveries["stands"], "ingest"]
    if len(later) and (names := _restated(now, quarter, max(cutoff, run.as_of), run.pin)):
        reasons.append(f"since the run, ingests have changed {listing(names, _NAMED)}")
    if files := list(_not_ingested(now, deliveries)):
        verb = "holds" if len(files) == 1 else "hold"
        reasons.append(f"{listing(files, _NAMED)} {verb} what has not been ingested")
    if _reading(then) != _reading(now):
        reasons.append(f"the sources in {SETTINGS} have changed")
    return reasons


def said_outdated(reasons: Sequence[str]) -> str:
    return f"The run's data are out of date: {'; '.join(reasons)}. Run the round again." if reasons else ""


def cutoff_was_given(run: Entry, then: Project, now: Project) -> bool:
    """Whether the run had an ``--as-of`` of its own, and the project's cutoff day has not been moved since."""
    day = run.created.astimezone(ZoneInfo(then.settings.schedule.timezone)).date()
    usual = min(then.cutoff(pd.Period(run.name, "Q")), day)
    return run.as_of != usual and then.settings.round.cutoff_day == now.settings.round.cutoff_day


def prepared_otherwise(then: Mapping[str, SeriesOptions], now: Mapping[str, SeriesOptions]) -> list[str]:
    """The series of both whose own options may now give other levels."""
    changed = (name for name in now if name in then and then[name] != now[name])
    return [name for name in changed if at_defaults(then[name], *Moves) != at_defaults(now[name], *Moves)]


def _restated(project: Project, quarter: pd.Period, day: date, pin: int) -> list[str]:
    """The series of a round that read otherwise on that day than they did at ingest ``pin``."""

    def stated(vintage: Vintage) -> pd.DataFrame:
        return vintage.observations[["series", "period", "value"]]

    codes = codes_to_read(project, wanted_series(project, quarter))
    old, new = (project.location.warehouse.read(codes, day, ingest) for ingest in (pin, None))
    recoded = {name for name, _ in old.transforms.items() ^ new.transforms.items()}
    if stated(old).equals(stated(new)):
        return sorted(recoded)
    return sorted({*pd.concat([stated(old), stated(new)]).drop_duplicates(keep=False)["series"], *recoded})


def _not_ingested(project: Project, deliveries: pd.DataFrame) -> Iterator[str]:
    root = project.location.root
    for source in project.settings.source:
        try:
            paths = [path for path in waiting_files(source, root, deliveries) if path not in project.lists]
        except RoundcastError:  # half a file, which no ingest has taken
            yield source.label
        else:
            yield from (
                path.relative_to(root).as_posix() if path.is_relative_to(root) else str(path)
                for path in paths
            )


def _reading(project: Project) -> list[object]:
    return [
        source.model_dump(exclude={"credit", "deadline", "key_env"}) for source in project.settings.source
    ]
