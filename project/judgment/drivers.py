"""What a tune's ``driver`` stands for: a ``[drivers]`` table, a role under ``[basket.drivers]``, or a series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...models.judgment.tunes import Tune
from ..settings import Binding, Settings
from .entries import TuneEntry


def driver_names(settings: Settings) -> dict[str, tuple[str, ...]]:
    """Each name that a tune may give, with the series that it moves."""
    roles = settings.basket.drivers.by_role
    series = [name for names in roles.values() for name in names]
    series += [name for model in settings.monthly.values() for name in model.inputs()]
    bound = {name: (binding.series,) for name, binding in settings.drivers.items()}
    return {name: (name,) for name in series} | roles | bound


def binding_of(name: str | None, kind: str, relative: bool, settings: Settings) -> Binding | None:
    """The ``[drivers]`` table in whose units a tune is given. Any other gives a level, or how much dearer."""
    return settings.drivers.get(name or "") if kind == "quarter" and not relative else None


def gives_a_price(entry: TuneEntry, settings: Settings | None) -> bool:
    """Whether the entry is on a driver, and gives its level as quoted or a percentage to add."""
    if not (entry.driver and settings):
        return False
    return binding_of(entry.driver, entry.kind, entry.relative, settings) is None


def by_series(tunes: Sequence[Tune], settings: Settings) -> dict[str, list[tuple[Tune, bool]]]:
    """The tunes as ``driver_moves`` takes them: in 100 times the log, each with whether it is an annualised rate."""
    names, moving = driver_names(settings), dict[str, list[tuple[Tune, bool]]]()
    for tune in tunes:
        binding = binding_of(tune.name, tune.kind, tune.relative, settings)
        transform = binding.transform if binding else "log"
        if transform == "level" and tune.value > 0:
            tune, transform = replace(tune, value=100 * float(np.log(tune.value))), "log"
        if transform in ("log", "qoq"):
            for series in names[tune.name]:
                moving.setdefault(series, []).append((tune, transform == "qoq"))
    return moving
