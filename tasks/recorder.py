"""Run a flow's stages as Prefect tasks, under our policy for retries and caching, and keep their lineage.

Prefect draws an edge where a task is passed the very object that another returned. The lineage is read from
those same edges.
"""

import inspect
import logging
import time
from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE, CachePolicy
from prefect.client.schemas.objects import TaskRun
from prefect.runtime import flow_run
from prefect.serializers import Serializer
from prefect.states import State
from prefect.transactions import get_transaction
from prefect.utilities.annotations import opaque

from ..errors import TransientError
from ..findings import gathered, report
from .caching.fingerprint import cache_key, fingerprint, remember
from .caching.store import LIMIT, Cache, pack, unpack
from .tally import own_parts

log = logging.getLogger("roundcast")

RETRY_SECONDS = [2.0, 6.0, 18.0]


@dataclass
class ContentAndCode(CachePolicy):
    """Prefect's own policies either hold the run's id or miss a change in the code that a task calls.

    The key is made beforehand, since Prefect would answer a fault in making it by quietly not caching.
    """

    key: str = ""

    def compute_key(self, *_: Any, **__: Any) -> str:
        return self.key


class Checksummed(Serializer):
    """Prefect recomputes a result that does not load, but would not notice a changed byte in its own pickles."""

    type: str = "roundcast"

    def dumps(self, obj: Any) -> bytes:
        return b64encode(pack(obj))

    def loads(self, blob: bytes) -> Any:
        return unpack(b64decode(blob))


class Recorder:
    """``stages`` has an entry for each that finished, in order."""

    def __init__(self, cache: Cache) -> None:
        self.cache, self.flow_run, self.stages = cache, flow_run.id, list[dict[str, Any]]()
        self._began = time.time()
        self._results: dict[int, object] = {}  # by id, which no other object can have while these are kept

    def run(
        self,
        name: str,
        part: str,
        function: Callable[..., Any],
        args: Sequence[Any],
        kwargs: Mapping[str, Any],
        lasts: Callable[[Any], bool] | None,
    ) -> Any:
        """Without ``lasts`` the stage is not cached."""
        started, title, called = time.perf_counter(), f"{name} ({part})" if part else name, list[bool]()
        entry: dict[str, Any] = {"stage": name, "part": part, "key": None}
        options: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
        if lasts:
            arguments = inspect.signature(function).bind(*args, **kwargs).arguments
            entry["inputs"] = {argument: fingerprint(value) for argument, value in arguments.items()}
            entry["key"] = cache_key(function, entry["inputs"])
            options = {"cache_policy": ContentAndCode(key=entry["key"]), "persist_result": True}
            options |= {"result_storage": self.cache.folder, "result_serializer": Checksummed()}
        was_there = lasts and self.cache.touch(entry["key"])

        @wraps(function)
        def work(*args: Any, **kwargs: Any) -> list[Any]:
            called.append(True)
            with gathered() as findings:
                result = function(*args, **kwargs)
            if lasts and not lasts(result) and (transaction := get_transaction()):
                transaction.write_on_commit = False
            # Prefect knows a task by what it returns, and by that thing's own items.
            made = own_parts(result, {*map(id, [*args, *kwargs.values()]), *self._results})
            return [fingerprint(result) if lasts else None, result, findings, *made]

        def may_pass(_task: object, _run: object, state: State) -> bool:
            """Bad input fails at once. A fault before the call is an entry that another process has just removed."""
            return not called or isinstance(state.result(raise_on_failure=False), TransientError)

        def note(_task: object, run: TaskRun, state: State) -> None:
            sources = {str(getattr(source, "id", "")) for own in run.task_inputs.values() for source in own}
            after = [other["stage"] for other in self.stages if other["task_run"] in sources]
            entry.update(task_run=str(run.id), after=list(dict.fromkeys(after)))
            entry["cached"] = state.name == "Cached"

        options |= {"retries": len(RETRY_SECONDS), "retry_delay_seconds": RETRY_SECONDS}
        options |= {"retry_condition_fn": may_pass, "on_completion": [note]}
        own = Task(work, name=name, task_run_name=lambda: title, **options)
        returned = own(*map(self._sealed, args), **{key: self._sealed(x) for key, x in kwargs.items()})
        self._results |= {id(value): value for value in (returned, *returned)}
        if lasts:
            remember(returned[1], returned[0])
        report(*returned[2])
        seconds = round(time.perf_counter() - started, 3)
        self.stages.append(entry | {"output": returned[0], "seconds": seconds})
        if was_there and not entry["cached"]:
            log.warning("The cache entry of '%s' was damaged, and has been recomputed.", title)
        elif lasts and lasts(returned[1]) and not self.cache.touch(entry["key"]):
            log.warning("'%s' was not cached in %s. Check its rights and the disk.", title, self.cache.folder)
        log.info("%-28s %s", title, "from the cache" if entry["cached"] else f"{seconds:.1f} s")
        return returned[1]

    def close(self) -> None:
        """Bound the cache. What this run used is kept in any case, so that a long evaluation can resume."""
        self.cache.prune(before=self._began - 2, keep=LIMIT)  # some file systems round times to two seconds

    def _sealed(self, value: Any) -> Any:
        """Prefect would walk through all that an argument holds. It needs only to find the results in sequences."""
        if id(value) in self._results or not isinstance(value, list | tuple):
            return opaque(value)
        return getattr(value, "_make", type(value))(map(self._sealed, value))
