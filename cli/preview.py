"""The forecaster's quick loop: see what an edit does, without running a round."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ..messages.findings import of_severity
from . import arguments as a

if TYPE_CHECKING:
    from ..forecast.preview import Preview

app = typer.Typer()

_SHOWN_MONTHS = [1, 2, 3, 4, 5, 6, 9, 12]  # after the last that is published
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
    previewed = previewer(FolderTexts(context.obj))
    _show(previewed)
    if not sys.stdout.isatty():
        print_csv(previewed.forecast)


def _show(previewed: "Preview") -> None:
    import pandas as pd

    from ..forecast.preview import with_unit
    from .output import SHOWN_STEPS, say, show_table

    settings = previewed.project.settings
    described = previewed.variables.set_index("variable")
    quarters = [previewed.first - 1 + step for step in SHOWN_STEPS]

    def by_variable(paths: pd.DataFrame) -> pd.DataFrame:
        words = described.loc[paths.columns]
        labels = list(map(with_unit, words["description"], words["unit"]))
        return paths.filter(items=quarters, axis=0).T.set_axis(labels)

    for warning in filter(None, [previewed.outdated, *of_severity(previewed.findings, "warning")]):
        say(f"Warning: {warning}")
    title = f"{settings.name}, preview of {previewed.run.name} (data as of {previewed.run.as_of})"
    show_table(title, by_variable(previewed.new))
    if previewed.typed:
        say("\n  ".join(["Judgment as read:", *previewed.typed]))
    if previewed.unmoved:
        say(previewed.unmoved)
    else:
        show_table(f"Change against {previewed.against}", by_variable(previewed.difference))
        for name in dict.fromkeys([settings.report.inflation, settings.report.rate]):
            if len(parts := previewed.by_edit(name, _MOST_EDITS)):
                title = f"{described.loc[name, 'description']}: the change by cause"
                show_table(title, parts.filter(items=list(map(str, quarters))))
        for reason in previewed.reasons:
            say(reason)
    if previewed.months_moved:
        show_table("Headline by month, % y/y", previewed.by_month.iloc[:, _SHOWN_MONTHS])
    for note in of_severity(previewed.findings, "note"):
        say(f"Note: {note}")
