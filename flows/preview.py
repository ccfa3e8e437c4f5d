"""A round's forecast under today's files, on the data of its latest run. It stores nothing, and needs no Prefect."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from ..errors import InputError, listing
from ..evaluation.track_record import record_for_weights
from ..findings import Finding, gathered, halt, note, report, warn
from ..models.near_term.outlook import Outlook
from ..models.preparation import Prepared, SeriesOptions
from ..models.timeseries.suite import COMBINATION, SuiteResult
from ..project.checks.references import require_sound, round_cutoff
from ..project.files import parse_quarter
from ..project.folder import STANDING, ProjectFiles, judgment_file
from ..project.inputs import dataset
from ..project.inputs.dataset import Dataset
from ..project.inputs.economy import Economy
from ..project.inputs.outdated import cutoff_was_given, outdated, prepared_otherwise, said_outdated
from ..project.inputs.transforms import with_rates_known
from ..project.judgment.entries import TuneEntry
from ..project.location import Location
from ..results import preview, reuse
from ..results.data import ADJUSTMENT, DIAGNOSTICS
from ..results.forecast import FORECAST
from ..results.frames import wide
from ..results.judgment import report_dropped, typed_lines
from ..results.preview import Preview
from ..results.printing import published
from ..results.runs import FORECAST_TABLES, NamedForecast, project_of, restore
from ..results.schema import Tables
from ..results.suite import SUITE
from ..tasks.inputs import (
    check_economy,
    check_vintage,
    forecast_near_term,
    forecast_suite,
    load_track_record,
    take_quarters,
)
from ..textfiles import stamp
from ..warehouse.register import LATEST, Entry
from ..warehouse.sources.waiting import present_files
from .baseline import project_baseline

Made = TypeVar("Made")
# The settings on which neither the prepared data nor the near term and the suite depend.
_DOWNSTREAM = {"name", "round", "schedule", "model", "estimation", "groups", "evaluation", "report"}


class Previewer:
    """Each call reads the files afresh, and redoes only what their edits bear on."""

    def __init__(self, location: Location, quarter: str) -> None:
        self.location, self.quarter = location, parse_quarter(quarter)
        self._kept: dict[str, tuple[object, Any, list[Finding]]] = {}

    def latest_run(self) -> Entry:
        register = self._unless_changed("register", self._stamps(), self.location.warehouse.register)
        if entry := register.find(f"{self.quarter}@{LATEST}"):
            return entry
        fault = "has only withdrawn runs" if register.drafts(str(self.quarter)) else "has no run yet"
        raise InputError(
            f"Round {self.quarter} {fault}, and a preview starts from the data of one. "
            f"Run 'roundcast round {self.quarter}' first."
        )

    def __call__(self, project: ProjectFiles) -> Preview:
        """``project`` is newly made. Afterwards it says which files were read, even if one was at fault."""
        entry, quarter = self.latest_run(), self.quarter
        with gathered() as findings:
            base = self._unless_changed("run", entry.id, lambda: _Base(self.location, entry))
            require_sound(project, quarter)
            round_cutoff(project, quarter, entry.as_of)
            report_dropped(project, quarter)
            upstream = _upstream(project, quarter)
            reasons = self._outdated(entry, base, project, upstream)
            try:
                judgment, projection = project_baseline(*self._inputs(project, base, upstream), quarter)
            except InputError as error:  # such as a new series, which the run's data lack
                cure = [f"This is on the data of run {entry.id}.", said_outdated(reasons)] if reasons else []
                raise InputError("\n".join([str(error), *cure])) from None
            halt()
            new = NamedForecast(entry.name, projection, judgment.tunes, Tables())
            paths, shown = new.paths[list(projection.model.variables)], project.settings.report
            moved = preview.has_moved(base.paths, paths)
            causes = _causes(base, new, project) if moved else None
            _remark(base, project)
        old_shown, new_shown = (
            published(own.filter(items=shown.headline), shown) for own in (base.paths, paths)
        )
        return Preview(
            run=entry,
            project=project,
            projection=projection,
            old=old_shown,
            new=new_shown,
            moved=moved,
            causes=causes,
            outdated=said_outdated(reasons),
            findings=tuple(findings),
            typed=tuple(typed_lines(judgment.files, project.settings)),
        )

    def data_files(self, project: ProjectFiles) -> list[Path]:
        return [path for own in project.settings.source for path in present_files(own, self.location.root)]

    def _outdated(self, entry: Entry, base: "_Base", project: ProjectFiles, upstream: object) -> list[str]:
        cutoff = project.cutoff(self.quarter), project.settings.round.cutoff_day
        state = entry, upstream, cutoff, self._stamps(*self.data_files(project))
        return self._unless_changed("outdated", state, lambda: outdated(entry, base.project, project))

    def _inputs(
        self, project: ProjectFiles, base: "_Base", upstream: object
    ) -> tuple[Economy, Outlook, SuiteResult]:
        """All that comes before the judgment. The factor panel is read only if the suite must run."""
        quarter, pairs = self.quarter, reuse.pairs_drawn_on(project, self.quarter)
        record = base.run.lineage["track_record"]
        if any(model == COMBINATION for model, _ in pairs):
            record = record_for_weights(project, quarter)
        stored = not pairs or (
            record == base.run.lineage["track_record"]
            and reuse.suite_holds(base.tables, base.project, project, quarter, pairs)
        )
        wanted = (dataset.projection_series if stored else dataset.wanted_series)(project, quarter)
        key = base.run.id, wanted, upstream, self._stamps()
        data, prepared = self._unless_changed("data", key, lambda: base.prepare(project, wanted))
        economy = take_quarters(project, data, prepared, quarter)
        self._unless_changed("gates", key, lambda: check_economy(economy, data))
        halt()
        near_term = self._unless_changed("near term", key, lambda: forecast_near_term(economy))
        if stored:
            return economy, near_term, reuse.stored_points(base.tables, economy.known, pairs)
        part = reuse.part_of(project.settings.suite, pairs)
        suite = self._unless_changed(
            "suite",
            (key, part, record, object() if part.plugins else None),  # a plugin always runs again
            lambda: forecast_suite(economy, load_track_record(self.location, record, quarter), part),
        )
        return economy, near_term, suite

    def _unless_changed(self, name: str, inputs: object, make: Callable[[], Made]) -> Made:
        if name not in self._kept or self._kept[name][0] != inputs:
            with gathered() as findings:
                self._kept[name] = inputs, make(), findings
        _, made, findings = self._kept[name]
        report(*findings)
        return made

    def _stamps(self, *more: Path) -> list[object]:
        return [(path, stamp(path)) for path in (self.location.warehouse.path, *more)]


class _Base:
    """The run that a preview starts from."""

    def __init__(self, location: Location, entry: Entry) -> None:
        schemas = (*FORECAST_TABLES, ADJUSTMENT, DIAGNOSTICS, SUITE)
        self.entry, self.quarter = entry, pd.Period(entry.name, "Q")
        self.run = location.warehouse.load_run(entry.id, [own.name for own in schemas], missing_ok=True)
        self.tables, self.project = Tables(self.run.tables), project_of(self.run, location)
        self.paths = wide(self.tables[FORECAST])

    @cached_property
    def series(self) -> dict[str, SeriesOptions]:
        return dataset.wanted_series(self.project, self.quarter)

    @cached_property
    def forecast(self) -> NamedForecast:
        return restore(self.run, self.project.location)

    def prepare(self, project: ProjectFiles, wanted: Mapping[str, SeriesOptions]) -> tuple[Dataset, Prepared]:
        """The run's vintage under today's settings."""
        day = self.run.as_of
        assert day is not None
        vintage = project.location.warehouse.read(dataset.codes_to_read(project, wanted), day, self.run.pin)
        data = dataset.dataset_of(
            project, wanted, vintage, day, dataset.outlook_series(project, self.quarter)
        )
        check_vintage(project, data, project.settings.gates.stopping)
        seasons = reuse.stored_seasons(self.tables, self.series, wanted)
        return data, dataset.adjust_seasonally(data, seasons)


def _upstream(project: ProjectFiles, quarter: pd.Period) -> object:
    """All that the files say which can bear on the data, the near term or the suite."""
    settings = project.settings
    series = with_rates_known(settings, dataset.wanted_series(project, quarter), {})
    rest = settings.model_dump_json(exclude=_DOWNSTREAM)  # as text, since the order of keys counts
    return rest, series, list(project.panel.items()), settings.model.observe, settings.report.rate


def _causes(base: _Base, new: NamedForecast, project: ProjectFiles) -> pd.DataFrame | None:
    """A run that does not fit today's model goes unexplained, and stops nothing."""
    try:
        return preview.causes_by_edit(base.forecast, new, base.project, project)
    except InputError as error:
        warn("", f"The change cannot be split by cause. {error}")
        return None


def _remark(base: _Base, project: ProjectFiles) -> None:
    entry, cutoff = base.entry, project.cutoff(base.quarter)
    if cutoff != entry.as_of and cutoff_was_given(entry, base.project, project):
        note("", f"The preview keeps the run's --as-of {entry.as_of}. Without it a round takes {cutoff}.")
    if names := prepared_otherwise(base.series, project.series):
        note(
            "",
            f"The run's preparation of {listing(names, 5)} is out of date. The preview follows today's settings.",
        )

    def on_prices(files: ProjectFiles) -> list[TuneEntry]:
        written = (files.judgment(name).tune for name in (STANDING, judgment_file(base.quarter)))
        return [entry for own in written for entry in own if entry.component or entry.driver]

    if on_prices(project) != on_prices(base.project):
        note("", "Judgment on components shows here only as far as it reaches the model. A round splits it.")
