import pickle
from dataclasses import replace
from datetime import date, timedelta
from math import isnan, nan
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from store_samples import known, table

from roundcast.messages.errors import InputError
from roundcast.warehouse.staging import Batch
from roundcast.warehouse.store import Warehouse

JAN, FEB, MAR, APR = (date(2026, month, 15) for month in (1, 2, 3, 4))


@pytest.fixture
def warehouse(tmp_path):
    return Warehouse(tmp_path / "state" / "warehouse.duckdb")


CELLS = [f"gdp {year}" for year in range(1968, 1972)] + ["cpi 2025-11", "cpi 2025-12", "cpi 2026-01"]
DAYS = [date(1969, 12, 30) + timedelta(n) for n in range(5)]
FILES = st.tuples(
    st.dictionaries(st.sampled_from(CELLS), st.sampled_from([1.0, 2.0, nan]), min_size=1), st.booleans()
)
INGESTS = st.lists(
    st.dictionaries(st.sampled_from(DAYS), FILES, min_size=1, max_size=3), min_size=2, max_size=5
)


@settings(max_examples=15)
@given(INGESTS)
@pytest.mark.slow
def test_vintages_and_corrections_in_any_order_read_back_like_a_naive_model(ingests):
    said, expected = {}, {}
    with TemporaryDirectory() as folder:
        warehouse = Warehouse(Path(folder) / "warehouse.duckdb")
        for files in ingests:
            batches, news = [], {}
            for day, (figures, whole) in files.items():
                # Its own name, so that no file is skipped as a repeat.
                batches.append(Batch([table(figures, whole=whole, origin=f"{len(expected)}.csv")], day))
                restated = [cell for cell in CELLS if whole and any(cell[:3] == key[:3] for key in figures)]
                news |= {(day, cell): None for cell in restated}
                news |= {(day, cell): None if isnan(value) else value for cell, value in figures.items()}
            contradicts = any(said.get(key, value) != value for key, value in news.items())
            if contradicts:
                with pytest.raises(InputError, match="--correct"):
                    warehouse.ingest_all(batches)
            pin = warehouse.ingest_all(batches, correct=contradicts).pin
            said |= news
            expected[pin] = [naive_read(said, day) for day in DAYS]
        for pin, wanted in expected.items():
            observations = [vintage.observations for vintage in warehouse.read_many(None, DAYS, pin)]
            assert [
                {f"{row.series} {row.period}": (row.value, row.vintage.date()) for row in rows.itertuples()}
                for rows in observations
            ] == wanted


def naive_read(said, as_of):
    standing = {}
    for (day, cell), value in sorted(said.items()):
        if day <= as_of and standing.get(cell, (None,))[0] != value:
            standing[cell] = value, day
    return {cell: pair for cell, pair in standing.items() if pair[0] is not None}


def test_a_warehouse_that_does_not_exist_reads_as_empty_and_is_not_created(warehouse):
    vintage = pickle.loads(pickle.dumps(warehouse)).read(["gdp"], JAN)
    assert (len(vintage.observations), len(vintage.deliveries), vintage.pin) == (0, 0, 0)
    assert warehouse.catalogue().empty and warehouse.runs().empty and warehouse.releases("gdp").empty
    assert warehouse.find_run("2026Q3") is None
    assert not warehouse.path.parent.exists()


def test_only_changes_are_stored_and_each_kind_is_counted(warehouse):
    warehouse.ingest([table({"a 2021": 1, "a 2022": 2, "a 2023": 3}, whole=True)], vintage=JAN)
    ingested = warehouse.ingest([table({"a 2022": 2, "a 2023": 3.5, "a 2024": 4}, whole=True)], vintage=FEB)
    assert (ingested.new, ingested.revised, ingested.withdrawn, ingested.corrected, ingested.unchanged) == (
        1,
        1,
        1,
        0,
        1,
    )
    with duckdb.connect(warehouse.snapshot(), read_only=True) as db:
        assert db.sql("SELECT count(*) FROM observations").fetchall() == [(6,)]
    assert warehouse.catalogue().to_numpy().tolist() == [["a", "annual", "2022", "2024", pd.Timestamp(FEB)]]


def test_a_vintage_slipped_in_between_leaves_the_later_one_intact(warehouse):
    warehouse.ingest([table({"a 2025Q4": 1}, whole=True)], vintage=JAN)
    pin = warehouse.ingest([table({"a 2025Q4": 1}, whole=True)], vintage=MAR).pin
    warehouse.ingest([table({"a 2025Q3": 7, "a 2025Q4": 9})], vintage=FEB)
    assert known(warehouse, FEB) == {"a 2025Q3": 7, "a 2025Q4": 9}
    assert known(warehouse, MAR) == known(warehouse, FEB, pin) == {"a 2025Q4": 1}
    assert warehouse.vintage_dates("a") == [JAN, FEB, MAR]
    assert warehouse.vintage_dates("a", pin) == [JAN, MAR]
    assert warehouse.releases("a").fillna({"value": -1})["value"].tolist() == [7, -1, 1, 9, 1]


def test_a_file_with_its_own_vintages_mixes_with_undated_rows(warehouse):
    figures = {
        "b 1965 1966-02-01": 1,
        "a 1965": 2,
        "b 1965 1967-02-01": 3,
        "a 1964": 4,
        "b 1964 1966-02-01": 5,
    }
    warehouse.ingest([table(figures)], vintage=JAN)
    assert known(warehouse, date(1966, 2, 1)) == {"b 1964": 5, "b 1965": 1}
    assert list(known(warehouse).items()) == [("a 1964", 4), ("a 1965", 2), ("b 1964", 5), ("b 1965", 3)]


def test_an_old_file_read_again_on_a_later_day_does_not_undo_a_newer_one(warehouse):
    old = table({"a 2025": 1}, origin="here/old.csv")
    warehouse.ingest([old], vintage=JAN, vintage_stated=False)
    warehouse.ingest([table({"a 2025": 2}, origin="new.csv")], vintage=FEB, vintage_stated=False)
    for correct in (False, True):
        moved = replace(old, origin="there/old.csv")
        ingested = warehouse.ingest([moved], vintage=MAR, vintage_stated=False, correct=correct)
        assert (ingested.skipped, ingested.pin, known(warehouse)) == (1, 2, {"a 2025": 2})
    warehouse.ingest([old], vintage=APR)
    assert known(warehouse) == {"a 2025": 1}


def test_a_file_that_goes_back_to_its_earlier_figures_is_a_revision(warehouse):
    for day, value in ((JAN, 1), (FEB, 2), (MAR, 1)):
        warehouse.ingest([table({"a 2025": value})], vintage=day, vintage_stated=False)
    assert warehouse.releases("a")["value"].tolist() == [1, 2, 1]


def test_the_same_bytes_read_another_way_are_not_skipped(warehouse):
    first = table({"a 2025": 1.234})
    warehouse.ingest([first], vintage=JAN, vintage_stated=False)
    second = replace(table({"a 2025": 1234}), sha256=first.sha256)
    assert warehouse.ingest([second], vintage=FEB, vintage_stated=False).revised == 1


def test_a_correction_must_be_asked_for_is_kept_and_can_be_undone(warehouse):
    wrong, right = table({"a 2025": 1}), table({"a 2025": 2})
    warehouse.ingest([wrong], vintage=JAN)
    with pytest.raises(
        InputError, match=r"data.csv: series 'a' has 2.0 for 2025 in vintage 2026-01-15.* 1.0"
    ):
        warehouse.ingest([right], vintage=JAN)
    assert warehouse.ingest([right], vintage=JAN, correct=True).corrected == 1
    assert warehouse.ingest([right], vintage=JAN, correct=True).pin == 2
    assert warehouse.ingest([wrong], vintage=JAN).pin == 2
    assert (known(warehouse), known(warehouse, pin=1)) == ({"a 2025": 2}, {"a 2025": 1})
    warehouse.ingest([wrong], vintage=JAN, correct=True)
    with duckdb.connect(warehouse.snapshot(), read_only=True) as db:
        kept = db.sql("SELECT value, correction FROM observations ORDER BY ingest").fetchall()
    assert kept == [(1, False), (2, True), (1, True)]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"b 2025": 6}, r"bad.csv: series 'b' has 6.0 .* but data.csv has 5.0"),
        ({"a 2025Q1": 1}, "'a' is quarterly here, but was annual"),
        ({"c 2025Q1": 1, "c 2025-01": 1}, "'c' mixes frequencies"),
        ({"c 2025": 1, "c  2025": 2}, "'c' has a period twice"),
        ({"c 2025": 1, "c 2025 2026-02-15": 2}, "'c' has 1.0 for 2025"),
    ],
)
def test_one_bad_table_stores_nothing_from_any_source(warehouse, bad, message):
    warehouse.ingest([table({"a 2025": 1})], vintage=JAN)
    batches = [Batch([table({"b 2025": 5})], FEB, "one"), Batch([table(bad, origin="bad.csv")], FEB, "two")]
    with pytest.raises(InputError, match=message):
        warehouse.ingest_all(batches, correct=True)
    assert known(warehouse) == {"a 2025": 1}


def test_the_warehouse_can_be_read_while_an_ingest_waits_for_its_tables(warehouse):
    def download():
        yield table({"a 2025": known(warehouse)["a 2025"] + 1})

    warehouse.ingest([table({"a 2025": 1})], vintage=JAN)
    warehouse.ingest(download(), vintage=FEB)
    assert known(warehouse) == {"a 2025": 2}


def test_backdating_dates_each_figure_by_its_periods_end_and_lag(warehouse):
    figures = {
        "y 2023": 1,
        "q 2025Q3": 2,
        "m 2024-02": 3,
        "m 2025-12": 4,
        "d 2025-12-31": 5,
        "o 2020 2021-06-01": 6,
    }
    warehouse.ingest([table(figures, whole=True)], vintage=JAN, lags={"*": 30, "d": 1})
    vintage = warehouse.read(None, None)
    dated = vintage.observations.sort_values("value")["vintage"].astype(str).tolist()
    assert dated == ["2024-01-30", "2025-10-30", "2024-03-30", "2026-01-15", "2026-01-01", "2021-06-01"]
    assert vintage.backdated == {"y", "q", "m", "d"}
    with pytest.raises(InputError, match="'new' has no publication lag"):
        warehouse.ingest([table({"new 2025": 1})], vintage=JAN, lags={"d": 1})


@pytest.mark.parametrize("updated", [JAN, FEB])
def test_an_updated_spreadsheet_does_not_change_what_was_backdated(warehouse, updated):
    def ingest(figures, day):
        return warehouse.ingest(
            [table(figures, whole=True)], vintage=day, lags={"*": 10}, vintage_stated=False
        )

    first = {"a 2025-10": 1, "a 2025-11": 2}
    assert (ingest(first, JAN).new, ingest(first, updated).pin) == (2, 1)
    second = {"a 2025-10": 1, "a 2025-11": 2.5, "a 2025-12": 3}
    ingest(second, updated)
    assert known(warehouse, updated - timedelta(1)) == first
    assert known(warehouse, updated) == second


def test_a_backdated_file_still_has_the_last_word_over_older_real_vintages(warehouse):
    warehouse.ingest([table({"a 2020": 1})], vintage=MAR, lags={"*": 10})
    warehouse.ingest([table({"a 2020": 0.9})], vintage=JAN)
    assert (known(warehouse, FEB), known(warehouse, MAR)) == ({"a 2020": 0.9}, {"a 2020": 1})
    assert not warehouse.read(["a"], FEB).backdated
    with pytest.raises(InputError, match="--correct"):
        warehouse.ingest([table({"a 2020": 5})], vintage=MAR, lags={"*": 10})


def test_a_vintage_names_the_files_and_codes_known_by_then(warehouse):
    first = table({"a 2024": 1, "b 2024": 2, "c 2024": 3}, origin="1.csv", transforms={"a": 5, "b": 1})
    warehouse.ingest([first], vintage=JAN, source="panel")
    warehouse.ingest([table({"a 2025": 2}, origin="2.csv", transforms={"a": 6})], vintage=MAR)
    early, late = warehouse.read_many(["a", "b", "unknown"], [FEB, MAR])
    assert (early.transforms, late.transforms) == ({"a": 5, "b": 1}, {"a": 6, "b": 1})
    assert warehouse.read(["a"], MAR, pin=1).transforms == {"a": 5}
    described = early.deliveries[["origin", "sha256", "source", "series", "last_vintage"]]
    assert described.to_numpy().tolist() == [["1.csv", first.sha256, "panel", 2, pd.Timestamp(JAN)]]
    assert late.deliveries["origin"].tolist() == ["1.csv", "2.csv"]
    with pytest.raises(InputError, match="has 2 ingests"):
        warehouse.read(None, None, pin=3)


def test_the_snapshots_views_agree_with_the_api(warehouse):
    figures = {"y 1959": 1, "q 1969Q4": 2, "q 2025Q3": 3, "m 1947-01": 4, "d 2024-02-29": 5}
    warehouse.ingest([table(figures)], vintage=JAN)
    warehouse.ingest([table({"y 1959": nan, "m 1947-01": 6})], vintage=FEB)
    with duckdb.connect(warehouse.snapshot(), read_only=True) as db:
        for view, day in (("known_on('2026-01-15')", JAN), ("latest_observations", None)):
            assert dict(db.sql(f"SELECT series || ' ' || period, value FROM {view}").fetchall()) == known(
                warehouse, day
            )
    assert known(warehouse, JAN) == figures


def test_a_trial_changes_nothing_and_copies_the_warehouse_only_for_what_is_new(warehouse, tmp_path):
    old, new = (Batch([table({"gdp 2025": value})], day) for value, day in ((1.0, JAN), (2.0, FEB)))
    warehouse.ingest_all([old])
    before, scratch = warehouse.path.read_bytes(), tmp_path / "scratch.duckdb"
    assert warehouse.tried([old], scratch) == warehouse and not scratch.exists()
    tried = warehouse.tried([new], scratch)
    assert [tried.read(None, day).observations["value"].tolist() for day in (JAN, FEB)] == [[1.0], [2.0]]
    assert warehouse.tried([old], scratch) == tried and warehouse.path.read_bytes() == before
