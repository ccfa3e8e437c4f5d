"""A forecast: smoothed history, then the projection under judgment."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .... import limits
from ....errors import InputError
from ...judgment.layers import not_displaced
from ...judgment.tunes import Tune, labels
from ..filter.history import History, smooth
from ..model import LinearModel, check_names
from ..solve.solution import Solution
from .plan import Plan, instrument_of


@dataclass(frozen=True)
class Projection:
    """``tunes`` are those after T, none of them relative. The arrays run on to the last tuned period."""

    history: History
    tunes: tuple[Tune, ...]
    horizon: int
    solution: Solution  # of the projection; usually the history's too
    plan: Plan = field(compare=False)
    x: np.ndarray = field(compare=False)  # (history and plan's steps, n)
    shocks: np.ndarray = field(compare=False)  # (history and plan's steps, k)

    @property
    def model(self) -> LinearModel:
        return self.solution.model

    @cached_property
    def first(self) -> pd.Period:
        """The first forecast period."""
        return self.history.end + 1

    @property
    def periods(self) -> pd.PeriodIndex:
        """The history and the horizon."""
        return pd.period_range(self.history.data.index[0], self.history.end + self.horizon, name="period")

    @property
    def paths(self) -> pd.DataFrame:
        """Variables and shocks by period. A shock is its anticipated plus its surprise part."""
        model, periods = self.model, self.periods
        values = np.hstack([self.x[:, : len(model.variables)], self.shocks])
        return pd.DataFrame(values[: len(periods)], periods, [*model.variables, *model.shocks])

    @property
    def all_tunes(self) -> tuple[Tune, ...]:
        """Those on history, then those after T."""
        return self.history.tunes + self.tunes

    def again(self, tunes: Sequence[Tune], horizon: int) -> "Projection":
        """The same history and model under other tunes after T."""
        return project(self.history, tunes, horizon, self.solution)

    def sizes_by_tune(self) -> np.ndarray:
        """The shocks (``plan.instruments``, ``tunes``) that each tune needs."""
        return self.plan.sizes_by_tune(self.history.last_state, _values(self.tunes))

    def value_of(self, name: str, period: pd.Period) -> float:
        """A variable's or a shock's value, also between the horizon and the last tuned period."""
        step, model = period.ordinal - self.history.data.index[0].ordinal, self.model
        if name in model.shocks:
            return float(self.shocks[step, model.shocks.index(name)])
        return float(self.x[step, model.variables.index(name)])


def forecast(
    solution: Solution, data: pd.DataFrame, tunes: Sequence[Tune] = (), horizon: int = 8
) -> Projection:
    """Smooth ``data``, whose last row is T, and project ``horizon`` quarters, both under ``tunes``."""
    return project(smooth(solution, data, tunes), tunes, horizon)


def project(
    history: History, tunes: Sequence[Tune], horizon: int, solution: Solution | None = None
) -> Projection:
    """Project under the tunes after T. Relative ones add to the path that the others give.

    ``solution`` is the same model with other parameters, which take over from the history's in T+1.
    """
    solution, first = solution or history.solution, history.end + 1
    same_states = np.array_equal(solution.states, history.solution.states)
    if solution.slots != history.solution.slots or not same_states:
        raise InputError(
            "these parameters add or remove a lead or a lag, so they cannot continue the same history. "
            "Use a tiny value in place of a zero."
        )
    check_names(solution.model, tunes)
    future = [tune for tune in tunes if tune.period >= first]
    steps = _steps(first, future, horizon)
    if relative := [tune for tune in future if tune.relative]:
        baseline = project(history, [tune for tune in future if not tune.relative], steps, solution)
        return project(history, overlay(baseline, relative), horizon, solution)
    _check_distinct(future, first)
    plan = Plan(solution, first, steps, future)
    paths, sizes = plan.run(history.last_state, _values(future), np.ones(1))
    x = np.concatenate([history.smoothed.x, paths])[:, :, 0]
    shocks = np.concatenate([history.smoothed.shocks, plan.shocks(sizes)])[:, :, 0]
    return Projection(history, tuple(future), horizon, solution, plan, x, shocks)


def overlay(baseline: Projection, tunes: Sequence[Tune]) -> tuple[Tune, ...]:
    """The baseline's tunes with ``tunes`` laid over them, made absolute."""
    check_names(baseline.model, tunes)
    first = baseline.first
    baseline = baseline.again(baseline.tunes, _steps(first, tunes, baseline.horizon))
    sizes = baseline.sizes_by_tune().sum(axis=1)

    def absolute(tune: Tune) -> Tune:
        if not tune.relative or tune.period < first:
            return tune
        if tune.variable:
            base = baseline.value_of(tune.variable, tune.period)
        else:
            own = instrument_of(tune, first)
            base = sum(size for i, size in zip(baseline.plan.instruments, sizes, strict=True) if i == own)
        return replace(tune, value=float(base + tune.value), relative=False)

    # A shock that is added in another mode than the baseline's leaves the baseline's part in place.
    added = {(t.shock, t.period): instrument_of(t, first) for t in tunes if t.relative and t.variable is None}
    parts = [
        absolute(replace(old, variable=None, value=0.0, std=0.0, relative=True))
        for old in baseline.tunes
        if old.variable and added.get((old.shock, old.period)) not in (None, instrument_of(old, first))
    ]
    return (*not_displaced(baseline.all_tunes, tunes, first), *parts, *map(absolute, tunes))


def _values(tunes: Sequence[Tune]) -> np.ndarray:
    return np.array([tune.value for tune in tunes], dtype=float)[:, None]


def _steps(first: pd.Period, tunes: Sequence[Tune], horizon: int) -> int:
    """A tune beyond the horizon still matters to those who anticipate it."""
    most = limits.HORIZON
    last = first + most - 1
    if not 1 <= horizon <= most:
        raise InputError(f"The horizon is {horizon} quarters. End the forecast between {first} and {last}.")
    for tune in tunes:
        if tune.period > last:
            raise InputError(f"{tune.label}: {tune.period} is past the limit of {most} quarters ahead.")
    return max([horizon, *(tune.period.ordinal - first.ordinal + 1 for tune in tunes)])


def _check_distinct(tunes: Sequence[Tune], first: pd.Period) -> None:
    claimed: dict[object, Tune] = {}
    for tune in tunes:
        if tune.scale is not None or (tune.variable is None and tune.std):
            raise InputError(
                f"{tune.label}: a shock takes a scale or a std only in history, and {tune.period} is in the "
                f"forecast. End the tune by {first - 1}."
            )
        claims: list[tuple[str, object]] = []
        if tune.variable and not tune.std:
            claims.append((f"set '{tune.variable}'", (tune.variable, tune.period)))
        if tune.shock:
            claims.append((f"use the shock '{tune.shock}'", instrument_of(tune, first)))
        for action, claim in claims:
            if claim in claimed:
                raise InputError(
                    f"{labels([claimed[claim], tune])}: these tunes contradict each other, since both {action} "
                    f"in {tune.period}. Keep one of them."
                )
            claimed[claim] = tune
