"""What drives headline's months.

An item's log change ``x`` is a sum of sources ``x[k]``. Each takes ``x[k] / x`` of the item's points of headline's
percent change, so the sources add up to that change exactly.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .items import ItemForecast
from .months import ANNOUNCED, FORECAST, PUBLISHED, STATUSES, Months

SEASON, UNDERLYING, DRIVER, JUDGMENT, MODEL = "season", "underlying", "driver", "judgment", "model"


class PathSource(NamedTuple):
    kind: str
    name: str = ""  # a driver's series, or a group of judgment


def points_by_source(
    items: ItemForecast, untuned: Months, judged: Mapping[str, Months], final: Months
) -> dict[PathSource, np.ndarray]:
    """Points of headline's percent change on the month before, (periods,).

    ``judged`` has the months after each group of judgment in turn, and ``final`` are reconciled to the projection.
    The season is taken out of published months too, so that over twelve months it nearly cancels.
    """
    root = final.basket.root
    is_out = final.is_published(root)
    to_come = ~is_out[:, None]
    forecast, announced = (
        to_come & (untuned.status == STATUSES.index(status)) for status in (FORECAST, ANNOUNCED)
    )
    published = ~(forecast | announced)

    def by_cell(frame: pd.DataFrame) -> np.ndarray:
        return np.nan_to_num(frame.reindex(index=final.periods, columns=final.basket.items).to_numpy(float))

    season = by_cell(items.season.loc[final.periods.month].set_axis(final.periods))
    changes = {
        PathSource(PUBLISHED): published * (final.changes - season),
        PathSource(SEASON): ~announced * season,
        PathSource(UNDERLYING): forecast * by_cell(items.underlying),
        **{PathSource(DRIVER, name): forecast * by_cell(passed) for name, passed in items.passed.items()},
        PathSource(ANNOUNCED): announced * untuned.changes,
    }
    before = untuned
    for group, after in judged.items():
        changes[PathSource(JUDGMENT, group)] = ~published * (after.changes - before.changes)
        before = after
    changes[PathSource(MODEL)] = ~published * (final.changes - before.changes)

    logs = final.changes / 100
    reach = final.shares(root) * np.divide(np.expm1(logs), logs, out=np.ones_like(logs), where=logs != 0)
    points = {source: (reach * cells).sum(axis=1) for source, cells in changes.items()}
    beyond_items = final.points()[:, -1]
    points[PathSource(PUBLISHED)] += is_out * beyond_items
    points[PathSource(MODEL)] += ~is_out * beyond_items
    return points
