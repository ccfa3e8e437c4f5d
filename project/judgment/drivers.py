"""What a tune's ``driver`` stands for: a ``[drivers]`` table, a role under ``[basket.drivers]``, or a series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...models.judgment.tunes import Tune
from ..settings import Binding, Settings
from .entries import TuneEntry


@dataclass(frozen=True)
class Drivers:
    bindings: Mapping[str, Binding]
    series: Mapping[str, tuple[str, ...]]  # by each name that a tune may give

    @classmethod
    def of(cls, settings: Settings) -> "Drivers":
        roles = settings.basket.drivers.by_role
        read = [name for names in roles.values() for name in names]
        read += [name for model in settings.monthly_models.values() for name in model.inputs()]
        bound = {name: (binding.series,) for name, binding in settings.drivers.items()}
        return cls(settings.drivers, {name: (name,) for name in read} | roles | bound)

    def binding_of(self, name: str, kind: str, relative: bool) -> Binding | None:
        """The table in whose units a tune is given. Any other tune gives a level, or how much dearer."""
        return self.bindings.get(name) if kind == "quarter" and not relative else None

    def by_series(self, tunes: Sequence[Tune]) -> dict[str, list[tuple[Tune, bool]]]:
        """As ``driver_moves`` takes them: in 100 times the log, each with whether it is an annualised rate."""
        moving: dict[str, list[tuple[Tune, bool]]] = {}
        for tune in tunes:
            binding = self.binding_of(tune.name, tune.kind, tune.relative)
            transform = binding.transform if binding else "log"
            if transform == "level" and tune.value > 0:
                tune, transform = replace(tune, value=100 * float(np.log(tune.value))), "log"
            if transform in ("log", "qoq"):
                for series in self.series[tune.name]:
                    moving.setdefault(series, []).append((tune, transform == "qoq"))
        return moving


def gives_a_price(entry: TuneEntry, settings: Settings | None) -> bool:
    """Whether the entry is on a driver, and gives its level as quoted or a percentage to add."""
    if not (entry.driver and settings):
        return False
    return Drivers.of(settings).binding_of(entry.driver, entry.kind, entry.relative) is None
