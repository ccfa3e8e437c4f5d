"""The stored runs that a round draws on."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ..messages import findings
from ..messages.errors import listing
from ..project.folder import Project, judgment_file
from ..project.location import Location
from ..warehouse.register import LATEST, Entry, Register
from .facts import LastRound
from .run import load_run, require_forecast
from .stored_tunes import with_places
from .tables.comparison import REVIEW
from .tables.tunes import TUNE_TABLES

EARLIER_ROUNDS = {"previous": 1, REVIEW: 6}  # how many quarters back a round looks, and for what


class Earlier(NamedTuple):
    """The ids of the runs that a round draws on. ``rounds`` are those that it is compared with, by role."""

    rounds: Mapping[str, str] = {}
    track_record: str | None = None  # the evaluation behind the combination's weights
    draft: str | None = None
    beside: LastRound | None = None
    fan_record: str | None = None  # the evaluation behind the fan's width

    @property
    def parents(self) -> list[str]:
        parents = list(self.rounds.values())
        for run_id in (self.track_record, self.fan_record, self.beside.id if self.beside else None):
            if run_id and run_id not in parents:
                parents.append(run_id)
        return parents


def find_earlier(
    location: Location, quarter: pd.Period, track_record: str | None, other: str | None = None
) -> Earlier:
    """``other`` is a run to explain the round against, beside the usual two."""
    register = location.warehouse.register()
    entries = {against: register.find(str(quarter - back)) for against, back in EARLIER_ROUNDS.items()}
    if other:
        require_forecast(register[other])
        entries["other"] = register[other]
    draft = register.find(f"{quarter}@{LATEST}")
    rounds = {against: entry.id for against, entry in entries.items() if entry}
    return Earlier(rounds, track_record, draft.id if draft else None, last_published(register, quarter))


def last_published(register: Register, quarter: pd.Period) -> LastRound | None:
    """The latest published round before ``quarter``, or the latest draft if none of them is published."""
    before = {
        run.name for run in register.entries.values() if run.kind == "round" and run.name < str(quarter)
    }
    standing = [register.named[name] for name in sorted(before) if name in register.named]
    if not standing:
        return None
    entry = ([run for run in standing if run.status == "published"] or standing)[-1]
    later = (name for name in sorted(before) if name > entry.name)
    passed = {name: "draft" if name in register.named else "withdrawn" for name in later}
    return LastRound(id=entry.id, name=entry.name, published=entry.status == "published", passed=passed)


def stored_rounds(project: Project) -> list[Entry]:
    """The run that each round's name means."""
    return [run for run in project.location.warehouse.register().named.values() if run.kind == "round"]


def report_dropped(project: Project, quarter: pd.Period) -> None:
    """Report the last round's tunes that lapse now: a warning, or a note if this round has a judgment file."""
    rounds = stored_rounds(project)
    last = max((run for run in rounds if run.name < str(quarter)), key=lambda run: run.name, default=None)
    if last is None:
        return
    stored = load_run(project.location, last.id, TUNE_TABLES)
    old_file, new_file = judgment_file(last.name), judgment_file(quarter)
    rows = pd.concat([with_places(stored, schema) for schema in TUNE_TABLES])
    in_old_file = rows["place"].map(lambda place: place.file) == old_file
    to_come = [pd.Period(period).end_time > quarter.start_time for period in rows["period"]]
    rows = rows[in_old_file & pd.array(to_come, dtype=bool)]
    rows = rows.assign(name=rows["variable"].where(rows["variable"] != "", rows["shock"]))
    renewed = {entry.subject for entry in project.judgment(new_file).tune}
    renewed |= {leaf.variable or "" for name, leaf in project.components.items() if name in renewed}
    dropped = [
        f"{tunes['name'].iloc[-1]} to {tunes['period'].max()}"
        for _, tunes in rows.groupby("place", sort=False)
        if renewed.isdisjoint(tunes["name"])
    ]
    if not dropped:
        return
    lapsed = (
        f"Round {last.name} had tunes on this round's quarters, which no longer apply: {listing(dropped)}."
    )
    if project.has(new_file):
        findings.note(new_file, lapsed)
    else:
        cure = f"Copy those that still hold from {old_file}, or create the file empty to drop them all."
        findings.warn(new_file, f"There is no such file. {lapsed}", cure)
