"""Why two runs differ."""

from ..forecast.comparison import explain_in_full
from ..forecast.stored import load_forecast
from ..project.location import Location
from ..runs.earlier import EARLIER_ROUNDS
from ..runs.facts import ComparisonFacts
from ..runs.run import Run, project_of
from ..runs.tables.comparison import REVIEW
from ..tasks.stage import flow
from .storing import Outcome, store_and_report


@flow("compare", run_name="{old} to {new}")
def comparison(folder: str, old: str, new: str, author: str = "") -> Outcome:
    """Decompose New minus Old. Six quarters apart, this is the review of the old forecast."""
    location = Location.of(folder)
    return store_and_report(location, compute_comparison(location, old, new), author=author)


def compute_comparison(location: Location, old: str, new: str) -> Run:
    (earlier, before), (later, after) = load_forecast(location, old), load_forecast(location, new)
    against = "other"
    if after.projection.first == before.projection.first + EARLIER_ROUNDS[REVIEW]:
        against = REVIEW
    elif later.kind == "scenario" and earlier.id in later.parents:
        against = "baseline"
    tables = explain_in_full(before, after, against, project_of(later, location).settings.reporting)
    facts = ComparisonFacts(
        project=later.facts.project,
        files=later.facts.files,
        pseudo_real_time=earlier.facts.pseudo_real_time or later.facts.pseudo_real_time,
        titles=_told_apart(earlier, later),
    )
    name, parents = f"{earlier.name}..{later.name}", (earlier.id, later.id)
    return Run("comparison", name, later.as_of, later.pin, parents, facts, tables.frames)


def _told_apart(old: Run, new: Run) -> list[str]:
    """Titles for two runs of one name, if drafts differ in label or scenarios in author."""
    tags = [run.label if run.kind == "round" else run.author for run in (old, new)]
    distinct = old.name == new.name and tags[0] != tags[1]
    return [f"{old.name}@{tag}" if tag else old.name for tag in tags] if distinct else []
