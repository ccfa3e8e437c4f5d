"""A published page, and its workbook, hold nothing of any other draft."""

import shutil
import zipfile
from dataclasses import replace

import pandas as pd
import pytest
from drafting import JUDGMENT, TUNE, edit, round_runs, store
from tinyland import write_project

from roundcast.flows.decisions import decide
from roundcast.flows.reporting import write_reports
from roundcast.messages.findings import Finding
from roundcast.project.folder import Project
from roundcast.project.location import Location
from roundcast.reports.workbook import write_workbook
from roundcast.runs.earlier import find_earlier
from roundcast.tasks.ingesting import ingest_sources


def draft(folder, quarter, label, against=None):
    project, first = Project.read(folder), pd.Period(quarter)
    earlier = find_earlier(project.location, first, None, against)
    [run] = round_runs(project, first, earlier=earlier)
    findings = [Finding("note", "judgment", f"Round {first - 1} had tunes on the rate.")]
    run = replace(run, label=label, author="desk").with_facts(against=against or "")
    return store(folder, run.with_findings(findings))


def text_of(file):
    if file.suffix == ".html":
        return file.read_text(encoding="utf-8")
    with zipfile.ZipFile(file) as book:
        return "".join(book.read(name).decode() for name in book.namelist())


@pytest.mark.slow
def test_other_drafts_leave_the_page_when_it_is_published_and_stay_with_the_staff(tmp_path):
    shutil.rmtree((folder := write_project(tmp_path / "tinyland")) / "scenarios")
    edit(folder, "roundcast.toml", 'adjust = "x13", outliers = false', "transform = 5")
    ingest_sources(project := Project.read(folder), project.settings.source)
    location, reports = Location.of(folder), folder / "reports"
    last = draft(folder, "2026Q2", "unseen")
    (folder / JUDGMENT).write_text(TUNE.format(7.77).replace("The <b>board</b> holds", "Panic hike"))
    rejected = draft(folder, "2026Q3", "rejected")
    (folder / JUDGMENT).unlink()
    final = draft(folder, "2026Q3", "final", against="2026Q3@rejected")
    write_reports(location, final)
    write_workbook(final, location, workbook := reports / f"runs/{final.id}.xlsx")

    of_rejected = ["Panic hike", "rejected", rejected.id]
    of_last = [last.id, "ound 2026Q2", "Why the forecast changed"]
    outgoing = [reports / "2026Q3.html", reports / f"runs/{final.id}.html", workbook]
    for file in outgoing:
        assert all(sign in text_of(file) for sign in [*of_rejected, *of_last]), file

    said = " ".join(decide(location, "2026Q3@final", "publish"))
    for file in outgoing:
        text = text_of(file)
        assert "Published by" in text
        assert [sign for sign in [*of_rejected, ">7.77<", *of_last, "drafts/"] if sign in text] == [], file
    staff = f"drafts/{final.id}.html"
    assert all(
        sign in text_of(reports / staff) for sign in [">7.77<", *of_rejected, *of_last, "For the staff"]
    )
    assert staff in said and staff in text_of(reports / "index.html") and "publish 2026Q2" in said

    decide(location, "2026Q2", "publish")
    for file in outgoing:
        assert all(sign in text_of(file) for sign in of_last)
        assert not any(sign in text_of(file) for sign in of_rejected)

    shutil.rmtree(reports)
    write_reports(location, final)
    assert "Panic hike" not in text_of(outgoing[0]) and "Panic hike" in text_of(reports / staff)
