"""One evaluation of a project with published rounds, a bank that foresees everything, and GDP that comes late."""

import numpy as np
import pandas as pd
import pytest
from drafting import round_runs
from evaluating import evaluate, small_project
from tinyland import MODEL, simulate

from roundcast.flows.replay import replay
from roundcast.project.folder import Project
from roundcast.reports.blocks import exhibits
from roundcast.reports.pages.evaluation.contents import sections
from roundcast.reports.pages.view import RunView
from roundcast.runs.tables.findings import stored_findings
from roundcast.runs.tables.frames import wide
from roundcast.runs.tables.schema import Tables
from roundcast.tasks.ingesting import ingest_sources

pytestmark = pytest.mark.slow
SETTINGS = """
workers = 1
targets = ["gdp"]
outside.bank = { path = "bank.csv", units = "yoy", closed_days_before = 7 }
outside.years = { path = "bank.csv", frequency = "annual", series = { cpi = "cpi_year" } }
"""
TUNE = '[[tune]]\nvariable = "pi"\nshock = "e_pi"\nvalues = [9.0]\n'
MONTHS = simulate()[0]["cpi"]
ANNUAL = 100 * MONTHS.groupby(MONTHS.index.asfreq("Q")).mean().pct_change(4)
YEARS = 100 * MONTHS.groupby(MONTHS.index.year).mean().pct_change()
Q2, Q3 = pd.Period("2023Q2"), pd.Period("2023Q3")


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    changes = {"late": ("lag_days = 30", "lag_days = 60"), "season": ("transform = 5", 'adjust = "stl"')}
    folder = small_project(tmp_path_factory.mktemp("published") / "project", SETTINGS, **changes)
    (folder / "scenarios" / "oil.toml").unlink()
    rows = [f"cpi,{Q2 + step},2023-05-10,{ANNUAL[Q2 + step]}" for step in range(8)]
    rows += [f"cpi_year,{year},2023-05-20,{YEARS[year]}" for year in (2023, 2024, 2025)]
    (folder / "bank.csv").write_text("\n".join(["series,period,vintage,value", *rows]))
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    warehouse, rounds = project.location.warehouse, {}
    for name, quarter, judgment in (("judged", Q2, TUNE), ("plain", Q2, ""), ("draft", Q3, "")):
        (folder / "judgment" / f"{quarter}.toml").write_text(judgment)
        if quarter == Q3:  # so today's model is not the published round's
            (folder / "model.mod").write_text(MODEL.replace("0.4*pi(-1)", "0.2*pi(-1)"))
        run = round_runs(Project.read(folder), quarter)[0]
        rounds[name] = run
        warehouse.store_run(rounds[name].to_store())
    warehouse.decide(rounds["judged"].id, "publish")
    return project.location, rounds, evaluate(folder, "2023Q2", "2023Q3")


def cases(run, model, measure, variable="cpi", origin="2023Q2"):
    rows = run.tables["cases"].set_index(["model", "measure", "variable", "origin"]).sort_index()
    return rows.loc[[(model, measure, variable, origin)]].set_index("horizon").sort_index()


def test_a_bank_that_foresees_the_offices_figures_has_no_error(scored):
    *_, run = scored
    annual, years = (
        run.tables[name].query("variable == 'cpi'").set_index("model")
        for name in ("scores_annual", "scores_year")
    )
    assert annual.loc["bank", "horizon"].tolist() == list(range(1, 9))
    assert years.loc["years", "horizon"].tolist() == [1, 2]
    assert max(annual.loc["bank", "rmse"].max(), years.loc["years", "rmse"].max()) < 1e-9
    # Its years are derived on our adjusted past, so they are only close.
    np.testing.assert_allclose(cases(run, "bank", "year")["point"], YEARS[[2023, 2024]], atol=0.01)
    assert not {"bank", "years"} & set(run.tables["scores"]["model"])


def test_a_round_is_scored_as_printed_and_as_its_own_draft_without_judgment(scored):
    _, rounds, run = scored
    assert run.tables["rounds"][["origin", "run"]].to_numpy().tolist() == [["2023Q2", rounds["judged"].id]]
    errors = []
    for model, draft in (("round_published", "judged"), ("round_unjudged", "plain")):
        printed = wide(rounds[draft].tables["published"]).loc[Q2:, "pi4"]
        np.testing.assert_allclose(cases(run, model, "annual")["point"], printed, atol=1e-8)
        errors.append(abs(ANNUAL[Q2] - printed[Q2]))
    query = "rival == 'round_unjudged' and variable == 'cpi' and measure == 'annual' and horizon == 1"
    (row,) = run.tables["head_to_head"].query(query).itertuples()
    assert [row.rmse, row.rival_rmse] == pytest.approx(errors) and errors[0] > errors[1] + 1


def test_the_components_are_scored_as_a_round_prints_them(scored):
    _, rounds, run = scored
    leaves = ("goods", "services", "power")
    for model, table in (("components_top_down", "components"), ("components", "component_bottom_up")):
        printed = wide(rounds["draft"].tables[table], "component", "yoy").loc[Q3:]
        for leaf in leaves:
            leaf_cases = cases(run, model, "annual", leaf, "2023Q3")
            np.testing.assert_allclose(leaf_cases["point"], printed[leaf], atol=1e-8)
    pairs = run.tables["head_to_head"].query("model == 'components_top_down'")
    assert set(pairs["variable"]) == {"cpi", *leaves} and set(pairs["rival"]) == {
        "components",
        "near_term",
    }
    assert set(run.tables["scores"]["variable"]) == {"cpi", "gdp"}


def test_an_annual_rate_is_scored_as_the_office_would_print_it_from_the_rounds_months(scored):
    _, rounds, run = scored
    months = rounds["draft"].tables["monthly"].query("component == 'headline'")
    levels = months.groupby(pd.PeriodIndex(months["period"], freq="M").asfreq("Q"))["level"].mean()
    printed = 100 * levels.pct_change(4)[Q3 : Q3 + 3]
    for model in ("structural", "near_term"):
        annual = cases(run, model, "annual", "cpi", "2023Q3").head(4)
        np.testing.assert_allclose(annual["point"], printed, atol=1e-6)
        assert annual["pit"].notna().all()


def test_an_unpublished_quarter_is_our_estimate_and_not_its_outturn(scored):
    _, rounds, run = scored
    output = wide(rounds["draft"].tables["forecast"])["l_y"]
    assert abs(output[Q2] - 100 * np.log(simulate()[1]["gdp"][Q2])) > 0.01
    ar, structural = (cases(run, model, "annual", "gdp", "2023Q3") for model in ("ar", "structural"))
    np.testing.assert_allclose(structural["point"], 100 * np.expm1(output.diff(4)[Q3:] / 100), atol=1e-8)
    assert ar["crps"].isna().tolist() == [True] * 3 + [False] * 5


def test_the_report_warns_only_of_the_forecast_that_closed_before_us(scored):
    location, _, run = scored
    page = sections(RunView(run, location))
    (warning,) = (
        str(finding) for finding in stored_findings(Tables(run.tables)) if "closing day" in finding.text
    )
    assert "'bank' in 1 of 1 origins, by up to 13 days" in warning and "cutoff_day to 33" in warning
    names = [exhibit.name for section in page for exhibit in exhibits(section.blocks)]
    assert len(names) == len(set(names))
    assert {"outside_1_annual_cpi", "top_down_annual_components", "judgment_cpi"} <= set(names)


def test_a_replay_scores_the_rounds_that_stood_then(scored):
    location, rounds, run = scored
    location.warehouse.decide(rounds["plain"].id, "publish")
    assert replay(location, run)["agrees"].all()
