"""The FRED API, and through its real-time windows, ALFRED."""

import csv
import hashlib
import io
import json
from collections import defaultdict, deque
from dataclasses import replace
from datetime import date, timedelta
from time import monotonic, sleep
from typing import Any

from ...messages import findings
from ...messages.errors import InputError, TransientError
from ..readers import DataTable, ReadOptions
from ..readers.files import read_content
from ..readers.options import Frequency
from .client import Client, connect
from .settings import FredSource

_REQUESTS_A_MINUTE = 120
_ROWS_A_REPLY = 100_000
_DATES_A_REPLY = 10_000
_VINTAGES_A_WINDOW = 2_000
_BEGINNING, _OPEN = "1776-07-04", "9999-12-31"
_FREQUENCIES: dict[str, Frequency] = {"M": "monthly", "Q": "quarterly", "SA": "quarterly", "A": "annual"}
_NO_HISTORY = "does not exist in ALFRED"
# By service, when its latest replies came. All of a project's sources share the limit.
_answered: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_REQUESTS_A_MINUTE))


def fetch_fred(source: FredSource) -> list[DataTable]:
    """One table a series."""
    tables = []
    for series in dict.fromkeys(source.series):
        label = f"{'ALFRED' if source.vintages else 'FRED'} {series}"
        with connect(label, source.deadline, source.key_env) as client:
            try:
                tables.append(_table(_Series(client, source.base_url, series, label), source.vintages))
                continue
            except (LookupError, TypeError, ValueError):
                pass  # raised below, unchained, because a reply may quote the key
        raise TransientError(
            f"{label}: the reply is not what FRED sends. Check base_url, or try again later."
        )
    return tables


class _Series:
    """The requests about one series, and a hash of all that they returned."""

    def __init__(self, client: Client, base: str, name: str, label: str) -> None:
        self.client, self.base, self.name, self.label = client, base.rstrip("/"), name, label
        self.digest = hashlib.sha256()

    def ask(self, endpoint: str, **query: object) -> Any:
        address = f"{self.base}/{endpoint}?api_key={{key}}"
        recent = _answered[self.base]
        if len(recent) == _REQUESTS_A_MINUTE and (wait := recent[0] + 60 - monotonic()) > 0:
            sleep(wait)
        try:
            body = self.client.get(address, {"series_id": self.name, "file_type": "json", **query})
        finally:
            recent.append(monotonic())
        self.digest.update(body)
        return json.loads(body)

    def pages(self, endpoint: str, field: str, limit: int, **query: object) -> list[Any]:
        items: list[Any] = []
        count = None
        while count is None or len(items) < count:
            page = self.ask(endpoint, limit=limit, offset=len(items), **query)
            if count not in (None, int(page["count"])) or (int(page["count"]) and not page[field]):
                raise TransientError(f"{self.label}: the series changed between pages. Try again.")
            count = int(page["count"])
            items += page[field]
        return items

    def observations(self, **window: str) -> list[Any]:
        return self.pages("series/observations", "observations", _ROWS_A_REPLY, **window)


def _table(series: _Series, vintages: bool) -> DataTable:
    frequency = _FREQUENCIES.get(series.ask("series")["seriess"][0]["frequency_short"], "daily")
    header = ["period_start_date", series.name]
    if vintages and (rows := _history(series)):
        header += ["realtime_start_date", "realtime_end_date"]
    else:
        if vintages:
            findings.note(series.label, "ALFRED keeps no history of it, so only today's values are stored.")
        vintages = False
        rows = [[item["date"], item["value"]] for item in series.observations()]
    if not rows:
        raise InputError(f"{series.label}: the series has no observations. Check its id.")
    origin = f"{series.base}/series/observations?series_id={series.name}"
    csv.writer(text := io.StringIO()).writerows([header, *rows])
    options = ReadOptions(frequency=frequency, decimal=".")
    table = next(read_content(text.getvalue().encode(), "", origin, options))
    layout = "ALFRED API" if vintages else "FRED API"
    return replace(
        table, sha256=series.digest.hexdigest(), layout=layout, whole=not vintages, rolling=not vintages
    )


def _history(series: _Series) -> list[list[str]]:
    """Rows of period, value, first and last day of validity. There are none if ALFRED lacks the series."""
    everything = {"realtime_start": _BEGINNING, "realtime_end": _OPEN}
    try:
        dates = sorted(series.pages("series/vintagedates", "vintage_dates", _DATES_A_REPLY, **everything))
        rows = _stitched(series, dates) if dates else []
    except InputError as error:
        if _NO_HISTORY not in str(error):
            raise
        return []
    # Of two updates on one day, the one that lasted stands.
    lasting = {(row[0], row[2]): row for row in sorted(rows, key=lambda row: row[3]) if row[2] <= row[3]}
    return list(lasting.values())


def _stitched(series: _Series, dates: list[str]) -> list[list[str]]:
    """FRED clips validity to the window asked for, so a value that spans windows is joined up again."""
    # One fewer than allowed, in case FRED counts the window's own first day as a vintage.
    step = _VINTAGES_A_WINDOW - 1
    starts = [_BEGINNING, *dates[step::step]]
    rows: list[list[str]] = []
    running: dict[tuple[str, str, str], list[str]] = {}
    for start, end in zip(starts, [*map(_day_before, starts[1:]), _OPEN], strict=True):
        for item in series.observations(realtime_start=start, realtime_end=end):
            period, value = item["date"], item["value"]
            row = running.pop((period, value, _day_before(item["realtime_start"])), None)
            if row is None:
                rows.append(row := [period, value, item["realtime_start"], ""])
            row[3] = item["realtime_end"]
            running[period, value, row[3]] = row
    return rows


def _day_before(day: str) -> str:
    return (date.fromisoformat(day) - timedelta(1)).isoformat()
