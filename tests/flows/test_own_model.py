"""A bank moves in with a nonlinear IRIS model, its MATLAB parameters and a databank."""

import shutil

import numpy as np
import pandas as pd
import pytest
from floored import foreseen
from scipy.io import savemat

import roundcast as rc
from roundcast.runs.tables.frames import wide

pytestmark = pytest.mark.slow

MODEL = """
!transition_variables
    'Output gap' y, 'Inflation' pi, 'Policy rate' i
!transition_shocks
    e_y, e_pi, e_i
!parameters
    slope
!transition_equations
    y = 0.6*y{-1} + 0.15*y{+1} - 0.1*(i - pi{+1} - 1) + e_y;
    pi = 0.45*pi{-1} + 0.3*pi{+1} + 0.5 + 10*slope*(exp(0.1*y) - 1) + e_pi;
    i = 0.6*i{-1} + 0.4*(3 + 1.5*(pi{+1} - 2) + 0.5*y) + e_i;
!measurement_variables
    obs_y, obs_pi, obs_i
!measurement_equations
    obs_y = y; obs_pi = pi; obs_i = i;
"""
SCRIPT = (
    "function p = calibrate()\nload sizes\np.slope = 0.6/5; p.std_e_y = s; p.std_e_pi = s; p.std_e_i = s/2;"
)
LIFTED = '[[bound]]\nvariable = "i"\nshock = "e_i"\nlift = true'
SLUMP = [-11.0, -1.0, 0.5]


@pytest.fixture
def bank(tmp_path, cli):
    (tmp_path / "qpm.model").write_text(MODEL)
    (tmp_path / "calibrate.m").write_text(SCRIPT)
    savemat(tmp_path / "sizes.mat", {"s": 0.7})
    given = "--model", tmp_path / "qpm.model", "--parameters", tmp_path / "calibrate.m"
    assert cli("init", tmp_path / "bank", *given).code == 0
    return tmp_path / "bank"


def test_rounds_scenario_comparison_and_replay(bank, cli):
    assert "no data" in cli("-p", bank, "check").err
    rows = np.vstack([np.random.default_rng(0).normal([0, 2, 3], 0.5, (20, 3)), SLUMP])
    data = pd.DataFrame(
        rows, pd.period_range(end="2020Q2", periods=21, freq="Q"), ["obs_y", "obs_pi", "obs_i"]
    )
    data.rename_axis("period").to_csv(bank / "data" / "history.csv")
    standing = bank / "judgment" / "standing.toml"
    standing.write_text("\n".join(line[2:] for line in standing.read_text().splitlines()[-4:]))
    assert "roundcast accept obs_y 2020Q2" in cli("-p", bank, "check").err
    assert cli("-p", bank, "ingest").code == 0
    assert cli("-p", bank, "accept", "obs_y", "2020Q2", "--reason", "The slump").code == 0
    assert cli("-p", bank, "check").code == 0
    for quarter in ("2020Q2", "2020Q3"):
        assert (result := cli("-p", bank, "round", quarter)).code == 0, result.err
    (bank / "free.toml").write_text(LIFTED)
    shutil.rmtree(bank / "model")  # from here on, the warehouse has it all
    assert cli("-p", bank, "scenario", "2020Q3", bank / "free.toml").code == 0

    project = rc.open_project(bank)
    paths = {name: wide(project.run(name).tables["forecast"]) for name in ("2020Q2", "2020Q3", "2020Q3/free")}
    for name, floor in (("2020Q3", 0.0), ("2020Q3/free", -np.inf)):
        expected = foreseen(SLUMP, lower=floor, slope=lambda y: 1.2 * np.expm1(0.1 * y))[:12]
        assert paths[name].loc["2020Q3":, ["y", "pi", "i"]].to_numpy() == pytest.approx(expected, abs=1e-7)
    for old, new in (("2020Q2", "2020Q3"), ("2020Q3", "2020Q3/free")):
        causes = project.compare(old, new).query("variable == 'pi'")
        assert {"bound", "nonlinearity"} <= set(causes["kind"])
        total = causes.groupby("period")["value"].sum()
        difference = (paths[new] - paths[old])["pi"].rename(index=str).loc[total.index.astype(str)]
        assert total.to_numpy() == pytest.approx(difference.to_numpy(), abs=1e-8)

    tables = project.run("2020Q3").tables
    assert tables["fan"].query("variable == 'i'")["lower"].min() == 0
    spell = int((paths["2020Q3"].loc["2020Q3":, "i"].abs() < 1e-8).sum())
    report = (bank / "reports" / "2020Q3.html").read_text(encoding="utf-8")
    assert f"held by its floor of 0.00% for {spell} quarters" in report
    assert "on Inflation (" in report and "Output gap (" in report
    assert cli("-p", bank, "replay", "2020Q3").code == 0
