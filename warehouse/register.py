"""Where each run stands, what a reference to one means, and the decisions to publish and to withdraw."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal, NamedTuple

import pandas as pd
from duckdb import DuckDBPyConnection

from ..messages.errors import InputError, suggest

Action = Literal["publish", "withdraw"]
Status = Literal["draft", "published", "superseded", "withdrawn", ""]
LATEST = "latest"
LONGEST_REASON = 2_000
_LONGEST_REFERENCE = 400
_DATE = re.compile(r"\d{4}-?\d\d-?\d\d")


class Decision(NamedTuple):
    action: Action
    author: str
    at: datetime
    reason: str


@dataclass(frozen=True)
class Entry:
    """A run without its results. Only a round is ever a draft, published or superseded."""

    id: str
    kind: str
    name: str
    created: datetime
    as_of: date | None
    pin: int | None
    parents: tuple[str, ...]
    label: str
    author: str
    status: Status
    set_aside: bool  # no plain name can mean it
    decisions: tuple[Decision, ...]
    withdrawn_ingests: dict[int, Decision]  # those that it saw

    @property
    def title(self) -> str:
        return f"{self.name}@{self.label}" if self.label else self.name

    @property
    def was_published(self) -> bool:
        """Whether the run was ever published, even if it has since been superseded or withdrawn."""
        return any(decision.action == "publish" for decision in self.decisions)


class Register:
    """Every run, oldest first. Needs the connection only to be built."""

    def __init__(self, db: DuckDBPyConnection) -> None:
        decided: dict[str, list[Decision]] = {}
        query = "SELECT run_id, action, author, decided_at, reason FROM decisions ORDER BY number"
        for run_id, action, author, at, reason in db.execute(query).fetchall():
            decided.setdefault(run_id, []).append(Decision(action, author, at.replace(tzinfo=UTC), reason))
        taken_back = db.execute("""
            SELECT w.ingest, pin, min(vintage), w.author, decided_at, reason FROM withdrawn_ingests w
            JOIN deliveries d USING (ingest) JOIN coverage ON delivery = d.id GROUP BY ALL ORDER BY 1
        """).fetchall()
        listed = db.execute("""
            SELECT id, kind, name, created, as_of, pin, parents, label, author, status, set_aside
            FROM runs JOIN run_status ON run_id = id ORDER BY created, number
        """).fetchall()
        self.entries: dict[str, Entry] = {}
        for run_id, kind, name, created, as_of, pin, parents, label, author, status, aside in listed:
            seen = {
                ingest: Decision("withdraw", who, at.replace(tzinfo=UTC), reason)
                for ingest, until, earliest, who, at, reason in taken_back
                if ingest <= (pin or 0) < until and earliest <= (as_of or date.max)
            }
            header = run_id, kind, name, created.replace(tzinfo=UTC), as_of, pin, tuple(parents)
            standing = status, aside, tuple(decided.get(run_id, ())), seen
            self.entries[run_id] = Entry(*header, label, author, *standing)
        self.named = {entry.name: entry for entry in self.entries.values() if not entry.set_aside}

    def __getitem__(self, reference: str) -> Entry:
        if meant := self.find(reference):
            return meant
        if others := [entry for entry in self.entries.values() if _same(entry.name, reference)]:
            why = "is withdrawn" if others[-1].status == "withdrawn" else "builds on a run that is set aside"
            raise InputError(
                f"No run stands under the name '{reference}': the last one {why}. To use it even so, name it "
                f"as {self.reference(others[-1])}."
            )
        choices = self.entries if re.match(r"\d{6}", reference) else {*self.named, *self._titles()}
        raise InputError(f"There is no run '{reference}'. {suggest(reference, choices)}")

    def find(self, reference: str) -> Entry | None:
        """An id, a name, ``ROUND@LABEL``, ``RUN/SCENARIO[@AUTHOR]``, ``RUN@DATE`` or ``OLD..NEW``."""
        if reference in self.entries:
            return self.entries[reference]
        reference = _upper_quarters(reference)
        if named := _last(entry for entry in self.named.values() if _same(entry.name, reference)):
            return named
        if len(reference) > _LONGEST_REFERENCE:
            return None
        if reference.count("..") == 1:
            old, new = map(self.find, reference.split(".."))
            return _last(self._built_on("comparison", old, new))
        if "/" in reference:
            return self._scenario(*reference.rsplit("/", 1))
        name, _, tag = reference.rpartition("@")
        if _DATE.fullmatch(tag):
            return _last(
                monitor for monitor in self._built_on("monitor", self.find(name)) if str(monitor.as_of) == tag
            )
        drafts = [draft for draft in self.drafts(name) if tag == LATEST or tag == draft.label != ""]
        standing = _last(draft for draft in drafts if draft.status != "withdrawn")
        return standing if standing or tag == LATEST else _last(drafts)

    def drafts(self, name: str) -> list[Entry]:
        """Every run of a round, whatever has become of it."""
        return [entry for entry in self.entries.values() if (entry.kind, entry.name) == ("round", name)]

    def scenarios(self, base: Entry) -> list[Entry]:
        """The scenarios on ``base`` that are not withdrawn: for each name and author, the latest."""
        latest = {
            (scenario.name, scenario.author): scenario.id for scenario in self._built_on("scenario", base)
        }
        return [
            entry for entry in self.entries.values() if latest.get((entry.name, entry.author)) == entry.id
        ]

    def reference(self, entry: Entry) -> str:
        """The plainest way to name this run today."""
        choices = [entry.name, entry.title]
        if entry.kind == "scenario" and (base := self.entries.get(entry.parents[0])):
            path = f"{self.reference(base)}/{entry.name.rpartition('/')[2]}"
            choices += [path, f"{path}@{entry.author}"]
        return next((choice for choice in choices if self.find(choice) is entry), entry.id)

    def table(self) -> pd.DataFrame:
        columns = ["id", "kind", "name", "created", "as_of", "pin", "parents", "label", "author", "status"]
        rows = pd.DataFrame(map(vars, self.entries.values()), columns=[*columns, "withdrawn_ingests"])
        for column in ("parents", "withdrawn_ingests"):
            rows[column] = [" ".join(map(str, members)) for members in rows[column]]
        kinds = {"created": "datetime64[us, UTC]", "as_of": "datetime64[us]", "pin": "Int64"}
        return rows.astype(dict.fromkeys(rows, "str") | kinds)

    def _titles(self) -> set[str]:
        return {entry.title for entry in self.entries.values() if entry.label}

    def _scenario(self, base: str, last: str) -> Entry | None:
        name, by, author = last.partition("@")
        standing = [
            entry for entry in self.entries.values() if entry.name == f"{base}/{name}" and not entry.set_aside
        ]
        candidates = standing or self._built_on("scenario", self.find(base))
        return _last(
            entry
            for entry in candidates
            if entry.name.endswith(f"/{name}") and (not by or entry.author == author)
        )

    def _built_on(self, kind: str, *bases: Entry | None) -> list[Entry]:
        ids = tuple(base and base.id for base in bases)
        standing = (
            entry for entry in self.entries.values() if entry.kind == kind and entry.status != "withdrawn"
        )
        return [entry for entry in standing if entry.parents[: len(ids)] == ids]


def decide(db: DuckDBPyConnection, reference: str, action: Action, author: str, reason: str) -> str:
    """Record a decision on a run, and return its id. To publish the published run changes nothing."""
    entry, reason = Register(db)[reference], checked_reason(reason, needed=action == "withdraw")
    if entry.status == "withdrawn":
        cure = "Publish another draft, or run the round again." if action == "publish" else "Nothing changes."
        raise InputError(f"Run '{reference}' was withdrawn on {entry.decisions[-1].at:%Y-%m-%d}. {cure}")
    if action == "publish" and entry.kind != "round":
        raise InputError(
            f"Run '{reference}' is not a round. Publish a round, and its scenarios follow its name."
        )
    if action == "publish" and entry.status != "published" and entry.withdrawn_ingests:
        number, withdrawal = next(iter(entry.withdrawn_ingests.items()))
        raise InputError(
            f"Run '{reference}' saw ingest {number}, which was withdrawn on {withdrawal.at:%Y-%m-%d} "
            f"({withdrawal.reason}). Run the round again, and publish the new draft."
        )
    if (action, entry.status) != ("publish", "published"):
        now = datetime.now(UTC).replace(tzinfo=None)
        record = "INSERT INTO decisions SELECT count(*) + 1, ?, ?, ?, ?, ? FROM decisions"
        db.execute(record, [entry.id, action, author, now, reason])
    return entry.id


def checked_reason(text: str, needed: bool) -> str:
    reason = " ".join(text.encode(errors="replace").decode().split())
    if needed and not reason:
        raise InputError("A withdrawal needs a reason, for the record. Give one.")
    if len(reason) > LONGEST_REASON:
        raise InputError(f"The reason has more than {LONGEST_REASON:,} characters. Shorten it.")
    return reason


def checked_label(label: str) -> str:
    """Refuse a label that could be mistaken for another part of a reference."""
    plain = re.fullmatch(r"\w[\w+-]*(\.[\w+-]+)*", label) and len(label) <= 40
    if label and (not plain or label.lower() == LATEST or _DATE.fullmatch(label)):
        raise InputError(
            f"{label[:60]!r} cannot label a draft. Use one word of up to 40 letters, digits and dashes that is "
            f"neither a date nor '{LATEST}', such as after-meeting."
        )
    return label


def _last(entries: Iterable[Entry]) -> Entry | None:
    return next(reversed(list(entries)), None)


def _same(name: str, reference: str) -> bool:
    return _upper_quarters(name) == _upper_quarters(reference)


def _upper_quarters(name: str) -> str:
    return re.sub(r"(?:^|(?<=\.\.))(\d{4})q(?=[1-4])", r"\1Q", name)
