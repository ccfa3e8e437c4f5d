"""Regulated prices on their way into the model, and the split of releases and near-term forecasts."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from drafting import round_runs, with_texts
from tinyland import write_project

from roundcast.flows.scenario import compute_scenario
from roundcast.forecast.comparison import explain_change
from roundcast.forecast.stored import restore
from roundcast.project.folder import Project
from roundcast.project.judgment.entries import Scenario
from roundcast.tasks.ingesting import ingest_sources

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


def test_relative_tunes_in_a_scenario_add_to_the_baselines_rates(folder, august):
    tunes = [{"component": name, "values": [2.0], "relative": True} for name in ("power", "goods")]
    location = Project.read(folder).location
    run = compute_scenario(location, august.id, "dearer", Scenario(tune=tunes), "dearer.toml")
    difference = (rates(run) - rates(august)).loc["2026Q3"]
    assert difference[["power", "goods"]].tolist() == pytest.approx([400 * np.log(1.02)] * 2)
    share = august.tables["component_tree"].set_index("component")["share"][["power", "goods"]].sum() / 100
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
