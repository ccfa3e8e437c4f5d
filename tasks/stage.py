"""Stages and flows. A stage is a plain function until a runner is at work, and only a flow imports Prefect."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, Generic, ParamSpec, TypeVar

from threadpoolctl import threadpool_limits

from ..messages.findings import gathered
from ..project.location import Location
from .caching.store import LIMIT, Cache
from .liveness import alive
from .runner import Runner, StageCall

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_runner: ContextVar[Runner | None] = ContextVar("runner", default=None)
_part: ContextVar[str] = ContextVar("part", default="")


def stage(
    name: str, cached: bool = True, cacheable: Callable[[Any], bool] = lambda _: True
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function a stage. It comes after each stage whose result it is passed.

    A cached stage must be pure. ``cacheable`` decides whether a result is kept: a failed X-13 call is not, since it
    may work next time.
    """

    def as_stage(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if (runner := _runner.get()) is None:
                return function(*args, **kwargs)
            with _setting(_runner, None):  # stages that this one calls are part of it
                return runner.run(
                    StageCall(name, _part.get(), function, args, kwargs, cacheable if cached else None)
                )

        return call

    return as_stage


def part(name: str) -> AbstractContextManager[None]:
    """Inside, stages carry this name beside their own, such as that of the scenario that they work on."""
    return _setting(_part, name)


@contextmanager
def running(runner: Runner) -> Iterator[None]:
    """Inside, stages go through this runner."""
    with _setting(_runner, runner), threadpool_limits(1):  # our matrices are too small to repay BLAS threads
        yield


def current_runner() -> Runner:
    """The runner in use, or a new one outside ``running``."""
    return _runner.get() or Runner()


class Flow(Generic[Arguments, Result]):
    """A call starts a Prefect flow run, and ``fn`` works within the current one. The first argument is the project."""

    def __init__(self, function: Callable[Arguments, Result], name: str, run_name: str | None) -> None:
        @wraps(function)
        def in_flow_run(*args: Any, **kwargs: Any) -> Result:
            from prefect.runtime import flow_run

            location = Location.of(args[0] if args else kwargs["folder"])
            with alive(location, flow_run.id), _bounded(location) as cache:
                return self._run(Runner(cache, flow_run.id), *args, **kwargs)

        self.fn: Callable[Arguments, Result] = in_flow_run
        self._function = function
        self._options: dict[str, Any] = {"name": name, "flow_run_name": run_name, "persist_result": False}

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        import prefect

        return prefect.flow(self.fn, **self._options)(*args, **kwargs)

    def alone(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        """Without Prefect, for work that is over sooner than a server could start."""
        with _bounded(Location.of(str(args[0] if args else kwargs["folder"]))) as cache:
            return self._run(Runner(cache), *args, **kwargs)

    def _run(self, runner: Runner, /, *args: Any, **kwargs: Any) -> Result:
        with running(runner), gathered():
            return self._function(*args, **kwargs)


def flow(
    name: str, run_name: str | None = None
) -> Callable[[Callable[Arguments, Result]], Flow[Arguments, Result]]:
    return lambda function: Flow(function, name, run_name)


@contextmanager
def _bounded(location: Location) -> Iterator[Cache]:
    """The project's cache, cut to its limit afterwards. What the block used stays, so that an evaluation can resume."""
    cache, began = Cache(location.cache), time.time()
    try:
        yield cache
    finally:
        cache.prune(before=began - 2, keep=LIMIT)  # some file systems round times to two seconds


@contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
