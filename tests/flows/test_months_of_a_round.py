"""A round's months and its release day, from the files to the page."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from drafting import QUARTER, computed_round, store
from tinyland import write_project

from roundcast.flows.monitor import compute_monitor
from roundcast.flows.scenario import compute_scenario
from roundcast.forecast.inputs import inputs_of_run
from roundcast.project.judgment.entries import Scenario
from roundcast.project.location import Location
from roundcast.reports import sections_of, summary
from roundcast.reports.blocks import Text, exhibits
from roundcast.runs.run import project_of
from roundcast.warehouse.runs import new_run_id

TUNES = """
[[tune]]
component = "power"
start = "2026-08"
values = [25]
group = "Tariff"

[[tune]]
component = "goods"
start = "2026-11"
values = [2]
group = "Tax"

[[tune]]
variable = "i"
shock = "e_i"
values = [5, 5]
"""


def round_in(folder, august=None, alone=False, edit=str):
    """The round of 15 August. ``august`` are the levels that come out a month later."""
    write_project(folder)
    (folder / "scenarios" / "oil.toml").unlink()
    settings = (folder / "roundcast.toml").read_text().replace('adjust = "x13", ', "")
    dropped = r"\[monthly\].*(?=\[report\])" if alone else r"\[suite\].*(?=\[report\])"
    (folder / "roundcast.toml").write_text(re.sub(dropped, "", edit(settings), flags=re.DOTALL))
    (folder / "judgment" / "2026Q3.toml").write_text("" if alone else TUNES)
    if august is not None:
        data = pd.read_csv(folder / "data" / "monthly.csv", index_col=0)
        data.loc["2026-08"] = data.loc["2026-07"]
        data.loc["2026-08", august.index] = august
        data.to_csv(folder / "data" / "monthly.csv")
    return Location.of(folder), store(folder, computed_round(folder, date(2026, 8, 15), ingest=True))


def monitored(location, run, day=date(2026, 9, 15)):
    project = project_of(run, location)
    return compute_monitor(project, inputs_of_run(project, replace(run, as_of=day), QUARTER), (run.id,))


def headline(run):
    return run.tables["monthly"].query("component == 'headline'").set_index("period")


def page(location, run):
    """Its sections' titles, its words, and its charts and tables by name."""
    sections = sections_of(run, location)
    blocks = [block for section in sections for block in section.blocks]
    words = " ".join(block.text for block in blocks if isinstance(block, Text))
    return [section.title for section in sections], words, {shown.name: shown for shown in exhibits(blocks)}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return round_in(tmp_path_factory.mktemp("months") / "tinyland")


def test_the_sources_add_up_to_the_path_and_name_each_group_of_judgment(stored):
    _, run = stored
    sources = run.tables["monthly_sources"]
    sums = sources.groupby("period")[["mom", "yoy"]].sum()
    np.testing.assert_allclose(sums, headline(run)[["mom", "yoy"]], atol=1e-9)
    judged = sources.query("source == 'judgment'").set_index(["name", "period"])["mom"]
    share = run.tables["monthly_items"].set_index("component")["share"]["power"]
    assert judged["Tariff", "2026-08"] == pytest.approx(0.25 * share, rel=0.02)
    assert judged["Tax"].abs().idxmax() == "2026-11"
    assert sources.query("source == 'model' and period <= '2027-06'")["mom"].sum() < 0  # the higher rate


def test_every_table_has_the_same_months_and_they_make_the_projections_quarters(stored):
    location, run = stored
    months = headline(run).loc["2026-08":"2027-06"]
    adjusted = run.tables["near_term_months"].query("series == 'cpi'").set_index("period")
    np.testing.assert_allclose(adjusted["yoy"][months.index], months["yoy"], atol=1e-9)
    quarters = run.tables["near_term"].query("series == 'cpi'").set_index("period")["yoy"].loc["2026Q3":]
    projected = run.tables["published"].query("variable == 'pi4'").set_index("period")["value"]
    np.testing.assert_allclose(quarters, projected[quarters.index], atol=1e-7)
    titles, _, shown = page(location, run)
    assert "Month by month" in titles and "The near term" not in titles
    table = shown["monthly_table"].data.set_index("Month")
    assert len(table) == 16 and table["Includes"]["Aug 2026"] == "Tuned: Power"
    assert "underlying" not in shown  # of three items


def test_the_monitor_expects_what_the_round_was_tuned_to(stored):
    location, run = stored
    today = store(location.root, monitored(location, run))
    power = today.tables["monthly_releases"].set_index(["component", "month"]).loc["power", "2026-08"]
    assert power["expected"] == pytest.approx(25) and power["actual"] < 3
    _, words, shown = page(location, today)
    assert re.search(
        r"in August 2026, on a year before, where the round expected .*: Power \N{MINUS SIGN}2\.", words
    )
    items = shown["monthly_releases"].data.set_index("Item")["Points of headline"]
    surprise = (headline(today)["yoy"] - headline(run)["yoy"])["2026-08"]
    assert items.index[0] == "Power" and items["Total"] == pytest.approx(surprise)
    assert items.drop("Total").sum() == pytest.approx(surprise, abs=0.01)
    assert "| Power |" in summary.markdown(location, today, location.root / "page.html")


def test_a_month_published_exactly_as_forecast_shows_no_surprise(stored, tmp_path):
    levels = stored[1].tables["monthly"].query("period == '2026-08'").set_index("component")["level"].dropna()
    location, run = round_in(tmp_path / "tinyland", levels.rename({"headline": "cpi"}))
    today = monitored(location, run)
    releases = today.tables["monthly_releases"]
    assert len(releases) == 4
    np.testing.assert_allclose(releases["actual"], releases["expected"], atol=1e-8)
    np.testing.assert_allclose(today.tables["monthly_surprises"]["effect"], 0, atol=1e-8)
    causes = today.tables["change"].query("view == 'information' and variable in ('pi4', 'i')")
    assert causes["printed"].abs().max() < 0.005  # nothing that shows, under any heading
    np.testing.assert_allclose(
        headline(today)["yoy"]["2026-08":], headline(run)["yoy"]["2026-08":], atol=0.005
    )
    assert "The surprise in" not in page(location, today)[1]


def test_before_the_next_release_the_monitor_says_so(stored):
    location, run = stored
    titles, words, _ = page(location, monitored(location, run, date(2026, 8, 20)))
    assert "No new month of prices" in words and "The prices that came out" not in titles


def test_a_flash_headline_is_told_without_blaming_an_item(tmp_path):
    def with_flash(settings):
        return settings.replace('"Consumer prices", lag_days = 10', '"Consumer prices", lag_days = 1')

    location, run = round_in(tmp_path / "tinyland", edit=with_flash)
    _, words, shown = page(location, monitored(location, run, date(2026, 9, 5)))
    assert "came out at" in words
    assert list(shown["monthly_releases"].data["Item"]) == ["Not yet known by item", "Total"]


def test_a_round_that_stored_no_months_has_its_series_set_against_their_forecasts(stored):
    location, run = stored
    tables = {name: table for name, table in run.tables.items() if not name.startswith("monthly")}
    older = store(location.root, replace(run, id=new_run_id(), tables=tables))
    assert "Month by month" not in page(location, older)[0]
    titles, _, shown = page(location, monitored(location, older))
    assert "Month by month" in titles and "Goods" in set(shown["series_releases"].data["Series"])


def test_a_scenario_shows_its_months_against_the_baselines(stored):
    location, run = stored
    dearer = Scenario(tune=[{"component": "services", "start": "2026-10", "values": [3]}])
    scenario = compute_scenario(location, run.id, "dearer", dearer, "dearer.toml")
    _, _, shown = page(location, scenario)
    paths = shown["monthly"].data.loc["2026-08":]
    np.testing.assert_allclose(paths["Baseline"], headline(run)["yoy"][paths.index])
    assert (paths["Scenario"] - paths["Baseline"])["2026-10"] > 1
    assert shown["monthly_change_items"].data["Item"][0] == "Services"


def test_headline_alone_has_its_months_and_its_release_without_items(tmp_path):
    location, run = round_in(tmp_path / "tinyland", alone=True)
    _, words, shown = page(location, run)
    assert {"monthly", "monthly_table", "monthly_sources", "base_effects"} <= set(shown)
    assert not {"monthly_groups", "monthly_items"} & set(shown) and "Headline inflation was" in words
    _, words, shown = page(location, monitored(location, run))
    assert "headline_releases" in shown and "monthly_releases" not in shown and "the round expected" in words


def test_a_large_basket_shows_groups_and_its_largest_items_and_has_underlying_inflation(tmp_path):
    folder, rng = write_project(tmp_path / "tinyland"), np.random.default_rng(3)
    (folder / "scenarios" / "oil.toml").unlink()
    data = pd.read_csv(folder / "data" / "monthly.csv", index_col=0)
    names, kinds = [f"item{number}" for number in range(30)], ["food", "goods", "services"] * 10
    prices = 100 * np.exp(pd.DataFrame(rng.normal(0.002, 0.003, (len(data), 30)), data.index, names).cumsum())
    prices.loc["2026-08":, "item3"] *= 1.05
    data["cpi"] = (prices / prices.loc["2019-12"]).mean(axis=1) * 100
    data.join(prices).to_csv(folder / "data" / "monthly.csv")
    weights = pd.DataFrame(100 / 30, pd.Index([2020], name="period"), [f"w_{name}" for name in names])
    weights.to_csv(folder / "data" / "weights.csv")
    items = {"series": names, "description": [f"<b>{name}" for name in names], "parent": kinds, "kind": kinds}
    pd.DataFrame(items).assign(weight_series=list(weights)).to_csv(folder / "items.csv", index=False)
    basket = '[components.headline]\nseries = "cpi"\nvariable = "pi"\n[basket]\nitems = "items.csv"\n'
    settings = (folder / "roundcast.toml").read_text().replace('adjust = "x13", ', "")
    settings = re.sub(r"\[monthly\].*(?=\[report\])", basket, settings, flags=re.DOTALL)
    (folder / "roundcast.toml").write_text(settings)
    location, run = Location.of(folder), store(folder, computed_round(folder, date(2026, 8, 15), ingest=True))

    _, _, shown = page(location, run)
    assert list(shown["monthly_groups"].data)[:3] == ["Food", "Goods", "Services"]
    largest = shown["monthly_items"].data.set_index("Item").filter(like="points")
    assert list(largest.index[10:]) == ["20 other items", "Headline"]
    np.testing.assert_allclose(largest.iloc[:-1].sum(), largest.iloc[-1], atol=0.005)
    rates = 100 * prices.pct_change(12).loc["2026-07"]
    assert (
        rates.quantile(0.45) < shown["underlying"].data["Weighted median"]["2026-07"] < rates.quantile(0.55)
    )

    _, words, shown = page(location, monitored(location, run))
    assert shown["monthly_releases"].data["Item"][0] == "<b>item3" and len(shown["every_release"].data) == 30
    food, in_food = (
        shown["group_releases"].data.iloc[0],
        prices[names[::3]] / prices.loc["2019-12", names[::3]],
    )
    assert food["Group"] == "Food" and "Food" in words
    assert food["Actual"] == pytest.approx(100 * in_food.sum(axis=1).pct_change()["2026-08"])
