"""A stage as a Prefect task, with our policy for retries. Only a flow imports this."""

from collections.abc import Callable, Sequence

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run
from prefect.states import Completed, State

from ..messages.errors import TransientError

RETRY_SECONDS = [2.0, 6.0, 18.0]


class Receipt:
    """Stands for a stage's result in Prefect, which would otherwise search through all that the result holds."""

    task_run = ""


def run_as_task(work: Callable[[], bool], name: str, title: str, after: Sequence[Receipt]) -> Receipt:
    """``work`` returns whether its result came from the cache. ``after`` are the task's edges in the graph."""

    receipt = Receipt()

    def run() -> State:
        receipt.task_run = str(task_run.id)
        return Completed(name="Cached" if work() else "Completed", data=receipt)

    task = Task(
        run,
        name=name,
        task_run_name=lambda: title,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_may_pass,
    )
    task(wait_for=list(after))
    return receipt


def _may_pass(_task: object, _run: object, state: State) -> bool:
    """Bad input fails at once."""
    return isinstance(state.result(raise_on_failure=False), TransientError)
