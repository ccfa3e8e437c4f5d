"""A process that has done its imports and waits for the service's next run. Each run still has a process to itself."""

import asyncio
import gc
import json
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

from . import internals

# The next one's imports would slow a short run down, so they wait this long, or until the run ends.
HEAD_START_SECONDS = 5.0
_FLOWS = ("round", "comparison", "monitor", "decisions", "ingest")


class Standby:
    """The runner's side. A run that finds none waiting gets a new process."""

    def __init__(self) -> None:
        self._waiting: asyncio.Task[asyncio.subprocess.Process] | None = None

    def prepare(self) -> None:
        self._waiting = self._waiting or asyncio.create_task(_start())

    async def run(
        self, *, env: Mapping[str, str], task_status: Any, task_status_handler: Callable[[Any], Any], **_: Any
    ) -> asyncio.subprocess.Process:
        """Hand over a run, which its environment names, and return the process once it has ended."""
        waiting, self._waiting = self._waiting, None
        process = await (waiting or _start())
        if not _hand_over(process, env):  # it has died in waiting
            _hand_over(process := await _start(), env)
        task_status.started(task_status_handler(process))
        timer = asyncio.get_running_loop().call_later(HEAD_START_SECONDS, self.prepare)
        try:
            await process.wait()
        finally:
            timer.cancel()
            with suppress(ProcessLookupError):
                process.terminate()  # if the runner is stopping
        self.prepare()
        return process


async def _start() -> asyncio.subprocess.Process:
    """In the runner's group of processes, which ends with the runner."""
    command = [sys.executable, "-m", __name__]
    return await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.PIPE, stdout=sys.stderr)


def _hand_over(process: asyncio.subprocess.Process, variables: Mapping[str, str]) -> bool:
    assert process.stdin
    if process.returncode is not None:
        return False
    process.stdin.write(json.dumps(dict(variables)).encode())
    process.stdin.close()
    return True


def _wait_and_run() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)
    for name in ("deploy.entrypoints", "tasks.prefect_task", *(f"flows.{flow}" for flow in _FLOWS)):
        import_module(f"..{name}", __package__)
    from ..tasks.caching.fingerprint import versions

    versions()  # of the libraries that are loaded, even if others are installed while this waits
    internals.load_engine()
    gc.freeze()
    if variables := sys.stdin.read():
        os.environ.update(json.loads(variables))
        internals.run_engine()


if __name__ == "__main__":
    _wait_and_run()
