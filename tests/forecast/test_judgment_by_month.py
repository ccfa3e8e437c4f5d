"""Tunes on prices by month, quarter and year, from the files to the stored tables."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from drafting import JUDGMENT, QUARTER, edit, with_texts
from tinyland import write_project

from roundcast.forecast.forecast import forecast, with_prices
from roundcast.forecast.inputs import prepare_gated
from roundcast.forecast.judgment import RoundJudgment
from roundcast.forecast.scenario import ScenarioJudgment
from roundcast.messages.errors import InputError
from roundcast.messages.findings import gathered
from roundcast.models.timeseries.suite import SuiteResult
from roundcast.project.checks.references import require_sound
from roundcast.project.folder import STANDING, Project
from roundcast.project.inputs.dataset import read_vintage
from roundcast.runs.tables.monthly import MONTHLY
from roundcast.tasks.ingesting import ingest_sources

SCENARIO, NO_SUITE = "scenarios/try.toml", SuiteResult({}, {})


def tune(name, start, *values, subject="component", **keys):
    more = "".join(f"{key} = {value}\n" for key, value in keys.items())
    return f'[[tune]]\n{subject} = "{name}"\nstart = "{start}"\nvalues = {list(values)}\n{more}'


class Country:
    """Round 2026Q3 of the small country. By default July's prices are out."""

    def __init__(self, folder, as_of=date(2026, 8, 15)):
        self.folder, project = folder, Project.read(folder)
        self.inputs = prepare_gated(project, read_vintage(project, QUARTER, as_of, None), QUARTER, ())

    def run(self, judgment="", scenario="", standing=""):
        project = with_texts(self.folder, {JUDGMENT: judgment, STANDING: standing, SCENARIO: scenario})
        with gathered():
            require_sound(project, QUARTER)
            result = self._priced(project, RoundJudgment(QUARTER, QUARTER))
            if scenario:
                result = self._priced(project, ScenarioJudgment(result, project.scenario(SCENARIO), SCENARIO))
        return result

    def _priced(self, project, judgment):
        return with_prices(project, self.inputs, forecast(project, self.inputs, judgment, NO_SUITE))


def change(result, name, period):
    """Percent, of the period's mean on that of the period before."""
    rows = result.prices.components[MONTHLY].query("component == @name")
    period, levels = pd.Period(period), rows["level"].set_axis(pd.PeriodIndex(rows["period"], freq="M"))
    means = levels.groupby(levels.index.asfreq(period.freq)).mean()
    return 100 * (means[period] / means[period - 1] - 1)


def said(result, severity):
    found = (finding for finding in result.findings if finding.severity == severity)
    return "\n".join(str(finding) for finding in found if ", tune " in str(finding))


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
