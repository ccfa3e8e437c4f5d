"""An evaluation goes on where a round would stop, and lists why."""

import pandas as pd
import pytest
from evaluating import TODAY, evaluate, small_project
from tinyland import SETTINGS, simulate

from roundcast.evaluation.gates import check_today
from roundcast.messages.findings import gathered
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import read_vintage
from roundcast.project.location import Location
from roundcast.reports.pages.evaluation import contents as evaluation
from roundcast.reports.pages.view import RunView
from roundcast.runs.tables.findings import stored_findings
from roundcast.runs.tables.schema import Tables
from roundcast.tasks.caching.store import Cache
from roundcast.tasks.workers import Workers

pytestmark = pytest.mark.slow
LEAN = (SETTINGS[SETTINGS.index("[monthly]") : SETTINGS.index("[suite]")], "")


def project(folder, standing=""):
    small_project(folder, lean=LEAN)
    (folder / "judgment" / "standing.toml").write_text(standing)
    return folder


def test_a_stop_in_a_worker_is_listed_with_one_note_and_the_cache_keeps_it(tmp_path):
    folder = project(tmp_path, '[[tune]]\nvariable = "i"\nshock = "e_i"\nvalues = [375.0]\n')
    workers = Workers(Cache(folder / "cache"), 2)
    first, again = (evaluate(folder, "2024Q1", "2024Q2", workers=workers) for _ in range(2))
    assert again.facts.computed == []
    for run in (first, again):
        stops = run.tables["origin_findings"].query("severity == 'stop'")
        assert stops["origin"].tolist() == ["2024Q1", "2024Q2"]
        assert set(stops["subject"]) == {"judgment/standing.toml, tune 1"}
        assert run.tables["failures"].empty
        [note] = stored_findings(Tables(run.tables))
        assert note.severity == "note" and "stopped at 2 of the 2 origins" in note.text
    page = evaluation.sections(RunView(again, Location.of(folder)))
    table = next(section for section in page if section.title == "Stops and warnings").blocks[1]
    assert table.data["Reason"].str.contains("375").tolist() == [True, True]


def test_a_slip_is_listed_from_the_origin_that_first_saw_it_and_todays_data_are_checked_too(tmp_path):
    folder, monthly = project(tmp_path), simulate()[0]
    monthly.loc["2024-04", "cpi"] *= 10
    monthly.to_csv(folder / "data" / "monthly.csv")
    settings = (folder / "roundcast.toml").read_text()
    (folder / "roundcast.toml").write_text(settings + 'targets = ["level"]\n[series.level]\ncode = "rate"\n')
    run = evaluate(folder, "2024Q1", "2024Q2")
    [stop] = run.tables["origin_findings"].query("severity == 'stop'").itertuples()
    assert (stop.origin, stop.subject) == ("2024Q2", "Series 'cpi'") and "2024-04" in stop.text
    assert "2024Q2" in set(run.tables["hairs"]["origin"])

    files = Project.read(folder)
    with gathered() as findings:
        check_today(files, read_vintage(files, pd.Period(TODAY, "Q"), TODAY, None))
    assert [(finding.severity, finding.subject) for finding in findings] == [
        ("warning", "Series 'cpi'"),
        ("stop", "roundcast.toml, series.level"),
    ]


def test_in_sample_a_dated_hold_waits_until_it_is_history_as_in_real_time(tmp_path):
    hold = '[[tune]]\nvariable = "i"\nshock = "e_i"\nstart = "2024Q3"\nend = "2024Q4"\nhold = true\nstd = 1\n'
    held, plain = (
        evaluate(project(tmp_path / name, standing), "2023Q1", "2023Q1", in_sample=True)
        for name, standing in (("held", hold), ("plain", ""))
    )
    assert held.tables["failures"].empty
    pd.testing.assert_frame_equal(held.tables["hairs"], plain.tables["hairs"])
