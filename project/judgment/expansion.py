"""From a file's entries to one tune for each period."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ...models.judgment.tunes import Place, Tune, Tunes
from ..settings import Settings
from .entries import TuneEntry, is_dated, period_of
from .units import in_model_units

_SHARED = ("shock", "shocks", "std", "scale", "anticipated", "relative", "certain", "group", "reason")
# Given an entry and its label, the path that it takes its values from: a series, or the variable's own history.
Lookup = Callable[[TuneEntry, str], pd.Series]


def expand(
    entries: Mapping[Place, TuneEntry],
    last: pd.Period,
    horizon: int,
    lookup: Lookup,
    standing: bool = False,
    *,
    settings: Settings | None,
) -> Tunes:
    """The tunes of a file, in the model's units, by what they act on. History ends in ``last``.

    ``entries`` are those of ``Judgment.tunes``, which know their units. The workbench has no ``settings``.
    """
    model: list[Tune] = []
    components: list[Tune] = []
    drivers: list[Tune] = []
    for entry, tunes in by_entry(entries, last, horizon, lookup, standing, settings=settings):
        if entry.component:
            components += tunes
        elif entry.driver:
            drivers += tunes
        else:
            model += tunes
    return Tunes(tuple(model), tuple(components), tuple(drivers))


def by_entry(
    entries: Mapping[Place, TuneEntry],
    last: pd.Period,
    horizon: int,
    lookup: Lookup,
    standing: bool = False,
    *,
    settings: Settings | None,
) -> Iterator[tuple[TuneEntry, list[Tune]]]:
    """Each entry with its tunes.

    ``standing`` judgment on a named quarter waits until that quarter is history, since no earlier round knew it.
    """
    above: list[Tune] = []
    for place, entry in entries.items():
        start = period_of(entry.start, last)
        waits = standing and is_dated(entry)
        if waits and start > last:
            continue
        path = _path(entry, place.label, last, horizon, lookup, above).loc[: last if waits else None]
        if entry.component and entry.transform == "level":
            path = 400 * np.log1p(path / 100)
        shared = {name: getattr(entry, name) for name in _SHARED}
        shared["variable"] = entry.variable or entry.component or entry.driver
        shared["announced"] = period_of(entry.announced, last) if entry.announced else None
        typed = (Tune(period, float(value), place=place, **shared) for period, value in path.items())
        tunes = [in_model_units(tune, entry, settings) for tune in typed]
        if not (entry.component or entry.driver):
            above += tunes
        yield entry, tunes


def _path(
    entry: TuneEntry, label: str, last: pd.Period, horizon: int, lookup: Lookup, above: Sequence[Tune]
) -> pd.Series:
    start = period_of(entry.start, last)
    if entry.end:
        end = period_of(entry.end, last)
    elif entry.hold or entry.series:
        end = last + horizon
    else:
        end = start + max(len(entry.values), 1) - 1
    if end < start:
        raise InputError(f"{label}: it ends in {end}, before its start in {start}. Correct start or end.")
    periods = pd.period_range(start, end)
    if entry.values and len(entry.values) not in (1, len(periods)):
        raise InputError(
            f"{label}: it has {len(entry.values)} values for the {len(periods)} quarters from {start} to {end}. "
            "Give one value for each, or one for all."
        )
    if not (entry.hold or entry.series):
        return pd.Series(np.broadcast_to(entry.values or 0.0, len(periods)), periods)
    known = lookup(entry, label).dropna()
    if entry.hold:
        values = {period: value for period, value in known.items() if period < start}
        earlier = (tune for tune in above if tune.variable == entry.variable and not tune.relative)
        values |= {tune.period: tune.value for tune in earlier if tune.period < start}
        if not values or (start - 1 > last and start - 1 not in values):
            raise InputError(
                f"{label}: '{entry.variable}' has no value in {start - 1} to hold. Set that quarter in a tune "
                "above this one, or give values."
            )
        return pd.Series(values[max(values)], periods)
    path = known.reindex(periods)
    if path.isna().all() or (entry.end and path.isna().any()):
        raise InputError(
            f"{label}: the series '{entry.series}' has no value for {path.index[path.isna()][0]} at this cutoff. "
            "Ingest it, or change start or end."
        )
    return path.dropna()
