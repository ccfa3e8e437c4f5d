"""Put two forecasts on one model and one sample, so that what is left between them is linear."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ....errors import InputError
from ...judgment.tunes import Tune
from ..filter.history import smooth
from ..model import LinearModel
from ..project.forecast import Projection, project
from .contributions import Cause

Item = TypeVar("Item")
NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Aligned:
    """Both on the model, shock sizes and noise of New's history, with one start and one end."""

    old: Projection
    new: Projection
    periods: pd.PeriodIndex  # those reported
    variables: tuple[str, ...]
    model_terms: dict[Cause, np.ndarray]  # what the re-runs changed, where anything

    @property
    def shift(self) -> int:
        """The length of the transition range."""
        return self.new.first.ordinal - self.old.first.ordinal

    def reported(self, paths: np.ndarray) -> np.ndarray:
        """The reported periods and variables of ``paths``, which start with the sample."""
        return _select(self.new, paths, self.periods, self.variables)


def align(
    old: Projection, new: Projection, variables: Sequence[str] | None, since: pd.Period | None
) -> Aligned:
    """Re-run both where they differ in model or sample. ``variables`` and ``since`` limit what is reported."""
    wanted = variables or new.model.variables
    shared = tuple(name for name in wanted if name in old.model.variables and name in new.model.variables)
    periods = old.periods.intersection(new.periods)
    periods = periods if since is None else periods[periods >= since]
    if not shared or periods.empty:
        raise InputError("The two forecasts share no variable or no period. Compare runs that overlap.")
    start = min(old.periods[0], new.periods[0])
    end = max(run.history.end + run.plan.steps for run in (old, new))

    def rerun(run: Projection, tunes: Sequence[Tune]) -> Projection:
        history = run.history
        sample = pd.period_range(start, history.end)
        past = tuple(tune for tune in tunes if tune.period <= history.end)
        same = past == history.tunes and _same_model(history.solution.model, new.history.solution.model)
        if not same or len(sample) > len(history.data):
            data = history.data.reindex(sample).filter(items=new.model.variables)
            history = smooth(new.history.solution, data, past)
        horizon = end.ordinal - history.end.ordinal
        unchanged = history is run.history and (horizon, tuple(tunes)) == (run.horizon, run.all_tunes)
        return run if unchanged and _one_model(run) else project(history, tunes, horizon)

    try:
        old_again = rerun(old, _with_new_sizes(old, new))
    except InputError as error:
        raise InputError(
            f"The older run's data and judgment do not fit the newer run's model. {error}"
        ) from error
    new_again = rerun(new, new.all_tunes)

    def less(run: Projection, other: Projection) -> np.ndarray:
        return _select(run, run.x, periods, shared) - _select(other, other.x, periods, shared)

    # An earlier start moves nothing but a level that no data pin down.
    moved_new = "sample start" if _one_model(new) else "parameters after T"
    changes = {"model": less(old_again, old), moved_new: less(new, new_again)}
    terms = {Cause("model", "Model change", k): x for k, x in changes.items() if np.abs(x).max() > NEGLIGIBLE}
    return Aligned(old_again, new_again, periods, shared, terms)


def keyed(items: Iterable[Item], key: Callable[[Item], Hashable]) -> dict[Hashable, Item]:
    """Items by key, marking repeats, so that two soft tunes on one value stay apart."""
    result: dict[Hashable, Item] = {}
    for item in items:
        name = key(item)
        while name in result:
            name = (name, "again")
        result[name] = item
    return result


def _select(run: Projection, paths: np.ndarray, periods: pd.PeriodIndex, names: Sequence[str]) -> np.ndarray:
    start = periods[0].ordinal - run.history.data.index[0].ordinal
    return paths[start : start + len(periods), [run.model.variables.index(name) for name in names]]


def _one_model(run: Projection) -> bool:
    return _same_model(run.history.solution.model, run.model)


def _same_model(old: LinearModel, new: LinearModel) -> bool:
    return old is new or (
        (old.variables, old.shocks, old.equations, old.measurement_std)
        == (new.variables, new.shocks, new.equations, new.measurement_std)
        and np.array_equal(old.covariance, new.covariance)
    )


def _with_new_sizes(old: Projection, new: Projection) -> list[Tune]:
    """Those of Old's tunes that New's model can express, with New's ``std`` and ``scale``."""
    names = {None, *new.model.variables, *new.model.shocks}

    def by_target(run: Projection) -> dict[Hashable, Tune]:
        def target(t: Tune) -> Hashable:
            return (t.period, t.name) if t.period < run.first else (t.period, t.variable, t.shock, t.shocks)

        return keyed((tune for tune in run.all_tunes if tune.scale is None), target)

    current, tunes = by_target(new), []
    for key, tune in by_target(old).items():
        shocks = tuple(name for name in tune.shocks if name in names)
        if {tune.variable, tune.shock} <= names and bool(shocks) == bool(tune.shocks):
            tunes.append(replace(tune, shocks=shocks, std=current.get(key, tune).std))
    return tunes + [tune for tune in new.history.tunes if tune.scale is not None and tune.period < old.first]
