"""A warehouse of each format, with a run of every kind. Every later release must open them whole."""

import lzma
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
import tinyland

import roundcast as rc
from roundcast.project.folder import Project
from roundcast.project.location import Location
from roundcast.tasks.ingesting import ingest_sources

every_format = pytest.mark.parametrize("version", [1, 2])


@pytest.fixture
def version():
    return 1


@pytest.fixture
def stored(version):
    return Path(__file__).parent / f"format_{version}"


@pytest.fixture
def folder(tmp_path, stored):
    (tmp_path / ".roundcast").mkdir()
    content = lzma.decompress((stored / "warehouse.duckdb.xz").read_bytes())
    (tmp_path / ".roundcast" / "warehouse.duckdb").write_bytes(content)
    return tmp_path


@every_format
def test_every_table_of_every_run_and_the_data_read_back(folder, stored):
    project, contents = rc.open_project(folder), pd.read_csv(stored / "contents.csv")
    assert set(project.runs()["kind"]) == {"round", "scenario", "comparison", "monitor", "evaluation"}
    for name, rows in contents.groupby("run"):
        tables = project.run(name).tables
        assert list(tables) == list(rows["table"])
        for row in rows.itertuples():
            total = tables[row.table].select_dtypes("float").replace(np.inf, 0).abs().sum().sum()
            assert (len(tables[row.table]), total) == (row.rows, pytest.approx(row.absolute_sum, rel=1e-12))
    known = project.vintage("cpi", as_of="2026-05-16")["cpi"]
    np.testing.assert_allclose(known, tinyland.simulate()[0].loc[:"2026-04", "cpi"], rtol=1e-12)


@every_format
@pytest.mark.slow
def test_its_runs_can_still_be_traced_exported_and_built_on(folder, cli):
    for name in ("2026Q3", "evaluation"):
        assert cli("-p", folder, "export", name, "--xlsx", folder / "run.xlsx").code == 0
    assert "Illustrative guidance" in cli("-p", folder, "lineage", "2026Q3").out
    (folder / "again.toml").write_text(tinyland.OIL_SCENARIO)
    assert cli("-p", folder, "scenario", "2026Q3", folder / "again.toml").code == 0
    stored, again = (cli("-p", folder, "export", name).table for name in ("2026Q3/oil", "2026Q3/again"))
    pd.testing.assert_frame_equal(stored, again, atol=1e-8, rtol=0)


def test_format_1_is_backed_up_and_migrated_and_knows_the_files_that_it_holds(folder):
    warehouse = Location.of(folder).warehouse
    original = warehouse.path.read_bytes()
    assert not warehouse.verify()[0].damage and warehouse.path.read_bytes() == original
    assert set(warehouse.runs().query("kind == 'round'")["status"]) == {"draft"}
    [backup] = folder.glob("backups/*-format1.duckdb")
    with (
        duckdb.connect(backup, read_only=True) as old,
        duckdb.connect(warehouse.snapshot(), read_only=True) as new,
    ):
        assert old.sql("FROM roundcast_format").fetchall() == [(1,)]
        for view in ("observations", "latest_observations", "known_on('2026-05-16')", "latest_runs"):
            pd.testing.assert_frame_equal(*(db.sql(f"FROM {view} ORDER BY ALL").df() for db in (old, new)))
    project = Project.read(tinyland.write_project(folder))
    assert ingest_sources(project, project.settings.source).ingested.skipped == 2


def test_format_1_s_runs_can_be_published_and_its_ingest_withdrawn(folder, cli):
    before = cli("-p", folder, "export", "2026Q3").out
    assert cli("-p", folder, "publish", "2026Q3").code == 0
    assert cli("-p", folder, "withdraw", "--ingest", 1, "--reason", "A trial").code == 0
    assert cli("-p", folder, "data", "list").table.empty
    assert cli("-p", folder, "export", "2026Q3").out == before
    assert len(Location.of(folder).warehouse.read(["cpi"], None, pin=1).observations) == 203
    page = (folder / "reports" / "2026Q3.html").read_text()
    assert "Published by" in page and "saw ingest 1" in page


@pytest.mark.parametrize("version", [2])
def test_format_2_keeps_its_decisions(folder):
    warehouse = Location.of(folder).warehouse
    drafts = warehouse.runs().query("name == '2026Q3'")[["label", "author", "status", "withdrawn_ingests"]]
    assert drafts.to_numpy().tolist() == [
        ["first", "desk", "superseded", ""],
        ["wrong", "desk", "withdrawn", "2"],
        ["final", "other desk", "published", ""],
    ]
    assert warehouse.ingests()["status"].tolist() == ["stands", "withdrawn", "stands"]
    rates = [
        warehouse.read(["rate"], date(2026, 8, 15), pin).observations["value"].max() for pin in (3, None)
    ]
    assert rates == [30, tinyland.simulate()[0].loc[:"2026-07", "rate"].max()]
