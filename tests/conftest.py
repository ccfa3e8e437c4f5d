import asyncio
import io
import os
import runpy
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import httpx
import pytest
from filelock import FileLock
from hypothesis import settings

from roundcast.tasks.telemetry import silence_telemetry

WITH_PREFECT = pytest.StashKey[bool]()
STARTUP = Path(__file__).parent / "startup"
runpy.run_path(str(STARTUP / "sitecustomize.py"))
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


# Prefect reads its settings when first imported, which may be while tests are collected.
PORT, HOME = free_port(), tempfile.mkdtemp(prefix="roundcast-tests-")
silence_telemetry()
os.environ.update(
    PREFECT_HOME=HOME,
    PREFECT_API_URL=f"http://127.0.0.1:{PORT}/api",
    PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL",
    OPENBLAS_NUM_THREADS="1",
    PYTHONPATH=os.pathsep.join(filter(None, [str(STARTUP), os.environ.get("PYTHONPATH")])),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"prefect_server", "published", "_tinyland_with_rounds"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        # Tests that share a module's fixture stay on one worker, or each worker would build it.
        scopes = {definitions[-1].scope for definitions in item._fixtureinfo.name2fixturedefs.values()}
        if "module" in scopes and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
        # Likewise each worker would start a server.
        if "prefect_server" in item.fixturenames and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group("prefect"))
    # Slow files go first, so that no worker is left alone with one at the end.
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    item.config.stash[WITH_PREFECT] = "prefect_server" in item.fixturenames


def pytest_unconfigure():
    shutil.rmtree(HOME, ignore_errors=True)


@pytest.fixture(scope="session")
def reference():
    """Results checked against Dynare, IrisPie and a dense textbook filter."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def published():
    """Publishers' own files, which we may not redistribute. Tests that need them skip without them."""
    folder = Path(os.environ.get("ROUNDCAST_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("set ROUNDCAST_TEST_DATA to a folder of publishers' files")
    return folder


@pytest.fixture(scope="session")
def _shared(tmp_path_factory):
    """A folder that all workers see."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session")
def give_database(pytestconfig, _shared):
    """Spare a server ten seconds of Prefect's migrations, whose result is kept for each release."""
    cache = getattr(pytestconfig, "cache", None)
    store = cache.mkdir("prefect") if cache else _shared
    kept = store / f"prefect-{version('prefect')}.db"
    done = kept.with_suffix(".done")

    def migrate():
        from prefect.server.database.dependencies import temporary_database_config

        from roundcast.deploy.internals import open_database

        for file in store.glob("prefect-*"):
            file.unlink()
        with temporary_database_config(None):
            asyncio.run(open_database(f"sqlite+aiosqlite:///{kept}").create_db())
        done.touch()

    def give(home):
        home.mkdir(parents=True, exist_ok=True)
        with FileLock(store / "lock"):
            if not done.exists():
                migrate()
            with closing(sqlite3.connect(kept)) as db, closing(sqlite3.connect(home / "prefect.db")) as copy:
                db.backup(copy)

    return give


@pytest.fixture(scope="session")
def prefect_server(give_database):
    """One real Prefect server. A test that asks for it runs its flows there, and so do its child processes."""
    address = f"http://127.0.0.1:{PORT}/api"
    give_database(Path(HOME))
    command = [sys.executable, "-m", "uvicorn", "--factory", "prefect.server.api.server:create_app"]
    command += ["--host", "127.0.0.1", "--port", str(PORT), "--log-level", "critical"]
    environment = os.environ | {
        "PREFECT_HOME": HOME,
        "PREFECT_UI_ENABLED": "0",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT__SERVER_EPHEMERAL": "1",
        # Nobody looks at this server's history. The service's own tests start a complete one.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED": "false",
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    }
    with subprocess.Popen(command, env=environment, cwd=HOME) as server, httpx.Client() as http:
        try:
            for _ in range(900):
                assert server.poll() is None, "the Prefect server stopped"
                try:
                    http.get(f"{address}/health").raise_for_status()
                    break
                except httpx.TransportError:
                    time.sleep(0.2)
            yield address
        finally:
            if "prefect.flows" in sys.modules:
                from prefect.events.worker import EventsWorker
                from prefect.logging.handlers import APILogWorker

                EventsWorker.drain_all()
                APILogWorker.drain_all()
            server.kill()


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def table(self):
        import pandas as pd

        assert self.code == 0, self.err
        return pd.read_csv(io.StringIO(self.out))


def run_command(*arguments):
    from roundcast.cli.main import main

    out, err, before = io.StringIO(), io.StringIO(), dict(os.environ)
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as exit_:
        main([str(argument) for argument in arguments])
    os.environ.clear()
    os.environ.update(before)
    return Result(exit_.value.code or 0, out.getvalue(), err.getvalue())


@contextmanager
def without_prefect():
    """Inside, commands look for no server. Their flows keep the cache and the lineage, but retry nothing."""
    from roundcast.deploy import connection
    from roundcast.tasks.stage import Flow

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(connection, "connecting", nullcontext)
        patch.setattr(Flow, "__call__", Flow.alone)
        yield


@pytest.fixture(scope="session")
def cli(pytestconfig):
    """Run the command line in this process: without Prefect, unless the test asks for ``prefect_server``."""

    def run(*arguments):
        if pytestconfig.stash[WITH_PREFECT]:
            return run_command(*arguments)
        with without_prefect():
            return run_command(*arguments)

    return run


@pytest.fixture
def tinyland(tmp_path):
    """A new small project in which nothing has run."""
    from tinyland import write_project

    return write_project(tmp_path / "tinyland")


@pytest.fixture(scope="session")
def _tinyland_with_rounds(tmp_path_factory, _shared):
    from tinyland import write_project

    with FileLock(_shared / "rounds.lock"):
        if not (_shared / "rounds").exists():
            folder = write_project(tmp_path_factory.mktemp("making") / "tinyland")
            for quarter in ("2025Q1", "2026Q2", "2026Q3"):
                with without_prefect():
                    result = run_command("-p", folder, "round", quarter)
                assert result.code == 0, result.err
            shutil.copytree(folder, _shared / "rounds", ignore=shutil.ignore_patterns("backups"))
    return _shared / "rounds"


@pytest.fixture
def rounds(_tinyland_with_rounds, tmp_path, request):
    """A copy of the small project with the rounds 2025Q1, 2026Q2 and 2026Q3, each with the scenario ``oil``."""
    yield Path(folder := shutil.copytree(_tinyland_with_rounds, tmp_path / "tinyland"))
    if not request.session.testsfailed:  # together these copies would take gigabytes
        shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def no_scenarios(rounds):
    """For tests of the baseline alone: a scenario would only lengthen each new round."""
    shutil.rmtree(rounds / "scenarios")
