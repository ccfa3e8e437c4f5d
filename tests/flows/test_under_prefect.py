"""Each command that is a flow, under the real Prefect. Most other tests run these commands without it."""

import pytest
from drafting import edit
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter
from prefect.client.schemas.sorting import FlowRunSort

from roundcast.project.location import Location

pytestmark = pytest.mark.usefixtures("prefect_server")
PRIORS = '[estimation.priors]\ni_pi = { shape = "normal", mean = 2.0, std = 0.2 }\n'


@pytest.fixture
def client():
    with get_client(sync_client=True) as client:
        yield client


def latest_flow_run(client):
    return client.read_flow_runs(sort=FlowRunSort.START_TIME_DESC, limit=1)[0]


def summaries(client, flow_run):
    its_artifacts = ArtifactFilter(flow_run_id={"any_": [flow_run.id]})
    return [artifact.key for artifact in client.read_artifacts(artifact_filter=its_artifacts)]


@pytest.mark.parametrize(
    ("kind", "command"),
    [
        ("round", "round 2026Q3"),
        ("scenario", "scenario 2026Q3 oil"),
        ("monitor", "monitor 2026Q2 --as-of 2026-08-01"),
        ("evaluation", "evaluate --from 2026Q1 --to 2026Q1"),
        ("estimate", "estimate --as-of 2026-08-15"),
    ],
)
def test_a_stored_run_names_its_flow_run_which_shows_its_summary(cli, rounds, client, kind, command):
    edit(rounds, "roundcast.toml", "[report]", f"{PRIORS}[report]")
    result = cli("-p", rounds, *command.split())
    assert result.code == 0, result.err
    flow_run, warehouse = latest_flow_run(client), Location.of(rounds).warehouse
    assert client.read_flow(flow_run.flow_id).name == kind and flow_run.state.is_completed()
    assert summaries(client, flow_run) == [kind]
    lineage = warehouse.load_run(warehouse.runs().query("kind == @kind")["id"].iloc[-1], []).lineage
    assert lineage["prefect_run"] == str(flow_run.id)
    assert all(stage["task_run"] for stage in lineage["stages"])


def test_a_published_scenario_that_is_asked_for_again_shows_its_summary(cli, rounds, client):
    assert cli("-p", rounds, "publish", "2026Q3").code == 0
    before = cli("-p", rounds, "runs").out
    assert cli("-p", rounds, "scenario", "2026Q3", "oil").code == 0
    assert cli("-p", rounds, "runs").out == before
    flow_run = latest_flow_run(client)
    assert flow_run.parameters["folder"] == str(rounds) and summaries(client, flow_run) == ["scenario"]


def test_an_ingest_is_a_flow_run_that_fails_on_bad_input_with_one_message(cli, tinyland, client):
    assert cli("-p", tinyland, "ingest").code == 0
    flow_run = latest_flow_run(client)
    assert client.read_flow(flow_run.flow_id).name == "ingest" and flow_run.state.is_completed()
    (tinyland / "bad.csv").write_text("period,cpi\n2026-13,1\n")
    refused = cli("-p", tinyland, "ingest", tinyland / "bad.csv")
    assert refused.code == 2 and refused.err.count("Error:") == 1 and "Traceback" not in refused.err
    assert latest_flow_run(client).state.is_failed()
