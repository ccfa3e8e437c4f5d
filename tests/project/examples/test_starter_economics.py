"""The starter's model in the cases that small models get wrong: a tariff, a low decade and a lockdown."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from spreadsheets import spreadsheet

from roundcast.forecast.forecast import forecast
from roundcast.forecast.inputs import prepare
from roundcast.forecast.judgment import RoundJudgment
from roundcast.models.timeseries.suite import SuiteResult
from roundcast.project import examples
from roundcast.project.adopted import with_values
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import read_vintage
from roundcast.project.inputs.deliveries import batch_of
from roundcast.project.settings import RoundSettings
from roundcast.runs.tables.printing import published

MONTHS = spreadsheet().index
YEARS = np.arange(len(MONTHS)) / 12
OBSERVED = """
[series.regulated]
lag_days = 15
[model.observe.pi_reg]
series = "regulated"
transform = "qoq"
"""
TREE = """
[series.other]
lag_days = 15
[components]
headline = { series = "cpi", variable = "pi" }
other = { parent = "headline", series = "other", weights = { 2025 = 90.0 } }
[components.power]
parent = "headline"
series = "regulated"
weights = { 2025 = 10.0 }
regulated = true
constant = 3.0
shock = "e_regulated"
"""


def calm():
    """An economy at the starter's steady state."""
    prices = 100 * 1.03**YEARS
    gdp = np.where(MONTHS.month % 3 == 0, 100 * 1.025**YEARS, np.nan)
    rest = {"gdp": gdp, "policy_rate": 4.5, "exchange_rate": 20 * 1.01**YEARS}
    return pd.DataFrame({"cpi": prices, "regulated": prices, "other": prices, **rest}, MONTHS)


@pytest.fixture
def paths_of(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(Project, "today", lambda _: date(2026, 8, 28))
    monkeypatch.setattr("roundcast.warehouse.sources.fetching._SETTLE_SECONDS", 0)

    def run(table, name="2026Q3", settings="", judgment="", quarters=None, **parameters):
        folder, quarter = tmp_path_factory.mktemp("starter"), pd.Period(name)
        examples.create(folder, "starter")
        table.to_csv(folder / "data" / "data.csv")
        settings_file = folder / "roundcast.toml"
        text = settings_file.read_text().replace('"x13"', '"none"')
        if quarters:
            text = text.replace('shock = "e_pi" }', f'shock = "e_pi", quarters = {quarters} }}')
        settings_file.write_text(text + settings)
        (folder / "judgment" / f"{name}.toml").write_text(judgment)
        project = Project.read(folder)
        project.location.warehouse.ingest_all([batch_of(project, project.settings.source[0])])
        data = read_vintage(project, quarter, project.cutoff(quarter), None)
        project = with_values(project, parameters or {}).with_settings(round=RoundSettings(horizon=12))
        return forecast(
            project, prepare(project, data, quarter), RoundJudgment(quarter), SuiteResult({}, {})
        ).paths

    return run


@pytest.mark.parametrize("start", ["2026-09", "2026Q4"])
def test_an_announced_tariff_has_a_second_round_smaller_than_its_first(paths_of, start):
    tune = f'[[tune]]\ncomponent = "power"\nstart = "{start}"\nvalues = [40.0]\nrelative = true'
    led_by_the_model = {"settings": OBSERVED + TREE, "quarters": 1}
    change = paths_of(calm(), judgment=tune, **led_by_the_model) - paths_of(calm(), **led_by_the_model)
    direct = 100 * np.log(1 + 0.1 * 0.4)
    assert change.l_cpi["2026Q4"] == pytest.approx(direct, rel=0.1)
    assert 1.1 * direct < change.l_cpi.iloc[-1] < 1.5 * direct
    assert change.pi4.max() < 1.3 * direct
    assert 0 < change.i.max() < direct / 2


def test_with_their_index_a_past_jump_in_regulated_prices_is_not_taken_for_inflation(paths_of):
    table = calm()
    table.loc["2026-04":, "regulated"] *= np.exp(0.2)
    table.loc["2026-04":, "cpi"] *= np.exp(0.02)
    told, untold = paths_of(table, settings=OBSERVED), paths_of(table)
    assert told.e_regulated["2026Q2"] == pytest.approx(8, rel=0.1)
    assert told.pi_core["2026Q2"] - 3 < (untold.pi_core["2026Q2"] - 3) / 2


def test_a_decade_of_low_rates_and_slow_growth_is_expected_to_go_on(paths_of):
    table = calm()
    table.loc["2016-07":, "policy_rate"] = 1.0
    table["gdp"] *= (1.01 / 1.025) ** np.maximum(YEARS - 4.5, 0)
    paths = paths_of(table)
    assert paths.r_bar["2026Q2"] == pytest.approx(-2, abs=0.5)
    assert paths.i["2027Q2"] < 1.5
    assert paths.g4["2027Q2"] < 1.7


def test_a_lockdown_at_the_floor_sets_off_no_deflation(paths_of):
    table = calm().assign(policy_rate=0.5)
    table.loc["2020-06", "gdp"] *= 0.8
    paths = paths_of(table, "2020Q3")
    assert paths.y_gap["2020Q2"] < -1
    assert paths.pi4["2020Q3":].min() > 1
    assert paths.g4["2021Q2"] > 15


def test_an_economy_that_is_steady_at_60_percent_inflation_stays_there(paths_of):
    """A rate of 65% earns 1.65 / 1.6 in real terms. With the same inflation abroad, the currency is steady."""
    table = calm().assign(cpi=100 * 1.6**YEARS, policy_rate=65.0, exchange_rate=20.0)
    paths = paths_of(table, target=60.0, neutral_rate=3.125, foreign_inflation=60.0)
    report = Project.read(Path(examples.__file__).parent / "starter").settings.report
    shown = published(paths, report).loc["2025Q1":]
    for name, value in {"i": 65, "r": 3.125, "r_bar": 3.125, "pi4": 60, "y_gap": 0, "l_s": 20}.items():
        np.testing.assert_allclose(shown[name], value, atol=0.02, err_msg=name)
