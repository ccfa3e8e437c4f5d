import io
import tarfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from roundcast.messages.errors import InputError
from roundcast.models.factors import FactorOptions, extract, extract_factors, panel_factors
from roundcast.models.factors.number import CRITERIA, bai_ng
from roundcast.models.factors.panel import build_panel, monthly_weights, transform
from roundcast.models.factors.principal import aggregation, complete, decompose
from roundcast.models.known import Known


def simulate(number, months=240, series=60, noise=0.7, seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((months, number))
    values = factors @ rng.standard_normal((number, series)) + noise * rng.standard_normal((months, series))
    index = pd.period_range("2000-01", periods=months, freq="M")
    return pd.DataFrame(values, index, [f"s{i}" for i in range(series)]), pd.DataFrame(factors, index)


def known_from(monthly, quarterly=None, **transforms):
    quarterly = pd.DataFrame() if quarterly is None else quarterly
    names = [*monthly, *quarterly]
    origin = (monthly if len(monthly) else quarterly).index[-1].asfreq("Q") + 1
    return Known(
        origin, quarterly, monthly, dict.fromkeys(names, 1) | transforms, dict.fromkeys(names, "any")
    )


def by_quarter(frame):
    return frame.groupby(frame.index.asfreq("Q")).mean()


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (1, [1, 2, 8, 16]),
        (2, [np.nan, 1, 6, 8]),
        (3, [np.nan, np.nan, 5, 2]),
        (4, np.log(2) * np.array([0, 1, 3, 4])),
        (5, np.log(2) * np.array([np.nan, 1, 2, 1])),
        (6, np.log(2) * np.array([np.nan, np.nan, 1, -1])),
        (7, [np.nan, np.nan, 2, -2]),
    ],
)
def test_transforms_follow_the_fred_md_codes(code, expected):
    np.testing.assert_allclose(transform(np.array([1.0, 2, 8, 16]), code), expected)


@given(st.integers(5, 30), st.integers(5, 30), st.integers(0, 1000))
def test_tall_and_wide_panels_match_the_svd(periods, series, seed):
    values = np.random.default_rng(seed).standard_normal((periods, series))
    _, singular, right = np.linalg.svd(values, full_matrices=False)
    eigenvalues, vectors = decompose(values, 3)
    np.testing.assert_allclose(eigenvalues, singular**2 / periods, atol=1e-10)
    np.testing.assert_allclose(np.abs(right[:3] @ vectors), np.eye(3), atol=1e-7)


def test_a_complete_panel_matches_statsmodels():
    from statsmodels.multivariate.pca import PCA

    panel, _ = simulate(3)
    ours, theirs = extract_factors(known_from(panel)), PCA(panel.to_numpy(), ncomp=3)
    np.testing.assert_allclose(ours.scores.abs(), np.abs(theirs.factors) * np.sqrt(240), atol=1e-8)
    np.testing.assert_allclose(ours.variance["cumulative"][:3], theirs.rsquare[1:], atol=1e-10)
    np.testing.assert_allclose(ours.loadings["F2"], panel.corrwith(ours.scores["F2"]), atol=1e-10)
    np.testing.assert_allclose(ours.r2, ours.loadings**2, atol=1e-10)


@pytest.mark.parametrize("shape", [(240, 60), (60, 120)])
@pytest.mark.parametrize("number", [0, 1, 3, 5])
def test_each_criterion_recovers_the_true_number_despite_gaps(number, shape):
    choices = []
    for seed in range(5):
        panel, _ = simulate(number, *shape, noise=np.sqrt(max(number, 1) / 2), seed=seed)
        panel = panel.mask(np.random.default_rng(seed).random(shape) < 0.05)
        choices.append(extract_factors(known_from(panel)).criteria)
    assert ((pd.concat(choices) == number).sum() >= 4).all(), pd.concat(choices)


def test_em_recovers_the_gaps_of_an_exact_factor_panel():
    truth = simulate(2, noise=0)[0].to_numpy()
    holed = np.where(np.random.default_rng(1).random(truth.shape) < 0.2, np.nan, truth)
    np.testing.assert_allclose(complete(holed, {}, 2), truth, atol=5e-3)


def test_a_month_with_few_series_gets_no_wild_scores():
    panel, _ = simulate(5, noise=1.5)
    panel.iloc[-1, 5:] = np.nan
    assert extract_factors(known_from(panel)).scores.iloc[-1].abs().max() < 2


@pytest.mark.parametrize("code", [1, 2, 3])
def test_monthly_weights_give_the_transformed_quarterly_mean(code):
    levels = np.random.default_rng(0).standard_normal(60)
    quarters = transform(levels.reshape(-1, 3).mean(axis=1), code)[2:]
    ratio = np.convolve(transform(levels, code), monthly_weights(code))[8:60:3] / quarters
    np.testing.assert_allclose(ratio, ratio[0])


def test_em_finds_the_months_of_a_quarterly_series_and_honours_its_quarters():
    truth = simulate(1, noise=0.1)[0].to_numpy()
    values, weight = truth.copy(), monthly_weights(2)
    values[:, 0] = np.nan
    values[5::3, 0] = np.convolve(truth[:, 0], weight)[5:240:3]
    filled = complete(values, {0: weight}, 1)[:, 0]
    rows, A = aggregation(values[:, 0], weight)
    np.testing.assert_allclose(A @ filled, values[rows, 0], atol=1e-10)
    assert np.corrcoef(filled, truth[:, 0])[0, 1] > 0.95


def test_quarterly_and_monthly_series_share_factors():
    panel, factors = simulate(1, noise=0.3)
    gdp = by_quarter(np.exp(factors.cumsum() / 100)).set_axis(["gdp"], axis=1)
    extracted = extract_factors(known_from(panel, gdp, gdp=5))
    assert extracted.r2.loc["gdp", "F1"] > 0.98
    assert abs(extracted.scores["F1"].corr(factors[0])) > 0.99


def test_a_panel_of_quarterly_series_alone_has_quarterly_scores():
    panel, factors = simulate(1)
    extracted = extract_factors(known_from(pd.DataFrame(), by_quarter(panel)))
    assert abs(extracted.quarterly["F1"].corr(by_quarter(factors)[0])) > 0.99


def test_quarterly_scores_are_whole_quarters_before_the_origin():
    panel = simulate(2)[0].iloc[1:-1]
    extracted = extract_factors(known_from(panel))
    pd.testing.assert_frame_equal(extracted.quarterly, by_quarter(extracted.scores).iloc[1:-1])
    earlier = replace(known_from(panel), origin=pd.Period("2019Q3"))
    assert panel_factors(earlier, 2).index[-1] == pd.Period("2019Q2")


def test_signs_survive_reordering_and_new_months():
    panel, _ = simulate(2)
    before = extract_factors(known_from(panel.iloc[:-6])).scores
    after = extract_factors(known_from(panel.iloc[:, ::-1])).scores
    assert (before.corrwith(after) > 0.95).all()


def test_outliers_and_unusable_series_are_reported():
    panel, _ = simulate(2)
    panel.loc["2010-05", "s3"] = 500
    panel = panel.assign(line=np.arange(240) / 10, short=panel["s0"].iloc[-5:], empty=np.nan)
    panel["policy_rate"] = np.arange(240) // 40
    extracted = extract_factors(known_from(panel, s1=5, line=2, policy_rate=2))
    assert extracted.outliers.to_numpy().tolist() == [["s3", pd.Period("2010-05"), 500]]
    reasons = extracted.left_out.set_index("series")["reason"]
    assert set(reasons.index) == {"s1", "line", "short", "empty"}
    assert "logs" in reasons["s1"] and "constant" in reasons["line"] and "under 12" in reasons["short"]


def test_sector_factors_use_only_their_own_series():
    (prices, truth), (labour, _) = simulate(1, series=30), simulate(2, series=30, seed=1)
    panel = pd.concat([prices, labour.add_prefix("l").iloc[24:-2]], axis=1).assign(oil=truth[0])
    sectors = {name: {"s": "prices", "l": "labour", "o": "oil"}[name[0]] for name in panel}
    extracted = extract_factors(replace(known_from(panel), panel=sectors), FactorOptions(by_sector=True))
    assert list(extracted.scores) == ["prices F1", "labour F1", "labour F2", "oil F1"]
    np.testing.assert_allclose(
        extracted.scores["prices F1"], extract_factors(known_from(prices)).scores["F1"]
    )
    assert extracted.scores["labour F1"].count() == 214
    assert np.isnan(extracted.loadings.loc["s0", "labour F1"])


def test_trend_cycle_input_replaces_the_series_that_have_one():
    panel, _ = simulate(2)
    smooth = panel.iloc[:, :40].rolling(5, min_periods=1).mean()
    extracted = extract_factors(
        replace(known_from(panel), trend_cycle=smooth), FactorOptions(input="trend_cycle")
    )
    expected = extract_factors(known_from(smooth.join(panel.iloc[:, 40:])))
    pd.testing.assert_frame_equal(extracted.scores, expected.scores)


def test_an_excluded_series_has_no_influence():
    panel, _ = simulate(2)
    without = panel_factors(known_from(panel.drop(columns="s0")), 2)
    pd.testing.assert_frame_equal(panel_factors(known_from(panel), 2, exclude=["s0"]), without)


def test_models_share_one_em_run_until_the_data_change(monkeypatch):
    runs = []
    monkeypatch.setattr(extract, "complete", lambda *given: runs.append(1) or complete(*given))
    known = known_from(simulate(2, seed=77)[0])
    one, first_runs = panel_factors(known, 1), len(runs)
    np.testing.assert_allclose(panel_factors(known, 2)["F1"], one["F1"])
    assert len(runs) == first_runs > 0
    known.monthly.iloc[-1, 0] += 1
    assert not panel_factors(known, 1).equals(one)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"panel": {}}, {}, "Add series to the panel"),
        ({"panel": {"s00": "any"}}, {}, "Did you mean 's0'"),
        ({"transforms": {"s0": 8}}, {}, "from 1 to 7"),
        ({"transforms": {}}, {}, "takes logs"),
        ({}, {"start": "2050Q1"}, "start it earlier"),
        ({}, {"number": 7}, "at most 6"),
        ({}, {"number": "onatski"}, "has no answer"),
        ({}, {"input": "trend_cycle"}, "has a trend-cycle"),
    ],
)
def test_bad_input_names_its_cure(changes, options, message):
    known = replace(known_from(simulate(1, series=6)[0]), **changes)
    with pytest.raises(InputError, match=message):
        extract_factors(known, FactorOptions(**options))


@pytest.mark.parametrize("options", [{"number": -1}, {"number": "ic3"}, {"start": "1990-13"}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValidationError):
        FactorOptions(**options)


@pytest.fixture(scope="module")
def fred_md(published):
    with tarfile.open(published / "us-fred-md-vintages" / "fred-md-vintages.tar.xz") as archive:
        member = next(member for member in archive if member.name.endswith("2015-04.csv"))
        table = pd.read_csv(io.BytesIO(archive.extractfile(member).read()), index_col=0)
    levels = table.iloc[1:673].set_axis(pd.period_range("1959-01", "2014-12", freq="M"))
    return known_from(levels, **table.iloc[0].astype(int))


def test_fred_md_has_eight_factors(fred_md):
    extracted = extract_factors(fred_md, FactorOptions(start="1960-01"))
    assert list(extracted.criteria) == list(CRITERIA)
    assert extracted.criteria.loc["all", "ic2"] == 8
    assert extracted.variance["cumulative"].round(2).iloc[[0, 7]].tolist() == [0.16, 0.48]

    # The yardstick, 0.161 and 0.485, is that of EM without shrinkage, standardised anew at each step.
    panel = build_panel(fred_md, list(fred_md.panel), trend_cycle=False, start="1960-01", ranges=10).values
    filled = panel.fillna(0).to_numpy()
    for _ in range(60):
        mean, spread = filled.mean(axis=0), filled.std(axis=0)
        standard = (filled - mean) / spread
        eigenvalues, vectors = decompose(standard, 8)
        filled = np.where(panel.isna(), standard @ vectors @ vectors.T * spread + mean, panel)
    shares = eigenvalues.cumsum()[:8] / eigenvalues.sum()
    assert bai_ng(standard, 8, second=True) == 8
    assert shares[[0, 7]].round(3).tolist() == [0.161, 0.485]
    np.testing.assert_allclose(extracted.variance["cumulative"], shares, atol=0.002)
