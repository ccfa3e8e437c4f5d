import numpy as np
import pandas as pd
import pytest
from random_models import START, random_data, random_model

from roundcast.messages.errors import InputError
from roundcast.models.judgment.tunes import Tune
from roundcast.models.languages import parse_model
from roundcast.models.structural.filter.history import smooth
from roundcast.models.structural.project.forecast import forecast
from roundcast.models.structural.solve.solution import solve

HP = """var y trend gap dy; varexo e_trend e_gap; model(linear);
trend = 2*trend(-1) - trend(-2) + e_trend; gap = e_gap; y = trend + gap; dy = 4*(y - y(-1));
end; shocks; var e_trend; stderr 1; var e_gap; stderr 40; end;"""


@pytest.fixture
def level():
    values = 500 + np.random.default_rng(0).normal(0.5, 1, 60).cumsum()
    return pd.DataFrame({"y": values}, pd.period_range(START, periods=60))


def test_a_doubly_integrated_trend_is_the_hodrick_prescott_filter(level):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    trend = forecast(solve(parse_model(HP, "hp")), level).paths["trend"].iloc[:60]
    np.testing.assert_allclose(trend, hpfilter(level["y"], 1600)[1], atol=1e-8)


def test_states_variances_and_likelihood_match_statsmodels_exact_diffuse(level):
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    level.iloc[[0, 7, 8, 59]] = np.nan
    text = """var y mu cycle; varexo e u; model(linear); mu = mu(-1) + e; cycle = 0.7*cycle(-1) + u; y = mu + cycle;
    end; shocks; var e; stderr 0.5; var u; stderr 2; var y; stderr 0.3; end; varobs y;"""
    history = smooth(solve(parse_model(text, "uc")), level)
    theirs = UnobservedComponents(level["y"].to_numpy(), "llevel", autoregressive=1, use_exact_diffuse=True)
    expected = theirs.smooth([0.09, 0.25, 4.0, 0.7])
    np.testing.assert_allclose(history.smoothed.x[:, 1:3, 0], expected.smoothed_state.T, atol=1e-8)
    variances = np.diagonal(expected.smoothed_state_cov)
    np.testing.assert_allclose(history.standard_errors()[["mu", "cycle"]] ** 2, variances, atol=1e-8)
    assert history.log_likelihood == pytest.approx(expected.llf_obs.sum(), abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_smoothed_shocks_and_their_variances_are_those_of_dense_conditioning(seed):
    """A long unobserved run-in stands in for the unconditional prior. Scales and soft tunes are included."""
    rng = np.random.default_rng(seed)
    solution = solve(model := random_model(rng, trend=False))
    data, run_in = random_data(rng, model, 10), 400
    tunes = [
        Tune(START + 4, 1.0, "x0", std=0.4),
        Tune(START + 6, -1.0, shock="e0"),
        Tune(START + 2, shock="e1", scale=5),
    ]
    history = smooth(solution, data, tunes)

    total, (n, k) = run_in + 10, solution.Q.shape
    std = np.tile(model.shock_std, (total, 1))
    std[run_in + 2, 1] *= 5
    P = np.zeros((n, n))
    P[:, solution.states] = solution.P
    mean, loading, rows, values = np.linalg.solve(np.eye(n) - P, solution.k), np.zeros((n, total * k)), [], []
    for t in range(total):
        loading = P @ loading
        loading[:, t * k : (t + 1) * k] = solution.Q * std[t]
        for name, value in data.iloc[t - run_in].dropna().items() if t >= run_in else ():
            rows.append(loading[i := model.variables.index(name)])
            values.append(value - mean[i])
        if t == run_in + 4:
            soft = loading[0]
    exact_shock = np.eye(1, total * k, (run_in + 6) * k)[0] * std[0, 0]
    H, y = np.array([*rows, exact_shock, soft]), np.array([*values, -1.0, 1.0 - mean[0]])
    gain = np.linalg.solve(H @ H.T + np.diag([0] * (len(y) - 1) + [0.16]), H).T
    np.testing.assert_allclose(
        history.smoothed.shocks[:, :, 0], ((gain @ y).reshape(total, k) * std)[run_in:], atol=1e-7
    )
    variance = ((1 - (gain * H.T).sum(axis=1)).reshape(total, k) * std**2)[run_in:]
    np.testing.assert_allclose(history.standard_errors()[list(model.shocks)] ** 2, variance, atol=1e-7)


def test_a_level_and_its_own_difference_are_harmless_when_they_agree(level):
    solution = solve(parse_model(HP, "hp"))
    both = level.assign(dy=4 * level["y"].diff()).round(6)
    np.testing.assert_allclose(forecast(solution, both).paths, forecast(solution, level).paths, atol=1e-4)


def test_a_level_and_its_own_difference_are_named_when_they_disagree(level):
    both = level.assign(dy=4 * level["y"].diff())
    both.loc["2020Q2", "dy"] += 0.01
    with pytest.raises(InputError, match=r"'y' in 2020Q2 .* contradicts the data on dy"):
        smooth(solve(parse_model(HP, "hp")), both)


def test_data_on_a_variable_that_no_shock_moves_must_agree_with_the_model(level):
    text = """var y target; varexo e; model(linear); target = 0.5*target(-1) + 1; y = y(-1) + target + e; end;
    shocks; var e; stderr 1; end;"""
    solution = solve(parse_model(text, "m.mod"))
    assert forecast(solution, level.assign(target=2.0)).paths["target"].iloc[-1] == pytest.approx(2)
    with pytest.raises(InputError, match="no shock moves it"):
        smooth(solution, level.assign(target=3.0))


def test_a_level_that_no_data_pin_down_has_an_infinite_standard_error(level):
    growth = pd.DataFrame({"dy": 4 * level["y"].diff()})
    errors = smooth(solve(parse_model(HP, "hp")), growth).standard_errors().iloc[-1]
    assert np.isinf(errors["y"]) and np.isfinite(errors["gap"]) and errors["dy"] < 1e-6


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("multiple", [1e-9, 1.0, 1e9])
def test_what_the_data_pin_down_has_a_standard_error_of_zero_in_any_units(level, unit, multiple):
    """``copy`` and ``lagged`` follow exactly from the data. ``part`` does not, however small its units are."""
    text = f"""var y trend gap dy copy lagged part; varexo e_trend e_gap; model(linear);
    trend = 2*trend(-1) - trend(-2) + e_trend; gap = e_gap; y = trend + gap; dy = 4*(y - y(-1));
    copy = {multiple}*dy; lagged = dy(-2); part = {multiple}*gap;
    end; shocks; var e_trend; stderr {unit}; var e_gap; stderr {40 * unit}; end;"""
    growth = pd.DataFrame({"dy": 4 * unit * level["y"].diff()})
    errors = smooth(solve(parse_model(text, "hp")), growth).standard_errors().iloc[3:]
    assert (errors[["dy", "copy", "lagged"]] == 0).all(axis=None)
    expected = smooth(solve(parse_model(HP, "hp")), growth / unit).standard_errors()["gap"].iloc[3:]
    assert (expected > 1).all()
    np.testing.assert_allclose(errors["part"], unit * multiple * expected, rtol=1e-10)


def test_the_units_of_a_model_do_not_matter(level):
    tiny = HP.replace("stderr 1;", "stderr 1e-6;").replace("stderr 40;", "stderr 40e-6;")
    scaled = forecast(solve(parse_model(tiny, "hp")), level * 1e-6).paths * 1e6
    np.testing.assert_allclose(scaled, forecast(solve(parse_model(HP, "hp")), level).paths, atol=1e-6)


def test_lags_of_what_is_read_exactly_carry_no_error(level):
    """Of nine states only the trend is unknown, and the cycle follows from it."""
    text = """var y trend cycle mean; varexo e u; model(linear); trend = trend(-1) + e; cycle = 0.7*cycle(-1) + u;
    y = trend + cycle; mean = (y + y(-7))/2; end; shocks; var e; stderr 0.5; var u; stderr 2; end;"""
    factor, _ = smooth(solve(parse_model(text, "m")), level).smoother.last_state_error()
    assert factor.shape == (9, 2)  # that error, and the diffuse start's
