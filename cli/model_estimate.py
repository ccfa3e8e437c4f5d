"""``roundcast model estimate``. Like the rest of the workbench, it never loads Prefect."""

from pathlib import Path
from typing import Annotated

import typer

from ..validation import limits
from . import arguments as a
from .workbench import ModelFile

app = typer.Typer()
Quarter = Annotated[str | None, typer.Option(metavar="QUARTER", help="An end of the sample.")]


@app.command()
def estimate(
    file: ModelFile,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="Quarterly data in model units.")],
    parameters: a.ParameterFiles = None,
    priors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="TOML with an estimation table.")
    ] = None,
    tunes: Annotated[Path | None, typer.Option(metavar="FILE", help="Tunes on history.")] = None,
    start: Quarter = None,
    end: Quarter = None,
    presample: Annotated[int | None, typer.Option(min=0, help="Quarters that only start the filter.")] = None,
    draws: Annotated[
        int | None, typer.Option(min=0, max=limits.DRAWS, metavar="N", help="Keep N draws from each chain.")
    ] = None,
    chains: Annotated[int | None, typer.Option(min=2, max=64, help="How many. [default: 4]")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Of the chains. [default: 0]")] = None,
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the mode as a new TOML parameter file.")
    ] = None,
) -> None:
    """Print the posterior's mode and standard deviations, and with --draws its quantiles."""
    from ..disk.atomic import write_atomically
    from ..estimation import progress
    from ..estimation.priors import as_dynare_samples, read_options, reader_for
    from ..messages.errors import InputError
    from ..models.languages.dynare.notice import without_estimation
    from ..models.structural.estimate import adoption, estimation
    from ..project.files import parse_quarter
    from ..project.inputs.workbench import history_from_files
    from ..tasks import workers
    from .output import print_csv, say, show_table

    if write and (write.exists() or write.suffix.lower() != ".toml" or not write.parent.is_dir()):
        raise InputError(f"--write: {write} must be a new .toml file in a folder that exists. Name another.")
    start, end = (quarter and str(parse_quarter(quarter)) for quarter in (start, end))
    options = read_options(
        priors, start=start, end=end, presample=presample, draws=draws, chains=chains, seed=seed
    )
    reader = reader_for(file, parameters or (), options)
    model = reader()
    if notice := without_estimation(model.notice):
        say(notice)
    observed, past = history_from_files(model, data, tunes)
    observed, options = as_dynare_samples(model, observed, options)
    with workers.spreading(None, "") as spread, progress.drawing() as told:
        estimated = estimation.estimate(
            reader, observed, past, options, spread, told, str(priors or file.name)
        )
    print_csv(estimated.table)
    if len(estimated.properties):
        show_table("Properties", estimated.properties.set_index("property"))
    say("\n".join([*estimated.notices, estimated.describe()]))
    if write:
        first, last = estimated.sample
        heading = f"Estimated on {first} to {last}: the mode of {file.name} on {data.name}."
        write_atomically(write, adoption.parameter_file(estimated.values, heading).encode())
        say(f"To use these values, add: --parameters {write}")
