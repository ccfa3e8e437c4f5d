"""The model's moments against closed forms, and the tests on its shocks against data whose faults are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from roundcast.models.judgment.tunes import Tune
from roundcast.models.languages import parse_model
from roundcast.models.structural.diagnose import verdicts
from roundcast.models.structural.diagnose.diagnosis import Diagnosis
from roundcast.models.structural.diagnose.likelihoods import comparable_likelihoods
from roundcast.models.structural.diagnose.moments import LONG_RUN, destination, long_run_gap
from roundcast.models.structural.diagnose.samples import joint_p_values
from roundcast.models.structural.filter.history import smooth
from roundcast.models.structural.solve.solution import solve

# A drifting trend and a cycle, of which only the sum is seen. w is integrated twice, and nothing moves still.
TREND_AND_CYCLE = """
var y trend gap w still; varexo e_trend e_gap e_off; parameters rho g; rho = 0.6; g = 0.5;
model(linear);
  y = trend + gap; trend = trend(-1) + g + e_trend; gap = rho*gap(-1) + e_gap;
  w = w(-1) + trend; still = 0.5*still(-1) + 1 + e_off;
end;
shocks; var e_trend; stderr 0.5; var e_gap; stderr 1; end;
varobs y;
"""
TWO_SERIES = """
var a b; varexo e_a e_b; model(linear); a = 0.5*a(-1) + 1 + e_a; b = b(-1) + a(-1) + e_b; end;
shocks; var e_a; stderr 1; var e_b; stderr 2; end; varobs a b;
"""
QUARTERS = pd.period_range("2000Q1", periods=80, freq="Q")


def solved(text, **values):
    return solve(parse_model(text, "m.mod", values))


def trend_and_cycle(rng):
    gap = lfilter([1], [1, -0.6], rng.standard_normal(180))[100:]
    return pd.DataFrame({"y": 300 + np.cumsum(0.5 + 0.5 * rng.standard_normal(80)) + gap}, QUARTERS)


def two_series(spoil=lambda e: e, tunes=()):
    e_a, e_b = np.random.default_rng(0).standard_normal((2, 80))
    a = 2 + lfilter([1], [1, -0.5], e_a)
    data = pd.DataFrame({"a": a, "b": np.cumsum(np.r_[2, a[:-1]] + 2 * spoil(e_b))}, QUARTERS)
    return Diagnosis(solution := solved(TWO_SERIES), smooth(solution, data, tunes), 999)


def failures(diagnosis):
    failed = (diagnosis.shocks.filter(like="p_") <= verdicts.LEVEL).stack()
    return list(failed.index[failed])


def test_moments_are_of_as_many_differences_as_the_unit_roots_need():
    moments, gap = Diagnosis(solved(TREND_AND_CYCLE)).moments, 1 / (1 - 0.36)
    assert moments.order.to_dict() == {"y": 1, "trend": 1, "gap": 0, "w": 2, "still": 0}
    assert moments.mean.tolist() == pytest.approx([0.5, 0.5, 0, 0.5, 2])
    assert (moments.std**2).tolist() == pytest.approx([0.25 + 2 * gap * 0.4, 0.25, gap, 0.25, 0])
    assert moments.lagged[["y", "gap"]].tolist() == pytest.approx([-gap * 0.4**2, 0.6 * gap])
    assert moments.covariance.loc["y", "gap"] == pytest.approx(0.4 * gap)


def test_variance_shares_follow_the_closed_form():
    shares = Diagnosis(solved(TREND_AND_CYCLE)).shares
    cycle = (1 - 0.36**8) / (1 - 0.36)
    assert shares.loc["8", "y"].tolist() == pytest.approx(100 * np.array([2, cycle, 0]) / (2 + cycle))
    assert shares.loc[(LONG_RUN, "y"), "e_trend"] == pytest.approx(100 * 0.25 / (0.25 + 2 / 1.6))
    assert shares.xs("still", level=1).isna().to_numpy().all()


def test_a_unit_root_leads_where_the_data_left_it():
    solution = solved(TREND_AND_CYCLE, g=0.0)
    history = smooth(solution, trend_and_cycle(np.random.default_rng(0)))
    trend = history.smoothed.x[-1, 1, 0]
    assert destination(history)[[0, 2]] == pytest.approx(np.array([[trend, 0], [0, 0]]), abs=1e-6)
    assert destination(history)[3, 1] == pytest.approx(trend)
    assert long_run_gap(solution, "y", "trend") == pytest.approx(0)
    assert np.isnan(long_run_gap(solution, "y", "gap"))


def test_simulated_samples_have_the_exact_moments_with_noise_and_scales():
    solution = solved(TREND_AND_CYCLE.replace("stderr 1;", "stderr 1; var y; stderr 0.7;"))
    data = trend_and_cycle(np.random.default_rng(0))
    diagnosis = Diagnosis(
        solution, smooth(solution, data, [Tune(QUARTERS[40], shock="e_gap", scale=5)]), 4000
    )
    drawn = diagnosis.samples.shocks[1:-1, :2, 1:].std(axis=2)
    assert drawn == pytest.approx(diagnosis.expected_std.to_numpy()[1:-1, :2], rel=0.05)
    changes = np.diff(diagnosis.samples.values[:35, 1:], axis=0) - 0.5
    assert diagnosis.fit.loc[("std", "y"), "model"] == pytest.approx(changes.std(), rel=0.01)
    lagged = (changes[1:] * changes[:-1]).mean() / changes.var()
    assert diagnosis.fit.loc[("autocorrelation", "y"), "model"] == pytest.approx(lagged, abs=0.01)
    assert diagnosis.fit.loc[("std", "y"), "data"] == pytest.approx(data["y"].diff().std(ddof=0))


def test_joint_p_values_allow_for_independent_tests_and_not_for_copies():
    null = np.random.default_rng(0).standard_normal((10, 40_000))
    null[:, 0] = [2.5, *[0] * 9]
    alone = 2 * stats.norm.sf(2.5)
    assert joint_p_values(null)[0] == pytest.approx(1 - (1 - alone) ** 10, rel=0.1)
    assert joint_p_values(null[[0] * 10])[0] == pytest.approx(alone, rel=0.2)


def test_a_true_model_is_seldom_marked_though_its_smoothed_shocks_are_small_and_autocorrelated():
    solution, rng = solved(TREND_AND_CYCLE), np.random.default_rng(1)
    diagnoses = [Diagnosis(solution, smooth(solution, trend_and_cycle(rng)), 99) for _ in range(60)]
    assert np.mean([diagnosis.shocks.loc["e_trend", "autocorrelation"] for diagnosis in diagnoses]) > 0.15
    assert list(diagnoses[0].shocks.index) == ["e_trend", "e_gap"]
    assert sum(bool(failures(diagnosis)) for diagnosis in diagnoses) <= stats.binom.ppf(
        0.99, 60, verdicts.LEVEL
    )


CRISIS = 15.0 * (np.arange(80) == 50)


@pytest.mark.parametrize(
    ("spoil", "test", "words", "grave"),
    [
        (lambda e: e + 1, "p_bias", "biased: e_b averages 1.", True),
        (lambda e: lfilter([0.6], [1, -0.8], e - e.mean()), "p_persistence", "persistent", True),
        (lambda e: lfilter([0.7], [1, 0.7], e), "p_persistence", "zigzags", False),
        (lambda e: 3 * e, "p_size", "larger than stated: e_b", False),
        (lambda e: e / 3, "p_size", "smaller than stated: e_b", False),
        (lambda e: e + CRISIS, "p_outlier", "e_b in 2012Q3", False),
    ],
)
def test_each_fault_of_a_shock_is_told_from_the_others(spoil, test, words, grave):
    diagnosis = two_series(spoil)
    assert failures(diagnosis) == [("e_b", test)]
    assert [verdict.grave for verdict in verdicts.of_data(diagnosis) if words in verdict.fact] == [grave]


def test_a_scaled_crisis_and_a_tuned_shock_are_not_held_against_the_model():
    scaled = two_series(lambda e: e + CRISIS, [Tune(QUARTERS[50], shock="e_b", scale=10)])
    assert verdicts.of_data(scaled) == []
    solution, data = solved(TREND_AND_CYCLE), trend_and_cycle(np.random.default_rng(0))
    tunes = [Tune(quarter, 0.0, shock="e_trend") for quarter in QUARTERS]
    assert list(Diagnosis(solution, smooth(solution, data, tunes), 99).shocks.index) == ["e_gap"]


def test_likelihoods_compare_however_the_unit_root_is_written():
    walk = (
        "var y s; varexo e; model(linear); s = s(-1) + e/{0}; y = {0}*s; end; shocks; var e; stderr {1}; end;"
    )
    data = trend_and_cycle(np.random.default_rng(0))
    one, other = (smooth(solved(walk.format(*units)), data) for units in ((1, 1), (100, 2)))
    exact = [stats.norm.logpdf(data["y"].diff()[4:], scale=std).sum() for std in (1, 2)]
    assert comparable_likelihoods(one, other) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("slope", "words", "grave"),
    [
        (-0.3, "lowers pi by 0.30 points at the peak, in quarter 2", False),
        (-0.02, "hardly", True),
        (0.3, "wrong", True),
    ],
)
def test_a_policy_shock_is_judged_per_point_of_the_rate(slope, words, grave):
    text = f"var i pi; varexo e; model(linear); i = 0.5*i(-1) - 4*e; pi = {slope}*i(-1); end;"
    verdict = verdicts.of_policy(solved(text), "e", "i", "pi")
    assert (words in str(verdict), verdict.grave) == (True, grave)
