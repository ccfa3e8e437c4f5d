"""Tunes on a year's average of a model variable, against the figures that a round prints."""

import shutil

import numpy as np
import pytest
from drafting import JUDGMENT, QUARTER, edit, round_runs, with_texts
from judging import Country, said, tune
from tinyland import write_project

from roundcast.messages.errors import InputError
from roundcast.project.folder import Project
from roundcast.reports.pages import judgment
from roundcast.reports.pages.view import RunView
from roundcast.tasks.ingesting import ingest_sources

PRINTED = 'units = "printed"\n'
FLOOR = '[[bound]]\nvariable = "i"\nshock = "e_i"\nlower = 1.0\n'


def on(variable, start, *values, **keys):
    return tune(variable, start, *values, subject="variable", **keys)


def rate(start, *values, **keys):
    return on("i", start, *values, shock='"e_i"', **keys)


def in_year(result, name, year):
    return result.paths.loc[f"{year}Q1" : f"{year}Q4", name].to_numpy()


def made(folder, *edits):
    shutil.rmtree(write_project(folder) / "scenarios")
    for old, new in edits:
        edit(folder, "model.mod", old, new)
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    return Country(folder)


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return made(tmp_path_factory.mktemp("years") / "tinyland")


def test_the_table_of_years_prints_what_was_typed(country):
    text = PRINTED + rate("2026", 3.1, 4.0) + on("pi4", "2026", 2.4, 3.0, shock='"e_pi"')
    text += '[[tune]]\nvariable = "y_gap"\nstart = 2027\nvalues = [-1]\n'
    [run] = round_runs(with_texts(country.folder, {JUDGMENT: text}), QUARTER)
    years = run.tables["calendar_years"].set_index(["variable", "year"])
    typed = {("i", 2026): 3.1, ("i", 2027): 4, ("pi4", 2026): 2.4, ("pi4", 2027): 3, ("y_gap", 2027): -1}
    np.testing.assert_allclose(years.loc[list(typed), "average"], list(typed.values()), atol=1e-8)
    assert years.loc[("pi4", 2027), "method"] == "level"
    blocks = judgment.section(RunView(run, Project.read(country.folder).location)).blocks
    [table] = (block for block in blocks if getattr(block, "name", "") == "judgment")
    assert table.data["Set to"].str.contains("3.10, 4.00% on average in 2026 to 2027, giving").any()


def test_a_later_year_of_headline_builds_on_the_models_year_before(country):
    text = tune("headline", "2027", 4.0) + on("y_gap", "T+1", -5.0, shock='"e_y"', allow_large_shock="true")
    [run] = round_runs(with_texts(country.folder, {JUDGMENT: text}), QUARTER)
    years = run.tables["calendar_years"].set_index(["variable", "year"])
    assert years.loc[("pi4", 2027), "average"] == pytest.approx(4, abs=1e-6)


def test_the_free_quarters_take_equal_shocks(country):
    result = country.run(rate("2027", 5.0) + rate("2027Q2", 4.0))
    shocks = in_year(result, "e_i", 2027)
    assert in_year(result, "i", 2027).mean() == pytest.approx(5)
    assert in_year(result, "i", 2027)[1] == pytest.approx(4)
    np.testing.assert_allclose(shocks[[2, 3]], shocks[0], atol=1e-8)


def test_without_a_shock_no_other_path_with_that_mean_is_likelier(country):
    def unlikeliness(result):
        model = result.projection.model
        sizes = {name: std for name, std in zip(model.shocks, model.shock_std, strict=True) if std}
        added = (result.paths - untuned.paths).loc[QUARTER:, list(sizes)].drop(columns="e_oil")
        return ((added / [sizes[name] for name in added]) ** 2).to_numpy().sum()

    shocks = '["e_y", "e_i"]'
    untuned, result = country.run(), country.run(on("y_gap", "2027", 1.0, shocks=shocks))
    path = in_year(result, "y_gap", 2027)
    assert path.mean() == pytest.approx(1)
    for tilt in (0.1, -0.1):
        tilted = (path + tilt * np.array([-1, 0, 0, 1])).tolist()
        other = country.run(on("y_gap", "2027Q1", *tilted, shocks=shocks))
        assert unlikeliness(other) > unlikeliness(result)


def test_a_floor_holds_in_each_quarter_of_a_tuned_year(country):
    path = in_year(country.run(FLOOR + rate("2027", 1.1)), "i", 2027)
    assert path.mean() == pytest.approx(1.1)
    assert path.min() == pytest.approx(1.0)
    with pytest.raises(InputError, match=r"tune 1: .*against any bound"):
        country.run(FLOOR + rate("2027", 0.9))


def test_a_scenario_replaces_or_adds_to_the_baselines_year(country):
    baseline = rate("2027", 4.0)
    assert in_year(country.run(baseline, rate("2027", 3.0)), "i", 2027).mean() == pytest.approx(3)
    added = country.run(baseline, rate("2027", 0.5, relative="true") + on("y_gap", "2027Q1", 2.0))
    assert in_year(added, "i", 2027).mean() == pytest.approx(4.5)


def test_a_nonlinear_model_meets_the_year(tmp_path):
    country = made(tmp_path / "tinyland", ("model(linear)", "model"), ("+ e_pi", "+ 0.05*y_gap^2 + e_pi"))
    result = country.run(
        PRINTED + on("pi4", "2027", 3.5, shock='"e_pi"', anticipated="true") + rate("2027", 5.0)
    )
    assert result.projection.model.exact.nonlinear
    levels = [np.exp(in_year(result, "l_cpi", year) / 100).sum() for year in (2026, 2027)]
    assert 100 * (levels[1] / levels[0] - 1) == pytest.approx(3.5, abs=0.01)  # the index is adjusted
    assert in_year(result, "i", 2027).mean() == pytest.approx(5)


def test_a_year_with_no_free_quarter_is_idle(country):
    assert "no effect in 2025" in said(country.run(rate("2025", 4.0)), "stop")
    assert "no effect in 2027" in said(country.run(rate("2027", 4.0) + rate("2027Q1", 1, 2, 3, 4)), "warning")


def test_an_absurd_year_is_stopped_in_its_own_terms(country):
    assert "400% for 'i' in 2028 needs a shock" in said(country.run(rate("2027", 4.0, 400.0)), "stop")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"judgment": rate("2027", 4.0) + rate("2027", 5.0)}, "contradict each other"),
        ({"judgment": rate("2027", 4.0, std=0.5)}, "a variable and plain values"),
        ({"standing": rate("2027", 4.0)}, "a named year counts only as history"),
    ],
)
def test_a_slip_is_named(country, files, words):
    with pytest.raises(InputError, match=words):
        country.run(**files)
