"""The forecaster's quick loop: see what an edit does, without running a round."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ..messages.findings import of_severity
from . import arguments as a

if TYPE_CHECKING:
    from ..forecast.preview import Preview

app = typer.Typer()

_MOST_EDITS = 8


@app.command()
def preview(
    context: typer.Context,
    quarter: Annotated[str, typer.Argument(metavar="QUARTER", help="A round that has run, such as 2026Q3.")],
    watch: Annotated[
        bool, typer.Option("--watch", help="Stay up, and refresh a page of charts at every save.")
    ] = False,
) -> None:
    """Project with the files as they are now, on the data of the round's latest run. Nothing is stored."""
    from ..flows.preview import Previewer
    from ..project.texts import FolderTexts
    from .output import print_csv

    previewer = Previewer(a.location(context), quarter)
    if watch:
        from .preview_watch import watch_files

        watch_files(previewer)
        return
    found = previewer(FolderTexts(context.obj))
    _show(found)
    if not sys.stdout.isatty():
        print_csv(found.forecast)


def _show(found: "Preview") -> None:
    import pandas as pd

    from ..forecast.preview import with_unit
    from .output import SHOWN_STEPS, say, show_table

    settings, described = found.project.settings, found.variables.set_index("variable")
    quarters = [found.first - 1 + step for step in SHOWN_STEPS]

    def by_variable(paths: pd.DataFrame) -> pd.DataFrame:
        words = described.loc[paths.columns]
        labels = list(map(with_unit, words["description"], words["unit"]))
        return paths.filter(items=quarters, axis=0).T.set_axis(labels)

    for warning in filter(None, [found.outdated, *of_severity(found.findings, "warning")]):
        say(f"Warning: {warning}")
    title = f"{settings.name}, preview of {found.run.name} (data as of {found.run.as_of})"
    show_table(title, by_variable(found.new))
    if found.typed:
        say("\n  ".join(["Judgment as read:", *found.typed]))
    if found.unmoved:
        say(found.unmoved)
    else:
        show_table(f"Change against {found.against}", by_variable(found.difference))
        for name in dict.fromkeys([settings.report.inflation, settings.report.rate]):
            if len(parts := found.by_edit(name, _MOST_EDITS)):
                title = f"{described.loc[name, 'description']}: the change by cause"
                show_table(title, parts.filter(items=list(map(str, quarters))))
        for reason in found.reasons:
            say(reason)
    for note in of_severity(found.findings, "note"):
        say(f"Note: {note}")
