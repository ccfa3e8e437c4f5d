"""Tunes on prices by month, quarter and year, from the files to the stored tables."""

import shutil
from copy import copy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from drafting import JUDGMENT, QUARTER, edit
from judging import Country, said, tune
from tinyland import write_project

from roundcast.flows.preview import Previewer
from roundcast.messages.errors import InputError
from roundcast.models.judgment.tunes import Tune
from roundcast.project.folder import Project
from roundcast.project.inputs.bindings import driver_paths
from roundcast.project.judgment.drivers import Drivers
from roundcast.project.location import Location
from roundcast.project.settings import Binding
from roundcast.project.texts import FolderTexts
from roundcast.runs.tables.monthly import MONTHLY
from roundcast.tasks.ingesting import ingest_sources


def change(result, name, period):
    """Percent, of the period's mean on that of the period before."""
    rows = result.prices.components[MONTHLY].query("component == @name")
    period, levels = pd.Period(period), rows["level"].set_axis(pd.PeriodIndex(rows["period"], freq="M"))
    means = levels.groupby(levels.index.asfreq(period.freq)).mean()
    return 100 * (means[period] / means[period - 1] - 1)


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("months") / "tinyland")
    shutil.rmtree(folder / "scenarios")
    edit(
        folder,
        "roundcast.toml",
        "[components.headline]",
        '[basket.drivers]\noil = "oil"\n[components.headline]',
    )
    edit(folder, "roundcast.toml", 'series = "power"', 'series = "power"\ndescription = "Electricity bills"')
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    return Country(folder)


@pytest.fixture(scope="module")
def untuned(country):
    return country.run()


@pytest.mark.parametrize("name", ["power", "goods", "headline"])
@pytest.mark.parametrize("period", ["2026-10", "2026Q4", "2027"])
def test_a_price_comes_out_as_typed(country, name, period):
    result = country.run(tune(name, period, 4.0))
    assert change(result, name, period) == pytest.approx(4.0, abs=1e-6)
    assert not said(result, "stop")


def test_a_relative_tune_adds_to_the_month(country, untuned):
    result = country.run(tune("power", "2026M10", 10, relative="true"))
    assert 100 + change(result, "power", "2026-10") == pytest.approx(
        1.1 * (100 + change(untuned, "power", "2026-10"))
    )


def test_a_tune_in_the_current_quarter_moves_headline_by_its_share(country, untuned):
    usual = change(untuned, "goods", "2026Q3")
    result = country.run(tune("goods", "2026Q3", float(usual) + 2))
    assert change(result, "goods", "2026Q3") == pytest.approx(usual + 2)
    assert change(result, "headline", "2026Q3") - change(untuned, "headline", "2026Q3") == pytest.approx(
        0.8, abs=0.08
    )
    assert result.paths.loc[QUARTER, "pi"] - untuned.paths.loc[QUARTER, "pi"] == pytest.approx(3.2, abs=0.3)
    assert "only on the months after" in said(result, "note")


def test_a_standing_tune_on_a_regulated_price_holds_in_the_first_quarter(country, untuned):
    result = country.run(standing=tune("power", "T+1", 10))
    assert change(result, "power", "2026Q3") == pytest.approx(10)
    assert result.paths.loc[QUARTER, "pi"] > untuned.paths.loc[QUARTER, "pi"] + 2


@pytest.mark.parametrize("below", ["2026-10", "2026Q4", "2026"])
@pytest.mark.parametrize("above", ["2026-10", "2026Q4"])
def test_a_scenario_replaces_the_tunes_that_it_overlaps(country, below, above):
    over = country.run(tune("power", below, 12), tune("power", above, 5))
    alone = country.run(scenario=tune("power", above, 5))
    assert change(over, "power", above) == pytest.approx(5)
    np.testing.assert_allclose(over.paths["pi"], alone.paths["pi"], atol=0.02)


def test_a_scenarios_month_is_not_undone_by_the_baselines_tune_on_the_variable(country):
    scenario = tune("headline", "2027-01", 2.0)
    over = country.run(tune("pi", "2027Q1", 1.0, subject="variable", shock='"e_pi"'), scenario)
    np.testing.assert_allclose(over.paths["pi"], country.run(scenario=scenario).paths["pi"], atol=1e-8)


def test_a_month_and_its_quarter_both_hold_in_one_file(country):
    result = country.run(tune("goods", "2026-10", 3) + tune("goods", "2026Q4", 2))
    assert [change(result, "goods", period) for period in ("2026-10", "2026Q4")] == pytest.approx([3, 2])


def test_a_tuned_month_that_has_come_out_gives_way_with_a_note(country, untuned):
    result = country.run(tune("power", "2026-07", 25))
    np.testing.assert_allclose(result.paths, untuned.paths, atol=1e-9)
    assert "published up to 2026-07" in said(result, "note")
    assert not said(result, "stop") + said(result, "warning")


@pytest.mark.parametrize(("start", "words"), [("2025-10", "published up to"), ("2036-10", "forecast ends")])
def test_a_tune_in_the_wrong_year_is_idle(country, start, words):
    assert words in said(country.run(tune("power", start, 25)), "stop")


@pytest.mark.parametrize("start", ["2026-09", "T+1", "2027"])
def test_dearer_oil_raises_headline(country, untuned, start):
    result = country.run(scenario=tune("oil", start, 50, subject="driver", relative="true"))
    assert change(result, "headline", "2027") > change(untuned, "headline", "2027") + 0.05


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tune("power", "2026-13", 5), "'2026-13' is not a quarter, a month or a year"),
        (tune("power", "Oct 2026", 5), "Write 2026Q3, 2026-10 or 2027"),
        (tune("i", "2026-10", 5, subject="variable"), "the model goes by quarter"),
        (tune("power", "2026-10", -100), "cannot fall by 100%"),
        (
            tune("power", "2026-10", 5) + tune("power", "2026M10", 6),
            "tune 1 and .*tune 2: these tunes contradict",
        ),
        (tune("power", "2026Q4", 5, end='"2027-02"'), "goes by quarter, and 2027-02 is not the end of one"),
        (tune("power", "2026-10", 5, 6, end='"2026Q4"'), "2 values for the 3 months"),
        (tune("electricty", "2026-10", 5), r"Did you mean 'power' \(Electricity bills\)"),
        (tune("oyl", "2026-10", 5, subject="driver"), "Did you mean 'oil'"),
        (tune("oil", "2026-10", -5, subject="driver"), "to zero or below"),
    ],
)
def test_a_slip_is_named(country, text, words):
    with pytest.raises(InputError, match=words):
        country.run(text)


def test_an_index_level_for_a_percent_change_stops_the_round(country):
    level = round(float(country.inputs.basket.levels["goods"].dropna().iloc[-1]) + 1.3, 1)
    assert "looks like the index" in said(country.run(tune("goods", "2026-10", level)), "stop")
    assert not said(country.run(tune("goods", "2026-10", level, allow_large_shock="true")), "stop")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tune("goods", "2026-10", 35), "The largest so far"),
        (tune("oil", "2026-10", 0.5, subject="driver", relative="true"), "For 50%, write 50"),
        (tune("oil", "2026-10", 1.5, subject="driver"), "is read as the level of 'oil'"),
    ],
)
def test_an_unlikely_value_is_doubted(country, text, words):
    assert words in said(country.run(text), "warning")


def test_a_fraction_is_doubted_for_a_tariff_that_moves_in_large_steps(country):
    basket = country.inputs.basket
    steps = 1.2 ** (basket.levels.index.year - 2020)
    stepping = replace(basket, levels=basket.levels.assign(power=100 * steps))
    jumpy = copy(country)
    jumpy.inputs = replace(country.inputs, basket=stepping)
    assert "For 25%, write 25" in said(jumpy.run(tune("power", "2026-10", 0.25)), "warning")
    assert not said(jumpy.run(tune("power", "2026-10", 25)), "warning")


def test_prices_by_quarter_take_no_tune_by_month(country):
    quarterly = copy(country)
    quarterly.inputs = replace(country.inputs, basket=None)
    with pytest.raises(InputError, match=r"tune 1: 2026-10 is a month, and .* only by quarter"):
        quarterly.run(tune("power", "2026-10", 5))


def test_a_drivers_level_holds_after_its_last_tune():
    quarters = pd.period_range("2025Q1", "2027Q4", freq="Q")
    levels = pd.DataFrame({"brent": 60.0}, quarters[:6])
    bindings = {name: Binding(series="brent", transform=name) for name in ("log", "qoq", "level")}
    drivers = Drivers(bindings, dict.fromkeys([*bindings, "oil"], ("brent",)))
    dearer = Tune(pd.Period("2026-11"), 100 * np.log(1.5), "oil", relative=True)
    paths = driver_paths(
        SimpleNamespace(drivers=list(bindings)), drivers, levels, pd.DataFrame(index=quarters), [dearer]
    )
    expected = np.array([60, 60, 80, 90, 90, 90, 90])
    np.testing.assert_allclose(paths["level"].iloc[-6:], expected[1:])
    np.testing.assert_allclose(paths["log"].iloc[-6:], 100 * np.log(expected[1:]))
    np.testing.assert_allclose(paths["qoq"].iloc[-6:], 400 * np.diff(np.log(expected)), atol=1e-9)


def test_a_driver_that_no_item_reads_is_reported(country):
    settings = (country.folder / "roundcast.toml").read_text().replace('oil = "oil"', 'gas = "gdp"')
    result = country.run(tune("gas", "2026-10", 50, subject="driver", relative="true"), settings=settings)
    assert "No item responds to 'gas'" in said(result, "warning")


@pytest.mark.parametrize("period", ["2026-10", "2026Q4", "2027"])
def test_a_price_follows_an_outlook_by_month(country, period):
    months = pd.period_range("2025-01", "2027-12", freq="M")
    tariff = pd.Series(100 * 1.01 ** np.arange(len(months)), months, name="oil")
    prepared, knowing = country.inputs.prepared, copy(country)
    with_outlook = replace(
        prepared, unadjusted=prepared.unadjusted.drop(columns="oil").join(tariff, how="outer")
    )
    knowing.inputs = replace(country.inputs, prepared=with_outlook)
    result = knowing.run(tune("power", period, series='"oil"', transform='"qoq"'))
    length = {"2026-10": 1, "2026Q4": 3, "2027": 12}[period]
    assert change(result, "power", period) == pytest.approx(100 * (1.01**length - 1))


def test_headline_is_tuned_in_a_project_without_a_tree(tinyland):
    text = (tinyland / "roundcast.toml").read_text()
    (tinyland / "roundcast.toml").write_text(text[: text.index("[monthly]")] + text[text.index("[suite]") :])
    project = Project.read(tinyland)
    ingest_sources(project, project.settings.source)
    result = Country(tinyland).run(tune("headline", "2026-09", 1.0) + tune("headline", "2027", 3.0))
    assert [change(result, "headline", period) for period in ("2026-09", "2027")] == pytest.approx([1, 3])
    levels = [np.exp(result.paths.loc[year, "l_cpi"] / 100).mean() for year in ("2026", "2027")]
    assert 100 * (levels[1] / levels[0] - 1) == pytest.approx(3, abs=0.01)  # the model's index is adjusted


@pytest.mark.slow
def test_a_stored_round_keeps_its_months_for_a_scenario_a_preview_and_a_replay(tinyland, cli):
    edit(tinyland, JUDGMENT, "", tune("power", "2026-10", 8) + tune("goods", "2027", 3))
    edit(tinyland, "scenarios/oil.toml", "", tune("power", "2026-11", 2))
    assert cli("-p", tinyland, "round", "2026Q3").code == 0
    stored = cli("-p", tinyland, "scenario", "2026Q3", tinyland / "scenarios" / "oil.toml")
    assert stored.code == 0, stored.err
    months = cli("-p", tinyland, "export", "2026Q3/oil", "--table", "monthly").table
    power = months[months["component"] == "power"].set_index("period")
    assert list(power.loc[["2026-10", "2026-11"], "mom"]) == pytest.approx([8, 2])
    assert cli("-p", tinyland, "replay", "2026Q3").code == 0

    previewer = Previewer(Location.of(tinyland), "2026Q3")
    assert not previewer(FolderTexts(tinyland)).months_moved
    edit(tinyland, JUDGMENT, "[8]", "[18]")
    change = previewer(FolderTexts(tinyland)).by_month.loc["Change"]
    assert round(change["2026-09"], 2) == 0
    assert change["2026-10"] == pytest.approx(1.0, abs=0.2)  # a tenth of the basket, dearer by a tenth
