from dataclasses import replace

import numpy as np
import pytest
from estimating import AR, GAPS, posed, reader, simulated
from random_models import random_data, random_model, random_tunes

from roundcast.models.judgment.tunes import Tune
from roundcast.models.structural.estimate.coefficients import Replaying, Rereading
from roundcast.models.structural.estimate.likelihood import Likelihood
from roundcast.models.structural.filter.history import smooth
from roundcast.models.structural.solve.responses import impulse_responses
from roundcast.models.structural.solve.solution import solve


@pytest.mark.parametrize("seed", range(8))
def test_blocks_give_the_smoothers_likelihood_and_smoothed_values(seed):
    """With two unit roots, holes, exact and soft tunes, scaled and correlated shocks, and a measurement error."""
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    mix = np.eye(5) + 0.3 * rng.normal(size=(5, 5)) * (seed % 2)
    model = replace(model, covariance=mix @ model.covariance @ mix.T, measurement_std={"x1": 0.4})
    data = random_data(rng, model, 45 + seed)
    data.iloc[16:34] *= np.nan if seed == 3 else 1
    data["level"] += 900
    tunes = [*random_tunes(rng, data), Tune(data.index[20], shock="e1", scale=30.0)]
    history, probes = smooth(solve(model), data, tunes), [(3, "x0"), (40, "trend")]
    other = solve(replace(model, covariance=1.7 * model.covariance))
    expected, filtered = smooth(other, data, tunes), Likelihood(history, 0, probes)(other)
    assert filtered.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-6)
    smoothed = [expected.smoothed.x[t, model.variables.index(name), 0] for t, name in probes]
    np.testing.assert_allclose(filtered.probes, smoothed, atol=1e-7)
    early = smooth(other, data.iloc[:6], tunes).log_likelihood
    assert Likelihood(history, 6)(other).log_likelihood == pytest.approx(
        filtered.log_likelihood - early, abs=1e-6
    )


def test_redundant_readings_and_a_trend_that_is_never_seen_do_not_count():
    text = GAPS.replace("trend level;", "trend level dy price;").replace("varobs level", "varobs dy level")
    model = reader(text.replace("level = ", "dy = level - level(-1); price = price(-1) + pi; level = "))()
    history = smooth(solve(model), simulated(model, 40, 0))
    likelihood = Likelihood(history)
    assert likelihood.count == 3 * 40 + 1
    assert likelihood(history.solution).log_likelihood == pytest.approx(history.log_likelihood, abs=1e-7)


IRIS = """!transition-variables y, Z !log-variables Z !transition-shocks e, u !parameters rho = 0.5, g = 1.01, k = 0.2
!transition-equations y = rho^2*y{-1} + sqrt(k)/(1 + rho)*y{+1}/2 + e; Z = g*Z{-1}*exp(k*y + u);
!measurement-variables obs !measurement-equations obs = y;"""
DERIVED = """var y; varexo e u; parameters rho sigma half mu; rho = 0; sigma = 1; half = exp(rho)/2 - 0.5; mu = 1;
model(linear); #w = max(half, -1)^2; y = mu + (half - w)*y(-1) + rho*y(-2)/4 + e - u; end;
shocks; var e; stderr 2*sigma; var u = 1; corr e, u = 0.2; var y; stderr 0.1; end; varobs y;"""
BRANCH = AR.replace("mu = 0;", "if rho > 0.6; m = 1; else; m = 0; end;\nmu = m;")
NONLINEAR = AR.replace(
    "model(linear); y = mu + rho*(y(-1) - mu)", "model; y = 1 + mu + rho*sqrt(y(-1))"
).replace("shocks;", "initval; y = 2; end; shocks;")


@pytest.mark.parametrize(
    ("text", "name", "names", "solver"),
    [
        (IRIS, "m.model", ["rho", "k", "g", "std_e", "corr_e__u"], Replaying),
        (DERIVED, "m.mod", ["rho", "sigma", "mu", "stderr y", "stderr u", "corr u, e"], Replaying),
        (NONLINEAR, "m.mod", ["rho", "mu"], Rereading),
    ],
)
def test_the_posterior_is_that_of_reading_the_model_again(text, name, names, solver):
    read = reader(text, name=name)
    data = simulated(read(), 30, 0)
    problem = posed(read, data, priors={name: {} for name in names})
    assert type(problem.posterior.solver) is solver
    x = problem.starts[0].x * 1.1 + 0.07
    again = smooth(solve(read(dict(zip(problem.keys, x.tolist(), strict=True)))), data)
    assert problem.posterior(x) == pytest.approx(again.log_likelihood, abs=1e-8)
    assert ("moving with them: half" in " ".join(problem.notices)) == (text == DERIVED)


def test_a_branch_that_the_tape_missed_is_noticed():
    read = reader(BRANCH, "rho, 0.3, normal_pdf, 0.3, 0.1;")
    problem = posed(read, simulated(read(), 30, 0))
    assert problem.holds_at(np.array([0.5]))
    assert not problem.holds_at(np.array([0.7]))


def test_properties_are_those_of_the_responses_and_the_smoother():
    read = reader(GAPS, "a; b;")
    model, belief = read(), {"mean": 0.0, "std": 1.0}
    data, responses = simulated(model, 50, 1), impulse_responses(solve(model)).loc["e_i"]
    wanted = [
        {"response": "pi", "shock": "e_i", "per": "i"},
        {"response": "y", "shock": "e_i", "step": 5},
        {"ratio": ["e_trend", "e_y"]},
        {"smoothed": "y", "period": "1905Q2"},
        {"smoothed": "y", "period": "1995Q2"},
    ]
    problem = posed(read, data, property=[prior | belief for prior in wanted])
    gap = smooth(solve(model), data).smoothed.x[21, 0, 0]
    expected = [responses["pi"].min() / responses["i"][1], responses["y"][5], 1 / 3, gap]
    np.testing.assert_allclose(problem.starts[0].properties, expected, atol=1e-9)
    assert problem.starts[0].log_prior == pytest.approx(
        -np.square(expected).sum() / 2 - 2 * np.log(2 * np.pi)
    )
    assert "y in 1995Q2 is left out" in problem.notices[0]


def test_values_without_a_unique_stable_solution_have_no_posterior():
    read = reader(GAPS, "a; d;")
    posterior = posed(read, simulated(read(), 30, 0)).posterior
    assert np.isfinite(posterior(np.array([0.7, 1.2])))
    assert posterior(np.array([0.7, 0.2])) == posterior(np.array([30.0, 1.5])) == -np.inf
