"""Judgment on items, nodes and drivers, laid on the months.

A tune's period is a month, a quarter or a year. It sets the change of that period's mean on the period before.
It moves a quarter's prices by one step in the first month to come, so that none of it spills into the next quarter.
It moves a year's in equal steps, unless they are regulated. A tune on a node is shared by its untuned items.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ..judgment.tunes import Place, Tune
from .items import ItemForecast
from .months import FORECAST, PUBLISHED, STATUSES, TUNED, Months

_CLOSE, _MOST_PASSES = 1e-11, 100
_NEARLY = 0.2  # of a tune's value


@dataclass(frozen=True)
class _Target:
    """One tune, and the cells of the months that move to meet it."""

    tune: Tune
    direction: np.ndarray  # (periods, items)
    value: float  # of ``period_change``


def tuned(months: Months, tunes: Sequence[Tune]) -> Months:
    """Of two tunes on one component and period the later counts, but a relative one adds to what is there."""
    targets: list[_Target] = []
    for tune in _in_order(months, tunes):
        if not (cells := _cells(months, tune)).any():
            continue
        months, direction = _prepared(months, tune, cells)
        if tune.relative:
            value = period_change(months, tune.name, tune.period) + tune.value
            months = _met(months, _Target(tune, direction, value))
            targets = [_as_it_is(months, target) for target in targets]
        elif not _has_come(months, tune, cells):
            targets.append(_Target(tune, direction, tune.value))
            months = _all_met(months, targets)
    return months


def period_change(months: Months, name: str, period: pd.Period) -> float:
    """400 times the log change of the period's mean on that of the period before, as a tune's value is."""
    levels = np.exp(months.steps(name).cumsum() / 100)
    return float(
        400 * np.log(levels[months.within(period)].mean() / levels[months.within(period - 1)].mean())
    )


def _in_order(months: Months, tunes: Sequence[Tune]) -> list[Tune]:
    """Items before the nodes above them, months before quarters and years, and additions last."""
    last_absolute = {(tune.name, tune.period): n for n, tune in enumerate(tunes) if not tune.relative}
    counting = [
        tune
        for n, tune in enumerate(tunes)
        if n >= last_absolute.get((tune.name, tune.period), 0)
        and tune.period.asfreq("M", "end") <= months.periods[-1]
    ]

    def rank(tune: Tune) -> tuple[bool, int, int, int]:
        depth = len(months.basket.lineage(tune.name))
        return tune.relative, -depth, months.within(tune.period).sum(), tune.period.asfreq("M").ordinal

    return sorted(counting, key=rank)


def _cells(months: Months, tune: Tune) -> np.ndarray:
    """The items and months that the tune takes. There are none if its period has been published."""
    basket = months.basket
    to_come = months.within(tune.period) & ~months.is_published(tune.name)
    cells = np.outer(to_come, basket.under[tune.name] & basket.in_basket)
    cells &= months.status != STATUSES.index(PUBLISHED)
    if not cells.any():
        return cells
    untuned = cells & (months.status != STATUSES.index(TUNED))
    free = cells & ~months.fixed
    choices = [free & ~basket.regulated, free, untuned]
    if tune.relative:
        choices.append(cells)
    for choice in choices:
        if choice.any():
            return choice
    raise InputError(
        f"{tune.label}: nothing of '{tune.name}' can move in {tune.period}, since other tunes set all of it. "
        "Drop one of them."
    )


def _prepared(months: Months, tune: Tune, cells: np.ndarray) -> tuple[Months, np.ndarray]:
    """The months with these cells marked as the tune's, and the direction in which it moves them."""
    regulated = months.basket.regulated
    first = cells & (cells.cumsum(axis=0) == 1)
    in_equal_steps = tune.kind == "year"
    direction = np.where(regulated, first, cells) if in_equal_steps else first
    if tune.relative:
        return replace(months, status=np.where(direction, STATUSES.index(TUNED), months.status)), direction
    # A regulated price takes the one step that the tune gives it, and none that was only forecast.
    guessed = cells & regulated & (months.status == STATUSES.index(FORECAST))
    months = months.changed_by(-months.changes * guessed)
    marked = replace(
        months, status=np.where(cells, STATUSES.index(TUNED), months.status), fixed=months.fixed | cells
    )
    return marked, direction


def _has_come(months: Months, tune: Tune, cells: np.ndarray) -> bool:
    """Whether a quarter's published months hold the step that a regulated price was given."""
    has_begun = (months.within(tune.period) & months.is_published(tune.name)).any()
    if not (tune.kind == "quarter" and has_begun and months.basket.regulated[cells.any(axis=0)].all()):
        return False
    return abs(period_change(months, tune.name, tune.period) - tune.value) < _NEARLY * abs(tune.value)


def _as_it_is(months: Months, target: _Target) -> _Target:
    return replace(target, value=period_change(months, target.tune.name, target.tune.period))


def _all_met(months: Months, targets: Sequence[_Target]) -> Months:
    """One tune may move the period on which another builds, so they are met in turn until none moves."""
    for _ in range(_MOST_PASSES):
        before = months
        for target in reversed(targets):
            months = _met(months, target)
        if months is before:
            return months
    tune = targets[-1].tune
    raise InputError(
        f"{tune.label}: it contradicts the other tunes on '{tune.name}' about {tune.period}. Drop one."
    )


def _met(months: Months, target: _Target) -> Months:
    """By the secant method. The change is nearly linear in the step, so that takes two or three tries."""
    name, period = target.tune.name, target.tune.period
    step, gap = 0.0, period_change(months, name, period) - target.value
    moved, trial = months, -gap / 4
    for _ in range(_MOST_PASSES):
        if abs(gap) < _CLOSE:
            return moved
        moved = months.changed_by(trial * target.direction)
        new_gap = period_change(moved, name, period) - target.value
        if new_gap == gap or not np.isfinite(new_gap):
            break
        step, gap, trial = trial, new_gap, trial - new_gap * (trial - step) / (new_gap - gap)
    raise InputError(
        f"{target.tune.label}: the months and items of '{name}' that are still free in {period} cannot bring it to "
        "that value. Check the value, or tune its months."
    )


def driver_moves(path: pd.Series, last_known: pd.Period, tunes: Sequence[tuple[Tune, bool]]) -> pd.Series:
    """How far tunes take a driver from its ``path``, both by month and in 100 times the log.

    Each tune comes with whether its value is an annualised rate, and not a level. The driver takes one step in the
    period's first month after ``last_known``, and stays there until another tune moves it.
    """
    moves, added = pd.Series(0.0, path.index), dict[Place, pd.Series]()
    for tune, is_rate in sorted(tunes, key=lambda pair: pair[0].period.asfreq("M", "start")):
        start = max(tune.period.asfreq("M", "start"), last_known + 1)
        inside, earlier = (
            path.index.asfreq(tune.period.freq) == period for period in (tune.period, tune.period - 1)
        )
        if not (stepping := inside & (path.index >= start)).any():
            continue
        if tune.relative:  # over the path that the others give, as on a variable
            added.setdefault(tune.place, pd.Series(0.0, path.index)).loc[start:] = tune.value
            continue
        levels = np.exp((path + moves).to_numpy() / 100)
        wanted = levels[earlier].mean() * np.exp(tune.value / 400) if is_rate else np.exp(tune.value / 100)
        to_come = wanted * inside.sum() - levels[inside & ~stepping].sum()
        if to_come <= 0:
            raise InputError(
                f"{tune.label}: the months already known of {tune.period} rule that value out. Raise it."
            )
        moves.loc[start:] += 100 * np.log(to_come / levels[stepping].sum())
    return sum(added.values(), moves)


def with_drivers(months: Months, items: ItemForecast, moves: Mapping[str, pd.Series]) -> Months:
    """``moves`` are by the driver's series."""
    return months.changed_by(driver_effects(months, items, moves)) if moves else months


def driver_effects(months: Months, items: ItemForecast, moves: Mapping[str, pd.Series]) -> np.ndarray:
    """(periods, items): nothing where a change is fixed."""
    effects = np.zeros_like(months.changes)
    for driver, moved in moves.items():
        frame = items.effect_of(driver, moved).reindex(
            months.periods, columns=months.basket.items, fill_value=0.0
        )
        effects += frame.to_numpy()
    return effects * ~months.fixed
