"""Weights from a file, through the warehouse, into a round."""

import re
from datetime import date

import pandas as pd
import pytest
from drafting import round_runs

from roundcast.evaluation.origin import inputs_at
from roundcast.evaluation.origins import read_origins
from roundcast.evaluation.releases import latest_rates
from roundcast.messages.errors import InputError
from roundcast.messages.findings import gathered
from roundcast.project.checks.basket import check_basket
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import adjust_seasonally, read_vintage
from roundcast.tasks.ingesting import ingest_sources

QUARTER = pd.Period("2026Q3")
REVISED = """year,vintage,goods,services,power
2020,2020-02-20,400,500,100
2020,2026-08-01,100,300,600
"""


def with_weights(folder, text, more=""):
    path = folder / "roundcast.toml"
    settings = re.sub(
        r'series = "(\w+)"\nweights = .*', r'series = "\1"\nweight_series = "w_\1"', path.read_text()
    )
    settings = settings.replace('adjust = "x13", ', "")
    path.write_text(f'{settings}\n[[source]]\npath = "weights.csv"\nprefix = "w_"\n{more}')
    (folder / "weights.csv").write_text(text)
    return ingested(folder)


def ingested(folder):
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    return project


def test_a_round_and_its_scenario_see_the_weights_of_their_cutoff(tinyland, caplog):
    project = with_weights(tinyland, REVISED)
    prices = pd.read_csv(tinyland / "data" / "monthly.csv", index_col=0)[["goods", "services", "power"]]
    relatives = prices["2026-04":"2026-06"].mean() / prices.loc["2019-12"]
    for day, weights, adds_up in (
        (date(2026, 7, 31), [40, 50, 10], True),
        (date(2026, 8, 1), [10, 30, 60], False),
    ):
        baseline, scenario = round_runs(project, QUARTER, day)
        expected = 100 * relatives * weights / (relatives @ weights)
        for run in baseline, scenario:
            assert run.tables["component_tree"]["share"][1:].tolist() == pytest.approx(expected.tolist())
        assert baseline.tables["component_weights"]["weight"].tolist() == pytest.approx(weights)
        assert (baseline.tables["component_aggregation"]["gap"].abs().max() < 0.001) == adds_up
        assert ("miss its published y/y rate" not in caplog.text) == adds_up


def test_each_origin_of_an_evaluation_has_its_own_weights(tinyland):
    project = with_weights(tinyland, REVISED)
    data = read_vintage(project, QUARTER, date(2026, 12, 1), None)
    origins = read_origins(project, data, latest_rates(data, ["cpi"]), (QUARTER - 1, QUARTER), None)
    seen = [
        inputs_at(job.project, job.origin, job.as_of, job.data).tree.baskets.weights["power"].item()
        for job in origins.jobs
    ]
    assert seen == pytest.approx([10, 60])


@pytest.mark.parametrize(
    ("period", "link", "released"),
    [
        ("2025", "december", "2025-02-10"),
        ("2025", "double", "2025-03-10"),
        ("2025-02", "double", "2025-03-10"),
    ],
)
def test_backdated_weights_come_out_with_the_first_prices_that_use_them(tinyland, period, link, released):
    more = f'vintage = 2026-12-15\nbackdate = true\n[basket]\nlink = "{link}"'
    project = with_weights(tinyland, f"period,goods,services,power\n{period},40,50,10\n", more)
    assert project.location.warehouse.releases("w_goods")["vintage"].tolist() == [pd.Timestamp(released)]


def test_weights_from_after_the_cutoff_never_stand_in(tinyland):
    project = with_weights(tinyland, "year,goods,services,power\n2020,40,50,10\n", "vintage = 2026-09-01")
    with gathered() as findings:
        baseline, _ = round_runs(project, QUARTER, date(2026, 8, 15))
    assert any("headline is forecast alone" in f.text and "backdate = true" in f.cure for f in findings)
    assert set(baseline.tables["monthly"]["component"]) == {"headline"}

    data = read_vintage(project, QUARTER, date(2026, 9, 1), None)
    with gathered() as findings:
        check_basket(project, adjust_seasonally(data), data.vintage.observations, QUARTER)
    assert "rebuild its published y/y rate to 0.000" in findings[-1].text


def test_weights_that_were_never_ingested_stop_a_round(tinyland):
    project = with_weights(tinyland, "year,one,two\n2020,40,60\n")
    with pytest.raises(InputError, match="there are no weights: 'w_goods'"), gathered():
        round_runs(project, QUARTER)


def test_an_origin_before_the_first_weights_leaves_out_only_the_components(tinyland):
    project = with_weights(tinyland, "year,goods,services,power\n2020,40,50,10\n", "vintage = 2026-07-01")
    data = read_vintage(project, QUARTER, date(2026, 12, 1), None)
    origins = read_origins(project, data, latest_rates(data, ["cpi"]), (QUARTER - 1, QUARTER), None)
    before, after = (job() for job in origins.jobs)
    assert not before.failures
    assert set(after.densities) - set(before.densities) == {("components", "cpi")}
    assert {"ar", "near_term", "structural"} <= {model for model, _ in before.densities}
