"""The months, the items and the projection are one forecast."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from basketland import ITEMS, LAST, simulate, write_prices, write_project
from drafting import round_runs

from roundcast.project.folder import Project
from roundcast.tasks.ingesting import ingest_sources

pytestmark = pytest.mark.slow
QUARTER, JULY = pd.Period("2026Q3"), LAST + 1
BEFORE, AFTER = date(2026, 8, 4), date(2026, 8, 25)  # July's prices come out between them
TARIFF = f'[[tune]]\ncomponent = "power"\nstart = "{JULY}"\nvalues = [25]\n'
CURRENCY = 'variable = "l_s"\nshock = "e_s"\nrelative = true\n'
SCENARIOS = {
    "oil": 'driver = "oil"\nstart = "2026-09"\nvalues = [50]\nrelative = true',
    "currency": 'driver = "exchange_rate"\nstart = "T+2"\nvalues = [10]\nrelative = true',
    "currency_in_model": CURRENCY + 'end = "T+8"\nvalues = [10]',
    "currency_later": CURRENCY + 'start = "T+3"\nvalues = [10, 10, 10]',
    "policy": 'variable = "i"\nshock = "e_i"\nstart = "T+2"\nend = "T+5"\nvalues = [2]\nrelative = true',
    "food": 'component = "food"\nstart = "T+1"\nvalues = [10]\nrelative = true',
    "tariff": 'component = "power"\nstart = "2027-02"\nvalues = [25]',
    "headline": 'component = "headline"\nstart = "2027"\nvalues = [6]',
}


def forecast(folder, as_of=BEFORE):
    """The round and its scenarios, by name."""
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    return {run.name.partition("/")[2]: run for run in round_runs(project, QUARTER, as_of)}


def monthly(run, column):
    table = run.tables["monthly"].pivot(index="period", columns="component", values=column)
    return table.set_axis(pd.PeriodIndex(table.index, freq="M"))


def quarterly(run, table="published"):
    table = run.tables[table].pivot(index="period", columns="variable", values="value")
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q"))


def dearer(runs, name):
    """Percent above the baseline, by month from July."""
    return 100 * (monthly(runs[name], "level") / monthly(runs[""], "level") - 1).loc[JULY:]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("prices") / "basketland")
    (folder / "scenarios").mkdir()
    for name, tunes in SCENARIOS.items():
        (folder / "scenarios" / f"{name}.toml").write_text(f'units = "printed"\n[[tune]]\n{tunes}\n')
    return forecast(folder)


@pytest.mark.parametrize("name", ["", *SCENARIOS])
def test_months_items_quarters_and_years_add_up_to_one_headline(runs, name):
    run = runs[name]
    levels, headline = monthly(run, "level"), monthly(run, "yoy")["headline"].loc[JULY:]
    assert len(headline) >= 15
    items = monthly(run, "contribution")[ITEMS.index].loc[JULY:]
    np.testing.assert_allclose(items.sum(axis=1), headline, atol=1e-8)

    quarters = levels["headline"].groupby(levels.index.asfreq("Q")).mean()
    annual = 100 * quarters.pct_change(4).loc["2025Q1":]
    np.testing.assert_allclose(quarterly(run)["pi4"][annual.index], annual, atol=1e-7)


def test_the_table_of_years_has_the_change_in_the_mean_of_the_months(runs):
    levels = monthly(runs[""], "level")["headline"]
    years = runs[""].tables["calendar_years"].query("variable == 'pi4'").set_index("year")["average"]
    for year in (2025, 2026):
        assert years[year] == pytest.approx(
            100 * (levels[str(year)].mean() / levels[str(year - 1)].mean() - 1)
        )


@pytest.mark.parametrize(
    ("name", "item", "least"),
    [
        ("oil", "petrol", 12),
        ("currency", "cars", 0.5),
        ("currency_in_model", "cars", 0.5),
        ("currency_later", "cars", 0.5),
    ],
)
def test_a_dearer_driver_raises_its_items_and_headline_and_lowers_no_other_item(runs, name, item, least):
    moved = dearer(runs, name)
    assert moved[item].iloc[-1] > least
    assert moved["headline"].iloc[-1] > least * ITEMS.loc[item, "weight"] / 100
    assert moved[ITEMS.index].min(axis=None) > -0.005


def test_a_tune_on_a_driver_moves_the_model_s_variable_for_it(runs):
    weaker = quarterly(runs["currency"])["l_s"] / quarterly(runs[""])["l_s"]
    np.testing.assert_allclose(weaker["2026Q3":"2027Q4"], [1] + [1.1] * 5)


def test_policy_moves_inflation_within_the_quarters_that_the_months_lead(runs):
    moved = quarterly(runs["policy"])["pi4"] - quarterly(runs[""])["pi4"]
    assert moved["2026Q3"] == pytest.approx(0, abs=1e-9)
    assert moved["2027Q2"] < -0.1
    assert not dearer(runs, "policy")["power"].any()


def test_a_tune_on_food_in_the_round_s_quarter_moves_headline_by_food_s_share(runs):
    share = runs[""].tables["monthly_items"].set_index("component").loc["food", "share"]
    assert dearer(runs, "food")["headline"]["2026-07":"2026-09"].mean() == pytest.approx(share / 10, rel=0.02)


def test_a_tune_on_headline_s_year_comes_out_as_typed_in_the_months_and_the_projection(runs):
    levels = monthly(runs["headline"], "level")["headline"]
    assert levels["2027-01":"2027-09"].mean() > 1.03 * levels["2026"].mean()
    annual = quarterly(runs["headline"])["pi4"]["2027Q1":"2027Q4"]
    weights = levels["2026"].groupby(lambda month: month.quarter).mean()
    assert np.average(annual, weights=weights) == pytest.approx(6, abs=1e-6)


def test_a_tariff_goes_to_the_one_off_shock_and_comes_out_as_typed(runs):
    assert monthly(runs["tariff"], "mom").loc["2027-02", "power"] == pytest.approx(25)
    moved = quarterly(runs["tariff"], "forecast") - quarterly(runs[""], "forecast")
    assert moved["pi"]["2027Q1"] > 3
    np.testing.assert_allclose(moved["pi_core"][:"2027Q2"], 0, atol=0.05)


@pytest.mark.parametrize("judgment", ["", TARIFF], ids=["untuned", "tariff"])
def test_a_month_published_as_it_was_forecast_changes_nothing_that_shows(tmp_path, judgment):
    folder = write_project(tmp_path / "before")
    (folder / "judgment" / "2026Q3.toml").write_text(judgment)
    later = shutil.copytree(folder, tmp_path / "after")
    before = forecast(folder)[""]
    write_prices(later, pd.concat([simulate()[0], monthly(before, "level").loc[[JULY], ITEMS.index]]))
    after = forecast(later, AFTER)[""]
    assert monthly(after, "status").loc[JULY, "headline"] == "published"
    then, now = (monthly(run, "yoy")["headline"].loc[JULY : JULY + 14] for run in (before, after))
    np.testing.assert_allclose(now[:12], then[:12], atol=1e-3)
    # Later the model leads. It sees that X-13 has revised the past, by less than half of a printed tenth.
    np.testing.assert_allclose(now, then, atol=0.05)
    then, now = (quarterly(run, "forecast").rolling(4).mean().loc[QUARTER:] for run in (before, after))
    np.testing.assert_allclose(now[["pi", "pi_core", "i"]], then[["pi", "pi_core", "i"]], atol=0.05)
