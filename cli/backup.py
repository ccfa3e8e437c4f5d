"""Copy the warehouse, check it and its copies, and go back to one."""

import shutil
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..messages.errors import InputError
from . import arguments as a

if TYPE_CHECKING:
    from ..project.location import Location

app = typer.Typer()


@app.command()
def backup(
    context: typer.Context,
    target: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default in the project's backups/.")
    ] = None,
) -> None:
    """Copy the warehouse and check the copy, safely even while flows run."""
    print(a.location(context).warehouse.backup(target))


@app.command()
def verify(context: typer.Context) -> None:
    """Read the whole warehouse and its copies. Exits 0 if they are sound."""
    import pandas as pd

    from ..warehouse.store import Warehouse
    from .output import print_csv, say

    location = a.location(context)
    warehouse, *copies = examined = Warehouse(location.warehouse_file).verify()
    if not (warehouse.path.exists() or copies or location.traces()):
        say("There is no warehouse yet.")
        return
    rows = [
        (str(file.path), "damaged" if file.damage else "sound", file.reaches, file.damage)
        for file in examined
    ]
    print_csv(pd.DataFrame(rows, columns=["file", "status", "latest_record", "damage"]))
    best = next((copy for copy in copies if not copy.damage), None)
    for copy in copies:
        if copy.damage:
            say(
                f"{copy.path} is damaged ({copy.damage})."
                + ("" if warehouse.damage else " Delete it, and take a backup.")
            )
    if warehouse.damage:
        say(f"{warehouse.path} is damaged ({warehouse.damage}).")
        if best:
            say(f"'roundcast restore' puts {best.path} in its place, which holds all up to {best.reaches}.")
        else:
            say("No copy here is sound. Give 'roundcast restore' a backup that you keep elsewhere.")
    elif best and best.latest > warehouse.latest:
        say(
            f"Note: {best.path} holds later work than the warehouse. 'roundcast restore FILE' goes back to it."
        )
    if any(file.damage for file in examined):
        raise typer.Exit(1)
    say(f"The warehouse is sound{', and so is every copy' if copies else ', but has no copy'}.")


@app.command()
def restore(
    context: typer.Context,
    source: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default the newest sound copy.")
    ] = None,
    empty: Annotated[
        bool, typer.Option("--empty", help="Where it has vanished, start again with no data and no runs.")
    ] = False,
) -> None:
    """Put a sound copy in the warehouse's place. The file that it replaces is kept."""
    from ..flows.reporting import refresh_reports
    from ..warehouse.store import Warehouse
    from .output import say

    location = a.location(context)
    if empty and source:
        raise typer.BadParameter("give a FILE or --empty, not both.")
    if empty:
        _start_anew(location)
        return
    copy, aside = Warehouse(location.warehouse_file).restore(source)
    say(f"Restored {copy.path}, which holds all up to {copy.reaches}. Repeat whatever was done after that.")
    if aside:
        say(f"The file that it replaced is {aside}.")
    refresh_reports(location)


def _start_anew(location: "Location") -> None:
    from ..warehouse import copies, database
    from .output import say

    if (path := location.warehouse_file).exists():
        raise InputError(
            f"{path} is there, and --empty is only for one that has vanished. Move it away first."
        )
    if location.reports.exists():  # or new pages would take the places of published ones
        kept = database.backup_path(path, "-reports").with_suffix("")
        shutil.move(location.reports, kept)
        say(f"The old reports are now in {kept}.")
    copies.start_anew(path)
    say("The warehouse is empty. No backup was deleted.")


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
