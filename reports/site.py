"""Which pages the reports folder holds: one for every run, and the one that each name means at a fixed address.

A page is rendered whole, from its run's layout and its banner, and again whenever either of them should change.
"""

import logging
from collections.abc import Sequence
from pathlib import Path

from ..disk.permissions import make_folder
from ..messages.errors import InputError
from ..project.location import Location
from ..project.page_names import (
    INDEX,
    page_as_it_was,
    page_for_staff,
    page_of_drafts,
    page_of_id,
    page_of_name,
    workbook_of_id,
)
from ..runs.run import Run, load_run
from ..warehouse.register import Entry
from . import failures, front_page, page_store
from .blocks import Text
from .pages import contents, drafts, rendering
from .pages.rendering import Banner, PageLayout
from .pages.view import RunView
from .published import left_out, without_drafts
from .standing import is_plain_draft, notes
from .wording import in_words

log = logging.getLogger("roundcast")

_LOST = Banner([Text("This run is no longer in the warehouse.", "warning")])
_FOR_STAFF = Text("For the staff. Unlike the published page, this copy shows other drafts.", "warning")
_ANY_ID = "????????-??????-????????"


def write(
    location: Location,
    rendered: Sequence[tuple[Run, rendering.Rendered]],
    remember: drafts.Remember = lambda _, make: make(),
) -> list[Path]:
    """Write the pages of these stored runs, and bring all others up to date. Returns where each run is shown.

    The runs are listed under the lock, so whichever flow comes last leaves the whole folder right, even after
    another was killed halfway.
    """
    with page_store.locked(location) as store:
        site = _Site(location, store, {run.id for run, _ in rendered})
        for run, sections in rendered:
            store.keep_layout(run.id, rendering.layout(run, sections, site.related(run)))
        site.refresh(remember)
    addresses = (front_page.address_of(site.register, site.register[run.id]) for run, _ in rendered)
    return [location.reports / address for address in addresses]


class _Site:
    def __init__(self, location: Location, store: page_store.PageStore, new: set[str]) -> None:
        self.location, self.store, self.new = location, store, new
        self.register = location.warehouse.register()
        self.ids = new | {path.stem for path in location.reports.glob(page_of_id(_ANY_ID))}
        self.paged = {run_id: entry for run_id, entry in self.register.entries.items() if run_id in self.ids}
        rounds = {entry.name for entry in self.paged.values() if entry.kind == "round"}
        self.drafts = {name: runs for name in rounds if len(runs := self.register.drafts(name)) > 1}

    def refresh(self, remember: drafts.Remember) -> None:
        # A stored run cannot be mended, so one that cannot be shown must not stop the others' pages.
        for entry in self.paged.values():
            try:
                self._show_run(entry)
            except InputError as error:
                log.warning("The page of run %s cannot be laid out again. %s", entry.id, error)
        for name, entries in self.drafts.items():
            try:
                self._show_drafts(name, entries, remember)
            except InputError as error:
                log.warning("The drafts of %s cannot be shown. %s", name, error)
        self._free_fixed_addresses()
        for address, run_id in self._pages_of_lost_runs().items():
            self._show_lost(address, run_id)
        if self.paged:
            latest = load_run(self.location, [*self.paged][-1], [])
            front_page.list_runs(self.store, latest.facts.project, self.register, [*self.paged.values()])
            front_page.write(self.store, failures.notices(self.location, self.register.entries.values()))

    def related(self, run: Run) -> list[tuple[str, str]]:
        """Links to the runs that this one builds on, and to its scenarios."""
        related = [
            *filter(None, map(self.paged.get, run.parents)),
            *self.register.scenarios(self.register[run.id]),
        ]
        by_name = {entry.name: entry for entry in related if entry.id in self.paged}
        return [(_link_label(entry, run), page_of_id(entry.id)) for entry in by_name.values()]

    def _show_run(self, entry: Entry) -> None:
        address = page_of_id(entry.id)
        banner = self._banner(entry)
        shown_at = front_page.address_of(self.register, entry)
        hidden = left_out(self.register, entry)
        layout = f"{entry.id}-{page_store.digest(hidden)}" if hidden else entry.id
        record = self.store.records.get(address)
        if not record and entry.id not in self.new and shown_at == address and is_plain_draft(banner.notes):
            # Most pages are such drafts, and say so from the start. To lay them all out would take minutes.
            self.store.record(address, entry.id, layout, banner)
        if entry.was_published and (not record or record.layout != layout):
            self._rewrite_workbook(entry)
        if hidden and entry.id in self.new:
            self._lay_out(entry, layout)
        for place in dict.fromkeys([address, shown_at]):
            self._show(place, entry, layout, banner)
        if hidden:
            for_staff = Banner([_FOR_STAFF], [("The run's own page", address)])
            self._show(page_for_staff(entry.id), entry, entry.id, for_staff)
        else:
            self.store.remove(page_for_staff(entry.id))

    def _show(self, address: str, entry: Entry, name: str, banner: Banner) -> None:
        """Render the page from the layout of that ``name``, unless it already says all this."""
        if entry.id not in self.new and self.store.is_current(address, entry.id, name, banner):
            return
        layout = self.store.layout(name)
        if not layout or layout.templates != rendering.templates_digest():
            try:
                layout = self._lay_out(entry, name)
            except InputError:
                # An old layout under a true banner will do, unless it would publish other drafts.
                if entry.status != "published":
                    layout = layout or self.store.layout(entry.id)
                if not layout:
                    raise
        self.store.put(address, rendering.page(layout, banner, address))
        self.store.record(address, entry.id, name, banner)

    def _lay_out(self, entry: Entry, name: str) -> PageLayout:
        """The layout that is named by the run's id alone shows all of it."""
        run = load_run(self.location, entry.id)
        if name != entry.id:
            run = without_drafts(run, self.register)
        sections = rendering.render(contents.sections(RunView(run, self.location)))
        self.store.keep_layout(name, layout := rendering.layout(run, sections, self.related(run)))
        return layout

    def _banner(self, entry: Entry) -> Banner:
        links = []
        meant = self.register.named.get(entry.name)
        if meant and meant is not entry and meant.status == "published" and meant.id in self.paged:
            links.append(("The published forecast", page_of_name(entry.name)))
        if entry.kind == "round" and entry.name in self.drafts and not entry.was_published:
            links.append(("The drafts in order", page_of_drafts(entry.name)))
        return Banner(notes(self.register, entry), links)

    def _rewrite_workbook(self, entry: Entry) -> None:
        if self.store.has(address := workbook_of_id(entry.id)):
            from .workbook import write_workbook  # few runs have one, and its library is slow to load

            run = load_run(self.location, entry.id)
            write_workbook(run, self.location, self.location.reports / address)

    def _show_drafts(self, name: str, entries: Sequence[Entry], remember: drafts.Remember) -> None:
        address = page_of_drafts(name)
        ids = [entry.id for entry in entries]
        links = [self._fullest_page(run_id) for run_id in ids]
        if self.new.isdisjoint(ids) and self.store.is_current(address, "", "", (entries, links)):
            return
        runs = list(map(Run.of, self.location.warehouse.load_runs(ids, [])))
        sections = drafts.sections(self.register, runs, self.location, remember)
        self.store.put(address, rendering.drafts(runs[-1], sections, ["", *links]))
        self.store.record(address, "", "", (entries, links))

    def _fullest_page(self, run_id: str) -> str:
        if run_id not in self.paged:
            return ""
        return page_for_staff(run_id) if self.store.has(page_for_staff(run_id)) else page_of_id(run_id)

    def _free_fixed_addresses(self) -> None:
        """A fixed address must not go on showing a run that has been set aside."""
        standing = {entry.id for entry in self.register.entries.values() if not entry.set_aside}
        for name in {entry.name for entry in self.register.entries.values()}:
            record = self.store.records.get(address := page_of_name(name))
            if name not in self.register.named or (record and record.run_id not in standing):
                self.store.remove(address)

    def _pages_of_lost_runs(self) -> dict[str, str]:
        """After a restore, a page may show a run that the warehouse no longer holds. Gives its id by address."""
        lost = self.ids - self.register.entries.keys()
        pages = {page_of_id(run_id): run_id for run_id in lost}
        if unrecorded := [run_id for run_id in lost if page_of_id(run_id) not in self.store.records]:
            pages |= self._fixed_addresses_showing(unrecorded)
        for address, record in self.store.records.items():
            gone = record.run_id and record.run_id not in self.register.entries
            if gone and address != page_for_staff(record.run_id):
                pages[address] = record.run_id
        return pages

    def _fixed_addresses_showing(self, run_ids: Sequence[str]) -> dict[str, str]:
        """Nothing but its text tells which run a page without a record shows."""
        pages = {}
        for file in self.location.reports.glob("*.html"):
            if file.name != INDEX and file.name not in self.store.records:
                text = file.read_bytes()
                for run_id in run_ids:
                    if f"Run {run_id}".encode() in text:
                        pages[file.name] = run_id
        return pages

    def _show_lost(self, address: str, run_id: str) -> None:
        name = record.layout if (record := self.store.records.get(address)) else run_id
        if self.store.is_current(address, run_id, name, _LOST):
            return
        if layout := self.store.layout(name):
            page = rendering.page(layout, _LOST, address)
        else:  # the page is all that is left of the run, so it is kept
            kept = page_as_it_was(address)
            if not self.store.has(kept):
                make_folder((self.location.reports / kept).parent)
                (self.location.reports / address).rename(self.location.reports / kept)
            banner = Banner(_LOST.notes, [("Its page as it was", kept)])
            page = rendering.page(rendering.empty_layout(self.location.root.name, run_id), banner, address)
        self.store.put(address, page)
        self.store.record(address, run_id, name, _LOST)


def _link_label(entry: Entry, source: Run) -> str:
    """On a comparison's page a scenario keeps its round's name, since there are two rounds."""
    if entry.kind == "scenario" and source.kind != "comparison":
        return f"Scenario: {in_words(entry.name.partition('/')[2])}"
    return in_words(entry.kind) + ("" if entry.name == entry.kind else f" {entry.name}")
