import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.vector_ar.var_model import VAR as StatsmodelsVAR
from suite_samples import autoregression, known_rates, three_rates

from roundcast.messages.errors import InputError
from roundcast.models.known import Known
from roundcast.models.timeseries.breaks import BreakAR
from roundcast.models.timeseries.naive import RandomWalk, RecentMean
from roundcast.models.timeseries.ols import AR, VAR
from roundcast.models.timeseries.tvp import TVP

COMPANIONS = ("growth", "rate")
ESTIMATED = [AR(), VAR(series=COMPANIONS), TVP(), TVP(series=COMPANIONS, coefficients="drifting"), BreakAR()]


def run(model, rates, horizon=4):
    return model.forecast(known_rates(**rates), "prices", horizon, np.random.default_rng(0))


def test_rate_is_annualised_log_growth_by_date_unless_the_transform_takes_no_logs():
    levels = pd.DataFrame(
        {"p": [100, 101, 0], "i": [-1, 2, 3]}, pd.period_range("2020Q1", "2020Q3", freq="Q")
    )
    known = Known(pd.Period("2020Q3"), levels, pd.DataFrame(), {"i": 2})
    np.testing.assert_allclose(known.rate("p"), [np.nan, 400 * np.log(1.01)])
    assert list(known.rate("i")) == [-1, 2]
    with pytest.raises(InputError, match="'p' is 0 in 2020Q3"):
        Known(pd.Period("2020Q4"), levels, pd.DataFrame()).rate("p")


def test_random_walk_spreads_with_the_root_of_the_quarters_since_its_last_value():
    prices = np.append(np.tile([1.0, 3.0], 10), np.nan)
    density = run(RandomWalk(draws=50_000), {"prices": prices})
    assert list(density.point) == [3] * 4
    np.testing.assert_allclose(density.draws.std(axis=0), 2 * np.sqrt([2, 3, 4, 5]), rtol=0.02)


def test_mean_takes_four_quarters_by_date():
    density = run(RecentMean(draws=50_000), {"prices": [*range(10), np.nan, 11, 12]}, 2)
    np.testing.assert_allclose(density.point, (9 + 11 + 12) / 3)
    np.testing.assert_allclose(density.draws.std(axis=0), 2.5 * np.sqrt([1, 1 + 1 / 16]), rtol=0.02)


def test_ar_matches_statsmodels_and_the_closed_form_variance():
    prices = three_rates(30)["prices"]
    fit = AutoReg(prices, 2).fit()
    density = run(AR(lags=2, draws=100_000), {"prices": prices})
    np.testing.assert_allclose(density.point, fit.forecast(4), atol=1e-9)
    x, design = np.array([1, prices[-1], prices[-2]]), np.c_[np.ones(28), prices[1:-1], prices[:-2]]
    variance = fit.resid @ fit.resid / 25 * (1 + x @ np.linalg.inv(design.T @ design) @ x)
    assert density.draws[:, 0].var() == pytest.approx(variance, rel=0.015)


def test_var_matches_statsmodels_in_lags_points_and_spread():
    rates = three_rates(600)
    rates["prices"][2:] += 1.5 * rates["rate"][:-2]
    data = np.column_stack(list(rates.values()))
    fit = StatsmodelsVAR(data).fit(4, ic="bic")
    density = run(VAR(series=COMPANIONS, lags="bic", draws=20_000), rates)
    assert density.details["sample"]["lags"].iloc[0] == fit.k_ar > 1
    np.testing.assert_allclose(density.point, fit.forecast(data, 4)[:, 0], atol=1e-9)
    np.testing.assert_allclose(density.draws.var(axis=0), fit.mse(4)[:, 0, 0], rtol=0.05)


@pytest.mark.parametrize("missing", [0, 1])
def test_a_missing_last_quarter_is_its_expectation_given_the_other_series(missing):
    rates = three_rates()
    data = np.column_stack(list(rates.values()))
    fit, seen = StatsmodelsVAR(data[:-1]).fit(1), np.arange(3) != missing
    last, s = fit.forecast(data[:-1], 1)[0], fit.sigma_u
    last = last + s[:, seen] @ np.linalg.solve(s[seen][:, seen], (data[-1] - last)[seen])
    name = list(rates)[missing]
    rates[name][-1] = np.nan
    density = run(VAR(series=COMPANIONS), rates)
    np.testing.assert_allclose(density.point, fit.forecast(last[None], 4)[:, 0], atol=1e-9)
    assert density.details["sample"].loc[name, "missing"] == "1999Q4"


@pytest.mark.parametrize("hole", [40, 118])
def test_a_hole_does_not_make_neighbours_of_the_quarters_around_it(hole):
    prices = three_rates()["prices"]
    prices[[0, 1, hole]] = np.nan
    pairs = pd.DataFrame({"x": prices[:-1], "y": prices[1:]}).dropna()
    expected = np.polyval(np.polyfit(pairs.x, pairs.y, 1), prices[-1])
    assert run(AR(), {"prices": prices}).point[0] == pytest.approx(expected)


@pytest.mark.parametrize("model", [RandomWalk(), RecentMean(), *ESTIMATED], ids=lambda model: model.kind)
def test_short_stale_empty_and_unknown_series_are_refused(model):
    rates = three_rates()
    for cut, message in ((slice(0, -4), "Add history"), (slice(-5, None), "ends in 1998Q3"), (..., "has no")):
        prices = rates["prices"].copy()
        prices[cut] = np.nan
        with pytest.raises(InputError, match=message):
            run(model, rates | {"prices": prices})
    with pytest.raises(InputError, match="Did you mean 'price'"):
        run(model, {"price": rates["prices"]})


def test_least_squares_refuses_a_series_that_copies_another():
    rates = three_rates()
    with pytest.raises(InputError, match="follows exactly"):
        run(VAR(series=["twin"]), rates | {"twin": 1 - rates["prices"]})


@pytest.mark.parametrize("model", ESTIMATED, ids=lambda model: model.kind)
@pytest.mark.parametrize("spikes", [[-60], [-60, 60], [-60, 60, 4]])
def test_pandemic_sized_spikes_leave_forecasts_in_a_sane_range(model, spikes):
    rates = three_rates()
    for name in ("prices", "growth"):
        rates[name][-len(spikes) :] = spikes
    density = run(model, rates, 8)
    assert np.abs(density.point - 3).max() < 15
    assert density.details["sample"].loc["prices", "clipped"].split()[0] == str(
        pd.Period("2000Q1") - len(spikes)
    )


def test_a_lasting_move_to_a_new_level_is_not_a_spike():
    prices = np.r_[autoregression([(100, 1, 0.5, 0.1)]), np.linspace(2, 6, 12)]
    assert run(AR(), {"prices": prices}).details["sample"].loc["prices", "clipped"] == ""


def test_a_spike_in_a_slow_series_is_clipped_but_a_policy_rates_rare_steps_are_not():
    rates = three_rates()
    rates["growth"] = np.append(6 + 2 * np.sin(np.arange(119) / 10), 14)
    rates["rate"] = np.repeat([5, 4.5, 3, 2, 0.5, 1, 2, 3.5, 5, 6], 12)
    clipped = run(VAR(series=COMPANIONS), rates).details["sample"]["clipped"]
    assert list(clipped) == ["", "1999Q4", ""]


def test_an_explosive_estimate_is_brought_to_a_unit_root_and_draws_stay_finite():
    prices = 1.2 ** np.arange(20) + autoregression([(20, 0, 0, 0.1)])
    density = run(AR(spike_limit=0), {"prices": prices}, 200)
    np.testing.assert_allclose(np.diff(density.point[:8], 2), 0, atol=1e-9)
    assert density.draws.max() <= prices.max() + 3 * np.ptp(prices) + 1e-9
