"""Runs on their way into the warehouse, and forecasts on their way back out."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError
from ..findings import Finding
from ..models.judgment.tunes import Tunes
from ..models.structural.explain.drift import as_stored, drift_of
from ..models.structural.filter.history import smooth
from ..models.structural.project.forecast import Projection, project
from ..models.structural.solve.solution import solve
from ..project.folder import ProjectFiles
from ..project.inputs.dataset import Dataset
from ..project.location import Location
from ..warehouse.history import Vintage
from ..warehouse.register import LATEST, Entry, Register
from ..warehouse.runs import Kind, StoredRun, new_run_id
from .bounds import BOUNDS
from .components import COMPONENT_NODES, COMPONENTS
from .findings import findings_table
from .forecast import DATA, FORECAST, SHOCKS
from .frames import wide
from .prices import NEAR_TERM_TABLES, PRICE_TABLES, Prices, prices_of
from .schema import Tables
from .tunes import TUNE_PARTS, TUNE_TABLES, places_of, stored_bounds, stored_tunes
from .years import EARLIER_YEARS, READ, YEARS, Printed, as_before, by_year

EARLIER_ROUNDS = {"previous": 1, "evaluation": 6}  # how many quarters back a round looks, and for what
FORECAST_TABLES = (DATA, FORECAST, SHOCKS, BOUNDS, TUNE_PARTS, *TUNE_TABLES)  # what ``restore`` needs


class NewRun(NamedTuple):
    """All of a run but the record of how it was computed."""

    id: str
    kind: Kind
    name: str
    project: ProjectFiles
    as_of: date | None
    pin: int | None
    parents: tuple[str, ...]
    facts: Mapping[str, Any]
    parts: Sequence[Tables]
    label: str = ""
    findings: Sequence[Finding] = ()

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        return Tables.stacked([*self.parts, findings_table(self.findings)]).frames

    def completed(self, how: Mapping[str, Any], author: str) -> StoredRun:
        lineage = {
            **self.facts,
            "project": self.project.settings.name,
            "files": dict(self.project.files),
            **how,
        }
        data = (self.as_of, self.pin, self.parents, lineage, self.tables)
        return StoredRun(self.id, self.kind, self.name, datetime.now(UTC), *data, self.label, author)


class NamedForecast(NamedTuple):
    """A round's or a scenario's forecast, to build on or to compare. Parameters are those unlike the project's."""

    name: str
    projection: Projection
    tunes: Tunes  # the projection has those on the model in their final form
    components: Tables
    history_parameters: Mapping[str, float] = {}
    parameters: Mapping[str, float] = {}
    drift: pd.DataFrame | None = (
        None  # the paths as stored less those of ``projection``, if the code has changed them
    )
    prices: Prices = Prices()  # what lets a comparison split its releases and near-term forecasts

    @property
    def paths(self) -> pd.DataFrame:
        return as_stored(self.projection.paths, self.drift)

    def facts(self) -> dict[str, Any]:
        """What ``restore`` needs beside the run's tables."""
        run = self.projection
        span = {"quarter": str(run.first), "start": str(run.periods[0]), "horizon": run.horizon}
        changed = {"parameters": self.parameters, "history_parameters": self.history_parameters}
        return span | changed | {"places": places_of(run, self.tunes)}


class Earlier(NamedTuple):
    """The ids of the runs that a round draws on: forecasts by what they are to it, the track record, the last draft.

    ``beside`` is what ``last_published`` gives.
    """

    rounds: Mapping[str, str] = {}
    evaluation: str | None = None
    draft: str | None = None
    beside: Mapping[str, Any] | None = None
    fan_record: str | None = None  # the evaluation behind the fan; the other is behind the weights


def find_earlier(
    location: Location, quarter: pd.Period, evaluation: str | None, other: str | None = None
) -> Earlier:
    """``other`` is a run to explain the round against, beside the usual two."""
    register = location.warehouse.register()
    found = {against: register.find(str(quarter - back)) for against, back in EARLIER_ROUNDS.items()}
    found["other"], draft = (
        forecast_entry(register, other) if other else None,
        register.find(f"{quarter}@{LATEST}"),
    )
    rounds = {against: own.id for against, own in found.items() if own}
    return Earlier(rounds, evaluation, draft.id if draft else None, last_published(register, quarter))


def last_published(register: Register, quarter: pd.Period) -> dict[str, Any] | None:
    """The latest published round before ``quarter``, or the latest draft if none of them is published.

    Beside its id and name stand whether it is published, and why each later round is passed over.
    """
    before = {
        own.name for own in register.entries.values() if own.kind == "round" and own.name < str(quarter)
    }
    standing = [register.named[name] for name in sorted(before) if name in register.named]
    if not standing:
        return None
    entry = ([own for own in standing if own.status == "published"] or standing)[-1]
    later = (name for name in sorted(before) if name > entry.name)
    passed = {name: "draft" if name in register.named else "withdrawn" for name in later}
    return {"id": entry.id, "name": entry.name, "published": entry.status == "published", "passed": passed}


def load_printed(location: Location, run_id: str) -> Printed:
    run = location.warehouse.load_run(run_id, [schema.name for schema in READ], missing_ok=True)
    return Printed(project_of(run, location).settings, pd.Period(run.lineage["quarter"]), Tables(run.tables))


def forecast_entry(register: Register, reference: str) -> Entry:
    if (entry := register[reference]).kind not in ("round", "scenario"):
        raise _no_forecast(entry.name, entry.kind)
    return entry


def _no_forecast(name: str, kind: str) -> InputError:
    return InputError(f"Run '{name}' holds no forecast, as its kind is {kind}. Name a round or a scenario.")


def round_run(
    project: ProjectFiles,
    data: Dataset,
    earlier: Earlier,
    baseline: NamedForecast,
    parts: Sequence[Tables],
    series: pd.DataFrame | None = None,
) -> NewRun:
    """``series`` are the quarterly data, which hold the level of a rate that the model knows only as y/y."""
    facts = vintage_facts(data.vintage) | baseline.facts()
    facts |= {"track_record": earlier.evaluation, "earlier": dict(earlier.rounds), "follows": earlier.draft}
    facts["fan_record"] = earlier.fan_record
    records = dict.fromkeys(filter(None, [earlier.evaluation, earlier.fan_record]))
    parents, pin = (*earlier.rounds.values(), *records), data.vintage.pin
    paths = {own.name: part[own] for part in parts for own in READ if own in part}
    new = Printed(project.settings, baseline.projection.first, Tables(paths))
    years, facts["beside"] = {YEARS: by_year(new, series)}, earlier.beside
    if earlier.beside:
        old = earlier.beside["id"]
        years[EARLIER_YEARS] = as_before(years[YEARS], new, load_printed(project.location, old))
        parents += (old,) * (old not in parents)
    parts = [*parts, Tables.of(years)]
    return NewRun(new_run_id(), "round", baseline.name, project, data.as_of, pin, parents, facts, parts)


def told_apart(old: StoredRun, new: StoredRun) -> list[str]:
    """Titles for two runs of one name, if drafts differ in label or scenarios in author."""
    tags = [run.label if run.kind == "round" else run.author for run in (old, new)]
    distinct = old.name == new.name and tags[0] != tags[1]
    return [f"{old.name}@{tag}" if tag else old.name for tag in tags] if distinct else []


def vintage_facts(vintage: Vintage) -> dict[str, Any]:
    sources, pseudo = vintage.deliveries.astype(str).to_dict("records"), bool(vintage.backdated)
    return {"pseudo_real_time": pseudo, "observations": len(vintage.observations), "sources": sources}


def project_of(run: StoredRun, location: Location) -> ProjectFiles:
    """The project as it stood for ``run``."""
    return ProjectFiles(location.root, run.lineage["files"])


def load_forecast(location: Location, reference: str) -> tuple[StoredRun, NamedForecast]:
    """Read a stored round or scenario."""
    names = [schema.name for schema in (*FORECAST_TABLES, *PRICE_TABLES)]
    run = location.warehouse.load_run(reference, names, missing_ok=True)
    return run, restore(run, location)


def restore(run: StoredRun, location: Location) -> NamedForecast:
    """A run's forecast, recomputed from its stored model, data and tunes, beside the paths that it stored."""
    if DATA not in (tables := Tables(run.tables)) or FORECAST not in tables:
        raise _no_forecast(run.name, run.kind)
    facts, files, tunes = run.lineage, project_of(run, location), stored_tunes(run)
    before, after = facts["history_parameters"], facts["parameters"]
    data = wide(tables[DATA]).reindex(pd.period_range(facts["start"], pd.Period(facts["quarter"]) - 1))
    history = smooth(solve(files.model(before)), data, tunes.model)
    future = None if after == before else solve(files.model(after))
    projection = project(history, tunes.model, facts["horizon"], future, stored_bounds(run))
    components = Tables.of(
        {schema: tables[schema] for schema in (COMPONENTS, COMPONENT_NODES) if schema in tables}
    )
    stored = wide(tables[FORECAST]).join(wide(tables[SHOCKS], "shock"))
    drift, prices = drift_of(stored, projection), prices_of(files, tables, _inherited(run, location))
    return NamedForecast(run.name, projection, tunes, components, before, after, drift, prices)


def _inherited(run: StoredRun, location: Location) -> Tables:
    """A scenario's near-term forecast is stored with its round."""
    names, base = [schema.name for schema in NEAR_TERM_TABLES], run
    while base.kind == "scenario":
        base = location.warehouse.load_run(base.parents[0], names, missing_ok=True)
    return Tables(base.tables)
