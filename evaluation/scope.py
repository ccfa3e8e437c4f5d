"""What an evaluation covers, given a project's settings."""

from collections.abc import Iterator

import pandas as pd

from ..estimation.scope import require_estimable
from ..messages.errors import InputError, suggest
from ..project.adopted import as_calibrated, seen_beyond
from ..project.checks.references import require_sound
from ..project.files import parse_quarter
from ..project.folder import STANDING, Project
from ..project.location import SETTINGS
from ..project.settings import BENCHMARKS, KEPT_NAMES, evaluated_suite
from ..project.texts import StoredTexts

Span = tuple[pd.Period | None, pd.Period | None]
_USUAL_INTERVAL = 8


def evaluated_project(project: Project) -> Project:
    """A checked copy that needs no folder, and holds no round's judgment and no scenario."""
    require_sound(project)
    if faults := list(evaluation_faults(project)):
        raise InputError("\n".join(faults))
    settings = project.settings
    names = (SETTINGS, *project.model_files(), settings.panel.legend, settings.basket.items, STANDING)
    kept = {name: text for name, text in project.files.items() if name in names}
    return Project(StoredTexts(project.location, kept), settings)


def stated_span(project: Project, first: str | None, last: str | None) -> Span:
    """The first and last origin, where the command or else the settings state them."""
    chosen, now = project.settings.evaluation, pd.Period(project.today(), "Q")
    texts = (first or chosen.first, last or chosen.last)
    start, end = (parse_quarter(text) if text else None for text in texts)
    return checked_span(start, end, now)


def checked_span(start: pd.Period | None, end: pd.Period | None, now: pd.Period) -> Span:
    """``now`` is the latest origin that there can be."""
    for origin in (start, end):
        if origin and origin > now:
            raise InputError(f"The origin {origin} is still to come. Choose {now} or earlier.")
    if start and end and start > end:
        raise InputError(f"The first origin, {start}, is after the last, {end}. Give both --from and --to.")
    return start, end


def estimation_interval(project: Project, stated: int | None) -> int | None:
    """The origins from one estimation to the next, if the command or else the settings state it. 0 is never."""
    every = project.settings.evaluation.reestimate if stated is None else stated
    if every is not None and every < 0:
        raise InputError(
            f"The model cannot be estimated every {every} origins. Give 1 or more, or 0 for never."
        )
    if every:
        require_estimable(as_calibrated(project))
    return every


def usual_interval(project: Project, first: pd.Period) -> int:
    """Where none is stated, estimates that saw the origins from ``first`` are made again, if there are priors."""
    if not seen_beyond(project, first):
        return 0
    try:
        require_estimable(as_calibrated(project))
    except InputError:  # the run is then in sample, and says so
        return 0
    return _USUAL_INTERVAL


def evaluation_faults(project: Project) -> Iterator[str]:
    settings, place = project.settings, f"{SETTINGS}, evaluation"
    chosen, models = settings.evaluation, settings.suite.models
    for name in chosen.targets:
        if name not in project.series:
            yield f"{place}.targets: there is no [series] table '{name}'. {suggest(name, project.series)}"
    for role in BENCHMARKS:
        if (name := getattr(chosen, role)) != role and name not in models:
            yield f"{place}.{role}: the suite has no model '{name}'. {suggest(name, models)}"
    suite = evaluated_suite(settings)
    for name, outside in chosen.outside.items():
        if name in (*suite.models, *KEPT_NAMES):
            yield f"{place}.outside.{name}: one of our own forecasts has that name. Rename it."
        for target in outside.series:
            if target not in suite.targets:
                yield f"{place}.outside.{name}.series: '{target}' is not a target. {suggest(target, suite.targets)}"
