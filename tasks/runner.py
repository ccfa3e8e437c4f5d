"""The one runner of stages: it caches their results, gathers their findings and keeps their lineage.

Inside a flow each stage is also a Prefect task. The task waits for those that the lineage names before it, so
Prefect's graph and the lineage cannot differ.
"""

import dataclasses
import inspect
import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from ..messages.findings import Finding, gathered, report
from ..runs.facts import StageRecord
from .caching.fingerprint import cache_key, fingerprint, remember
from .caching.store import Cache, Memo

if TYPE_CHECKING:
    from .prefect_task import Receipt

log = logging.getLogger("roundcast")

# Python shares such objects, so they cannot tell which stage made them.
_SHARED = str | int | float | date | None
_DEEPEST = 4  # levels of an argument that are searched for earlier results


class StageCall(NamedTuple):
    """``cacheable`` decides whether a result is kept. Without it the stage always runs."""

    name: str
    part: str
    function: Callable[..., Any]
    args: Sequence[Any]
    kwargs: Mapping[str, Any]
    cacheable: Callable[[Any], bool] | None

    @property
    def title(self) -> str:
        return f"{self.name} ({self.part})" if self.part else self.name


class StageOutput(NamedTuple):
    """What the cache keeps."""

    result: Any
    findings: list[Finding]
    fingerprint: str | None


@dataclass(eq=False)
class Finished:
    name: str
    output: StageOutput
    cached: bool
    receipt: "Receipt | None" = None


class Runner:
    """``stages`` has a record of each that finished, in order. ``flow_run`` is Prefect's, if there is one."""

    def __init__(self, cache: Cache | Memo | None = None, flow_run: str | None = None) -> None:
        self.cache, self.flow_run = cache, flow_run
        self.stages: list[StageRecord] = []
        self._by_key: dict[str, Finished] = {}
        # By the id of a result or of one of its fields. No other object can get that id while its stage is kept.
        self._makers: dict[int, Finished] = {}

    def run(self, call: StageCall) -> Any:
        """A cached stage runs once for the same arguments, however often it is called."""
        started = time.perf_counter()
        inputs, key = {}, None
        if call.cacheable:
            arguments = inspect.signature(call.function).bind(*call.args, **call.kwargs).arguments
            inputs = {name: fingerprint(value) for name, value in arguments.items()}
            key = cache_key(call.function, inputs)
        if key in self._by_key:
            finished = self._by_key[key]
        else:
            before = list(dict.fromkeys(self._made_by([*call.args, *call.kwargs.values()], _DEEPEST)))
            finished = self._start(call, key, before)
            self._keep(call, key, finished)
            self._record(call, key, inputs, before, finished, time.perf_counter() - started)
        report(*finished.output.findings)
        return finished.output.result

    def _start(self, call: StageCall, key: str | None, before: Sequence[Finished]) -> Finished:
        if self.flow_run is None:
            return self._work(call, key)
        from .prefect_task import run_as_task

        finished: list[Finished] = []

        def work() -> bool:
            finished.append(self._work(call, key))
            return finished[0].cached

        receipts = [stage.receipt for stage in before if stage.receipt]
        receipt = run_as_task(work, call.name, call.title, receipts)
        return dataclasses.replace(finished[0], receipt=receipt)

    def _work(self, call: StageCall, key: str | None) -> Finished:
        if key and self.cache:
            with suppress(KeyError):
                return Finished(call.name, self.cache.get(key), cached=True)
        with gathered() as findings:
            result = call.function(*call.args, **call.kwargs)
        output = StageOutput(result, findings, fingerprint(result) if key else None)
        if key and self.cache and call.cacheable and call.cacheable(result):
            self.cache.put(key, output)
        return Finished(call.name, output, cached=False)

    def _keep(self, call: StageCall, key: str | None, finished: Finished) -> None:
        result, _, known = finished.output
        if key and known:
            self._by_key[key] = finished
            remember(result, known)
        given = {id(value) for value in (*call.args, *call.kwargs.values(), ())}
        fields = result if type(result) is tuple else _fields(result)
        for value in (result, *fields):
            if id(value) not in given and not isinstance(value, _SHARED):
                self._makers.setdefault(id(value), finished)

    def _record(
        self,
        call: StageCall,
        key: str | None,
        inputs: dict[str, str],
        before: Sequence[Finished],
        finished: Finished,
        seconds: float,
    ) -> None:
        record = StageRecord(
            stage=call.name,
            part=call.part,
            after=list(dict.fromkeys(stage.name for stage in before)),
            cached=finished.cached,
            seconds=round(seconds, 3),
            task_run=finished.receipt.task_run if finished.receipt else None,
            key=key,
            inputs=inputs,
            output=finished.output.fingerprint,
        )
        self.stages.append(record)
        if self.flow_run:
            log.info("%-28s %s", call.title, "from the cache" if finished.cached else f"{seconds:.1f} s")

    def _made_by(self, values: Sequence[object], depth: int) -> Iterator[Finished]:
        """The stages whose results are among these values, or in their lists and fields."""
        for value in values:
            if id(value) in self._makers:
                yield self._makers[id(value)]
            elif depth:
                inside = value if isinstance(value, list | tuple) else _fields(value)
                yield from self._made_by(inside, depth - 1)


def _fields(value: object) -> list[object]:
    if not dataclasses.is_dataclass(value) or isinstance(value, type):
        return []
    return [getattr(value, field.name) for field in dataclasses.fields(value)]
