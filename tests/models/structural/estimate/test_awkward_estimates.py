"""Start values, units and priors that must not change, or silently spoil, an estimate."""

import io

import numpy as np
import pandas as pd
import pytest
from estimating import AR, posed, reader, simulated

from roundcast.estimation.priors import as_dynare_samples
from roundcast.messages.errors import InputError
from roundcast.models.structural.estimate.densities import prior_density
from roundcast.models.structural.estimate.estimation import estimate
from roundcast.models.structural.estimate.options import EstimationOptions

DATA = simulated(reader(AR)({"rho": 0.7, "mu": 3.0}), 100, 0)
EXPECTED = np.array([0.955794, 0.713000, 2.762802])  # statsmodels' ARIMA: the size, rho and mu


@pytest.mark.parametrize(
    ("block", "unit"),
    [
        ("rho, 1, 0, 2; mu; stderr e;", 1),
        ("rho, 1e-8; mu, 1e-9; stderr e, 1e-4;", 1),
        ("rho; mu; stderr e;", 1e-7),
        ("rho; mu; stderr e, 1e6;", 1e6),
    ],
)
def test_the_estimate_depends_neither_on_the_start_nor_on_the_units(block, unit):
    result = estimate(reader(AR, block), DATA * unit)
    np.testing.assert_allclose(result.table["mode"], EXPECTED * [unit, 1, unit], rtol=1e-3)
    assert result.table["std"].notna().all() and not any(result.table["note"])


def test_data_that_overrule_a_fat_tailed_prior_are_not_called_weak():
    assert not estimate(reader(AR, "rho; mu; stderr e, inv_gamma_pdf, 0.001, inf;"), DATA).notices


def test_a_mode_on_a_priors_spike_is_named_and_has_no_height():
    result = estimate(reader(AR, "rho; mu; stderr y, gamma_pdf, 0.2, 0.4;"), DATA)
    assert "infinite at a bound" in result.notices[-1] and not any(
        "peaks" in notice for notice in result.notices
    )
    assert np.isnan(result.fit["log_posterior"]) and np.isfinite(result.fit["log_likelihood"])
    assert not estimate(reader(AR, "rho, 0.5, 0.1, 0.9, beta_pdf, 0.5, 0.4; mu;"), DATA).notices


def test_a_beta_with_all_its_mass_at_the_ends_is_refused():
    with pytest.raises(InputError, match=r"below 0\.3"):
        prior_density("beta", 0.1, 0.3)


def test_priors_with_a_support_are_dynares_or_are_said_not_to_be():
    """The figures are from Dynare 5.3's priordens."""
    assert prior_density("beta", 0.6, 0.1, 0.2, 0.95).log_density(0.7) == pytest.approx(0.9464591)
    assert prior_density("gamma", 0.5, 0.2, -0.1).log_density(0.5) == pytest.approx(0.6812439)
    block = "rho, gamma_pdf, 0.5, 0.2, -0.1; stderr e, inv_gamma_pdf, 0.6, 0.3, 0.1;"
    assert posed(reader(AR, block), DATA).notices[0].endswith("estimates differ: stderr e.")


def test_an_upper_end_that_a_shape_lacks_is_refused():
    with pytest.raises(InputError, match="no upper end"):
        posed(
            reader(AR), DATA, priors={"rho": {"shape": "gamma", "mean": 0.5, "std": 0.1, "support": [0, 1]}}
        )


@pytest.mark.parametrize("kind", ["model(linear)", "model"])
def test_prefilter_is_refused_where_the_model_has_a_mean(kind):
    text = AR.replace("mu = 0", "mu = 3").replace("model(linear)", kind) + "estimation(prefilter=1);"
    with pytest.raises(InputError, match="gives one to y"):
        as_dynare_samples(reader(text)(), DATA, EstimationOptions())


def test_a_presample_must_leave_data():
    with pytest.raises(InputError, match="no data after the presample"):
        posed(reader(AR, "rho;"), pd.concat([DATA[:5], DATA[5:10] * np.nan]), presample=6)


def test_a_parameter_with_a_prior_needs_no_value_in_the_files(cli, tmp_path):
    (tmp_path / "m.mod").write_text(AR.replace("rho = 0.5;", ""))
    DATA.rename_axis("period").to_csv(tmp_path / "d.csv")
    (tmp_path / "p.toml").write_text(
        '[estimation.priors]\nrho = { shape = "uniform", lower = 0, upper = 0.9 }\n'
        'mu = { start = 2 }\n"stderr e" = {}'
    )
    done = cli("model", "estimate", tmp_path / "m.mod", tmp_path / "d.csv", "--priors", tmp_path / "p.toml")
    table = pd.read_csv(io.StringIO(done.out))
    np.testing.assert_allclose(table["mode"], EXPECTED, rtol=1e-3)
    assert list(table["calibrated"]) == [1, 0.45, 0]
