"""What the runs of formats 1 and 2 did not record, the migration records for them."""

import json
import lzma
from pathlib import Path

import duckdb
import pytest
from drafting import JUDGMENT, drafted, edit, store_round

import roundcast as rc
from roundcast.flows.replay import replay
from roundcast.messages.errors import InputError
from roundcast.models.judgment.tunes import Place
from roundcast.project.location import Location
from roundcast.runs.run import load_run
from roundcast.runs.stored_tunes import with_places
from roundcast.runs.tables.tunes import TUNES
from roundcast.warehouse.migrations.stored_lineage import complete_lineage


def unpacked(folder, version):
    location = Location(folder / f"format_{version}")
    location.state.mkdir(parents=True)
    packed = Path(__file__).parent / f"format_{version}" / "warehouse.duckdb.xz"
    location.warehouse.path.write_bytes(lzma.decompress(packed.read_bytes()))
    return location


def edit_lineages(location, edit):
    """Before the warehouse is first opened, and so before it is migrated."""
    with duckdb.connect(location.warehouse.path) as db:
        for run_id, stored in db.execute("SELECT id, lineage FROM runs").fetchall():
            db.execute(
                "UPDATE runs SET lineage = ? WHERE id = ?", [json.dumps(edit(json.loads(stored))), run_id]
            )


@pytest.mark.parametrize("version", [1, 2])
def test_old_tunes_get_their_file_number_and_layer(tmp_path, version):
    run = load_run(unpacked(tmp_path, version), "2026Q3/oil")
    tunes = with_places(run, TUNES)
    assert set(tunes["place"]) == {
        Place("roundcast.toml", "near_term.pi", layer="near_term"),
        Place("roundcast.toml", "near_term.l_oil", layer="near_term"),
        Place("judgment/2026Q3.toml", "tune", 1),
        Place("scenarios/oil.toml", "tune", 1, "scenario"),
    }
    assert [place.label for place in tunes["place"]] == list(tunes["label"])


def test_the_places_of_parts_and_bounds_are_found_again_from_the_tables(tmp_path):
    folder = drafted(tmp_path / "tinyland")
    edit(folder, JUDGMENT, "", '[[tune]]\ncomponent = "power"\nvalues = [8.0, 4.0]')
    edit(folder, JUDGMENT, "", '[[bound]]\nvariable = "i"\nshock = "e_i"\nlower = 0.0')
    run_id, location = store_round(folder), Location.of(folder)
    recorded = location.warehouse.load_run(run_id, []).lineage["places"]
    assert recorded["tune_parts"] and recorded["bounds"]
    for place in recorded["tunes"]:  # the old formats had no held shocks
        place["layer"] = place["layer"].replace("held", "near_term")
    edit_lineages(location, lambda lineage: {key: lineage[key] for key in lineage if key != "places"})
    with duckdb.connect(location.warehouse.path) as db:
        complete_lineage(db)
    assert location.warehouse.load_run(run_id, []).lineage["places"] == recorded


@pytest.mark.parametrize(("recorded", "followed"), [(True, 0), (False, 1)])
def test_a_draft_follows_what_it_recorded_or_else_the_draft_before_it(tmp_path, recorded, followed):
    location = unpacked(tmp_path, 2)
    if not recorded:
        edit_lineages(location, lambda lineage: {key: lineage[key] for key in lineage if key != "follows"})
    drafts = [entry.id for entry in location.warehouse.register().drafts("2026Q3")]
    follows = [run.lineage["follows"] for run in location.warehouse.load_runs(drafts, [])]
    assert follows == [None, drafts[0], drafts[followed]]


def test_the_fan_rested_on_the_track_record_and_in_sample_meant_the_actual_paths(tmp_path):
    location = unpacked(tmp_path, 1)
    edit_lineages(location, lambda lineage: lineage | {"in_sample": True})
    evaluation = location.warehouse.load_run("evaluation", [])
    assert evaluation.lineage["actual_paths"]
    for name in ("2026Q3", "2026Q3/oil"):
        assert location.warehouse.load_run(name, []).lineage["fan_record"] == evaluation.id


def test_the_pages_of_format_1_show_what_its_runs_stored(tmp_path, cli):
    folder = unpacked(tmp_path, 1).root
    for name in ("2026Q3", "2026Q3/oil", "evaluation"):
        assert cli("-p", folder, "report", name).code == 0
    run = rc.open_project(folder).run("2026Q3")
    assert len(run.table("forecast"))
    with pytest.raises(InputError, match="years"):
        run.table("years")


@pytest.mark.parametrize(
    ("name", "same", "bettered"), [("2026Q3", "variables", "forecast"), ("evaluation", "outside", "scores")]
)
def test_a_replay_names_the_tables_that_the_code_has_changed_since(tmp_path, name, same, bettered):
    location = unpacked(tmp_path, 1)
    agrees = replay(location, load_run(location, name)).set_index("table")["agrees"]
    assert agrees[same] and not agrees[bettered]


def test_outside_forecasts_of_format_1_keep_their_figures_and_are_of_quarters(tmp_path, cli):
    location = unpacked(tmp_path, 1)
    with duckdb.connect(location.warehouse.path) as db:
        db.execute("""
            INSERT INTO results.outside BY NAME
            SELECT * REPLACE ('survey' AS model, row_number() OVER (ORDER BY run_row) - 1 AS run_row), 'abc' AS sha256
            FROM results.points WHERE model = 'structural' AND variable = 'cpi'
        """)
        before = db.sql("SELECT * EXCLUDE (run_id, run_row) FROM results.outside ORDER BY run_row").df()
    run = load_run(location, "evaluation")
    outside = run.tables["outside"]
    assert len(before) and outside[list(before)].to_numpy().tolist() == before.to_numpy().tolist()
    assert set(outside["measure"]) == {"quarter"} and outside["closed"].isna().all()
    assert cli("-p", location.root, "report", "evaluation").code == 0
    assert replay(location, run).set_index("table")["agrees"]["outside"]
