"""What a reader understood of a file, in a few lines."""

import pandas as pd

from ...messages.errors import listing
from .table import DataTable

_SHOWN = 8
_FREQUENCIES = {4: "annual", 6: "quarterly", 7: "monthly", 10: "daily"}  # by the length of a period's label


def summary(table: DataTable) -> list[str]:
    """The layout, each frequency with its span and series, and what was left out."""
    rows = table.observations.dropna(subset="value")
    vintages = rows["vintage"].dropna()
    dated = f", {vintages.nunique()} vintage(s) to {vintages.max():%Y-%m-%d}" if len(vintages) else ""
    lines = [f"{table.origin}: layout '{table.layout}', {len(rows):,} figures{dated}."]
    periods = pd.Series(rows["period"].unique().astype(str))
    for length, alike in periods.groupby(periods.str.len()):
        names = rows.loc[rows["period"].isin(alike), "series"].unique()
        span = f"{_FREQUENCIES[int(str(length))]} series from {alike.min()} to {alike.max()}"
        lines.append(f"  {len(names)} {span}: {listing([repr(name) for name in names], _SHOWN)}.")
    if table.left_out:
        lines.append(f"  Left out {listing(list(table.left_out), _SHOWN)}.")
    return lines
