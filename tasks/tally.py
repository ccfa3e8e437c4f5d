"""Run a flow's stages as plain calls, with no Prefect and no cache, and still keep their lineage."""

import dataclasses
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from typing import Any

# Python shares such objects, so they cannot tell which stage made them.
_PLAIN = str | int | float | date | None


class Tally:
    """In place of the ``Recorder``. As there, a stage comes after those whose very results it is passed."""

    flow_run = None

    def __init__(self) -> None:
        self.stages = list[dict[str, Any]]()
        self._results: dict[int, tuple[object, str]] = {}  # by id, with the stage that made each

    def run(
        self,
        name: str,
        part: str,
        function: Callable[..., Any],
        args: Sequence[Any],
        kwargs: Mapping[str, Any],
        _lasts: object,
    ) -> Any:
        started, given = time.perf_counter(), [*args, *kwargs.values()]
        result = function(*args, **kwargs)
        given += [item for own in given if isinstance(own, list | tuple) for item in own]
        after = dict.fromkeys(self._results[id(own)][1] for own in given if id(own) in self._results)
        made = own_parts(result, {*map(id, given), *self._results})
        self._results |= {id(own): (own, name) for own in (result, *made) if not isinstance(own, _PLAIN)}
        entry = {"stage": name, "part": part, "key": None, "task_run": None, "after": list(after)}
        seconds = round(time.perf_counter() - started, 3)
        self.stages.append(entry | {"cached": False, "output": None, "seconds": seconds})
        return result


def own_parts(result: object, known: Collection[int]) -> list[object]:
    """The parts of a result that are its stage's own work, so that passing one on makes an edge too.

    ``known`` are the ids of the stage's arguments and of earlier results.
    """
    parts = result if type(result) is tuple else ()
    if dataclasses.is_dataclass(result):
        # Only its fields: the parts are cached too, and what it keeps beside them can be far larger.
        parts = tuple(getattr(result, field.name) for field in dataclasses.fields(result))
    return [
        own for own in parts if id(own) not in known and id(own) != id(()) and not isinstance(own, _PLAIN)
    ]
