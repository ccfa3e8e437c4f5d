import io
import pickle

import numpy as np
import pandas as pd
import pytest
from estimating import AR, GAPS, posed, quarters, reader, simulated
from scipy import stats

from roundcast.messages.errors import InputError
from roundcast.models.judgment.tunes import Tune
from roundcast.models.languages import model_reader, read_model
from roundcast.models.structural.estimate.chains import Unbounded, draw, summary
from roundcast.models.structural.estimate.estimation import estimate
from roundcast.models.structural.estimate.options import EstimationOptions
from roundcast.project.inputs.workbench import read_quarters


def estimated(read, data, tunes=(), spread=None, **options):
    result = estimate(read, data, tunes, EstimationOptions(**options), spread)
    return result, result.table.set_index("parameter")


@pytest.mark.parametrize("form", ["growth", "levels"])
def test_mode_and_deviations_are_dynares(reference, form):
    folder = reference / "estimation"
    read, data = model_reader(folder / f"{form}.mod"), read_quarters(folder / f"{form}.csv")
    result, table = estimated(read, data)
    expected = pd.read_csv(folder / "expected_mode.csv", index_col=0)
    assert list(table.index) == list(expected.index) and not result.notices
    assert ((table["mode"] - expected["mode"]).abs() < 0.05 * expected["std"]).all()
    np.testing.assert_allclose(table["std"], expected["std"], rtol=0.05)
    if form == "growth":
        fit, start = pd.read_csv(folder / "expected_fit.csv", index_col=0), posed(read, data).starts[0]
        at_start = [start.filtered.log_likelihood, start.value, start.log_prior]
        np.testing.assert_allclose(at_start, fit.loc["file"].iloc[:3], rtol=0, atol=1e-4)
        np.testing.assert_allclose(
            [result.fit[n] for n in fit][:3], fit.loc["mode"].iloc[:3], rtol=0, atol=1e-4
        )
        assert result.fit["laplace"] == pytest.approx(fit["laplace"]["mode"], abs=0.05)


def test_without_priors_it_is_statsmodels_maximum_likelihood():
    from statsmodels.tsa.arima.model import ARIMA

    data = simulated(reader(AR)({"rho": 0.8, "mu": 3.0, "std_e": 2.0}), 150, 0)
    data.iloc[[5, 6, 70]] = np.nan
    result, table = estimated(reader(AR, "mu; rho; stderr e;"), data)
    theirs = ARIMA(data["y"].to_numpy(), order=(1, 0, 0)).fit(cov_type="approx")
    mu, rho, variance = theirs.params
    np.testing.assert_allclose(table["mode"], [variance**0.5, mu, rho], atol=1e-3)
    np.testing.assert_allclose(table["std"][["mu", "rho"]], theirs.bse[:2], rtol=1e-2)
    assert result.fit["log_likelihood"] == pytest.approx(theirs.llf, abs=1e-5)
    assert np.isnan(result.fit["laplace"])


def test_known_parameters_are_recovered_through_a_pandemic_if_its_shocks_are_scaled():
    read = reader(
        GAPS, "a, 0.4; b, 0.4; c, 0.1; d, 2.5; growth, 0; stderr e_y, 1; stderr e_pi, 0.3; stderr e_i, 1;"
    )
    scales = np.ones((400, 4))
    scales[300:304, 0] = 25
    data = simulated(read(), 400, 2, scales)
    data.iloc[:40, 2] = np.nan
    tunes = [Tune(period, shock="e_y", scale=25.0) for period in data.index[300:304]]
    table, blind = estimated(read, data, tunes)[1], estimated(read, data)[1]
    assert ((table["mode"] - table["calibrated"]).abs() < 3 * table["std"]).all()
    assert (table["std"] < 0.25 * table["calibrated"]).all()
    assert blind["mode"]["stderr e_y"] > 1.5 * table["calibrated"]["stderr e_y"]


def test_a_prior_on_a_response_holds_the_estimate_near_it():
    read = reader(GAPS, "b, gamma_pdf, 0.2, 0.1; c, gamma_pdf, 0.25, 0.1;")
    data, belief = simulated(read(), 60, 0), {"response": "pi", "shock": "e_i", "per": "i", "mean": -0.15}
    loose, tight = (
        estimated(read, data, property=[belief | {"std": std}])[0].properties for std in (9, 0.003)
    )
    assert loose["mode"][0] < -0.3
    assert tight["mode"][0] == pytest.approx(-0.15, abs=0.01)


@pytest.mark.parametrize("prior", ["", ", normal_pdf, 0.6, 0.2"])
@pytest.mark.parametrize("trend", ["0", "trend(-1) + u"])
def test_what_the_data_cannot_tell_is_named(prior, trend):
    text = f"""var y x trend; varexo e u; parameters a b idle; a = 0.7; b = 0.9; idle = 1; model(linear);
    x = a*b*x(-1) + e; trend = {trend}; y = trend + x; end; shocks; var e = 1; var u = 0.01; end; varobs y;"""
    read = reader(text, f"a{prior}; b{prior}; idle{prior}; stderr e{prior};")
    result, table = estimated(read, simulated(read(), 80, 0))
    assert list(table["note"]) == [
        "",
        "not identified separately",
        "not identified separately",
        "not identified",
    ]
    assert list(table["std"].notna()) == [True, *[bool(prior)] * 3]
    assert "does not depend on them: idle." in result.notices[0] and "combination: a, b." in result.notices[1]


def test_a_parameter_on_a_bound_is_named_and_the_others_are_at_their_best_beside_it():
    data = simulated(reader(AR)({"rho": 0.9}), 100, 0)
    result, table = estimated(reader(AR, "rho, 0.3, 0, 0.6; mu; stderr e;"), data)
    assert (table["mode"]["rho"], table["note"]["rho"]) == (0.6, "on a bound") and np.isnan(
        table["std"]["rho"]
    )
    held = estimated(reader(AR.replace("rho = 0.5", "rho = 0.6"), "mu; stderr e;"), data)[1]
    np.testing.assert_allclose(table.drop("rho")[["mode", "std"]], held[["mode", "std"]], rtol=1e-3)
    assert "On a bound, so without a standard deviation: rho." in result.notices[0]


def test_a_mode_at_the_edge_of_determinacy_is_named():
    text = """var y x; varexo e u; parameters b; b = 0.5; model(linear); y = b*y(+1) + x + e; x = 0.5*x(-1) + u;
    end; shocks; var e = 0.01; var u = 1; end; varobs y x;"""
    x = simulated(reader(text)(), 60, 0)["x"].to_numpy()
    table = estimated(reader(text, "b; stderr e;"), quarters(y=3 * x, x=x))[1]
    assert (
        table["mode"]["b"] == pytest.approx(1, abs=1e-3) and table["note"]["b"] == "at the edge of stability"
    )
    assert table["mode"]["stderr e"] == pytest.approx(np.sqrt(np.mean(x**2)), rel=0.01)


def test_start_values_without_a_solution_are_an_error():
    read = reader(GAPS.replace("d = 1.5", "d = 0.1"), "d, normal_pdf, 0.2, 0.1;")
    with pytest.raises(InputError, match=r"Blanchard-Kahn.*start values"):
        estimated(read, simulated(reader(GAPS)(), 20, 0))


def test_draws_follow_a_posterior_that_is_known_in_closed_form():
    """Around a known mean, an inverse gamma prior on a normal's deviation is conjugate."""
    y = np.random.default_rng(0).normal(0, 2, 8)
    read = reader(AR.replace("rho = 0.5", "rho = 0"), "stderr e, inv_gamma_pdf, 1, inf;")
    result, table = estimated(read, quarters(y=y), draws=1000, chains=2)
    variance = stats.invgamma(1 + 8 / 2, scale=1 / np.pi + y @ y / 2)
    row = table.iloc[0]
    for name, share in {"q05": 0.05, "median": 0.5, "q95": 0.95}.items():
        assert abs(variance.cdf(row[name] ** 2) - share) < 4 * np.sqrt(share * (1 - share) / row["ess"])
    assert row["mode"] == pytest.approx(np.sqrt(2 * variance.kwds["scale"] / 11), rel=1e-4)
    assert row["rhat"] < 1.02 and row["ess"] > 500 and result.draws.shape == (2, 1000, 1)


def test_the_sampler_is_right_with_every_kind_of_bound_and_a_poor_start():
    laws = [stats.beta(2, 6), stats.gamma(3), stats.weibull_max(2), stats.norm(5, 0.1)]

    def log_density(x):
        b, g, w, n = x
        return np.log(b * (1 - b) ** 5 * g**2 * -w) - g - w**2 - (n - 5) ** 2 / 0.02

    target = Unbounded(log_density, np.array([0, 0, -np.inf, -np.inf]), np.array([1, np.inf, 0, np.inf]))
    draws = draw(target, np.array([0.4, 1, -1, 4.8]), np.diag([0.01, 0.1, 1, 0.2]), 2000, 4, 0)[0]
    for law, (_, row) in zip(laws, summary(draws).iterrows(), strict=True):
        assert abs(row["mean"] - law.mean()) < 4 * law.std() / np.sqrt(row["ess"])
        assert row["sd"] == pytest.approx(law.std(), rel=0.06) and row["ess"] > 800


def test_draws_are_the_same_on_workers_and_too_few_are_called_so():
    read, data = reader(AR, "rho, beta_pdf, 0.5, 0.2;"), simulated(reader(AR)(), 20, 0)

    def elsewhere(jobs):
        return [pickle.loads(pickle.dumps(job))() for job in jobs]

    here, there = (estimated(read, data, (), spread, draws=20, chains=2)[0] for spread in (None, elsewhere))
    np.testing.assert_array_equal(here.draws, there.draws)
    assert "Ask for more draws" in here.notices[0]


def test_the_command_follows_dynares_sample_and_its_output_serves_as_parameters(cli, tmp_path):
    model, data = tmp_path / "m.mod", simulated(reader(AR)(), 60, 0)
    block = "\nestimated_params; rho; stderr e; stderr y, 0.3, gamma_pdf, 0.3, 0.1; end;"
    model.write_text(AR + block + "estimation(datafile=d, first_obs=5, nobs=40, presample=2, prefilter=1);")
    data.rename_axis("period").to_csv(tmp_path / "d.csv")
    done = cli("model", "estimate", model, tmp_path / "d.csv", "--write", tmp_path / "mode.toml")
    part = data.iloc[4:44]
    expected = estimated(reader(AR + block), part - part.mean(), presample=2)[0].table["mode"]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(done.out))["mode"], expected, rtol=1e-6)
    assert "Sample 1901Q3 to 1910Q4" in done.err and "Nothing is estimated" not in done.err
    (tmp_path / "mode.csv").write_text(done.out)
    for name in ("mode.toml", "mode.csv"):
        adopted = read_model(model, None, [tmp_path / name])
        values = [adopted.shock_std[0], adopted.measurement_std["y"], adopted.parameters["rho"]]
        np.testing.assert_allclose(values, expected, rtol=1e-6)
    again = cli("model", "estimate", model, tmp_path / "d.csv", "--write", tmp_path / "mode.toml")
    assert again.code == 2 and "must be a new .toml file" in again.err
