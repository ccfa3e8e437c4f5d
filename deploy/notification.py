"""Tell someone that a scheduled run failed, through the Prefect block that the project names."""

import os
from inspect import isawaitable

from prefect import Flow
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun
from prefect.logging.loggers import flow_run_logger
from prefect.states import State
from prefect.utilities.urls import url_for

from ..project.location import SETTINGS, Location
from . import environment
from .recovery import is_automatic
from .schedules import Diary

AFTER_ROUND = "after-round"  # the tag of an evaluation that a scheduled round started


async def notify(flow: Flow, flow_run: FlowRun, state: State) -> None:
    """The message leaves the machine, so it has a link to the run and nothing of the error, which may quote data."""
    block = Diary.read(Location.of(os.environ[environment.PROJECT])).schedule.notify
    if not (block and (is_automatic(flow_run) or AFTER_ROUND in flow_run.tags)):
        return
    subject, due = f"Roundcast: the scheduled {flow.name} failed", flow_run.expected_start_time
    body = f"{subject}. It was due at {due:%Y-%m-%d %H:%M %Z}. See {url_for(flow_run)}"
    try:
        if isawaitable(sending := (await Block.aload(block)).notify(body, subject)):  # type: ignore[attr-defined]
            await sending
    except Exception as error:  # its text may hold the block's secret address
        flow_run_logger(flow_run, flow).error(
            "%s, schedule.notify: no message went through '%s' (%s). Check that block in the UI.",
            *(SETTINGS, block, type(error).__name__),
        )
