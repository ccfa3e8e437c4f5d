import lzma
from pathlib import Path

import duckdb

from roundcast.warehouse.store import Warehouse


def test_what_format_2_flagged_becomes_findings_and_stays_where_it_was(tmp_path):
    path = tmp_path / ".roundcast" / "warehouse.duckdb"
    path.parent.mkdir()
    path.write_bytes(lzma.decompress((Path(__file__).parent / "format_2/warehouse.duckdb.xz").read_bytes()))
    with duckdb.connect(path) as db:
        db.execute(
            "UPDATE results.freshness SET status = 'rebased', note = 'is rebased.' WHERE series = 'cpi'"
        )
    tables = Warehouse(path).load_run("2026Q3").tables
    assert tables["findings"].to_numpy().tolist() == [["warning", "Series 'cpi'", "it is rebased.", ""]]
    assert tables["freshness"].query("series == 'cpi'")["status"].item() == "rebased"
