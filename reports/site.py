"""A project's reports folder: a page for every run, the latest of each name at a fixed address, and an index."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from ..project.location import Location
from ..textfiles import write_atomically
from ..warehouse.runs import StoredRun
from .files import INDEX, page_of_id, page_of_name
from .pages import rendering

_GROUPS = {"comparison": "Comparisons", "evaluation": "Evaluations"}


def publish(location: Location, rendered: Sequence[tuple[StoredRun, rendering.Rendered]]) -> Path:
    """Write the pages of these stored runs, and the index. Returns the first run's page.

    The runs are listed under the lock, so whichever flow comes last leaves the whole index, and a slow flow
    never puts its page over that of a later run.
    """
    folder, written = location.reports, []
    with FileLock(location.state / "reports.lock"):
        runs = location.warehouse.runs()
        latest = dict(zip(runs["name"], runs["id"], strict=True))
        new = {run.id for run, _ in rendered}
        runs = runs[[own in new or (folder / page_of_id(own)).exists() for own in runs["id"]]]
        for run, findings in rendered:
            addresses = {page_of_id(run.id): "../"}
            if latest.get(run.name) == run.id:
                addresses[page_of_name(run.name)] = ""
            for address, root in addresses.items():
                page = rendering.page(run, findings, _related(run, runs), root)
                write_atomically(folder / address, page.encode())
            written.append(folder / address)
        index = rendering.index(rendered[0][0].lineage["project"], _groups(runs, latest, folder))
        write_atomically(folder / INDEX, index.encode())
    return written[0]


def _related(run: StoredRun, runs: pd.DataFrame) -> list[tuple[str, str]]:
    """The runs that this one builds on, and its scenarios."""
    own = (runs["kind"] == "scenario") & (runs["parents"] == run.id)
    related = runs[runs["id"].isin(run.parents) | own].drop_duplicates("name", keep="last")
    return [(row.name, page_of_id(row.id)) for row in related.itertuples()]


def _groups(runs: pd.DataFrame, latest: dict[str, str], folder: Path) -> list[tuple[str, list[dict]]]:
    """The index: each round with what belongs to it, newest first, then comparisons and evaluations."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for name, own in runs.iloc[::-1].groupby("name"):
        newest, *earlier = own.itertuples()
        fixed = latest[name] == newest.id and (folder / page_of_name(name)).exists()
        title = _GROUPS.get(newest.kind, f"Round {name[:6]}")
        entry = {
            "run": newest,
            "kind": rendering.KINDS[newest.kind],
            "as_of": "" if pd.isna(newest.as_of) else str(newest.as_of)[:10],
            "address": page_of_name(name) if fixed else page_of_id(newest.id),
            "earlier": [(run, page_of_id(run.id)) for run in earlier],
        }
        groups.setdefault(title, []).append(entry)
    return sorted(groups.items(), reverse=True)
