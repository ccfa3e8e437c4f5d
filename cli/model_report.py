"""``roundcast model report``: one page on a model. Like the rest of the workbench, it never loads Prefect."""

from pathlib import Path
from typing import Annotated

import typer

from ..validation import limits
from . import arguments as a

app = typer.Typer()


@app.command()
def report(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A model. Without one, the project's, with its data."),
    ] = None,
    data: Annotated[
        Path | None, typer.Argument(metavar="[DATA]", help="Quarterly data in model units.")
    ] = None,
    parameters: a.ParameterFiles = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A second calibration: parameter files, another model, or both."),
    ] = None,
    tunes: Annotated[Path | None, typer.Option(metavar="FILE", help="Tunes on history.")] = None,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Chart this variable. Repeat it for more.")
    ] = None,
    priors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Priors, as for 'model estimate'.")
    ] = None,
    draws: Annotated[
        int, typer.Option(min=0, max=limits.DRAWS, help="Draws from each chain. With none, only the mode.")
    ] = 0,
    estimate: Annotated[bool, typer.Option(help="Whether to estimate a model that has priors.")] = True,
    as_of: a.AsOf = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Where to write the page.")] = None,
) -> None:
    """Write a page on the model's properties and its fit to the data, and print its path."""
    from ..disk.atomic import write_atomically
    from ..estimation import progress, study
    from ..estimation.priors import read_options
    from ..project.folder import Project
    from ..project.location import SETTINGS
    from ..reports.pages.model.contents import page
    from ..tasks import workers
    from .output import say

    if file and as_of:
        raise typer.BadParameter("--as-of is for a project's data. Leave it out, or leave out FILE.")
    if file and not data and (tunes or priors or draws):
        raise typer.BadParameter("each of --tunes, --priors and --draws needs DATA.")
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter(f"--output names the page, so '{output}' must end in .html.")
    asked = study.Asked(parameters or (), against or (), tunes, variable or ())
    options = read_options(priors)
    source = str(priors or file)
    if file:
        studied = study.of_files(file, data, asked)
        usual = Path(f"{file.stem}-report.html")
    else:
        project = Project.read(context.obj)
        studied = study.of_project(project, as_of, asked)
        usual = project.location.reports / "model-report.html"
        if not priors:
            options, source = project.settings.estimation, SETTINGS
    if estimate and study.has_priors(studied, options):
        say("Estimating. --no-estimate leaves that out.")
        options = options.model_copy(update={"draws": draws})
        with workers.spreading(None, "") as spread, progress.drawing() as told:
            studied = study.with_estimate(studied, options, source, spread, told, as_dynare=bool(file))
    elif estimate and (draws or priors):
        raise typer.BadParameter(
            "there are no priors to estimate under, or no data. Give both, or leave this out."
        )
    write_atomically(path := (output or usual).resolve(), page(studied).encode())
    print(path)
