from datetime import date

import numpy as np
import pandas as pd
import pytest

from roundcast.errors import InputError
from roundcast.models.preparation import SeriesOptions
from roundcast.project.checks.gates import inspect
from roundcast.project.settings import Gates
from roundcast.project.settings.legend import read_legend

LEVELS = 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.003, 120).cumsum())


def vintage(values):
    periods = pd.period_range("2016-07", periods=len(values), freq="M").astype(str)
    return pd.DataFrame({"series": "cpi", "period": periods, "value": values, "vintage": "2026-07-14"})


@pytest.mark.parametrize(
    ("now", "as_of", "status"),
    [
        (LEVELS, date(2026, 8, 20), "ok"),
        (LEVELS, date(2026, 9, 20), "stale"),
        (LEVELS * np.random.default_rng(1).normal(1, 0.0005, 120), date(2026, 7, 20), "ok"),
        (LEVELS * np.linspace(1, 1.012, 120), date(2026, 7, 20), "ok"),
        ((LEVELS / 1.23).round(1), date(2026, 7, 20), "rebased"),
        (LEVELS * 1000, date(2026, 7, 20), "units"),
        (LEVELS + 8 * (np.arange(120) == 100), date(2026, 7, 20), "revised"),
    ],
)
def test_gates_tell_ordinary_revisions_from_the_rest(now, as_of, status):
    table = inspect(
        vintage(now), vintage(LEVELS[:-3]), {"cpi": SeriesOptions(lag_days=14)}, {"cpi"}, as_of, Gates()
    )
    assert table["status"].item() == status


def test_a_legend_reads_the_same_with_a_title_and_semicolons():
    plain = read_legend('series,description,transform,sector\nx,"a, b",2,real\n', "legend.csv", {})
    assert plain == {"x": (SeriesOptions(description="a, b", transform=2), "real")}
    assert (
        read_legend("Panel\n\nSeries;Description;Transform;Sector\nx; a, b ;2;real\n;;;\n", "legend.csv", {})
        == plain
    )
    with pytest.raises(InputError, match=r"legend.csv, line 2: there is no setting 'lag'"):
        read_legend("series,lag\nx,3\n", "legend.csv", {})
