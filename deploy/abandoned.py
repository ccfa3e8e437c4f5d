"""Close the runs whose process was killed, which Prefect would show as running for ever."""

import time
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.states import Crashed

from ..project.location import Location
from ..tasks import liveness

GRACE_SECONDS = 10.0  # a run is "Running" a moment before it takes its lock, and a moment after it lets go
EVERY_SECONDS = 3.0
_WORKING = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
_MESSAGE = "Its process ended without a word. Its results are stored whole or not at all."


class Sweeper:
    """Prefect's runner watches the processes that it starts. This is for those of the command line, and for stages."""

    def __init__(self, client: PrefectClient) -> None:
        self._client = client
        self._missed_since = dict[UUID, float]()
        self._due = 0.0

    async def sweep(self) -> None:
        client = self._client
        now = time.monotonic()
        missed = {}
        if now < self._due:
            return
        self._due = now + EVERY_SECONDS
        commands = FlowRunFilter.model_validate({"state": _WORKING, "deployment_id": {"is_null_": True}})
        for run in await client.read_flow_runs(flow_run_filter=commands):
            # Every flow of ours has this parameter. Another project's may have been pointed at this server.
            if not isinstance(folder := run.parameters.get("folder"), str):
                continue
            if not liveness.is_alive(location := Location(Path(folder)), run.id):
                missed[run.id] = self._missed_since.get(run.id, now)
                if now - missed[run.id] > GRACE_SECONDS:
                    await client.set_flow_run_state(run.id, Crashed(message=_MESSAGE))
                    liveness.forget(location, run.id)
        self._missed_since = missed

        ended = FlowRunFilter.model_validate({"state": {"type": {"any_": ["CRASHED", "CANCELLED"]}}})
        working = TaskRunFilter.model_validate({"state": _WORKING})
        for task in await client.read_task_runs(flow_run_filter=ended, task_run_filter=working):
            await client.set_task_run_state(task.id, Crashed(message=_MESSAGE), force=True)
