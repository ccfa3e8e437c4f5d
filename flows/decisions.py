"""Publish and withdraw. Each records a decision and brings the pages up to date; none computes, or needs Prefect."""

from collections.abc import Iterable, Iterator

from ..messages.errors import InputError
from ..project.location import Location
from ..project.page_names import page_for_staff
from ..reports.published import left_out
from ..reports.standing import notes
from ..warehouse.register import LATEST, Action, Entry, Register
from .reporting import refresh_reports
from .scenario_names import check_none_displaced
from .storing import snapshot_after


def decide(
    location: Location, reference: str, action: Action, reason: str = "", author: str = ""
) -> list[str]:
    """Returns what follows from the decision, in sentences."""
    warehouse = location.warehouse
    # What is published is read whole first, to be sure that it can be.
    run = warehouse.load_run(reference, None if action == "publish" else [])
    before = warehouse.register()
    if action == "publish" and before[run.id].status in ("draft", "superseded"):
        check_none_displaced(location, run.id)
    warehouse.decide(run.id, action, reason, author)
    with snapshot_after(location):
        refresh_reports(location, run.name)
    now = warehouse.register()
    entry, was, meant = now[run.id], before.named.get(run.name), now.named.get(run.name)
    said = [f"Run {run.id}, {entry.title}: {' '.join(note.text for note in notes(now, entry))}"]
    if was and now[was.id].status == "superseded":
        said.append(f"It supersedes {now.reference(now[was.id])}.")
    if before[run.id].status == entry.status:
        said.append(f"Nothing has changed. The round's newest run is {run.name}@{LATEST}.")
    if action == "publish":
        said += _comparisons_left_out(now, entry)
    else:
        what = ", ".join(filter(None, [f"run {meant.id}", meant.label, meant.status])) if meant else "no run"
        said.append(f"The name {run.name} now means {what}.")
        users = (name for name, later in now.named.items() if run.id in later.parents)
        said += _listed("Later runs that drew on it stay as they are", users)
    lost = (name for name in before.named if name != run.name and name not in now.named)
    return said + _listed(
        "These built on a run that is now set aside. Run them again to keep their names", lost
    )


def _comparisons_left_out(register: Register, entry: Entry) -> Iterator[str]:
    hidden = [register[parent] for parent in left_out(register, entry) if parent in entry.parents]
    if hidden:
        yield (
            f"Its page leaves out the comparison with {', '.join(map(register.reference, hidden))}, as a published "
            f"page shows no other draft. The staff's copy keeps it: reports/{page_for_staff(entry.id)}."
        )
    for old in hidden:
        meant = register.named.get(old.name)
        if old.kind != "round" or old.name >= entry.name or not meant:
            continue
        if meant is old:
            yield f"If that run of {old.name} was its forecast, 'roundcast publish {old.name}' brings it back."
        elif meant.was_published and meant.id not in entry.parents:
            yield f"To compare it with the published {old.name}, run the round again and publish the new draft."


def withdraw(
    location: Location, run: str | None, ingest: int | None, reason: str, author: str = ""
) -> list[str]:
    if run and ingest is None:
        return decide(location, run, "withdraw", reason, author)
    if ingest is not None and not run:
        return _withdraw_ingest(location, ingest, reason, author)
    raise InputError("Name one thing to withdraw: either a run or an ingest.")


def _withdraw_ingest(location: Location, number: int, reason: str, author: str) -> list[str]:
    warehouse = location.warehouse
    repeated = warehouse.withdraw_ingest(number, reason, author)
    with snapshot_after(location):
        refresh_reports(location)
    row = warehouse.ingests().set_index("ingest").loc[number]
    saw = (name for name, entry in warehouse.register().named.items() if number in entry.withdrawn_ingests)
    return [
        f"Ingest {number} is withdrawn: {row['series']} series from {row['origin']}.",
        *(
            f"Ingest {later} repeats {count} of its figures, so those still stand. If they are wrong, withdraw it too."
            for later, count in sorted(repeated.items())
        ),
        "If a source still holds the wrong file, correct or remove it. Then ingest again.",
        *_listed("These runs saw it. They are marked, and stay as they are until you run them again", saw),
    ]


def _listed(opening: str, names: Iterable[str]) -> list[str]:
    joined = ", ".join(names)
    return [f"{opening}: {joined}."] if joined else []
