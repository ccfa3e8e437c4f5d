"""What spares a large model work leaves the answers as they are."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from random_models import START, random_data, random_model, random_tunes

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


@pytest.mark.parametrize("seed", range(8))
def test_the_transposed_smoother_and_plan_give_the_slopes_of_the_forward_ones(seed):
    """With unit roots, holes, an empty quarter, a scale, a redundant reading and every kind of tune."""
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    data = random_data(rng, model, 12)
    data.iloc[1] = np.nan
    data.loc[START + 2, "x1"] = 0.5
    tunes = random_tunes(rng, data, mixes=True)
    tunes += [Tune(START + 2, 0.5, "x1"), Tune(START + 3, shock="e1", scale=4.0)]
    run = forecast(solve(model), data, tunes)
    smoother, plan, states = run.history.smoother, run.plan, len(run.solution.states)

    readings = len(smoother.rows)
    forward = smoother.run(np.eye(readings), np.zeros(readings)).x
    weights = rng.normal(size=(*forward.shape[:2], 3))
    expected = np.einsum("tni,tnc->ic", forward, weights)
    np.testing.assert_allclose(smoother.run_transposed(weights), expected, rtol=0, atol=1e-10)

    units = np.eye(states + len(plan.tunes))
    forward = plan.run(units[:states], units[states:], np.zeros(len(units)))[0]
    weights = rng.normal(size=(*forward.shape[:2], 3))
    expected = np.einsum("tni,tnc->ic", forward, weights)
    np.testing.assert_allclose(np.vstack(plan.run_transposed(weights)), expected, rtol=0, atol=1e-10)
