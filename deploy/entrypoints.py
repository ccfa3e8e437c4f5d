"""The flows that the service deploys. Each turns a form or a scheduled time into a call of one of ``flows``.

Their docstrings are what the UI says of them. They import the numerics when they run, so the runner stays small.
"""

import logging
import os
from collections.abc import Callable
from datetime import date, datetime
from typing import Any

from filelock import FileLock
from prefect import Flow, flow
from prefect.client.orchestration import get_client
from prefect.deployments import run_deployment
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from ..errors import InputError, RoundcastError
from ..project.folder import ProjectFiles
from ..project.location import Location
from ..tasks.report import show_mistake
from . import environment, scenario_form
from .notification import AFTER_ROUND, notify
from .recovery import is_automatic
from .schedules import Diary, round_at

log = logging.getLogger("roundcast")


def _deployed(name: str) -> Callable[[Callable[..., State]], Flow]:
    return flow(
        name=name, validate_parameters=False, persist_result=False, on_failure=[notify], on_crashed=[notify]
    )


@_deployed("scenario")
def scenario(
    baseline: str = "",
    name: str = "",
    saved: str = "",
    tunes: list[dict[str, Any]] | None = None,
    parameters: list[dict[str, Any]] | None = None,
    keep_history: bool = False,
) -> State:
    """Change a stored forecast and see the difference. Choose Run, then Custom run. The result is under Artifacts."""

    def work(location: Location) -> None:
        from ..flows.scenario import scenario_run

        filled = {
            "baseline": baseline,
            "name": name,
            "saved": saved,
            "tunes": tunes,
            "parameters": parameters,
            "keep_history": keep_history,
        }
        base, called, changes, source = scenario_form.read(location, filled)
        _rename(f"{base}: {called}")
        scenario_run.fn(str(location.root), base, called, changes, source)

    return _explained(work)


@_deployed("compare")
def compare(old: str = "", new: str = "") -> State:
    """Explain the difference between two stored forecasts. The result is under Artifacts."""

    def work(location: Location) -> None:
        from ..flows.comparison import comparison

        if not (old and new):
            raise InputError("Choose both forecasts, the old and the new.")
        _rename(f"{old} to {new}")
        comparison.fn(str(location.root), str(old), str(new))

    return _explained(work)


@_deployed("round")
def round_now(quarter: str = "", as_of: str = "") -> State:
    """Ingest, then run a projection round."""

    def work(location: Location) -> None:
        try:
            cutoff = date.fromisoformat(str(as_of).strip()) if as_of else None
        except ValueError:
            raise InputError(f"'{as_of}' is not a date. Write it like 2026-08-15.") from None
        due = flow_run.scheduled_start_time
        _round(location, str(quarter or round_at(ProjectFiles(location.root), due)[0]), cutoff)

    return _explained(work)


@_deployed("round")
def scheduled_round() -> State:
    """The round of the quarter in which it is scheduled, after any that were missed."""
    location, due, states = _location(), flow_run.scheduled_start_time, []
    with get_client(sync_client=True) as client:
        automatic = is_automatic(client.read_flow_run(flow_run.id))
    with FileLock(location.state / "schedule.lock"):
        diary = Diary.read(location)
        for time in diary.owed(due, itself=True) if automatic else [due]:
            states.append(_explained(lambda location, time=time: _round_due(location, time)))  # type: ignore[misc]
            if automatic:
                Diary.read(location).settle(location, time)
    if diary.schedule.evaluate and any(state.is_completed() for state in states):
        run_deployment("evaluation/evaluation", timeout=0, as_subflow=False, tags=[AFTER_ROUND])
    if failures := [str(state.message) for state in states if state.is_failed()]:
        return Failed(message="\n".join(failures))
    return Completed() if states else Completed(name="Skipped", message="This round has had its turn.")


@_deployed("ingest")
def ingest() -> State:
    """Store what the project's sources have published."""

    def work(location: Location) -> None:
        from ..flows.ingest import ingest

        ingest.fn(str(location.root))

    return _explained(work)


@_deployed("evaluation")
def evaluation() -> State:
    """Score the forecasts from past origins, over the span in the project's settings."""

    def work(location: Location) -> None:
        from ..flows.evaluation import evaluation

        evaluation.fn(str(location.root))

    return _explained(work)


DEPLOYMENTS: dict[str, Flow] = {
    "scenario": scenario,
    "compare": compare,
    "round": round_now,
    "scheduled round": scheduled_round,
    "ingest": ingest,
    "evaluation": evaluation,
}


def _location() -> Location:
    return Location.of(os.environ[environment.PROJECT])


def _explained(work: Callable[[Location], None]) -> State:
    """A mistake ends the run with its message, on the run's page."""
    environment.adopt_process()
    log.setLevel(logging.INFO)
    try:
        work(_location())
    except RoundcastError as error:
        log.error("%s", error)
        show_mistake(str(error))
        return Failed(message=str(error))
    return Completed()


def _round_due(location: Location, due: datetime) -> None:
    quarter, cutoff = round_at(ProjectFiles(location.root), due)
    _round(location, str(quarter), cutoff)


def _round(location: Location, quarter: str, cutoff: date | None) -> None:
    from ..flows.round import projection_round

    _rename(quarter)
    projection_round.fn(str(location.root), quarter, cutoff)


def _rename(name: str) -> None:
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(flow_run.id, name[:200])
