"""Seeded faults against a project with published rounds: kills, writers at once, a full disk, spoilt bytes.

    python benchmarks/faults.py [--faults 320] [--seed 1] [--small-disk DIR]

After each, every published run must export unchanged, or else ``verify`` must name the damage and a sound copy must
hold them all. Only spoilt bytes may cause damage. A fault counts only if it struck before the work had ended.

The work is the flows' own code in forked processes, without Prefect. The disk is full by a
limit on file sizes, or truly so if ``--small-disk`` names a file system of some 300 MB, which this then fills.
"""

import argparse
import hashlib
import io
import logging
import lzma
import multiprocessing
import os
import random
import resource
import runpy
import shutil
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from inspect import unwrap
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from roundcast.cli.main import main as command_line
from roundcast.flows.decisions import decide, withdraw
from roundcast.flows.ingest import ingest
from roundcast.flows.round import projection_round
from roundcast.messages.errors import RoundcastError
from roundcast.project.location import Location
from roundcast.warehouse import database, schema
from roundcast.warehouse.sources import FileSource
from roundcast.warehouse.store import Warehouse

TESTS = Path(__file__).parents[1] / "tests"
FORK = multiprocessing.get_context("fork")
DAYS = pd.date_range("1990-01-01", periods=10_000)
FAULTS_A_PROJECT = 24  # then it starts afresh, or checking its runs would take ever longer
REFUSED = 3  # the exit code of work that stopped with a message
Work = Callable[[], object]


def exported(warehouse: Warehouse, run_id: str) -> str:
    run = warehouse.load_run(run_id)
    digest = hashlib.sha256(repr((run.lineage, run.pin, run.as_of)).encode())
    for name, table in run.tables.items():
        digest.update(name.encode() + pd.util.hash_pandas_object(table).to_numpy().tobytes())
    return digest.hexdigest()


def command(*arguments: object) -> tuple[int, str]:
    with redirect_stdout(io.StringIO()), redirect_stderr(said := io.StringIO()):
        try:
            command_line([str(argument) for argument in arguments])
        except SystemExit as end:
            return int(end.code or 0), said.getvalue()
        finally:
            logging.getLogger("roundcast").handlers = [logging.NullHandler()]
    raise AssertionError("a command always exits")


def begin(work: Work, largest_file: int | None = None) -> tuple[Any, Any]:
    """A process at work, and the end of a pipe that can be read once it starts to write."""
    heard, tell = FORK.Pipe(duplex=False)

    def run() -> None:
        def telling(function: Callable[..., Any]) -> Callable[..., Any]:
            return lambda *given: (tell.send(True), function(*given))[1]

        database.writing, schema.migrate = telling(database.writing), telling(schema.migrate)
        if largest_file is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
        try:
            work()
        except (RoundcastError, OSError):  # the command line explains both
            os._exit(REFUSED)

    (process := FORK.Process(target=run)).start()
    tell.close()
    return process, heard


def finish(work: Work, largest_file: int | None = None) -> int:
    process, _heard = begin(work, largest_file)
    process.join()
    assert process.exitcode in (0, REFUSED), "it ended in a traceback"
    return process.exitcode


class Trial:
    """A project, the faults that can befall it, and what must hold after each."""

    def __init__(self, folder: Path, seed: int, small_disk: bool) -> None:
        self.folder, self.random, self.small_disk = folder, random.Random(seed), small_disk
        self.location = Location(
            runpy.run_path(str(TESTS / "tinyland.py"))["write_project"](folder / "project")
        )
        self.warehouse, self.root, self.count = self.location.warehouse, str(self.location.root), 0
        self.exports: dict[str, str] = {}  # of every run that was ever seen published
        self.confirmed: set[str] = set()  # those whose publisher was told that it had worked
        self.migrated: dict[
            str, str
        ] = {}  # the exports of format 1's fixture, after a migration that nothing disturbed
        self.seconds: dict[str, float] = {}
        for quarter in ("2026Q2", "2026Q3"):
            decide(self.location, unwrap(projection_round.fn)(self.root, quarter).run_id, "publish")
        self.check(confirm=True)
        shutil.copytree(self.root, folder / "start")
        self.start = dict(self.exports)

    def reset(self) -> None:
        shutil.rmtree(self.root)
        shutil.copytree(self.folder / "start", self.root)
        self.exports, self.confirmed = dict(self.start), set(self.start)

    def work(self, name: str) -> Work:
        """Ready to run, with whatever it needs done first."""
        self.count += 1
        if name == "ingest":
            values = {
                f"{series}{self.count}": [self.random.random() for _ in DAYS]
                for series in ("first", "second")
            }
            pd.DataFrame(values, DAYS.rename("date")).to_csv(file := self.folder / f"{self.count}.csv")
            return lambda: unwrap(ingest.fn)(self.root, [FileSource(path=str(file))])
        if name == "round":
            tune = f'[[tune]]\nvariable = "i"\nshock = "e_i"\nvalues = [{self.random.uniform(2, 4)}]'
            return lambda: unwrap(projection_round.fn)(
                self.root, "2026Q3", texts={"judgment/2026Q3.toml": tune}
            )
        if name == "publish":
            if self.warehouse.register()["2026Q3@latest"].status != "draft":
                assert finish(self.work("round")) == 0
            draft = self.warehouse.find_run("2026Q3@latest") or ""
            self.exports[draft] = exported(self.warehouse, draft)
            return lambda: decide(self.location, draft, "publish")
        assert name == "withdrawal" and finish(self.work("ingest")) == 0
        number = int(self.warehouse.ingests()["ingest"].max())
        return lambda: withdraw(self.location, None, number, "A trial")

    def kill(self, name: str, work: Callable[[], Work] | None = None) -> bool:
        """Half the kills come at any moment, and half soon after the first write, where the danger is."""
        work = work or (lambda: self.work(name))
        if name not in self.seconds:
            ready, started = work(), time.monotonic()
            assert finish(ready) == 0
            self.seconds[name] = time.monotonic() - started
        process, heard = begin(work())
        if self.random.random() < 0.5:
            process.join(self.random.uniform(0, self.seconds[name]))
        else:
            heard.poll(60)
            process.join(0.002 * (self.seconds[name] / 0.002) ** self.random.random())
        process.kill()
        process.join()
        assert process.exitcode in (0, -9), "it failed before the kill"
        return process.exitcode == -9

    def kill_migration(self) -> bool:
        old = Warehouse(self.folder / "old" / "warehouse.duckdb")
        stored = lzma.decompress((TESTS / "warehouse" / "format_1" / "warehouse.duckdb.xz").read_bytes())

        def afresh() -> Work:
            shutil.rmtree(old.path.parent, ignore_errors=True)
            old.path.parent.mkdir()
            old.path.write_bytes(stored)
            return old.runs

        if not self.migrated:
            afresh()
            self.migrated = {run_id: exported(old, run_id) for run_id in old.runs()["id"]}
        struck = self.kill("migration", afresh)
        assert {run_id: exported(old, run_id) for run_id in old.runs()["id"]} == self.migrated
        assert not any(health.damage for health in old.verify())
        return struck

    def write_at_once(self) -> bool:
        """One of the writers is killed. Each of the others must get all its work in."""
        works = [self.work(name) for name in ("publish", "ingest", "ingest", "round")]
        before = len(self.warehouse.ingests()), len(self.warehouse.runs())
        victim, *others = [begin(work) for work in (self.work("ingest"), *works)]
        victim[1].poll(60)
        victim[0].kill()
        for process, _ in (victim, *others):
            process.join()
        assert [process.exitcode for process, _ in others] == [0] * len(works)
        assert (
            len(self.warehouse.ingests()) - before[0] in (2, 3)
            and len(self.warehouse.runs()) == before[1] + 2
        )
        self.check(confirm=True)
        return True

    def fill_disk(self) -> bool:
        work = self.work(self.random.choice(["ingest", "round", "publish", "withdrawal"]))
        room = int(1.1 * self.warehouse.path.stat().st_size * self.random.random() ** 2)
        if not self.small_disk:
            return finish(work, largest_file=room) == REFUSED
        with (ballast := self.folder / "ballast").open("wb") as file:
            os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(self.folder).free - room)
        try:
            return finish(work) == REFUSED
        finally:
            ballast.unlink()

    def spoil(self) -> bool:
        """Then more flows run than there are copies, to give the damage every chance to spread."""
        assert finish(self.warehouse.snapshot) == 0  # as after any flow that ends well
        self.check(confirm=True)
        live = self.warehouse.path
        with self.random.choice([live, live, live, database.snapshot_path(live)]).open("r+b") as file:
            in_headers = self.random.random() < 0.15
            file.seek(
                place := self.random.randrange(3 * 4096 if in_headers else file.seek(0, os.SEEK_END) - 2)
            )
            spoilt = bytes(byte ^ self.random.randrange(1, 256) for byte in file.read(2))
            file.seek(place)
            file.write(spoilt)
        for work in (
            self.work("ingest"),
            self.work("round"),
            self.warehouse.snapshot,
            self.warehouse.snapshot,
        ):
            finish(work)
        return True

    def check(self, may_be_damaged: bool = False, confirm: bool = False) -> str:
        code, said = command("-p", self.root, "verify")
        outcome = "unchanged"
        if code:
            assert may_be_damaged and "is damaged (" in said, said
            if f"{self.warehouse.path} is damaged" in said:
                assert command("-p", self.root, "backup")[0] and not command("-p", self.root, "restore")[0]
                outcome = "restored"
            for health in self.warehouse.verify():
                if health.damage:
                    health.path.unlink()
        register = self.warehouse.register()
        published = {run.id for run in register.entries.values() if run.decisions}
        assert published >= self.confirmed
        for run_id in published:
            assert self.exports.setdefault(run_id, export := exported(self.warehouse, run_id)) == export
        assert all(register.scenarios(run) for run in register.entries.values() if run.kind == "round")
        assert set(self.warehouse.ingests()["series"].iloc[1:]) <= {2}
        if confirm:
            self.confirmed = published
            page = (self.location.reports / "2026Q3.html").read_text()
            assert register["2026Q3"].status == "published" and "Draft." not in page
        return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=320)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--small-disk", type=Path)
    asked = parser.parse_args()
    logging.getLogger("roundcast").handlers = [logging.NullHandler()]
    with TemporaryDirectory(dir=asked.small_disk) as folder:
        trial = Trial(Path(folder), asked.seed, bool(asked.small_disk))
        killed = {
            f"Kill in {operation}": lambda operation=operation: trial.kill(operation)
            for operation in ("ingest", "round", "publish", "withdrawal")
        }
        faults: dict[str, Callable[[], bool]] = killed | {"Kill in migration": trial.kill_migration}
        faults |= {
            "Writers at once": trial.write_at_once,
            "Full disk": trial.fill_disk,
            "Spoilt bytes": trial.spoil,
        }
        outcomes = {name: Counter[str]() for name in faults}
        for number, name in zip(range(1, asked.faults + 1), cycle(faults)):
            while not faults[name]():
                trial.check()
            outcomes[name][trial.check(may_be_damaged=name == "Spoilt bytes")] += 1
            print(number, name, file=sys.stderr)
            if number % FAULTS_A_PROJECT == 0:
                trial.reset()
    for name, counts in outcomes.items():
        restored = f", {counts['restored']} named by verify and restored" if counts["restored"] else ""
        print(
            f"{name} | {counts.total()} faults | {counts['unchanged']} left the published runs unchanged{restored}"
        )


if __name__ == "__main__":
    main()
