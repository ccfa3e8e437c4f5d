"""Record that a figure which stopped a round is real. It computes nothing, and needs no Prefect."""

from datetime import date

import pandas as pd

from ..messages.errors import InputError
from ..project.folder import Project
from ..project.location import Location
from ..warehouse.ordinals import LETTERS
from ..warehouse.register import checked_reason
from .storing import refresh_snapshot

_EXAMPLES = {"annual": "2026", "quarterly": "2026Q3", "monthly": "2026-07", "daily": "2026-07-15"}


def accept(
    location: Location, series: str, period: str, reason: str, author: str = "", as_of: date | None = None
) -> list[str]:
    """Accept the figure at its latest value, or at that of ``as_of``. Returns what follows, in sentences.

    ``series`` is its name in the warehouse, or that of its ``[series]`` table.
    """
    if not (reason := checked_reason(reason, needed=False)):
        raise InputError(
            "To accept a figure needs a reason, for the record. Say how you know that it is real."
        )
    warehouse, series = location.warehouse, series.strip()
    if series not in set(warehouse.catalogue()["series"]) and (
        options := Project.read(location.root).series.get(series)
    ):
        series = options.code or series
    period = _spelt(period, series, *warehouse.frequencies([series]))
    figures = warehouse.read([series], as_of).observations.set_index("period")["value"]
    if period not in figures:
        when = f" as of {as_of}" if as_of else ""
        raise InputError(
            f"The warehouse has no figure of '{series}' for {period}{when}. Check the period, or run "
            "'roundcast ingest' if the figure is only in a file."
        )
    value = float(figures[period])
    warehouse.accept(series, period, value, reason, author)
    refresh_snapshot(location)
    return [
        f"'{series}' is accepted at {value:.10g} in {period}. If that figure changes, it is checked again.",
        "Run the round again. Its report will give your reason.",
    ]


def _spelt(text: str, series: str, frequency: str) -> str:
    try:
        period = pd.Period(text.strip()) if text.strip()[:4].isdigit() else pd.NaT
    except ValueError:
        period = pd.NaT
    if period is pd.NaT or period.freqstr[0] != LETTERS[frequency]:
        raise InputError(
            f"'{text}' is not a period of '{series}', which is {frequency}. Write it like {_EXAMPLES[frequency]}."
        )
    return str(period)
