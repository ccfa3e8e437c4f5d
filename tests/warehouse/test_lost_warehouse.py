"""A warehouse that vanishes is noticed, and comes back from a backup that nobody asked for."""

import shutil
import subprocess

import pytest
from store_samples import run

from roundcast.project.location import Location
from roundcast.warehouse import copies


@pytest.fixture
def location(tmp_path):
    (tmp_path / "roundcast.toml").touch()
    location = Location.of(tmp_path)
    for name in ("2026Q1", "2026Q2", "2026Q3", "2026Q4"):
        location.warehouse.store_run(run(name))
        location.warehouse.snapshot()
    return location


def names(location):
    return location.warehouse.runs()["name"].tolist()


def test_deleting_the_state_stops_every_command_until_all_is_restored(location, cli):
    assert len(list(location.backups.glob("*.duckdb"))) == 1 + copies.KEPT_SNAPSHOTS
    shutil.rmtree(location.state)
    for command in (["runs"], ["publish", "2026Q4"], ["data", "list"], ["backup"]):
        stopped = cli("-p", location.root, *command)
        assert stopped.code == 2 and "has vanished" in stopped.err and "roundcast restore" in stopped.err
    assert cli("-p", location.root, "verify").code == 1 and not location.warehouse_file.exists()
    assert cli("-p", location.root, "restore").code == cli("-p", location.root, "verify").code == 0
    assert names(location) == ["2026Q1", "2026Q2", "2026Q3", "2026Q4"]


def test_restoring_an_older_copy_keeps_the_later_work_for_good(location):
    warehouse = location.warehouse
    shutil.rmtree(location.state)
    warehouse.restore(min(location.backups.glob("*.duckdb")))
    for _ in range(copies.KEPT_SNAPSHOTS + 1):
        warehouse.snapshot()
    assert names(location)[-1] == "2026Q3"
    warehouse.restore(*location.backups.glob("*-before-loss.duckdb"))
    assert names(location)[-1] == "2026Q4"


def test_a_page_alone_is_a_trace_and_starting_anew_keeps_it(location, cli):
    location.reports.mkdir()
    (location.reports / "2026Q4.html").write_text("Published")
    assert cli("-p", location.root, "restore", "--empty").code == 2
    for folder in (location.state, location.backups):
        shutil.rmtree(folder)
    assert "reports/2026Q4.html shows that there was one" in cli("-p", location.root, "runs").err
    assert "no sound copy" in cli("-p", location.root, "restore").err
    assert cli("-p", location.root, "restore", "--empty").code == 0 and names(location) == []
    assert [page.read_text() for page in location.backups.rglob("2026Q4.html")] == ["Published"]


def test_starting_anew_takes_the_backups_out_of_the_rotation(location, cli):
    shutil.rmtree(location.state)
    assert cli("-p", location.root, "restore", "--empty").code == 0
    for _ in range(copies.KEPT_SNAPSHOTS + 1):
        location.warehouse.store_run(run("2027Q1"))
        location.warehouse.snapshot()
    location.warehouse.restore(max(location.backups.glob("*-before-loss.duckdb")))
    assert names(location)[-1] == "2026Q4"


def test_the_copies_of_an_earlier_release_are_found_and_then_moved(location):
    old = location.warehouse.backup(location.state / "backups" / "mine.duckdb")
    assert old in [health.path for health in location.warehouse.verify()]
    location.warehouse.snapshot()
    assert not old.exists() and not copies.examine(location.backups / "mine.duckdb").damage


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_git_neither_adds_the_backups_nor_cleans_them_away(location):
    for command in ("init -q", "add backups", "clean -qfd"):
        subprocess.run(["git", *command.split()], cwd=location.root, capture_output=True)
    assert not subprocess.check_output(["git", "ls-files"], cwd=location.root)
    assert not location.state.exists() and list(location.backups.glob("*.duckdb"))
