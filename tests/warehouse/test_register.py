"""What a name means, as runs are stored, published and withdrawn."""

import getpass
from dataclasses import replace
from datetime import date

import duckdb
import pytest
from store_samples import run, table

from roundcast.messages.errors import InputError
from roundcast.warehouse.authors import author
from roundcast.warehouse.register import checked_label
from roundcast.warehouse.store import Warehouse


@pytest.fixture
def warehouse(tmp_path):
    """Three drafts, each with a scenario and a monitor run, and a comparison of the first with the last round."""
    warehouse = Warehouse(tmp_path / "warehouse.duckdb")
    runs = [replace(run("2026Q2"), id="last")]
    for label in "abc":
        runs.append(replace(run(), id=label, label=label))
        on_it = {"parents": (label,), "author": "desk", "as_of": date(2026, 9, 1)}
        runs.append(replace(run("2026Q3/oil"), id=f"{label}-oil", kind="scenario", **on_it))
        runs.append(replace(run("2026Q3@2026-09-01"), id=f"{label}-news", kind="monitor", **on_it))
    runs.append(replace(run("2026Q2..2026Q3"), id="change", kind="comparison", parents=("last", "a")))
    warehouse.store_run(*runs)
    return warehouse


def meant(warehouse):
    register = warehouse.register()
    names = ("2026Q3", "2026Q3/oil", "2026Q3@2026-09-01", "2026Q3@latest", "2026Q2..2026Q3")
    return [entry and entry.id for entry in map(register.find, names)]


def test_a_name_follows_the_published_run_or_else_the_latest_that_stands(warehouse):
    assert meant(warehouse) == ["c", "c-oil", "c-news", "c", "change"]
    warehouse.decide("2026Q3@a", "publish")
    assert meant(warehouse) == ["a", "a-oil", "a-news", "c", "change"]
    warehouse.decide("2026q3@b", "publish")
    assert meant(warehouse) == ["b", "b-oil", "b-news", "c", None]
    assert warehouse.runs().query("name == '2026Q3'")["status"].tolist() == [
        "superseded",
        "published",
        "draft",
    ]
    with duckdb.connect(warehouse.snapshot(), read_only=True) as db:
        assert {run_id for (run_id,) in db.sql("SELECT run_id FROM latest_runs").fetchall()} == {
            "last",
            "b",
            "b-oil",
            "b-news",
        }
    for withdrawn, expected in (("2026Q3@latest", "b"), ("2026Q3", "a"), ("2026Q3", None)):
        warehouse.decide(withdrawn, "withdraw", "Wrong")
        assert meant(warehouse)[:2] == [expected, expected and f"{expected}-oil"]
    with pytest.raises(InputError, match=r"the last one is withdrawn.*2026Q3@c"):
        warehouse.load_run("2026Q3")


def test_a_draft_that_saw_a_withdrawn_ingest_cannot_be_published(warehouse):
    warehouse.ingest([table({"cpi 2026-07": 1000})], vintage=date(2026, 8, 10))
    for name, cutoff in (("saw", 15), ("too-early", 5)):
        warehouse.store_run(replace(run(), id=name, pin=1, as_of=date(2026, 8, cutoff)))
    warehouse.withdraw_ingest(1, "Ten times too large")
    with pytest.raises(InputError, match=r"saw ingest 1.*Ten times too large.*Run the round again"):
        warehouse.decide("saw", "publish")
    assert warehouse.register()["saw"].status == "draft"
    warehouse.decide("too-early", "publish")


def test_what_is_set_aside_can_still_be_named(warehouse):
    warehouse.decide("b", "publish")
    warehouse.decide("c", "withdraw", "Wrong")
    register = warehouse.register()
    references = ["2026Q3@c", "2026Q3@a/oil", "2026Q3@a@2026-09-01", "2026Q2..2026Q3@a", "2026Q3@latest/oil"]
    assert [register[reference].id for reference in references] == ["c", "a-oil", "a-news", "change", "b-oil"]
    assert all(register[register.reference(entry)] is entry for entry in register.entries.values())
    assert [
        register.find(reference) for reference in ("2026Q3@", "2026Q3@d", "@a", "/", "..", "x/" * 5000)
    ] == [None] * 6


def test_publishing_again_goes_on_record_but_a_repeat_does_not(warehouse):
    for label in "aaba":
        warehouse.decide(label, "publish", f"For {label}", by="Desk")
    entry = warehouse.register()["2026Q3"]
    assert (entry.id, [(decision.author, decision.reason) for decision in entry.decisions]) == (
        "a",
        [("Desk", "For a")] * 2,
    )


def test_colleagues_scenarios_of_one_name_both_stay(warehouse):
    other = replace(run("2026Q3/oil"), id="other", kind="scenario", parents=("c",), author="Desk B")
    warehouse.store_run(other)
    register = warehouse.register()
    assert [scenario.id for scenario in register.scenarios(register["2026Q3"])] == ["c-oil", "other"]
    assert [register[f"2026Q3/oil{tag}"].id for tag in ("", "@desk", "@Desk B")] == [
        "other",
        "c-oil",
        "other",
    ]


def test_an_authors_scenario_keeps_its_name_while_new_drafts_come(warehouse):
    warehouse.store_run(
        replace(run("2026Q3/mine"), id="mine", kind="scenario", parents=("a",), author="desk")
    )
    assert warehouse.find_run("2026Q3/mine") == warehouse.find_run("2026Q3/mine@desk") == "mine"


def test_a_withdrawn_evaluation_weights_no_later_round(warehouse):
    facts = {"kind": "evaluation", "lineage": {"in_sample": False}}
    warehouse.store_run(*(replace(run("evaluation"), id=run_id, **facts) for run_id in ("good", "bad")))
    warehouse.decide("evaluation", "withdraw", "Wrong data")
    assert warehouse.evaluations() == ["good"]


@pytest.mark.parametrize(
    ("reference", "action", "reason", "message"),
    [
        ("2026Q3/oil", "publish", "", "is not a round"),
        ("c", "publish", "", "was withdrawn on"),
        ("c", "withdraw", "Again", "was withdrawn on"),
        ("b", "withdraw", "\n", "needs a reason"),
        ("2026Q3@bb", "publish", "", "Did you mean '2026Q3@b'"),
    ],
)
def test_a_decision_that_makes_no_sense_is_refused(warehouse, reference, action, reason, message):
    warehouse.decide("c", "withdraw", "Wrong")
    with pytest.raises(InputError, match=message):
        warehouse.decide(reference, action, reason)


@pytest.mark.parametrize(
    "label", ["latest", "Latest", "2026-08-15", "two words", "a/b", "a@b", "a..b", "a" * 41]
)
def test_a_label_cannot_pass_for_anything_else(label):
    with pytest.raises(InputError, match="cannot label a draft"):
        checked_label(label)


def test_plain_labels_and_names_are_taken_as_written():
    assert [checked_label(label) for label in ("v1.2", "po-jednání", "3")] == ["v1.2", "po-jednání", "3"]
    assert (author(" Desk\n A "), author()) == ("Desk A", getpass.getuser())
