"""A project's reports folder: a page for every run, the one that each name means at a fixed address, and an index.

A page is laid out once, and again without the other drafts when its run is published. Otherwise only its banner
changes, which says where the run stands.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

from filelock import FileLock

from ..addresses import INDEX, page_for_staff, page_of_drafts, page_of_id, page_of_name, workbook_of_id
from ..errors import InputError
from ..project.location import Location
from ..textfiles import write_atomically
from ..warehouse.register import Entry
from ..warehouse.runs import StoredRun
from . import failures
from .blocks import Text
from .pages import contents, drafts, rendering
from .pages.view import RunView
from .published import left_out, without_drafts
from .standing import notes
from .wording import in_words

log = logging.getLogger("roundcast")

_GROUPS = {"comparison": "Comparisons", "evaluation": "Evaluations", "estimate": "Estimates"}
_BANNER = re.compile(
    r"<!--standing .*?<!--/standing-->|(?=</header>)", re.DOTALL
)  # the first release had none
_SHOWN = re.compile(r"<!--standing (\S+)-->")
_LOST = Text("This run is no longer in the warehouse.", "warning")
_FOR_STAFF = Text("For the staff. Unlike the published page, this copy shows other drafts.", "warning")
_LEFT_OUT = re.compile(r"<!--without \w+-->")
_HEAD_BYTES = 2**15  # of a page, which hold its header


def write(
    location: Location,
    rendered: Sequence[tuple[StoredRun, rendering.Rendered]],
    remember: drafts.Remember = lambda _, make: make(),
) -> list[Path]:
    """Write the pages of these stored runs, and bring all others up to date. Returns where each run is shown.

    The runs are listed under the lock, so whichever flow comes last leaves the whole folder right, even after
    another was killed halfway.
    """
    with FileLock(location.state / "reports.lock"):
        site = _Site(location, {run.id for run, _ in rendered})
        for run, sections in rendered:
            site.add(run, sections)
        site.refresh(remember)
        return [location.reports / site.address(site.register[run.id]) for run, _ in rendered]


def _link_label(entry: Entry, source: StoredRun) -> str:
    """On a comparison's page a scenario keeps its round's name, since there are two rounds."""
    if entry.kind == "scenario" and source.kind != "comparison":
        return f"Scenario: {in_words(entry.name.partition('/')[2])}"
    return in_words(entry.kind) + ("" if entry.name == entry.kind else f" {entry.name}")


class _Site:
    def __init__(self, location: Location, new: set[str]) -> None:
        self.location, self.new, self.register = location, new, location.warehouse.register()
        paged = new | {path.stem for path in location.reports.glob(page_of_id("*"))}
        self.paged = {run_id: entry for run_id, entry in self.register.entries.items() if run_id in paged}
        rounds = {entry.name for entry in self.paged.values() if entry.kind == "round"}
        self.drafts = {name: own for name in rounds if len(own := self.register.drafts(name)) > 1}

    def put(self, address: str, page: str) -> None:
        write_atomically(self.location.reports / address, page.encode())

    def add(self, run: StoredRun, sections: rendering.Rendered) -> None:
        entry = self.register[run.id]
        if left_out(self.register, entry):
            page = rendering.page(run, sections, self.related(run), self._staff_banner(entry))
            self.put(page_for_staff(run.id), page)
            self._lay_out(run)
        else:
            header = self.banner(entry) + _mark([])
            self.put(page_of_id(run.id), rendering.page(run, sections, self.related(run), header))

    def address(self, entry: Entry) -> str:
        return (
            page_of_name(entry.name) if self.register.named.get(entry.name) is entry else page_of_id(entry.id)
        )

    def related(self, run: StoredRun) -> list[tuple[str, str]]:
        """The runs that this one builds on, and its scenarios."""
        related = [
            *filter(None, map(self.paged.get, run.parents)),
            *self.register.scenarios(self.register[run.id]),
        ]
        pages = {own.name: own for own in related if own.id in self.paged}
        return [(_link_label(own, run), page_of_id(own.id)) for own in pages.values()]

    def banner(self, entry: Entry) -> str:
        links, meant = [], self.register.named.get(entry.name)
        if meant and meant is not entry and meant.status == "published" and meant.id in self.paged:
            links.append(("The published forecast", page_of_name(entry.name)))
        if entry.kind == "round" and entry.name in self.drafts and not entry.was_published:
            links.append(("The drafts in order", page_of_drafts(entry.name)))
        return rendering.banner(entry.id, notes(self.register, entry), links)

    def refresh(self, remember: drafts.Remember) -> None:
        for entry in self.paged.values():
            if not entry.was_published or self._follow_publication(entry):
                self._stamp(entry)
        for name in {entry.name for entry in self.register.entries.values()}:
            fixed = page_of_name(name)
            standing = (
                own for own in self.register.entries.values() if own.name == name and not own.set_aside
            )
            if (head := self._head(fixed)) and not any(f"Run {own.id}" in head for own in standing):
                (self.location.reports / fixed).unlink()
        self._disown()
        for name, entries in self.drafts.items():
            self._record(name, entries, remember)
        if self.paged:
            [latest] = self.location.warehouse.load_runs([*self.paged][-1:], [])
            index = rendering.index(latest.lineage["project"], self._groups())
            self.put(INDEX, failures.with_notices(index, self.location, self.register.entries.values()))

    def _follow_publication(self, entry: Entry) -> bool:
        """What a page leaves out changes when its run is published, or a run that it looks back on.

        Returns whether the page is fit to be shown as it now is.
        """
        address, hidden = page_of_id(entry.id), left_out(self.register, entry)
        if (marked := _mark_in(self._head(address))) == _mark(hidden):
            return True
        try:
            run = self.location.warehouse.load_run(entry.id)
            if not marked:  # an earlier release's page, which may show comments and addresses too
                self.add(run, self._rendered(run))
                return True
            if marked == _mark([]):
                self.put(page_for_staff(entry.id), self._with_banner(address, self._staff_banner(entry)))
            self._lay_out(run)
        except InputError as error:  # a stored run cannot be mended, so it must not stop the others' pages
            log.warning("The page of run %s cannot be laid out again. %s", entry.id, error)
            return not hidden or entry.status != "published"
        return True

    def _lay_out(self, run: StoredRun) -> None:
        entry, shown = self.register[run.id], without_drafts(run, self.register)
        if (workbook := self.location.reports / workbook_of_id(run.id)).exists():
            from .workbook import write_workbook  # few runs have one, and its library is slow to load

            write_workbook(run, self.location, workbook)
        header = self.banner(entry) + _mark(hidden := left_out(self.register, entry))
        self.put(
            page_of_id(run.id), rendering.page(shown, self._rendered(shown), self.related(shown), header)
        )
        if not hidden:
            (self.location.reports / page_for_staff(run.id)).unlink(missing_ok=True)

    def _rendered(self, run: StoredRun) -> rendering.Rendered:
        return rendering.render(contents.sections(RunView(run, self.location)))

    def _staff_banner(self, entry: Entry) -> str:
        return rendering.banner(entry.id, [_FOR_STAFF], [("The run's own page", page_of_id(entry.id))])

    def _staff_page(self, entry: Entry) -> str:
        address = page_for_staff(entry.id)
        return address if entry.was_published and (self.location.reports / address).exists() else ""

    def _stamp(self, entry: Entry) -> None:
        """Give its page today's banner, and copy it to the fixed address if its name means it."""
        own, banner, fresh = page_of_id(entry.id), self.banner(entry), entry.id in self.new
        mark = _mark_in(self._head(own)) if entry.was_published else None
        untouched = not (entry.decisions or entry.set_aside or entry.withdrawn_ingests)
        for address in dict.fromkeys([own, self.address(entry)]):
            lifted = (lambda text: text) if address == own else _at_top
            head = self._head(address)
            unmarked = untouched and f"Run {entry.id}" in head and "<!--standing " not in head
            current = lifted(banner) in head and mark in (None, _mark_in(head))
            if (fresh and address != own) or not (unmarked or current):
                self.put(address, lifted(self._with_banner(own, banner)))

    def _disown(self) -> None:
        """After a restore, a page may show a run that the warehouse no longer holds."""
        folder = self.location.reports
        own_pages = (path for path in folder.glob(page_of_id("*")) if path.stem not in self.paged)
        for path in (*folder.glob("*.html"), *own_pages):
            head = self._head(address := path.relative_to(folder).as_posix())
            if (
                (shown := _SHOWN.search(head))
                and shown[1] not in self.register.entries
                and _LOST.text not in head
            ):
                self.put(address, self._with_banner(address, rendering.banner(shown[1], [_LOST], [])))

    def _with_banner(self, address: str, banner: str) -> str:
        page = (self.location.reports / address).read_text(encoding="utf-8", errors="replace")
        return _BANNER.sub(lambda _: banner, page, count=1)

    def _record(self, name: str, entries: Sequence[Entry], remember: drafts.Remember) -> None:
        paged = [
            self._staff_page(own) or page_of_id(own.id) if own.id in self.paged else "" for own in entries
        ]
        stamp = sha256(repr((entries, paged)).encode()).hexdigest()
        if stamp in self._head(page_of_drafts(name)) and self.new.isdisjoint(own.id for own in entries):
            return
        runs = self.location.warehouse.load_runs([own.id for own in entries], [])
        try:
            sections = drafts.sections(self.register, runs, self.location, remember)
        except InputError as error:  # a stored run cannot be mended, so it must not stop the others' pages
            log.warning("The drafts of %s cannot be shown. %s", name, error)
            return
        self.put(page_of_drafts(name), rendering.drafts(runs[-1], sections, ["", *paged], stamp))

    def _head(self, address: str) -> str:
        try:
            with (self.location.reports / address).open("rb") as file:
                return file.read(_HEAD_BYTES).decode(errors="replace")
        except FileNotFoundError:
            return ""

    def _groups(self) -> list[tuple[str, list[dict[str, Any]]]]:
        """The index: each round with what belongs to it, newest first, then comparisons and evaluations."""
        by_name: dict[str, list[Entry]] = {}
        for entry in reversed(self.paged.values()):
            by_name.setdefault(entry.name, []).append(entry)
        groups: dict[str, list[dict[str, Any]]] = {}
        for name, own in sorted(by_name.items()):
            groups.setdefault(_GROUPS.get(own[0].kind, f"Round {name[:6]}"), []).extend(self._rows(own))
        return sorted(groups.items(), reverse=True)

    def _rows(self, runs: Sequence[Entry]) -> Iterator[dict[str, Any]]:
        """For the runs of one name, newest first: the one that it means, and colleagues' on the same baseline."""
        first = next((own for own in runs if not own.set_aside), runs[0])
        base = self.register.entries.get(first.parents[0]) if first.kind == "scenario" else None
        beside = self.register.scenarios(base) if base else []
        shown = [first, *(own for own in runs if own in beside and own.author != first.author)]
        for run in shown:
            status = [
                run.status or "set aside" * run.set_aside,
                "saw a withdrawn ingest" * bool(run.withdrawn_ingests),
            ]
            yield {
                "run": run,
                "status": ", ".join(filter(None, status)).capitalize(),
                "address": self.address(run),
                "others": [(own, page_of_id(own.id)) for own in runs if run is first and own not in shown],
                "drafts": page_of_drafts(run.name) if run.name in self.drafts else "",
                "staff": self._staff_page(run),
            }


def _mark(hidden: Sequence[str]) -> str:
    """By which a page tells which runs it leaves out, without naming them."""
    return f"<!--without {sha256(' '.join(hidden).encode()).hexdigest()[:12]}-->"


def _mark_in(head: str) -> str:
    return "".join(_LEFT_OUT.findall(head))


def _at_top(page: str) -> str:
    """A page written for the folder ``runs``, with its links as they run from the folder above."""
    return page.replace('<a href="../', '<a href="')
