"""The part of the suite that judgment draws on. The rest is only a cross-check, and takes most of a round's time."""

from collections.abc import Collection, Iterable

import pandas as pd

from ..models.timeseries.suite import COMBINATION, Suite, SuiteResult
from ..project.definitions import Pair
from ..project.folder import STANDING, Project, judgment_file
from ..project.inputs.prepared import Inputs
from ..project.judgment.entries import TuneEntry
from ..project.settings import OWN_METHODS
from ..runs.tables.schema import Tables
from ..tasks.time_series import forecast_suite


def pairs_drawn_on(project: Project, quarter: pd.Period) -> list[Pair]:
    """The suite's forecasts that the near term or a round's judgment takes its values from."""
    settings = project.settings
    near_term = (entry for entry in settings.near_term.values() if entry.method not in OWN_METHODS)
    tunes = [*project.judgment(STANDING).tune, *project.judgment(judgment_file(quarter)).tune]
    pairs = {(entry.method, entry.series) for entry in near_term if entry.series in settings.suite.targets}
    return sorted({*pairs, *pairs_of(project, tunes)})


def pairs_of(project: Project, tunes: Iterable[TuneEntry]) -> list[Pair]:
    """The same for any tunes."""
    targets = project.settings.suite.targets
    return sorted(
        {(tune.suite, tune.series) for tune in tunes if tune.suite and tune.series and tune.series in targets}
    )


def suite_for(project: Project, inputs: Inputs, pairs: Collection[Pair], record: Tables) -> SuiteResult:
    """These forecasts. Each model has its own draws, so they are those of the whole suite."""
    return forecast_suite(project, inputs, part_of(project.settings.suite, pairs), record)


def part_of(suite: Suite, pairs: Collection[Pair]) -> Suite:
    """No more of the suite than gives these forecasts."""
    names, targets = {model for model, _ in pairs}, tuple(dict.fromkeys(target for _, target in pairs))
    combine = suite.members if COMBINATION in names else ()
    models = {name: model for name, model in suite.models.items() if name in names or name in combine}
    return suite.model_copy(update={"models": models, "targets": targets, "combine": combine})
