"""Scenarios, comparisons, monitoring, lineage and replay, against the small country's stored rounds."""

import shutil
from hashlib import sha256

import duckdb
import numpy as np
import pandas as pd
import pytest
import tinyland as country

from roundcast.project.location import Location
from roundcast.runs.tables.frames import wide

pytestmark = pytest.mark.slow


def exported(cli, folder, run):
    return wide(cli("-p", folder, "export", run).table)


def scenario(cli, folder, text, baseline="2026Q3"):
    (file := folder.parent / "trial.toml").write_text(text)
    return cli("-p", folder, "scenario", baseline, file)


def back_fill(cli, folder):
    country.simulate(seed=5)[0].loc[:"2026-06"].to_csv(folder.parent / "old.csv")
    assert cli("-p", folder, "ingest", folder.parent / "old.csv", "--vintage", "2026-07-20").code == 0


def test_a_scenario_uses_its_baseline_s_data_and_files_whatever_changed_since(cli, rounds):
    in_the_round = exported(cli, rounds, "2026Q3/oil")
    back_fill(cli, rounds)
    (rounds / "model.mod").write_text("not a model")
    shutil.rmtree(rounds / ".roundcast" / "cache")
    assert scenario(cli, rounds, country.OIL_SCENARIO).code == 0
    assert (
        cli("-p", rounds, "lineage", "2026Q3/trial", "--file", rounds.parent / "trial.toml").out
        == country.OIL_SCENARIO
    )
    trial, baseline = exported(cli, rounds, "2026Q3/trial"), exported(cli, rounds, "2026Q3")
    np.testing.assert_allclose(trial, in_the_round, atol=1e-10)
    np.testing.assert_allclose((trial - baseline).loc["2026Q2":"2027Q1", "l_oil"], [0, 0, 30, 30], atol=1e-9)


def test_an_empty_scenario_is_its_baseline(cli, rounds):
    assert scenario(cli, rounds, "").code == 0
    for table in ("forecast", "components"):
        both = [
            cli("-p", rounds, "export", run, "--table", table).table for run in ("2026Q3", "2026Q3/trial")
        ]
        pd.testing.assert_frame_equal(*both, atol=1e-10, rtol=0)
    assert cli("-p", rounds, "compare", "2026Q3", "2026Q3/trial").table.empty


def test_a_parameter_change_is_a_model_change_and_carries_into_a_scenario_on_it(cli, rounds):
    assert scenario(cli, rounds, "[parameters]\ni_pi = 3").code == 0
    assert set(cli("-p", rounds, "compare", "2026Q3", "2026Q3/trial").table["kind"]) == {"model"}
    assert scenario(cli, rounds, country.OIL_SCENARIO, "2026Q3/trial").code == 0
    tough = exported(cli, rounds, "2026Q3/trial/trial") - exported(cli, rounds, "2026Q3/trial")
    usual = exported(cli, rounds, "2026Q3/oil") - exported(cli, rounds, "2026Q3")
    assert tough.loc["2026Q4", "i"] > usual.loc["2026Q4", "i"] > 0


def test_a_new_rule_from_now_on_leaves_history_alone(cli, rounds):
    assert scenario(cli, rounds, "keep_history = true\n[parameters]\ni_pi = 3").code == 0
    difference = exported(cli, rounds, "2026Q3/trial") - exported(cli, rounds, "2026Q3")
    np.testing.assert_allclose(difference.loc[:"2026Q2"], 0, atol=1e-10)
    causes = cli("-p", rounds, "compare", "2026Q3", "2026Q3/trial").table.query("variable == 'i'")
    assert set(causes["input"]) == {"parameters after T"} and causes["value"].abs().max() > 0.01
    np.testing.assert_allclose(causes["value"], difference.loc[causes["period"], "i"], atol=1e-8)


def test_a_decimal_comma_in_a_tune_is_refused(cli, rounds):
    result = scenario(cli, rounds, '[[tune]]\nvariable = "i"\nshock = "e_i"\nvalues = [3,75]')
    assert result.code == 2 and "line 4: 3,75 seems to have a decimal comma" in result.err


def test_a_tuned_component_holds_and_moves_headline_by_its_share(cli, rounds):
    assert scenario(cli, rounds, '[[tune]]\ncomponent = "goods"\nstart = "T+3"\nvalues = [5]').code == 0
    tables = [
        cli("-p", rounds, "export", run, "--table", "components").table for run in ("2026Q3", "2026Q3/trial")
    ]
    before, after = (wide(table, "component", "qoq").loc["2027Q1"] for table in tables)
    assert after["goods"] == pytest.approx(100 * (1.05**4 - 1))
    np.testing.assert_allclose(after[["services", "power"]], before[["services", "power"]], atol=1e-6)
    added = np.log1p(after / 100) - np.log1p(before / 100)
    assert added["total"] == pytest.approx(0.4 * added["goods"], rel=0.1)


@pytest.mark.parametrize(
    ("text", "baseline", "message"),
    [
        ("[parameters]\ni_pie = 3", "2026Q3", "Did you mean 'i_pi'?"),
        ("[parameters]\ni_pi = -30", "2026Q3", "stable solution"),
        (
            '[[tune]]\ncomponent = "food"\nvalues = [1]',
            "2026Q3",
            "trial.toml, tune 1: there is no component 'food'",
        ),
        ('[[tune]]\nvariable = "i"\nseries = "nothing"', "2026Q3", "'nothing' has no data at this cutoff"),
        ("", "2026Q4", "There is no run '2026Q4'"),
    ],
)
def test_a_bad_scenario_is_refused(cli, rounds, text, baseline, message):
    result = scenario(cli, rounds, text, baseline)
    assert result.code == 2 and message in result.err
    assert "trial" not in cli("-p", rounds, "runs").out


@pytest.mark.parametrize(
    ("old", "new"), [("2026Q2", "2026Q3"), ("2026Q3/oil", "2025Q1"), ("2025Q1", "2026Q3")]
)
def test_any_two_runs_compare_exactly(cli, rounds, old, new):
    causes = cli("-p", rounds, "compare", old, new).table
    total = wide(causes.groupby(["variable", "period"], as_index=False)["value"].sum())
    difference = exported(cli, rounds, new) - exported(cli, rounds, old)
    np.testing.assert_allclose(total, difference.loc[total.index, total.columns], atol=1e-8)


def test_on_a_round_s_own_cutoff_the_monitor_finds_nothing(cli, rounds):
    result = cli("-p", rounds, "monitor", "2026Q3", "--as-of", "2026-08-15")
    assert "does not yet single out a scenario" in result.err
    deviations = result.table
    assert len(deviations) == 2
    np.testing.assert_allclose(deviations["deviation"], 0, atol=1e-9)


def test_the_monitor_finds_the_scenario_that_came_true(cli, rounds, tmp_path):
    monthly, _ = country.simulate()
    price = np.exp(exported(cli, rounds, "2026Q2/oil").loc["2026Q3", "l_oil"] / 100)
    monthly.loc["2026-07":"2026-08", ["oil"]].assign(oil=price).to_csv(tmp_path / "news.csv")
    assert cli("-p", rounds, "ingest", tmp_path / "news.csv", "--vintage", "2026-09-02").code == 0
    result = cli("-p", rounds, "monitor", "2026Q2", "--as-of", "2026-09-02")
    assert "Nearest to the news: oil." in result.err
    news = result.table.set_index(["variable", "period"])
    assert news.loc[("l_oil", "2026Q3"), "deviation"] == pytest.approx(30)
    assert news.loc[("i", "2026Q2"), "actual"] == pytest.approx(
        monthly.loc["2026-04":"2026-06", "rate"].mean()
    )


def test_every_kind_of_run_replays_from_the_warehouse_alone(cli, rounds):
    assert cli("-p", rounds, "compare", "2026Q2", "2026Q3").code == 0
    assert cli("-p", rounds, "monitor", "2026Q2", "--as-of", "2026-08-01").code == 0
    back_fill(cli, rounds)
    bare = rounds.parent / "bare"
    (bare / ".roundcast").mkdir(parents=True)
    assert cli("-p", rounds, "backup", bare / ".roundcast" / "warehouse.duckdb").code == 0
    shutil.rmtree(rounds)
    for run in ("2026Q3", "2026Q3/oil", "2026Q2..2026Q3", "2026Q2@2026-08-01"):
        assert cli("-p", bare, "replay", run).table["agrees"].all()


def test_replay_notices_a_number_that_was_altered(cli, rounds):
    with duckdb.connect(Location.of(rounds).warehouse.path) as db:
        db.execute("UPDATE results.forecast SET value = value + 1e-9 WHERE run_row = 70")
    result = cli("-p", rounds, "replay", "2026Q3")
    assert result.code == 1 and "not reproduced in: forecast." in result.err


def test_lineage_reaches_the_source_files_the_model_text_and_each_reason(cli, rounds):
    trace = cli("-p", rounds, "lineage", "2026Q3/oil").table.set_index(["kind", "name"]).sort_index()
    assert (
        sha256((rounds / "data" / "monthly.csv").read_bytes()).hexdigest()
        in trace.loc["source", "hash"].tolist()
    )
    assert "A supply cut" in trace.loc["tune"].loc["scenarios/oil.toml, tune 1", "detail"]
    assert "computed in" in trace.loc["stage"].loc["filter", "detail"]
    (rounds / "model.mod").unlink()
    assert cli("-p", rounds, "lineage", "2026Q3", "--file", "model.mod").out == country.MODEL


def test_data_show_gives_what_was_known_on_a_day(cli, rounds):
    shown = cli("-p", rounds, "data", "show", "cpi", "gdp", "--as-of", "2026-05-05")
    assert shown.table.groupby("series")["period"].max().tolist() == ["2026-03", "2026Q1"]
    assert "Pseudo real time" in shown.err
    assert "Did you mean 'cpi'?" in cli("-p", rounds, "data", "show", "CPI").err


def test_a_formula_in_a_name_stays_text_in_exported_csv(cli, tmp_path):
    (tmp_path / "odd.csv").write_text("period,=CMD()\n2020Q1,-1\n2020Q2,\n")
    assert (
        cli("data", "read", tmp_path / "odd.csv").out == "series,period,vintage,value\n'=CMD(),2020Q1,,-1.0\n"
    )
