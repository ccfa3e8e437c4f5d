"""A preview against the round that it stands for."""

import io
import lzma
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tinyland as country
from drafting import JUDGMENT, QUARTER, computed_round, drafted, edit, store_round

import roundcast
from roundcast.flows.preview import Previewer
from roundcast.messages.errors import InputError
from roundcast.project.folder import Project
from roundcast.project.location import SETTINGS, Location
from roundcast.project.texts import FolderTexts
from roundcast.runs.files import write_files
from roundcast.runs.run import load_run
from roundcast.runs.tables.frames import wide
from roundcast.tasks.ingesting import ingest_sources

STANDING = "judgment/standing.toml"
HELD = "pi (near term)"  # under another model or a standing bound, other shocks carry the months


def table(kind, **keys):
    return f"[[{kind}]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


def from_suite(model):
    return (
        JUDGMENT,
        "",
        table("tune", variable="pi", shock="e_pi", series="cpi", transform="qoq", suite=model),
    )


# Each case has its edits, and the causes that a forecaster should be shown.
EDITS = {
    "judgment": (
        [
            (JUDGMENT, "[3.5,", "[4.0,"),
            (JUDGMENT, "", table("tune", variable="y_gap", start="T", values=[-2.0], std=0.2)),
            (JUDGMENT, "", table("tune", component="power", start="T+2", values=[8.0], reason="Tariff")),
            (STANDING, "", table("bound", variable="i", shock="e_i", lower=2.95)),
        ],
        {
            "i (2026Q3.toml, tune 1)",
            "y_gap (2026Q3.toml, tune 2)",
            "power (2026Q3.toml, tune 3)",
            "Bound (judgment/standing.toml, bound 1)",
            HELD,
        },
    ),
    "a dropped tune, a parameter and the horizon": (
        [
            (JUDGMENT, 'variable = "i"\nshock = "e_i"\nvalues = [3.5, 3.5]', 'shock = "e_y"\nvalues = [1.0]'),
            (SETTINGS, "", "[model.parameters]\ni_pi = 2.5\n[round]\nhorizon = 11"),
        ],
        {"i (was 2026Q3.toml, tune 1)", "e_y (2026Q3.toml, tune 1)", "i_pi 1.5 to 2.5", HELD},
    ),
    "the model and a parameter file": (
        [
            ("model.mod", "0.7*y_gap(-1)", "0.8*y_gap(-1)"),
            ("fit.toml", "", "i_pi = 2.0"),
            (SETTINGS, "[model.observe]", '[model]\nparameter_file = "fit.toml"\n[model.observe]'),
        ],
        {"i_pi 1.5 to 2 (fit.toml, model.mod)", HELD},
    ),
    "a stored forecast of the suite": ([from_suite("combination")], {"pi (2026Q3.toml, tune 2)"}),
    "a changed suite": (
        [from_suite("combination"), (SETTINGS, '"ar", draws', '"ar", lags = 1, draws')],
        {"pi (2026Q3.toml, tune 2)"},
    ),
    "preparation, and the suite on it": (
        [
            (SETTINGS, "outliers = false", 'outliers = false, arima = "(1 1 0)(0 1 1)"'),
            (SETTINGS, 'shock = "e_pi" }', 'shock = "e_pi", method = "ar" }'),
        ],
        {"pi (near term)", "The data for l_cpi", "Seasonal adjustment"},
    ),
    "a new series, and the near term": (
        [
            (SETTINGS, 'goods.drivers = ["oil"]', "goods.own_lags = [[1]]"),
            (SETTINGS, "[series]", "[series]\nreal_oil = { geometric = { oil = 1, cpi = -1 } }"),
            (SETTINGS, 'l_oil = { series = "oil"', 'l_oil = { series = "real_oil"'),
        ],
        {"The data for l_oil", "pi (near term)", "Regulated prices"},
    ),
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return drafted(tmp_path_factory.mktemp("preview") / "tinyland")


@pytest.fixture
def folder(original, tmp_path):
    return Path(shutil.copytree(original, tmp_path / "tinyland"))


@pytest.fixture(scope="module")
def watching(original):
    """One previewer for all the edits, as in a watch, so that whatever it keeps for too long shows."""
    return Previewer(Location.of(shutil.copytree(original, original.with_name("edited"))), "2026Q3")


def previewed(folder):
    return Previewer(Location.of(folder), "2026Q3")(FolderTexts(folder))


def ingest(folder):
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)


@pytest.mark.parametrize("case", EDITS)
def test_a_preview_is_the_round_s_forecast_and_its_causes_add_up(case, original, watching):
    (edits, causes), folder = EDITS[case], watching.location.root
    for name in (STANDING, "fit.toml"):
        (folder / name).unlink(missing_ok=True)
    for name in (SETTINGS, JUDGMENT, "model.mod"):
        shutil.copy(original / name, folder / name)
    for replacement in edits:
        edit(folder, *replacement)
    preview, real = watching(FolderTexts(folder)), computed_round(folder).tables
    pd.testing.assert_frame_equal(preview.forecast, real["forecast"], rtol=0, atol=1e-11)

    stored = watching.location.warehouse.load_run("2026Q3", ["published"]).tables["published"]
    new, old = (table.set_index(["variable", "period"])["value"] for table in (real["published"], stored))
    for name in ("pi4", "y_gap", "i"):
        parts, change = preview.by_edit(name, 20), (new - old)[name].dropna()["2026Q2":]
        np.testing.assert_allclose(parts.drop("Total").sum()[change.index], change, rtol=0, atol=1e-8)
        np.testing.assert_allclose(preview.by_edit(name, 2)[:-1].sum(), parts.loc["Total"], rtol=0, atol=1e-8)
    assert set(preview.by_edit("pi4", 20).index) == {*causes, "Total"}
    assert preview.outdated == ""
    warned = any("preparation of cpi" in finding.text for finding in preview.findings)
    assert warned == case.startswith("preparation")


def test_tunes_with_the_same_group_and_reason_are_told_apart(folder):
    words = {"group": "Desk", "reason": "Agreed"}
    tunes = [
        table("tune", component="power", start="T+2", values=[8.0], **words),
        table("tune", component="power", start="T+3", values=[4.0], **words),
        table("tune", variable="y_gap", start="T", values=[-2.0], std=0.2, **words),
        table("tune", variable="y_gap", start="T", values=[-1.0], std=0.4, **words),
    ]
    before = (folder / JUDGMENT).read_text()
    edit(folder, JUDGMENT, "", "".join(tunes))
    names = ["power ({}2026Q3.toml, tune 2)", "power ({}2026Q3.toml, tune 3)"]
    names += ["y_gap ({}2026Q3.toml, tune 4)", "y_gap ({}2026Q3.toml, tune 5)"]
    added = previewed(folder).by_edit("pi4", 20)
    assert set(added.index) == {"Total", *(name.format("") for name in names)}
    first_rise, second_rise = (added.loc[name.format("")] for name in names[:2])
    assert first_rise[str(QUARTER + 1)] > 0.1
    assert second_rise[str(QUARTER + 1)] == pytest.approx(0, abs=1e-9)

    store_round(folder)
    (folder / JUDGMENT).write_text(before)
    dropped = previewed(folder).by_edit("pi4", 20)
    assert set(dropped.index) == {"Total", *(name.format("was ") for name in names)}


def test_the_command_prints_what_export_does_and_neither_stores_nor_loads_what_a_round_needs(cli, folder):
    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = contents()
    edit(folder, JUDGMENT, "", "# only a comment")
    command = [sys.executable, "-X", "importtime", "-m", "roundcast", "-p", folder, "preview", "2026q3"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=folder.parent)
    exported = cli("-p", folder, "export", "2026Q3").table
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.stdout)), exported, rtol=0, atol=1e-11)
    said = [line for line in done.stderr.splitlines() if not line.startswith("import time")]
    assert said[-1].startswith("Nothing moved against run")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in loaded
    assert not loaded & {"prefect", "matplotlib", "statsmodels", "scipy.stats", "scipy.optimize", "jinja2"}
    assert {path for path, _ in contents().items() ^ before.items()} == {folder / JUDGMENT}


def test_the_terminal_is_told_what_moved_or_what_is_wrong(cli, folder):
    edit(folder, JUDGMENT, "[3.5,", "[4.25,")
    rows = [line.split() for line in cli("-p", folder, "preview", "2026Q3").err.splitlines()]
    assert ["Policy", "rate,", "%", "0.00", "0.75", "0.00"] in [row[:6] for row in rows]
    assert ["i", "(2026Q3.toml,", "tune", "1)", "0.00", "0.75"] in [row[:6] for row in rows]
    edit(folder, JUDGMENT, '"i"', '"rate"')
    for quarter, flags, fault in [
        ("2026Q3", [], "tune 1: the model has no variable 'rate'"),
        ("2026Q4", [], "Run 'roundcast round 2026Q4' first"),
        ("2026Q4", ["--watch"], "Run 'roundcast round 2026Q4' first"),
        ("soon", [], "is not a quarter"),
    ]:
        result = cli("-p", folder, "preview", quarter, *flags)
        assert (result.code, result.out, fault in result.err) == (2, "", True)


def test_nothing_is_estimated_again_that_the_run_holds(folder, monkeypatch):
    monkeypatch.setattr("roundcast.models.preparation.seasonal._decompose", None)
    monkeypatch.setattr("roundcast.flows.preview.suite_for", None)
    edit(folder, *from_suite("ar"))
    edit(folder, SETTINGS, "[groups]", "[groups]\nPolicy = ['i']")
    assert (roundcast.open_project(folder).preview("2026Q3").paths.loc["2027Q1":, "e_pi"] != 0).all()


def test_new_data_are_told_of_from_the_disk_to_their_withdrawal(folder):
    previewer, warehouse = Previewer(Location.of(folder), "2026Q3"), Location.of(folder).warehouse

    def told():
        preview = previewer(FolderTexts(folder))
        assert not preview.moved
        return preview.outdated

    def deliver(name, vintage, value):
        (folder / "data" / name).write_text(f"series,period,vintage,value\ngdp,2026Q2,{vintage},{value}\n")

    assert told() == ""
    deliver("late.csv", "2026-08-16", 141)
    assert "data/late.csv holds what has not been ingested" in told()
    ingest(folder)
    assert told() == ""  # a day after the cutoff
    deliver("early.csv", "2026-08-15", 140)
    ingest(folder)
    assert "ingests have changed gdp." in told()
    second = store_round(folder)
    assert told() == ""
    warehouse.withdraw_ingest(3, "a slip")
    assert "saw ingest 3, which is withdrawn (a slip)" in told()
    (folder / "data" / "early.csv").unlink()
    warehouse.decide(second, "withdraw", "bad data")
    assert told() == ""
    warehouse.decide("2026Q3", "withdraw", "bad too")
    with pytest.raises(InputError, match="has only withdrawn runs"):
        told()


def test_another_cutoff_is_told_of_unless_the_run_chose_its_own(folder):
    edit(folder, SETTINGS, "", "[round]\ncutoff_day = 60")
    assert "would now close its data on 2026-08-29, not 2026-08-15" in previewed(folder).outdated
    store_round(folder, date(2026, 8, 3))
    preview = previewed(folder)
    assert (preview.outdated, preview.moved) == ("", False)
    assert str(preview.findings[-1]) == (
        "The preview keeps the run's --as-of 2026-08-03. Without it a round takes 2026-08-29."
    )


def test_a_series_that_came_in_after_the_run_needs_a_round(folder):
    country.simulate()[0][["oil"]].rename(columns={"oil": "brent"}).to_csv(folder / "data" / "brent.csv")
    edit(folder, SETTINGS, "oil = { lag", 'oil = { code = "brent", lag')
    ingest(folder)
    with pytest.raises(
        InputError, match=r"(?s)'brent' has no observations.*changed brent. Run the round again"
    ):
        previewed(folder)


@pytest.mark.parametrize("release", ["format_1", "format_2"])
def test_a_run_of_an_earlier_release_is_previewed_as_it_was_stored(release, tmp_path):
    packed = Path(__file__).parents[1] / "warehouse" / release / "warehouse.duckdb.xz"
    (tmp_path / ".roundcast").mkdir()
    Location(tmp_path).warehouse.path.write_bytes(lzma.decompress(packed.read_bytes()))
    run = load_run(Location(tmp_path), f"{QUARTER}@latest")
    write_files(run, tmp_path)
    preview, stored = previewed(tmp_path), wide(run.tables["published"])
    pd.testing.assert_frame_equal(preview.old, stored[preview.old.columns], rtol=0, atol=1e-8)
    causes = preview.by_edit("pi4", 20)  # today's monthly model is not that release's
    np.testing.assert_allclose(causes.loc["Total"], preview.difference["pi4"], rtol=0, atol=1e-8)
