"""The reports' front page: the list of runs that have pages, under the notices of failed jobs."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..project.page_names import INDEX, page_for_staff, page_of_drafts, page_of_id, page_of_name
from ..warehouse.register import Entry, Register
from .page_store import PageStore
from .pages import rendering

_GROUPS = {"comparison": "Comparisons", "evaluation": "Evaluations", "estimate": "Estimates"}


def list_runs(store: PageStore, project: str, register: Register, paged: Sequence[Entry]) -> None:
    """Each round with what belongs to it, newest first, then evaluations, estimates and comparisons.

    The list is kept, so that ``write`` has no need of the warehouse, which may be the thing that failed.
    """
    by_name: dict[str, list[Entry]] = {}
    for entry in reversed(paged):
        by_name.setdefault(entry.name, []).append(entry)
    groups: dict[str, list[dict[str, Any]]] = {}
    for name, runs in sorted(by_name.items()):
        heading = _GROUPS.get(runs[0].kind, f"Round {name[:6]}")
        groups.setdefault(heading, []).extend(_rows(store, register, runs))
    store.keep("index", {"project": project, "groups": sorted(groups.items(), reverse=True)})


def write(store: PageStore, notices: Sequence[rendering.FailureNotice]) -> None:
    """Write the front page from the last list of runs. Without a list, it links to the files that are there."""
    if listed := store.recall("index"):
        page = rendering.index(listed["project"], notices, groups=listed["groups"])
    else:
        files = sorted(
            (file.name for file in store.folder.glob("*.html") if file.name != INDEX), reverse=True
        )
        page = rendering.index(store.folder.parent.name, notices, files=files)
    store.put(INDEX, page)


def address_of(register: Register, entry: Entry) -> str:
    """A run's page is at its name if the name means this run, and otherwise at its id."""
    return page_of_name(entry.name) if register.named.get(entry.name) is entry else page_of_id(entry.id)


def _rows(store: PageStore, register: Register, runs: Sequence[Entry]) -> Iterator[dict[str, Any]]:
    """For the runs of one name, newest first: the one that it means, and colleagues' on the same baseline."""
    first = next((run for run in runs if not run.set_aside), runs[0])
    base = register.entries.get(first.parents[0]) if first.kind == "scenario" else None
    beside = register.scenarios(base) if base else []
    shown = [first, *(run for run in runs if run in beside and run.author != first.author)]
    for run in shown:
        drafts = page_of_drafts(run.name)
        staff = page_for_staff(run.id)
        yield {
            "name": run.name,
            "kind": run.kind,
            "status": _status(run),
            "flagged": run.set_aside or bool(run.withdrawn_ingests),
            "author": run.author,
            "as_of": str(run.as_of or ""),
            "created": f"{run.created:%Y-%m-%d %H:%M}",
            "address": address_of(register, run),
            "others": [_other(other) for other in runs if run is first and other not in shown],
            "drafts": drafts if len(register.drafts(run.name)) > 1 else "",
            "staff": staff if store.has(staff) else "",
        }


def _status(run: Entry) -> str:
    parts: list[str] = []
    if run.status or run.set_aside:
        parts.append(run.status or "set aside")
    if run.withdrawn_ingests:
        parts.append("saw a withdrawn ingest")
    return ", ".join(parts).capitalize()


def _other(run: Entry) -> dict[str, str]:
    return {
        "address": page_of_id(run.id),
        "created": f"{run.created:%Y-%m-%d %H:%M:%S}",
        "byline": " by ".join(filter(None, [run.label, run.author])),
    }
