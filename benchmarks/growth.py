"""How the commands slow down as a project grows: with 200 stored runs, and with ten times the series.

    python benchmarks/growth.py [DEMO]

DEMO is a folder in which ``roundcast demo`` has run; it is copied, not changed.
"""

import shutil
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from command_line import COMMANDS
from timing import against_imports, roundcast, wall

from roundcast.project import examples
from roundcast.project.location import Location
from roundcast.project.page_names import page_of_id
from roundcast.warehouse.runs import new_run_id

QUARTER, RUNS, TIMES = "2026Q3", 200, 10
TIMED = {name: arguments for name, arguments in COMMANDS.items() if arguments != ["--help"]} | {
    "`preview`": ["preview", QUARTER]
}


def measure(demo: Path | None = None) -> list[tuple[str, str, str]]:
    with TemporaryDirectory() as scratch:
        few, many = Path(scratch, "few"), Path(scratch, "many")
        if demo:
            shutil.copytree(demo, few)
        else:
            wall(roundcast(Path(scratch), "demo", few))
        wall(roundcast(few, "round", QUARTER))
        stored = len(Location.of(few).warehouse.runs())
        add_drafts(shutil.copytree(few, many))
        wall(roundcast(many, "round", QUARTER))  # lays out the new drafts, as each would have done for itself
        before, after = (against_imports(folder, TIMED) for folder in (few, many))
        rows = [
            (
                f"{name}, with {RUNS} stored runs",
                f"with {stored}",
                _slower(after[name].seconds, before[name].seconds),
            )
            for name in TIMED
        ]
        return rows + _with_more_series(Path(scratch))


def add_drafts(folder: Path) -> None:
    """Store the latest draft and its scenarios again and again, each time in a transaction and with pages."""
    location = Location.of(folder)
    register = location.warehouse.register()
    latest = register[f"{QUARTER}@latest"]
    originals = [location.warehouse.load_run(entry.id) for entry in (latest, *register.scenarios(latest))]
    follows = latest.id
    for _ in range(len(register.entries), RUNS, len(originals)):
        ids = {run.id: new_run_id() for run in originals}
        copies = [
            replace(
                run,
                id=ids[run.id],
                created=datetime.now(UTC),
                parents=tuple(ids.get(parent, parent) for parent in run.parents),
                lineage=run.lineage | ({"follows": follows} if run.kind == "round" else {}),
            )
            for run in originals
        ]
        location.warehouse.store_run(*copies)
        follows = copies[0].id
        for old, new in ids.items():
            page = (location.reports / page_of_id(old)).read_bytes()
            (location.reports / page_of_id(new)).write_bytes(page.replace(old.encode(), new.encode()))


def widen_panel(folder: Path) -> int:
    """Add noisy copies of the factor panel's series. Returns how many it has then."""
    panel, legend = (
        pd.read_csv(folder / "data/panel.csv.gz", index_col=0),
        pd.read_csv(folder / "data/legend.csv"),
    )
    random, copied = np.random.default_rng(1), legend[legend["series"].isin(panel.columns)]
    noisy = [
        (panel * np.exp(random.normal(0, 0.001, panel.shape))).round(5).add_suffix(f"_{n}")
        for n in range(1, TIMES)
    ]
    pd.concat([panel, *noisy], axis=1).to_csv(folder / "data/panel.csv.gz")
    rows = pd.concat([legend, *(copied.assign(series=copied["series"] + f"_{n}") for n in range(1, TIMES))])
    rows.to_csv(folder / "data/legend.csv", index=False)
    return len(rows)


def _with_more_series(scratch: Path) -> list[tuple[str, str, str]]:
    usual, wide = scratch / "usual", scratch / "wide"
    for folder in (usual, wide):
        examples.create(folder, "us")
    counts = widen_panel(wide), len(pd.read_csv(usual / "data/legend.csv"))
    steps = {
        "A first `round`, with its ingest": ["round", QUARTER],
        "`round`, from the cache": ["round", QUARTER],
    }
    return [
        (
            f"{name}, with {counts[0]} series in the panel",
            f"with {counts[1]}",
            _slower(*(wall(roundcast(folder, *arguments)) for folder in (wide, usual))),
        )
        for name, arguments in (steps | {"`check`": ["check"]}).items()
    ]


def _slower(large: float, small: float) -> str:
    return f"{large / small:.1f} times as long ({large:.1f} s against {small:.1f} s)"


if __name__ == "__main__":
    for row in measure(Path(sys.argv[1]) if sys.argv[1:] else None):
        print(*row, sep=" | ")
