from itertools import pairwise

import numpy as np
import pytest
from estimating import AR, reader
from scipy import integrate

from roundcast.messages.errors import InputError
from roundcast.models.structural.estimate.densities import prior_density
from roundcast.models.structural.estimate.options import SHAPES, EstimationOptions
from roundcast.models.structural.estimate.parameters import parameters_to_estimate


def estimated(block, more="", **options):
    text = f"{AR}\nestimated_params;\n{block}\nend;\n{more}"
    return {
        parameter.name: parameter
        for parameter in parameters_to_estimate(reader(text)(), EstimationOptions(**options), "settings")
    }


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("mean", "std", "support"), [(0.6, 0.15, ()), (2.0, 0.02, (1.0, 4.0))])
def test_each_density_integrates_to_one_and_has_its_mean_and_deviation(shape, mean, std, support):
    density = prior_density(shape, mean, std, *support[: 1 if shape == "uniform" else 2])
    ends = [max(density.first, mean - 20 * std), mean, min(density.last, mean + 20 * std), density.last]

    def moment(power):
        parts = pairwise(ends)
        return sum(
            integrate.quad(lambda x: (x - mean) ** power * np.exp(density.log_density(x)), *part)[0]
            for part in parts
        )

    np.testing.assert_allclose([moment(0), moment(1), moment(2) ** 0.5], [1, 0, std], atol=1e-7)


def test_an_infinite_deviation_means_two_degrees_of_freedom():
    s = 2 * 0.5**2 / np.pi
    expected = np.log(s) - 3 * np.log(0.7) - s / 2 / 0.7**2
    assert prior_density("inv_gamma", 0.5, np.inf).log_density(0.7) == pytest.approx(expected)


def test_entries_are_read_in_each_of_dynares_forms():
    parameters = estimated(
        """rho, 0.4, 0.1, 1 - 0.1, BETA_PDF, 0.5, 0.2, -1, 1, 0.3;
        mu, , , , uniform_pdf, , , -2, max(3, 4);
        STDERR  e, inv_gamma1_pdf, 1, Inf;
        stderr y, 0.2, 0, 5;"""
    )
    assert list(parameters) == ["stderr e", "stderr y", "rho", "mu"]
    assert [parameter[2:5] for parameter in parameters.values()] == [
        (0, np.inf, 1),
        (0, 5, 0.2),
        (0.1, 0.9, 0.4),
        (-2, 4, 1),
    ]
    assert parameters["stderr y"].prior is None
    assert parameters["rho"].log_prior(0.3) == prior_density("beta", 0.5, 0.2, -1, 1).log_density(0.3)


def test_later_blocks_and_the_settings_amend_the_entries():
    block = "rho, beta_pdf, 0.8, 0.1; mu, normal_pdf, 1, 1; stderr e, gamma_pdf, 2, 1;"
    more = "estimated_params_init(use_calibration); mu, 3; end; estimated_params_bounds; rho, 0.2, 0.7; end;"
    assert [parameter[2:5] for parameter in estimated(block, more).values()] == [
        (0, np.inf, 1),
        (0.2, 0.7, 0.5),
        (-np.inf, np.inf, 3),
    ]
    parameters = estimated(
        block, priors={"std_e": {"shape": "uniform", "lower": 1, "upper": 5}}, fixed=["mu"]
    )
    assert list(parameters) == ["stderr e", "rho"]
    assert parameters["stderr e"].log_prior(2) == -np.log(4)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("rh, beta_pdf, 0.5, 0.1;", "line 4, 'rh': the model has no such parameter. Did you mean 'rho'"),
        ("mu;\n\nrho, beta_pdf, 0.5, 0.6;", "line 6, 'rho': a beta prior with this mean needs .* below 0.5"),
        ("rho, beta_pdf, 1.5, 0.1;", "must lie between 0 and 1"),
        ("rho, laplace_pdf, 0.5, 0.1;", "'laplace' is not a prior's shape"),
        ("rho, normal_pdf, 0.5;", "needs a mean and a standard deviation"),
        ("rho, normal_pdf, half, 1;", "'half' is not a number"),
        ("rho, beta, 0.5, 0.1;", "'beta' is not a number"),
        ("rho, 2, 0, 1;", "starts at 2, outside 0 to 1"),
        ("rho, 0.5, 1, 0;", "no values to try"),
        ("rho; rho;", "listed twice"),
        ("e, gamma_pdf, 1, 1;", 'write "stderr e"'),
        ("corr e, y, 0.1;", "correlated with nothing"),
        ("", "nothing to estimate"),
    ],
)
def test_a_faulty_entry_lets_the_model_load_and_is_named_when_it_is_estimated(block, message):
    assert reader(AR, block)().parameters["rho"] == 0.5
    with pytest.raises(InputError, match=f"^m.mod.*{message}"):
        estimated(block)
