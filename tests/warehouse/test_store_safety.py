import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from textwrap import dedent

import duckdb
import pytest
from store_samples import known, run, table

from roundcast.messages.errors import InputError, TransientError
from roundcast.warehouse import database, schema
from roundcast.warehouse.store import Warehouse

pytestmark = pytest.mark.slow

DAY = date(2026, 1, 15)
BEFORE = {"a 2025": 1}
PRELUDE = """
import sys
from datetime import date
from pathlib import Path
import pandas as pd
from store_samples import noise, run, table
from roundcast.warehouse import database, results
from roundcast.warehouse.store import Warehouse
warehouse, DAY = Warehouse(Path(sys.argv[1])), date(2026, 1, 15)
def ingest():
    days = pd.date_range("1900-01-01", periods=40_000).strftime("%Y-%m-%d")
    warehouse.ingest([table(dict(zip("b " + days, noise(len(days)).tolist())))], vintage=DAY)
def store_run():
    frame = pd.DataFrame({"value": noise(150_000)})
    warehouse.store_run(run(one=frame, two=frame))
"""

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits and renames")


@pytest.fixture
def warehouse(tmp_path):
    warehouse = Warehouse(tmp_path / "warehouse.duckdb")
    warehouse.ingest([table(BEFORE)], vintage=DAY)
    return warehouse


@pytest.fixture
def start(warehouse):
    """Starts a process on the warehouse, and ends it with the test."""
    with ExitStack() as stack:

        def start(code, prelude=PRELUDE):
            command = [sys.executable, "-u", "-c", prelude + dedent(code), warehouse.path]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            child = stack.enter_context(
                subprocess.Popen(command, cwd=Path(__file__).parent, text=True, **pipes)
            )
            stack.callback(child.kill)
            return child

        yield start


@posix_only
def test_concurrent_writers_lose_nothing_while_an_analyst_holds_the_snapshot(warehouse, start):
    work = """
        for year in (2001, 2002, 2003):
            warehouse.ingest([table({f"{name} {year}": year})], vintage=DAY)
            warehouse.store_run(run(name, forecast=pd.DataFrame({name: [year]})))
            warehouse.snapshot()
    """
    with duckdb.connect(warehouse.snapshot(), read_only=True) as analyst:
        writers = [start(f"name = '{name}'" + dedent(work)) for name in "xyz"]
        assert [writer.wait(120) for writer in writers] == [0, 0, 0]
        assert analyst.sql("SELECT count(*) FROM observations").fetchall() == [(1,)]
    copy = Warehouse(database.snapshot_path(warehouse.path))
    assert known(copy) == BEFORE | {f"{name} {year}": year for name in "xyz" for year in (2001, 2002, 2003)}
    assert len(copy.runs()) == 9
    assert copy.load_run("y").tables["forecast"].to_dict("list") == {"y": [2003]}


def test_threads_share_a_handle_from_the_very_first_write(tmp_path):
    warehouse = Warehouse(tmp_path / "new.duckdb")

    def work(year):
        warehouse.store_run(run(str(year)))
        warehouse.ingest([table({f"a {year}": year})], vintage=DAY)
        return known(warehouse)[f"a {year}"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(2001, 2005))) == [2001, 2002, 2003, 2004]
    assert len(warehouse.runs()) == len(known(warehouse)) == 4


@posix_only
@pytest.mark.parametrize("committed", [False, True])
@pytest.mark.parametrize("action", ["ingest", "store_run"])
def test_a_killed_writer_leaves_all_or_nothing_and_no_lock(warehouse, start, action, committed):
    # The child stops with the file open, just before or just after its commit.
    child = start(f"""
        from contextlib import contextmanager
        writing = database.writing
        @contextmanager
        def stalling(path):
            with writing(path) as db:
                yield db
                if {committed}:
                    db.commit()
                input("stalled\\n")
        database.writing = stalling
        {action}()
    """)
    assert child.stdout.readline() == "stalled\n"
    child.send_signal(signal.SIGKILL)
    child.wait()
    for store in (warehouse, Warehouse(warehouse.snapshot())):
        assert len(known(store)) == 1 + 40_000 * (committed and action == "ingest")
        rows = [len(frame) for id_ in store.runs()["id"] for frame in store.load_run(id_).tables.values()]
        assert rows == [150_000] * 2 * (committed and action == "store_run")
    assert warehouse.ingest([table({"c 2025": 1})], vintage=DAY).new == 1


@posix_only
def test_a_write_without_space_says_so_and_loses_nothing(warehouse, start):
    snapshot = warehouse.snapshot()
    child = start("""
        import resource
        from roundcast.messages.errors import RoundcastError
        attempts = [(ingest, 100_000), (ingest, 500_000), (store_run, 500_000), (warehouse.snapshot, 100_000)]
        for action, size in attempts:
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
            try:
                action()
            except RoundcastError as error:
                print(error)
    """)
    messages = child.communicate(timeout=120)[0].splitlines()
    assert ["no space left" in message for message in messages] == [True] * 4
    assert known(warehouse) == known(Warehouse(snapshot)) == BEFORE
    assert warehouse.runs().empty
    assert not list(snapshot.parent.glob("*.draft"))
    assert warehouse.ingest([table({"c 2025": 1})], vintage=DAY).new == 1


@posix_only
@pytest.mark.parametrize("read_only", [False, True])
def test_a_notebook_holding_the_live_file_is_named_with_the_cure(warehouse, start, monkeypatch, read_only):
    monkeypatch.setattr(database, "HOLDER_SECONDS", 0.2)
    notebook = start(
        f"db = duckdb.connect(sys.argv[1], {read_only}); input('open\\n')", "import duckdb, sys\n"
    )
    assert notebook.stdout.readline() == "open\n"
    with pytest.raises(TransientError, match=rf"PID {notebook.pid}.*Close.*warehouse-snapshot.duckdb"):
        warehouse.store_run(run())
    notebook.communicate("\n")
    warehouse.store_run(run())


def test_a_connection_in_our_own_process_is_named_too(warehouse, monkeypatch):
    monkeypatch.setattr(database, "HOLDER_SECONDS", 0)
    with duckdb.connect(warehouse.path), pytest.raises(TransientError, match="in this process"):
        warehouse.snapshot()


def test_an_older_format_is_backed_up_then_migrated_and_a_newer_one_refused(warehouse, monkeypatch):
    old, steps = schema.current_version(), schema.MIGRATIONS
    with monkeypatch.context() as patch:
        patch.setattr(
            schema,
            "MIGRATIONS",
            (*steps, lambda db: db.execute("ALTER TABLE series ADD unit TEXT; SELECT error('stop')")),
        )
        with pytest.raises(duckdb.Error, match="stop"):
            known(warehouse)
        patch.setattr(
            schema, "MIGRATIONS", (*steps, lambda db: db.execute("ALTER TABLE series ADD unit TEXT"))
        )
        assert known(warehouse) == known(warehouse) == BEFORE
    backups = list(warehouse.path.parent.glob(f"backups/*-format{old}.duckdb"))
    assert [known(Warehouse(backup)) for backup in backups] == [BEFORE, BEFORE]
    with pytest.raises(InputError, match=f"has format {old + 1}.*Upgrade"):
        warehouse.store_run(run())


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"series,period,value\n" * 1000,
        lambda data: b"SQLite format 3\0" + bytes(8000),
        lambda data: data[:20_000],
        lambda data: data[:12_288] + b"\xff" * (len(data) - 12_288),
    ],
    ids=["empty", "text", "sqlite", "cut short", "overwritten"],
)
def test_a_damaged_file_is_explained_and_left_alone(warehouse, damage):
    damaged = damage(warehouse.path.read_bytes())
    warehouse.path.write_bytes(damaged)
    for action in (warehouse.catalogue, warehouse.snapshot, lambda: warehouse.store_run(run())):
        with pytest.raises(InputError, match="damaged or is not a warehouse"):
            action()
    assert warehouse.path.read_bytes() == damaged


def test_another_programs_database_is_refused(tmp_path):
    with duckdb.connect(tmp_path / "other.duckdb") as db:
        db.execute("CREATE TABLE runs (distance DOUBLE)")
    with pytest.raises(InputError, match="not a Roundcast warehouse"):
        Warehouse(tmp_path / "other.duckdb").store_run(run())


def test_a_backup_is_a_warehouse_and_overwrites_nothing(warehouse, tmp_path):
    named = tmp_path / "safe" / "copy.duckdb"
    copies = [warehouse.backup(), warehouse.backup(named), warehouse.backup(named.parent)]
    warehouse.ingest([table({"b 2025": 1})], vintage=DAY)
    for target in (named, warehouse.path):
        with pytest.raises(InputError, match="already exists"):
            warehouse.backup(target)
    assert [known(Warehouse(copy)) for copy in copies] == [BEFORE] * 3
    with pytest.raises(InputError, match="nothing to back up"):
        Warehouse(tmp_path / "absent.duckdb").backup()
