"""From a vintage to the inputs of a forecast."""

from collections.abc import Collection, Iterable, Mapping

import pandas as pd

from ..messages.findings import halt
from ..models.preparation.decomposition import Decomposition
from ..project.folder import Project
from ..project.inputs.dataset import Dataset
from ..project.inputs.prepared import Inputs, latest_origin
from ..project.judgment.entries import TuneEntry
from ..runs.run import Run
from ..tasks.inputs import adjust_seasonally, check_inputs, check_vintage, read_vintage, take_quarters

Seasons = Mapping[str, Decomposition]  # by series


def prepare(project: Project, data: Dataset, origin: pd.Period, seasons: Seasons | None = None) -> Inputs:
    """``seasons`` are known already, and are not estimated again."""
    return take_quarters(project, data, adjust_seasonally(data, seasons), origin)


def prepare_gated(
    project: Project,
    data: Dataset,
    origin: pd.Period,
    stopping: Collection[str],
    seasons: Seasons | None = None,
) -> Inputs:
    """The same for data that must pass the gates. ``stopping`` says whether a series may be missing or stale."""
    check_vintage(project, data, stopping)
    inputs = prepare(project, data, origin, seasons)
    check_inputs(project, inputs)
    halt()
    return inputs


def inputs_of_run(project: Project, run: Run, origin: pd.Period, more: Iterable[TuneEntry] = ()) -> Inputs:
    """On the vintage of a stored run, which has passed the gates. ``more`` tunes may name more series."""
    return prepare(project, read_vintage(project, origin, run.as_of, run.pin, more), origin)


def moved_on(project: Project, inputs: Inputs) -> Inputs:
    """Move the origin past the last quarter with data. A quarter without releases keeps its judgment."""
    origin = max(latest_origin(project, inputs.data, inputs.prepared), inputs.origin)
    return take_quarters(project, inputs.data, inputs.prepared, origin)
