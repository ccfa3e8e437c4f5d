"""Regulated prices on their way into the model, and the split of releases and near-term forecasts."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from drafting import round_runs, with_texts
from tinyland import write_project

from roundcast.flows.monitor import compute_monitor
from roundcast.flows.scenario import compute_scenario
from roundcast.forecast.comparison import explain_change
from roundcast.forecast.inputs import inputs_of_run
from roundcast.forecast.stored import restore
from roundcast.project.folder import Project
from roundcast.project.judgment.entries import Scenario
from roundcast.reports.pages import change, monitoring
from roundcast.reports.pages.view import RunView
from roundcast.runs.run import project_of
from roundcast.tasks.ingesting import ingest_sources

CAUSE = ["kind", "group", "input", "input_period", "variable", "period"]
NEW_TABLES = ("component_within", "near_term_parts", "tune_parts")
TARIFF = """
[[tune]]
component = "power"
start = "2026Q3"
values = [50.0, 50.0]
group = "Tariff"
reason = "By decree"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("prices") / "tinyland")
    (folder / "scenarios" / "oil.toml").unlink()
    path = folder / "roundcast.toml"
    settings = re.sub(r"\[suite\].*(?=\[report\])", "", path.read_text(), flags=re.DOTALL)
    path.write_text(settings.replace('adjust = "x13", ', ""))
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    return folder


def run_round(folder, day, judgment="", edit=str):
    quarter, settings = pd.Period(day, "Q"), edit((folder / "roundcast.toml").read_text())
    project = with_texts(folder, {"roundcast.toml": settings, f"judgment/{quarter}.toml": judgment})
    return round_runs(project, quarter, day)[0]


@pytest.fixture(scope="module")
def may(folder):
    return run_round(folder, date(2026, 5, 15), TARIFF)


@pytest.fixture(scope="module")
def august(folder):
    run = run_round(folder, date(2026, 8, 15))
    Project.read(folder).location.warehouse.store_run(run.to_store())
    return run


@pytest.fixture(scope="module")
def with_tariff(folder):
    return run_round(folder, date(2026, 8, 15), TARIFF)


def compared(folder, old, new):
    project = Project.read(folder)
    runs = (restore(run, project.location) for run in (old, new))
    return explain_change(*runs, "other", project.settings.reporting).frames


def adding_up(tables):
    """The parts, once each cause's have been found to add up to it with nothing restated."""
    parts = tables["cause_parts"]
    sums = parts.groupby(CAUSE)[["value", "printed"]].sum()
    causes = tables["causes"].groupby(CAUSE)[["value", "printed"]].sum()
    assert sums.to_numpy() == pytest.approx(causes.loc[sums.index].to_numpy(), abs=1e-9)
    assert "restated" not in set(parts["part"])
    return parts


def rates(run, table="components"):
    return 100 * np.log1p(run.tables[table].pivot(index="period", columns="component", values="qoq") / 100)


def test_a_rise_in_the_current_quarter_keeps_its_group_and_reason(folder, august, with_tariff):
    causes = compared(folder, august, with_tariff)["causes"]
    felt = causes[causes["value"].abs() > 1e-9]
    assert set(zip(felt["group"], felt["reason"], strict=True)) == {("Tariff", "By decree")}
    added = with_tariff.tables["tune_parts"].query("period == '2026Q3'")["value"].iloc[0]
    rows = with_tariff.tables["decomposition"].query("variable == 'pi4' and period == '2026Q3'")
    assert rows.query("group == 'Tariff'")["value"].sum() == pytest.approx(added / 4)
    assert rows.query("input == 'e_tariff' and view == 'shocks'")["value"].sum() >= added / 4


def test_a_release_splits_into_each_leafs_part_of_the_basket_against_the_old_monthly_forecast(
    folder, may, august
):
    tables = compared(folder, may, august)
    parts = adding_up(tables).query("kind == 'release' and variable == 'pi4' and period == '2026Q2'")
    months = pd.read_csv(folder / "data" / "monthly.csv", index_col=0)
    cost = (
        months[["goods", "services", "power"]]
        / months.loc["2019-12"]
        * pd.Series({"goods": 40, "services": 50, "power": 10})
    )
    before, after = cost["2026-01":"2026-03"].mean().dropna(), cost["2026-04":"2026-06"].mean().dropna()
    foreseen = may.tables["near_term"].query("period == '2026Q2'").set_index("series")["value"]
    expected = 100 * (after - before * (1 + foreseen[before.index] / 100) ** 0.25) / before.sum()
    # In points of the index, which differ from log points by under one percent of themselves.
    by_component = parts.groupby("component")["value"].sum()
    assert by_component[expected.index].tolist() == pytest.approx(expected.tolist(), rel=0.01, abs=0.001)
    assert set(parts.query("part == 'published'")["month"]) == {"2026-05", "2026-06"}
    backwards = compared(folder, august, may)["cause_parts"]
    assert backwards["value"].tolist() == pytest.approx((-tables["cause_parts"]["value"]).tolist())


def test_the_near_term_splits_into_months_drivers_and_continuation(folder, may, with_tariff):
    tables = compared(folder, may, with_tariff)
    parts = adding_up(tables).query("kind == 'prediction_tune' and variable == 'pi4' and period == '2026Q3'")
    goods = parts.query("component == 'goods'").groupby("part")["value"].sum()
    near_term = with_tariff.tables["near_term_parts"].query("series == 'goods'").set_index("part")
    weight = with_tariff.tables["component_tree"].set_index("component")["share"]["goods"] / 100
    expected = weight * (near_term["value"] - near_term["share"] * rates(may).loc["2026Q3", "goods"]) / 4
    assert goods.to_dict() == pytest.approx(expected.to_dict(), abs=0.005)
    # Both rounds knew of a rise that adds some four points, so it is news neither as a tariff nor as a price.
    causes = tables["causes"].query("variable == 'pi4' and period == '2026Q3' and group == 'Tariff'")
    assert abs(causes.query("kind == 'prediction_tune'")["value"].sum()) < 0.3
    assert abs(parts.query("component == 'power'")["value"].sum()) < 0.3


def test_runs_without_the_newer_tables_still_split_and_add_up(folder, may, august):
    def earlier(run):
        tables = {name: table for name, table in run.tables.items() if name not in NEW_TABLES}
        return type(run)(**{**vars(run), "tables": tables})

    parts = adding_up(compared(folder, earlier(may), august))
    assert {"goods", "services"} <= set(parts.query("kind == 'release'")["component"])
    assert "forecast" in set(adding_up(compared(folder, earlier(may), earlier(august)))["part"])
    # Beyond the old run's first quarter its leaves' weights are not known, so the index counts as a whole.
    parts = adding_up(compared(folder, earlier(run_round(folder, date(2026, 2, 15))), august))
    assert set(parts.query("kind == 'release' and input_period == '2026Q2'")["component"]) == {"headline"}


def test_without_a_tree_the_index_is_split_as_a_whole(folder):
    def treeless(text):
        text = re.sub(r"\[components.*(?=\[report\])", "", text, flags=re.DOTALL)
        return text.replace("goods.drivers", "cpi.drivers")

    runs = (run_round(folder, day, edit=treeless) for day in (date(2026, 5, 15), date(2026, 8, 15)))
    parts = adding_up(compared(folder, *runs))
    assert set(parts["component"]) == {"cpi"}
    assert set(parts["part"]) == {"published", "weights", "driver", "continuation"}


def test_the_monitor_gives_each_month_what_was_expected_what_came_and_its_effect(folder, august):
    location = Project.read(folder).location
    project, quarter = project_of(august, location), pd.Period(august.name)
    inputs = inputs_of_run(project, replace(august, as_of=date(2026, 9, 15), pin=None), quarter)
    run = compute_monitor(project, inputs, (august.id,))
    parts, months = adding_up(run.tables), pd.read_csv(folder / "data" / "monthly.csv", index_col=0)
    row = run.tables["monthly_releases"].set_index(["component", "month"]).loc["goods", "2026-08"]
    foreseen = august.tables["near_term_months"].set_index(["series", "period"])["value"]["goods", "2026-08"]
    assert row.tolist() == pytest.approx([foreseen, 100 * months["goods"].pct_change()["2026-08"]])
    # August's prices count in two of the quarter's three months.
    weight = august.tables["component_tree"].set_index("component")["share"]["goods"] / 100
    effect = parts.query(
        "component == 'goods' and month == '2026-08' and variable == 'pi4' and period == '2026Q3'"
    )
    assert effect["value"].sum() == pytest.approx(weight * 2 / 3 * (row["actual"] - foreseen), rel=0.02)

    view = RunView(run, location)
    assert "in August 2026, where the round expected" in monitoring.section(view).blocks[0].text
    assert re.search(r"near-term forecast account for .*Goods", change.messages(change.find(view))[0].text)


def test_relative_tunes_in_a_scenario_add_to_the_baselines_rates(folder, august):
    tunes = [{"component": name, "values": [2.0], "relative": True} for name in ("power", "goods")]
    location = Project.read(folder).location
    run = compute_scenario(location, august.id, "dearer", Scenario(tune=tunes), "dearer.toml")
    difference = (rates(run) - rates(august)).loc["2026Q3"]
    assert difference[["power", "goods"]].tolist() == pytest.approx([400 * np.log(1.02)] * 2)
    share = august.tables["component_tree"].set_index("component")["share"]["power"] / 100
    assert difference["total"] == pytest.approx(400 * np.log1p(share * 0.02), rel=0.02)


def test_a_rise_that_shares_the_near_terms_shock_lapses_under_its_own_group(folder):
    """The later round has another model too, which is all that is left over of its near-term forecast."""

    def one_shock(text):
        return text.replace("e_tariff", "e_pi")

    def tougher(text):
        return one_shock(text) + "[model.parameters]\ni_pi = 3.0\n"

    old = run_round(folder, date(2026, 8, 15), TARIFF, one_shock)
    tables = compared(folder, old, run_round(folder, date(2026, 11, 15), edit=tougher))
    causes = tables["causes"].query("variable == 'pi4'")
    lapsed = causes.query("kind == 'lapsed_tune' and input_period == '2026Q3' and input == 'pi'")
    assert set(lapsed["group"]) == {"Tariff", "Near-term forecast"}
    paths = tables["paths"].query("variable == 'pi4'").pivot(index="period", columns="path", values="value")
    total = causes.groupby("period")["printed"].sum()
    assert total.tolist() == pytest.approx((paths["new"] - paths["old"])[total.index].tolist(), abs=1e-8)
    # The near-term tune undoes in its own quarter what the new model did to it.
    restated = tables["cause_parts"].query("part == 'restated' and variable == 'pi4' and period == '2026Q4'")
    model = causes.query("kind == 'model' and period == '2026Q4'")["value"].sum()
    assert restated["value"].sum() == pytest.approx(-model) != 0
