"""What spares a large model work leaves the answers as they are."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest

from roundcast.models.judgment.tunes import Tune
from roundcast.models.languages import parse_model
from roundcast.models.structural.filter.history import smooth
from roundcast.models.structural.project.fan import forecast_std
from roundcast.models.structural.project.forecast import forecast
from roundcast.models.structural.solve.solution import solve

PERIODS = pd.period_range("2020Q1", periods=6)
DATA = pd.DataFrame({"y0": [1.0, 2.0, 0.5, 1.5, 0.0, 1.0]}, PERIODS)


def separate(count=1, rho=0.5, std=1.0):
    """Unrelated autoregressions, the shock of the nth with a size of n times ``std``."""
    numbers = range(count)
    text = f"""var {" ".join(f"y{n}" for n in numbers)}; varexo {" ".join(f"e{n}" for n in numbers)};
    model(linear); {" ".join(f"y{n} = {rho}*y{n}(-1) + e{n};" for n in numbers)} end;
    shocks; {" ".join(f"var e{n}; stderr {(n + 1) * std};" for n in numbers)} end; varobs y0;"""
    return solve(parse_model(text, "separate"))


def test_a_fan_of_many_sources_has_the_textbook_width_for_the_variables_asked_for():
    run = forecast(separate(50), DATA, horizon=12)
    std = forecast_std(run, ["y49", "y0"])
    assert list(std) == ["y49", "y0"]
    np.testing.assert_allclose(std["y49"], 50 / np.sqrt(1 - 0.25))  # never observed
    np.testing.assert_allclose(std["y0"] ** 2, np.cumsum(0.25 ** np.arange(12)))
    pd.testing.assert_frame_equal(forecast_std(run)[["y49", "y0"]], std)


def test_histories_that_differ_only_in_values_share_their_gains_while_one_is_in_use():
    first, second = smooth(separate(), DATA), smooth(separate(), DATA * 2)
    assert first.smoother is second.smoother
    np.testing.assert_allclose(second.smoothed.x[:, 0, 0], DATA["y0"] * 2)
    gains = weakref.ref(first.smoother)
    del first, second
    gc.collect()
    assert gains() is None


@pytest.mark.parametrize(
    ("solution", "data", "tunes"),
    [
        (separate(rho=0.6), DATA, []),
        (separate(std=2.0), DATA, []),
        (separate(), DATA.mask(DATA == 0.5), []),
        (separate(), DATA, [Tune(PERIODS[2], 0.0, shock="e0", scale=3.0)]),
    ],
)
def test_another_model_pattern_or_scale_gets_gains_of_its_own(solution, data, tunes):
    alone = smooth(solution, data, tunes).log_likelihood
    gc.collect()
    usual = smooth(separate(), DATA)
    assert smooth(solution, data, tunes).log_likelihood == alone != usual.log_likelihood
