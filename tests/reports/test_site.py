"""Pages are rendered again when what they should say has changed, and only then."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from roundcast.flows.decisions import decide
from roundcast.flows.reporting import refresh_reports, write_reports
from roundcast.messages.errors import InputError
from roundcast.project.location import Location
from roundcast.reports import failures
from roundcast.reports.pages import contents, rendering
from roundcast.runs.run import load_run
from roundcast.warehouse.runs import new_run_id

pytestmark = pytest.mark.slow
LOST = "no longer in the warehouse"


@pytest.fixture
def location(rounds):
    return Location.of(rounds)


@pytest.fixture
def laid_out(monkeypatch):
    """The ids of the runs that are laid out from here on, each as a page with no sections of its own."""
    ids = []
    monkeypatch.setattr(contents, "sections", lambda view: ids.append(view.run.id) or [])
    return ids


def page(location, address):
    return (location.reports / address).read_text(encoding="utf-8")


def id_of(location, name):
    return location.warehouse.register()[name].id


def store_again(location, original, **changes):
    run = load_run(location, original)
    later = replace(run, id=new_run_id(), created=datetime.now(UTC), **changes)
    location.warehouse.store_run(later.to_store())
    write_reports(location, later)
    return later.id


def forget(location):
    """As if an earlier release had written the pages."""
    shutil.rmtree(location.reports / ".rendered")


def test_a_new_banner_needs_no_layout_and_leaves_other_pages_alone(location, laid_out):
    def files():
        return {file.name: file.stat().st_ino for file in location.reports.rglob("*.html")}

    run_id, before = id_of(location, "2026Q3/oil"), files()
    body = page(location, f"runs/{run_id}.html").partition("</header>")[2]
    shutil.rmtree(location.cache)
    decide(location, run_id, "withdraw", "Too <dear>")
    header, _, after = page(location, f"runs/{run_id}.html").partition("</header>")
    assert "Too &lt;dear&gt;" in header and after == body and laid_out == []
    changed = {name for name, _ in before.items() - files().items()}
    assert changed == {"index.html", "2026Q3--oil.html", f"{run_id}.html"}


def test_a_page_that_was_overwritten_is_put_right(location):
    right = page(location, "2026Q3.html")
    shutil.copy(location.reports / "2026Q2.html", location.reports / "2026Q3.html")
    refresh_reports(location)
    assert page(location, "2026Q3.html") == right


def test_an_old_draft_without_a_record_waits_until_its_banner_changes(location, laid_out):
    old = id_of(location, "2026Q3/oil")
    store_again(location, old)
    forget(location)
    laid_out.clear()
    refresh_reports(location)
    assert sorted(laid_out) == sorted(entry.id for entry in location.warehouse.register().named.values())
    laid_out.clear()
    decide(location, old, "withdraw", "A trial")
    assert laid_out == [old] and "A trial" in page(location, f"runs/{old}.html")


def test_a_decision_reaches_pages_whose_record_is_damaged(location, laid_out):
    old = id_of(location, "2025Q1/oil")
    store_again(location, old)
    for file in (location.reports / ".rendered").rglob("*.gz"):
        file.write_bytes(file.read_bytes()[:40])
    assert "builds on a draft" in page(location, f"runs/{old}.html")
    decide(location, "2025Q1", "publish")
    assert "builds on a draft" not in page(location, f"runs/{old}.html")
    assert "Published by" in page(location, "2025Q1.html")


def test_sections_of_other_templates_are_laid_out_anew_with_the_next_banner(location, laid_out, monkeypatch):
    monkeypatch.setattr(rendering, "templates_digest", lambda: "of a later release")
    decide(location, run_id := id_of(location, "2026Q3/oil"), "withdraw", "A trial")
    assert laid_out == [run_id]


@pytest.mark.parametrize("recorded", [True, False])
def test_the_page_of_a_lost_run_says_so_and_loses_nothing(location, laid_out, recorded, tmp_path):
    backup = shutil.copy(location.warehouse_file, tmp_path)
    run_id = store_again(location, "2026Q3/oil", name="2026Q3/gas")
    shutil.copy(backup, location.warehouse_file)
    shutil.rmtree(location.cache)
    (location.reports / "minutes.html").write_text("Ours")
    if not recorded:
        forget(location)
    for _ in range(2):
        refresh_reports(location)
        for address, kept in (
            ("2026Q3--gas.html", "lost/2026Q3--gas.html"),
            (f"runs/{run_id}.html", f"lost/{run_id}.html"),
        ):
            assert LOST in page(location, address) and (recorded or kept in page(location, address))
            assert f"Run {run_id} took" in page(location, address if recorded else kept)
    assert LOST not in page(location, "2026Q3--oil.html") and page(location, "minutes.html") == "Ours"


def test_a_run_that_cannot_be_laid_out_is_not_published_with_drafts_and_stops_no_other(location, monkeypatch):
    def refuse(view):
        raise InputError("A bad run.")

    monkeypatch.setattr(contents, "sections", refuse)
    run_id = id_of(location, "2026Q3")
    decide(location, run_id, "publish")
    assert "Published by" not in page(location, "2026Q3.html")
    assert "builds on a draft" not in page(location, "2026Q3--oil.html")
    decide(location, run_id, "withdraw", "A trial")
    assert "A trial" in page(location, f"runs/{run_id}.html")


@pytest.mark.parametrize("recorded", [True, False])
def test_the_front_page_keeps_its_links_under_a_notice_of_a_damaged_warehouse(location, recorded):
    location.warehouse_file.write_text("damaged")
    if not recorded:
        forget(location)
    failures.record(location, "2026Q4", ["The warehouse is damaged."])
    front = page(location, "index.html")
    assert "The warehouse is damaged." in front and 'href="2026Q3--oil.html"' in front


def test_links_that_need_the_service_are_hidden_in_a_file(location, tab):
    for address, label in (("2026Q3.html", "Workbook"), ("index.html", "Log out")):
        tab.goto((location.reports / address).as_uri())
        link = tab.locator("header a", has_text=label)
        assert link.count() == 1 and link.is_hidden()
