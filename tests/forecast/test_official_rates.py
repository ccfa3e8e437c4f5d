"""Printed annual rates of prices, against those worked out from the data file."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from drafting import round_runs
from tinyland import MODEL, write_project

from roundcast.forecast.comparison import explain_change
from roundcast.forecast.stored import restore
from roundcast.project.folder import Project
from roundcast.runs.tables.frames import wide
from roundcast.tasks.ingesting import ingest_sources

PRICES = ["cpi", "goods", "services", "power"]


def seasonal_project(folder, by_quarter=False, model=MODEL):
    """The season of goods grows, so adjusted and unadjusted annual rates differ. Returns the quarters' prices too."""
    write_project(folder)
    months = pd.read_csv(folder / "data" / "monthly.csv", index_col=0)
    periods = pd.PeriodIndex(months.index, freq="M")
    months["goods"] *= 1 + 0.002 * (periods.year - 2009) * np.cos(2 * np.pi * periods.month / 12)
    months["cpi"] = (months / months.loc["2019-12"])[PRICES[1:]] @ [40, 50, 10]
    quarters = months[PRICES].groupby(periods.asfreq("Q")).mean().loc[:"2026Q3"]
    months.drop(columns=PRICES if by_quarter else []).to_csv(folder / "data" / "monthly.csv")
    settings = (folder / "roundcast.toml").read_text().replace('"x13", outliers = false', '"stl"')
    settings = re.sub(r"\[suite\].*(?=\[report\])", "", settings, flags=re.DOTALL)
    settings = settings.replace("goods = { lag", 'goods = { adjust = "stl", lag')
    if by_quarter:
        quarters.rename_axis("period").to_csv(folder / "data" / "prices.csv")
        settings = re.sub(r"\bpi = \{ series.*\n|\[monthly\]\n.*\n", "", settings)
    (folder / "roundcast.toml").write_text(settings)
    (folder / "model.mod").write_text(model)
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    return project, quarters


def august_of(project):
    return round_runs(project, pd.Period("2026Q3"), date(2026, 8, 15))[0]


@pytest.fixture(scope="module", params=[False, True], ids=["by month", "by quarter"])
def case(request, tmp_path_factory):
    project, quarters = seasonal_project(tmp_path_factory.mktemp("official") / "tinyland", request.param)
    return project, quarters, august_of(project)


def annual(quarters):
    return 100 * quarters.pct_change(4).loc["2016Q1":"2026Q2"]


def test_history_is_printed_as_the_office_has_it_and_stored_as_the_model_has_it(case):
    _, quarters, run = case
    official = annual(quarters)["cpi"]
    assert wide(run.tables["published"])["pi4"][official.index].tolist() == pytest.approx(
        list(official), abs=1e-8
    )
    model = wide(run.tables["forecast"]).loc["2015Q1":]
    assert model["pi4"].iloc[4:].tolist() == pytest.approx(model["l_cpi"].diff(4).iloc[4:].tolist())
    assert (100 * np.expm1(model["pi4"] / 100) - official).abs().max() > 0.02
    for table in ("scenarios", "what_if_paths"):
        last = run.tables[table].query("variable == 'pi4' and period == '2026Q2'")["value"]
        shown = last if table == "scenarios" else 100 * np.expm1(last / 100)
        assert shown.tolist() == pytest.approx([official.iloc[-1]] * len(shown), abs=1e-8) != []
    rows = run.tables["decomposition"].query("variable == 'pi4' and view == 'series' and period == '2026Q2'")
    assert rows["printed"].sum() == pytest.approx(official.iloc[-1])


def test_components_have_the_offices_rates_and_add_up_to_the_printed_headline(case):
    _, quarters, run = case
    official, headline = annual(quarters), wide(run.tables["published"])["pi4"]
    rates, points = (
        wide(run.tables["components"], "component", column) for column in ("yoy", "contribution")
    )
    assert rates.loc[official.index, PRICES[1:]].to_numpy() == pytest.approx(official[PRICES[1:]].to_numpy())
    assert points.drop(columns="total").sum(axis=1).tolist() == pytest.approx(list(headline[points.index]))
    sources = wide(run.tables["component_sources"], "source", "contribution").sum(axis=1)
    assert sources.tolist() == pytest.approx(list(headline[points.index]))
    # The basket is fixed, so a contribution is the change in what the item costs.
    cost = quarters["goods"] * np.linalg.lstsq(quarters[PRICES[1:]], quarters["cpi"])[0][0]
    expected = (100 * cost.diff(4) / quarters["cpi"].shift(4)).loc["2021Q1":"2026Q2"]
    tolerance = 1e-6 if "monthly" in run.tables else 0.1  # quarters do not have the weights' base month
    assert points["goods"][expected.index].tolist() == pytest.approx(list(expected), abs=tolerance)


def test_years_are_the_change_in_the_unadjusted_average(case):
    _, quarters, run = case
    index, printed = quarters["cpi"].loc[:"2026Q2"].copy(), wide(run.tables["published"])["pi4"]
    for quarter in pd.period_range("2026Q3", "2027Q4", freq="Q"):
        index[quarter] = index[quarter - 4] * (1 + printed[quarter] / 100)
    years = run.tables["calendar_years"].query("variable == 'pi4'").set_index("year")["average"]
    expected = 100 * index.groupby(index.index.year).mean().pct_change()
    assert years.to_dict() == pytest.approx(expected.loc[2025:].to_dict(), abs=1e-8)
    if "monthly" in run.tables:
        months = run.tables["monthly"].query("component == 'headline'").set_index("period")["level"]
        by_quarter = months.groupby(pd.PeriodIndex(months.index, freq="M").asfreq("Q")).mean().loc["2025Q1":]
        assert by_quarter.tolist() == pytest.approx(index[by_quarter.index].tolist(), rel=1e-8)


def test_the_change_in_the_wedge_is_a_cause_of_its_own(case):
    project, quarters, new = case
    old = round_runs(project, pd.Period("2026Q2"), date(2026, 5, 15))[0]
    runs = (restore(run, project.location) for run in (old, new))
    rows = (
        explain_change(*runs, "other", project.settings.reporting).frames["causes"].query("variable == 'pi4'")
    )
    for table, column in (("published", "printed"), ("forecast", "value")):
        total = rows.groupby("period")[column].sum()
        change = (wide(new.tables[table]) - wide(old.tables[table]))["pi4"]
        assert total.tolist() == pytest.approx(
            change[pd.PeriodIndex(total.index, freq="Q")].tolist(), abs=1e-8
        )
    wedge = rows.query("heading == 'Seasonal adjustment'").set_index("period")["printed"]
    factors = 100 * np.log(quarters["cpi"]) - wide(new.tables["data"])["l_cpi"]
    assert wedge["2026Q2"] == pytest.approx(factors.diff(4)["2026Q2"], rel=0.06)
    assert not wedge["2026Q3":].any()


def test_an_annual_rate_is_known_by_its_identity_and_not_by_its_name(tmp_path):
    model = MODEL.replace("var pi ", "var mean4 pi4_ahead g4 pi ").replace(
        "    pi_oil = e_oil;",
        "pi_oil = e_oil; mean4 = (pi + pi(-1) + pi(-2) + pi(-3))/4; pi4_ahead = pi4(+1); g4 = l_y - l_y(-4);",
    )
    run = august_of(seasonal_project(tmp_path / "tinyland", model=model)[0])
    assert set(run.tables["seasonal_wedge"]["variable"]) == {"pi4", "mean4"}
