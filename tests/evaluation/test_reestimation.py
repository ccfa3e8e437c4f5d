from datetime import date

import numpy as np
import pandas as pd
import pytest
from drafting import estimate_run
from evaluating import evaluate, small_project
from tinyland import SETTINGS, simulate

from roundcast.messages.errors import InputError
from roundcast.messages.findings import of_severity
from roundcast.project.adopted import seen_beyond
from roundcast.project.folder import Project
from roundcast.reports.pages.evaluation import contents as evaluation
from roundcast.reports.pages.view import RunView
from roundcast.runs.tables.findings import stored_findings
from roundcast.runs.tables.schema import Tables
from roundcast.tasks.caching.store import Cache
from roundcast.tasks.workers import Workers

pytestmark = pytest.mark.slow
PRIORS = """reestimate = 2
[estimation.priors]
"stderr e_y" = { shape = "inv_gamma", mean = 0.5, std = 0.5 }
"""
PRIORS_ALONE = PRIORS.removeprefix("reestimate = 2\n")
LATER_PRIOR = '[[estimation.property]]\nsmoothed = "y_gap"\nperiod = "2024Q2"\nmean = 9\nstd = 0.1\n'
ADOPTED = ("[model.observe]", '[model]\nparameter_file = "late.toml"\n[model.observe]')
LEAN = (SETTINGS[SETTINGS.index("[monthly]") : SETTINGS.index("targets =")], "[suite]\nhorizon = 1\n")


def project(folder, more="", **replacements):
    small_project(folder, PRIORS + more, lean=LEAN, **replacements)
    (folder / "judgment" / "standing.toml").write_text(scaled("2020Q2"))
    return folder


def scaled(quarter):
    return f'[[tune]]\nshock = "e_y"\nstart = "{quarter}"\nscale = 10\n'


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("plain") / "project")
    workers = Workers(Cache(folder / "cache"), 1)
    return folder, evaluate(folder, "2023Q4", "2024Q2", workers=workers), workers


def test_nothing_that_came_later_moves_an_estimate_or_a_forecast(plain, tmp_path):
    """Not data, standing judgment or priors on later quarters, and not estimates that were adopted since."""
    folder = project(tmp_path / "changed", LATER_PRIOR, adopted=ADOPTED)
    (folder / "late.toml").write_text("# Estimated on 2010Q1 to 2026Q2\nstd_e_y = 3.0\ni_pi = 2.5\n")
    (folder / "judgment" / "standing.toml").write_text(scaled("2020Q2") + scaled("2024Q1"))
    for frame, name in zip(simulate(), ("monthly", "quarterly"), strict=True):
        later = frame.index.end_time > pd.Timestamp("2024-02-15")
        frame.mul(np.where(later, 1.05, 1), axis=0).to_csv(folder / "data" / f"{name}.csv")
    old, new = plain[1].tables, evaluate(folder, "2023Q4", "2024Q2").tables
    for name in ("estimates_by_origin", "hairs"):
        pd.testing.assert_frame_equal(
            *(tables[name].query("origin <= '2024Q1'") for tables in (old, new)), check_exact=True
        )
    assert not np.allclose(*(tables["hairs"].query("origin == '2024Q2'")["value"] for tables in (old, new)))
    assert "late.toml" in seen_beyond(Project.read(folder), pd.Period("2026Q2"))
    assert not seen_beyond(Project.read(folder), pd.Period("2026Q3"))


def test_an_origin_forecasts_with_the_latest_estimate_which_is_that_of_its_cutoff(plain, tmp_path):
    folder, run, _ = plain
    modes = run.tables["estimates_by_origin"].set_index("origin")["mode"]
    assert list(modes.index) == ["2023Q4", "2024Q1"]
    alone = estimate_run(Project.read(folder), date(2024, 2, 15), 0)
    assert modes["2024Q1"] == pytest.approx(alone.tables["estimates"]["mode"].item(), abs=1e-9)

    by_hand = f"[model.parameters]\nstd_e_y = {float(modes['2024Q1'])!r}\n[model.observe]"
    fixed = project(tmp_path / "fixed", values=("[model.observe]", by_hand))
    settings = fixed / "roundcast.toml"
    settings.write_text(settings.read_text().replace("reestimate = 2", ""))
    hairs = run.tables["hairs"].query("origin == '2024Q2'").reset_index(drop=True)
    pd.testing.assert_frame_equal(hairs, evaluate(fixed, "2024Q2", "2024Q2").tables["hairs"], atol=1e-10)


def test_a_span_that_starts_elsewhere_finds_its_estimates_in_the_cache(plain, monkeypatch):
    folder, _, workers = plain
    monkeypatch.setattr("roundcast.evaluation.reestimation.estimate", None)
    assert evaluate(folder, "2024Q1", "2024Q2", workers=workers).facts.computed == []


def test_a_failed_estimation_is_reported_and_nothing_stands_in_for_it(tmp_path):
    folder = project(tmp_path / "project", '[estimation]\nstart = "2025Q1"\n')
    run = evaluate(folder, "2024Q2", "2024Q2")
    assert set(run.tables["points"]["model"]) & {"structural", "ar"} == {"ar"}
    assert "estimation in 2024Q2 failed" in run.tables["failures"].set_index("model").message["structural"]
    assert any(
        "estimation failed in 2024Q2" in finding.text
        for finding in of_severity(stored_findings(Tables(run.tables)), "warning")
    )


def test_there_must_be_something_to_estimate(tmp_path):
    with pytest.raises(InputError, match=r"estimation\.priors"):
        evaluate(small_project(tmp_path / "project", "reestimate = 4"), "2024Q2", "2024Q2")


def adopted(folder, more="", sample="2010Q1 to 2026Q2", priors=PRIORS_ALONE):
    small_project(folder, more + priors, lean=LEAN, adopted=ADOPTED)
    (folder / "judgment" / "standing.toml").write_text(scaled("2020Q2"))
    (folder / "late.toml").write_text(f"# Estimated on {sample}\nstd_e_y = 3.0\n")
    return evaluate(folder, "2024Q1", "2024Q1")


def test_by_default_estimates_that_saw_the_outturns_are_made_again(plain, tmp_path):
    run = adopted(tmp_path)
    assert (run.name, run.facts.in_sample, run.facts.mode) == ("evaluation", False, "pseudo real time")
    expected = plain[1].tables["hairs"].query("origin == '2024Q1'").reset_index(drop=True)
    pd.testing.assert_frame_equal(run.tables["hairs"], expected)


def test_estimates_from_before_the_first_origin_are_used_as_they_are(tmp_path):
    run = adopted(tmp_path, sample="2010Q1 to 2023Q4")
    assert (run.name, run.facts.in_sample, run.facts.reestimate) == ("evaluation", False, 0)


@pytest.mark.parametrize("why", [{"more": "reestimate = 0\n"}, {"priors": ""}])
def test_estimates_that_saw_the_outturns_and_stay_make_the_run_in_sample(tmp_path, why):
    run, location = adopted(tmp_path, **why), Project.read(tmp_path).location
    assert run.name == "evaluation-in-sample" and set(run.tables["scores"]["mode"]) == {"in sample"}
    [warning] = of_severity(stored_findings(Tables(run.tables)), "warning")
    assert warning.subject == "late.toml" and "in sample" in warning.text
    location.warehouse.store_run((stored := run).to_store())
    assert not location.warehouse.evaluations()
    summary = evaluation.sections(RunView(stored, location))[0].blocks
    assert any("were estimated on later data" in getattr(block, "text", "") for block in summary)
