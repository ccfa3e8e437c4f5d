import sys

import pandas as pd
import pytest
from evaluating import evaluate, small_project
from tinyland import simulate

from roundcast.evaluation.origin import Origin
from roundcast.messages.errors import InputError
from roundcast.project.location import Location
from roundcast.tasks.caching.store import Cache
from roundcast.tasks.workers import Workers

pytestmark = pytest.mark.slow

FLAT = 'flat = { kind = "plugin", path = "flat_model:Flat", options = { fails = "2024Q1" } }'


@pytest.fixture(scope="module")
def evaluated(tmp_path_factory, cli):
    more = 'workers = 1\noutside.bank = { path = "bank.csv" }'
    folder = small_project(tmp_path_factory.mktemp("flow") / "project", more, FLAT)
    (folder / "bank.csv").write_text("series,period,vintage,value\ncpi,2024Q1,2024-02-01,2\n")
    result = cli("-p", folder, "evaluate", "--from", "2022Q1", "--to", "2024Q2")
    assert result.code == 0, result.err
    return folder, result


def test_the_command_shows_progress_and_stores_its_scores(evaluated, cli):
    folder, result = evaluated
    assert "10 of 10: 2024Q2" in result.err and "pseudo real time" in result.err
    exported = cli("-p", folder, "export", "evaluation", "--table", "scores")
    assert exported.out.startswith("model,variable,horizon,n,rmse,") and exported.out == result.out
    run = Location.of(folder).warehouse.load_run("evaluation", [])
    assert (run.kind, run.lineage["in_sample"], run.lineage["pseudo_real_time"]) == (
        "evaluation",
        False,
        True,
    )
    assert [stage["stage"] for stage in run.lineage["stages"]].count("origins") == 3


def test_a_failure_is_stored_shown_and_reported(evaluated, cli):
    folder, result = evaluated
    failures = cli("-p", folder, "export", "evaluation", "--table", "failures").table
    assert failures.to_numpy().tolist() == [["flat", "cpi", "2024Q1", "ZeroDivisionError: no <luck> today"]]
    assert "'flat' failed at 1 of the origins, first in 2024Q1" in result.err
    page = (folder / result.err.rpartition("Report: ")[2].strip()).read_text()
    assert "no &lt;luck&gt; today" in page
    for title in (
        "MSE against the AR",
        "log scores against the random walk",
        "the 70% band",
        "Structural model",
    ):
        assert f"Consumer prices: {title}" in page


def test_an_evaluation_replays_without_its_files(evaluated, cli):
    folder, _ = evaluated
    (folder / "bank.csv").unlink()
    replayed = cli("-p", folder, "replay", "evaluation").table.set_index("table")
    assert replayed["agrees"].all() and replayed.loc["outside", "rows"] == 1


def test_a_round_takes_its_weights_from_the_evaluation(evaluated, cli):
    folder, _ = evaluated
    assert cli("-p", folder, "round", "2024Q2").code == 0
    details = cli("-p", folder, "export", "2024Q2", "--table", "suite_details").table
    ours = cli("-p", folder, "export", "evaluation", "--table", "weights").table
    expected = ours.query("origin == '2024Q2' and horizon == 1")["weight"].tolist()
    assert len(set(expected)) == 3
    assert details.query("detail == 'weights' and row == '1'")["value"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "arguments", [["--from", "2024"], ["--from", "2024Q2", "--to", "2023Q1"], ["--to", "2199Q1"]]
)
def test_a_bad_span_exits_with_one_message(tinyland, cli, arguments):
    result = cli("-p", tinyland, "evaluate", *arguments)
    assert result.code == 2 and result.err.count("\n") == 1


def test_an_interrupted_run_resumes_and_a_new_quarter_adds_one_origin(tmp_path, monkeypatch):
    folder = small_project(tmp_path / "project", date=("2026-12-15", "2026-05-15"))
    monthly, quarterly = simulate()
    monthly.loc[:"2026-04"].to_csv(folder / "data" / "monthly.csv")
    quarterly.loc[:"2026Q1"].to_csv(folder / "data" / "quarterly.csv")
    workers, forecast = Workers(Cache(tmp_path / "cache"), 1), Origin.__call__

    def interrupted(job):
        if str(job.origin) == "2026Q2":
            raise KeyboardInterrupt
        return forecast(job)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Origin, "__call__", interrupted)
        evaluate(folder, "2025Q4", None, workers=workers)
    assert evaluate(folder, "2025Q4", None, workers=workers).facts.computed == ["2026Q2"]

    monthly.loc[:"2026-07"].mul(1.01).to_csv(folder / "news.csv")
    with (folder / "roundcast.toml").open("a") as settings:
        settings.write('[[source]]\npath = "news.csv"\nvintage = 2026-08-12\n')
    resumed = evaluate(folder, "2025Q4", None, workers=workers)
    assert resumed.facts.computed == ["2026Q3"]
    assert_same(resumed, evaluate(folder, "2025Q4", None))

    model = folder / "model.mod"
    model.write_text(model.read_text().replace("i_pi = 1.5", "i_pi = 1.6"))
    assert evaluate(folder, "2026Q3", None, workers=workers).facts.computed == ["2026Q3"]


def assert_same(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = small_project(tmp_path_factory.mktemp("workers") / "project", models=FLAT)
    result = evaluate(folder, "2023Q3", "2024Q1")
    assert "flat" in set(result.tables["points"]["model"])
    return folder, result


def test_local_workers_load_plugins_and_give_the_same_numbers(serial, monkeypatch):
    folder, expected = serial
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path != str(folder)])
    assert_same(expected, evaluate(folder, "2023Q3", "2024Q1", workers=Workers(None, 2)))


def test_a_dask_cluster_gives_the_same_numbers_without_the_warehouse(serial):
    distributed = pytest.importorskip("distributed")
    folder, expected = serial

    def close_the_warehouse():
        import duckdb

        duckdb.connect = None

    def tasks_run(dask_worker):
        return dask_worker.state.executed_count

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.run(close_the_warehouse)
        result = evaluate(folder, "2023Q3", "2024Q1", workers=Workers(None, dask=cluster.scheduler_address))
        counts = client.run(tasks_run).values()
    assert sum(counts) == 6  # each origin, and its plugins
    assert_same(expected, result)


def test_a_cluster_without_workers_is_reported(serial, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("roundcast.tasks.workers.CONNECT_SECONDS", 1)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        pytest.raises(InputError, match="no worker answers"),
    ):
        evaluate(serial[0], "2024Q1", "2024Q1", workers=Workers(None, dask=cluster.scheduler_address))
