"""Real ``roundcast`` processes, and a client for the server that they start."""

import json
import os
import sqlite3
import subprocess
import sys
import time
from base64 import b64encode
from contextlib import closing, suppress
from http.client import HTTPConnection

import httpx
import pandas as pd
import psutil
from tinyland import simulate, write_project

PATIENCE = 240  # seconds, which only a failing test uses up
TODAY = pd.Timestamp.now("UTC").tz_localize(None)
QUARTER = TODAY.to_period("Q")


def current_project(folder, more=""):
    """Tinyland with its data moved up to today, since a schedule runs by the real clock."""
    write_project(folder)
    for name, data, last in zip(
        ("monthly", "quarterly"), simulate(), (TODAY.to_period("M") - 1, QUARTER - 1), strict=True
    ):
        periods = pd.period_range(end=last, periods=len(data), name="period")
        data.set_axis(periods).to_csv(folder / "data" / f"{name}.csv")
    settings = folder / "roundcast.toml"
    lines = [line for line in settings.read_text().splitlines() if not line.startswith("vintage =")]
    settings.write_text("\n".join([*lines, more]).replace("{ 2020 =", f"{{ {QUARTER.year - 6} ="))
    return folder


def backdate(folder, run_id, day):
    """Make a planned run of a stopped service one that was due on ``day``, which Prefect's API cannot."""
    update = "UPDATE flow_run SET expected_start_time = ?1, next_scheduled_start_time = ?1 WHERE id = ?2"
    with closing(sqlite3.connect(_database(folder))) as database, database:
        assert database.execute(update, [f"{day:%Y-%m-%d} 00:00:00.000000", run_id]).rowcount == 1


def recorded_graph(folder, run_id):
    """A run's completed tasks by id, each with the stages that the UI draws an edge from. It needs no server."""
    query = "SELECT id, name, task_inputs FROM task_run WHERE flow_run_id = ? AND state_type = 'COMPLETED'"
    with closing(sqlite3.connect(_database(folder))) as database:
        rows = database.execute(query, [run_id]).fetchall()
    stages = {task: name.partition(" (")[0] for task, name, _ in rows}
    return {
        task: {stages.get(source["id"]) for sources in json.loads(inputs).values() for source in sources}
        for task, _, inputs in rows
    }


def lineage_graph(run):
    return {stage["task_run"]: set(stage["after"]) for stage in run.lineage["stages"]}


def _database(folder):
    return folder / ".roundcast" / "prefect" / "prefect.db"


def start(folder, *arguments, stderr=subprocess.PIPE, **variables):
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "ROUNDCAST_"))
    }
    command = [sys.executable, "-m", "roundcast", "-p", str(folder), *map(str, arguments)]
    return subprocess.Popen(
        command, env=environment | variables, cwd=folder, stdout=subprocess.PIPE, stderr=stderr, text=True
    )


def finish(process, code=0):
    """Its messages, once it has ended with ``code``."""
    _, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == code, messages
    assert "Traceback" not in messages, messages
    return messages


def until(probe):
    deadline = time.monotonic() + PATIENCE
    while not (answer := probe()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.25)
    return answer


def family(process):
    return psutil.Process(process.pid).children(recursive=True)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Service:
    def __init__(self, folder, **variables):
        self.folder, self.variables, self.log = folder, variables, folder.parent / "service.log"
        with self.log.open("a") as log:
            self.process = start(folder, "serve", "--port", 0, stderr=log, **variables)
        self.page = self.process.stdout.readline().strip()
        assert self.page, self.log.read_text()
        self.address = self.page.partition("/v2/")[0]
        self.password = (
            variables.get("ROUNDCAST_PASSWORD") or (folder / ".roundcast" / "password").read_text().strip()
        )
        headers = {"Authorization": f"Basic {b64encode(self.password.encode()).decode()}"}
        limits = httpx.Limits(max_keepalive_connections=0)  # the server may close an idle one as it is reused
        self.http = httpx.Client(
            base_url=f"{self.address}/api", headers=headers, limits=limits, timeout=120, trust_env=False
        )
        token = self.call("GET", "/csrf-token?client=tests")["token"]
        self.http.headers.update({"Prefect-Csrf-Client": "tests", "Prefect-Csrf-Token": token})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE)

    def call(self, method, path, body=None):
        reply = self.http.request(method, path, json=body)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def hang_up(self):
        """Go away in the middle of a request, as a killed run or a closed tab does."""
        url = self.http.base_url
        with closing(HTTPConnection(url.host, url.port)) as client:
            client.request("POST", "/api/flow_runs/filter", "{", {**self.http.headers, "Content-Length": "2"})

    def deployment(self, name):
        return self.call("GET", f"/deployments/name/{name.split()[-1]}/{name}")

    def runs(self, name, *states):
        wanted = {"deployments": {"name": {"any_": [name]}}, "sort": "EXPECTED_START_TIME_ASC"}
        return [run for run in self.call("POST", "/flow_runs/filter", wanted) if run["state_type"] in states]

    def submit(self, deployment, /, job_variables=None, **parameters):
        body = {"parameters": parameters, "job_variables": job_variables or {}}
        return self.call("POST", f"/deployments/{self.deployment(deployment)['id']}/create_flow_run", body)[
            "id"
        ]

    def outcome(self, run_id):
        def ended():
            run = self.call("GET", f"/flow_runs/{run_id}")
            return run["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and run

        return until(ended)

    def page_of(self, run_id):
        [artifact] = self.call(
            "POST", "/artifacts/filter", {"artifacts": {"flow_run_id": {"any_": [run_id]}}}
        )
        return artifact["data"]

    def log_of(self, run_id):
        """The whole of it: a run sends its log in batches."""

        def whole():
            rows = self.call("POST", "/logs/filter", {"logs": {"flow_run_id": {"any_": [run_id]}}})
            done = any(row["message"].startswith("Finished in") and not row["task_run_id"] for row in rows)
            return done and "\n".join(row["message"] for row in rows)

        return until(whole)
