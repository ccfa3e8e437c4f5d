import numpy as np
import pytest
from suite_samples import autoregression, known_rates

from roundcast.models.timeseries.breaks import BreakAR
from roundcast.models.timeseries.direct import DirectAR
from roundcast.models.timeseries.ols import AR
from roundcast.models.timeseries.sample import rates_of
from roundcast.models.timeseries.suite import run_suite
from roundcast.models.timeseries.tvp import DDS, TVP, model_probabilities
from roundcast.runs.tables.suite import SUITE_CLIPPED, suite_tables

CALM = autoregression([(100, 0.4, 0.8, 0.3)])  # around 2
GROWTH = autoregression([(100, 1.4, 0.3, 1.8)])
MODELS = [AR(draws=100), TVP(draws=100), BreakAR(), DirectAR(lags=1, draws=100)]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.kind)


def run(model, target, **others):
    return model.forecast(known_rates(target=target, **others), "target", 4, np.random.default_rng(0))


@each_model
@pytest.mark.parametrize(("before", "after"), [(2, 12), (12, 2), (2, -8)])
def test_the_latest_jump_reaches_the_forecast_at_the_processs_own_persistence(model, before, after):
    point = run(model, np.append(CALM - 2 + before, after)).point[0]
    assert (point - before) / (after - before) == pytest.approx(0.8, abs=0.2)


def test_an_ar_is_fitted_to_the_clipped_jump_and_starts_from_the_whole_one():
    density = run(AR(), np.append(CALM, 12))
    [row] = density.details["clipped"].itertuples()
    assert (row.period, row.value, row.starts_forecast) == ("1995Q1", 12, True)
    line = np.polyfit(CALM, np.append(CALM[1:], row.used), 1)
    assert density.point[0] == pytest.approx(np.polyval(line, 12))


@each_model
@pytest.mark.parametrize("lockdown", [[-11, -87], [-11, -87, 62], [-11, -87, 62, 5]])
def test_a_collapse_and_its_rebound_are_not_extrapolated(model, lockdown):
    """The UK's growth in 2020. Unclipped, the direct AR takes -11 then -87 for a slope of almost 3."""
    point = run(model, np.r_[GROWTH, lockdown]).point
    assert np.abs(point).max() < (87 / 3 if lockdown[-1] < 0 else 10)


def test_a_rise_from_an_unusual_level_is_never_clipped_to_a_fall():
    high = np.r_[CALM, np.linspace(2, 20, 19), 30]
    [row] = run(AR(), high).details["clipped"].itertuples()
    assert 20 <= row.used < row.value == 30


def test_every_clipped_value_is_stored_with_what_was_used_instead():
    known = known_rates(prices=np.append(CALM[:-1], 12), growth=np.r_[GROWTH[:50], -87, GROWTH[51:]])
    models = {
        "var": TVP(series=["growth"], draws=100),
        "dds": DDS(sizes={"one": [], "two": ["growth"]}, draws=100),
        "direct": DirectAR(draws=100),
        "untouched": AR(spike_limit=0),
    }
    stored = suite_tables(run_suite(models, known, ["prices"], 2), known)[SUITE_CLIPPED]
    jump, spike = ("prices", "1994Q4", 12, True), ("growth", "1982Q3", -87, False)
    clipped = stored[["model", "series", "period", "value", "starts_forecast"]].itertuples(index=False)
    assert list(clipped) == [
        ("var", *jump),
        ("var", *spike),
        ("dds", *jump),
        ("dds", *spike),
        ("direct", *jump),
    ]
    fitted = models["var"].sample(rates_of(known, "prices", ["growth"])).values
    assert list(stored["used"][:2]) == [fitted[-1, 0], fitted[50, 1]]


@pytest.mark.parametrize("seed", range(4))
def test_one_wild_quarter_does_not_lock_the_selection_on_the_tightest_prior(seed):
    rates = np.r_[autoregression([(100, 0.4, 0.8, 0.5)], seed), autoregression([(8, 13, 0, 0.5)], seed + 50)]
    papers = run(TVP(spike_limit=0, tails="normal", probability_floor=0, draws=100), rates)
    assert papers.point[0] < 3
    ours, loosest = (
        run(TVP(spike_limit=0, draws=100, **settings), rates) for settings in ({}, {"shrinkage": 0.1})
    )
    assert ours.point[0] == pytest.approx(loosest.point[0], abs=0.5)
    assert run(TVP(draws=100), rates).point[0] == pytest.approx(13, abs=1.2)


def test_a_model_that_was_ruled_out_returns_once_it_has_made_up_the_floor():
    evidence = np.array([[0, -300], *[[-2, 0]] * 5])
    before, _ = model_probabilities(evidence, 1, floor=0.001)
    np.testing.assert_allclose(before[1:, 1] / before[1:, 0], 0.0005 * np.exp(2 * np.arange(6)))
