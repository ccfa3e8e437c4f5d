"""The workbench against results that agree with Dynare 5.3, IrisPie 0.68.4 and statsmodels, to 1e-6."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def qpm(reference):
    return reference / "qpm"


def assert_matches(table, expected):
    pd.testing.assert_frame_equal(
        table, pd.read_csv(expected), check_exact=False, rtol=0, atol=1e-6, check_dtype=False
    )


def compared(cli, qpm, *more):
    files = [qpm / name for name in ("open_economy.mod", "old_data.csv", "new_data.csv")]
    tunes = ["--old-tunes", qpm / "old_tunes.toml", "--new-tunes", qpm / "new_tunes.toml"]
    return cli("model", "compare", *files, *tunes, "--end", "2026Q4", *more).table


def test_impulse_responses_match(cli, qpm):
    assert_matches(cli("model", "irf", qpm / "open_economy.mod").table, qpm / "expected_irf.csv")


@pytest.mark.parametrize("name", ["untuned", "old", "new"])
def test_forecasts_match(cli, qpm, name):
    data = qpm / ("old_data.csv" if name == "old" else "new_data.csv")
    tunes = [] if name == "untuned" else ["--tunes", qpm / f"{name}_tunes.toml", "--end", "2026Q4"]
    table = cli("model", "forecast", qpm / "open_economy.mod", data, *tunes).table
    assert_matches(table, qpm / f"expected_{name}_forecast.csv")


def test_an_empty_judgment_file_gives_the_untuned_forecast(cli, qpm, tmp_path):
    (empty := tmp_path / "empty.toml").touch()
    table = cli("model", "forecast", qpm / "open_economy.mod", qpm / "new_data.csv", "--tunes", empty).table
    assert_matches(table, qpm / "expected_untuned_forecast.csv")


def test_new_minus_old_matches_by_kind(cli, qpm):
    table, expected = compared(cli, qpm), pd.read_csv(qpm / "expected_compare.csv", index_col=[0, 1])
    assert list(table) == ["kind", "group", "input", "input_period", "variable", "period", "value"]
    by_kind = table.pivot_table("value", ["kind", "period"], "variable", "sum")
    assert by_kind.shape == expected.shape
    np.testing.assert_allclose(by_kind.loc[expected.index, expected.columns], expected, rtol=0, atol=1e-6)


def test_the_stepwise_chain_reaches_the_same_total(cli, qpm):
    total = compared(cli, qpm, "--method", "stepwise").pivot_table("value", "period", "variable", "sum")
    old, new = (pd.read_csv(qpm / f"expected_{name}_forecast.csv", index_col=0) for name in ("old", "new"))
    np.testing.assert_allclose(total, (new - old)[total.columns], rtol=0, atol=1e-6)


def test_an_empty_last_row_is_still_history(cli, qpm, tmp_path):
    data = tmp_path / "data.csv"
    data.write_text((qpm / "new_data.csv").read_text() + "2025Q1" + "," * 15 + "\n")
    assert cli("model", "forecast", qpm / "open_economy.mod", data).table["period"].iloc[-1] == "2027Q1"


@pytest.mark.parametrize(
    ("tunes", "message"),
    [
        (
            'variable = "pi_cor"\nvalues = [1]',
            "tune 1: the model has no variable 'pi_cor'. Did you mean 'pi_core'?",
        ),
        ('variable = "e_core"\nvalues = [1]', "It is a shock"),
        ('variable = "pi"\nvalue = [1]', "tune 1: there is no setting 'value'. Did you mean 'values'?"),
        ('variable = "pi"\nvalues = ["a"]', "tune 1.values 1: this should be a valid number"),
        ('variable = "pi"\nvalues = [nan]', "finite number"),
        ('variable = "pi"\nstart = "2025-05"\nvalues = [1]', "goes by quarter"),
        ('variable = "pi"\nend = "2025Q3"\nvalues = [1, 2]', "2 values for the 3 quarters"),
        ('variable = "pi"\nstart = "1990Q1"\nvalues = [1]', "before the data begin"),
        ('variable = "pi"\nstart = "2150Q1"\nvalues = [1]', "past the limit"),
        (
            'variable = "pi_eu"\nshock = "e_core"\nvalues = [1]',
            "tune 1: 'e_core' cannot move 'pi_eu' in 2025Q1",
        ),
        ('variable = "i"\nstart = "2020Q1"\nvalues = [99]', "contradicts the data on i"),
        ('shock = "e_core"\nscale = 3', "only in history"),
        ('component = "food"\nvalues = [1]', "belong to a project"),
        ("variable = pi", "not valid TOML"),
    ],
)
def test_a_bad_tune_is_named_with_its_cure(cli, qpm, tmp_path, tunes, message):
    (file := tmp_path / "tunes.toml").write_text(f"[[tune]]\n{tunes}\n")
    result = cli("model", "forecast", qpm / "open_economy.mod", qpm / "new_data.csv", "--tunes", file)
    assert (result.code, result.out) == (2, "")
    assert "tunes.toml" in result.err and message in result.err


def test_a_misspelt_column_is_an_error_and_a_spare_one_a_notice(cli, qpm, tmp_path):
    data = pd.read_csv(qpm / "new_data.csv")
    data.rename(columns={"l_cpi": "l_cip"}).to_csv(tmp_path / "typo.csv", index=False)
    data.assign(wages=1.0).to_csv(tmp_path / "spare.csv", index=False)
    typo, spare = (
        cli("model", "forecast", qpm / "open_economy.mod", tmp_path / f"{n}.csv") for n in ("typo", "spare")
    )
    assert typo.code == 2 and "Did you mean 'l_cpi'?" in typo.err
    assert "wages" in spare.err
    assert_matches(spare.table, qpm / "expected_untuned_forecast.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "heavy"), [(["--help"], "numpy"), (["model", "irf", "open_economy.mod"], "prefect")]
)
def test_light_commands_stay_light(qpm, arguments, heavy):
    command = [sys.executable, "-X", "importtime", "-m", "roundcast", *arguments]
    done = subprocess.run(command, cwd=qpm, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and heavy not in imported
