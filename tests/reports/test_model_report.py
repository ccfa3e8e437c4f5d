"""``model report`` as a user runs it, and the warnings of ``check``."""

import html
import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from roundcast.project.checks.calibration import model_warnings
from roundcast.project.checks.coverage import latest_inputs
from roundcast.project.folder import Project
from roundcast.reports.blocks import Chart
from roundcast.reports.pages import posteriors

MODEL = """
var y (long_name='Output <real>'); varexo e off; parameters rho mu; rho = 0.1; mu = 5;
model(linear); y = rho*y(-1) + (1 - rho)*mu + e + off; end;
shocks; var e; stderr 1; end;
"""
PRIORS = "estimated_params; rho, beta_pdf, 0.3, 0.1; end;"
AS_OF = date(2026, 8, 15)


@pytest.fixture
def report(tmp_path, monkeypatch, cli):
    """The words of the page, in a folder whose data have a mean of 2 and a persistence of 0.8."""
    monkeypatch.chdir(tmp_path)
    y = 2 + lfilter([0.6], [1, -0.8], np.random.default_rng(0).standard_normal(200))
    pd.DataFrame({"period": pd.period_range("1970Q1", periods=200, freq="Q"), "y": y}).to_csv(
        "d.csv", index=False
    )
    Path("m.mod").write_text(MODEL)

    def run(*arguments):
        result = cli("model", "report", *arguments)
        assert result.code == 0, result.err
        page = Path(result.out.strip()).read_text(encoding="utf-8")
        assert "<real>" not in page
        return html.unescape(" ".join(re.sub("<[^>]*>", " ", page[page.index("<body>") :]).split()))

    return run


def test_the_page_finds_the_faults_the_better_calibration_and_the_posterior(report):
    Path("m.mod").write_text(MODEL + PRIORS)
    Path("true.toml").write_text("rho = 0.8\nmu = 2.0\nstd_e = 0.6")
    page = report("m.mod", "d.csv", "--against", "true.toml")
    for words in (
        "y settles at 5 but averaged 2.",
        "A shock is biased: e averages \N{MINUS SIGN}2.",
        "A shock is persistent",
        "fits the data better",
        "far from their priors: rho (0.30 to 0.",
        "Shocks of size zero are left out: off.",
        "Output <real>",
    ):
        assert words in page
    right = report("m.mod", "d.csv", "--parameters", "true.toml", "--no-estimate")
    assert "are as the model says they should be" in right
    assert "Priors and posteriors" not in right


def test_a_failed_estimation_or_an_unfit_rival_costs_only_its_own_part(report):
    Path("p.toml").write_text('[estimation.priors]\nrh = { shape = "beta", mean = 0.5, std = 0.1 }')
    Path("other.mod").write_text("var z; varexo u; model(linear); z = u; end;")
    page = report("m.mod", "d.csv", "--priors", "p.toml", "--against", "other.mod")
    for words in ("The estimation failed", "Did you mean 'rho'", "cannot read the data", "Smoothed shocks"):
        assert words in page


def test_a_model_without_data_lags_or_shocks_has_a_page(report):
    Path("m.mod").write_text("var z; varexo u; model(linear); z = 3 + u; end;")
    assert "z 3.00 level" in report("m.mod", "--output", "pages/z.html")


def test_a_wrong_option_is_refused(report, cli):
    for arguments, words in [
        (("--variable", "yy"), "Did you mean 'y'"),
        (("--output", "m.mod"), "must end in .html"),
        (("--against", "none.toml"), "no such parameter file"),
        (("--draws", "100"), "needs DATA"),
        (("d.csv", "--draws", "100"), "no priors"),
    ]:
        result = cli("model", "report", "m.mod", *arguments)
        assert (result.code, words in result.err) == (2, True), result.err


def test_a_project_is_reported_with_its_own_data_and_a_file_outranks_its_settings(report, tinyland):
    with (tinyland / "roundcast.toml").open("a") as file:
        file.write("\n[model.parameters]\ni_pi = 2.0\n")
    Path("hawk.toml").write_text("i_pi = 3.0")
    page = report("-p", tinyland, "--as-of", AS_OF, "--against", "hawk.toml")
    for words in ("to 2026Q2", "A rise of one point in i, through e_i, moves pi4 by", "i_pi 2.000 3.000"):
        assert words in page


def test_check_warns_of_a_spoilt_model_and_not_of_the_sound_one(tinyland):
    project = Project.read(tinyland)
    inputs, text = latest_inputs(project, AS_OF), (tinyland / "model.mod").read_text()
    text = text.replace("0.1*(i -", "0.2*(i -")

    def warnings(old, new):
        assert old in text
        (tinyland / "model.mod").write_text(text.replace(old, new))
        return " ".join(model_warnings(project, Project.read(tinyland).model(), inputs))

    assert warnings("", "") == ""
    assert "the change in l_y settles at 1.5 a quarter" in warnings("+ 0.5 + e_y_bar", "+ 1.5 + e_y_bar")
    assert "policy hardly matters" in warnings("0.2*(i -", "0.005*(i -")
    assert "above the target" in warnings("0.3*2", "0.3*6")


def test_a_posterior_is_drawn_as_a_density_however_narrow_beside_its_prior():
    table = pd.DataFrame(
        [
            {
                "parameter": "a",
                "mode": 1.0,
                "std": 0.01,
                "prior_mean": 0,
                "prior_std": 9,
                "calibrated": 2,
                "note": "",
            }
        ]
    )
    curves = pd.DataFrame({"parameter": "a", "value": [-20.0, 20.0], "density": 0.025})
    for draws in (None, pd.DataFrame({"a": np.random.default_rng(0).normal(1, 0.01, 4000)})):
        (chart,) = (
            block for block in posteriors.section(table, draws, curves).blocks if isinstance(block, Chart)
        )
        assert np.trapezoid(chart.data["Posterior"], chart.data.index) == pytest.approx(1, abs=0.01)
        assert chart.data["Posterior"].max() == pytest.approx(39.9, rel=0.1)
