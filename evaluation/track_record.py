"""The evaluations whose errors a round may use: those of its very models, made without hindsight."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from ..forecast.inputs import inputs_of_run
from ..forecast.suite import pairs_drawn_on
from ..messages import findings
from ..messages.errors import RoundcastError, listing
from ..models.timeseries.combination import MIN_ERRORS
from ..models.timeseries.suite import COMBINATION
from ..project import definitions
from ..project.adopted import adopted_files, as_calibrated, seen_beyond
from ..project.definitions import Pair
from ..project.folder import Project
from ..project.inputs.plugins import plugin_hashes, run_plugins
from ..project.location import SETTINGS
from ..runs.facts import EvaluationFacts
from ..runs.run import Run, project_of
from ..runs.tables.evaluation import ORIGINS, POINTS
from ..runs.tables.schema import Tables
from ..warehouse.register import Entry

_CURE = "Run 'roundcast evaluate', and then the round again."


def record_for_weights(project: Project, quarter: pd.Period) -> str | None:
    """The id of the evaluation that weights the combination. Where the weights stay equal, a finding says why."""
    suite = project.settings.suite
    if len(suite.members) < 2 or not suite.targets:
        return None
    record, why_none = _choose(project, quarter, _Record.unfit_for_weights)
    if record is None:
        # A forecast that rests on the combination moves when its weights fall back to equal.
        moved = why_none and any(model == COMBINATION for model, _ in pairs_drawn_on(project, quarter))
        text = f"Its models have equal weights, since they have no track record. {why_none}".strip()
        (findings.warn if moved else findings.note)("The suite's combination", text, _CURE)
        return None
    origins = record.points.groupby("variable")["origin"].nunique()
    if short := [target for target in suite.targets if origins.get(target, 0) < MIN_ERRORS]:
        findings.note(
            "The suite's combination",
            f"Its models have equal weights for {listing(short)}, since their track record has fewer than "
            f"{MIN_ERRORS} origins before this round.",
            "Run 'roundcast evaluate' from an earlier origin.",
        )
    return record.run.id


def record_for_fan(project: Project, quarter: pd.Period) -> str | None:
    """The id of the evaluation whose errors set the fan's width, if the report asks for those."""
    if project.settings.report.fan != "errors":
        return None
    record, why_none = _choose(project, quarter, _Record.unfit_for_fan)
    if record is None:
        text = f"The fan rests on past errors, and the structural model has no track record. {why_none}"
        cure = "Run 'roundcast evaluate' first, or set fan = \"model\"."
        raise findings.Stopped([findings.Finding("stop", f"{SETTINGS}, report.fan", text.strip(), cure)])
    return record.run.id


@dataclass(frozen=True)
class _Record:
    """A stored evaluation beside today's ``project``. Each ``unfit`` method gives a reason, or nothing."""

    run: Run
    project: Project
    quarter: pd.Period

    @cached_property
    def then(self) -> Project:
        return project_of(self.run, self.project.location)

    @cached_property
    def points(self) -> pd.DataFrame:
        points = Tables(self.run.tables)[POINTS]
        return points[points["origin"] < str(self.quarter)]

    def unfit_for_weights(self) -> str:
        suite = self.project.settings.suite
        targets = set(suite.targets) & set(self.points["variable"])
        if not targets:
            return "The latest evaluation has none of the suite's targets."
        return self._changed([(name, target) for name in suite.members for target in sorted(targets)])

    def unfit_for_fan(self) -> str:
        facts, then, now = self.run.facts_as(EvaluationFacts), self.then, self.project
        if facts.reestimate:  # it stands for any estimate under the same priors, and for no calibration
            if not adopted_files(now):
                return "The latest evaluation estimated the model, and the round takes it as calibrated."
            then, now = as_calibrated(then), as_calibrated(now)
            if definitions.estimation(then) != definitions.estimation(now):
                return "The priors have changed since the latest evaluation."
        last = pd.Period(self.points["origin"].max(), "Q")
        pairs = definitions.drawn_on(now, last)
        if definitions.structural_model(then, last) != definitions.structural_model(now, last) or (
            pairs != definitions.drawn_on(then, last)
        ):
            return "Its equations, data, near term or standing judgment have changed since the latest evaluation."
        headline, horizon = set(now.settings.report.headline), now.settings.round.horizon
        if not headline <= set(then.settings.report.headline) or horizon > then.settings.round.horizon:
            return "The forecast table has gained a variable or a quarter since the latest evaluation."
        return self._changed(sorted(pairs))

    def _changed(self, pairs: Collection[Pair]) -> str:
        changed = [
            pair[0]
            for pair in pairs
            if definitions.suite_model(self.then, *pair) != definitions.suite_model(self.project, *pair)
        ]
        if names := list(dict.fromkeys(changed or self._changed_plugins(pairs))):
            return (
                f"These models or their series differ from those of the latest evaluation: {listing(names)}."
            )
        return ""

    def _changed_plugins(self, pairs: Collection[Pair]) -> Iterator[str]:
        """A plugin must have the same code, and still forecast what it did, whatever else it reads."""
        then = self.run.facts_as(EvaluationFacts).plugins
        now = plugin_hashes(self.project.settings.suite, self.project.location.root)
        for name in dict.fromkeys(name for name, _ in pairs if name in now):
            targets = tuple(target for model, target in pairs if model == name)
            if then.get(name) != now[name] or not self._forecasts_again(name, targets):
                yield name

    def _forecasts_again(self, name: str, targets: tuple[str, ...]) -> bool:
        """Whether the plugin gives what it gave from its last origin, on the data of that day."""
        project, suite = self.project, self.project.settings.suite
        points = self.points[(self.points["model"] == name) & self.points["variable"].isin(targets)]
        if points.empty:
            return False
        last = points["origin"].max()
        cutoff = Tables(self.run.tables)[ORIGINS].set_index("origin")["as_of"][last]
        known = inputs_of_run(
            project, replace(self.run, as_of=date.fromisoformat(cutoff)), pd.Period(last, "Q")
        ).known
        asked = {"models": {name: suite.models[name]}, "targets": targets}
        again = run_plugins(known, self.then.settings.suite.model_copy(update=asked), project.location.root)
        return all(
            (name, target) in again.densities
            and np.allclose(again.densities[name, target].point, rows["point"])
            for target, rows in points[points["origin"] == last].groupby("variable")
        )


def _choose(
    project: Project, quarter: pd.Period, unfit: Callable[[_Record], str]
) -> tuple[_Record | None, str]:
    """The fit one with the most origins before the round, and the newest of equals. Or why the latest is unfit."""
    warehouse = project.location.warehouse
    runs = map(Run.of, warehouse.load_runs(warehouse.evaluations(), [POINTS.name, ORIGINS.name]))
    records = [record for run in runs if len((record := _Record(run, project, quarter)).points)]
    if not records:
        return None, ""
    entries, reasons = warehouse.register().entries, {}
    for record in sorted(records, key=lambda record: -record.points["origin"].nunique()):
        if not (reason := _why_unfit(record, entries[record.run.id], unfit)):
            return record, ""
        reasons[record.run.id] = reason
    return None, reasons[records[0].run.id]


def _why_unfit(record: _Record, entry: Entry, unfit: Callable[[_Record], str]) -> str:
    """What is found in an evaluation's files and data does not concern the round."""
    facts = record.run.facts_as(EvaluationFacts)
    if entry.withdrawn_ingests:
        return "The latest evaluation saw data that have since been withdrawn."
    try:
        with findings.gathered():
            if not facts.reestimate and seen_beyond(record.then, pd.Period(facts.first, "Q")):
                return "The latest evaluation used estimates that had seen its outturns."
            return unfit(record)
    except RoundcastError:
        return "The latest evaluation cannot be set against today's models."
