"""The queries that earlier releases stored whole."""

import json
from dataclasses import replace
from datetime import date

from store_samples import run, table

from roundcast.warehouse import database
from roundcast.warehouse.migrations.stored_addresses import hide_stored_addresses
from roundcast.warehouse.sources.queries import hidden
from roundcast.warehouse.sources.settings import UrlSource
from roundcast.warehouse.store import Warehouse

SECRET = "Zq7secretZq7"


def test_the_migration_hides_what_earlier_releases_stored(tmp_path):
    address, dead = (f"https://host.example/{name}.zip?id=é&key={SECRET}" for name in "ab")
    warehouse = Warehouse(tmp_path / "warehouse.duckdb")
    delivered = table({"a 2020Q1": 1}, origin=f"{address}/inner.csv")
    warehouse.ingest([delivered], vintage=date(2020, 5, 1), source=address)
    lineage = {
        "files": {"roundcast.toml": f'url = "{address}"\n'},
        "sources": [{"source": address, "origin": delivered.origin}],
        "stages": [{"stage": "download", "part": address}],
        "unreached": {dead: f"{dead}: the server answered HTTP 403 (no key {SECRET})."},
    }
    warehouse.store_run(replace(run(), lineage=lineage))
    with database.writing(warehouse.path) as db:
        hide_stored_addresses(db)
    stored, [delivery] = warehouse.load_run("2026Q3").lineage, warehouse.deliveries().itertuples()
    assert SECRET not in json.dumps(stored) and "HTTP 403" in stored["unreached"][hidden(dead)]
    assert delivery.source == UrlSource(url=address).label
    assert delivery.origin == stored["sources"][0]["origin"] == f"{delivery.source}/inner.csv"
