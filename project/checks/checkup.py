"""``roundcast check``: all that would stop a round, found without running one."""

import tomllib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain
from typing import Any

import pandas as pd

from ... import limits
from ...errors import InputError, suggest
from ...findings import gathered, of_severity, so_far
from ...models.judgment.layers import latest_bounds
from ...models.languages import read_model
from ...models.near_term.monthly import MonthlyGap
from ...models.structural.model import LinearModel
from ...models.structural.project.bounds import Sides
from ...models.structural.project.forecast import forecast
from ...models.structural.solve.solution import solve
from ...models.timeseries.suite import COMBINATION
from ..commentary import COMMENTARY_FILE, misnamed_commentary
from ..files import without_faults
from ..folder import STANDING, ProjectFiles
from ..inputs.economy import Economy
from ..inputs.plugins import imported_anew
from ..judgment.entries import is_dated
from ..judgment.expansion import by_entry
from ..judgment.units import bounds_of
from ..location import SETTINGS
from ..settings import OWN_METHODS, Settings
from .calibration import model_warnings
from .coverage import check_data
from .estimation import require_estimable
from .evaluation import evaluation_faults
from .findings import Findings
from .misnamed import ROUND_FILE, misnamed_judgment
from .references import faults


def check_project(
    project: ProjectFiles, as_of: date | None, rehearse: Callable[[Economy], object] = lambda _: None
) -> tuple[list[str], list[str]]:
    """Faults and notes, for the round whose cutoff is ``as_of``, or else this quarter's.

    ``rehearse`` is given that round's data if nothing is wrong so far, to find what only a forecast can.
    """
    with gathered() as findings:
        faults, notes = _check(project, as_of, rehearse)
    faults += map(str, of_severity(findings, "stop"))
    notes += (str(finding) for finding in findings if finding.severity != "stop")
    return list(dict.fromkeys(faults)), list(dict.fromkeys(notes))


def _check(
    project: ProjectFiles, as_of: date | None, rehearse: Callable[[Economy], object]
) -> tuple[list[str], list[str]]:
    found, root = Findings(), project.location.root
    project = ProjectFiles(root)  # a copy of our own, since its settings may be mended below
    names = (f"judgment/{path.name}" for path in sorted(root.glob("judgment/*")))
    rounds = {match[0]: pd.Period(match[1], "Q") for match in map(ROUND_FILE.fullmatch, names) if match}

    if not found.attempt(lambda: project.settings) and not found.attempt(_mend, project):
        _check_without_settings(project, list(rounds), found)
    else:
        found.faults += faults(project, list(rounds))
        model = found.attempt(project.model)
        if model and model.notice:
            found.notes.append(model.notice)
        found.gather(_suite_faults(project))
        found.gather(evaluation_faults(project))
        if model and (project.settings.estimation.model_fields_set or project.settings.evaluation.reestimate):
            found.attempt(require_estimable, project)
        _check_plugins(project, found)
        quarter, economy = check_data(project, model, as_of, found)
        if model:
            files = dict.fromkeys([STANDING, *project.scenario_files()], quarter) | rounds
            for name, first in files.items():
                if not any(fault.startswith(name) for fault in found.faults):
                    found.attempt(_rehearse, project, model, name, first - 1)
            # Faulty data or tunes would make any model look bad.
            economy = None if found.faults or of_severity(so_far(), "stop") else economy
            found.notes += model_warnings(project, model, economy)
            if economy:
                found.attempt(rehearse, economy)
    found.faults += map(str, misnamed_judgment(root))
    found.notes += misnamed_commentary(root)
    for path in sorted(root.glob("*/*.md")):
        if COMMENTARY_FILE.fullmatch(path.relative_to(root).as_posix()):
            found.notes += own.doubts if (own := found.attempt(project.commentary, path.stem)) else ()
    return list(dict.fromkeys(found.faults)), list(dict.fromkeys(found.notes))


def _raw_settings(project: ProjectFiles) -> dict[str, Any]:
    try:
        return tomllib.loads(project.text(SETTINGS))
    except (InputError, tomllib.TOMLDecodeError, RecursionError):
        return {}


def _mend(project: ProjectFiles) -> Settings | None:
    """Carry on without the faulty keys, if they all have defaults, so that a slip there hides nothing else."""
    # Without a whole table, all that refers to it would seem wrong too.
    if mended := without_faults(_raw_settings(project), Settings):
        project.settings = mended
    return mended


def _check_without_settings(project: ProjectFiles, rounds: Sequence[str], found: Findings) -> None:
    table = _raw_settings(project).get("model")
    table = table if isinstance(table, dict) else {}
    path = project.location.root / str(table.get("file", "model.mod"))
    given = table.get("parameters")
    values = {k: v for k, v in given.items() if isinstance(v, int | float)} if isinstance(given, dict) else {}
    named = table.get("parameter_file", [])
    files = [project.location.root / str(own) for own in (named if isinstance(named, list) else [named])]
    if path.is_file():
        found.attempt(lambda: solve(read_model(path, values, files)))
    for name in [STANDING, *rounds, *project.scenario_files()]:
        found.attempt(project.tunes, name)
    found.notes.append(f"The data, and the names that tunes use, can be checked once {SETTINGS} is right.")


def _suite_faults(project: ProjectFiles) -> Iterator[str]:
    """A round would go on without such a model, so ``faults`` lets these pass."""
    suite = project.settings.suite
    for name, model in suite.models.items():
        sizes = getattr(model, "sizes", {}).values()
        drivers = model.inputs() if isinstance(model, MonthlyGap) else ()
        for series in chain(getattr(model, "series", ()), drivers, *sizes):
            if series not in project.series:
                cure = suggest(series, project.series)
                yield f"{SETTINGS}, suite.models.{name}: there is no [series] table '{series}'. {cure}"
        if (model.kind == "favar" or (model.kind == "direct" and model.factors)) and not project.panel:
            yield f"{SETTINGS}, suite.models.{name}: it uses factors. Add a [panel], or remove the model."
    if suite.models and not suite.targets:
        yield f"{SETTINGS}, suite: its models have nothing to forecast. List series in targets."
    for name, entry in project.settings.near_term.items():
        from_suite = entry.method in {*suite.models, COMBINATION} - {*OWN_METHODS}
        if from_suite and entry.series not in suite.targets:
            yield f"{SETTINGS}, near_term.{name}: the suite does not forecast '{entry.series}'. Add it to targets."


def _check_plugins(project: ProjectFiles, found: Findings) -> None:
    suite = project.settings.suite
    with imported_anew(suite, project.location.root):
        for name, plugin in suite.plugins.items():
            found.attempt(plugin.load, place=f"{SETTINGS}, suite.models.{name}")


def _rehearse(project: ProjectFiles, model: LinearModel, name: str, last: pd.Period) -> None:
    """Impose a file's tunes on an empty history. Whether their dates and shocks work does not depend on data."""
    horizon, entries = project.settings.round.horizon, project.tunes(name).tunes(name).values()
    start = min(pd.Period(project.settings.model.start or last - 160, "Q"), last - 1)
    zeros = pd.Series(0.0, pd.period_range(start, last + limits.HORIZON))
    # The span of a series is known only at a cutoff, and dated standing judgment waits until it is history.
    rehearsed = [
        tune
        for entry, tunes in by_entry(
            entries, name, last, horizon, lambda *_: zeros, settings=project.settings
        )
        if not (entry.component or entry.driver or entry.series or (name == STANDING and is_dated(entry)))
        for tune in tunes
    ]
    if rehearsed:
        nothing = pd.DataFrame({model.variables[0]: {start - 1: 0.0}}, pd.period_range(start - 1, last))
        forecast(solve(replace(model, exact=None, logs=(), unobservable={})), nothing, rehearsed, horizon)
    if bounds := latest_bounds(bounds_of(project.tunes(name), name, project.settings)):
        Sides(solve(model), bounds)
