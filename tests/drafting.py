"""Rounds of the small country without Prefect, and edits of its files."""

import shutil

import pandas as pd
from tinyland import write_project

from roundcast.flows.round import compute_round
from roundcast.project.folder import Project
from roundcast.results.earlier import Earlier
from roundcast.tasks.ingesting import ingest_sources

QUARTER = pd.Period("2026Q3")
JUDGMENT = "judgment/2026Q3.toml"
TUNE = '[[tune]]\nvariable = "i"\nshock = "e_i"\nvalues = [{}, 3.5]\nreason = "The <b>board</b> holds"\n'


def computed_round(folder, as_of=None, ingest=False):
    project = Project.read(folder)
    ingest_sources(project, project.settings.source if ingest else ())
    return compute_round(project, QUARTER, as_of or project.cutoff(QUARTER), None, Earlier())[0]


def store_round(folder, as_of=None):
    run = computed_round(folder, as_of, ingest=True)
    run.project.location.warehouse.store_run(run.completed({}, "tests"))
    return run.id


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
