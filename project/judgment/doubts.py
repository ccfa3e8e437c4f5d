"""Values for a price that its own past makes doubtful, such as an index level in place of a percent change."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...messages.findings import Finding
from ...models.prices.basket import Basket
from ..settings import Settings
from .drivers import Drivers, gives_a_price
from .entries import TuneEntry
from .review import ExpandedFile

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_ALLOW = "If you mean it, add allow_large_shock = true to the tune."


def doubts(
    file: ExpandedFile, basket: Basket, monthly: pd.DataFrame, settings: Settings
) -> Iterator[Finding]:
    """``monthly`` has the drivers' levels."""
    for place, entry in file.judgment.tunes(file.source).items():
        if entry.allow_large_shock or not entry.values:
            continue
        if entry.component in basket.components:
            yield from _of_component(place.label, entry, basket)
        elif gives_a_price(entry, settings):
            series = Drivers.of(settings).series[entry.subject][0]
            yield from _of_driver(place.label, entry, monthly.get(series, pd.Series()).dropna())


def _of_component(label: str, entry: TuneEntry, basket: Basket) -> Iterator[Finding]:
    """A group without an index of its own is judged by its items."""
    name, value = entry.subject, max(entry.values, key=abs)
    columns = [name] if name in basket.levels else list(np.array(basket.items)[basket.under[name]])
    levels = basket.levels[columns]
    changes = (100 * (levels / levels.shift(_MONTHS[entry.kind]) - 1)).abs().stack().dropna()
    if changes.empty:
        return
    record, latest = changes.max(), levels.ffill().iloc[-1].median()
    regulated = basket.regulated[basket.under[name]].all()
    steps = changes[changes > 1]
    reading = f"{value:g} is read as a change of {value:g}% in '{name}' on the {entry.kind} before"
    if value > max(record, 50) and 0.8 < value / latest < 1.5 and value % 50:
        text = f"{reading}, but it looks like the index, which stands at {latest:.1f}."
        yield Finding("stop", label, text, f"Give the change in percent. {_ALLOW}")
    elif abs(value) > max(3 * record, 75 if regulated else 10):
        yield Finding(
            "warning", label, f"{reading}. The largest so far is {record:.1f}%.", f"Check it. {_ALLOW}"
        )
    elif regulated and 0 < abs(value) < 1 and len(steps) and (steps**2).sum() / steps.sum() > 5:
        text = f"{reading}, and this price has moved by up to {record:.0f}% at a time."
        yield Finding("warning", label, text, f"For {100 * value:g}%, write {100 * value:g}. {_ALLOW}")


def _of_driver(label: str, entry: TuneEntry, levels: pd.Series) -> Iterator[Finding]:
    name, value = entry.subject, max(entry.values, key=abs)
    if entry.relative:
        if 0 < abs(value) < 1:
            cure = f"For {100 * value:g}%, write {100 * value:g}. {_ALLOW}"
            yield Finding(
                "warning", label, f"{value:g} is read as {value:g}% on the price of '{name}'.", cure
            )
    elif len(levels) and (
        far := [level for level in entry.values if not 1 / 3 < level / levels.iloc[-1] < 3]
    ):
        text = f"{far[0]:g} is read as the level of '{name}', which stands at {levels.iloc[-1]:.4g}."
        yield Finding("warning", label, text, f"To give a percentage, write relative = true. {_ALLOW}")
