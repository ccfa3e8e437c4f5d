"""A hundred forms submitted at once to the US example's service, during a round and with every core busy."""

import os
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx

from roundcast.project import examples

FORMS, QUARTER = 100, "2026Q3"
LIMIT = 100  # seconds, of the load and of any one wait
# The forms' runs are never due, so that what is measured is taking them and not running them.
LATER = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2100-01-01T00:00:00Z"}}


def measure() -> tuple[str, str, str]:
    with tempfile.TemporaryDirectory() as scratch, _service(Path(scratch, "us")) as http:

        def create(name: str, body: dict[str, Any]) -> httpx.Response:
            return http.post(f"/deployments/{ids[name]}/create_flow_run", json=body)

        def state() -> str:
            return http.get(f"/flow_runs/{round_id}").json()["state_type"]

        def submit(number: int) -> int:
            together.wait()
            return create("scenario", {"parameters": {"name": f"form {number}"}, "state": LATER}).status_code

        ids = {
            name: http.get(f"/deployments/name/{name}/{name}").json()["id"] for name in ("round", "scenario")
        }
        round_id = create("round", {"parameters": {"quarter": QUARTER}}).json()["id"]
        its_tasks = {"flow_runs": {"id": {"any_": [round_id]}}}
        _until(lambda: http.post("/task_runs/count", json=its_tasks).json() > 0)
        together = threading.Barrier(FORMS)
        with _busy_cores(), ThreadPoolExecutor(FORMS) as pool:
            assert state() == "RUNNING", "the round ended before the forms came"
            started = time.perf_counter()
            statuses = Counter(pool.map(submit, range(FORMS)))
            seconds = time.perf_counter() - started
        runs = http.post(
            "/flow_runs/filter", json={"deployments": {"id": {"any_": [ids["scenario"]]}}}
        ).json()
        names = Counter(run["parameters"]["name"] for run in runs)
        once = sum(names[f"form {number}"] == 1 for number in range(FORMS))
        _until(lambda: state() != "RUNNING")
        answers = ", ".join(f"{count} answered {status}" for status, count in sorted(statuses.items()))
        return (
            f"{FORMS} forms at once, during a round and with every core busy",
            "",
            f"{answers} in {seconds:.0f} s; {len(runs)} runs; {once} forms taken once; round {state().lower()}",
        )


@contextmanager
def _service(folder: Path) -> Iterator[httpx.Client]:
    """A client that, like the UI, never repeats a request."""
    examples.create(folder, "us")
    command = [sys.executable, "-m", "roundcast", "-p", str(folder), "serve", "--port", "0"]
    environment = os.environ | {"ROUNDCAST_PASSWORD": (password := secrets.token_hex())}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as service:
        try:
            page = service.stdout.readline().strip() if service.stdout else ""
            assert page, "the service did not start"
            api, limits = page.replace("/v2/deployments", "/api"), httpx.Limits(max_keepalive_connections=0)
            with httpx.Client(base_url=api, timeout=LIMIT, limits=limits, trust_env=False) as http:
                http.headers["Authorization"] = f"Basic {b64encode(password.encode()).decode()}"
                token = http.get("/csrf-token", params={"client": "benchmark"}).json()["token"]
                http.headers.update({"Prefect-Csrf-Client": "benchmark", "Prefect-Csrf-Token": token})
                yield http
        finally:
            service.terminate()


@contextmanager
def _busy_cores() -> Iterator[None]:
    """Each process also stops by itself, in case this one is killed."""
    spin = f"import time\nend = time.monotonic() + {LIMIT}\nwhile time.monotonic() < end: pass"
    with ExitStack() as stack:
        for _ in range(os.cpu_count() or 1):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", spin])).kill)
        yield


def _until(done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + LIMIT
    while not done():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)


if __name__ == "__main__":
    print(" | ".join(measure()))
