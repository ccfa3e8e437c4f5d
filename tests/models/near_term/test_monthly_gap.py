from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from roundcast.messages.errors import InputError
from roundcast.models.known import Known
from roundcast.models.near_term.equations import fit_driver
from roundcast.models.near_term.monthly import MonthlyGap, near_term

ORIGIN = pd.Period("2020Q1")
MONTHS = pd.period_range("1995-01", "2021-12", freq="M")
WITH_OIL = MonthlyGap(drivers=["oil"], draws=400)


def prices(seed=0, annual=3.0, noise=0.1):
    """A CPI that takes up 2% of a rise in oil at once and 3% a month later, at a cost share of one."""
    rng = np.random.default_rng(seed)
    relative = lfilter([1], [1, -0.97], 3 * rng.standard_normal(len(MONTHS)))
    share = np.exp((relative + np.r_[0, relative[:-1]]) / 200)
    oil = np.diff(relative, prepend=0) + annual / 12
    cpi = annual / 12 + lfilter([0.02, 0.03], [1], (oil - annual / 12) * share)
    cpi += noise * rng.standard_normal(len(MONTHS))
    levels = 100 * np.exp(np.cumsum([cpi, oil], axis=1).T / 100)
    return pd.DataFrame(levels, MONTHS, ["cpi", "oil"])


def known_at(frame, cpi="2019-12", oil="2019-12", how="mean"):
    monthly = pd.DataFrame({"cpi": frame["cpi"][:cpi], "oil": frame["oil"][:oil]})
    groups = monthly.groupby(monthly.index.asfreq("Q"))
    return Known(ORIGIN, groups.agg(how).where(groups.count() == 3).loc[: ORIGIN - 1], monthly)


def forecast(known, model=WITH_OIL, horizon=4):
    return model.forecast(known, "cpi", horizon, np.random.default_rng(0))


def rates(levels, how="mean"):
    return 400 * np.log(levels.groupby(levels.index.asfreq("Q")).agg(how)).diff().loc[ORIGIN:].to_numpy()


@pytest.mark.parametrize("annual", [0, 2, 10, 60])
def test_steady_inflation_continues(annual):
    frame = prices().assign(cpi=100 * np.exp(annual / 1200 * np.arange(len(MONTHS))))
    density = forecast(known_at(frame), horizon=12)
    np.testing.assert_allclose(density.point, annual, atol=1e-6)
    np.testing.assert_allclose(density.draws, annual, atol=1e-6)


@settings(max_examples=25)
@given(st.integers(-7, 8), st.integers(-3, 9), st.integers(1, 5), st.sampled_from(["mean", "sum", "last"]))
def test_quarters_come_from_the_monthly_path_at_any_ragged_edge(month, lead, horizon, how):
    last = pd.Period("2019-12") + month
    known = known_at(prices(), last, last + lead, how)
    path = near_term(known, {"cpi": WITH_OIL}, horizon)["cpi"]
    density = forecast(known, horizon=horizon)
    assert path.index[-1] == (ORIGIN + horizon - 1).asfreq("M", "end")
    pd.testing.assert_series_equal(path[:last], known.monthly["cpi"][:last][: len(path)], check_exact=True)
    np.testing.assert_allclose(density.point, rates(path, how), atol=1e-8)
    assert density.draws.shape == (400, horizon)


def test_each_new_month_moves_the_forecast_and_narrows_it():
    frame = prices()
    densities = [
        forecast(known_at(frame, last, last)) for last in pd.period_range("2019-11", "2020-03", freq="M")
    ]
    assert (np.abs(np.diff([density.point[0] for density in densities])) > 1e-3).all()
    assert (np.diff([density.draws[:, 0].std() for density in densities]) < 0).all()
    np.testing.assert_allclose(densities[-1].draws[:, 0], rates(frame["cpi"])[0])


def test_oil_published_ahead_of_the_cpi_passes_through_at_the_planted_rate():
    frame = prices(noise=0.02)
    dearer = frame.copy()
    dearer.loc["2020-01", "oil"] *= np.exp(0.05)
    base, high = (near_term(known_at(f, oil="2020-01"), {"cpi": WITH_OIL}, 1)["cpi"] for f in (frame, dearer))
    share = frame["oil"]["2020-01"] / frame["cpi"]["2020-01"]
    assert 100 * np.log(high / base)["2020-01"] == pytest.approx(5 * 0.02 * share, rel=0.15)
    table = forecast(known_at(frame)).details["coefficients"]
    np.testing.assert_allclose(
        table[["oil(0)", "oil(-1)", "oil(-2)"]].mean() / share, [0.02, 0.03, 0], atol=0.004
    )


@pytest.mark.slow
def test_bands_cover_and_oil_helps_on_simulated_economies():
    covered, with_oil, without = [], [], []
    for seed in range(120):
        frame = prices(seed, annual=8)
        known, outturn = known_at(frame, oil="2020-01"), rates(frame["cpi"])[:4]
        density = forecast(known)
        ranks = (density.draws.cumsum(axis=1) < outturn.cumsum()).mean(axis=0)
        covered.append(np.abs(ranks - 0.5) < 0.35)
        with_oil.append(density.point[0] - outturn[0])
        without.append(rates(near_term(known, {"cpi": MonthlyGap()}, 1)["cpi"])[0] - outturn[0])
    assert 0.62 < np.mean(covered, axis=0)[0] < 0.82
    assert 0.62 < np.mean(covered) < 0.85
    assert abs(np.mean(with_oil)) < 0.2
    # What the true model leaves: three months of own noise and two of oil, by their weight in the quarter.
    floor = 4 * np.linalg.norm([0.1, 0.1 * 2 / 3, 0.1 / 3, 3 * (0.02 * 2 + 0.03) / 3, 3 * 0.02 / 3])
    assert np.std(with_oil) < 1.2 * floor < np.std(without)


def test_draws_are_seeded_and_centred_on_the_point():
    known, model = known_at(prices()), MonthlyGap(drivers=["oil"], draws=8000)
    density = forecast(known, model)
    np.testing.assert_array_equal(density.draws, forecast(known, model).draws)
    np.testing.assert_allclose(density.draws.mean(axis=0), density.point, atol=0.06)
    np.testing.assert_allclose(forecast(known, model, horizon=40).point[:4], density.point)


def test_units_do_not_matter():
    frame = prices()
    np.testing.assert_allclose(forecast(known_at(frame * [7, 1e-3])).point, forecast(known_at(frame)).point)


def test_a_driver_keeps_only_a_clear_drift():
    noise = np.random.default_rng(0).standard_normal(300)
    assert fit_driver(0.5 + 8 * noise).drift == 0
    assert fit_driver(0.5 + 0.3 * noise).drift == pytest.approx(0.5, rel=0.1)


def test_a_missing_month_is_interpolated():
    frame = prices()
    frame.loc["2019-11", "cpi"] = np.nan
    path = near_term(known_at(frame), {"cpi": WITH_OIL}, 1)["cpi"]
    assert path["2019-11"] == pytest.approx(np.sqrt(path["2019-10"] * path["2019-12"]))
    assert path.notna().all()


def test_a_series_without_logs_is_forecast_in_levels():
    frame = prices().assign(cpi=np.arange(len(MONTHS)) / 10 - 5)
    density = forecast(replace(known_at(frame), transforms={"cpi": 2}))
    np.testing.assert_allclose(density.point, frame["cpi"]["2020-02":"2020-11":3], atol=1e-6)


def test_series_with_different_edges_end_together():
    table = near_term(known_at(prices(), "2019-11", "2020-01"), {"cpi": WITH_OIL, "oil": WITH_OIL}, 2)
    assert table.notna().all().all()
    assert table.index.equals(pd.period_range("1995-01", "2020-06", freq="M"))


def test_the_shortest_allowed_history_gives_a_density():
    known = known_at(prices()["2016-10":], oil="2019-06")
    assert (forecast(known).draws.std(axis=0) > 0).all()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: f.rename(columns={"oil": "oils"}), "Use a monthly one"),
        (lambda f: f.assign(oil=np.nan), "no values yet"),
        (lambda f: f.assign(oil=f["oil"][:"2018-12"]), "ends in 2018-12"),
        (lambda f: f.assign(oil=f["oil"]["2018-01":]), "longer history of 'oil'"),
        (lambda f: f.assign(oil=f["oil"].mask(f.index == "2010-04", -37)), "-37 in 2010-04"),
    ],
)
def test_a_bad_driver_is_named(damage, message):
    known = known_at(prices())
    with pytest.raises(InputError, match=message):
        forecast(replace(known, monthly=damage(known.monthly)))


def test_a_misspelt_driver_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'oil'"):
        forecast(known_at(prices()), MonthlyGap(drivers=["oill"]))
