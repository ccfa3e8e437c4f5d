"""Read, trace and check stored runs."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from . import arguments as a

app = typer.Typer()


@app.command()
def runs(context: typer.Context) -> None:
    """List the stored runs, oldest first."""
    from .output import print_csv

    table = a.location(context).warehouse.runs()
    print_csv(table.assign(created=table["created"].dt.strftime("%Y-%m-%dT%H:%M:%SZ")))


@app.command()
def export(
    context: typer.Context,
    run: a.RunName,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which table. [default: the run's main one]")
    ] = None,
    xlsx: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a workbook with every chart's numbers.")
    ] = None,
    list_tables: Annotated[bool, typer.Option("--list", help="Name the run's tables.")] = False,
) -> None:
    """Print one of a run's tables, or write its workbook."""
    import pandas as pd

    from .output import print_csv, say

    location = a.location(context)
    if list_tables:
        listed = [
            (name, len(own), " ".join(own)) for name, own in location.warehouse.load_run(run).tables.items()
        ]
        print_csv(pd.DataFrame(listed, columns=["table", "rows", "columns"]))
    if xlsx:
        from ..reports.workbook import write_workbook

        write_workbook(location.warehouse.load_run(run), location, xlsx)
        say(f"Workbook: {xlsx}")
    if table or not (xlsx or list_tables):
        main = {"evaluation": "scores", "comparison": "causes"}
        name = table or main.get(location.warehouse.load_run(run, []).kind, "forecast")
        print_csv(location.warehouse.load_run(run, [name]).tables[name])


@app.command()
def lineage(
    context: typer.Context,
    run: a.RunName,
    file: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print a project file as the run read it.")
    ] = None,
) -> None:
    """Trace a run to its stages, sources, files and tunes."""
    from ..errors import suggest
    from ..results.lineage import TRACED, trace
    from .output import print_csv

    stored = a.location(context).warehouse.load_run(run, TRACED, missing_ok=True)
    files = stored.lineage["files"]
    if file is None:
        print_csv(trace(stored))
    elif file in files:
        print(files[file], end="")
    else:
        raise InputError(f"Run '{run}' read no file '{file}'. {suggest(file, files)}")


@app.command()
def replay(context: typer.Context, run: a.RunName) -> None:
    """Recompute a run from the warehouse alone. Exits 0 if the numbers agree."""
    location = a.location(context)
    stored = location.warehouse.load_run(run)
    from ..flows.replay import TOLERANCE, replay
    from ..tasks.caching.fingerprint import versions
    from .output import print_csv, say

    result = replay(location, stored)
    print_csv(result)
    if result["agrees"].all():
        say(f"Run {stored.id} is reproduced: all {len(result)} tables agree to {TOLERANCE:g}.")
        return
    changed = [name for name, own in versions().items() if stored.lineage["versions"].get(name) != own]
    say(f"Run {stored.id} is not reproduced in: {', '.join(result.loc[~result['agrees'], 'table'])}.")
    say(f"Changed since it ran: {', '.join(changed) or 'neither the code nor the libraries'}.")
    raise typer.Exit(1)


@app.command()
def backup(
    context: typer.Context,
    target: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default in .roundcast/backups.")
    ] = None,
) -> None:
    """Copy the warehouse, safely even while flows run."""
    print(a.location(context).warehouse.backup(target))


@app.command()
def prune(
    context: typer.Context,
    days: Annotated[float, typer.Option(min=0, help="Keep what was used in so many days.")] = 30,
) -> None:
    """Delete old cache entries. Runs and data are never touched."""
    from ..tasks.caching.store import Cache
    from .output import say

    count, size = Cache(a.location(context).cache).prune(before=time.time() - days * 86400)
    say(f"Deleted {count} cache entries, {size / 1e6:.1f} MB.")
