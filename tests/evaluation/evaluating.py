"""Small projects to evaluate, and a way to do so without Prefect."""

from datetime import date

import numpy as np
import pandas as pd
from tinyland import SETTINGS, simulate, write_project

from roundcast.evaluation.scope import evaluated_project
from roundcast.flows.evaluation import compute_evaluation
from roundcast.messages.findings import gathered
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import read_vintage
from roundcast.tasks.ingesting import ingest_sources
from roundcast.tasks.workers import Workers

TODAY = date(2026, 12, 20)
PLUGIN = """
import numpy as np
from roundcast import Density

class Flat:
    def __init__(self, fails=""):
        self.fails = fails

    def forecast(self, known, target, horizon, rng):
        if str(known.origin) == self.fails:
            raise ZeroDivisionError("no <luck> today")
        point = np.full(horizon, known.rate(target).mean())
        return Density(point, point + rng.normal(size=(50, horizon)), {})
"""


def small_project(folder, more="", models="", **replacements):
    """Tinyland without X-13, with ``more`` settings and ``models``, and each (old, new) text replaced."""
    write_project(folder)
    settings = SETTINGS.replace('adjust = "x13", outliers = false', "transform = 5")
    settings = settings.replace("[suite.models]\n", f"[suite.models]\n{models}\n")
    for old, new in replacements.values():
        assert old in settings
        settings = settings.replace(old, new)
    (folder / "roundcast.toml").write_text(f"{settings}\n[evaluation]\n{more}\n")
    (folder / "flat_model.py").write_text(PLUGIN)
    return folder


def publish_revision(folder, day, factor):
    """A later vintage of the monthly data, in which all that was published by ``day`` is scaled by ``factor``."""
    monthly, _ = simulate()
    revised = monthly.mul(factor(monthly.index), axis=0).loc[: pd.Period(day, "M") - 1]
    revised.to_csv(folder / f"{day}.csv")
    with (folder / "roundcast.toml").open("a") as settings:
        settings.write(f'\n[[source]]\npath = "{day}.csv"\nvintage = {day}\n')
    return revised


def evaluate(folder, first, last, in_sample=False, workers=None):
    project = evaluated_project(Project.read(folder))
    for source in project.settings.source:
        ingest_sources(project, [source])
    span = tuple(pd.Period(quarter) if quarter else None for quarter in (first, last))
    with gathered() as findings:
        data = read_vintage(project, pd.Period(TODAY, "Q"), TODAY, None)
        run = compute_evaluation(project, data, span, in_sample, workers or Workers(None, 1))
    return run.with_findings(findings)


def rate(monthly):
    quarters = monthly.groupby(monthly.index.asfreq("Q"))
    return 400 * np.log(quarters.mean()[quarters.size() == 3]).diff()
