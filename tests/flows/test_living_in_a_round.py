"""Drafts, publishing, undoing and upgrading, from the command line."""

import getpass
import json
import re
import shutil
import socket
import tomllib

import duckdb
import numpy as np
import pandas as pd
import pytest
import tinyland as country

import roundcast as rc
from roundcast.project.location import Location
from roundcast.runs.tables.frames import wide

pytestmark = pytest.mark.slow
TUNE = '[[tune]]\nvariable = "i"\nshock = "e_i"\nvalues = [5]\ngroup = "Policy"\nreason = "A <b>hike</b>"\n'


@pytest.fixture
def do(cli, rounds):
    def command(*arguments):
        result = cli("-p", rounds, *arguments)
        assert result.code == 0, result.err
        return result

    return command


def page(folder, address):
    return (folder / "reports" / address).read_text(encoding="utf-8")


def summed(causes):
    return wide(causes.groupby(["variable", "period"], as_index=False)["value"].sum())


def test_a_trial_run_disturbs_nothing_that_is_published(do, rounds, tmp_path):
    first = do("runs").table.query("name == '2026Q2'")["id"].item()
    assert "Draft. This is not" in page(rounds, "2026Q2.html")
    do("publish", "2026Q2", "--reason", "<i>Agreed</i>")
    published = [do("export", name).out for name in ("2026Q2", "2026Q2/oil")]
    assert "&lt;i&gt;Agreed" in page(rounds, "2026Q2.html") and "Draft" not in page(
        rounds, "2026Q2--oil.html"
    )

    (rounds / "judgment" / "2026Q2.toml").write_text(TUNE)
    said = do("round", "2026Q2", "--label", "hike", "--against", "2026Q2").err
    assert "still means the published one" in said and "Policy" in said
    trial = rc.open_project(rounds).run("2026Q2@hike")
    [row] = do("runs").table.query("label == 'hike'").itertuples()
    assert (row.author, row.status) == (getpass.getuser(), "draft")
    assert [do("export", name).out for name in ("2026Q2", "2026Q2/oil")] == published
    assert first in page(rounds, "2026Q2.html").partition("</header>")[0]
    assert "Draft. This is not" in page(rounds, f"runs/{row.id}.html")
    assert "Against 2026Q2" in page(rounds, f"runs/{row.id}.html")

    difference = wide(trial.tables["forecast"]) - wide(do("export", "2026Q2").table)
    for causes in (trial.tables["since_draft"], trial.tables["causes"].query("against == 'other'")):
        total = summed(causes)
        np.testing.assert_allclose(total, difference.loc[total.index, total.columns], atol=1e-8)
        assert set(causes["heading"]) == {"Policy"} and total.abs().max().max() > 0.5
    record = page(rounds, "drafts/2026Q2.html")
    assert "than in draft 1, all of it from Policy" in record and "A &lt;b&gt;hike" in record
    assert do("replay", "2026Q2@latest").table["agrees"].all()

    do("round", "2026Q3")
    assert first in do("runs").table.query("name == '2026Q3'")["parents"].iloc[-1]

    assert "It supersedes" in do("publish", "2026Q2@hike").err
    assert row.id in page(rounds, "2026Q2.html") and "Superseded" in page(rounds, f"runs/{first}.html")
    assert do("export", "2026Q2/oil").out != published[1]
    assert f"now means run {first}" in do("withdraw", "2026Q2", "--reason", "Too soon").err
    assert [do("export", name).out for name in ("2026Q2", "2026Q2/oil")] == published
    assert "Too soon" in page(rounds, f"runs/{row.id}.html") and "Too soon" in page(
        rounds, "drafts/2026Q2.html"
    )

    do("export", "2026Q2@hike", "--files", tmp_path / "back")
    for name in ("judgment/2026Q2.toml", "model.mod", "roundcast.toml", "scenarios/oil.toml"):
        assert (tmp_path / "back" / name).read_text() == (rounds / name).read_text()


def test_a_withdrawn_round_leaves_the_front_page_and_lost_pages_come_back(do, cli, rounds, tmp_path):
    assert "keep their names: 2025Q1/oil" in do("withdraw", "2025Q1", "--reason", "A trial").err
    assert not list((rounds / "reports").glob("2025Q1*")) and cli("-p", rounds, "export", "2025Q1").code == 2
    before = page(rounds, "2026Q3.html").partition("<svg")[0]
    shutil.rmtree(rounds / "reports")
    shutil.rmtree(rounds / ".roundcast" / "cache")
    html, workbook = do("report", "2026Q3").out.splitlines()
    assert html.endswith("2026Q3.html") and (rounds / "reports" / "2026Q3--oil.html").exists()
    assert (
        page(rounds, "2026Q3.html").partition("<svg")[0].partition("<main>")[2]
        == before.partition("<main>")[2]
    )
    assert "Draft." in pd.read_excel(workbook, "Contents", header=None, engine="calamine").iloc[2, 0]

    (tmp_path / "model.mod").write_text("mine")
    refused = cli("-p", rounds, "export", "2026Q3", "--files", tmp_path)
    assert refused.code == 2 and not (tmp_path / "roundcast.toml").exists()
    for arguments in (["--reason", "Why"], ["2026Q3", "--ingest", "1", "--reason", "Why"], ["2026Q3"]):
        assert cli("-p", rounds, "withdraw", *arguments).code == 2


def test_a_wrong_upload_is_warned_of_and_taken_back(do, cli, rounds, no_scenarios, tmp_path):
    right = do("export", "2026Q3").out
    (10 * country.simulate()[0].loc[:"2026-07", ["rate"]]).to_csv(tmp_path / "rate.csv")
    said = do("ingest", tmp_path / "rate.csv", "--vintage", "2026-08-12").err
    assert "multiplied by 10. That looks like an error" in said and "withdraw --ingest 2" in said
    assert "10 times what it was" in cli("-p", rounds, "round", "2026Q3").err.partition("Error:")[2]
    do("accept", "rate", "2026-07", "--as-of", "2026-08-15", "--reason", "In haste")
    do("round", "2026Q3", "--label", "wrong")
    assert do("export", "2026Q3").out != right
    assert "These runs saw it" in do("withdraw", "--ingest", 2, "--reason", "Ten times too large").err
    assert do("data", "ingests").table["status"].tolist() == ["stands", "withdrawn"]
    assert "saw ingest 2" in page(rounds, "2026Q3.html") and "saw ingest" not in page(rounds, "2026Q2.html")
    assert "saw ingest 2, which was withdrawn" in cli("-p", rounds, "publish", "2026Q3@wrong").err
    replayed = do("replay", "2026Q3@wrong")
    assert replayed.table["agrees"].all() and "saw ingest 2" in replayed.err
    assert "draws on 2026Q3@wrong" in do("round", "2026Q3", "--against", "2026Q3@wrong").err
    assert do("export", "2026Q3").out == right and "saw ingest" not in page(rounds, "2026Q3.html")


def test_runs_of_other_code_stand_as_stored_and_unknown_settings_are_refused(do, cli, rounds):
    """As if a release had put inflation higher by 0.25, and then had known a setting that this one does not."""
    warehouse = Location.of(rounds).warehouse
    old = warehouse.load_run("2026Q2", [])
    old.lineage["versions"]["code"] = "0" * 64
    with duckdb.connect(warehouse.path) as db:
        db.execute("UPDATE runs SET lineage = ? WHERE id = ?", [json.dumps(old.lineage), old.id])
        shift = "UPDATE results.forecast SET value = value + 0.25 WHERE run_id = ? AND variable = 'pi4'"
        db.execute(shift, [old.id])
    stored = wide(do("export", "2026Q2").table)
    difference = wide(do("export", "2026Q3").table) - stored

    project = rc.open_project(rounds)
    compared = do("compare", "2026Q2", "2026Q3")
    stepwise = project.run("2026Q2..2026Q3").tables["change"].query("view == 'stepwise'")
    for causes in (compared.table, stepwise, project.compare("2026Q2", "2026Q3")):
        total = summed(causes)
        np.testing.assert_allclose(total, difference.loc[total.index, total.columns], atol=1e-8)
    code = summed(compared.table.query("kind == 'code'"))
    np.testing.assert_allclose(code[["pi4", "i"]], np.tile([-0.25, 0], (len(code), 1)), atol=1e-9)
    backwards = project.compare("2026Q3", "2026Q2").query("kind == 'code' and variable == 'pi4'")
    np.testing.assert_allclose(backwards["value"], 0.25, atol=1e-9)
    assert "code" not in set(project.compare("2025Q1", "2026Q3")["kind"])
    assert re.search(r"Code change \(?[+\u2212]|from Code change", page(rounds, "2026Q2..2026Q3.html"))

    forecast = project.run("2026Q2").forecast()
    np.testing.assert_allclose(forecast.paths[stored.columns], stored, atol=1e-10)
    np.testing.assert_allclose(summed(forecast.decompose())["pi4"], stored["pi4"], atol=1e-8)
    do("report", "2026Q2")
    replayed = cli("-p", rounds, "replay", "2026Q2")
    assert replayed.code == 1 and "The code differs" in replayed.err and "forecast" in replayed.err
    assert "The code differs" not in do("replay", "2025Q1").err

    files = old.lineage["files"]
    files["roundcast.toml"] = f"dropped = 1\n{files['roundcast.toml']}"
    with duckdb.connect(warehouse.path) as db:
        db.execute("UPDATE runs SET lineage = ? WHERE id = ?", [json.dumps(old.lineage), old.id])
    refused = cli("-p", rounds, "compare", "2026Q2", "2026Q3")
    assert refused.code == 2 and "there is no setting 'dropped'" in refused.err
    pd.testing.assert_frame_equal(wide(do("export", "2026Q2").table), stored)


def test_a_scenario_from_anywhere_gives_back_its_file_and_has_a_fan(do, rounds, tmp_path):
    (tmp_path / "hike.toml").write_text(TUNE)
    backup = do("backup").out.strip()
    do("scenario", "2026Q3", tmp_path / "hike.toml")
    do("export", "2026Q3/hike", "--files", tmp_path / "back")
    assert tomllib.loads((tmp_path / "back" / "scenarios" / "hike.toml").read_text()) == tomllib.loads(TUNE)
    fan = do("export", "2026Q3/hike", "--table", "fan").table.query("variable == 'i' and coverage == 90")
    assert fan["mode"].iloc[0] == pytest.approx(5) and (fan["upper"] > fan["mode"] + 0.1).iloc[1:].all()
    do("restore", backup)
    assert "no longer in the warehouse" in page(rounds, "2026Q3--hike.html")
    assert "no longer" not in page(rounds, "2026Q3--oil.html") and "hike" not in page(rounds, "index.html")


def test_a_dead_source_stops_a_round_only_through_the_gates(
    do, cli, rounds, no_scenarios, monkeypatch, prefect_server
):
    monkeypatch.setattr("roundcast.tasks.prefect_task.RETRY_SECONDS", [0.0])
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    right = do("export", "2026Q3").out
    with socket.socket() as closed, (rounds / "roundcast.toml").open("a") as settings:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        settings.write(
            f'[[source]]\nkind = "url"\nurl = "http://127.0.0.1:{closed.getsockname()[1]}/x.csv"\n'
        )
        settings.flush()
        (rounds / "data" / "more.csv").write_text("period,more\n2020Q1,1\n")
        failed = cli("-p", rounds, "ingest")
        assert failed.code == 1 and "The other sources are stored" in failed.err
        assert len(do("data", "show", "more").table) == 1

        shutil.rmtree(rounds / "data")
        do("round", "2026Q3")
        summary = page(rounds, "2026Q3.html").partition("</section>")[0]
        assert do("export", "2026Q3").out == right
        assert "Not reached" in summary and "data/*.csv" in summary
        assert "x.csv: Not reached" in summary

        monkeypatch.setattr("roundcast.project.checks.freshness._PERIOD_DAYS", dict.fromkeys("DMQY", -50))
        stale = cli("-p", rounds, "round", "2026Q3").err.partition("Error:")[2]
        assert "is stale" in stale and "data/*.csv: Not reached" in stale
