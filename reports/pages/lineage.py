"""Where a run's numbers came from."""

from pathlib import PureWindowsPath

import pandas as pd

from ...runs.lineage import trace
from ...runs.run import Run
from ...warehouse.sources.queries import TAG
from ..blocks import Fold, Section, Table, Text
from ..wording import counted

HASH_DIGITS = 12


def section(run: Run) -> Section:
    rows, stages = trace(run), run.facts.stages
    rows["hash"] = rows["hash"].str[:HASH_DIGITS]
    # A report is passed around, so it names a source file without the folders of the machine that read it.
    local = (rows["kind"] == "source") & ~rows["name"].str.contains("://", regex=False)
    rows.loc[local, "name"] = [PureWindowsPath(name).name for name in rows.loc[local, "name"]]
    # A query's tag would let a reader test guesses at a password.
    for column in ("name", "detail"):
        rows[column] = rows[column].str.replace(TAG, "", regex=True)
    cached = sum(stage.cached for stage in stages)
    text = (
        f"Run {run.id} took {counted(len(stages), 'stage')}, of which {cached or 'none'} came from the cache. "
        f"The command \N{LEFT SINGLE QUOTATION MARK}roundcast replay {run.id}\N{RIGHT SINGLE QUOTATION MARK} "
        "recomputes it from the warehouse alone."
    )

    def part(name: str, title: str, kinds: list[str], columns: dict[str, str]) -> Fold:
        data: pd.DataFrame = rows.loc[rows["kind"].isin(kinds), list(columns)].rename(columns=columns)
        if "Kind" in data:
            data["Kind"] = data["Kind"].str.replace("_", " ").str.capitalize()
        return Fold(title, (Table(f"lineage_{name}", title, data),), bulky=True)

    every = {"kind": "Kind", "name": "Name", "detail": "Detail", "hash": "Hash"}
    inputs = ["source", "series", "file", "parameter", "tune"]
    parts = [
        part("stages", "Stages", ["stage"], {"name": "Stage", "detail": "How", "hash": "Cache key"}),
        part("inputs", "Sources, vintages, files and tunes", inputs, every),
        part(
            "versions",
            "Runs and versions",
            ["run", "author", "label", "prefect_run", "follows", "parent", "version"],
            every,
        ),
    ]
    return Section("Lineage", [Text(text), *parts])
