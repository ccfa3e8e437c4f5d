from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm
from scipy.stats import t as student
from suite_samples import autoregression, known_rates, three_rates

from roundcast.messages.errors import InputError
from roundcast.models.timeseries.sample import rates_of
from roundcast.models.timeseries.tvp import DDS, TVP, model_probabilities
from roundcast.models.timeseries.tvp_filter import Setting, run_filter


def forecast(model, known, horizon=4):
    return model.forecast(known, "prices", horizon, np.random.default_rng(0))


def test_filter_matches_the_reference_to_1e_6(reference):
    data, expected = (
        pd.read_csv(reference / "tvp_var" / name, index_col=0)
        for name in ("data.csv", "expected_one_step.csv")
    )
    data.index = pd.PeriodIndex(data.index, freq="Q")
    model = TVP(lags=2, shrinkage=0.05, spike_limit=0)
    fit = model.fit(model.sample(data), 3)
    means = fit.sample.centre + fit.sample.scale * fit.filtered.means[0]
    log_density = fit.filtered.log_density[0] - np.log(fit.sample.scale).sum()
    np.testing.assert_allclose(np.column_stack([means, log_density]), expected, atol=1e-6, rtol=0)

    known = replace(known_rates(**data), origin=pd.Period("2008Q4"), quarterly=data)
    density = model.model_copy(update={"series": ("growth", "rate")}).forecast(
        known, "inflation", 1, np.random.default_rng(0)
    )
    assert density.point[0] == pytest.approx(expected.loc["2008Q4", "inflation"], abs=1e-6)


def test_every_setting_of_a_batch_with_a_hole_matches_the_textbook_recursion():
    rates = three_rates(50)
    rates["growth"][23] = np.nan
    sample = TVP(lags=2).sample(rates_of(known_rates(**rates), "prices", ["growth", "rate"]))
    x, y, usable = sample.standardised(20).regression()
    settings = [Setting(0.1, "varying", 0.94), Setting(1e-5, 1, 1), Setting(0.01, 0.9, 1)]
    ours = run_filter(x, y, usable, np.eye(3), settings, small=2)
    assert list(np.flatnonzero(~usable)) == [21, 22, 23]

    for i, (gamma, forgetting, kappa) in enumerate(settings):
        b, v, s = np.zeros(21), np.diag([100, *[gamma] * 3, *[gamma / 4] * 3] * 3), np.eye(3)
        products, u = [s], np.zeros(3)
        for t in range(len(y)):
            v = v / (0.96 + 0.04 * 1.1 ** -round(u[:2] @ u[:2]) if forgetting == "varying" else forgetting)
            if not usable[t]:
                continue
            z = np.kron(np.eye(3), x[t])
            u, f = y[t] - z @ b, z @ v @ z.T + s
            assert ours.log_density[i, t] == pytest.approx(multivariate_normal.logpdf(u, cov=f))
            assert ours.small_log_density[i, t] == pytest.approx(
                multivariate_normal.logpdf(u[:2], cov=f[:2, :2])
            )
            k = v @ z.T @ np.linalg.inv(f)
            b, v = b + k @ u, v - k @ f @ k.T
            products.append(np.outer(y[t] - z @ b, y[t] - z @ b))
            s = np.mean(products, axis=0) if kappa == 1 else kappa * s + (1 - kappa) * products[-1]
        np.testing.assert_allclose(ours.coefficients[i].ravel(), b, atol=1e-8)
        np.testing.assert_allclose(ours.variance[i], v, atol=1e-8)
        np.testing.assert_allclose(ours.covariance[i], s, atol=1e-8)


def test_probabilities_follow_the_two_step_recursion_and_survive_tiny_densities():
    densities = np.array([[0.2, 0.1], [0.05, 0.4], [np.nan, 0.3], [0.3, 0.2]])
    before, after = model_probabilities(np.log(densities) - 5000, 0.9)
    pi = np.array([0.5, 0.5])
    for t, density in enumerate(densities):
        pi = pi**0.9 / (pi**0.9).sum()
        np.testing.assert_allclose(before[t], pi)
        if t != 2:
            pi = pi * density / (pi @ density)
        np.testing.assert_allclose(after[t], pi)


def test_models_are_judged_by_students_t_on_the_filters_one_step_errors():
    known, model = (
        known_rates(prices=autoregression([(60, 1, 0.5, 1)])),
        TVP(shrinkage=(0.001, 0.1), alpha=1, probability_floor=0),
    )
    fit = model.fit(model.sample(rates_of(known, "prices")), 1)
    errors = fit.sample.values[1:, 0] - fit.filtered.means[:, :, 0]
    scales = np.abs(errors) / np.sqrt(fit.filtered.surprises[:, :, 0])
    np.testing.assert_allclose(norm.logpdf(errors, scale=scales), fit.filtered.log_density)
    likelihoods = student.pdf(errors, 5, scale=scales).prod(axis=1)
    np.testing.assert_allclose(fit.probabilities.iloc[-1], likelihoods / likelihoods.sum())


def test_selection_takes_the_likeliest_setting_and_averaging_mixes_them():
    known, grid = known_rates(prices=autoregression([(60, 1, 0.5, 1)])), (0.001, 0.1)
    alone = [forecast(TVP(shrinkage=gamma, draws=20_000), known) for gamma in grid]
    averaged = forecast(TVP(shrinkage=grid, weighting="average", alpha=0.7, draws=20_000), known)
    weights = averaged.details["probabilities"].iloc[-1].to_numpy() ** 0.7
    weights /= weights.sum()
    assert weights.min() > 0.2
    np.testing.assert_allclose(averaged.point, weights @ [one.point for one in alone])
    second_moment = weights @ [(one.draws**2).mean(axis=0) for one in alone]
    np.testing.assert_allclose((averaged.draws**2).mean(axis=0), second_moment, rtol=0.03)
    selected = forecast(TVP(shrinkage=grid, alpha=0.7), known)
    np.testing.assert_allclose(selected.point, alone[weights.argmax()].point)


@pytest.mark.parametrize(("coefficients", "inflation"), [("held", 1), ("drifting", 1 / 0.8)])
def test_one_step_draws_have_the_filters_predictive_variance(coefficients, inflation):
    prices = autoregression([(60, 1, 0.5, 1)])
    prices[-1] += 4
    known = known_rates(prices=prices)
    model = TVP(shrinkage=0.1, forgetting=0.8, decay=0.8, coefficients=coefficients, draws=100_000)
    fit = model.fit(model.sample(rates_of(known, "prices")), 1)
    x = np.array([1, fit.sample.values[-1, 0]])
    variance = x @ fit.filtered.variance[0] @ x * inflation + fit.filtered.covariance.item()
    assert forecast(model, known, 1).draws.var() == pytest.approx(variance * fit.sample.scale**2, rel=0.02)


def test_forgetting_follows_a_change_that_constant_coefficients_miss():
    known = known_rates(prices=autoregression([(150, 8, 0, 0.5), (60, 2, 0, 0.5)]))
    quick, constant = (forecast(TVP(shrinkage=1e-5, forgetting=f, decay=1), known) for f in (0.9, 1))
    assert quick.point[-1] == pytest.approx(2, abs=0.4)
    assert constant.point[-1] > 4


def test_dimension_selection_finds_the_size_that_holds_the_leading_series():
    rates = three_rates(200)
    rates["noise"] = np.random.default_rng(5).standard_normal(200)
    known = known_rates(**rates)
    sizes = {"small": ["rate"], "idle": ["noise", "rate"], "right": ["growth", "rate"]}
    density = forecast(DDS(sizes=sizes), known)
    probabilities = density.details["probabilities"]
    assert probabilities.index[-1] == known.origin - 1
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    assert probabilities["right"].iloc[-1] > 0.95
    np.testing.assert_allclose(density.point, forecast(TVP(series=["rate", "growth"]), known).point)


def test_dimension_probabilities_do_not_depend_on_units_or_a_late_start_or_a_hole():
    rates = three_rates()
    rates["growth"][[*range(20), 30, 119]] = np.nan
    model = DDS(sizes={"small": ["rate"], "big": ["rate", "growth"]}, weighting="average")
    first = forecast(model, known_rates(**rates))
    second = forecast(
        model, known_rates(**rates | {"rate": 100 * rates["rate"], "growth": rates["growth"] / 7})
    )
    pd.testing.assert_frame_equal(first.details["probabilities"], second.details["probabilities"])
    assert first.details["probabilities"].index[0] == pd.Period("1975Q2")
    np.testing.assert_allclose(first.point, second.point)


def test_unusable_training_samples_are_refused():
    rates = three_rates()
    with pytest.raises(InputError, match="follows exactly"):
        forecast(TVP(series=["twin"]), known_rates(**rates, twin=2 * rates["prices"]))
    rates["rate"][:50] = 0.1
    with pytest.raises(InputError, match="'rate' does not vary in the 40 quarters from 1970Q1"):
        forecast(TVP(series=["rate"]), known_rates(**rates))
