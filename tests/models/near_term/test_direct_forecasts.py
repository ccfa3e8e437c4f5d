from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from roundcast.messages.errors import InputError
from roundcast.models.factors import panel_factors
from roundcast.models.known import Known
from roundcast.models.timeseries.direct import DirectAR


def economy(quarters=140):
    """Inflation that follows its own lag and last quarter's factor."""
    rng = np.random.default_rng(3)
    factor, inflation = rng.standard_normal(quarters), np.full(quarters, 3.0)
    for t in range(1, quarters):
        inflation[t] = 1.2 + 0.6 * inflation[t - 1] + factor[t - 1] + 0.5 * rng.standard_normal()
    panel = np.outer(factor, rng.uniform(0.5, 1, 20)) + 0.3 * rng.standard_normal((quarters, 20))
    frame = pd.DataFrame(panel, pd.period_range("1980Q1", periods=quarters, freq="Q")).add_prefix("s")
    levels = frame.assign(cpi=100 * np.exp(inflation.cumsum() / 400))
    return Known(
        frame.index[-1] + 1, levels, pd.DataFrame(), dict.fromkeys(frame, 1), dict.fromkeys(frame, "a")
    )


def forecast(known, target="cpi", horizon=4, **options):
    return DirectAR(**options).forecast(known, target, horizon, np.random.default_rng(0))


def statsmodels_prediction(known, h, factors, delay=0):
    from statsmodels.regression.linear_model import OLS

    z = 400 * np.log(known.quarterly["cpi"])
    target_lags = [z.diff().shift(delay + lag) for lag in range(4)]
    common = [panel_factors(known, factors).shift(lag) for lag in range(4)] if factors else []
    y, one = (z.shift(-h) - z) / h, pd.Series(1.0, z.index)
    rows = pd.concat([y, *target_lags, *common], axis=1).dropna().index
    designs = [
        pd.concat([one, *target_lags[:p], *common[: q + 1]], axis=1) for p, q in product(range(5), range(4))
    ]
    fit, X = min(((OLS(y[rows], X.loc[rows].to_numpy()).fit(), X) for X in designs), key=lambda f: f[0].aic)
    return fit.get_prediction(X.to_numpy()[-1:])


@pytest.mark.parametrize("factors", [0, 1, 2])
def test_the_path_averages_to_statsmodels_direct_forecasts(factors):
    known = economy()
    density = forecast(known, factors=factors, draws=20_000)
    for h in range(1, 5):
        expected = statsmodels_prediction(known, h, factors)
        means = density.draws[:, :h].mean(axis=1)
        assert density.point[:h].mean() == pytest.approx(expected.predicted_mean[0], abs=1e-8)
        assert means.mean() == pytest.approx(expected.predicted_mean[0], abs=0.03)
        assert means.std() == pytest.approx(expected.se_obs[0], rel=0.02)


def test_a_late_target_is_forecast_from_its_last_known_quarter():
    known = economy()
    known.quarterly.loc[known.origin - 1, "cpi"] = np.nan
    expected = statsmodels_prediction(known, 1, 1, delay=1).predicted_mean[0]
    assert forecast(known, factors=1).point[0] == pytest.approx(expected, abs=1e-8)


def test_draws_are_paths_with_the_true_dependence():
    draws = forecast(economy(2000)).draws
    assert np.corrcoef(draws[:, 0], draws[:, 1])[0, 1] == pytest.approx(0.6 / np.sqrt(1.36), abs=0.06)


def test_a_leading_factor_narrows_the_density():
    known = economy()
    assert forecast(known, factors=1).draws[:, 0].std() < 0.6 * forecast(known).draws[:, 0].std()


def test_a_series_without_logs_is_forecast_in_levels():
    known = economy()
    as_level = replace(known, quarterly=known.rate("cpi").to_frame(), transforms={"cpi": 2})
    np.testing.assert_allclose(forecast(as_level).point, forecast(known).point)


def test_a_constant_series_stays_constant():
    known = economy()
    known.quarterly["s0"] = 4.5
    np.testing.assert_allclose(forecast(known, "s0").draws, 4.5)


def test_short_holed_or_unknown_series_are_refused():
    with pytest.raises(InputError, match="longer history"):
        forecast(economy(15))
    with pytest.raises(InputError, match="Did you mean 'cpi'"):
        forecast(economy(), "cpj")
    known = economy()
    known.quarterly.loc[known.origin - 3, "cpi"] = np.nan
    with pytest.raises(InputError, match="gap in the latest quarters"):
        forecast(known)
