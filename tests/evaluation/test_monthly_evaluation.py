"""The evaluation of the monthly prices, on Tinyland."""

from datetime import date

import itemland
import numpy as np
import pandas as pd
import pytest
from evaluating import TODAY, evaluate, publish_revision, small_project
from tinyland import simulate

from roundcast.deploy import entrypoints, environment, forms
from roundcast.evaluation.monthly.inputs import read_prices
from roundcast.evaluation.monthly.releases import Releases
from roundcast.evaluation.monthly.scope import checked_months
from roundcast.flows.monthly_evaluation import compute_monthly_evaluation
from roundcast.forecast.inputs import prepare
from roundcast.messages.errors import InputError
from roundcast.messages.findings import gathered
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import read_vintage
from roundcast.tasks.ingesting import ingest_sources
from roundcast.tasks.runner import Runner
from roundcast.tasks.stage import running
from roundcast.tasks.time_series import forecast_near_term
from roundcast.tasks.workers import Workers

ANNUAL = 100 * simulate()[0]["cpi"].pct_change(12)
OIL = ("[components.headline]", '[basket.drivers]\noil = "oil"\n\n[components.headline]')
ADJUSTED = {
    "headline": ("transform = 5", 'adjust = "stl"'),
    "item": ("goods = { lag_days = 10", 'goods = { adjust = "stl", lag_days = 10'),
    "driver": ("oil = { lag_days = 1", 'oil = { adjust = "stl", lag_days = 1'),
}


def evaluate_months(folder, first, last):
    project = Project.read(folder)
    span = checked_months(project, first, last)
    with gathered() as findings:
        for source in project.settings.source:
            ingest_sources(project, [source])
        run = compute_monthly_evaluation(project, read_prices(project, TODAY, None), span, Workers(None, 1))
    return run.with_findings(findings)


def points(run, model="items", column="point"):
    """Origins by horizons."""
    cases = run.tables["cases_monthly"]
    return cases[cases["model"] == model].pivot(index="origin", columns="horizon", values=column)


def add_source(folder, name, rows):
    (folder / name).write_text("\n".join(["series,period,vintage,value", *rows]))
    with (folder / "roundcast.toml").open("a") as settings:
        settings.write(f'\n[[source]]\npath = "{name}"\n')


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = small_project(tmp_path_factory.mktemp("monthly"), oil=OIL)
    return folder, evaluate_months(folder, "2024-03", "2024-06")


def test_each_month_is_an_origin_on_day_25_of_the_next_and_is_judged_by_the_offices_rate(plain):
    _, run = plain
    assert run.tables["origins"]["as_of"].tolist() == [f"2024-0{month}-25" for month in (4, 5, 6, 7)]
    cases = run.tables["cases_monthly"]
    assert list(cases) == ["model", "variable", "origin", "horizon", "point", "outturn"]
    assert len(cases) == 3 * 4 * 15 and set(cases["variable"]) == {"cpi"}
    origins = pd.PeriodIndex(cases["origin"], freq="M")
    np.testing.assert_allclose(cases["outturn"], ANNUAL[origins + cases["horizon"].to_numpy()])
    unchanged = (cases["model"] == "no_change").to_numpy()
    np.testing.assert_allclose(cases["point"][unchanged], ANNUAL[origins[unchanged]])


@pytest.mark.parametrize(
    ("origin", "cutoff"), [("2024-04", date(2024, 5, 25)), ("2024-06", date(2024, 7, 25))]
)
def test_the_forecast_by_item_is_that_of_a_round_on_the_same_day(tmp_path, origin, cutoff):
    folder = small_project(tmp_path, oil=OIL, **ADJUSTED)
    run = evaluate_months(folder, origin, origin)
    project, quarter = Project.read(folder), pd.Period(cutoff, "Q")
    inputs = prepare(project, read_vintage(project, quarter, cutoff, None), quarter)
    months = forecast_near_term(project, inputs).prices.months
    annual = 100 * pd.Series(months.levels("headline"), months.periods).pct_change(12)
    np.testing.assert_allclose(points(run).loc[origin], annual[pd.Period(origin) + 1 :][:15], atol=1e-10)


def test_later_prices_and_drivers_move_no_forecast_but_do_move_the_outturns(plain, tmp_path):
    folder = small_project(tmp_path, oil=OIL)
    for day in ("2024-07-26", "2026-12-18"):
        publish_revision(folder, day, lambda months: 1 + 0.01 * np.sin(np.arange(len(months))))
    run = evaluate_months(folder, "2024-03", "2024-06")
    for model in ("items", "direct", "no_change"):
        pd.testing.assert_frame_equal(points(run, model), points(plain[1], model))
    assert not np.allclose(points(run, column="outturn"), points(plain[1], column="outturn"))


def test_first_releases_are_the_outturns_if_the_settings_say_so(plain, tmp_path):
    folder = small_project(tmp_path, 'outturn = "first"', oil=OIL)
    publish_revision(folder, "2026-12-18", lambda months: 1 + 0.01 * np.sin(np.arange(len(months))))
    run = evaluate_months(folder, "2024-06", "2024-06")
    np.testing.assert_allclose(points(run, column="outturn"), points(plain[1], column="outturn").tail(1))


def test_weights_count_from_their_release_and_before_the_first_only_the_items_fail(plain, tmp_path):
    names = {"goods": 40, "services": 50, "power": 10}
    edits = {
        name: (f"weights = {{ 2020 = {w} }}", f'weight_series = "w_{name}"') for name, w in names.items()
    }
    folder = small_project(tmp_path, oil=OIL, **edits)
    rows = [f"w_{name},2020,2024-05-01,{weight}" for name, weight in names.items()]
    rows += [f"w_{name},2024,2024-07-01,{weight}" for name, weight in zip(names, (80, 10, 10), strict=True)]
    add_source(folder, "weights.csv", rows)
    run, before = evaluate_months(folder, "2024-03", "2024-06"), plain[1]
    assert run.tables["failures"][["model", "origin"]].to_numpy().tolist() == [["items", "2024-03"]]
    assert "'items' failed at 1 of the origins" in " ".join(run.tables["findings"]["text"])
    pd.testing.assert_frame_equal(points(run, "direct"), points(before, "direct"))
    moved = (points(run) - points(before)).abs().max(axis=1).dropna()
    assert (moved > 1e-9).to_dict() == {"2024-04": False, "2024-05": False, "2024-06": True}


def test_an_announced_price_counts_from_its_vintage_and_only_by_item(tmp_path):
    untold, told = (itemland.write_project(tmp_path / name) for name in ("untold", "told"))
    add_source(told, "announced.csv", ["power_ahead,2026-04,2026-02-26,25"])
    before, after = (evaluate_months(folder, "2026-01", "2026-02") for folder in (untold, told))
    pd.testing.assert_frame_equal(points(after, "direct"), points(before, "direct"))
    gained = points(after) - points(before)
    np.testing.assert_allclose([*gained.loc["2026-01"], gained.loc["2026-02", 1]], 0, atol=1e-10)
    share = itemland.office()[1].loc["2026", "w_power"] / 1000
    assert gained.loc["2026-02", 2] == pytest.approx(25 * share, rel=0.1)


def test_an_index_that_comes_out_after_day_25_is_forecast_on_the_day_of_its_release(tmp_path):
    folder = small_project(tmp_path, late=("lag_days = 10", "lag_days = 35"))
    run = evaluate_months(folder, "2024-05", "2024-06")
    assert run.tables["origins"]["as_of"].tolist() == ["2024-07-05", "2024-08-04"]
    np.testing.assert_allclose(points(run, "no_change")[1], ANNUAL["2024-05":"2024-06"])
    assert run.tables["failures"].empty


def test_a_cutoff_stays_before_the_next_release_and_a_month_that_was_never_the_last_is_no_origin():
    released = {"01": "01-26", "02": "02-23", "03": "05-10", "04": "05-10", "05": "06-10"}
    days = {pd.Period(f"2024-{month}"): date.fromisoformat(f"2024-{day}") for month, day in released.items()}
    cutoffs = Releases("cpi", {}, days).cutoffs(date(2024, 6, 20))
    assert {month.month: f"{day:%m-%d}" for month, day in cutoffs.items()} == {
        1: "02-22",
        2: "03-25",
        4: "05-25",
        5: "06-20",
    }


def test_without_a_tree_headline_is_the_only_item(plain, tmp_path):
    settings = small_project(tmp_path, oil=OIL) / "roundcast.toml"
    text = settings.read_text()
    settings.write_text(text[: text.index("[components.headline]")] + text[text.index("[suite]") :])
    run = evaluate_months(tmp_path, "2024-06", "2024-06")
    np.testing.assert_allclose(points(run), points(plain[1], "direct").tail(1))


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        ("2024Q1", None, "'2024Q1' is not a month. Write it like 2026-07"),
        ("2024-06", "2024-03", "is after the last"),
        ("2150-01", None, "still to come"),
        ("2001-01", "2002-01", "allow origins from 2010-01 to 2026-11"),
        ("2010-03", "2010-04", "No model gave a forecast from any origin"),
    ],
)
def test_origins_that_cannot_be_used_are_refused_with_the_reason(plain, first, last, message):
    with pytest.raises(InputError, match=message):
        evaluate_months(plain[0], first, last)


def test_the_command_needs_no_model_and_its_run_is_no_track_record(tmp_path, cli):
    folder = small_project(tmp_path, "workers = 1", oil=OIL)
    warehouse = Project.read(folder).location.warehouse
    quarterly = evaluate(folder, "2024Q1", "2024Q1")
    warehouse.store_run(quarterly.to_store())
    (folder / "model.mod").unlink()

    done = cli("-p", folder, "evaluate", "--monthly", "--from", "2025-10", "--to", "2025-12")
    assert "Origins 2025-10 to 2025-12, pseudo real time" in done.err and "RMSE of y/y" in done.err
    assert done.out.startswith("model,variable,horizon,n,rmse,bias,rmse_vs_no_change")
    assert cli("-p", folder, "export", "evaluation-monthly").out == done.out
    cases = cli("-p", folder, "export", "evaluation", "--table", "cases_monthly").out
    assert len(cases.splitlines()) == 1 + 3 * 3 * 15
    page = (folder / "reports" / "evaluation-monthly.html").read_text()
    assert "Evaluation of the monthly prices" in page and "the ranking is mostly luck" in page
    assert cli("-p", folder, "replay", "evaluation-monthly").table["agrees"].all()
    assert warehouse.evaluations() == [quarterly.id] == [warehouse.register()["evaluation"].id]


def test_the_services_form_starts_it_and_names_a_field_that_is_wrong(tmp_path, monkeypatch):
    location = Project.read(small_project(tmp_path, "workers = 1")).location
    monkeypatch.setenv(environment.PROJECT, str(tmp_path))
    submit = entrypoints.evaluation.fn.__wrapped__
    with running(Runner()), gathered():
        submit("monthly: the prices, by month", " 2025-01", "2025-01")
    assert location.warehouse.load_run("evaluation-monthly", []).lineage["first"] == "2025-01"
    quarterly, _ = forms.schemas(location)["evaluation"]["properties"]["scored"]["enum"]
    with pytest.raises(InputError, match="Last origin: '2025-01' is not a quarter"):
        submit(quarterly, "", "2025-01")
