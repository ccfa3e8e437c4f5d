"""Stop, kill and restart real processes."""

import signal
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from serving import (
    PATIENCE,
    QUARTER,
    Service,
    backdate,
    current_project,
    family,
    finish,
    is_alive,
    lineage_graph,
    recorded_graph,
    start,
    until,
)

from roundcast.deploy.schedules import Diary
from roundcast.project.folder import Project

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("outages")]
SCHEDULE = (
    '[schedule]\nround = "0 0 1 1,4,7,10 *"\ningest = "0 0 * * *"\nevaluate = false\n[gates]\nstale = "warn"'
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """New, so that the first server here has to make Prefect's database."""
    return Project.read(current_project(tmp_path_factory.mktemp("outages") / "tinyland", SCHEDULE))


def stored(project):
    return [(run.name, str(run.as_of)[:10]) for run in project.location.warehouse.runs().itertuples()]


def test_a_killed_round_leaves_all_or_nothing_and_blocks_nobody(project):
    folder, quarter, before = project.location.root, str(QUARTER - 3), stored(project)
    with start(folder, "round", quarter) as victim:
        assert any(
            line.startswith("fan") for line in victim.stderr
        )  # one of the last stages before the store
        server = family(victim)
        victim.kill()
        assert server
        until(lambda: not any(map(is_alive, server)))
    assert [name for name, _ in stored(project)[len(before) :]] in ([], [quarter, f"{quarter}/oil"])

    (project.location.state / "prefect" / "service.address").write_text("http://127.0.0.1:1")  # of no service
    for command in [start(folder, "round", quarter), start(folder, "ingest")]:
        messages = finish(command)
        assert "temporary" in messages and "does not answer" not in messages
    assert [name for name, _ in stored(project)[-2:]] == [quarter, f"{quarter}/oil"]
    run = project.location.warehouse.load_run(quarter, [])
    assert recorded_graph(folder, run.lineage["prefect_run"]).items() >= lineage_graph(run).items()


def test_missed_rounds_run_once_on_restart_and_stopping_leaves_no_process(project):
    location, before = project.location, len(stored(project))
    (location.root / "scenarios" / "oil.toml").unlink()  # it would only lengthen each round
    # As if the service had last run just before the previous quarter began, and Prefect had planned nothing.
    down_since = (QUARTER - 1).start_time.to_pydatetime().replace(tzinfo=UTC) - timedelta(days=20)
    (location.state / "schedule.json").unlink(missing_ok=True)
    Diary.begin(location, project.settings.schedule, down_since)
    with Service(location.root) as service:
        [run] = until(lambda: service.runs("scheduled round", "COMPLETED", "FAILED", "CRASHED"))
        assert run["state_type"] == "COMPLETED", run["state"]
        service.hang_up()
        for path in ("api/version", "reports/index.html"):  # though no password was set
            assert httpx.get(f"{service.address}/{path}", trust_env=False).status_code == 401
        assert "temporary" not in finish(start(location.root, "ingest"))
        assert not any(service.password in " ".join(each.cmdline()) for each in family(service.process))
        planned = until(
            lambda: service.runs("ingest", "SCHEDULED")[1:] and service.runs("ingest", "SCHEDULED")
        )
        interrupted = service.submit("round")
        until(lambda: service.runs("round", "PENDING", "RUNNING"))
        processes = family(service.process)
        service.process.kill()
        until(lambda: not any(map(is_alive, processes)))
    rounds = [(name, as_of) for name, as_of in stored(project)[before:] if "/" not in name]
    assert rounds[:2] == [
        (str(quarter), f"{quarter.start_time:%Y-%m-%d}") for quarter in (QUARTER - 1, QUARTER)
    ]

    for days, ingest in enumerate(planned, start=1):
        backdate(location.root, ingest["id"], datetime.now(UTC) - timedelta(days))

    count = len(stored(project))
    with Service(location.root) as service:
        assert service.outcome(planned[0]["id"])["state_type"] == "COMPLETED"
        assert {service.http.get(f"/flow_runs/{late['id']}").status_code for late in planned[1:]} == {404}
        assert not service.runs("round", "PENDING", "RUNNING", "CANCELLING"), interrupted
        started = service.runs("scheduled round", "PENDING", "RUNNING", "COMPLETED", "FAILED")
        assert [each["id"] for each in started] == [run["id"]]
        processes = family(service.process)
        service.process.send_signal(signal.SIGINT)
        assert service.process.wait(PATIENCE) == 0
        assert len(processes) >= 2 and not any(map(is_alive, processes))
    assert len(stored(project)) == count
    assert "Traceback" not in service.log.read_text()
    assert f"The password is in the file {location.state / 'password'}." in service.log.read_text()
    files = [service.log, *(path for path in location.root.rglob("*") if path.is_file())]
    assert [path.name for path in files if service.password.encode() in path.read_bytes()] == ["password"]
