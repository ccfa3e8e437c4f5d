"""The table that opens a round, the names of its models, and the team's own paragraphs, on real runs."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pandas as pd
import pytest
import tinyland as country

import roundcast
from roundcast.models.timeseries.suite import Suite
from roundcast.project.commentary import SECTIONS
from roundcast.project.location import Location
from roundcast.reports.pages import contents, findings, near_term, outlook, suite, years
from roundcast.reports.pages.names import estimated, model_names, model_property
from roundcast.reports.pages.view import RunView
from roundcast.reports.standing import notes
from roundcast.runs.earlier import last_published
from roundcast.runs.run import load_run
from roundcast.runs.stored_tunes import with_places
from roundcast.runs.tables.findings import FINDINGS
from roundcast.runs.tables.tunes import TUNES
from roundcast.warehouse.runs import new_run_id


def view(folder, name="2026Q3", **tables):
    run = load_run(location := Location.of(folder), name)
    kept = {name: table for name, table in (run.tables | tables).items() if table is not None}
    return RunView(replace(run, tables=kept), location)


def test_the_brackets_hold_what_the_earlier_round_printed(_tinyland_with_rounds):
    new, old, first = (years.table(view(_tinyland_with_rounds, x)) for x in ("2026Q3", "2026Q2", "2025Q1"))
    assert list(new.beside) == ["2025", "2026", "2027", "2025Q4", "2026Q4", "2027Q4"]
    np.testing.assert_array_equal(new.data[list(new.beside.values())], old.data[list(new.beside)])
    assert new.unit == "In brackets: round 2026Q2, a draft that had not been published"
    assert "The forecast ends in 2028Q2, so 2028 is left out." in new.note
    assert "Round 2025Q1 did not reach the end of 2027." in old.note and "2027" not in old.beside
    assert not first.beside and "no earlier round" in first.note


def test_a_rate_and_a_target_keep_their_quarter_points(_tinyland_with_rounds):
    tables = view(_tinyland_with_rounds).run.tables
    flat = {name: tables[name].assign(value=2.25) for name in ("published", "target")}
    results = view(_tinyland_with_rounds, **flat)
    inflation, rate = (message.text for message in outlook.messages(results))
    assert "at 2.3% in 2027Q2" in inflation and "the 2.25% target" in inflation
    assert "at 2.25% in 2027Q2" in rate and outlook.forecast_table(results).cells()[-1] == [
        "2.3",
        "2.3",
        "2.25",
    ]


@pytest.mark.parametrize(
    ("entry", "tune", "reason"),
    [
        ({}, {}, ""),
        ({}, {"std": 0.5}, ", as it weighs the monthly forecast against the model's own"),
        ({}, {"layer": "judgment"}, ", with judgment"),
        (
            {"series": "goods"},
            {},
            ", as it does not start from this monthly forecast, but from that of Goods",
        ),
        ({"method": "ar"}, {}, ", as it does not start from this monthly forecast"),
    ],
)
def test_the_near_term_says_why_the_projection_differs(_tinyland_with_rounds, entry, tune, reason):
    stored = view(_tinyland_with_rounds).run
    outside = partial(view, _tinyland_with_rounds, monthly_items=None)  # as if the series were in no basket
    assert "The projection has" not in near_term.section(outside()).blocks[0].text
    tunes = with_places(stored, TUNES).drop(columns="place").assign(**tune)
    results = outside(near_term=stored.tables["near_term"].assign(value=9.0), tunes=tunes)
    places = results.run.facts.places["tunes"]
    places[:] = [replace(place, layer=layer) for place, layer in zip(places, tunes["layer"], strict=True)]
    results.settings.near_term["pi"] = results.settings.near_term["pi"].model_copy(update=entry)
    said = re.search(r"The projection has -?[\d.]+%(.*?)\. Past", near_term.section(results).blocks[0].text)
    assert said[1] == reason


def test_many_notes_are_folded(_tinyland_with_rounds):
    notes = FINDINGS.rows(("note", f"Series {number}", "it is stale.", "") for number in range(30))
    few, many = (
        findings.notes(view(_tinyland_with_rounds, findings=shown)).blocks for shown in (notes[:3], notes)
    )
    assert list(few[0].data["Note"]) == ["It is stale."] * 3
    assert many[0].title == "30 notes" and len(many[0].blocks[0].data) == 30


def test_the_last_published_round_is_found_past_drafts_and_withdrawals(rounds, cli):
    warehouse = Location.of(rounds).warehouse

    def against(quarter="2026Q3"):
        earlier = last_published(warehouse.register(), pd.Period(quarter))
        return earlier and (earlier.id, earlier.published, earlier.passed)

    def decide(*words):
        assert (result := cli("-p", rounds, *words, "--reason", "Test")).code == 0, result.err

    early, first = (warehouse.load_run(name, []) for name in ("2025Q1", "2026Q2"))
    assert against("2025Q1") is None
    assert against("2026Q1") == (early.id, False, {})
    assert against() == (first.id, False, {})
    decide("publish", "2025Q1")
    assert against() == (early.id, True, {"2026Q2": "draft"})
    decide("withdraw", "2026Q2")
    assert against() == (early.id, True, {"2026Q2": "withdrawn"})
    register = warehouse.register()
    assert "a run of 2026Q2 that is now withdrawn" in notes(register, register["2026Q3"])[-1].text
    warehouse.store_run(
        second := replace(warehouse.load_run(early.id), id=new_run_id(), created=datetime.now(UTC))
    )
    assert against()[0] == early.id
    decide("publish", second.id)
    assert against()[0] == second.id


@pytest.mark.usefixtures("no_scenarios")
def test_a_round_keeps_its_paragraphs_and_its_growth_is_that_of_the_data(rounds, cli):
    model = country.MODEL.replace(" pi_oil;", " pi_oil g4;", 1).replace("end;", "g4 = l_y - l_y(-4); end;", 1)
    (rounds / "model.mod").write_text(model)
    settings = country.SETTINGS.replace('table = ["y_gap"]', 'table = ["g4"]')
    (rounds / "roundcast.toml").write_text(
        settings.replace("{ pi4 =", '{ g4.print = "percent_change", pi4 =')
    )
    (file := rounds / "commentary" / "2026Q3.md").parent.mkdir()
    for words in ("First thoughts", "Second thoughts"):
        file.write_text(f"{words}\n\n# Risks\nOn <oil>.\n\n# Factors\nNone are used.")
        assert (result := cli("-p", rounds, "round", "2026Q3")).code == 0, result.err
    stages = view(rounds).run.facts.stages
    assert all(stage.cached for stage in stages if stage.key) and any(stage.key for stage in stages)

    file.write_text("Third thoughts")
    (page := rounds / "reports" / "2026Q3.html").unlink()
    assert cli("-p", rounds, "report", "2026Q3").code == 0
    text = page.read_text(encoding="utf-8")
    marks = [
        "</span> Summary",
        "by year",
        "projected at",
        "<p>Second thoughts",
        "2</span> Risks",
        "On &lt;oil",
    ]
    places = [text.index(mark) for mark in [*marks, "</span> Factors", "None are used"]]
    assert places == sorted(places) and "Third" not in text
    assert cli("-p", rounds, "lineage", "2026Q3", "--file", "commentary/2026Q3.md").out.startswith("Second")

    gdp = country.simulate()[1]["gdp"]
    table = roundcast.open_project(rounds).run("2026Q3").table("years").set_index("Variable")
    assert table.loc["g4", "2025"] == pytest.approx(
        100 * (gdp["2025"].sum() / gdp["2024"].sum() - 1), abs=1e-8
    )
    assert table.loc["g4", "2025Q4"] == pytest.approx(100 * (gdp["2025Q4"] / gdp["2024Q4"] - 1), abs=1e-8)
    assert "g4 was not in that round&#39;s table" in text


def test_every_section_of_a_round_can_take_paragraphs(_tinyland_with_rounds):
    titles = [section.title for section in contents._round(view(_tinyland_with_rounds)) if section.title]
    assert tuple(titles) == SECTIONS


def test_models_are_named_in_words_and_told_apart():
    models = {
        "a": {"kind": "var", "series": ["u"]},
        "b": {"kind": "var", "series": ["u"], "lags": 2},
        "c": {"kind": "var", "series": ["u", "i"]},
        "d": {"kind": "direct", "factors": 2},
        "e": {"kind": "mean"},
        "f": {"kind": "mean", "draws": 500},
        "wage_curve": {"kind": "plugin", "path": "own:Model"},
        "h": {"kind": "plugin", "path": "own:Model", "description": "Survey model"},
    }
    names = model_names(Suite.model_validate({"models": models}).models, {"u": "Jobs", "i": "Rates"}.get)
    assert [names[name] for name in models] == [
        "VAR with Jobs, 1 lag",
        "VAR with Jobs, 2 lags",
        "VAR with Jobs and Rates",
        "Direct regression on 2 factors",
        "Recent mean (e)",
        "Recent mean (f)",
        "Wage curve",
        "Survey model",
    ]


def test_an_estimate_speaks_of_what_the_model_describes():
    words = {"e": "Demand shock", "i": "Policy rate", "its": "No word of the sentence"}
    assert [estimated(name, words) for name in ("stderr e", "corr e, u", "stderr u", "rho")] == [
        "Size of Demand shock",
        "Correlation of Demand shock and u",
        "stderr u",
        "rho",
    ]
    assert model_property("response of i to e at its peak", words) == (
        "Response of Policy rate to Demand shock at its peak"
    )


def test_a_spike_that_differs_by_target_says_whose_it_is(_tinyland_with_rounds):
    rows = pd.DataFrame(
        {
            "model": "combination",
            "variable": ["A", "B"] * 2,
            "series": ["F1", "F1", "X", "X"],
            "period": "2020Q2",
        }
    ).assign(value=9.0, used=[2.0, 3.0, 4.0, 4.0])
    [table] = suite.clipped_table(view(_tinyland_with_rounds), rows)
    assert list(table.data["Models"]) == ["Combination for A", "Combination for B", "Combination"]


def test_a_monthly_rate_says_whether_it_is_adjusted(_tinyland_with_rounds):
    results = view(_tinyland_with_rounds)
    name, options = next(iter(results.project.series.items()))
    for adjust, unit in (("none", "% m/m"), ("x13", "% m/m, seasonally adjusted")):
        results.project.series[name] = options.model_copy(update={"adjust": adjust})
        assert results.monthly_unit([name, "undescribed"]) == unit
