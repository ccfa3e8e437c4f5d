"""Stages and flows. They are plain functions until a flow runs, and only then is Prefect imported.

So ``replay`` runs the very code of a round without Prefect, its cache or its server.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar

from threadpoolctl import threadpool_limits

from ..findings import gathered
from ..project.location import Location
from .caching.store import Cache
from .liveness import alive
from .tally import Tally

if TYPE_CHECKING:
    from .recorder import Recorder

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_active: ContextVar["Recorder | Tally | None"] = ContextVar("recorder", default=None)
_part: ContextVar[str] = ContextVar("part", default="")


def stage(
    name: str,
    function: Callable[Arguments, Result],
    cached: bool = True,
    lasts: Callable[[Result], bool] = lambda _: True,
) -> Callable[Arguments, Result]:
    """``function`` as a Prefect task. Whatever it is passed of another stage's result is an edge in the graph.

    A cached one must be pure. ``lasts`` is false of a result that a second try might better with no change
    that a key could see.
    """

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if (recorder := _active.get()) is None:
            return function(*args, **kwargs)
        with _setting(_active, None):  # stages that this one calls are part of it
            return recorder.run(name, _part.get(), function, args, kwargs, lasts if cached else None)

    return call


def part(name: str) -> AbstractContextManager[None]:
    """Inside, stages carry this name beside their own, such as that of the scenario that they work on."""
    return _setting(_part, name)


def recorded() -> dict[str, Any]:
    """For the lineage: Prefect's run and its stages so far."""
    own = _active.get()
    return {"prefect_run": own and own.flow_run, "stages": list(own.stages if own else ())}


class Flow(Generic[Arguments, Result]):
    """A call starts a Prefect flow run, and ``fn`` works within the current one. The first argument is the project."""

    def __init__(self, function: Callable[Arguments, Result], name: str, run_name: str | None) -> None:
        @wraps(function)
        def recording(*args: Any, **kwargs: Any) -> Result:
            from .recorder import Recorder

            location = Location.of(args[0] if args else kwargs["folder"])
            recorder = Recorder(Cache(location.cache))
            # Our matrices are too small to repay BLAS threads.
            with (
                alive(location, recorder.flow_run),
                closing(recorder),
                _setting(_active, recorder),
                threadpool_limits(1),
                gathered(),
            ):
                return function(*args, **kwargs)

        self.fn: Callable[Arguments, Result] = recording
        self._function = function
        self._options: dict[str, Any] = {"name": name, "flow_run_name": run_name, "persist_result": False}

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        import prefect

        return prefect.flow(self.fn, **self._options)(*args, **kwargs)

    def alone(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        """Without Prefect, for work that is over sooner than a server could start."""
        with _setting(_active, Tally()), threadpool_limits(1), gathered():
            return self._function(*args, **kwargs)


def flow(
    name: str, run_name: str | None = None
) -> Callable[[Callable[Arguments, Result]], Flow[Arguments, Result]]:
    return lambda function: Flow(function, name, run_name)


@contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
