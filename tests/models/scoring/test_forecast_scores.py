import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.regression.linear_model import OLS

from roundcast.messages.errors import InputError
from roundcast.models.scoring.accuracy import diebold_mariano, mincer_zarnowitz
from roundcast.models.scoring.density_scores import score_density
from roundcast.models.scoring.table import score_table

NORMAL = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
ORIGINS = pd.period_range("2000Q1", periods=40, freq="Q")


@pytest.mark.parametrize("z", [-2, 0, 0.7])
def test_scores_of_normal_draws_match_the_closed_forms(z):
    scores = score_density(1, 1 + 3 * NORMAL, 1 + 3 * z)
    crps = 3 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    expected = {"error": 3 * z, "log_score": stats.norm.logpdf(z) - np.log(3), "crps": crps}
    assert scores == pytest.approx(expected | {"pit": stats.norm.cdf(z)}, abs=2e-3)


def test_log_score_sees_two_modes_integrates_to_one_and_falls_like_a_normal_far_out():
    draws, grid = np.r_[NORMAL[::4] - 4, NORMAL[::4] + 4], np.linspace(-25, 25, 501)
    density = np.exp([score_density(0, draws, y)["log_score"] for y in grid])
    assert np.trapezoid(density, grid) == pytest.approx(1)
    assert density[290] > 5 * density[250]
    far = score_density(0, NORMAL, 8)["log_score"]
    assert far == pytest.approx(stats.norm.logpdf(8) + np.log(0.1), abs=0.05)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=20), st.integers(-9, 9))
def test_crps_is_its_definition(values, outturn):
    draws = np.array(values, dtype=float)
    expected = np.abs(draws - outturn).mean() - np.abs(draws[:, None] - draws).mean() / 2
    assert score_density(0, draws, outturn)["crps"] == pytest.approx(expected)


def test_no_outturn_gives_no_scores_and_no_spread_gives_no_log_score():
    assert np.isnan(list(score_density(0, NORMAL, np.nan).values())).all()
    assert np.isnan(score_density(0, np.full(7, 0.1), 1)["log_score"])


def test_diebold_mariano_one_step_ahead_is_the_paired_t_test():
    a, b = np.random.default_rng(0).standard_normal((2, 30))
    assert diebold_mariano(a, b, np.arange(30), 1) == pytest.approx(tuple(stats.ttest_rel(a**2, b**2)))


def test_diebold_mariano_further_ahead_is_the_corrected_hac_t_statistic():
    a, b = np.random.default_rng(0).standard_normal((2, 60)).cumsum(axis=1)
    fit = OLS(a**2 - b**2, np.ones(60)).fit(cov_type="HAC", cov_kwds={"maxlags": 3, "kernel": "uniform"})
    expected = fit.tvalues[0] * np.sqrt((60 + 1 - 8 + 12 / 60) / 60)
    assert diebold_mariano(a, b, np.arange(60), 4)[0] == pytest.approx(expected)
    # Origins a year apart do not overlap, so no autocovariance enters.
    apart = stats.ttest_rel(a**2, b**2)[0] * np.sqrt(53.2 / 59)
    assert diebold_mariano(a, b, 4 * np.arange(60), 4)[0] == pytest.approx(apart)


def test_diebold_mariano_survives_a_negative_variance_estimate():
    statistic, p = diebold_mariano(np.tile([0.0, 1.0], 10), np.ones(20), np.arange(20), 2)
    assert statistic < 0 and p < 0.01


@pytest.mark.parametrize(("horizon", "lags"), [(1, 3), (8, 7)])
def test_mincer_zarnowitz_matches_statsmodels(horizon, lags):
    points, noise = np.random.default_rng(0).standard_normal((2, 60))
    outturns = 0.2 + 0.9 * points + noise
    fit = OLS(outturns, np.c_[np.ones(60), points]).fit(
        cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": True}
    )
    expected = (*fit.params, fit.f_test((np.eye(2), [0, 1])).pvalue)
    assert mincer_zarnowitz(points, outturns, np.arange(60), horizon) == pytest.approx(expected)


def test_mincer_zarnowitz_keeps_origins_apart_that_have_a_gap_between_them():
    """Against Newey and West's sum over all pairs of origins, weighted by their distance in quarters."""
    rng = np.random.default_rng(1)
    dates, (points, noise) = np.sort(rng.choice(70, 40, replace=False)), rng.standard_normal((2, 40))
    x, outturns = np.c_[np.ones(40), points], 0.3 + points + noise
    line = np.linalg.solve(x.T @ x, x.T @ outturns)
    scores = x * (outturns - x @ line)[:, None]
    weights = np.clip(1 - np.abs(dates[:, None] - dates) / 4, 0, None)
    distance = x.T @ (outturns - points)
    wald = distance @ np.linalg.solve(scores.T @ weights @ scores * 40 / 38, distance)
    expected = (*line, stats.f.sf(wald / 2, 2, 38))
    assert mincer_zarnowitz(points, outturns, dates, 1) == pytest.approx(expected, abs=1e-12)


def test_mincer_zarnowitz_keeps_its_digits_where_forecasts_barely_vary():
    spread, errors = np.random.default_rng(2).standard_normal((2, 12))
    wide, narrow = (
        mincer_zarnowitz(points, points + errors, np.arange(12), 1) for points in (spread, 3 + spread / 1e4)
    )
    assert narrow[2] == pytest.approx(wide[2], abs=1e-10)


def cases(model, size, origins=ORIGINS, density=True):
    """Errors are ``size`` times the origin's number, so that every sample has its own RMSE."""
    number = np.array([(origin - ORIGINS[0]).n + 1.0 for origin in origins])
    scores = {"log_score": -size, "crps": size, "pit": (number - 0.5) / 40} if density else {}
    frame = {"model": model, "variable": "cpi", "origin": origins, "horizon": 1, "outturn": np.sin(number)}
    return pd.DataFrame(frame | scores).assign(point=np.sin(number) - size * number)


def table(*others):
    frames = [cases("walk", 4), cases("ar", 2), *others]
    return score_table(pd.concat(frames).sample(frac=1, random_state=0), "walk", "ar").set_index("model")


def test_table_holds_each_score():
    row = table(cases("new", 1)).loc["new"]
    expected = {
        **{"n": 40, "bias": 20.5, "rmse": np.sqrt(41 * 81 / 6), "crps": 1, "mean_pit": 0.5},
        **{"msfe_vs_random_walk": 1 / 16, "msfe_vs_ar": 1 / 4, "log_score_vs_random_walk": 120},
        **{"coverage_50": 0.5, "coverage_70": 0.7, "coverage_90": 0.9},
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert row.dm_statistic < 0 and row.dm_p < 0.001 and row.mz_p < 0.001


def test_a_small_gap_is_shared_and_a_sparse_model_is_compared_on_its_own_origins():
    scores = table(cases("gappy", 1, ORIGINS[2:]), cases("survey", 1, ORIGINS[:6], density=False))
    assert scores["n"].to_dict() == {"ar": 38, "gappy": 38, "survey": 4, "walk": 38}
    assert scores.loc["survey", "msfe_vs_ar"] == pytest.approx(1 / 4)
    assert scores.loc["survey", ["crps", "coverage_70", "log_score_vs_random_walk", "dm_p"]].isna().all()


def test_a_survey_with_a_longer_or_another_history_does_not_set_the_sample():
    long = pd.period_range("1980Q1", "2009Q4", freq="Q")
    scores = table(cases("long", 1, long, density=False), cases("old", 1, long[:9], density=False))
    assert scores["n"].to_dict() == {"ar": 40, "long": 40, "old": 0, "walk": 40}


def test_a_benchmark_that_mostly_failed_shrinks_only_the_comparisons_with_it():
    both = pd.concat([cases("ar", 2, ORIGINS[:5]), cases("new", 1)])
    row = score_table(both.astype({"origin": str}), "walk", "ar").set_index("model").loc["new"]
    assert (row.n, row.n_vs_ar, row.msfe_vs_ar) == (40, 5, pytest.approx(1 / 4))
    assert row.n_vs_random_walk == 0 and np.isnan(row.msfe_vs_random_walk)


def test_forecasts_without_outturns_are_not_counted():
    scores = score_table(cases("ar", 1).assign(outturn=np.nan), None, "ar")
    assert scores["n"].item() == 0
    assert list(score_table(cases("ar", 1)[:0], None, None)) == list(scores)


def test_repeated_forecasts_are_refused():
    with pytest.raises(InputError, match="two forecasts of 'cpi' from 2000Q1"):
        table(cases("ar", 1, ORIGINS[:1]))
