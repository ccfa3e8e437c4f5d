"""Judgment on prices, regulated prices and the monthly forecast as the causes of a change."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from drafting import round_runs, with_texts
from tinyland import MODEL, write_project

from roundcast.flows.scenario import compute_scenario
from roundcast.forecast.comparison import explain_change
from roundcast.forecast.stored import restore
from roundcast.project.folder import Project
from roundcast.project.judgment.entries import Scenario
from roundcast.reports.pages import change
from roundcast.reports.pages.view import RunView
from roundcast.reports.wording import number
from roundcast.runs.earlier import Earlier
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
    return ingested(write_project(tmp_path_factory.mktemp("prices") / "tinyland"))


def ingested(folder):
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


def lines(tables, period, variable="pi4"):
    """The printed effects by heading, once they have been found to add up to the change in every quarter."""
    rows = tables["causes"].query("variable == @variable")
    paths = (
        tables["paths"].query("variable == @variable").pivot(index="period", columns="path", values="value")
    )
    total = rows.groupby("period")["printed"].sum()
    assert total.tolist() == pytest.approx((paths["new"] - paths["old"])[total.index].tolist(), abs=1e-8)
    assert "interaction" not in set(rows["kind"])
    return rows.query("period == @period").groupby("heading")["printed"].sum()


def entry(component, start, value, anticipated=False):
    keys = f'component = "{component}"\nstart = "{start}"\nvalues = [{value}]\ngroup = "Cap"\n'
    return f"[[tune]]\n{keys}anticipated = {str(anticipated).lower()}\n"


@pytest.fixture(scope="module")
def november(folder):
    return run_round(folder, date(2026, 11, 4))


@pytest.mark.parametrize(
    ("judgment", "size"),
    [
        (entry("power", "2026Q4", 25), 2.5),
        (entry("power", "2026-10", 25, anticipated=True), 2.5),
        (entry("power", "2027Q1", -20), -2.0),
        (entry("goods", "2026Q4", 6), 2.0),
        (entry("headline", "2026Q4", 3), 2.5),
    ],
)
def test_a_dropped_tune_shows_with_the_sign_of_its_effect_and_in_no_other_line(
    folder, august, november, judgment, size
):
    """August tunes a later quarter. For November that is T+1 or T+2, and none of its months is out."""
    tables = compared(folder, run_round(folder, date(2026, 8, 15), judgment), november)
    dropped, untuned = lines(tables, "2027Q2"), lines(compared(folder, august, november), "2027Q2")
    assert dropped["Cap"] == pytest.approx(-size, rel=0.25)
    assert dropped.drop("Cap").sub(untuned, fill_value=0.0).abs().max() < 0.25
    assert len(tables["causes"].query("group == 'Cap' and variable == 'pi4' and period == '2027Q2'")) == 1


@pytest.mark.parametrize("component", ["power", "goods", "headline"])
@pytest.mark.parametrize("start", ["2026Q4", "2027Q1"])
def test_an_added_tune_shows_with_the_sign_of_its_effect(folder, august, november, component, start):
    tuned = run_round(folder, date(2026, 11, 4), entry(component, start, 8))
    alone = lines(compared(folder, november, tuned), "2027Q2")
    assert alone["Cap"] > 0.5 and alone.drop("Cap").abs().sum() < 1e-6
    assert lines(compared(folder, tuned, november), "2027Q2")["Cap"] == pytest.approx(-alone["Cap"])
    assert lines(compared(folder, august, tuned), "2027Q2")["Cap"] == pytest.approx(alone["Cap"], rel=0.03)


def test_the_monthly_forecast_is_one_cause(folder, august, november):
    causes = compared(folder, august, november)["causes"].query("variable == 'pi4' and period == '2027Q2'")
    monthly = causes.query("kind == 'prediction_tune' and group == 'Near-term forecast'")
    assert monthly[["input", "input_period"]].to_numpy().tolist() == [["pi", "2026Q4"]]


def test_a_dropped_tune_whose_rise_did_not_come_keeps_its_line(folder):
    old = run_round(folder, date(2026, 8, 15), entry("power", "2026Q4", 25))
    assert lines(compared(folder, old, run_round(folder, date(2026, 11, 15))), "2027Q2")["Cap"] < -2


def test_a_second_entry_on_a_component_is_dropped_under_its_own_group(folder):
    first, second = entry("power", "2026-11", 10).replace("Cap", "Levy"), entry("power", "2026-12", 10)
    runs = (run_round(folder, date(2026, 11, 4), judgment) for judgment in (first + second, second))
    effects = lines(compared(folder, *runs), "2027Q2")
    assert effects["Levy"] < -0.8 and abs(effects["Cap"]) < 0.15


def with_one_offs(folder, rise):
    """Power is dearer by ``rise`` from July 2026, and its shock may explain the past."""
    write_project(folder)
    months = pd.read_csv(folder / "data" / "monthly.csv", index_col=0)
    added = rise * months["power"] * (months.index >= "2026-07")
    months["cpi"] += 10 * added / months["power"]["2019-12"]
    months["power"] += added
    months.to_csv(folder / "data" / "monthly.csv")
    model = MODEL.replace("e_tariff; stderr 0;", "e_tariff; stderr 1;").replace("var pi ", "var core pi ")
    model = model.replace("pi = 0.4*pi(-1) + 0.3*pi(+1)", "core = 0.4*core(-1) + 0.3*core(+1)")
    (folder / "model.mod").write_text(model.replace(" + e_tariff;", ";\n    pi = core + e_tariff;"))
    return ingested(folder)


MAY, AUGUST, NOVEMBER = date(2026, 5, 15), date(2026, 8, 15), date(2026, 11, 4)


@pytest.fixture(scope="module")
def with_a_rise(tmp_path_factory):
    return with_one_offs(tmp_path_factory.mktemp("rise") / "tinyland", 0.25)


@pytest.fixture(scope="module")
def real_news(tmp_path_factory):
    """By day: the lines against May's round, in the same country without the rise."""
    folder = with_one_offs(tmp_path_factory.mktemp("no_rise") / "tinyland", 0.0)
    may = run_round(folder, MAY)
    return {day: lines(compared(folder, may, run_round(folder, day)), "2027Q2") for day in (AUGUST, NOVEMBER)}


@pytest.mark.parametrize(
    ("start", "day", "kept"),
    [("2026-07", AUGUST, True), ("2026Q3", AUGUST, False), ("2026-07", NOVEMBER, False)],
)
def test_a_rise_that_arrives_as_tuned_is_no_news(with_a_rise, real_news, start, day, kept):
    judgment = entry("power", start, 25)
    old = run_round(with_a_rise, MAY, judgment)
    tables = compared(with_a_rise, old, run_round(with_a_rise, day, judgment if kept else ""))
    assert lines(tables, "2027Q2").sub(real_news[day], fill_value=0.0).abs().max() < 0.25
    causes = tables["causes"].query("variable == 'pi4' and period == '2027Q2'")["printed"]
    offsetting = min(causes.clip(lower=0).sum(), -causes.clip(upper=0).sum())
    assert offsetting < 0.4  # the rise itself adds some 2.7


@pytest.mark.parametrize("day", [AUGUST, NOVEMBER])
def test_a_rise_that_nobody_expected_shows_as_regulated_prices(with_a_rise, real_news, day):
    runs = (run_round(with_a_rise, cutoff) for cutoff in (MAY, day))
    effects = lines(compared(with_a_rise, *runs), "2027Q2") - real_news[day]
    assert effects["Regulated prices"] == pytest.approx(2.7, abs=0.25)
    assert effects.drop("Regulated prices").abs().max() < 0.25


def test_the_summary_and_the_page_give_one_split_by_component_which_adds_up(folder, august):
    project = Project.read(folder)
    day = date(2026, 11, 4)
    run = round_runs(project, pd.Period(day, "Q"), day, Earlier(rounds={"previous": august.id}))[0]
    comparison = change.find(RunView(run, project.location))
    parts, total = comparison.by_component(), comparison.parts("pi4").sum(axis=1)
    assert list(parts) == ["Goods", "Services", "Power", "Aggregation"]
    assert parts.sum(axis=1).tolist() == pytest.approx(total.tolist(), abs=1e-8)
    goods = number(parts.loc["2027Q3", "Goods"], 2, signed=True)
    assert re.search(f"By component.*Goods .?{re.escape(goods)}", change.messages(comparison)[0].text)
