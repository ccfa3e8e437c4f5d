"""Why two runs differ."""

from ..project.location import Location
from ..results.runs import EARLIER_ROUNDS, NewRun, project_of, told_apart
from ..tasks.inputs import load_forecast
from ..tasks.projection import explain_in_full
from ..tasks.stage import flow
from ..warehouse.runs import new_run_id
from .storing import Outcome, store_and_report


@flow("compare", run_name="{old} to {new}")
def comparison(folder: str, old: str, new: str, author: str = "") -> Outcome:
    """Decompose New minus Old. Six quarters apart, this is the inflation forecast evaluation."""
    return store_and_report(compute_comparison(Location.of(folder), old, new), author=author)


def compute_comparison(location: Location, old: str, new: str) -> NewRun:
    (earlier, before), (later, after) = load_forecast(location, old), load_forecast(location, new)
    project, against = project_of(later, location), "other"
    if after.projection.first == before.projection.first + EARLIER_ROUNDS["evaluation"]:
        against = "evaluation"
    elif later.kind == "scenario" and earlier.id in later.parents:
        against = "baseline"
    tables = explain_in_full(before, after, against, project.settings.reporting)
    facts: dict[str, object] = {
        "pseudo_real_time": any(run.lineage["pseudo_real_time"] for run in (earlier, later))
    }
    facts |= {"titles": titles} if (titles := told_apart(earlier, later)) else {}
    name, parents = f"{earlier.name}..{later.name}", (earlier.id, later.id)
    return NewRun(new_run_id(), "comparison", name, project, later.as_of, later.pin, parents, facts, [tables])
