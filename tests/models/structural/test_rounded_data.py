import re

import numpy as np
import pandas as pd
import pytest

from roundcast.messages.errors import InputError
from roundcast.models.languages import read_model
from roundcast.models.structural.project.forecast import forecast
from roundcast.models.structural.solve.solution import solve


@pytest.fixture(scope="module")
def solution(reference):
    return solve(read_model(reference / "level_and_change.mod"))


def rounded(seed, level_digits, change_digits):
    y = 900 + np.random.default_rng(seed).normal(0.6, 0.5, 40).cumsum()
    data = pd.DataFrame({"y": y, "pi": 2.0, "i": 3.0}, pd.period_range("2015Q1", periods=40, freq="Q"))
    return data.assign(dy=4 * data["y"].diff()).round({"y": level_digits, "dy": change_digits})


def test_published_level_and_change_are_forecast(cli, reference):
    model, data = (reference / f"level_and_change.{suffix}" for suffix in ("mod", "csv"))
    assert len(cli("model", "forecast", model, data).table)


@pytest.mark.parametrize(("level", "change"), [(1, 1), (4, 1), (1, 4), (2, 2), (4, 4)])
def test_history_stays_within_the_digits_of_both(solution, level, change):
    data = rounded(level + change, level, change)
    missed = (forecast(solution, data).paths - data).abs().max()
    in_last_digits = max(missed["y"] * 10**level, missed["dy"] * 10**change)
    by_the_level, by_the_change = 4 * 10.0 ** (change - level) + 0.5, 1 + 5 * 10.0 ** (level - change)
    assert in_last_digits <= min(by_the_level, by_the_change)


@pytest.mark.parametrize(("digits", "slip"), [(4, 0.002), (1, 1.0)])
def test_real_contradiction_shows_two_different_numbers(solution, digits, slip):
    data = rounded(0, digits, digits)
    data.loc["2020Q1", "dy"] += slip
    with pytest.raises(InputError, match="in 2020Q1 is given as") as caught:
        forecast(solution, data)
    given, implied = re.search(r"given as (\S+), .*\((\S+) follows", str(caught.value)).groups()
    assert abs(float(given) - float(implied)) > slip / 8
