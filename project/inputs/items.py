"""The published prices of the items file's rows, and the announced changes, side by side by month."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ...models.preparation.frequency import periods
from ...models.preparation.published import Published


def listed_prices(
    codes: Collection[str], published: Mapping[str, Published], months: pd.PeriodIndex
) -> pd.DataFrame:
    """Of those that have any price in these months. A zero is a blank, and a hole is bridged at a constant rate."""
    codes = [code for code in codes if code in published]
    table = np.full((len(months), len(codes)), np.nan)
    for column, code in enumerate(codes):
        rows = published[code]
        if (rows.frequencies != "M").any():
            raise InputError(
                f"basket.items: the prices '{code}' are not by month. Ingest them with periods like 2026-07, or "
                "declare a quarterly index under [components]."
            )
        at = rows.ordinals - months[0].ordinal
        kept = (at >= 0) & (at < len(months)) & (rows.values > 0)
        at, values = at[kept], rows.values[kept]
        if len(at) and np.ptp(at) >= len(at):
            span, order = np.arange(at.min(), at.max() + 1), at.argsort()
            table[span, column] = np.exp(np.interp(span, at[order], np.log(values[order])))
        table[at, column] = values
    return pd.DataFrame(table, months, codes).dropna(axis=1, how="all")


def announced_changes(
    codes: Mapping[str, str], published: Mapping[str, Published], after: int
) -> pd.DataFrame:
    """By item, in percent, for the months later than the ordinal ``after``. A day stands for its month."""
    changes: dict[str, dict[int, float]] = {}
    for item, code in codes.items():
        if (rows := published.get(code)) is None:
            continue
        months = rows.ordinals
        if rows.frequencies[0] == "D":
            months = months.astype("datetime64[D]").astype("datetime64[M]").astype(int)
        if rows.frequencies[0] not in ("D", "M") or len(set(months)) < len(months):
            raise InputError(
                f"component '{item}': its announced changes '{code}' are not by month. Give one percent change for "
                "each month in which the price moves, with periods like 2026-10."
            )
        months, values = months[months > after], rows.values[months > after]
        if (values <= -100).any():
            raise InputError(
                f"component '{item}': '{code}' is {values.min():g} in {periods(months[values.argmin()], 1, 'M')[0]}, "
                "which cannot be a percent change. Correct the file and ingest it again."
            )
        if len(months):
            changes[item] = dict(zip(months, values, strict=True))
    table = pd.DataFrame(changes, dtype=float).sort_index()
    return table.set_axis(pd.PeriodIndex.from_ordinals(table.index.to_numpy(int), freq="M"))
