"""Hide the queries of the sources' addresses that formats 1 and 2 stored whole."""

import json
from collections.abc import Collection
from typing import Any

from duckdb import DuckDBPyConnection

from ..sources.queries import hidden, hidden_in_settings, masked, values_of

_SETTINGS = "roundcast.toml"


def hide_stored_addresses(db: DuckDBPyConnection) -> None:
    rows = db.execute("SELECT DISTINCT source FROM deliveries").fetchall()
    delivered = {source for (source,) in rows if hidden(source) != source}
    for address in delivered:
        db.execute(
            "UPDATE deliveries SET source = $2, origin = replace(origin, $1, $2) WHERE source = $1",
            [address, hidden(address)],
        )
    for run_id, text in db.execute("SELECT id, lineage FROM runs").fetchall():
        if (mended := _mended(json.loads(text), delivered)) != json.loads(text):
            db.execute("UPDATE runs SET lineage = ? WHERE id = ?", [json.dumps(mended), run_id])


def _mended(lineage: dict[str, Any], delivered: Collection[str]) -> dict[str, Any]:
    files, unreached = lineage.get("files", {}), lineage.get("unreached", {})
    if _SETTINGS in files:
        files[_SETTINGS] = hidden_in_settings(files[_SETTINGS])
    # A source that gave nothing new has no delivery, but its download is among the stages.
    named = {*delivered, *unreached, *(stage.get("part", "") for stage in lineage.get("stages", ()))}
    addresses = sorted((name for name in named if hidden(name) != name), key=len, reverse=True)
    for label in unreached.keys() & addresses:  # the server's answer may quote a value
        answer = unreached[label].removeprefix(label)
        unreached[label] = hidden(label) + masked(answer, values_of(label))
    text = json.dumps(lineage)
    for address in addresses:
        text = text.replace(json.dumps(address)[1:-1], json.dumps(hidden(address))[1:-1])
    return json.loads(text)
