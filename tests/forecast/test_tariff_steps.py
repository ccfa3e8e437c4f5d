"""A leap in a declared regulated price stops a round only if headline does not show it."""

from datetime import date

import pandas as pd
import pytest
from basketland import ITEMS, simulate, write_prices, write_project
from drafting import edit, round_runs

from roundcast.messages.errors import InputError
from roundcast.messages.findings import gathered
from roundcast.project.folder import Project
from roundcast.tasks.ingesting import ingest_sources

pytestmark = pytest.mark.slow


def run_round(folder):
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    with gathered():
        return round_runs(project, pd.Period("2026Q3"), date(2026, 8, 4))[0]


@pytest.fixture
def folder(tmp_path):
    folder = write_project(tmp_path / "basketland")
    edit(folder, "roundcast.toml", "[series]\n", "[series]\npower = { lag_days = 15 }\n")
    ITEMS.drop("power").drop(columns="weight").assign(weight_series=lambda rows: "w_" + rows.index).to_csv(
        folder / "items.csv"
    )
    declared = 'parent = "headline"\nseries = "power"\nweight_series = "w_power"\nregulated = true'
    edit(folder, "roundcast.toml", "", f"[components.power]\n{declared}")
    return folder


def test_a_rise_by_half_that_headline_shows_is_real(folder):
    prices = simulate()[0]
    prices.loc["2026-05":, "power"] *= 1.5
    write_prices(folder, prices)
    months = run_round(folder).tables["monthly"].set_index(["component", "period"])
    assert months.loc[("power", "2026-05"), "mom"] == pytest.approx(50)


def test_one_that_headline_does_not_show_is_a_slip(folder):
    prices = pd.read_csv(folder / "data" / "prices.csv", index_col=0)
    prices.loc["2026-05":, "power"] *= 1.5
    prices.to_csv(folder / "data" / "prices.csv")
    with pytest.raises(InputError, match=r"'power'.*2026-05.*headline does not show it"):
        run_round(folder)
