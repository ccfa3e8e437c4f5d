"""Damage is found, named, and never copied over a good file."""

import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from store_samples import noise, run

from roundcast.messages.errors import InputError
from roundcast.project.location import Location
from roundcast.warehouse import copies, database

FRAME = pd.DataFrame({"value": noise(50_000)})


@pytest.fixture
def warehouse(tmp_path):
    warehouse = Location(tmp_path).warehouse
    warehouse.store_run(run(forecast=FRAME))
    warehouse.snapshot()
    return warehouse


def spoil(path):
    """Two bytes in a block of the forecast's values."""
    with duckdb.connect(path, read_only=True) as db:
        blocks = "SELECT max(block_id) FROM pragma_storage_info('result_rows.forecast') WHERE column_name = 'value'"
        [(block,)] = db.sql(blocks).fetchall()
    content = bytearray(path.read_bytes())
    for place in (0, 1):
        content[3 * 4096 + block * database.BLOCK_BYTES + 1000 + place] ^= 0xFF
    path.write_bytes(content)


def test_a_spoilt_block_replaces_no_copy_and_the_advice_cures_it(warehouse, cli, tmp_path):
    snapshot = database.snapshot_path(warehouse.path)
    good = snapshot.read_bytes()
    assert cli("-p", tmp_path, "verify").table["status"].tolist() == ["sound", "sound"]
    spoil(warehouse.path)
    for action in (warehouse.backup, warehouse.snapshot, lambda: warehouse.load_run("2026Q3")):
        with pytest.raises(InputError, match=r"damaged.*'roundcast restore'"):
            action()
    assert snapshot.read_bytes() == good and [
        file.read_bytes() for file in tmp_path.glob("backups/*.duckdb")
    ] == [good]
    verified = cli("-p", tmp_path, "verify")
    assert (
        verified.code == 1
        and "cannot read result_rows.forecast" in verified.err
        and str(snapshot) in verified.err
    )

    damaged = warehouse.path.read_bytes()
    assert cli("-p", tmp_path, "restore").code == cli("-p", tmp_path, "verify").code == 0
    pd.testing.assert_frame_equal(warehouse.load_run("2026Q3").tables["forecast"], FRAME, check_exact=True)
    assert [file.read_bytes() for file in tmp_path.glob(".roundcast/replaced/*")] == [damaged]


def test_the_last_snapshots_are_kept_and_the_newest_sound_one_is_restored(warehouse):
    for name in ("2026Q4", "2027Q1", "2027Q2"):
        warehouse.store_run(run(name))
        snapshot = warehouse.snapshot()
    for file in (warehouse.path, snapshot):
        spoil(file)
    assert (
        sorted(bool(health.damage) for health in warehouse.verify())
        == [False] * copies.KEPT_SNAPSHOTS + [True] * 2
    )
    warehouse.restore()
    assert warehouse.runs()["name"].tolist() == ["2026Q3", "2026Q4", "2027Q1"]


def test_a_damaged_snapshot_is_not_kept_among_the_good_copies(warehouse):
    spoil(database.snapshot_path(warehouse.path))
    warehouse.snapshot()
    assert [health.damage for health in warehouse.verify()] == ["", ""]


def test_a_damaged_backup_fails_verify_and_cannot_be_restored(warehouse, cli, tmp_path):
    spoil(backup := warehouse.backup())
    verified = cli("-p", tmp_path, "verify")
    assert verified.code == 1 and f"{backup} is damaged" in verified.err
    for source, message in ((backup, "cannot be restored"), (None, "is sound")):
        with pytest.raises(InputError, match=message):
            warehouse.restore(source)


def test_a_warehouse_that_was_lost_does_not_take_its_snapshot_with_it(warehouse, tmp_path):
    warehouse.path.unlink()
    assert warehouse.verify()[0].damage == "the file is missing"
    for _ in range(copies.KEPT_SNAPSHOTS + 2):
        warehouse.store_run(run("2027Q1"))
        warehouse.snapshot()
    [kept] = tmp_path.glob("backups/*-before-loss.duckdb")
    warehouse.restore(kept)
    assert warehouse.runs()["name"].tolist() == ["2026Q3"]


def test_a_snapshot_that_an_analyst_holds_open_is_verified_and_replaced(warehouse):
    with duckdb.connect(database.snapshot_path(warehouse.path)):
        assert [health.damage for health in warehouse.verify()] == ["", ""]
        warehouse.snapshot()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")
def test_published_runs_survive_a_fault_of_each_kind():
    script = Path(__file__).parents[2] / "benchmarks" / "faults.py"
    done = subprocess.run([sys.executable, script, "--faults", "8"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [line.split(" | ")[1] for line in done.stdout.splitlines()] == ["1 faults"] * 8
