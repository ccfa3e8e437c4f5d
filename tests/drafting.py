"""Rounds of the small country without Prefect, and edits of its files."""

import shutil

import pandas as pd
from tinyland import write_project

from roundcast.estimation.stages import estimation_inputs
from roundcast.flows.estimate import compute_estimate
from roundcast.flows.round import compute_round
from roundcast.forecast.inputs import prepare_gated
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import read_vintage
from roundcast.project.location import Location
from roundcast.project.texts import FolderTexts
from roundcast.runs.earlier import Earlier
from roundcast.tasks.ingesting import ingest_sources

QUARTER = pd.Period("2026Q3")
JUDGMENT = "judgment/2026Q3.toml"
TUNE = '[[tune]]\nvariable = "i"\nshock = "e_i"\nvalues = [{}, 3.5]\nreason = "The <b>board</b> holds"\n'


def round_runs(project, quarter, as_of=None, earlier=None):
    """The round and its scenarios, through the gates."""
    data = read_vintage(project, quarter, as_of or project.cutoff(quarter), None)
    inputs = prepare_gated(project, data, quarter, project.settings.gates.stopping)
    return compute_round(project, inputs, earlier or Earlier())


def estimate_run(project, as_of, draws):
    return compute_estimate(project, estimation_inputs(project, as_of, None), draws)


def with_texts(folder, texts):
    """The project, with ``texts`` in place of its files of those names."""
    return Project.of(FolderTexts(folder, dict(texts)))


def store(folder, run):
    Location.of(folder).warehouse.store_run(run.to_store())
    return run


def computed_round(folder, as_of=None, ingest=False):
    project = Project.read(folder)
    ingest_sources(project, project.settings.source if ingest else ())
    return round_runs(project, QUARTER, as_of)[0]


def store_round(folder, as_of=None):
    return store(folder, computed_round(folder, as_of, ingest=True)).id


def drafted(folder):
    """The small country with a tune, and one run of 2026Q3."""
    shutil.rmtree(write_project(folder) / "scenarios")
    (folder / JUDGMENT).write_text(TUNE.format(3.5))
    store_round(folder)
    return folder


def edit(folder, name, old, new):
    """With no ``old``, add to the file."""
    text = (folder / name).read_text() if (folder / name).exists() else ""
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1) if old else f"{text}\n{new}\n")
