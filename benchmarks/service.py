"""The US example on a running service: what Prefect adds to a round, and how long a scenario from the form takes."""

import gc
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from base64 import b64encode
from collections.abc import Callable
from pathlib import Path
from statistics import median

QUARTER, REPEATS = "2026Q3", 3
FILLING_SECONDS = 4  # as a person would take, while the service gets its next process ready


def measure() -> list[tuple[str, str, str]]:
    """In a new process, as Prefect fixes its server's address when it is first imported."""
    with tempfile.TemporaryDirectory() as scratch:
        clean = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        clean |= {"ROUNDCAST_PASSWORD": secrets.token_hex(), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, __file__, str(Path(scratch, "us"))]
        output = subprocess.run(command, env=clean, stdout=subprocess.PIPE, text=True, check=True).stdout
    return [
        (work, against, result) for work, against, result in (row.split("\t") for row in output.splitlines())
    ]


def _seconds(work: Callable[[], object], before: Callable[[], object] = lambda: None) -> float:
    before()
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _run(folder: Path) -> None:
    from roundcast.project import examples

    gc.set_threshold(50_000)  # as in a command, or a served run
    examples.create(folder, "us")
    command = [sys.executable, "-m", "roundcast", "-p", str(folder), "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
        try:
            page = service.stdout.readline().strip() if service.stdout else ""
            assert page, "the service did not start"
            for row in [*_rounds(folder), _scenario(page)]:
                print(*row, sep="\t")
            from prefect.events.worker import EventsWorker
            from prefect.logging.handlers import APILogWorker

            EventsWorker.drain_all()  # while there is a server to take them
            APILogWorker.drain_all()
        finally:
            service.terminate()


def _rounds(folder: Path) -> list[tuple[str, str, str]]:
    import pandas as pd

    from roundcast.deploy.connection import connect
    from roundcast.forecast.inputs import prepare_gated
    from roundcast.project.folder import Project
    from roundcast.project.inputs.dataset import read_vintage

    location, quarter = Project.read(folder).location, pd.Period(QUARTER)
    connect(location)
    from roundcast.flows.round import compute_round, projection_round
    from roundcast.runs.earlier import Earlier

    def in_flow() -> None:
        projection_round(str(folder), QUARTER, None, False)

    def bare() -> None:
        project = Project.read(folder)
        data = read_vintage(project, quarter, project.cutoff(quarter), None)
        compute_round(project, prepare_gated(project, data, quarter, ()), Earlier())

    def one_of_each() -> tuple[float, float, float]:
        return _seconds(bare), _seconds(in_flow, lambda: shutil.rmtree(location.cache)), _seconds(in_flow)

    projection_round(str(folder), QUARTER)  # ingests, and loads every library
    numerics, whole, cached = map(median, zip(*(one_of_each() for _ in range(REPEATS)), strict=True))
    return [
        (
            "A round on a running server, empty cache",
            "its numerical work alone",
            f"{whole - numerics:.1f} s more ({whole:.1f} s against {numerics:.1f} s)",
        ),
        (
            "The same round from the cache",
            "an empty cache",
            f"{whole / cached:.1f} times as fast ({cached:.1f} s)",
        ),
    ]


def _scenario(address: str) -> tuple[str, str, str]:
    work = "A scenario in the browser, from Submit to its stored result"
    if not (chromium := shutil.which("chromium")):
        return work, "", "not measured: chromium is not on PATH"
    import httpx
    from playwright.sync_api import expect, sync_playwright

    api, sizes = address.replace("/v2/deployments", "/api"), iter(range(1, REPEATS + 1))
    password = os.environ["ROUNDCAST_PASSWORD"]
    headers = {"Authorization": f"Basic {b64encode(password.encode()).decode()}"}
    deployment = httpx.get(
        f"{api}/deployments/name/scenario/scenario", headers=headers, trust_env=False
    ).json()["id"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(address)
        page.locator("input[type=password]").fill(password)
        page.keyboard.press("Enter")
        page.wait_for_url(lambda url: "login" not in url)

        def fill() -> None:
            page.goto(f"{address}/deployment/{deployment}/run")
            page.get_by_role("button", name="Add item").first.click()
            menu = page.get_by_role("button", name="Select What to change")
            menu.click()
            page.get_by_role("option", name="Output gap").first.click()
            expect(menu).to_be_focused()  # or the closing menu takes the focus from the next field
            size = next(sizes) / 10  # new to the cache each time
            page.get_by_role("textbox", name="Values").fill(str(size))
            time.sleep(FILLING_SECONDS)

        def submit() -> None:
            with page.expect_response("**/create_flow_run") as reply:
                page.get_by_role("button", name="Submit").click()
            run = f"{api}/flow_runs/{reply.value.json()['id']}"
            with httpx.Client(headers=headers, trust_env=False) as http:
                while (state := http.get(run).json()["state"])["type"] != "COMPLETED":
                    assert state["type"] in ("SCHEDULED", "PENDING", "RUNNING"), state["message"]
                    time.sleep(0.1)

        return work, "", f"{median(_seconds(submit, fill) for _ in range(REPEATS)):.1f} s"


if __name__ == "__main__":
    if sys.argv[1:]:
        _run(Path(sys.argv[1]))
    else:
        for line in measure():
            print(" | ".join(line))
