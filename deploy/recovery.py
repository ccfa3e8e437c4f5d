"""After a restart, close the runs that were interrupted and make up for those that were missed."""

import logging
from collections.abc import Mapping
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Crashed, Scheduled

from ..project.location import Location
from .schedules import Diary

log = logging.getLogger("roundcast")
MISSED = "missed"  # the tag of a run that makes up for missed rounds


async def recover(client: PrefectClient, ids: Mapping[str, UUID], location: Location, diary: Diary) -> None:
    """Close interrupted runs, keep one late ingest, and put one run in the place of all late rounds."""
    for deployment in ids.values():
        for run in await _runs(client, deployment, "PENDING", "RUNNING", "CANCELLING"):
            await client.set_flow_run_state(run.id, Crashed(message="The service stopped."), force=True)

    # Planned first, so that no due time can fall between what Prefect plans and what is made up for.
    rounds = ids["scheduled round"]
    await client.request("POST", "/deployments/{id}/schedule", path_params={"id": rounds}, json={})
    now = datetime.now(UTC)
    ingests = await _runs(client, ids["ingest"], "SCHEDULED", until=now)
    late = await _runs(client, rounds, "SCHEDULED", until=now)
    for run in [*[run for run in ingests if run.auto_scheduled][:-1], *filter(is_automatic, late)]:
        await client.delete_flow_run(run.id)

    if (owed := diary.owed(now)) and not await pass_over_if_paused(client, rounds, location):
        log.info("Making up for the round due on %s.", " and on ".join(f"{time:%Y-%m-%d}" for time in owed))
        await client.create_flow_run_from_deployment(
            rounds, state=Scheduled(scheduled_time=owed[-1].astimezone(UTC)), tags=[MISSED]
        )


async def pass_over_if_paused(client: PrefectClient, rounds: UUID, location: Location) -> bool:
    """A round that falls due while its schedule is switched off in the UI is not owed."""
    now = datetime.now(UTC)
    if not Diary.read(location).owed(now) or await _runs(client, rounds, "PENDING", "RUNNING"):
        return False
    deployment = await client.read_deployment(rounds)
    if paused := deployment.paused or not any(schedule.active for schedule in deployment.schedules):
        Diary.read(location).settle(location, now)
    return paused


def is_automatic(run: FlowRun) -> bool:
    """Whether the schedule started it. A retry is a person's doing."""
    return (run.auto_scheduled or MISSED in run.tags) and run.run_count <= 1


async def _runs(
    client: PrefectClient, deployment: UUID, *states: str, until: datetime | None = None
) -> list[FlowRun]:
    wanted = {
        "deployment_id": {"any_": [deployment]},
        "state": {"type": {"any_": states}},
        "expected_start_time": {"before_": until},
    }
    return await client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(wanted), sort=FlowRunSort.EXPECTED_START_TIME_ASC
    )
